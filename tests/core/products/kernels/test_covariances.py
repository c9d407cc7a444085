from dataclasses import replace

import numpy as np
import pytest

from r1r1core import InputError
from r1r1core.products.intervals import operator_of
from r1r1core.products.kernels.covariances import covariance
from tests.core.products.suns import pair, single


def test_it_is_the_covariance_of_noisy_inversions():
    radii, latitudes = np.array([0.7, 0.73]), np.array([0.0, 8.0, 50.0])
    found = covariance(single(), radii, latitudes)["covariance"]
    assert found.dims == ("r", "latitude", "r2", "latitude2")
    operator = operator_of(single())
    scaled = operator.scaled_coefficients(radii[:, None], latitudes)
    white = np.random.default_rng(0).standard_normal((1500, len(scaled)))
    noise = operator.with_values(white[0] * operator.problem.splittings.sigma)
    assert noise.estimates(radii[:, None], latitudes).omega == pytest.approx(white[0] @ scaled)
    matrix = found.values.reshape(6, 6)
    scale = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    assert np.cov((white @ scaled).T) / scale == pytest.approx(matrix / scale, abs=0.12)
    assert found.sel(r=0.7, latitude=0, r2=0.73, latitude2=0) / scale[0, 3] > 0.5


def test_a_series_has_one_for_each_time_with_sigma_on_the_diagonal():
    every, second = covariance(pair()), covariance(pair(), time="2012-03-13")
    assert second["covariance"].values == pytest.approx(every["covariance"][1].values)
    maps = pair().intervals[1].maps
    assert np.einsum("ijij->ij", second["covariance"]) == pytest.approx(maps["sigma"] ** 2)
    assert second["omega"].values == pytest.approx(maps["omega"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"radii": "0:1:101", "latitudes": "0:90:51"}, "or one time"),
        ({"radii": "0:1:400", "latitudes": "0:90:400", "time": "2012-01-01"}, "Choose fewer"),
        ({"radii": 1.5}, "radii must lie"),
        ({"time": "1999-01-01"}, "0 intervals start"),
    ],
)
def test_refusals_come_before_any_work(options, cause):
    with pytest.raises(InputError, match=cause):
        covariance(replace(pair(), model=None), **options)
