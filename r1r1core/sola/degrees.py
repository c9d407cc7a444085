"""What a method may do for each degree, before it turns to the radii."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from r1r1core.arrays import FloatArray, IntArray
from r1r1core.progress import Progress
from r1r1core.sola.targets import Targets

SUMMARY_ENTRIES = 3


class Latitudinal(NamedTuple):
    """The solution of some groups. The arrays have shape (group, target, entry)."""

    groups: IntArray  # their positions among the problem's
    summary: FloatArray  # for the radial step: the variance, ζ and ‖𝓖₁ − T‖² / ‖T‖²
    coefficients: FloatArray  # by slot, each times the error pattern so that none overflows
    profiles: FloatArray | None  # 𝓖₁ in the h_s, unless that is a multiple of each coefficient

    def at(self, targets: slice) -> "Latitudinal":
        """Return the solution for some of the targets."""
        profiles = None if self.profiles is None else self.profiles[:, targets]
        arrays = self.summary[:, targets], self.coefficients[:, targets], profiles
        return Latitudinal(self.groups, *arrays)


@dataclass(frozen=True, eq=False)
class Shapes:
    """How a degree's solution lies in one row for each target, as the cubes hold it."""

    sizes: dict[int, dict[int, int]]  # degree → position of a group → its number of profiles
    with_profiles: bool

    def widths(self, degree: int) -> tuple[int, int]:
        """Return the length of a row of the summary, and of the coefficients."""
        sizes = self.sizes.get(degree, {}).values()
        return SUMMARY_ENTRIES * len(sizes), (1 + self.with_profiles) * sum(sizes)

    def flatten(self, degree: int, parts: Sequence[Latitudinal]) -> tuple[FloatArray, FloatArray]:
        """Return the summary and the coefficients of a degree's groups, (target, entry)."""
        columns = [
            array[0, :, :size]
            for part, size in zip(parts, self.sizes[degree].values(), strict=True)
            for array in (part.coefficients, part.profiles)
            if array is not None
        ]
        summary = np.hstack([part.summary[0] for part in parts])
        return summary, np.hstack(columns) if columns[1:] else columns[0]

    def unflatten(self, degree: int, rows: FloatArray) -> list[Latitudinal]:
        """Return a degree's groups from their rows of coefficients, with empty summaries."""
        parts, start = [], 0
        for number, size in self.sizes[degree].items():
            coefficients, profiles = rows[None, :, start : (start := start + size)], None
            if self.with_profiles:
                profiles = rows[None, :, start : (start := start + size)]
            parts.append(Latitudinal(np.array([number]), rows[None, :, :0], coefficients, profiles))
        return parts


class DegreeStep:
    """The step of a method that has none: there are no degrees to solve."""

    shapes = Shapes({}, False)
    held_width = 0  # numbers that `begin` holds for each target

    def begin(self, targets: Targets, progress: Progress) -> Callable[[slice], list[Latitudinal]]:
        """Do the costly part for many targets, and return what gives the solution for a few."""
        return lambda some: []

    def solve_degree(self, degree: int, targets: Targets) -> tuple[FloatArray, FloatArray]:
        """Return one degree's summary and coefficients, each with shape (target, entry)."""
        raise KeyError(degree)


def joined_summary(parts: Sequence[Latitudinal], targets: int) -> FloatArray:
    """Return the summaries of all the groups in their order, with shape (target, group, entry)."""
    summary = np.empty((sum(len(part.groups) for part in parts), targets, SUMMARY_ENTRIES))
    for part in parts:
        summary[part.groups] = part.summary
    return summary.swapaxes(0, 1)
