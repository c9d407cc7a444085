"""The first step: combine each degree's data into something localised in latitude."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from r1r1core.arrays import FloatArray, IntArray, slices
from r1r1core.kernels.angular import curvatures, overlaps
from r1r1core.methods.two_step.group_solvers import NARROW, NarrowGroups, WideGroup
from r1r1core.methods.two_step.weights import Weights
from r1r1core.parallel.threads import in_threads
from r1r1core.progress import Progress
from r1r1core.sola.degrees import DegreeStep, Latitudinal, Shapes
from r1r1core.sola.problem import Problem
from r1r1core.sola.targets import Targets
from r1r1core.splittings.data import Kind

_WORTH_THREADS = 20_000  # numbers in one group's solution
_IN_CACHE = 60_000  # numbers


class LatitudinalStep(DegreeStep):
    """Solves eq. 19 under the constraint of eq. 20, for each target and group.

    It keeps no data and no radial kernels, so that a worker can hold one for each interval.
    """

    def __init__(self, problem: Problem, weights: Weights) -> None:
        sizes: dict[int, dict[int, int]] = {}
        for number, group in enumerate(problem.groups):
            sizes.setdefault(group.degree, {})[number] = group.size
        is_wide = np.array([group.size > NARROW for group in problem.groups])
        narrow = np.flatnonzero(~is_wide)
        self.weights = weights
        self.shapes = Shapes(sizes, problem.splittings.kind is not Kind.ORTHOGONAL)
        self.narrow = NarrowGroups.of(problem, narrow, weights) if len(narrow) else None
        self.wide = [WideGroup.of(problem, int(at), weights) for at in np.flatnonzero(is_wide)]
        self.held_width = (1 + self.shapes.with_profiles) * sum(one.size for one in self.wide)

    def begin(self, targets: Targets, progress: Progress) -> Callable[[slice], list[Latitudinal]]:
        wide = in_threads(
            lambda group: self.solve(group, targets),
            self.wide,
            progress,
            "Localising in latitude",
            parallel=len(targets) * self.held_width > _WORTH_THREADS * len(self.wide),
        )
        return lambda some: [*self.solve_narrow(targets[some]), *(one.at(some) for one in wide)]

    def solve_narrow(self, targets: Targets) -> list[Latitudinal]:
        """Solve the groups with few profiles, which costs little beyond the products."""
        if self.narrow is None:
            return []
        at_once = _IN_CACHE // (len(targets) * self.narrow.size)
        runs = slices(len(self.narrow.numbers), at_once)
        return [self.solve(self.narrow[some], targets) for some in runs]

    def solve_degree(self, degree: int, targets: Targets) -> tuple[FloatArray, FloatArray]:
        solvers: list[NarrowGroups | WideGroup] = [
            one for one in self.wide if one.degrees[0] == degree
        ]
        if self.narrow is not None:
            solvers += [
                self.narrow[at : at + 1] for at in np.flatnonzero(self.narrow.degrees == degree)
            ]
        parts = sorted((self.solve(one, targets) for one in solvers), key=lambda one: one.groups[0])
        return self.shapes.flatten(degree, parts)

    def solve(self, solver: NarrowGroups | WideGroup, targets: Targets) -> Latitudinal:
        """Solve some of this step's groups."""
        coefficients, variance, profiles = solver.solve(targets, self.weights.beta_of(targets))
        degrees = solver.degrees[:, None]
        ratio, mismatch = _compare(profiles, degrees, targets)
        summary = np.stack([variance, self.weights.zeta(degrees, targets, ratio), mismatch], axis=2)
        kept = profiles if self.shapes.with_profiles else None
        return Latitudinal(solver.numbers, summary, coefficients, kept)


def _compare(
    profiles: FloatArray, degrees: IntArray, targets: Targets
) -> tuple[FloatArray, FloatArray]:
    """Return ⟨𝓖₂, 𝓖₁⟩ / ⟨𝓖₁, 𝓖₁⟩ (eq. 27) and ‖𝓖₁ − T‖² / ‖T‖², each (group, target)."""
    size = profiles.shape[2]
    of_squares, of_neighbours = _quadratic_forms(size)
    # Along the flattened rows, where numpy is quick. Products across two rows get no weight.
    flat, products = profiles.ravel(), np.empty(profiles.size)
    rows = products.reshape(-1, size)
    np.square(flat, out=products)
    sums = of_squares @ rows.T
    np.multiply(flat[:-1], flat[1:], out=products[:-1])
    norm, bent = (sums + of_neighbours @ rows.T).reshape(2, *profiles.shape[:2])
    band = min(size, targets.bandwidth)
    overlap = np.einsum("gts,ts->gt", profiles[..., :band], targets.aim[:, :band])
    return -bent / (norm * degrees * (degrees + 1)), 1 + (norm - 2 * overlap) / targets.aim_norm


@lru_cache(maxsize=64)
def _quadratic_forms(size: int) -> tuple[FloatArray, FloatArray]:
    """Return what y_s² and y_s y_s+1 add to ⟨𝓖₁, 𝓖₁⟩ and to −L² ⟨𝓖₂, 𝓖₁⟩."""
    (diagonal, off), bend = overlaps(size), curvatures(size)
    of_neighbours = np.pad([2 * off, off * (bend[:-1] + bend[1:])], ((0, 0), (0, 1)))
    return np.array([diagonal, diagonal * bend]), of_neighbours
