"""The second step: combine the multiplets into something localised in radius."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.sola.latitudinal import SUMMARY_ENTRIES
from r1r1core.sola.problem import Problem
from r1r1core.sola.targets import Targets
from r1r1core.sola.weights import Weights

_LARGEST_TABLE = 50_000_000  # numbers


class RadialStep:
    """Minimises ‖Σ c (F₁ + ζF₂) − T_r‖² + cᵀPc with Σ c β = 1, where P is the error penalty.

    The minimum has c = P⁻¹ R x, where each row of R is a multiplet's β followed by its radial
    kernel. So the system for x is only as large as the reduced basis, plus one for the constraint.
    """

    def __init__(self, problem: Problem, weights: Weights) -> None:
        self._problem, self._weights = problem, weights
        kernels, scale = problem.kernels, problem.errors.scale[:, None]
        self._order = int(problem.extents[0]) + 1
        fixed = kernels.first + weights.fixed_zeta[:, None] * kernels.second
        moving = weights.follows[:, None] * kernels.second
        fixed = np.column_stack([kernels.beta, fixed])[:, : self._order] / scale
        moving = np.column_stack([np.zeros(len(scale)), moving])[:, : self._order] / scale
        # Normal equations would lose eight digits here. So change to unknowns in which a typical
        # target's matrix is the identity. A lower-triangular change keeps the rows' trailing zeros.
        functions = np.eye(self._order)[1:]
        typical = np.vstack([problem.errors.reference * fixed, functions])
        self._change = np.linalg.inv(np.linalg.qr(typical[:, ::-1], mode="r"))[::-1, ::-1].copy()
        self._fixed, self._moving = fixed @ self._change, moving @ self._change
        self._metric = self._change[1:].T @ self._change[1:]
        self._group = np.empty(len(scale), dtype=np.int64)
        for number, group in enumerate(problem.groups):
            self._group[group.multiplets] = number

    def __call__(self, targets: Targets, summaries: Sequence[FloatArray]) -> FloatArray:
        """Return c with shape (target, multiplet), from every degree's `Latitudinal.summary`."""
        joined = np.hstack(summaries).reshape(len(targets), -1, SUMMARY_ENTRIES)
        variance, zeta, mismatch = np.moveaxis(joined, 2, 0)
        trust = 1 / self._weights.penalty(targets, variance, mismatch)
        sides = np.column_stack([np.ones(len(targets)), targets.radial])
        sides = sides[:, : self._order] @ self._change
        table_size = 3 * np.sum(self._problem.extents**2) // 2
        if len(self._problem.noise.linked) or table_size > _LARGEST_TABLE:
            scaled = np.array(
                [self._solve_one(*one) for one in zip(trust, zeta, sides, strict=True)]
            )
        else:
            scaled = self._solve_batch(trust, zeta, sides)
        scaled /= self._problem.errors.scale
        # The constraint holds already, but only as well as the system is conditioned.
        scaled /= (scaled @ self._problem.kernels.beta)[:, None]
        return scaled

    @cached_property
    def _tables(self) -> list[FloatArray]:
        """Return each group's share of RᵀR by powers of ζ, as lower triangles, tier by tier."""
        problem, lower = self._problem, np.tri(self._order, dtype=bool)
        ends = [0] + [_triangle(run.stop + 1) for _, run in problem.tiers]
        tables = [
            np.empty((count, 3, stop - start))
            for (count, _), (start, stop) in zip(problem.tiers, pairwise(ends), strict=True)
        ]
        for number, (group, extent) in enumerate(zip(problem.groups, problem.extents, strict=True)):
            own = slice(extent + 1)
            fixed, moving = self._fixed[group.multiplets, own], self._moving[group.multiplets, own]
            mixed = fixed.T @ moving
            shares = np.array([fixed.T @ fixed, mixed + mixed.T, moving.T @ moving])
            packed = shares.reshape(3, -1).compress(lower[own, own].ravel(), axis=1)
            for table, (start, stop) in zip(tables, pairwise(ends), strict=True):
                if number < len(table):
                    table[number] = packed[:, start:stop]
        return [table.reshape(3 * len(table), -1) for table in tables]

    def _solve_batch(self, trust: FloatArray, zeta: FloatArray, sides: FloatArray) -> FloatArray:
        powers = np.stack([trust, trust * zeta, trust * zeta**2], axis=2).reshape(len(trust), -1)
        triangles = np.hstack([powers[:, : len(table)] @ table for table in self._tables])
        rows, columns = np.tril_indices(self._order)
        position = np.empty((self._order,) * 2, dtype=np.int64)
        position[rows, columns] = position[columns, rows] = np.arange(len(rows))
        x = self._solve(np.take(triangles, position, axis=1), sides)
        scaled = x @ self._moving.T
        scaled *= np.take(zeta, self._group, axis=1)
        scaled += x @ self._fixed.T
        scaled *= np.take(trust, self._group, axis=1)
        return scaled

    def _solve_one(self, trust: FloatArray, zeta: FloatArray, side: FloatArray) -> FloatArray:
        noise, root = self._problem.noise, np.sqrt(trust)[self._group]
        rows = (self._fixed + zeta[self._group, None] * self._moving) * root[:, None]
        rows[noise.linked] = noise.link_whitener @ rows[noise.linked]
        white = rows @ self._solve(rows.T @ rows, side)
        white[noise.linked] = white[noise.linked] @ noise.link_whitener
        return white * root

    def _solve(self, gram: FloatArray, sides: FloatArray) -> FloatArray:
        gram += self._metric
        return np.linalg.solve(gram, sides[..., None])[..., 0]


def _triangle(order: int) -> int:
    return order * (order + 1) // 2
