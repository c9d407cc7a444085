"""The linear algebra of the latitudinal step.

Each solver minimises ‖𝓖₁ − T‖² + β²‖𝓖₂ − T₂‖² + μ cᵀEc (eq. 19) with ∫𝓖₁ du = 1 (eq. 20).
Profile by profile 𝓖₂ = −bend × 𝓖₁, and the second target of eq. 23 is T₂ = −T / (Δθ L)².
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from r1r1core.arrays import FloatArray, IntArray
from r1r1core.kernels.angular import curvatures, overlaps, response, sandwich
from r1r1core.kernels.groups import with_responses
from r1r1core.methods.two_step.weights import Weights
from r1r1core.sola.problem import Problem
from r1r1core.sola.targets import Targets
from r1r1core.splittings.data import Kind

NARROW = 32  # profiles, up to which a wider product is quicker than forming the targets first


class Combined(NamedTuple):
    """Some groups' data, combined for some targets."""

    coefficients: FloatArray  # (group, target, slot), each times the error pattern
    variance: FloatArray  # (group, target), for errors that equal the pattern
    profiles: FloatArray  # (group, target, s): the components of 𝓖₁ (eq. 21)


def error_weight(mu0: float, degrees: IntArray) -> FloatArray:
    """Return μ = μ₀ / ΣE (eq. 16), for the splittings that would give a₁ an error of 1."""
    m_squared = np.arange(1.0, degrees.max() + 1) ** 2
    return mu0 / (np.cumsum(m_squared) * np.cumsum(1 / m_squared))[degrees - 1]


@dataclass(frozen=True, eq=False)
class NarrowGroups:
    """Groups with few profiles, padded with zeros to one size. The first axis is the group."""

    numbers: IntArray  # their positions among the problem's groups
    degrees: IntArray
    mu: FloatArray
    beta: FloatArray  # the degree's factor of β
    responses: FloatArray  # (group, slot, s) over the error pattern, or (group, 1, s) if diagonal
    roots: FloatArray | None  # (group, slot, slot): of the correlations between the slots
    usual: FloatArray | None = None  # `_by_profile` for targets whose factor of β is 1

    @classmethod
    def of(cls, problem: Problem, numbers: IntArray, weights: Weights) -> "NarrowGroups":
        kind, groups = problem.splittings.kind, [problem.groups[number] for number in numbers]
        size, within = max(group.size for group in groups), problem.noise.within
        responses, roots = np.zeros((len(groups), size, size)), None
        if any(group in within for group in groups):
            roots = np.tile(np.eye(size), (len(groups), 1, 1))
        for at, (group, own) in enumerate(with_responses(kind, groups)):
            responses[at, group.slots, : group.size] = own / problem.errors.patterns[group][:, None]
            if roots is not None and group in within:
                roots[at][np.ix_(group.slots, group.slots)] = within[group].root
        if kind is Kind.ORTHOGONAL:
            responses = responses.diagonal(axis1=1, axis2=2)[:, None].copy()
        degrees = np.array([group.degree for group in groups])
        mu, beta = error_weight(problem.settings.mu0, degrees), weights.beta_of_degrees(degrees)
        stack = cls(numbers, degrees, mu, beta, responses, roots)
        return replace(stack, usual=stack._by_profile(1.0))

    @property
    def size(self) -> int:
        return self.responses.shape[2]

    def __getitem__(self, some: slice) -> "NarrowGroups":
        arrays = self.numbers, self.degrees, self.mu, self.beta, self.responses
        roots, usual = (None if one is None else one[some] for one in (self.roots, self.usual))
        numbers, degrees, mu, beta, responses = (array[some] for array in arrays)
        return NarrowGroups(numbers, degrees, mu, beta, responses, roots, usual)  # type: ignore[arg-type]

    def solve(self, targets: Targets, factors: FloatArray) -> Combined:
        """Combine the data. `factors` holds each target's factor of β."""
        band = min(self.size, targets.bandwidth)
        terms = targets.aim_terms[:, : 2 * band + 1]
        if (factors == factors[0]).all():
            coefficients = terms @ self._by_term(factors[0], band)
        else:
            coefficients = np.empty((len(self.numbers), len(targets), self.size))
            for factor in np.unique(factors):
                here = factors == factor
                coefficients[:, here] = terms[here] @ self._by_term(factor, band)
        white = coefficients if self.roots is None else coefficients @ self.roots
        diagonal = self.responses.shape[1] == 1
        profiles = coefficients * self.responses if diagonal else coefficients @ self.responses
        return Combined(coefficients, np.einsum("gts,gts->gt", white, white), profiles)

    def _by_term(self, factor: float, band: int) -> FloatArray:
        """Return the coefficients that each of `Targets.aim_terms` calls for."""
        solved = self.usual if factor == 1 and self.usual is not None else self._by_profile(factor)
        big_l_squared = self.degrees * (self.degrees + 1.0)
        emphasis = np.outer((factor * self.beta / big_l_squared) ** 2, curvatures(band))
        by_term = np.empty((len(solved), 2 * band + 1, self.size))
        by_term[:, 0], by_term[:, 1::2] = solved[:, 0], solved[:, 1 : band + 1]
        np.multiply(emphasis[..., None], solved[:, 1 : band + 1], out=by_term[:, 2::2])
        return by_term

    def _by_profile(self, factor: float) -> FloatArray:
        """Return the coefficients for no target, then what a target's overlap with h_s adds."""
        identity, (diagonal, off) = np.eye(self.size), overlaps(self.size)
        white = self.responses * identity if self.responses.shape[1] == 1 else self.responses
        if self.roots is not None:
            white = np.linalg.solve(self.roots, white)
        weight = factor * self.beta / (self.degrees * (self.degrees + 1.0))
        bend = np.outer(weight, curvatures(self.size))
        overlap = np.diag(diagonal) + np.diag(off, 1) + np.diag(off, -1)
        metric = overlap * (1 + bend[:, :, None] * bend[:, None])
        solved = np.linalg.solve(
            white @ metric @ white.mT + self.mu[:, None, None] * identity, white
        )
        integrals = white[..., :1].mT @ solved
        unit = solved[..., :1] / integrals[..., :1]
        solution = np.concatenate([unit, solved - unit * integrals], axis=2)
        if self.roots is not None:
            solution = np.linalg.solve(self.roots.mT, solution)
        return np.ascontiguousarray(solution.mT)


