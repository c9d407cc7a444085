"""The cubic splines in which the built-in Sun is written."""

import numpy as np

from r1r1core.arrays import FloatArray


def stretched(r: FloatArray) -> FloatArray:
    """Return the splines' variable z, which opens out the layers near the surface."""
    return 3 * r - np.log(1.0012 - r)


def stretching(r: FloatArray) -> FloatArray:
    """Return dz/dr."""
    return 3 + 1 / (1.0012 - r)


def _de_boor(knots: FloatArray, coefficients: FloatArray, z: FloatArray, degree: int) -> FloatArray:
    """Evaluate a B-spline by de Boor's rule. `knots` repeats each end `degree` more times."""
    interval = np.clip(np.searchsorted(knots, z, side="right") - 1, degree, len(coefficients) - 1)
    places = interval + np.arange(-degree, 1)[:, None]
    values = coefficients[places]
    for level in range(1, degree + 1):
        left, right = knots[places[level:]], knots[places[level:] + degree + 1 - level]
        values = values[:-1] + (z - left) / (right - left) * np.diff(values, axis=0)
    return values[0]


def cubic_and_slope(
    knots: FloatArray, coefficients: FloatArray, z: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return a cubic spline and its derivative at `z`."""
    slopes = 3 * np.diff(coefficients) / (knots[4:-1] - knots[1:-4])
    return _de_boor(knots, coefficients, z, 3), _de_boor(knots[1:-1], slopes, z, 2)
