"""How some observing intervals lie in time, and what noise they share where they overlap."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from r1r1core.arrays import BoolArray, FloatArray, IntArray
from r1r1core.splittings.data import Splittings
from r1r1core.splittings.times import USUAL_DURATION, days_since_epoch


@dataclass(frozen=True, eq=False)
class Sampling:
    """The intervals of some sets of data, in days."""

    starts: FloatArray  # since JSOC's epoch; NaN where unknown
    lengths: FloatArray
    assumed: BoolArray  # where the length is not known
    n_usual: int = 0  # intervals that have JSOC's usual length only for their names' style

    @classmethod
    def of(cls, sets: Sequence[Splittings]) -> "Sampling":
        sampling = cls.of_times([one.time for one in sets], [one.duration for one in sets])
        return replace(sampling, n_usual=sum(one.duration_assumed for one in sets))

    @classmethod
    def of_times(cls, times: Iterable[np.datetime64 | None], durations: Any) -> "Sampling":
        """Return the intervals with these starts and lengths, any of which may be None.

        An interval of unknown length lasts until the next begins, and at most 72 days.
        """
        starts = np.array([days_since_epoch(time) for time in times])
        stated = np.array(durations, dtype=np.float64)
        gaps = starts - starts[:, None]
        guessed = np.where(gaps > 0, gaps, USUAL_DURATION).min(axis=1, initial=USUAL_DURATION)
        return cls(starts, np.where(np.isnan(stated), guessed, stated), np.isnan(stated))

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def ends(self) -> FloatArray:
        return self.starts + self.lengths

    @property
    def middles(self) -> FloatArray:
        return self.starts + self.lengths / 2

    def days_covered(self, chosen: BoolArray | slice = slice(None)) -> float:
        """Return the number of days that lie in at least one of the intervals, or of the chosen."""
        starts, ends = np.sort(self.starts[chosen]), np.sort(self.ends[chosen])
        gaps = np.maximum(starts[1:] - ends[:-1], 0.0)
        return float(ends[-1] - starts[0] - gaps.sum())

    def days_within(self, firsts: FloatArray, lasts: FloatArray) -> FloatArray:
        """Return how much of each interval lies in each of some spans: (span, interval)."""
        shared = np.minimum(lasts[:, None], self.ends) - np.maximum(firsts[:, None], self.starts)
        return np.where(shared > 1e-6, shared, 0.0)

    @cached_property
    def correlations(self) -> FloatArray:
        """Return the correlation of one datum's errors between each two intervals.

        A datum is taken for a mean over its interval, so it is their shared time over √(T T′).
        """
        shared = self.days_within(self.starts, self.ends)
        correlations = shared / np.sqrt(np.outer(self.lengths, self.lengths))
        np.fill_diagonal(correlations, 1.0)
        return correlations

    @cached_property
    def overlapping(self) -> tuple[IntArray, ...]:
        """Return the first and the second interval of each pair that overlaps."""
        return np.nonzero(np.triu(self.correlations, 1))

    def error_of_mean(self, sigma: FloatArray) -> FloatArray:
        """Return the error of the plain mean of values whose first axis is the interval."""
        return np.sqrt(self.variance(np.full((1, len(self)), 1 / len(self)), sigma)[0])

    def variance(self, weights: FloatArray, sigma: FloatArray) -> FloatArray:
        """Return the variance of `weights` @ values, where the values have the errors `sigma`.

        `weights` is (sum, interval), and the first axis of `sigma` is the interval.
        """
        one, other = np.nonzero(self.correlations)
        factors = weights[:, one] * weights[:, other] * self.correlations[one, other]
        return np.maximum(np.tensordot(factors, sigma[one] * sigma[other], 1), 0.0)

    def describe(self) -> list[tuple[str, str]]:
        """Return labelled lines on what overlaps, and on what had to be assumed."""
        lines = []
        count = len(self)
        if involved := len(np.union1d(*self.overlapping)):
            shared = "so they share noise, and the errors of means and flows allow for that"
            lines.append(("Overlap", f"{involved} of the {count} intervals overlap, {shared}"))
        return lines + [("Lengths", text) for text in self.assumptions()]

    def assumptions(self) -> list[str]:
        """Say which lengths had to be assumed. They do not matter for a single interval."""
        texts = []
        count = len(self)
        if unknown := int(self.assumed.sum()):
            guess = f"to last until the next begins, and at most {USUAL_DURATION:g} days"
            if np.isnan(self.starts).any():
                guess = "to overlap with no other"
            text = f"unknown for {unknown} of the {count} intervals. Each is assumed {guess}."
            texts.append(f"{text} See --duration.")
        if self.n_usual:
            texts.append(
                f"assumed to be JSOC's usual {USUAL_DURATION:g} days for {self.n_usual} of the "
                f"{count} intervals. Longer sets need --duration, or errors of means are too small."
            )
        return texts if count > 1 else []
