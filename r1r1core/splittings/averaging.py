"""The weighted mean of several sets of splittings, over all time or in windows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from r1r1core.arrays import BoolArray, FloatArray, IntArray, mode_of_key
from r1r1core.errors import InputError, warn
from r1r1core.splittings.checks.conventions import doubts_of_frame
from r1r1core.splittings.correlations import Correlations
from r1r1core.splittings.data import Kind, Splittings
from r1r1core.splittings.folders import read_each
from r1r1core.splittings.parsing.frames import fingerprint
from r1r1core.splittings.reading import find_sets
from r1r1core.splittings.sampling import Sampling
from r1r1core.splittings.times import Duration, parse_duration, parse_time

_ERRORS_WITHIN = 0.1  # Running means get a warning if their dates misstate errors by more.
_SECOND = 1 / 86400  # days


@dataclass(frozen=True, eq=False, repr=False)
class Combined(Splittings):
    """The mean of several sets, with the scatter of the sets about it."""

    chi2: float = 0.0
    degrees_of_freedom: float = 0.0  # This is the χ² of noise alone, which overlaps make smaller.


@overload
def combine(splittings: Any) -> Combined: ...
@overload
def combine(
    splittings: Any, *, window: Duration, step: Duration | None = None
) -> list[Combined]: ...
def combine(
    splittings: Any, *, window: Duration | None = None, step: Duration | None = None
) -> Combined | list[Combined]:
    """Average several sets of splittings into one, with weights 1/σ².

    The errors allow for intervals that overlap.

    Parameters
    ----------
    splittings : path or list
        A folder, or a list of anything that `as_splittings` takes.
    window : float, str or timedelta, optional
        The length of running means, in days. By default all the sets give one mean.
    step : float, str or timedelta, optional
        The days from one window to the next. By default they lie end to end.

    Returns
    -------
    Splittings or list of Splittings
        Each datum's mean over the sets that have it, in nHz. Its attributes ``chi2`` and
        ``degrees_of_freedom`` describe the scatter of the sets about it, and ``sources`` names
        them. With a `window`, a list of these, which `invert` takes as a series.

    Raises
    ------
    InputError
        If the sets are of different kinds or bases.

    Examples
    --------
    >>> import r1r1
    >>> sets = [r1r1.synthesise(degrees=[5, 20], seed=seed) for seed in range(4)]
    >>> print(f"{r1r1.combine(sets).sigma[0] / sets[0].sigma[0]:.2f}")
    0.50
    """
    days = window_and_step(window, step)
    sets = read_each(find_sets(splittings)[0])
    if days is not None:
        return running_means(sets, windows_over(sets, *days))
    _check_distinct(sets)
    return mean_of(sets)


def mean_sun(sets: Sequence[Splittings]) -> Splittings:
    """Return the one set that stands for several in an inversion."""
    if len(sets) == 1:
        return sets[0]
    _check_distinct(sets)
    return replace(mean_of(sets), name=f"mean of {len(sets)} sets")


def window_and_step(window: Duration | None, step: Duration | None) -> tuple[float, float] | None:
    """Return the window and the step in days, or None if no running means are asked for."""
    if window is None:
        if step is not None:
            raise InputError("a step goes with a window. Give --window too.")
        return None

    def days(name: str, duration: Duration) -> float:
        try:
            return parse_duration(duration)
        except InputError as error:
            raise InputError(f"--{name}: {error}") from None

    return days("window", window), days("step", window if step is None else step)


def windows_over(sets: Sequence[Splittings], window: float, step: float) -> Windows:
    """Return the windows over some sets, and warn of what they will not do well."""
    for data in sets:
        if data.time is None:
            raise InputError(
                f"{_name(data)} has no date, which running means need. Give --time, or name the "
                "file as JSOC does, such as hmi.6328.36."
            )
    _check_distinct(sets)
    windows = Windows(Sampling.of(sets), window, step)
    if unused := int(np.sum(~windows.members.any(axis=0))):
        warn(f"{unused} of the {len(sets)} sets lie between the windows. A shorter step uses all.")
    ratios = windows.error_ratios()
    if np.abs(ratios - 1).max() > _ERRORS_WITHIN:
        warn(
            "the sets lie unevenly in time, so the dates of these means tell only roughly what "
            f"noise they share. Errors of later means and flows will be {ratios.min():.2f} to "
            f"{ratios.max():.2f} times the true ones. Windows that do not overlap avoid that."
        )
    return windows


def running_means(sets: Sequence[Splittings], windows: Windows) -> list[Combined]:
    """Return the mean in each window, dated so that later errors allow for their overlap."""
    # An unknown length is inferred from the next set, which may lie outside the window.
    lengths = windows.sets.lengths
    dates = windows.means
    means = []
    for members, start, length in zip(windows.members, dates.starts, dates.lengths, strict=True):
        numbers = np.flatnonzero(members).tolist()
        mean = mean_of([replace(sets[number], duration=lengths[number]) for number in numbers])
        time = parse_time("0d") + np.timedelta64(round(start * 86400), "s")
        means.append(replace(mean, name="running mean", time=time, duration=float(length)))
    return means


def _check_distinct(sets: Sequence[Splittings]) -> None:
    seen: dict[str, Splittings] = {}
    for data in sets:
        twin = seen.get(data.digest)
        if twin is not None and twin.time == data.time:
            raise InputError(f"{_name(twin)} and {_name(data)} are the same data, given twice")
        seen[data.digest] = data


def mean_of(sets: Sequence[Splittings]) -> Combined:
    """Return the weighted mean of some sets, with its start, its length and its covariances."""
    sampling = Sampling.of(sets)
    mean = weighted_mean(sets, sampling)
    origins = dict.fromkeys(one.basis_origin for one in sets if one.basis_origin)
    doubts = tuple(note for one in sets for note in doubts_of_frame(one))
    mean = replace(mean, name="combined", sha256=fingerprint(mean), notes=doubts)
    mean = replace(
        mean,
        basis_origin=" or ".join(origins),
        selection=tuple(one for one in sets[0].selection if all(one in s.selection for s in sets)),
        sources=tuple(source for one in sets for source in one.observed_sets),
    )
    if not np.isnan(sampling.starts).any():
        span = None if sampling.assumed.any() else sampling.ends.max() - sampling.starts.min()
        mean = replace(mean, time=sets[int(sampling.starts.argmin())].time, duration=span)
    correlations = [one.correlations for one in sets]
    if all(_same_correlations(correlations[0], other) for other in correlations[1:]):
        return replace(mean, correlations=correlations[0])
    return mean.warn("the sets have different covariances, so their mean is given none")


def weighted_mean(sets: Sequence[Splittings], sampling: Sampling | None = None) -> Combined:
    """Return the mean of every datum that any set has, with weights 1/σ².

    The errors allow for the overlaps in `sampling`. Without it, the sets are independent.
    """
    multiplets = _all_multiplets(sets)
    # The sums below have an entry for each slot of each multiplet. `places` are each set's.
    starts = np.cumsum(multiplets.n_slots) - multiplets.n_slots
    places = [
        starts[rows][data.multiplet] + data.slot
        for data, rows in zip(sets, multiplets.rows, strict=True)
    ]

    # Weights are relative to each datum's smallest error, since the square of that might underflow.
    least_sigma = np.full(multiplets.n_slots.sum(), np.inf)
    for data, place in zip(sets, places, strict=True):
        least_sigma[place] = np.minimum(least_sigma[place], data.sigma)

    def root_weights(number: int) -> FloatArray:
        roots = np.zeros(len(least_sigma))
        roots[places[number]] = least_sigma[places[number]] / sets[number].sigma
        return roots

    total_weight, mean, covariance = np.zeros((3, len(least_sigma)))
    for data, place in zip(sets, places, strict=True):
        weight = (least_sigma[place] / data.sigma) ** 2
        total_weight[place] += weight
        mean[place] += weight * data.value
    if sampling is not None:
        for first, second in zip(*sampling.overlapping, strict=True):
            correlation = sampling.correlations[first, second]
            covariance += 2 * correlation * root_weights(first) * root_weights(second)
    present = np.flatnonzero(total_weight)
    mean[present] /= total_weight[present]
    chi2 = sum(
        float(np.sum(((data.value - mean[place]) / data.sigma) ** 2))
        for data, place in zip(sets, places, strict=True)
    )
    inflation = 1 + covariance[present] / total_weight[present]  # of the variance, by overlaps
    multiplet = np.repeat(np.arange(len(starts)), multiplets.n_slots)[present]
    slot = present - starts[multiplet]
    l, n = mode_of_key(multiplets.keys[multiplet])
    return Combined(
        kind=sets[0].kind,
        l=l,
        n=n,
        index=slot + 1 if sets[0].kind is Kind.M else 2 * slot + 1,
        value=mean[present],
        sigma=least_sigma[present] * np.sqrt(inflation / total_weight[present]),
        nu=multiplets.nu[multiplet],
        fitted=multiplets.fitted[multiplet],
        line=np.zeros_like(present),
        chi2=chi2,
        degrees_of_freedom=float(sum(map(len, sets)) - inflation.sum()),
    )


class _Multiplets(NamedTuple):
    """The multiplets that any of several sets has. The arrays are on (multiplet,)."""

    keys: IntArray
    n_slots: IntArray  # up to the highest that any set has
    fitted: IntArray
    nu: FloatArray  # the mean over the sets that give it
    rows: list[IntArray]  # for each set, where its multiplets lie among these


def _all_multiplets(sets: Sequence[Splittings]) -> _Multiplets:
    """Return the multiplets of all the sets, and refuse sets that cannot be combined."""
    keys = np.unique(np.concatenate([data.multiplet_keys for data in sets]))
    rows = [np.searchsorted(keys, data.multiplet_keys) for data in sets]
    n_slots, fitted, n_frequencies = np.zeros((3, len(keys)), dtype=np.int64)
    sum_of_nu = np.zeros(len(keys))
    for data, row in zip(sets, rows, strict=True):
        starts = data.multiplet_starts
        n_slots[row] = np.maximum(n_slots[row], np.maximum.reduceat(data.slot, starts) + 1)
        fitted[row] = data.fitted[starts]
        sum_of_nu[row] += np.nan_to_num(data.nu[starts])
        n_frequencies[row] += np.isfinite(data.nu[starts])
    _check_alike(sets, rows, fitted)
    nu = np.where(n_frequencies, sum_of_nu / np.maximum(n_frequencies, 1), np.nan)
    return _Multiplets(keys, n_slots, fitted, nu, rows)


def _check_alike(sets: Sequence[Splittings], rows: Sequence[IntArray], fitted: IntArray) -> None:
    """Refuse data that have the same label but other kernels."""
    for data in sets:
        if data.joined:
            raise InputError(
                f"{_name(data)} has the data of {data.joined[0].name} joined to it. Take the mean "
                "first and join them to that, as r1r1 invert --mean --with does."
            )
        if data.kind is not sets[0].kind:
            raise InputError(
                f"{_name(sets[0])} holds {sets[0].kind.described}, and {_name(data)} "
                f"{data.kind.described}. Their kernels differ, so they cannot be combined."
            )
    for data, row in zip(sets, rows, strict=True):
        differs = data.fitted[data.multiplet_starts] != fitted[row]
        if differs.any():
            datum = data.multiplet_starts[differs.argmax()]
            other = fitted[row][differs.argmax()]
            raise InputError(
                f"{data.place(datum)}: l = {data.l[datum]}, n = {data.n[datum]} was fitted with "
                f"{data.fitted[datum]} odd coefficients, and in another set with {other}. In the "
                f"{data.kind} basis their kernels differ, so they cannot be combined."
            )


def _name(splittings: Splittings) -> str:
    return splittings.name or "a set of splittings"


def _same_correlations(one: Correlations | None, other: Correlations | None) -> bool:
    if one is None or other is None:
        return one is other
    shared = one.within.keys() & other.within.keys()
    return (
        all(np.array_equal(one.within[l], other.within[l]) for l in shared)
        and np.array_equal(one.pairs, other.pairs)
        and np.array_equal(one.between, other.between)
    )


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of one length over some dated intervals, and an interval to stand for each mean.

    An interval lies in the windows that hold its middle. A set of data says only when it starts and
    how long it lasts, and the errors of later products follow from that. So each mean is dated such
    that the time it shares with another is the share of the noise that they have in common.
    """

    sets: Sampling
    length: float  # days
    step: float  # days

    def __post_init__(self) -> None:
        longest = self.sets.lengths.max()
        if longest > self.length + _SECOND:
            or_duration = ", or --duration" if self.sets.assumed.any() else ""
            raise InputError(
                f"a window of {self.length:g} days cannot hold an interval of {longest:g} days. "
                f"Give a longer window{or_duration}."
            )

    @cached_property
    def _middles(self) -> FloatArray:
        """Return the middle of each interval, in days from the first start."""
        # Adding a second keeps rounding errors from deciding on a middle that lies on an edge.
        return self.sets.middles - self.sets.starts.min() + _SECOND

    @cached_property
    def count(self) -> int:
        """Return how many windows it takes to reach the last interval."""
        return max(int((self._middles.max() - self.length) // self.step) + 2, 1)

    @cached_property
    def members(self) -> BoolArray:
        """Tell which intervals go into each mean, on (mean, interval).

        A window adds nothing, and is left out, if it is empty or another has all its intervals.
        """
        # Of the windows that begin with an interval, the latest reaches furthest.
        windows = np.unique(np.minimum(self._middles // self.step, self.count - 1))[:, None]
        offsets = self._middles - windows * self.step
        inside = (offsets >= 0) & (offsets < self.length)
        reach = np.where(inside, self._middles, 0.0).max(axis=1)
        earlier_reach = np.maximum.accumulate(np.append(0.0, reach[:-1]))
        members = inside[reach > earlier_reach]
        if not len(members):
            raise InputError(
                f"no window of {self.length:g} days, with a step of {self.step:g}, holds the "
                "middle of an interval. Give a shorter step."
            )
        return members

    @cached_property
    def means(self) -> Sampling:
        """Return the intervals that stand for the means."""
        margins = self._margins()
        starts = np.where(self.members, self.sets.starts - margins, np.inf).min(axis=1)
        ends = np.where(self.members, self.sets.ends + margins, -np.inf).max(axis=1)
        # A mean of overlapping intervals gives less weight to its first and last days. So it is as
        # noisy as a somewhat shorter interval would be, and is shortened to that.
        effective_days = (self.members @ self.sets.lengths) ** 2 / np.diag(self._covariance)
        taper = np.array([self.sets.days_covered(row) for row in self.members]) - effective_days
        seconds = np.round((starts + taper / 2) / _SECOND)
        # A series needs distinct starts, so one that repeats an earlier one moves by a second.
        while (repeated := np.triu(seconds == seconds[:, None], 1).any(axis=0)).any():
            seconds += repeated
        lengths = np.round((ends - starts - taper) / _SECOND) * _SECOND
        return Sampling(seconds * _SECOND, lengths, np.zeros(len(lengths), dtype=bool))

    def error_ratios(self) -> FloatArray:
        """Return the errors that the means' dates imply, divided by the true errors.

        The first ratio is for the average of all the means, and the others are for each mean's
        departure from that average.
        """
        n_means = len(self.members)
        combinations = np.ones((1, n_means))
        if n_means > 1:
            combinations = np.vstack([combinations, np.eye(n_means) - 1 / n_means])
        spread = np.sqrt(np.diag(self._covariance))
        scaled = combinations * spread / (self.members @ self.sets.lengths)
        true_correlations = self._covariance / np.outer(spread, spread)
        stated_variance = np.sum(scaled @ self.means.correlations * scaled, axis=1)
        true_variance = np.sum(scaled @ true_correlations * scaled, axis=1)
        return np.sqrt(stated_variance / true_variance)

    @cached_property
    def _covariance(self) -> FloatArray:
        """Return the covariance of the windows' sums over days, if each day has a variance of 1."""
        shared_days = self.sets.days_within(self.sets.starts, self.sets.ends)
        return self.members @ shared_days @ self.members.T

    def _margins(self) -> FloatArray:
        """Return the days by which each interval is taken to reach into the gaps beside it.

        That is half the shorter of its two gaps. Gaps that no window spans do not count.
        """
        by_start = np.argsort(self.sets.starts)
        starts, ends = self.sets.starts[by_start], np.maximum.accumulate(self.sets.ends[by_start])
        bridged = np.abs(np.diff(self.sets.middles[by_start])) < self.length
        gaps = np.where(bridged, np.maximum(starts[1:] - ends[:-1], 0.0), np.nan)
        shorter = np.fmin(np.append(np.nan, gaps), np.append(gaps, np.nan))
        return np.nan_to_num(shorter / 2)[np.argsort(by_start)]
