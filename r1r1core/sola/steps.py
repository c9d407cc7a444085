"""The steps of an inversion. One process and the flows both run these."""

from collections.abc import Sequence
from functools import cached_property

from r1r1core.arrays import FloatArray
from r1r1core.sola.combination import Combination
from r1r1core.sola.design import Design
from r1r1core.sola.diagnostics import Diagnostics
from r1r1core.sola.estimates import Estimates
from r1r1core.sola.full2d import Full2D, Spectrum, find_spectrum
from r1r1core.sola.latitudinal import (
    SUMMARY_ENTRIES,
    Latitudinal,
    coefficient_count,
    localise_degree,
)
from r1r1core.sola.problem import Problem
from r1r1core.sola.radial import RadialStep
from r1r1core.sola.targets import Targets
from r1r1core.sola.weights import Weights, weights_for

MAPS = ("omega", "sigma", "misfit", "r_centre", "latitude_centre", "r_width", "latitude_width")


class Steps:
    """The first axis of every array is the target. Sequences hold one array a degree, in order."""

    def __init__(self, problem: Problem, spectrum: Spectrum | None = None) -> None:
        """`spectrum` is another instance's: its solutions make sense with that very one only."""
        self.problem = problem
        self._full2d = None
        if problem.settings.method == "full2d":
            design = Design(problem)
            self._full2d = Full2D(problem, design, spectrum or find_spectrum(design))

    @property
    def spectrum(self) -> Spectrum | None:
        """Return what `full2d` has to share between processes, if anything."""
        return None if self._full2d is None else self._full2d.spectrum

    @property
    def degrees(self) -> list[int]:
        """Return the degrees that have a latitudinal step. `full2d` has none."""
        return [] if self._full2d else list(self.problem.groups_of_degree)

    def latitudinal_sizes(self, degree: int) -> tuple[int, int]:
        """Return the length of a target's summary, and of its coefficients, at this degree."""
        kind, groups = self.problem.splittings.kind, self.problem.groups_of_degree[degree]
        return SUMMARY_ENTRIES * len(groups), sum(coefficient_count(kind, g) for g in groups)

    @property
    def radial_size(self) -> int:
        """Return the length of a target's radial solution."""
        return self._full2d.order if self._full2d else len(self.problem.l)

    def localise_in_latitude(self, degree: int, targets: Targets) -> Latitudinal:
        """Combine the data of one degree."""
        return localise_degree(self.problem, self._weights, degree, targets)

    def localise_in_radius(self, targets: Targets, summaries: Sequence[FloatArray]) -> FloatArray:
        """Return the multiplets' coefficients, or the solution of `full2d`."""
        if self._full2d:
            return self._full2d.solve(targets)
        return self._radial_step(targets, summaries)

    def estimates(self, latitudinal: Sequence[FloatArray], radial: FloatArray) -> Estimates:
        """Combine every degree's `Latitudinal.coefficients` and the radial ones with the data."""
        if self._full2d:
            return self._full2d.estimates(radial)
        return self.combination.estimates(latitudinal, radial)

    def reduce(
        self, targets: Targets, latitudinal: Sequence[FloatArray], radial: FloatArray
    ) -> dict[str, FloatArray]:
        """Return each of `MAPS` at the targets."""
        omega, sigma, kernels = self.estimates(latitudinal, radial)
        return {"omega": omega, "sigma": sigma, **self.diagnostics(targets, kernels)}

    def scaled_coefficients(
        self, latitudinal: Sequence[FloatArray], radial: FloatArray
    ) -> FloatArray:
        """Return each datum's coefficient times its σ, with shape (datum, target)."""
        if self._full2d:
            return self._full2d.scaled_coefficients(radial)
        return self.combination.scaled_coefficients(latitudinal, radial)

    @cached_property
    def combination(self) -> Combination:
        """Return the last step of the two-step methods."""
        return Combination(self.problem)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Return what measures the kernels."""
        return Diagnostics(self.problem)

    @cached_property
    def _weights(self) -> Weights:
        return weights_for(self.problem)

    @cached_property
    def _radial_step(self) -> RadialStep:
        return RadialStep(self.problem, self._weights)
