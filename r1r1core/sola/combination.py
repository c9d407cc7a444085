"""The last step of the two-step methods: combine both sets of coefficients with the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from r1r1core.arrays import FloatArray, IntArray, slices
from r1r1core.kernels.angular import coefficient_amplitudes, curvatures
from r1r1core.kernels.groups import Group
from r1r1core.sola.estimates import Estimates
from r1r1core.sola.latitudinal import coefficient_count
from r1r1core.sola.problem import Problem
from r1r1core.splittings.data import Kind

_IN_CACHE = 500_000  # numbers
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

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shapes = {
            group: (int(extent), len(group.multiplets))
            for group, extent in zip(problem.groups, problem.extents, strict=True)
        }
        self._groups = sorted(problem.groups, key=self._shapes.__getitem__, reverse=True)
        self._places: dict[Group, tuple[int, int]] = {}  # its degree's number, and its offset
        for number, groups in enumerate(problem.groups_of_degree.values()):
            offset = 0
            for group in groups:
                self._places[group] = (number, offset)
                offset += coefficient_count(problem.splittings.kind, group)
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
                problem.radial_pairs[multiplets, :, :extent]
                .swapaxes(2, 3)
                .reshape(len(groups), members, -1)
            )
            yield _Stack(slice(start, start + len(groups)), multiplets, values, sigmas**2, pairs)
            start += len(groups)

    def estimates(self, latitudinal: Sequence[FloatArray], radial: FloatArray) -> Estimates:
        """Combine every degree's `Latitudinal.coefficients` with the radial ones."""
        problem = self._problem
        largest = max(len(self._groups) * problem.size, len(problem.splittings) // 4)
        step = max(1, _AT_ONCE // largest)
        parts = [
            self._estimate([part[at : at + step] for part in latitudinal], radial[at : at + step])
            for at in range(0, len(radial), step)
        ]
        return Estimates.joined(parts)

    def scaled_coefficients(
        self, latitudinal: Sequence[FloatArray], radial: FloatArray
    ) -> FloatArray:
        """Return each datum's coefficient times its σ, with shape (datum, target)."""
        problem = self._problem
        scaled = np.empty((len(problem.splittings), len(radial)))
        for group in self._groups:
            sigma = problem.splittings.sigma[group.data] / problem.errors.patterns[group]
            in_latitude = self.part_of(group, latitudinal)[:, group.slots].T
            scaled[group.data] = sigma[..., None] * in_latitude * radial.T[group.multiplets, None]
        return scaled

    def part_of(self, group: Group, latitudinal: Sequence[FloatArray], half: int = 0) -> FloatArray:
        """Return a group's scaled coefficients by slot, or with `half=1` the components of 𝓖₁."""
        number, offset = self._places[group]
        return latitudinal[number][:, offset + half * group.size : offset + (half + 1) * group.size]

    def _padded(self, latitudinal: Sequence[FloatArray], half: int) -> FloatArray:
        padded = np.zeros((len(self._groups), len(latitudinal[0]), self._problem.size))
        for row, group in zip(padded, self._groups, strict=True):
            row[:, : group.size] = self.part_of(group, latitudinal, half)
        return padded

    def _estimate(self, latitudinal: Sequence[FloatArray], radial: FloatArray) -> Estimates:
        by_slot, by_multiplet = self._padded(latitudinal, 0), np.ascontiguousarray(radial.T)
        in_radius = [by_multiplet[stack.multiplets] for stack in self._stacks]
        omega, variance = np.zeros((2, len(radial)))
        for stack, outer in zip(self._stacks, in_radius, strict=True):
            inner = by_slot[stack.groups, :, : stack.values.shape[2]].swapaxes(1, 2)
            omega += np.einsum("gmt,gmt->t", outer, stack.values @ inner)
            variance += np.einsum("gmt,gmt->t", outer**2, stack.variances @ inner**2)
        noise = self._problem.noise
        if not noise.independent:
            exposure = noise.exposure(self.scaled_coefficients(latitudinal, radial))
            variance = np.einsum("dt,dt->t", exposure, exposure)
        if self._amplitudes is None:
            profiles = self._padded(latitudinal, 1)
        else:
            profiles = np.multiply(by_slot, self._amplitudes, out=by_slot)
        return Estimates(omega, np.sqrt(variance), self._kernels(profiles, in_radius))

    def _kernels(self, profiles: FloatArray, in_radius: Sequence[FloatArray]) -> FloatArray:
        """Sum over each group's multiplets first, and then over the groups."""
        groups, targets, size = profiles.shape
        functions, tiers = len(self._problem.kernels.basis), self._problem.tiers
        step = max(1, _IN_CACHE // (2 * max(int(self._problem.extents.sum()), size * functions)))
        kernels = np.empty((targets, size, functions))
        buffer = np.empty((groups, min(step, targets), 2 * functions))
        for some in slices(targets, step):
            summed = buffer[:, : some.stop - some.start]
            for stack, outer in zip(self._stacks, in_radius, strict=True):
                own = summed[stack.groups, :, : stack.radial_pairs.shape[2]]
                np.matmul(outer[..., some].swapaxes(1, 2), stack.radial_pairs, out=own)
            both = np.zeros((summed.shape[1], size, 2 * functions))
            for count, run in tiers:
                own_profiles, pairs = profiles[:count, some], slice(2 * run.start, 2 * run.stop)
                factors = own_profiles.transpose(1, 2, 0), summed[:count, :, pairs].swapaxes(0, 1)
                np.matmul(*factors, out=both[..., pairs])
            np.multiply(both[..., 1::2], -curvatures(size)[:, None], out=kernels[some])
            kernels[some] += both[..., ::2]
        return kernels
