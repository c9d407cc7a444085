"""Conjugate gradients for a reduced space too large for a dense matrix."""

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.errors import InputError
from r1r1core.kernels.angular import overlaps, tridiagonal_product, tridiagonal_solve
from r1r1core.sola.design import Design

_MOST_ITERATIONS = 3000


class Preconditioner:
    """Solves (C + μH⁻¹) x = y with C cut to its diagonal blocks.

    Times H, that system is block tridiagonal.
    """

    def __init__(self, blocks: FloatArray, mu: float) -> None:
        self._diagonal, self._off = overlaps(len(blocks))
        self._blocks = blocks
        self._pivots = np.empty_like(blocks)  # inverted
        self._upper = np.empty_like(blocks[1:])
        identity = np.eye(blocks.shape[1])
        for s, block in enumerate(blocks):
            pivot = self._diagonal[s] * block + mu * identity
            if s:
                self._upper[s - 1] = self._off[s - 1] * self._pivots[s - 1] @ block
                pivot -= self._off[s - 1] * blocks[s - 1] @ self._upper[s - 1]
            self._pivots[s] = np.linalg.inv(pivot)

    def __call__(self, y: FloatArray) -> FloatArray:
        x = tridiagonal_product(self._diagonal, self._off, y)
        for s in range(len(x)):
            if s:
                x[s] -= self._off[s - 1] * (self._blocks[s - 1] @ x[s - 1])
            x[s] = self._pivots[s] @ x[s]
        for s in range(len(x) - 2, -1, -1):
            x[s] -= self._upper[s] @ x[s + 1]
        return x


def divide_by_overlaps(reduced: FloatArray) -> FloatArray:
    """Return H⁻¹ x."""
    return tridiagonal_solve(*overlaps(len(reduced)), reduced)


def solve_iteratively(
    design: Design, y: FloatArray, mu: FloatArray, typical_mu: float, tolerance: float
) -> FloatArray:
    """Solve (C + μH⁻¹) x = y, with one μ a column. Each column stops on its own."""
    precondition = Preconditioner(design.blocks, typical_mu)
    solution, active = np.zeros_like(y), np.arange(y.shape[2])
    x, residual, direction = np.zeros_like(y), y.copy(), precondition(y)
    energy = _dot(residual, direction)
    enough = tolerance**2 * energy
    for _ in range(_MOST_ITERATIONS):
        if (done := energy <= enough[active]).any():
            solution[..., active[done]] = x[..., done]
            if done.all():
                return solution
            active, energy = active[~done], energy[~done]
            x, residual, direction = (a.compress(~done, axis=2) for a in (x, residual, direction))
        image = design.information(direction) + mu[active] * divide_by_overlaps(direction)
        step = energy / _dot(direction, image)
        x += step * direction
        residual -= step * image
        corrected = precondition(residual)
        energy, previous = _dot(residual, corrected), energy
        direction = corrected + energy / previous * direction
    raise InputError(
        f"the 2-D system did not converge in {_MOST_ITERATIONS} iterations. "
        "Use a two-step method without --reject, or a larger --mu0."
    )


def _dot(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.einsum("skc,skc->c", one, other)
