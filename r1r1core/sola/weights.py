"""The weights that tell the three two-step methods apart."""

from typing import Protocol

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.sola.problem import Problem
from r1r1core.sola.targets import Targets, foreshortening

LOWEST_FREQUENCY = 285.0  # µHz, the paper's ν_min
_AVERAGING_LATITUDES = np.arange(0.0, 90.0, 7.5)
_STRAY_COST = 5.0  # the strays of neighbouring multiplets are alike, so they add up coherently


class Weights(Protocol):
    """A multiplet's radial kernel is F₁ + ζ F₂, with ζ = fixed_zeta + follows × its group's ζ."""

    @property
    def fixed_zeta(self) -> FloatArray:
        """Return each multiplet's own part of ζ."""

    @property
    def follows(self) -> FloatArray:
        """Return 1 for each multiplet that takes its group's ζ, and 0 for the others."""

    def beta(self, degree: int, targets: Targets) -> FloatArray:
        """Return β_l, the weight of 𝓖₂ in the latitudinal step, for each target."""

    def zeta(self, degree: int, targets: Targets, measured: FloatArray) -> FloatArray:
        """Return a group's ζ for each target, given its ⟨𝓖₂, 𝓖₁⟩ / ⟨𝓖₁, 𝓖₁⟩."""

    def penalty(self, targets: Targets, variance: FloatArray, mismatch: FloatArray) -> FloatArray:
        """Return the radial step's cost of (coefficient × error scale)².

        `variance` is that of a group's combined pattern, and `mismatch` is ‖𝓖₁ − T_u‖² / ‖T_u‖².
        All have shape (target, group).
        """


class SekiiWeights:
    """Sekii's approximation: F₂G₂ plays no part in choosing the coefficients."""

    def __init__(self, problem: Problem) -> None:
        self.fixed_zeta, self.follows = np.zeros((2, len(problem.l)))
        self._mu0 = problem.settings.mu0
        squares = problem.errors.scale**2 / len(problem.l)
        self._shares = np.array([squares[group.multiplets].sum() for group in problem.groups])

    def beta(self, degree: int, targets: Targets) -> FloatArray:
        return np.zeros(len(targets))

    def zeta(self, degree: int, targets: Targets, measured: FloatArray) -> FloatArray:
        return np.zeros(len(targets))

    def penalty(self, targets: Targets, variance: FloatArray, mismatch: FloatArray) -> FloatArray:
        mean_variance = variance @ self._shares
        return self._mu0 * variance / mean_variance[:, None]


class PaperWeights(SekiiWeights):
    """The weights of Pijpers & Thompson (1996), with their exception for the gravest modes."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        gravest = ((problem.n == 0) & (problem.l < 13)) | ((problem.n == 1) & (problem.l == 1))
        usual = -((LOWEST_FREQUENCY / problem.kernels.frequency) ** 2)
        self.fixed_zeta, self.follows = np.where(gravest, 0.0, usual), gravest.astype(float)

    def beta(self, degree: int, targets: Targets) -> FloatArray:
        mean_square = np.mean(foreshortening(_AVERAGING_LATITUDES) ** 2)
        return targets.angle**2 * mean_square * degree * (degree + 1)

    def zeta(self, degree: int, targets: Targets, measured: FloatArray) -> FloatArray:
        cosine = np.cos(np.radians(targets.latitude))
        return -((cosine / targets.core_delta_u) ** 2) / (degree * (degree + 1))


class R1R1Weights:
    """Weights under which the two steps come close to minimising misfit + μ₀ (σ/σ_ref)²."""

    def __init__(self, problem: Problem) -> None:
        self.fixed_zeta, self.follows = np.zeros(len(problem.l)), np.ones(len(problem.l))
        self._mu = problem.settings.mu0 / problem.errors.reference**2
        first = np.linalg.norm(problem.kernels.first, axis=1)
        ratios = np.linalg.norm(problem.kernels.second, axis=1) / first
        self._betas = np.zeros(problem.l.max() + 1)
        np.maximum.at(self._betas, problem.l, ratios)
        strength = (first / problem.errors.scale) ** 2
        self._strength = np.array([strength[group.multiplets].mean() for group in problem.groups])

    def beta(self, degree: int, targets: Targets) -> FloatArray:
        return np.full(len(targets), self._betas[degree])

    def zeta(self, degree: int, targets: Targets, measured: FloatArray) -> FloatArray:
        return np.clip(measured, -1.0, 0.0)

    def penalty(self, targets: Targets, variance: FloatArray, mismatch: FloatArray) -> FloatArray:
        # The radial step takes every 𝓖₁ for the best one, so a group pays for straying from that.
        stray = mismatch - mismatch.min(axis=1, keepdims=True)
        return (
            self._mu * targets.radial_norm[:, None] * variance
            + _STRAY_COST * self._strength * stray
        )


def weights_for(problem: Problem) -> Weights:
    """Return the weights of the problem's method."""
    if problem.settings.method == "r1r1":
        return R1R1Weights(problem)
    return PaperWeights(problem) if problem.settings.method == "paper" else SekiiWeights(problem)
