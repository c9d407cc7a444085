"""The 360-day HMI set against other programs' results."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from r1r1core import invert, read_splittings, synthesise, write_splittings

pytestmark = pytest.mark.long

RADII, LATITUDES = [0.6, 0.7, 0.8, 0.9, 0.95, 0.99], [0, 30, 60]


def rms(values):
    return float(np.sqrt((values**2).mean()))


def table(path):
    return pd.read_csv(path).set_index(["r", "latitude"]).to_xarray()


@pytest.fixture(scope="module")
def hmi(data):
    return read_splittings(data / "splittings/hmi.360d.6328.36.gz")


@pytest.fixture(scope="module")
def results(hmi, data):
    model = data / "models/modelS.fgong"
    return {method: invert(hmi, method=method, model=model) for method in ("r1r1", "full2d")}


@pytest.fixture(scope="module")
def ours(results):
    return results["r1r1"].sel(r=RADII, latitude=LATITUDES)


def test_against_solapack(ours, data):
    theirs = table(data / "rotation/solapack_hmi360.csv").interp(r=RADII, latitude=LATITUDES)
    assert rms(ours.omega - theirs.omega) < 1.2


def test_against_the_published_profile(ours, data):
    coords = {
        "r": np.loadtxt(data / "rotation/rmesh.orig")[::4],
        "latitude": 90 - 1.875 * np.arange(49),
    }
    published = xr.DataArray(np.loadtxt(data / "rotation/rot2d.hmiv72d.ave"), coords)
    assert rms(ours.omega - published.interp(r=RADII, latitude=LATITUDES)) < 2.5


def test_against_the_prototype(ours, results, data):
    prototype = table(data / "rotation/prototype_hmi360.csv")
    assert (ours.misfit <= 0.02).all()
    assert (ours.sigma / prototype.r1r1_sigma).count() == 18
    assert (ours.sigma <= 1.1 * prototype.r1r1_sigma.sel(r=RADII, latitude=LATITUDES)).all()
    exact = results["full2d"].sel(r=prototype.r, latitude=prototype.latitude)
    assert (abs(exact.omega - prototype.full2d_omega) < 0.3 * exact.sigma).all()
    np.testing.assert_allclose(exact.sigma, prototype.full2d_sigma, rtol=0.04)


def test_two_steps_come_close_to_the_optimum(results, hmi):
    outer = {name: one.sel(r=slice(0.6, 1), latitude=slice(0, 60)) for name, one in results.items()}
    np.testing.assert_allclose(outer["r1r1"].sigma, outer["full2d"].sigma, rtol=0.15)
    np.testing.assert_allclose(outer["r1r1"].misfit, outer["full2d"].misfit, atol=0.01)
    reference = 10 * np.median(hmi.sigma[hmi.index == 1])
    cost = {name: one.misfit + 0.1 * (one.sigma / reference) ** 2 for name, one in results.items()}
    excess = cost["r1r1"] / cost["full2d"]
    assert excess.min() > 1
    assert excess.sel(r=slice(0, 0.7), latitude=slice(45, 90)).max() < 1.15


def test_the_built_in_sun_stands_for_model_s(results, hmi):
    difference = abs(invert(hmi).omega - results["r1r1"].omega) / results["r1r1"].sigma
    assert results["r1r1"].localised.sum() > 600
    assert difference.where(results["r1r1"].localised).max() < 0.2


def test_rigid_rotation_through_the_real_mode_set(hmi):
    np.testing.assert_allclose(
        invert(synthesise("rigid", like=hmi, noise=False)).omega, 430, rtol=1e-8
    )


def test_every_format_gives_one_result(hmi, tmp_path):
    expected = invert(hmi, RADII, LATITUDES)
    for name, layout in (("a.2d", None), ("a.csv.gz", None), ("a.txt", None), ("a.36", "jsoc")):
        write_splittings(hmi, tmp_path / name, layout)
        xr.testing.assert_allclose(invert(tmp_path / name, RADII, LATITUDES), expected, rtol=1e-10)
    long = pd.DataFrame(
        {"l": hmi.l, "n": hmi.n, "j": hmi.index, "a": hmi.value, "sigma": hmi.sigma}
    )
    wide = long.pivot(index=["l", "n"], columns="j")
    wide.columns = [f"a{j}" if name == "a" else f"sigma_a{j}" for name, j in wide.columns]
    wide.to_csv(tmp_path / "wide.csv")
    for source in (long, tmp_path / "wide.csv"):
        xr.testing.assert_allclose(invert(source, RADII, LATITUDES), expected, rtol=1e-10)


def test_solapacks_example_is_a_sun(data):
    omega = invert(data / "splittings/mt1.252_000.2d.gz", [0.5, 0.9], [0, 60]).omega
    np.testing.assert_allclose(omega, [[432, 432], [465, 372]], atol=15)
