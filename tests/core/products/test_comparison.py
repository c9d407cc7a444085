from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from r1r1core import DataWarning, InputError, invert, synthesise
from r1r1core.products.comparison import compare
from r1r1core.profiles import solar
from r1r1core.splittings import as_splittings
from tests.core.products.suns import dated, noiseless, pair, single, with_noise

GRID = ((0.6, 0.8, 0.99), (0, 30, 60))


def test_the_true_profile_leaves_nothing_but_is_smoothed():
    found = compare(single(), solar)
    assert found["chi2"] < 1e-12
    assert abs(found["difference"]).max() < 1e-9
    assert found["profile"].sel(r=0.8, latitude=30) == pytest.approx(solar(np.array(0.8), 30))
    assert abs(found["profile"] - found["profile_averaged"]).max() > 0.3
    assert not found["outside_share"].any()


def test_chi2_tells_the_true_profile_from_one_that_is_a_little_faster():
    data = with_noise(noiseless(), np.random.default_rng(0))
    result = invert(data, 0.8, 30)
    true, fast = compare(result, "solar"), compare(result, lambda r, at: solar(r, at) + 0.5)
    assert true["chi2_per_datum"] == pytest.approx(1, abs=4 * np.sqrt(2 / len(data)))
    assert true["residual"].values == pytest.approx((data.value - noiseless().value) / data.sigma)
    assert fast["chi2"] > true["chi2"] + 100
    assert (fast["profile_averaged"] - true["profile_averaged"]).item() == pytest.approx(0.5)


def test_chi2_uses_the_covariances_of_the_data():
    data = synthesise(mode_set="paper", degrees=[3])
    correlation = 0.3 * np.eye(3) + 0.7
    sigma = data.sigma[:3]
    data = replace(data, sigma=np.tile(sigma, len(data) // 3))
    correlated = as_splittings(data, covariance={3: correlation * np.outer(sigma, sigma)})
    found = compare(invert(correlated, 0.5, 0), 430.0)
    residuals = found["residual"].values.reshape(-1, 3)
    assert found["chi2"] == pytest.approx(
        np.sum(residuals @ np.linalg.inv(correlation) * residuals)
    )


def test_a_series_lists_its_data_by_interval():
    found = compare(pair(), "solar")
    by_interval = (found["residual"] ** 2).groupby(found["interval"]).sum()
    assert found["chi2"].values == pytest.approx(by_interval.values, abs=1e-9)
    assert found["chi2"][0] < 1e-12 < found["chi2"][1]


def test_a_simulation_of_the_envelope_says_which_kernels_leave_it():
    r, latitude = np.linspace(0.72, 0.97, 60), np.linspace(-88, 88, 45)
    values = solar(*np.meshgrid(r, latitude, indexing="ij"))
    with pytest.warns(DataWarning, match="covers r = 0.72 to 0.97"):
        found = compare(single(), xr.DataArray(values, {"r": r, "latitude": latitude}))
    assert found["outside_share"].sel(latitude=0).values == pytest.approx([1, 0, 1], abs=0.07)
    inside, below = abs(found["difference"].sel(r=[0.8, 0.6], latitude=0))
    assert inside < 0.5 and below > 20


def test_a_function_in_another_unit_is_doubted():
    with pytest.warns(DataWarning, match="another unit"):
        compare(single(), lambda r, latitude: 2.7e-6)


@pytest.mark.long
def test_the_published_profile_is_near_the_real_data(data):
    rotation = data / "rotation"
    result = invert(data / "splittings/hmi.360d.6328.36.gz", (0.8, 0.9), (0, 30))
    found = compare(result, rotation / "rot2d.hmiv72d.ave", rotation / "rmesh.orig")
    assert abs(found["difference"]).max() < 2
    assert 1 < found["chi2_per_datum"] < 3


@pytest.mark.filterwarnings("ignore::r1r1core.DataWarning")
def test_the_other_result_is_taken_at_the_first_ones_targets():
    first = invert(noiseless(), *GRID)
    found = compare(first, invert(noiseless(), [0.5, 0.9], [10, 70], "rls"))
    direct = invert(noiseless(), *GRID, "rls")
    np.testing.assert_allclose(found.other_omega, direct.omega)
    np.testing.assert_allclose(found.other_sigma, direct.sigma)
    expected = (first.omega - direct.omega) / first.sigma
    np.testing.assert_allclose(found.map_difference_in_sigma, expected, atol=1e-6)
    assert found.attrs["other_method"].startswith("rls, ")
    assert found.attrs["profile_read_as"].startswith("interpolated between")


@pytest.mark.filterwarnings("ignore:.*covers r")
def test_series_are_paired_by_their_starts():
    data = noiseless()
    later = invert([dated(data, 72), dated(data, 144)], *GRID)
    with pytest.warns(DataWarning, match="only 1 of these 2"):
        found = compare(pair(), later)
    assert found.time.dt.strftime("%F").values.tolist() == ["2012-03-13"]
    np.testing.assert_allclose(found.map_difference[0, :2], 0.001 * later.omega[0, :2], atol=0.02)
    elsewhen = invert([dated(data, 500), dated(data, 600)], *GRID)
    with pytest.raises(InputError, match="none of its intervals"):
        compare(pair(), elsewhen)
