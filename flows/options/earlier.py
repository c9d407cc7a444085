"""What the options for data mean when the input is a result, whose data were read long ago."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from r1r1core.errors import InputError, warn
from r1r1core.splittings.ranges import RANGES, common_range, parse_range, range_text

from .data import FOR_THE_READER, DataOptions

if TYPE_CHECKING:
    from r1r1core.results.result import Result
    from r1r1core.splittings import Splittings
    from r1r1core.sun import SolarModel


def stored_sets(earlier: "Result", data: DataOptions, model: "SolarModel") -> "list[Splittings]":
    """Return what the options choose from a result's data."""
    from r1r1core.splittings import as_splittings, common_modes

    for name in FOR_THE_READER:
        if getattr(data, name) and getattr(data, name) != earlier.data_options.get(name):
            raise InputError(
                f"--{name} says how to read a file, and a result's data have been read. "
                "Invert its files again."
            )
    count, covariance = len(earlier.intervals), data.covariance or None
    stated = zip(earlier.intervals, data.times(count), data.durations(count), strict=True)
    sets = [
        as_splittings(interval.splittings, time=time, duration=days, covariance=covariance)
        for interval, time, days in stated
    ]
    sets = [data.chosen_from(one, model) for one in sets]
    return common_modes(sets) if data.common_modes else sets


def narrowed(data: DataOptions, stored: Mapping[str, Any]) -> DataOptions:
    """Return the options within a result's own choice of data, and warn if they ask for more."""
    limits: dict[str, Any] = {}
    for name in RANGES:
        if getattr(data, name) and stored.get(name):
            asked = parse_range(_flag(name), getattr(data, name))
            common = common_range([asked, parse_range(_flag(name), stored[name])])
            if common != asked:
                limits[name] = range_text(common)
    if data.coefficients and data.coefficients > stored.get("coefficients", data.coefficients):
        limits["coefficients"] = stored["coefficients"]
    for name in limits:
        warn(
            f"the result holds only the data of {_flag(name)} {stored[name]}. "
            "For more, invert its files again."
        )
    return replace(data, **limits)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
