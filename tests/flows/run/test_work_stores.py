"""What a work store holds, and when it goes."""

import os
import time
from itertools import product

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import r1r1core
from r1r1.locations import Location
from r1r1.work import cube_shapes
from r1r1.work.prepared import save_prepared
from r1r1.work.tiles import Tiling
from r1r1core.inversion import modes_for
from r1r1core.methods.catalogue import settings_for
from r1r1core.sola.preparation import prepare_steps
from r1r1core.sun import load_model, solve_modes
from tests.flows.run.checks import DEGREES, RADII, assert_one_error

pytestmark = pytest.mark.long


def prepared_in(folder, data, **choices):
    model, settings = load_model(None), settings_for(**choices)
    steps, _ = prepare_steps(data, model, modes_for([data], model, None), settings)
    return save_prepared(Location.of(folder), 0, steps, None, None)


def cubes_of(store):
    (cubes,) = store.glob("cubes-*.zarr")
    return cubes


def chunk_of(store, name, degree):
    """Return the file of a degree's last chunk."""
    folder = cubes_of(store) / "latitudinal"
    cubes = xr.open_zarr(folder, consolidated=False, chunks=None)
    for band, cube in cubes.data_vars.items():
        if band.startswith(name) and degree in cube.attrs["degrees"]:
            return max((folder / band).glob(f"c.0.{cube.attrs['degrees'].index(degree)}.*"))
    raise AssertionError(f"no {name} for l = {degree}")


def test_xarray_reads_the_cubes_of_a_kept_store(job, small_set):
    job.succeeds("--keep-work")
    (store,) = job.stores
    tree = xr.open_datatree(cubes_of(store), engine="zarr", consolidated=False)
    radial = tree["radial"].coefficients
    assert radial.dims == ("time", "r", "latitude", "multiplet")
    assert radial.r.values.tolist() == RADII
    modes = solve_modes(load_model(None), DEGREES)
    beta = modes.beta[modes.of_data(r1r1core.read_splittings(small_set))]
    np.testing.assert_allclose(radial.values @ beta, 1, rtol=1e-9)
    bands = [cube for name, cube in tree["latitudinal"].data_vars.items() if "coeff" in name]
    assert sorted(degree for cube in bands for degree in cube.attrs["degrees"]) == DEGREES
    for cube in bands:
        assert np.isfinite(cube).all()
        assert cube.encoding["chunks"][:3] == (1, 1, len(RADII))
        assert cube.shape[-1] < 1.2 * min(cube.attrs["widths"])


def test_damaged_and_missing_chunks_are_computed_again_and_nothing_else_is(job, watch):
    job.succeeds("--keep-work")
    (store,) = job.stores
    flipped = chunk_of(store, "coefficients", 20)
    content = bytearray(sound := flipped.read_bytes())
    content[8] ^= 1
    flipped.write_bytes(content)
    chunk_of(store, "summary", 3).unlink()
    chunk_of(store, "coefficients", 70).write_bytes(b"")
    radial = cubes_of(store) / "radial/coefficients"
    os.truncate(radial / "c.0.1.0.0", 100)
    (radial / "c.0.4.0.0").unlink()
    (radial / "zarr.json").write_text("{")
    for file in (store / "data/0", store / "sun", *store.glob("prepared/*.radial")):
        file.write_bytes(b"rubbish")
    watch.forget()
    job.succeeds("--keep-work")
    assert watch.started("latitudinal") == ["l=20", "l=3", "l=70"]
    assert watch.started("radial") == ["r=0.3", "r=0.7"]
    assert flipped.read_bytes() == sound


def test_a_store_that_vanishes_during_the_run_is_made_again(job, watch):
    watch.arm("radial", after=2, remove=str(job.work))
    job.succeeds()
    assert not watch.armed
    assert len(watch.started("latitudinal")) == 2 * len(DEGREES)


def test_other_settings_or_data_get_another_store(job):
    for more in ([], ["--mu0", "0.2"], ["--synodic"]):
        assert job.run("--keep-work", "--degrees", "1:2", *more).status == 0
    assert len(job.stores) == 3


