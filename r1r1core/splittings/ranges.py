"""The ranges by which data are chosen. The command's options use them, so there is no numpy."""

import math
from collections.abc import Iterable

from r1r1core.errors import InputError

Range = tuple[float | None, float | None]
"""The lowest and the highest value. None leaves an end open."""

RANGES = ("degrees", "frequencies", "orders", "turning_points")


def ends_of(chosen: Range) -> tuple[float, float]:
    """Return the ends of a range, with an infinity for an open one."""
    low, high = chosen
    return -math.inf if low is None else low, math.inf if high is None else high


def common_range(ranges: Iterable[Range]) -> Range:
    """Return what lies in all the ranges."""
    lows, highs = zip(*ranges, strict=True)
    low = max((end for end in lows if end is not None), default=None)
    high = min((end for end in highs if end is not None), default=None)
    return low, high


def range_text(chosen: Range) -> str:
    """Return a range as an option takes it."""
    return ":".join("" if math.isinf(end) else f"{end:.12g}" for end in ends_of(chosen))


def parse_range(option: str, text: str | None) -> Range:
    """Return the ends of LOW:HIGH, with None for an open one. A single number is both ends."""
    if text is None:
        return None, None
    ends = str(text).split(":")
    if len(ends) == 1:
        ends *= 2
    try:
        low, high = (float(end) if end.strip() else None for end in ends)
    except ValueError:
        raise InputError(f"{option} takes LOW:HIGH, LOW: or :HIGH, and not {text!r}") from None
    return low, high
