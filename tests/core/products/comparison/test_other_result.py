"""Two results side by side."""

import numpy as np
import pytest

from r1r1core import DataWarning, InputError, compare, invert
from tests.core.products import suns

GRID = ((0.6, 0.8, 0.99), (0, 30, 60))


@pytest.mark.filterwarnings("ignore::r1r1core.DataWarning")
def test_the_other_result_is_taken_at_the_first_ones_targets():
    first = invert(suns.noiseless(), *GRID)
    found = compare(first, invert(suns.noiseless(), [0.5, 0.9], [10, 70], "rls"))
    direct = invert(suns.noiseless(), *GRID, "rls")
    np.testing.assert_allclose(found.other_omega, direct.omega)
    np.testing.assert_allclose(found.other_sigma, direct.sigma)
    expected = (first.omega - direct.omega) / first.sigma
    np.testing.assert_allclose(found.map_difference_in_sigma, expected, atol=1e-6)
    assert found.attrs["other_method"].startswith("rls, ")


@pytest.mark.filterwarnings("ignore:.*covers r")
def test_series_are_paired_by_their_starts():
    data = suns.noiseless()
    later = invert([suns.dated(data, 72), suns.dated(data, 144)], *GRID)
    with pytest.warns(DataWarning, match="only 1 of these 2"):
        found = compare(suns.pair(), later)
    assert found.time.dt.strftime("%F").values.tolist() == ["2012-03-13"]
    np.testing.assert_allclose(found.map_difference[0, :2], 0.001 * later.omega[0, :2], atol=0.02)
    elsewhen = invert([suns.dated(data, 500), suns.dated(data, 600)], *GRID)
    with pytest.raises(InputError, match="none of its intervals"):
        compare(suns.pair(), elsewhen)
