"""The radial part of the rotation kernels, and a small basis that spans it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from r1r1core.arrays import FloatArray, IntArray
from r1r1core.sun.modes import Modes, trapezoid_weights

SINGULAR_VALUE_CUTOFF = 1e-4
_NESTING_CUTOFF = 1e-8
_NESTED_BANDS = 6


def radial_kernels(modes: Modes) -> FloatArray:
    """Return the paper's F₁ and F₂ on the modes' mesh, with shape (2, mode, r)."""
    kernels = np.empty((2, *modes.xi.shape))
    first, second = kernels
    np.multiply(modes.eta, -2 / np.sqrt(modes.l * (modes.l + 1.0))[:, None], out=first)
    first += modes.xi
    first *= modes.xi
    first += np.square(modes.eta, out=second)
    return kernels


@dataclass(frozen=True, eq=False)
class ReducedKernels:
    """Each multiplet's F₁ and F₂ in an orthonormal basis of functions of radius.

    The first function is the constant, so the reduction changes no kernel's integral. The others
    reach ever deeper, so that high degrees need only the first few.
    """

    r: FloatArray
    basis: FloatArray  # (function, r)
    first: FloatArray  # (multiplet, function)
    second: FloatArray
    beta: FloatArray  # (multiplet,)
    frequency: FloatArray  # (multiplet,) µHz, the model's

    @cached_property
    def weights(self) -> FloatArray:
        """Return the weights that integrate over `r`."""
        return trapezoid_weights(self.r)

    @property
    def unit_integral(self) -> float:
        """Return the integral of the first function. The others have none."""
        return float(np.sqrt(self.weights.sum()))

    @cached_property
    def extents(self) -> IntArray:
        """Return the number of leading functions that each multiplet needs."""
        needed = (self.first != 0) | (self.second != 0)
        return len(self.basis) - needed[:, ::-1].argmax(axis=1)

    def project(self, functions: FloatArray) -> FloatArray:
        """Return the components of functions that are given on `r`, along their last axis."""
        return (functions * self.weights) @ self.basis.T

    def take(self, multiplets: IntArray) -> "ReducedKernels":
        """Return the kernels of some multiplets, in the same basis."""
        own = (self.first, self.second, self.beta, self.frequency)
        return ReducedKernels(self.r, self.basis, *(array[multiplets] for array in own))


def reduce_kernels(modes: Modes) -> ReducedKernels:
    """Project the kernels on their leading singular vectors, each kernel scaled to unit norm."""
    root_weights = np.sqrt(trapezoid_weights(modes.r))
    rows = radial_kernels(modes).reshape(-1, len(modes.r))
    rows *= root_weights
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    rows /= norms[:, None]
    vectors = _leading_eigenvectors(rows.T @ rows, SINGULAR_VALUE_CUTOFF**2)
    basis, triangle = np.linalg.qr(np.column_stack([root_weights, vectors])[:, : len(modes.r)])
    basis *= np.copysign(1.0, np.diag(triangle))
    components, rotation = _nested(rows @ basis, np.tile(modes.l, 2))
    basis = basis @ rotation
    first, second = np.split(norms[:, None] * components, 2)
    integrals = (first[:, 0] - second[:, 0] / (modes.l * (modes.l + 1.0))) * np.linalg.norm(
        root_weights
    )
    functions = np.ascontiguousarray(basis.T / root_weights)
    return ReducedKernels(modes.r, functions, first, second, integrals, modes.frequency)


def _nested(components: FloatArray, degrees: IntArray) -> tuple[FloatArray, FloatArray]:
    """Turn all functions but the first so that each band of degrees needs as few as it can.

    Return the new components, which are zero past those few, and the rotation.
    """
    rotation, nested = np.eye(components.shape[1]), np.zeros_like(components)
    negligible = _NESTING_CUTOFF * np.sqrt(np.linalg.eigvalsh(components.T @ components)[-1])
    distinct, used = np.unique(degrees), 1
    for band in np.array_split(distinct, min(_NESTED_BANDS, len(distinct)))[::-1]:
        rows = (degrees >= band[0]) & (degrees <= band[-1])
        rest = components[rows] @ rotation[:, used:]
        _, values, vectors = np.linalg.svd(np.linalg.qr(rest, mode="r"))
        rotation[:, used:] = rotation[:, used:] @ vectors.T
        used += int(np.count_nonzero(values > negligible))
        nested[rows, :used] = components[rows] @ rotation[:, :used]
    return nested, rotation


def _leading_eigenvectors(gram: FloatArray, cutoff: float) -> FloatArray:
    """Return the eigenvectors above `cutoff` times the largest eigenvalue, as columns.

    A pivoted Cholesky factor, stopped far below the cutoff, makes the eigenproblem small.
    """
    remainder = np.diag(gram).copy()
    negligible = max(1e-3 * cutoff, 1e-14) * remainder.max()
    factor = np.empty_like(gram)
    rank = 0
    while rank < len(gram) and remainder.max() > negligible:
        pivot = remainder.argmax()
        row = gram[pivot] - factor[:rank, pivot] @ factor[:rank]
        factor[rank] = row / np.sqrt(remainder[pivot])
        remainder -= factor[rank] ** 2
        rank += 1
    values, vectors = np.linalg.eigh(factor[:rank] @ factor[:rank].T)
    kept = np.flatnonzero(values > cutoff * values[-1])[::-1]
    return factor[:rank].T @ (vectors[:, kept] / np.sqrt(values[kept]))
