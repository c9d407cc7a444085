"""Working through the intervals of a result."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from r1r1core.inversion import fit_side_by_side, modes_for
from r1r1core.progress import Progress, silent
from r1r1core.results.result import Result
from r1r1core.sola.operator import Operator
from r1r1core.threads import in_threads

Output = TypeVar("Output")


def with_modes(result: Result, progress: Progress = silent) -> Result:
    """Return the result with the modes of all its intervals, so that they are loaded once."""
    sets = [interval.splittings for interval in result.intervals]
    modes = modes_for(sets, result.model, result.eigenfunctions, progress)
    return replace(result, eigenfunctions=modes)


def each_interval(
    result: Result, work: Callable[[Operator], Output], progress: Progress, stage: str
) -> list[Output]:
    """Return what `work` makes of each interval's inversion."""
    result = with_modes(result, progress)
    times = list(result.times) if result.series else [None]
    small = fit_side_by_side([interval.splittings for interval in result.intervals])
    return in_threads(lambda time: work(Operator.of(result, time)), times, progress, stage, small)
