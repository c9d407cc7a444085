"""Lengths of time, as options take them."""

import re

from r1r1core.errors import InputError

_SECONDS_IN = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_seconds(option: str, text: str) -> float:
    """Return the seconds in a time such as 90s, 15m, 6h or 1d, which must be at least one."""
    parts = re.fullmatch(r"(\d{1,7}(?:\.\d+)?) ?(min|[smhd]?)", text)
    if not parts or (seconds := float(parts[1]) * _SECONDS_IN[parts[2]]) < 1:
        raise InputError(f"{option} takes a second or more, such as 15m, and not {text!r}")
    return seconds
