"""Groups whose latitudinal solutions are multiplied out together, and the ways to do that."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from r1r1core.arrays import FloatArray, IntArray, slices
from r1r1core.kernels.angular import coefficient_amplitudes, curvatures
from r1r1core.methods.two_step.group_solvers import NARROW, width_of
from r1r1core.methods.two_step.weights import Weights
from r1r1core.sola.degrees import Factors
from r1r1core.sola.problem import Problem
from r1r1core.sola.targets import Targets
from r1r1core.splittings.data import Kind

_MOST_NARROW, _MOST_WIDE = 64, 27  # groups in a band
_IN_CACHE = 24_000  # numbers


@dataclass(frozen=True, eq=False)
class Band:
    """Groups that need equally many radial functions, sorted by their number of multiplets."""

    numbers: IntArray  # their positions among the problem's
    degrees: IntArray
    sizes: IntArray
    starts: IntArray  # their first columns in their degrees' factors
    extent: int
    emphasis: FloatArray  # (β / L²)², without the target's factor of β
    amplitudes: FloatArray | None  # (group, s): 𝓖₁ over the coefficients, if that is all it takes

    @property
    def size(self) -> int:
        return int(self.sizes.max())


def bands_of(problem: Problem, weights: Weights) -> list[Band]:
    groups, kind, spectral = problem.groups, problem.splittings.kind, weights.beta_follows_targets
    degrees, sizes, members = np.array([(g.degree, g.size, len(g.multiplets)) for g in groups]).T
    widths = np.array([width_of(size, kind, spectral) for size in sizes.tolist()])
    starts = np.cumsum(widths) - widths
    starts -= starts[np.searchsorted(degrees, degrees)]
    emphasis = (weights.beta_of_degrees(degrees) / (degrees * (degrees + 1.0))) ** 2
    keys = list(zip(problem.extents.tolist(), (sizes > NARROW).tolist(), strict=True))
    bands = []
    for (extent, wide), run in groupby(
        sorted(range(len(groups)), key=keys.__getitem__), keys.__getitem__
    ):
        alike = np.array(list(run))
        for some in slices(len(alike), _MOST_WIDE if wide else _MOST_NARROW):
            own = alike[some][np.argsort(members[alike[some]], kind="stable")]
            amplitudes = None
            if kind is Kind.ORTHOGONAL and not spectral:
                amplitudes = np.zeros((len(own), sizes[own].max()))
                for row, group in zip(amplitudes, map(groups.__getitem__, own), strict=True):
                    present = coefficient_amplitudes(group.degree, group.size)[group.slots]
                    row[group.slots] = present / problem.errors.patterns[group]
            columns = degrees[own], sizes[own], starts[own]
            bands.append(Band(own, *columns, extent, emphasis[own], amplitudes))
    return bands


class SolvedBand:
    """A band with its factors. Wide groups are read and multiplied out one at a time.

    Values have the axis `half`: the coefficients, and then 𝓖₁ unless the band has amplitudes.
    """

    def __init__(self, band: Band, factors: Factors, weights: Weights) -> None:
        self.band, self._factors, self._weights = band, factors, weights
        self._halves = 1 if band.amplitudes is not None else 2

    def held_for(self, targets: Targets) -> "SolvedBand":
        """Return the band for these targets only, with its values if they are worth holding."""
        return self if self.band.size <= NARROW else _Held(self, targets)

    def by_group(self, targets: Targets) -> Iterator[tuple[slice, FloatArray]]:
        """Yield a few of the groups, and their values on (group, half, s, target)."""
        spectral, band = self._weights.beta_follows_targets, self.band
        degree = 0
        factors: FloatArray = np.empty(0)
        for at in np.argsort(band.numbers).tolist():
            size, start = int(band.sizes[at]), int(band.starts[at])
            terms = size if spectral else 1 + min(size, targets.bandwidth)
            if degree != band.degrees[at] or len(factors) < terms:
                factors = self._factors(degree := int(band.degrees[at]), terms)
            own = factors[None, :terms, start : start + self._halves * size + spectral]
            values = self._multiply_out(own, band.emphasis[at : at + 1], targets)
            yield slice(at, at + 1), values.reshape(1, self._halves, size, -1)

    def by_target(self, targets: Targets) -> FloatArray:
        """Return all the values, on (target, half, group, s)."""
        found = np.zeros((len(targets), self._halves, len(self.band.numbers), self.band.size))
        for some, values in self.by_group(targets):
            found[:, :, some, : values.shape[2]] = values.transpose(3, 1, 0, 2)
        return found

    def _multiply_out(
        self, factors: FloatArray, emphasis: FloatArray, targets: Targets
    ) -> FloatArray:
        """Return (group, column, target), from factors on (group, term, column)."""
        spectral = self._weights.beta_follows_targets
        size = factors.shape[2] // self._halves
        band = min(size, targets.bandwidth)
        strength = self._weights.beta_of(targets)[:, None] ** 2
        bend = strength * curvatures(band) / targets.delta_u[:, None] ** 2
        wanted = targets.aim[:, :band] * (1 + emphasis[:, None, None] * bend)
        if not spectral:
            ones = np.ones((len(factors), len(targets), 1))
            return (np.concatenate([ones, wanted], axis=2) @ factors[:, : band + 1]).mT
        profiles = factors[..., size:-1]
        gain, integrals = 1 / (1 + strength * factors[:, None, :, -1]), profiles[..., :1]
        free, unit = wanted @ profiles[..., :band].mT * gain, gain * integrals.mT
        free += (1 - free @ integrals) / (unit @ integrals) * unit
        return (free @ factors[..., :-1]).mT

    def _stacked(self, terms: int, spare: int) -> FloatArray:
        """Return all the factors on (group, term, column), padded to the band's size."""
        band, size = self.band, self.band.size
        stacked = np.zeros((len(band.numbers), terms, self._halves * size + spare))
        places = zip(band.degrees.tolist(), band.starts.tolist(), band.sizes.tolist(), strict=True)
        for padded, (degree, start, own) in zip(stacked, places, strict=True):
            rows = terms - size + own
            factors = self._factors(degree, rows)[:rows, start:]
            for half in range(self._halves):
                padded[:rows, half * size :][:, :own] = factors[:, half * own :][:, :own]
            if spare:
                padded[:rows, -1] = factors[:, 2 * own]
        return stacked


