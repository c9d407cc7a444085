"""Readers, rival passes, kills and failing disks while a series is published."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import xarray as xr

from r1r1.locations import Location
from r1r1.service import lock
from r1r1.service.files import beside, keys_in
from r1r1core.errors import RunError
from r1r1core.results.storage import read_result
from tests.conftest import unavailable
from tests.flows.service.conftest import QUICK, R1R1, assert_same

pytestmark = pytest.mark.long


@pytest.fixture
def short_lease(monkeypatch):
    monkeypatch.setattr(lock, "LEASE", 3.0)


def test_between_any_two_writes_a_reader_sees_the_old_series_or_the_new(site, monkeypatch):
    site.drop(6400)
    site.drop(6472)
    site.run()
    old, seen, write = site.read(), [], Location.write_bytes

    def write_and_look(*arguments):
        write(*arguments)
        seen.append(site.read())

    site.drop(6400, seed=1)  # the same shapes, so that a mixture would read without an error
    with monkeypatch.context() as patch:
        patch.setattr(Location, "write_bytes", write_and_look)
        site.run()
    new = site.read()
    assert not new.omega.equals(old.omega)
    olds = sum(one.identical(old) for one in seen)
    assert 20 < olds < len(seen)
    assert all(one.identical(new) for one in seen[olds:])


def test_a_lazy_reader_keeps_its_series_through_two_publications(any_site):
    any_site.drop(6472)
    any_site.run()
    expected = any_site.read(), any_site.read(group="inputs")
    lazy = xr.open_dataset(any_site.series), xr.open_dataset(any_site.series, group="inputs")
    for day in (6400, 6544):
        any_site.drop(day)
        any_site.run()
    for one, other in zip(lazy, expected, strict=True):
        xr.testing.assert_identical(one.load(), other)


def test_old_publications_do_not_pile_up(site):
    counts = []
    for seed in range(5):
        site.drop(6400, seed=seed % 2)
        site.run()
        counts.append(len(keys_in(Location.of(site.series))))
    assert counts[2] == counts[3] == counts[4]


def test_a_kill_in_the_first_publication_leaves_no_series(any_site, short_lease):
    files = [any_site.drop(6400), any_site.drop(6472)]
    any_site.die_after_writing("omega/c/0/0/0")
    assert not (Location.of(any_site.series) / "zarr.json").exists()
    assert not Path(any_site.series).exists()
    assert any_site.run()["computed"] == 2
    assert_same(any_site.read(), any_site.inverted(files))
    assert not list(any_site.inbox.parent.glob("*.draft-*"))


@pytest.mark.parametrize(
    ("any_site", "ending", "committed"),
    [
        ("disk", "omega/0.0.0", False),
        ("disk", "series.zarr/zarr.json", True),
        ("s3", "omega/0.0.0", False),
    ],
    indirect=["any_site"],
)
def test_a_kill_while_publishing_leaves_a_whole_series(any_site, short_lease, ending, committed):
    files = [any_site.drop(6472)]
    any_site.run()
    old = any_site.read()
    files.append(any_site.drop(6400))
    new = any_site.inverted(files)
    any_site.die_after_writing(ending)
    assert_same(any_site.read(), new if committed else old)
    assert len(read_result(any_site.series).intervals) == 1 + committed
    assert any_site.run("--wait", 0)["computed"] == (not committed)
    assert_same(any_site.read(consolidated=False), new)


def test_passes_at_once_lose_no_interval(any_site):
    files, passes = [], []
    for day in (6400, 6472):
        any_site.inbox = any_site.inbox.with_name(f"inbox-{day}")
        any_site.inbox.mkdir()
        files.append(any_site.drop(day))
        passes.append([*R1R1, *any_site.arguments(*QUICK)])
    running = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in passes]
    assert [one.wait(300) for one in running] == [0, 0]
    assert_same(any_site.read(), any_site.inverted(files))


def test_a_live_lock_is_respected_for_longer_than_its_lease(any_site, short_lease):
    any_site.drop(6400)
    with lock.locked(Location.of(any_site.series), 0) as guard:
        wait = 0 if Location.of(any_site.series).is_local else 1.5 * lock.LEASE
        assert "another pass is at work" in any_site.run("--wait", wait, status=1)["error"]
        guard()
    assert any_site.run("--wait", 0)["computed"] == 1


def test_a_pass_that_has_lost_its_lease_stops_writing(bucket, short_lease):
    series = Location.of(f"{bucket}/series.zarr")
    with lock.locked(series, 0) as guard:
        beside(series, ".{}.lock").write_bytes(b"another pass")
        time.sleep(lock.LEASE * 0.75)
        with pytest.raises(RunError, match="ran out"):
            guard()
    assert beside(series, ".{}.lock").read_bytes() == b"another pass"


def test_a_series_may_lie_in_any_fsspec_store(site, tmp_path):
    site.series = f"memory://{tmp_path.name}/series.zarr"
    files = []
    for day in (6472, 6400):
        files.append(site.drop(day))
        site.run()
    assert_same(site.read(), site.inverted(files))


def test_a_missing_bucket_is_a_clear_error(site, s3_server):
    site.drop(6400)
    site.series = "s3://no-such-bucket/series.zarr"
    assert "cannot write s3://no-such-bucket/series.zarr" in site.run(status=1)["error"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("head -c 8M /dev/zero >disk/filler; truncate -s -40K disk/filler", "No space left"),
        ("mount -o remount,ro disk", "Read-only file system"),
        ("mount --bind -o ro disk/series.zarr disk/series.zarr", "Read-only file system"),
    ],
)
def test_a_failing_disk_is_a_clear_error_and_loses_nothing(site, tmp_path, fault, cause):
    """The disk is a small one, mounted where only the pass can see it."""
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    (tmp_path / "disk").mkdir()
    mount = "mount -t tmpfs -o size=4m tmpfs disk"
    if not shutil.which("unshare") or subprocess.run([*private, mount], cwd=tmp_path).returncode:
        unavailable("needs unshare and mount namespaces, for a small disk")
    files = [site.drop(6472)]
    site.run()
    old = site.read()
    files.append(site.drop(6400))
    site.series = str(tmp_path / "disk" / "series.zarr")
    script = f"""{mount} && cp -r series.zarr disk && {{ {fault}; }} 2>/dev/null && "$@"
        status=$?; cp -r disk/series.zarr after.zarr; exit $status"""
    command = [*private, script, "sh", *R1R1, *site.arguments(*QUICK, "--json")]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert ended.returncode == 1
    (line,) = ended.stderr.splitlines()
    assert line.startswith(f"error: cannot write {site.series}: {cause}")
    assert json.loads(ended.stdout)["counts"]["added"] == 0
    site.series = str(tmp_path / "after.zarr")
    xr.testing.assert_identical(site.read(), old)
    assert site.run()["computed"] == 1
    assert_same(site.read(), site.inverted(files))
