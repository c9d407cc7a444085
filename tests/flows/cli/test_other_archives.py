"""Other observatories' files through the commands: their columns, their frame and their basis."""

import json
import re

import numpy as np
import pytest

import r1r1
import r1r1core
from r1r1core.plots.report.provenance import provenance
from r1r1core.results.dataset import as_result
from tests.core.splittings.archives import LOWL_COLUMNS, expected, gong, lowl
from tests.core.splittings.samples import PACKERS, rows_of, save

GRID = ("--radii", "0.9", "--latitudes", "30", "--no-picture")
QUICK = {"radii": 0.9, "latitudes": 30, "settle": 0, "no_picture": True, "no_report": True}
FROM_THE_NAME = r"Basis:? +gong, from the file's name"


def test_check_convert_and_combine_name_the_basis(cli, tmp_path):
    path = save(tmp_path, PACKERS[".Z"](gong().encode()), "mrv1z020523.txt.Z")
    other = save(tmp_path, gong().replace("2352.4", "2352.5"), "mrv1z.txt")
    for command in (
        ("check", path),
        ("convert", path, "-o", tmp_path / "one.csv"),
        ("combine", path, other, "-o", tmp_path / "mean.csv"),
    ):
        outcome = cli(*command)
        assert (outcome.status, outcome.err) == (0, "")
        assert re.search(FROM_THE_NAME, outcome.out)
    assert r1r1core.read_splittings(tmp_path / "mean.csv").kind == "gong"


def test_a_result_keeps_the_origin_of_its_basis(cli, tmp_path):
    path = save(tmp_path, gong(), "mrv1z.txt")
    assert cli("invert", path, "-o", tmp_path / "sun.nc", *GRID).status == 0
    settings = dict(provenance(as_result(tmp_path / "sun.nc"), (1, 1))["settings"])
    assert settings["Basis"] == "gong, from the file's name"


@pytest.mark.parametrize("columns", [LOWL_COLUMNS, LOWL_COLUMNS.split(",")], ids=["text", "list"])
def test_columns_in_a_settings_file(cli, tmp_path, columns):
    config = save(tmp_path, f"columns = {json.dumps(columns)}\nsynodic = true\n", "lowl.toml")
    outcome = cli("convert", save(tmp_path, lowl()), "-o", tmp_path / "a.csv", "--config", config)
    assert (outcome.status, outcome.err) == (0, "")
    np.testing.assert_allclose(rows_of(r1r1core.read_splittings(tmp_path / "a.csv")), expected(10))


def test_each_hint_leads_on_to_the_right_reading(cli, tmp_path):
    path = save(tmp_path, lowl())
    assert "--columns" in cli("check", path).err
    assert "give --synodic" in cli("check", path, "--columns", LOWL_COLUMNS).err
    for frame, rate in (("--synodic", "440"), ("--sidereal", "408")):
        outcome = cli("check", path, "--columns", LOWL_COLUMNS, frame)
        assert outcome.err == ""
        assert float(re.search(r"Median a1 +(\S+)", outcome.out)[1]) == pytest.approx(
            int(rate), abs=1
        )


@pytest.mark.parametrize("name", ["slow.csv", "slow.2d"])
def test_a_synthetic_sun_as_slow_as_the_synodic_one(cli, tmp_path, name):
    profile = save(tmp_path, "def omega(r, latitude):\n    return 408 + 0 * r\n", "slow.py")
    options = ("--profile", f"{profile}:omega", "--degrees", "20,40")
    assert cli("synth", "-o", tmp_path / name, *options).status == 0
    assert cli("check", tmp_path / name).err == ""


def test_an_inbox_of_described_files(tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    series = tmp_path / "series.zarr"

    def arrive(year, suffix):
        text = f"# time: {year}-01-01\n" + lowl(rate=year - 1560)
        save(inbox, PACKERS[suffix](text.encode()), f"lowl{year}{suffix}")

    arrive(2000, ".Z")
    arrive(2001, ".bz2")
    with pytest.raises(r1r1core.InputError, match="'freqq' is not the name"):
        r1r1.reprocess(inbox, series, columns="n,l,freqq", **QUICK)
    assert r1r1.reprocess(inbox, series, columns=LOWL_COLUMNS, **QUICK)["computed"] == 2
    # Neither another spelling nor the answer to a warning calls for a rebuild.
    arrive(2002, ".xz")
    same = ["order", "ell", "freq", "-", "a1..a10", "da1..da10"]
    assert r1r1.reprocess(inbox, series, columns=same, sidereal=True, **QUICK)["computed"] == 1
    assert rows_of(as_result(series).intervals[2].splittings) == expected(10, 442)
    with pytest.raises(r1r1core.InputError, match="--columns differs"):
        r1r1.reprocess(inbox, series, columns=["l", "n", *same[2:]], **QUICK)


def test_a_name_that_gives_another_basis_is_no_mere_renaming(tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    series, text = tmp_path / "series.zarr", "# time: 2002-04-01\n" + gong()
    save(inbox, text, "first.txt")
    r1r1.reprocess(inbox, series, **QUICK)
    (inbox / "first.txt").rename(inbox / "mrv1z020523.txt")
    assert r1r1.reprocess(inbox, series, **QUICK)["counts"]["replaced"] == 1
    assert as_result(series).intervals[0].splittings.kind == "gong"


def test_every_inversion_names_the_basis_and_its_origin(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "inbox").mkdir()
    file = "inbox/hmi.6400.36"
    r1r1core.write_splittings(r1r1core.synthesise(degrees=[5, 20, 60]), file, "jsoc")
    grid, target = ("--radii", "0.7", "--no-picture"), ("--r", "0.7", "--latitude", "0")
    for words in (
        ("invert", file, "-o", "a.nc", *grid),
        ("kernel", "a.nc", "-o", "k.nc", *target),
        ("tradeoff", file, *target),
        ("reprocess", "inbox", "-o", "series.zarr", "--settle", "0", "--no-report", *grid),
    ):
        assert re.search(r"Basis +orthogonal, from JSOC's layout", cli(*words).out), words