class _Held(SolvedBand):
    def __init__(self, solved: SolvedBand, targets: Targets) -> None:
        self.band, self._values = solved.band, solved.by_target(targets)

    def by_group(self, targets: Targets) -> Iterator[tuple[slice, FloatArray]]:
        for at, size in enumerate(self.band.sizes.tolist()):
            yield slice(at, at + 1), self._values[:, :, at : at + 1, :size].transpose(2, 1, 3, 0)

    def by_target(self, targets: Targets) -> FloatArray:
        return self._values


class _NarrowSpectral(SolvedBand):
    def __init__(self, band: Band, factors: Factors, weights: Weights) -> None:
        super().__init__(band, factors, weights)
        self._stack = self._stacked(band.size, spare=1)

    def by_group(self, targets: Targets) -> Iterator[tuple[slice, FloatArray]]:
        for some in slices(len(self._stack), _IN_CACHE // (len(targets) * self.band.size)):
            values = self._multiply_out(self._stack[some], self.band.emphasis[some], targets)
            yield some, values.reshape(len(values), 2, self.band.size, -1)


class _Narrow(SolvedBand):
    """All its values are one matrix times `Targets.aim_terms`."""

    def __init__(self, band: Band, factors: Factors, weights: Weights) -> None:
        super().__init__(band, factors, weights)
        count, size = len(band.numbers), band.size
        stack = self._stacked(size + 1, spare=0).reshape(count, -1, self._halves, size)
        stack = stack.transpose(2, 0, 3, 1)
        emphasis = np.outer(band.emphasis, curvatures(size))[:, None]
        self._matrix = np.empty((self._halves, count, size, 2 * size + 1))
        self._matrix[..., 0], self._matrix[..., 1::2] = stack[..., 0], stack[..., 1:]
        self._matrix[..., 2::2] = emphasis * stack[..., 1:]

    def by_group(self, targets: Targets) -> Iterator[tuple[slice, FloatArray]]:
        terms, size = targets.aim_terms[:, : self._matrix.shape[3]], self.band.size
        for some in slices(len(self.band.numbers), _IN_CACHE // (len(targets) * size)):
            matrix = self._matrix[:, some].reshape(self._halves, -1, 2 * size + 1)
            values = matrix[..., : terms.shape[1]] @ terms.T
            yield some, values.reshape(self._halves, -1, size, len(terms)).swapaxes(0, 1)

    def by_target(self, targets: Targets) -> FloatArray:
        terms = targets.aim_terms[:, : self._matrix.shape[3]]
        matrix = self._matrix.reshape(-1, self._matrix.shape[3])[:, : terms.shape[1]]
        return (terms @ matrix.T).reshape(len(terms), *self._matrix.shape[:3])


def solved_band(band: Band, factors: Factors, weights: Weights) -> SolvedBand:
    """Return the band with the way of multiplying out that suits it."""
    narrow = _NarrowSpectral if weights.beta_follows_targets else _Narrow
    return (SolvedBand if band.size > NARROW else narrow)(band, factors, weights)
