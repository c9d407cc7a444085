"""The first step: combine each degree's data into something localised in latitude."""

from typing import NamedTuple

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.kernels.angular import curvatures, overlaps, sandwich
from r1r1core.kernels.groups import Group, with_responses
from r1r1core.sola.problem import Problem
from r1r1core.sola.targets import Targets
from r1r1core.sola.weights import Weights
from r1r1core.splittings.data import Kind

SUMMARY_ENTRIES = 3
_NARROW = 32  # profiles, up to which a wider product is quicker than forming the targets first


class Latitudinal(NamedTuple):
    """One degree's solution. The last axis of each array runs through its groups in turn."""

    summary: FloatArray  # for the radial step: each group's variance, ζ and mismatch
    coefficients: FloatArray  # for the reduction: see `coefficient_count`


def coefficient_count(kind: Kind, group: Group) -> int:
    """Return the length of a group's part of `Latitudinal.coefficients`.

    First come its coefficients by slot, each times the error pattern so that none overflows.
    The components of 𝓖₁ in the profiles h_s follow, unless they are mere multiples of those.
    """
    return group.size if kind is Kind.ORTHOGONAL else 2 * group.size


def localise_degree(
    problem: Problem, weights: Weights, degree: int, targets: Targets
) -> Latitudinal:
    """Minimise ‖𝓖₁ − T‖² + β²‖𝓖₂ − T₂‖² + μ cᵀEc with ∫𝓖₁ du = 1, for each target and group."""
    kind, groups = problem.splittings.kind, problem.groups_of_degree[degree]
    m_squared = np.arange(1.0, degree + 1) ** 2
    # The paper's μ₀ / ΣE, for the splittings that would give a₁ the pattern's unit error.
    mu = problem.settings.mu0 / (m_squared.sum() * (1 / m_squared).sum())
    beta = weights.beta(degree, targets)
    summaries, parts = [], []
    for group, response in with_responses(kind, groups):
        whitened = response / problem.errors.patterns[group][:, None]
        correlation = problem.noise.within.get(group)
        if correlation is not None:
            whitened = correlation.inverse @ whitened
        white = _solve(whitened, degree, beta, mu, targets)
        kernel = white @ whitened
        measured_zeta, mismatch = _compare(kernel, degree, targets)
        variance = np.einsum("ij,ij->i", white, white)
        summaries += [variance, weights.zeta(degree, targets, measured_zeta), mismatch]

        coefficients = white if correlation is None else white @ correlation.inverse
        if len(group.slots) < group.size:
            coefficients, present = np.zeros_like(kernel), coefficients
            coefficients[:, group.slots] = present
        parts += [coefficients] if kind is Kind.ORTHOGONAL else [coefficients, kernel]
    return Latitudinal(np.column_stack(summaries), np.hstack(parts) if parts[1:] else parts[0])


def _solve(
    response: FloatArray, degree: int, beta: FloatArray, mu: float, targets: Targets
) -> FloatArray:
    """Return the coefficients of data with unit, independent errors: shape (target, datum)."""
    count, size = response.shape
    diagonal, off = overlaps(size)
    bend = curvatures(size) / (degree * (degree + 1))  # 𝓖₂ = −bend × 𝓖₁, profile by profile
    band = min(size, targets.bandwidth)
    integral = response[:, 0]

    def solve_with(weight: float, terms: FloatArray) -> FloatArray:
        metric = diagonal * (1 + (weight * bend) ** 2), off * (1 + weight**2 * bend[:-1] * bend[1:])
        matrix = sandwich(response, *metric)
        matrix.flat[:: count + 1] += mu
        # The paper's second target is −T / (Δθ L)².
        emphasis = weight**2 * bend[:band] / (degree * (degree + 1))

        def constrained(sides: FloatArray) -> tuple[FloatArray, FloatArray]:
            solved = np.linalg.solve(matrix, np.column_stack([integral, sides]))
            unit = solved[:, 0] / (integral @ solved[:, 0])
            return unit, solved[:, 1:].T - np.outer(integral @ solved[:, 1:], unit)

        if band <= _NARROW:
            unit, free = constrained(response[:, :band])
            by_term = np.empty((2 * band + 1, count))
            by_term[0], by_term[1::2], by_term[2::2] = unit, free, emphasis[:, None] * free
            return terms @ by_term
        wanted = terms[:, 1::2] + emphasis * terms[:, 2::2]
        if len(wanted) > band:  # then it pays to solve for the profiles instead
            unit, free = constrained(response[:, :band])
            return wanted @ free + unit
        return np.add(*constrained(response[:, :band] @ wanted.T))

    terms = targets.aim_terms[:, : 2 * band + 1]
    if (beta == beta[0]).all():
        return solve_with(beta[0], terms)
    coefficients = np.empty((len(targets), count))
    for weight in np.unique(beta):
        coefficients[beta == weight] = solve_with(weight, terms[beta == weight])
    return coefficients


def _compare(kernel: FloatArray, degree: int, targets: Targets) -> tuple[FloatArray, FloatArray]:
    """Return ⟨𝓖₂, 𝓖₁⟩ / ⟨𝓖₁, 𝓖₁⟩ and ‖𝓖₁ − T‖² / ‖T‖²."""
    size = kernel.shape[1]
    diagonal, off = overlaps(size)
    bend = curvatures(size) / (degree * (degree + 1))
    # Along the flattened rows, where numpy is quick. Products across two rows get no weight.
    flat, products = kernel.ravel(), np.empty(kernel.size)
    sums = np.square(flat, out=products).reshape(-1, size) @ np.column_stack(
        [diagonal, diagonal * bend]
    )
    np.multiply(flat[:-1], flat[1:], out=products[:-1])
    weights = np.zeros((size, 2))
    weights[:-1, 0], weights[:-1, 1] = 2 * off, off * (bend[:-1] + bend[1:])
    norm, bent = (sums + products.reshape(-1, size) @ weights).T
    band = min(size, targets.bandwidth)
    overlap = np.einsum("ij,ij->i", kernel[:, :band], targets.aim[:, :band])
    return -bent / norm, 1 + (norm - 2 * overlap) / targets.aim_norm