@dataclass(frozen=True, eq=False)
class WideGroup:
    """One group with many profiles. Its matrices are large, and are formed anew for each call."""

    numbers: IntArray  # one entry, as has `degrees`
    degrees: IntArray
    kind: Kind
    size: int
    slots: IntArray
    mu: float
    beta: float
    pattern: FloatArray
    whitener: FloatArray | None

    @classmethod
    def of(cls, problem: Problem, number: int, weights: Weights) -> "WideGroup":
        group = problem.groups[number]
        degrees, correlation = np.array([group.degree]), problem.noise.within.get(group)
        return cls(
            *(np.array([number]), degrees, problem.splittings.kind, group.size, group.slots),
            mu=error_weight(problem.settings.mu0, degrees)[0],
            beta=weights.beta_of_degrees(degrees)[0],
            pattern=problem.errors.patterns[group],
            whitener=None if correlation is None else correlation.inverse,
        )

    def solve(self, targets: Targets, factors: FloatArray) -> Combined:
        """Combine the data. `factors` holds each target's factor of β."""
        whitened = response(self.kind, int(self.degrees[0]), self.size)[self.slots]
        whitened /= self.pattern[:, None]
        if self.whitener is not None:
            whitened = self.whitener @ whitened
        terms = targets.aim_terms[:, : 2 * min(self.size, targets.bandwidth) + 1]
        if (factors == factors[0]).all():
            white = self._solve_with(whitened, factors[0] * self.beta, terms)
        else:
            white = np.empty((len(targets), len(whitened)))
            for factor in np.unique(factors):
                here = factors == factor
                white[here] = self._solve_with(whitened, factor * self.beta, terms[here])
        coefficients = white if self.whitener is None else white @ self.whitener
        if len(self.slots) < self.size:
            coefficients, present = np.zeros((len(targets), self.size)), coefficients
            coefficients[:, self.slots] = present
        variance = np.einsum("ij,ij->i", white, white)
        return Combined(coefficients[None], variance[None], (white @ whitened)[None])

    def _solve_with(self, whitened: FloatArray, beta: float, terms: FloatArray) -> FloatArray:
        """Return the coefficients of data with unit, independent errors: (target, datum)."""
        big_l_squared, band = self.degrees[0] * (self.degrees[0] + 1.0), terms.shape[1] // 2
        (diagonal, off), bend = overlaps(self.size), beta * curvatures(self.size) / big_l_squared
        matrix = sandwich(whitened, diagonal * (1 + bend**2), off * (1 + bend[:-1] * bend[1:]))
        matrix.flat[:: len(matrix) + 1] += self.mu
        integral = whitened[:, 0]

        def constrained(sides: FloatArray) -> tuple[FloatArray, FloatArray]:
            solved = np.linalg.solve(matrix, np.column_stack([integral, sides]))
            unit = solved[:, 0] / (integral @ solved[:, 0])
            return unit, solved[:, 1:].T - np.outer(integral @ solved[:, 1:], unit)

        wanted = terms[:, 1::2] + beta * bend[:band] / big_l_squared * terms[:, 2::2]
        if len(wanted) > band:  # then it pays to solve for the profiles instead
            unit, free = constrained(whitened[:, :band])
            return wanted @ free + unit
        return np.add(*constrained(whitened[:, :band] @ wanted.T))
