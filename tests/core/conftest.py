import pytest

import r1r1core


@pytest.fixture(scope="session")
def sun():
    return r1r1core.load_model()


@pytest.fixture(scope="session")
def low_modes(sun, mode_cache):
    return r1r1core.solve_modes(sun, range(1, 13))


@pytest.fixture(scope="session")
def thin_hmi(mode_cache):
    """Synthetic a-coefficients at one degree in ten."""
    return r1r1core.synthesise(degrees=[1, 2, 3, 5, 8, *range(10, 301, 10)])
