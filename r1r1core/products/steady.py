"""The one unchanging Sun that best fits all the data of a result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.kernels.radial import ReducedKernels, reduce_kernels
from r1r1core.products.intervals import with_modes
from r1r1core.results.result import Result
from r1r1core.sola.design import Design
from r1r1core.sola.iterative import solve_iteratively
from r1r1core.sola.outliers import LOOSE_PRIOR
from r1r1core.sola.problem import Problem
from r1r1core.splittings.data import Splittings
from r1r1core.sun.modes import Modes
from r1r1core.threads import one_blas_thread


class _Together(Design):
    """The information in several sets of data whose kernels have one radial basis."""

    def __init__(self, designs: Sequence[Design]) -> None:
        self._designs = designs
        self.shape = max(design.shape for design in designs)
        self.blocks = self.total([design.blocks for design in designs])

    def total(self, parts: Sequence[FloatArray]) -> FloatArray:
        """Add arrays whose first axis is the latitudinal profile."""
        summed = np.zeros((self.shape[0], *parts[0].shape[1:]))
        for part in parts:
            summed[: len(part)] += part
        return summed

    def information(self, reduced: FloatArray) -> FloatArray:
        return self.total([one.information(reduced[: one.shape[0]]) for one in self._designs])


@dataclass(frozen=True, eq=False)
class SteadySun:
    """A rotation profile in the reduced space of all the result's modes."""

    result: Result
    modes: Modes
    kernels: ReducedKernels
    moments: FloatArray  # (s, function, 1)

    @classmethod
    def fit(cls, result: Result) -> "SteadySun":
        """Return the least-squares fit to every interval at once."""
        sets = [interval.splittings for interval in result.intervals]
        known = with_modes(result).eigenfunctions
        assert known is not None
        modes = known.take(np.unique(np.concatenate([_find(known, one) for one in sets])))
        with one_blas_thread():
            kernels = reduce_kernels(modes)
            designs = [_design(result, modes, kernels, one) for one in sets]
            together = _Together(designs)
            pairs = zip(designs, sets, strict=True)
            evidence = together.total([design.evidence(one.value) for design, one in pairs])
            rigid = np.zeros((*together.shape, 1))
            rigid[0, 0] = kernels.unit_integral
            response = together.information(rigid)
            rate = evidence[0, 0] / response[0, 0, 0]
            mu = LOOSE_PRIOR**-2
            rest = evidence[..., None] - rate * response
            moments = solve_iteratively(together, rest, np.array([mu]), mu, 1e-8)
        return cls(result, modes, kernels, rate * rigid + moments)

    def predict(self, splittings: Splittings) -> FloatArray:
        """Return the value that this Sun gives each datum of one of the intervals."""
        design = _design(self.result, self.modes, self.kernels, splittings)
        return design.data_of(self.moments[: design.shape[0]])[:, 0] * splittings.sigma


def _find(modes: Modes, splittings: Splittings) -> np.ndarray:
    starts = splittings.multiplet_starts
    return modes.find(splittings.l[starts], splittings.n[starts])


def _design(
    result: Result, modes: Modes, kernels: ReducedKernels, splittings: Splittings
) -> Design:
    own = kernels.take(_find(modes, splittings))
    return Design(Problem(splittings, result.model, own, result.settings))
