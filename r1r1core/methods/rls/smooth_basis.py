"""The functions in which least squares writes the rotation, and their roughness.

They are cubic splines in r times cos 2kθ, with θ the colatitude.
"""

import numpy as np
from numpy.polynomial import legendre

from r1r1core.arrays import FloatArray

SPLINES = 62
# Closer towards the surface, as the modes' wavelengths are.
_BREAKS = 1 - np.linspace(1, 0, SPLINES - 2) ** 2
_KNOTS = np.pad(_BREAKS, 3, "edge")
_NODES = 8


def splines(r: FloatArray, derivative: int = 0) -> FloatArray:
    """Return the B-splines with shape (r, spline). Above r = 1 they keep their surface values."""
    x = np.minimum(r, 1.0)[:, None]
    piece = np.clip(np.searchsorted(_KNOTS, x, "right") - 1, 3, SPLINES - 1)
    values = 1.0 * (piece == np.arange(len(_KNOTS) - 1))
    for degree in (1, 2, 3):
        left, right = _KNOTS[:-degree], _KNOTS[degree:]
        values = np.divide(values, right - left, out=np.zeros_like(values), where=right > left)
        if degree > 3 - derivative:
            values = degree * (values[:, :-1] - values[:, 1:])
        else:
            values = (x - left[:-1]) * values[:, :-1] + (right[1:] - x) * values[:, 1:]
    return values


def cosines(u: FloatArray, count: int) -> FloatArray:
    """Return cos 2kθ at u = cos θ, with shape (u, k)."""
    return np.cos(2 * np.arccos(u)[:, None] * np.arange(count))


def admissible(count: int) -> np.ndarray:
    """Tell which terms (k, spline) have a finite roughness: those in θ must vanish as r²."""
    return (np.arange(count)[:, None] == 0) | (np.arange(SPLINES) >= 2)


def roughness(count: int) -> tuple[FloatArray, FloatArray]:
    """Return the forms of ∬(∂²Ω/∂r²)² dr dθ and ∬r⁻⁴(∂²Ω/∂θ²)² dr dθ, each (k, spline, spline)."""
    nodes, weights = legendre.leggauss(_NODES)
    halves = np.diff(_BREAKS)[:, None] / 2
    r, root = (_BREAKS[:-1, None] + halves * (nodes + 1)).ravel(), np.sqrt(halves * weights).ravel()
    bent, flat = splines(r, 2) * root[:, None], splines(r) * (root / r**2)[:, None]
    k = np.arange(count)[:, None, None]
    norms = np.where(k == 0, np.pi / 2, np.pi / 4)
    return norms * (bent.T @ bent), norms * (2.0 * k) ** 4 * (flat.T @ flat)
