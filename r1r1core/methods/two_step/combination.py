"""The last step of the two-step methods: combine both sets of coefficients with the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from r1r1core.arrays import FloatArray, IntArray, slices
from r1r1core.kernels.angular import curvatures
from r1r1core.kernels.groups import Group
from r1r1core.kernels.radial import FAINT_FUNCTIONS
from r1r1core.methods.two_step.bands import Band
from r1r1core.methods.two_step.latitudinal import Latitudinal
from r1r1core.sola.problem import Problem
from r1r1core.sola.steps import Estimates
from r1r1core.sola.targets import Targets

_IN_CACHE = 250_000  # numbers


@dataclass(frozen=True, eq=False)
class _Stack:
    """A band's groups with equally many multiplets, which one batched product serves."""

    groups: slice
    multiplets: IntArray  # (group, member)
    values: FloatArray  # (group, member, slot), over the error pattern
    variances: FloatArray
    radial_pairs: FloatArray  # (group, member, function × 2), as far as the band's extent


class Combination:
    """Turns the coefficients of the two steps into averages, errors and kernels.

    The radial ones have shape (multiplet, target).
    """

    def __init__(self, problem: Problem, bands: Sequence[Band], with_faint: bool = False) -> None:
        """`with_faint` puts the kernels' components in the faint functions before the others."""
        self._problem, self._faint = problem, FAINT_FUNCTIONS * with_faint
        self._stacks = [list(self._stack_groups(band)) for band in bands]

    def _stack_groups(self, band: Band) -> Iterator[_Stack]:
        problem, start = self._problem, 0
        faint = problem.faint_pairs if self._faint else None
        in_band = map(problem.groups.__getitem__, band.numbers)
        for members, alike in groupby(in_band, key=lambda group: len(group.multiplets)):
            groups = list(alike)
            values, sigmas = np.zeros((2, len(groups), members, band.size))
            for row, group in enumerate(groups):
                pattern = problem.errors.patterns[group]
                values[row][:, group.slots] = problem.splittings.value[group.data] / pattern
                sigmas[row][:, group.slots] = problem.splittings.sigma[group.data] / pattern
            multiplets = np.array([group.multiplets for group in groups])
            pairs = problem.radial_pairs[multiplets, :, : band.extent]
            if faint is not None:
                pairs = np.concatenate([faint[multiplets], pairs], axis=3)
            pairs = pairs.swapaxes(2, 3).reshape(len(groups), members, -1)
            yield _Stack(slice(start, start + len(groups)), multiplets, values, sigmas**2, pairs)
            start += len(groups)

    def estimates(
        self, targets: Targets, latitudinal: Latitudinal, radial: FloatArray
    ) -> Estimates:
        """Combine the coefficients of all the groups with the radial ones (eqs. 30 and 33)."""
        problem = self._problem
        omega, variance = np.zeros((2, len(targets)))
        functions = self._faint + len(problem.kernels.basis)
        both = np.zeros((len(targets), 2 * functions, problem.size))  # of F₁ and F₂ in turn
        for solved, stacks in zip(latitudinal.bands, self._stacks, strict=True):
            values = solved.by_target(targets)
            inner = values[:, 0].transpose(1, 2, 0)
            squares = np.square(values[:, 0]).transpose(1, 2, 0)
            outers = [radial[stack.multiplets] for stack in stacks]
            for stack, outer in zip(stacks, outers, strict=True):
                omega += np.einsum("gmt,gmt->t", outer, stack.values @ inner[stack.groups])
                spread = stack.variances @ squares[stack.groups]
                variance += np.einsum("gmt,gmt->t", np.square(outer), spread)
            profiles = values[:, -1]
            if solved.band.amplitudes is not None:
                profiles = profiles * solved.band.amplitudes
            _add_kernels(both, profiles, stacks, outers)
        kernels = np.multiply(both[:, 1::2].mT, -curvatures(problem.size)[:, None], order="C")
        kernels += both[:, ::2].mT
        if not problem.noise.independent:
            by_source = problem.noise.by_source(
                self.scaled_coefficients(targets, latitudinal, radial)
            )
            variance = np.einsum("dt,dt->t", by_source, by_source)
        return Estimates(omega, np.sqrt(variance), kernels)

    def scaled_coefficients(
        self, targets: Targets, latitudinal: Latitudinal, radial: FloatArray
    ) -> FloatArray:
        """Return each datum's coefficient times its σ, with shape (datum, target)."""
        problem = self._problem
        scaled = np.empty((len(problem.splittings), len(targets)))
        for _, group, values in each_group(problem, targets, latitudinal):
            sigma = problem.splittings.sigma[group.data] / problem.errors.patterns[group]
            in_radius = radial[group.multiplets, None]
            scaled[group.data] = sigma[..., None] * values[0, group.slots] * in_radius
        return scaled

    def covariances(
        self, targets: Targets, latitudinal: Latitudinal, radial: FloatArray, length: int
    ) -> FloatArray:
        """Return the covariance within each run of `length` targets, for independent errors."""
        total, by_target = np.zeros((len(targets) // length, length, length)), radial.T.copy()
        for solved, stacks in zip(latitudinal.bands, self._stacks, strict=True):
            by_slot = solved.by_target(targets)[:, 0]
            for stack in stacks:
                sigma = np.sqrt(stack.variances)
                for some in slices(len(targets), _IN_CACHE // sigma.size, length):
                    inner, outer = by_slot[some, stack.groups], by_target[some][:, stack.multiplets]
                    scaled = np.einsum("tgs,tgm->tgms", inner, outer, order="C")
                    scaled *= sigma
                    by_run = scaled.reshape(-1, length, sigma.size)
                    total[some.start // length : some.stop // length] += by_run @ by_run.mT
        return total


def each_group(
    problem: Problem, targets: Targets, latitudinal: Latitudinal
) -> Iterator[tuple[int, Group, FloatArray]]:
    """Yield each group's position, the group, and its values on (half, s, target)."""
    for solved in latitudinal.bands:
        for some, values in solved.by_group(targets):
            for number, own in zip(solved.band.numbers[some].tolist(), values, strict=True):
                yield number, problem.groups[number], own[:, : problem.groups[number].size]


def _add_kernels(
    both: FloatArray,
    profiles: FloatArray,
    stacks: Sequence[_Stack],
    outers: Sequence[FloatArray],
) -> None:
    """Add a band's share of eq. 33: sum over each group's multiplets, and then over the groups."""
    (count, groups, size), width = profiles.shape, stacks[0].radial_pairs.shape[2]
    step = max(1, _IN_CACHE // (max(groups, size) * width))
    buffer = np.empty((min(step, count), groups, width))
    for some in slices(count, step):
        summed = buffer[: some.stop - some.start]
        for stack, outer in zip(stacks, outers, strict=True):
            own = summed[:, stack.groups].swapaxes(0, 1)
            np.matmul(outer[..., some].mT, stack.radial_pairs, out=own)
        both[some, :width, :size] += summed.mT @ profiles[some]
