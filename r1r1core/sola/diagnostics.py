"""How well each averaging kernel describes its target, found in the reduced basis."""

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.kernels.angular import overlaps, profile_integrals
from r1r1core.sola.problem import Problem
from r1r1core.sola.targets import Targets


class Diagnostics:
    """Measures the kernels of one problem."""

    def __init__(self, problem: Problem) -> None:
        kernels = problem.kernels
        self._r, self._unit_integral = kernels.r, kernels.unit_integral
        self._r_moment = kernels.project(kernels.r)
        slices = (kernels.basis[:, :-1] + kernels.basis[:, 1:]) / 2 * np.diff(kernels.r)
        self._below_radius = np.pad(np.cumsum(slices, axis=1), ((0, 0), (1, 0)))

        self._latitude = np.linspace(0.0, 90.0, 4 * problem.size + 289)
        self._below_latitude = profile_integrals(np.sin(np.radians(self._latitude)), problem.size)
        # By parts: the mean latitude is the integral of the share that lies above each latitude.
        above = self._below_latitude[:, -1:] - self._below_latitude
        self._latitude_moment = np.trapezoid(above, self._latitude, axis=1)

    def __call__(self, kernels: FloatArray) -> dict[str, FloatArray]:
        """Return the centres and widths of kernels with shape (target, s, function)."""
        in_radius, in_latitude = kernels[:, 0], kernels[:, :, 0] * self._unit_integral
        below = in_latitude @ self._below_latitude
        return {
            "r_centre": in_radius @ self._r_moment,
            "latitude_centre": in_latitude @ self._latitude_moment,
            "r_width": interquartile_width(self._r, in_radius @ self._below_radius),
            "latitude_width": interquartile_width(self._latitude, below),
        }


def misfit(targets: Targets, kernels: FloatArray) -> FloatArray:
    """Return ∬(𝓚 − T)² / ∬T², which is eq. 34 over the norm of the target."""
    diagonal, off = overlaps(kernels.shape[1])
    own = np.einsum("tsk,tsk->ts", kernels, kernels) @ diagonal
    neighbours = np.einsum("tsk,tsk->ts", kernels[:, :-1], kernels[:, 1:]) @ off
    overlap = np.einsum("ts,ts->t", (kernels @ targets.radial[..., None])[..., 0], targets.angular)
    return 1 + (own + 2 * neighbours - 2 * overlap) / (targets.radial_norm * targets.angular_norm)


def interquartile_width(x: FloatArray, cumulative: FloatArray) -> FloatArray:
    """Return the distance between the places where each row first reaches ¼ and ¾."""
    rows = np.arange(len(cumulative))

    def first_reaching(level: float) -> FloatArray:
        at = (cumulative >= level).argmax(axis=1)
        before, after = cumulative[rows, at - 1], cumulative[rows, at]
        return x[at - 1] + (level - before) / (after - before) * (x[at] - x[at - 1])

    return first_reaching(0.75) - first_reaching(0.25)
