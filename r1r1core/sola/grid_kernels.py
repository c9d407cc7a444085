"""The kernels of the whole grid, which an inversion keeps because products will ask for them."""

from typing import NamedTuple

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.kernels.radial import FAINT_FUNCTIONS
from r1r1core.sola.problem import Problem
from r1r1core.sola.steps import Solution, Steps

KERNELS = "kernels"  # their kind among the derived files
_MOST_KEPT, _MOST_FAINT = 8_000_000, 20_000_000  # numbers


class GridKernels(NamedTuple):
    """The averaging kernels in single precision. The faint functions come first."""

    r: FloatArray
    functions: FloatArray  # (function, r)
    kernels: FloatArray  # (target, s, function)
    delta_r: FloatArray  # the targets' widths
    delta_u: FloatArray

    @classmethod
    def taken_from(cls, problem: Problem, arrays: dict[str, FloatArray]) -> "GridKernels":
        """Take them out of what `reduce_keeping` made, which leaves the maps."""
        functions = np.vstack([problem.kernels.faint_basis, problem.kernels.basis])
        return cls(problem.kernels.r, functions, *map(arrays.pop, cls._fields[2:]))


def kernels_fit(problem: Problem) -> bool:
    """Tell whether the kernels of the whole grid are small enough to keep."""
    kept = problem.shape[0] * problem.shape[1] * problem.size * len(problem.kernels.basis)
    faint = len(problem.splittings) * problem.size * FAINT_FUNCTIONS
    return kept <= _MOST_KEPT and faint <= _MOST_FAINT


def reduce_keeping(steps: Steps, solution: Solution) -> dict[str, FloatArray]:
    """Return the maps of a solution, and beside them what `GridKernels` has for each target."""
    estimates, targets = steps.estimates_with_faint(solution), solution.targets
    strong = estimates._replace(kernels=estimates.kernels[..., FAINT_FUNCTIONS:])
    return steps.maps_of(targets, strong) | {
        "kernels": estimates.kernels.astype(np.float32),
        "delta_r": targets.delta_r,
        "delta_u": targets.delta_u,
    }
