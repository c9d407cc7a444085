"""The second step: combine the multiplets into something localised in radius."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from r1r1core.arrays import FloatArray, IntArray
from r1r1core.methods.two_step.weights import Weights
from r1r1core.sola.problem import Problem
from r1r1core.sola.targets import Targets

_LARGEST_TABLE = 50_000_000  # numbers


class RadialStep:
    """Minimises ‖Σ c (F₁ + ζF₂) − T_r‖² + cᵀPc (eq. 25) with Σ c β = 1 (eq. 31).

    P is the error penalty. The minimum has c = P⁻¹ R x, where each row of R is a multiplet's β
    followed by its radial kernel. So the system for x is only as large as the reduced basis, plus
    one for the constraint. The step keeps no data, so that a worker can hold one for each interval.
    """

    def __init__(self, problem: Problem, weights: Weights) -> None:
        self._weights, self._extents, self._tiers = (
            weights,
            problem.extents,
            _tiers_of(problem.extents),
        )
        self._scale, self._beta = problem.errors.scale, problem.kernels.beta
        self._linked = problem.noise.linked
        self._link_whitener = problem.noise.link_whitener
        self.size = len(problem.l)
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
        fixed, moving = fixed @ self._change, moving @ self._change
        self._metric = self._change[1:].T @ self._change[1:]
        # The multiplets are taken group by group, in runs that need equally many functions.
        multiplets = np.concatenate([group.multiplets for group in problem.groups])
        self._places = np.argsort(multiplets)
        self._in_order = bool((np.diff(multiplets) == 1).all())
        counts = [len(group.multiplets) for group in problem.groups]
        self._group = np.repeat(np.arange(len(counts)), counts)
        extents = self._extents[self._group]
        ends = [*np.flatnonzero(np.diff(extents, prepend=-1)).tolist(), len(extents)]
        self._runs = []
        for start, stop in pairwise(ends):
            own = multiplets[start:stop], slice(extents[start] + 1)
            self._runs.append((slice(start, stop), fixed[own].T.copy(), moving[own].T.copy()))

    def solve(self, targets: Targets, summary: FloatArray) -> FloatArray:
        """Return c with shape (target, multiplet)."""
        variance, zeta, mismatch = np.moveaxis(summary, 2, 0)
        trust = 1 / self._weights.penalty(targets, variance, mismatch)
        sides = np.column_stack([np.ones(len(targets)), targets.radial])
        sides = sides[:, : self._order] @ self._change
        if self._has_tables:
            scaled = self._solve_together(trust, zeta, sides)
        else:
            each = [self._solve_one(*one) for one in zip(trust, zeta, sides, strict=True)]
            scaled = np.column_stack(each)
        scaled = scaled if self._in_order else scaled[self._places]
        scaled *= 1 / self._scale[:, None]
        # The constraint holds already, but only as well as the system is conditioned.
        scaled *= 1 / (self._beta @ scaled)
        return scaled.T  # the reduction wants it multiplet by multiplet

    def __getstate__(self) -> dict[str, Any]:
        """Take the tables along, so that no worker has to make them again."""
        return vars(self) | ({"_tables": self._tables} if self._has_tables else {})

    @property
    def _has_tables(self) -> bool:
        return not len(self._linked) and 3 * int(np.sum(self._extents**2)) // 2 <= _LARGEST_TABLE

    def _solve_together(self, trust: FloatArray, zeta: FloatArray, sides: FloatArray) -> FloatArray:
        """Form Rᵀ P⁻¹ R of all targets in one product, given P⁻¹ and ζ for each group."""
        powers = np.stack([trust, trust * zeta, trust * zeta**2], axis=2).reshape(len(trust), -1)
        triangles = np.hstack([powers[:, : len(table)] @ table for table in self._tables])
        rows, columns = np.tril_indices(self._order)
        position = np.empty((self._order,) * 2, dtype=np.int64)
        position[rows, columns] = position[columns, rows] = np.arange(len(rows))
        x = self._solve(np.take(triangles, position, axis=1), sides)
        scaled = np.empty((self.size, len(x)))
        trust, zeta = np.ascontiguousarray(trust.T), np.ascontiguousarray(zeta.T)
        for run, fixed, moving in self._runs:
            own, groups = x[:, : len(fixed)].T, self._group[run]
            part = np.matmul(moving.T, own, out=scaled[run])
            part *= zeta[groups]
            part += fixed.T @ own
            part *= trust[groups]
        return scaled

    @cached_property
    def _tables(self) -> list[FloatArray]:
        """Return each group's share of RᵀR by powers of ζ, as lower triangles, tier by tier."""
        ends = [0] + [_triangle(run.stop + 1) for _, run in self._tiers]
        tables = [
            np.empty((count, 3, stop - start))
            for (count, _), (start, stop) in zip(self._tiers, pairwise(ends), strict=True)
        ]
        for run, all_fixed, all_moving in self._runs:
            lower = np.flatnonzero(np.tri(len(all_fixed), dtype=bool))
            numbers, starts = np.unique(self._group[run], return_index=True)
            packed = np.empty((len(numbers), 3, len(lower)))
            shares = np.empty((3, len(all_fixed), len(all_fixed)))
            for row, (start, stop) in zip(packed, pairwise([*starts, None]), strict=True):
                fixed, moving = all_fixed[:, start:stop], all_moving[:, start:stop]
                np.matmul(fixed, fixed.T, out=shares[0])
                mixed = fixed @ moving.T
                np.add(mixed, mixed.T, out=shares[1])
                np.matmul(moving, moving.T, out=shares[2])
                np.take(shares.reshape(3, -1), lower, axis=1, out=row, mode="clip")
            for table, (start, stop) in zip(tables, pairwise(ends), strict=True):
                if stop <= len(lower):
                    table[numbers] = packed[..., start:stop]
        return [table.reshape(3 * len(table), -1) for table in tables]

    def _solve_one(self, trust: FloatArray, zeta: FloatArray, side: FloatArray) -> FloatArray:
        """Solve for one target, which allows for errors that correlate between multiplets."""
        root, own_zeta = np.sqrt(trust)[self._group], zeta[self._group]
        rows = np.zeros((self.size, self._order))
        for run, fixed, moving in self._runs:
            rows[run, : len(fixed)] = ((fixed + own_zeta[run] * moving) * root[run]).T
        linked = self._places[self._linked]
        rows[linked] = self._link_whitener @ rows[linked]
        white = rows @ self._solve(rows.T @ rows, side)
        white[linked] = white[linked] @ self._link_whitener
        return white * root

    def _solve(self, gram: FloatArray, sides: FloatArray) -> FloatArray:
        gram += self._metric
        return np.linalg.solve(gram, sides[..., None])[..., 0]


def _triangle(order: int) -> int:
    return order * (order + 1) // 2


def _tiers_of(extents: IntArray) -> list[tuple[int, range]]:
    """Split the radial functions into runs, each with how many leading groups need it."""
    ends = np.unique(extents).tolist()
    runs = map(range, [0, *ends], ends)
    return [(int(np.count_nonzero(extents >= run.stop)), run) for run in runs]
