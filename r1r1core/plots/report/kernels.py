"""Averaging kernels, made small enough to carry in a page. page/kernel.js rebuilds them.

A kernel is nearly a function of radius times a function of latitude, so a few such products
describe it. Their factors are stored as whole numbers, in orthonormal bases.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.plots.report.packing import pack
from r1r1core.sola.local import solve_targets
from r1r1core.sola.operator import Operator
from r1r1core.sola.targets import Targets

TOLERANCE = 0.002  # the distance from the true kernel, relative to its norm
_BASIS_STEP = 1e-5


def packed_kernels(operator: Operator, r: FloatArray, latitude: FloatArray) -> dict[str, Any]:
    """Return the kernels of a grid of targets, latitude by latitude within each radius."""
    problem, places = operator.problem, operator.places(r[:, None], latitude)

    def finish(
        targets: Targets, latitudinal: Sequence[FloatArray], radial: FloatArray
    ) -> tuple[np.ndarray, ...]:
        kernels = operator.steps.estimates(latitudinal, radial).kernels
        return (targets.delta_r, targets.delta_u, *few_products(in_legendre(kernels)))

    blocks = solve_targets(
        operator.steps,
        len(places[0]),
        lambda some: problem.targets_at(*(place[some] for place in places)),
        finish,
    )
    delta_r, delta_u, ranks, weights, angular, radial = map(
        np.concatenate, zip(*blocks, strict=True)
    )
    root_weights = np.sqrt(problem.kernels.weights)
    return {
        "mesh": pack(problem.kernels.r, 1e-9, lag=1),
        "basis": pack(problem.kernels.basis * root_weights, _BASIS_STEP, lag=1),
        "deltaR": pack(delta_r, 1e-6, lag=1),
        "deltaU": pack(np.minimum(delta_u, 100.0), 1e-4, lag=1),
        "ranks": pack(ranks),
        "logWeights": pack(np.log(weights), 1e-3),
        # Coefficient by coefficient, since each has a size of its own.
        "angular": pack(angular.T),
        "radial": pack(radial.T),
    }


def in_legendre(kernels: FloatArray) -> FloatArray:
    """Turn components in h_s, along the second axis, into those in normalised P_2s."""
    of_even = np.diff(kernels, axis=1, prepend=0, append=0) / 2
    return of_even * np.sqrt(2 / (4 * np.arange(of_even.shape[1]) + 1))[:, None]


def few_products(matrices: FloatArray) -> tuple[np.ndarray, ...]:
    """Approximate each matrix by Σ weight · outer(left, right), with whole-number vectors.

    Return each matrix's number of terms, and the weights, lefts and rights of all the terms.
    Dropped terms and rounding may each cause half of the squared `TOLERANCE`.
    """
    if matrices.shape[1] > matrices.shape[2]:
        ranks, weights, rights, lefts = few_products(matrices.mT)
        return ranks, weights, lefts, rights
    squares, vectors = np.linalg.eigh(matrices @ matrices.mT)
    allowed = TOLERANCE**2 / 2 * squares.sum(axis=1)
    kept = np.cumsum(squares, axis=1) > allowed[:, None]
    ranks = kept.sum(axis=1)
    # Rounding adds a twelfth of the squared step for each number.
    steps = np.repeat(np.sqrt(12 * allowed / (ranks * sum(matrices.shape[1:]))), ranks)
    singular = np.sqrt(squares[kept])
    lefts = vectors.mT[kept] * (singular / steps)[:, None]
    rights = (vectors.mT @ matrices)[kept] / steps[:, None]
    return ranks, steps**2 / singular, np.rint(lefts), np.rint(rights)
