"""Reading the text of options: lists of degrees, and lengths of time."""

import re

from r1r1core.errors import InputError
from r1r1core.limits import MAX_DEGREE

DEGREES_EXAMPLE = "1:100,150,200:1000:50"
_SECONDS_IN = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_degrees(text: str) -> list[int]:
    """Return the degrees in a list of L, FIRST:LAST and FIRST:LAST:STEP."""
    degrees: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"(\d{1,9})(?::(\d{1,9})(?::(\d{1,9}))?)?", part.strip())
        if not match:
            raise InputError(f"--degrees {text}: give degrees or ranges, such as {DEGREES_EXAMPLE}")
        first, last, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        if first == 0:
            raise InputError(f"--degrees {text}: start at 1, since rotation does not split l = 0")
        if not first <= last <= MAX_DEGREE or step == 0:
            raise InputError(f"--degrees {text}: a range must rise, and end by {MAX_DEGREE}")
        degrees.update(range(first, last + 1, step))
    return sorted(degrees)


def parse_seconds(option: str, text: str) -> float:
    """Return the seconds in a time such as 90s, 15m, 6h or 1d, which must be at least one."""
    parts = re.fullmatch(r"(\d{1,7}(?:\.\d+)?) ?(min|[smhd]?)", text)
    seconds = float(parts[1]) * _SECONDS_IN[parts[2]] if parts else 0.0
    if seconds < 1:
        raise InputError(f"{option} takes a second or more, such as 15m, and not {text!r}")
    return seconds
