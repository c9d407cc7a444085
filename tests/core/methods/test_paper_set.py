"""The four methods on the paper's mode set, at the targets of its figure 3."""

import numpy as np
import pytest

from r1r1core import invert, synthesise
from tests.core.reference import SOLA_METHODS


@pytest.fixture(scope="module")
def splittings(mode_cache):
    return synthesise("paper", mode_set="paper")


@pytest.fixture(scope="module")
def results(splittings):
    return {
        name: invert(splittings, [0.1, 0.4, 0.7, 0.95], [0, 30, 60, 75], name)
        for name in SOLA_METHODS
    }


def test_the_core_needs_the_second_term(results):
    misfit = {name: one.misfit.sel(r=0.1) for name, one in results.items()}
    assert (misfit["paper"] < misfit["sekii"] / 5).all()
    assert (misfit["r1r1"] <= 0.3).all()


def test_r1r1_is_the_best_of_the_two_step_methods_and_full2d_is_the_best(results, splittings):
    a1_errors = np.bincount(splittings.multiplet, splittings.sigma**-2) ** -0.5
    reference = 10 * np.median(a1_errors)
    cost = {name: one.misfit + 0.1 * (one.sigma / reference) ** 2 for name, one in results.items()}
    assert (cost["r1r1"] <= 1.02 * np.minimum(cost["paper"], cost["sekii"])).all()
    assert all((cost["full2d"] <= other).all() for other in cost.values())