def test_abandoned_stores_go_and_all_else_stays(job):
    def plant(name, days, *files):
        for file in ("work.json", *files):
            (path := job.work / name / file).parent.mkdir(parents=True, exist_ok=True)
            path.write_text("{}")
            os.utime(path, (time.time() - days * 86400,) * 2)
        return job.work / name

    old, recent, kept, elsewhere, link = (f"r1r1-work-{digit * 32}" for digit in "01234")
    plant(old, 8, "claims/abc-1-1-0")
    staying = [plant(recent, 6), plant(kept, 99, "kept"), plant("r1r1-work-mine", 99)]
    staying += [plant("thesis", 99, "chapter.tex"), plant(elsewhere, 8), job.work / "notes.txt"]
    (staying[-2] / "claims").mkdir()
    (staying[-2] / "claims/abc-1-1-0").touch()  # a run that has just begun on another host
    staying[-1].write_text("mine")
    (job.work / link).symlink_to(job.work / "thesis")
    job.succeeds()
    assert sorted(job.work.iterdir()) == sorted(staying)
    assert (job.work / "thesis/chapter.tex").exists()


def test_work_in_s3(job, bucket, watch):
    job.work = f"{bucket}/work"
    (notes := Location.of(job.work) / "notes.txt").write_bytes(b"mine")
    job.succeeds("--keep-work")
    (store,) = set(Location.of(job.work).children()) - {notes}
    (cubes,) = (one for one in store.children() if one.name.endswith(".zarr"))
    (cubes / "radial/coefficients/c.0.2.0.0").write_bytes(b"rubbish")
    watch.forget()
    job.succeeds()
    assert (watch.started("latitudinal"), watch.started("radial")) == ([], ["r=0.5"])
    assert Location.of(job.work).children() == [notes]


def test_a_bucket_that_does_not_exist(lone_job, s3_server):
    lone_job.work = "s3://no-such-bucket/work"
    outcome = lone_job.run()
    assert_one_error(outcome.status, outcome.err, "s3://no-such-bucket/work", "does not exist")


def test_a_password_in_a_url_is_not_shown():
    assert str(Location("sftp://me:secret@host/work")) == "sftp://me:***@host/work"


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 200), st.integers(0, 400))
def test_tiles_cover_the_grid_in_order_and_nest(radii, latitudes, small, large):
    grid = radii, latitudes
    inner = Tiling.of(grid, small)
    outer = Tiling.of(grid, large, inner.shape)
    flat = np.arange(radii * latitudes).reshape(grid)
    for tiling, most in ((inner, max(small, 1)), (outer, max(large, np.prod(inner.shape)))):
        parts = [flat[tile.region].ravel() for tile in tiling.tiles()]
        np.testing.assert_array_equal(np.concatenate(parts), flat.ravel())
        for tile, part in zip(tiling.tiles(), parts, strict=True):
            np.testing.assert_array_equal(flat.ravel()[tile.flat(grid)], part)
            assert len(part) <= most
    for chunk, tile in product(inner.tiles(), outer.tiles()):
        shared = np.isin(flat[chunk.region], flat[tile.region])
        assert shared.all() or not shared.any()


@pytest.mark.parametrize("grid", [(41, 25), (410, 25), (41, 250), (2, 20000)])
def test_what_a_worker_holds_does_not_grow_with_the_grid_or_the_series(grid, tmp_path):
    data = r1r1core.synthesise(mode_set="paper", degrees=DEGREES)
    data = data.take(np.random.default_rng(0).random(len(data)) > 0.1)  # a group a multiplet
    one = prepared_in(tmp_path, data, radii=f"0:1:{grid[0]}", latitudes=f"0:90:{grid[1]}")
    widths = [one.shapes.widths(degree)[1] for degree in DEGREES]
    for count in (1, 1000):
        batches = cube_shapes.plan_batches([one] * count, grid, None)
        assert sum(map(len, batches)) == count
        found, size = cube_shapes.CubeShapes.of(batches[-1], grid), len(batches[-1])
        assert size * one.resident_bytes <= 512 * 2**20
        assert 8 * size * sum(widths) * np.prod(grid) <= 16 * 2**30
        assert 8 * sum(widths) * found.radial.times * np.prod(found.blocks.shape) <= 256e6
        assert 8 * max(widths) * np.prod(found.passes.shape) <= 64e6
