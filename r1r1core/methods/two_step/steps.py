"""The R¹⊗R¹ methods: localise in latitude, then in radius. They differ in their weights."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from r1r1core.arrays import FloatArray
from r1r1core.methods.two_step.combination import Combination
from r1r1core.methods.two_step.latitudinal import LatitudinalStep
from r1r1core.methods.two_step.radial import RadialStep
from r1r1core.methods.two_step.reach import Reach
from r1r1core.methods.two_step.weights import PaperWeights, R1R1Weights, SekiiWeights, Weights
from r1r1core.sola.problem import Problem
from r1r1core.sola.steps import Estimates, Solution, Steps
from r1r1core.sola.targets import Targets


class TwoStep(Steps):
    """The steps of the paper's figure 1."""

    weights_of: Callable[[Problem], Weights]

    @cached_property
    def latitudinal(self) -> LatitudinalStep:
        return LatitudinalStep(self.problem, self._weights)

    @cached_property
    def radial(self) -> RadialStep:
        return RadialStep(self.problem, self._weights)

    def estimates(self, solution: Solution) -> Estimates:
        return self._combination.estimates(solution.latitudinal, solution.radial)

    def estimates_with_faint(self, solution: Solution) -> Estimates:
        return self._finer_combination.estimates(solution.latitudinal, solution.radial)

    def scaled_coefficients(self, solution: Solution) -> FloatArray:
        return self._combination.scaled_coefficients(solution.latitudinal, solution.radial)

    def covariances(self, solution: Solution, length: int) -> FloatArray:
        if not self.problem.noise.independent:
            return super().covariances(solution, length)
        return self._combination.covariances(solution.latitudinal, solution.radial, length)

    @cached_property
    def _weights(self) -> Weights:
        return self.weights_of(self.problem)

    @cached_property
    def _combination(self) -> Combination:
        return Combination(self.problem)

    @cached_property
    def _finer_combination(self) -> Combination:
        return Combination(self.problem, with_faint=True)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the two steps behind, since they travel on their own."""
        return {"problem": self.problem}


class Sekii(TwoStep):
    weights_of = SekiiWeights


class Paper(TwoStep):
    weights_of = PaperWeights


class R1R1(TwoStep):
    weights_of = R1R1Weights

    def targets_at(
        self,
        r: FloatArray,
        latitude: FloatArray,
        scale: FloatArray | float = 1.0,
        own_widths: FloatArray | None = None,
    ) -> Targets:
        targets = super().targets_at(r, latitude, scale, own_widths)
        return self._reach.limit(targets, self.problem.settings.mu0)

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self.problem.groups, self.problem.radial_pairs, self.problem.errors)
