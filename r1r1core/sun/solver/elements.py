"""Spectral elements: piecewise polynomials of high order along the radius."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from r1r1core.arrays import FloatArray

ORDER = 8

_LEGENDRE = legendre.Legendre.basis(ORDER)
_LOBATTO = np.concatenate([[-1.0], np.sort(_LEGENDRE.deriv().roots().real), [1.0]])
_LOBATTO_WEIGHTS = 2 / (ORDER * (ORDER + 1) * _LEGENDRE(_LOBATTO) ** 2)
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(ORDER)
_FINE, _FINE_WEIGHTS = legendre.leggauss(8 * ORDER)


def _lagrange(known: FloatArray, wanted: FloatArray, derivative: int = 0) -> FloatArray:
    """Return the matrix from a polynomial's values at `known` to its derivative at `wanted`."""
    series = np.linalg.inv(legendre.legvander(known, len(known) - 1))
    series = legendre.legder(series, derivative)
    return legendre.legvander(wanted, len(series) - 1) @ series


_VALUE = _lagrange(_LOBATTO, _GAUSS)
_SLOPE = _lagrange(_LOBATTO, _GAUSS, derivative=1)
_FINE_VALUE = _lagrange(_LOBATTO, _FINE)
_FINE_MISFIT = np.eye(len(_FINE)) - _FINE_VALUE @ np.linalg.pinv(_FINE_VALUE)


@dataclass(frozen=True, eq=False)
class Elements:
    """Intervals with two staggered sets of radii, equal in number.

    A continuous function is given at the Lobatto `nodes` and is zero at the bottom edge, which
    is no node. A function that may jump at the edges is given at the Gauss `points`.
    """

    edges: FloatArray

    @cached_property
    def nodes(self) -> FloatArray:
        return self._place(_LOBATTO[1:]).ravel()

    @cached_property
    def node_weights(self) -> FloatArray:
        return self._gather(self._half_widths * _LOBATTO_WEIGHTS)

    @cached_property
    def points(self) -> FloatArray:
        return self._place(_GAUSS).ravel()

    @cached_property
    def point_weights(self) -> FloatArray:
        return (self._half_widths * _GAUSS_WEIGHTS).ravel()

    @cached_property
    def value(self) -> FloatArray:
        """Return the matrix from a function at the nodes to its values at the points."""
        return self._blocks(np.ones_like(self._half_widths)[:, :, None] * _VALUE)

    @cached_property
    def slope(self) -> FloatArray:
        """Return the matrix from a function at the nodes to its derivative at the points."""
        return self._blocks(_SLOPE / self._half_widths[:, :, None])

    @cached_property
    def fine_points(self) -> FloatArray:
        """Return radii, of shape (element, point), that resolve what the nodes would miss."""
        return self._place(_FINE)

    def lump(self, values: FloatArray) -> FloatArray:
        """Return each node's share of the integral of a function given at `fine_points`."""
        return self._gather((values * self._half_widths * _FINE_WEIGHTS) @ _FINE_VALUE)

    def roughness(self, values: FloatArray) -> FloatArray:
        """Return how far a function given at `fine_points` is from each element's polynomials."""
        return np.abs(values @ _FINE_MISFIT).max(axis=1)

    def from_nodes(self, values: FloatArray, r: FloatArray) -> FloatArray:
        """Return functions of shape (node, k) at `r`, with zero below the elements."""
        return self._evaluate(np.pad(values, ((1, 0), (0, 0))), _LOBATTO, r)

    def from_points(self, values: FloatArray, r: FloatArray) -> FloatArray:
        """Return functions of shape (point, k) at `r`, with zero below the elements."""
        return self._evaluate(values, _GAUSS, r)

    @cached_property
    def _half_widths(self) -> FloatArray:
        return np.diff(self.edges)[:, None] / 2

    def _place(self, local: FloatArray) -> FloatArray:
        return self.edges[:-1, None] + self._half_widths * (local + 1)

    def _gather(self, shares: FloatArray) -> FloatArray:
        total = shares[:, 1:].copy()
        total[:-1, -1] += shares[1:, 0]
        return total.ravel()

    def _blocks(self, blocks: FloatArray) -> FloatArray:
        matrix = np.zeros((len(self.points), len(self.nodes) + 1))
        for start, block in zip(range(0, len(matrix), ORDER), blocks, strict=True):
            matrix[start : start + ORDER, start : start + ORDER + 1] = block
        return matrix[:, 1:]

    def _evaluate(self, values: FloatArray, known: FloatArray, r: FloatArray) -> FloatArray:
        inside = r > self.edges[0]
        element = np.searchsorted(self.edges[1:-1], r[inside])
        local = (r[inside] - self.edges[element]) / self._half_widths[element, 0] - 1
        nearby = values[ORDER * element[:, None] + np.arange(len(known))]
        result = np.zeros((len(r), values.shape[1]))
        result[inside] = np.einsum("rj,rjk->rk", _lagrange(known, local), nearby)
        return result
