"""The last step of the two-step methods: combine both sets of coefficients with the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from r1r1core.arrays import FloatArray, IntArray, slices
from r1r1core.kernels.angular import coefficient_amplitudes, curvatures
from r1r1core.kernels.radial import FAINT_FUNCTIONS
from r1r1core.sola.degrees import Latitudinal
from r1r1core.sola.problem import Problem
from r1r1core.sola.steps import Estimates
from r1r1core.splittings.data import Kind

_IN_CACHE = 250_000  # numbers
_AT_ONCE = 20_000_000


@dataclass(frozen=True, eq=False)
class _Stack:
    """Groups with equally many multiplets and functions, which one batched product serves."""

    groups: slice
    multiplets: IntArray  # (group, member)
    values: FloatArray  # (group, member, slot), over the error pattern
    variances: FloatArray
    radial_pairs: FloatArray  # (group, member, function × 2), as far as their extent


class Combination:
    """Turns the coefficients of the two steps into averages, errors and kernels."""

    def __init__(self, problem: Problem, with_faint: bool = False) -> None:
        """`with_faint` puts the kernels' components in the faint functions before the others."""
        self._problem, self._pairs, self._extents = problem, problem.radial_pairs, problem.extents
        if with_faint:
            self._pairs = np.concatenate([problem.faint_pairs, self._pairs], axis=2)
            self._extents = self._extents + FAINT_FUNCTIONS
        self._shapes = {
            group: (int(extent), len(group.multiplets))
            for group, extent in zip(problem.groups, self._extents, strict=True)
        }
        self._groups = sorted(problem.groups, key=self._shapes.__getitem__, reverse=True)
        rows = {group: row for row, group in enumerate(self._groups)}
        self._rows = np.array([rows[group] for group in problem.groups])
        self._stacks = list(self._stack_groups())
        self._amplitudes = None
        if problem.splittings.kind is Kind.ORTHOGONAL:
            self._amplitudes = np.zeros((len(self._groups), 1, problem.size))
            for row, group in zip(self._amplitudes, self._groups, strict=True):
                amplitudes = coefficient_amplitudes(group.degree, group.size)[group.slots]
                row[0, group.slots] = amplitudes / problem.errors.patterns[group]

    def _stack_groups(self) -> Iterator[_Stack]:
        problem, start = self._problem, 0
        for (extent, members), alike in groupby(self._groups, key=self._shapes.__getitem__):
            groups = list(alike)
            shape = (len(groups), members, max(group.size for group in groups))
            values, sigmas = np.zeros((2, *shape))
            for row, group in enumerate(groups):
                pattern = problem.errors.patterns[group]
                values[row][:, group.slots] = problem.splittings.value[group.data] / pattern
                sigmas[row][:, group.slots] = problem.splittings.sigma[group.data] / pattern
            multiplets = np.array([group.multiplets for group in groups])
            pairs = (
                self._pairs[multiplets, :, :extent].swapaxes(2, 3).reshape(len(groups), members, -1)
            )
            yield _Stack(slice(start, start + len(groups)), multiplets, values, sigmas**2, pairs)
            start += len(groups)

    def estimates(self, latitudinal: Sequence[Latitudinal], radial: FloatArray) -> Estimates:
        """Combine the coefficients of all the groups with the radial ones (eqs. 30 and 33)."""
        problem = self._problem
        largest = max(len(self._groups) * problem.size, len(problem.splittings) // 4)
        runs = list(slices(len(radial), _AT_ONCE // largest))
        if len(runs) == 1:
            return self._estimate(latitudinal, radial)
        parts = [self._estimate([one.at(run) for one in latitudinal], radial[run]) for run in runs]
        return Estimates.joined(parts)

    def scaled_coefficients(
        self, latitudinal: Sequence[Latitudinal], radial: FloatArray
    ) -> FloatArray:
        """Return each datum's coefficient times its σ, with shape (datum, target)."""
        problem, by_multiplet = self._problem, np.ascontiguousarray(radial.T)
        scaled = np.empty((len(problem.splittings), len(radial)))
        for part in latitudinal:
            for number, coefficients in zip(part.groups, part.coefficients, strict=True):
                group = problem.groups[number]
                sigma = problem.splittings.sigma[group.data] / problem.errors.patterns[group]
                in_latitude, in_radius = coefficients.T[group.slots], by_multiplet[group.multiplets]
                scaled[group.data] = sigma[..., None] * in_latitude * in_radius[:, None]
        return scaled

    def covariances(
        self, latitudinal: Sequence[Latitudinal], radial: FloatArray, length: int
    ) -> FloatArray:
        """Return the covariance within each run of `length` targets, for independent errors."""
        by_slot = self._padded(latitudinal, "coefficients")
        total = np.zeros((len(radial) // length, length, length))
        for stack in self._stacks:
            sigma = np.sqrt(stack.variances)
            for some in slices(len(radial), _IN_CACHE // sigma.size, length):
                inner = by_slot[stack.groups, some, : sigma.shape[2]].swapaxes(0, 1)
                outer = radial[some][:, stack.multiplets]
                scaled = np.einsum("tgs,tgm->tgms", inner, outer, order="C")
                scaled *= sigma
                by_run = scaled.reshape(-1, length, sigma.size)
                total[some.start // length : some.stop // length] += by_run @ by_run.mT
        return total

    def _padded(self, latitudinal: Sequence[Latitudinal], name: str) -> FloatArray:
        """Return one array of all the groups' solutions, in the order of the stacks."""
        targets = latitudinal[0].coefficients.shape[1]
        padded = np.empty((len(self._groups), targets, self._problem.size))
        for part in latitudinal:
            rows, array = self._rows[part.groups], getattr(part, name)
            padded[rows, :, : array.shape[2]] = array
            if array.shape[2] < padded.shape[2]:
                padded[rows, :, array.shape[2] :] = 0
        return padded

    def _estimate(self, latitudinal: Sequence[Latitudinal], radial: FloatArray) -> Estimates:
        by_slot = self._padded(latitudinal, "coefficients")
        by_multiplet = np.ascontiguousarray(radial.T)
        in_radius = [by_multiplet[stack.multiplets] for stack in self._stacks]
        omega, variance = np.zeros((2, len(radial)))
        for stack, outer in zip(self._stacks, in_radius, strict=True):
            inner = by_slot[stack.groups, :, : stack.values.shape[2]].swapaxes(1, 2)
            omega += np.einsum("gmt,gmt->t", outer, stack.values @ inner)
            variance += np.einsum("gmt,gmt->t", outer**2, stack.variances @ inner**2)
        noise = self._problem.noise
        if not noise.independent:
            by_source = noise.by_source(self.scaled_coefficients(latitudinal, radial))
            variance = np.einsum("dt,dt->t", by_source, by_source)
        if self._amplitudes is None:
            profiles = self._padded(latitudinal, "profiles")
        else:
            profiles = np.multiply(by_slot, self._amplitudes, out=by_slot)
        return Estimates(omega, np.sqrt(variance), self._kernels(profiles, in_radius))

    def _kernels(self, profiles: FloatArray, in_radius: Sequence[FloatArray]) -> FloatArray:
        """Form eq. 33: sum over each group's multiplets first, and then over the groups."""
        _, targets, size = profiles.shape
        both = np.zeros((targets, size, 2 * self._pairs.shape[2]))
        stacks = zip(self._stacks, in_radius, strict=True)
        # Band by band, so that many targets' sums over the multiplets fit in the cache.
        for width, alike in groupby(stacks, key=lambda pair: pair[0].radial_pairs.shape[2]):
            band = list(alike)
            first, last = band[0][0].groups.start, band[-1][0].groups.stop
            step = max(1, _IN_CACHE // (max(last - first, size) * width))
            buffer = np.empty((last - first, min(step, targets), width))
            for some in slices(targets, step):
                summed = buffer[:, : some.stop - some.start]
                for stack, outer in band:
                    own = summed[stack.groups.start - first : stack.groups.stop - first]
                    np.matmul(outer[..., some].swapaxes(1, 2), stack.radial_pairs, out=own)
                factors = profiles[first:last, some].transpose(1, 2, 0), summed.swapaxes(0, 1)
                both[some, :, :width] += np.matmul(*factors)
        kernels = both[..., 1::2] * -curvatures(size)[:, None]
        kernels += both[..., ::2]
        return kernels
