"""Lists of degrees, as the commands that make modes or data take them."""

import re

from r1r1core.errors import InputError
from r1r1core.limits import MAX_DEGREE

EXAMPLE = "1:100,150,200:1000:50"


def parse_degrees(text: str) -> list[int]:
    """Return the degrees in a list of L, FIRST:LAST and FIRST:LAST:STEP."""
    degrees: set[int] = set()
    for part in text.split(","):
        if not (match := re.fullmatch(r"(\d{1,9})(?::(\d{1,9})(?::(\d{1,9}))?)?", part.strip())):
            raise InputError(f"--degrees {text}: give degrees or ranges, such as {EXAMPLE}")
        first, last, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        if first == 0:
            raise InputError(f"--degrees {text}: start at 1, since rotation does not split l = 0")
        if not first <= last <= MAX_DEGREE or step == 0:
            raise InputError(f"--degrees {text}: a range must rise, and end by {MAX_DEGREE}")
        degrees.update(range(first, last + 1, step))
    return sorted(degrees)
