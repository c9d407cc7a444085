"""The kinds of mode set at JSOC: their names there, and in an inbox."""

from collections.abc import Iterable

import numpy as np

from r1r1core.errors import InputError
from r1r1core.splittings.times import USUAL_DURATION, duration_in_name, parse_time

from ..options.service import JsocOptions

# The series, and its samples a day.
_INSTRUMENTS = {"hmi": ("hmi.V_sht_modes", 1920), "mdi": ("mdi.vw_V_sht_modes", 1440)}
_SEGMENTS = ("m6", "m18", "m36")
_LENGTHS = (72, 360)


def check_kind(options: JsocOptions) -> None:
    """Refuse a kind of set that JSOC does not make."""
    if options.instrument not in _INSTRUMENTS:
        raise InputError(f"unknown instrument {options.instrument!r}. Choose hmi or mdi.")
    if options.segment not in _SEGMENTS:
        raise InputError(f"unknown segment {options.segment!r}. Choose m6, m18 or m36.")
    if options.days not in _LENGTHS:
        raise InputError(f"--days takes 72 or 360, and not {options.days}")


def record_set(options: JsocOptions, starts: Iterable[np.datetime64] = ()) -> str:
    """Return JSOC's name for the sets with these starts, or for all of their kind."""
    series, daily = _INSTRUMENTS[options.instrument]
    dates = ",".join(f"{start.item():%Y.%m.%d}_TAI" for start in starts)
    # The keys are T_START, LMIN, LMAX and NDT, the number of samples.
    return f"{series}{'_asym' * options.asymmetric}[{dates}][0][300][{options.days * daily}]"


def file_name(start: np.datetime64, options: JsocOptions) -> str:
    """Return a name from which the readers take the start and the length."""
    day = (start - parse_time("0d")) // np.timedelta64(1, "D")
    length = "" if options.days == USUAL_DURATION else f".{options.days}d"
    count = options.segment.removeprefix("m")
    return f"{options.instrument}{length}.{day}.{count}{'.asym' * options.asymmetric}"


def is_of_kind(name: str, options: JsocOptions) -> bool:
    """Tell whether a file's name shows the length and the line profile that are asked for."""
    days = duration_in_name(name) or options.days
    return (days, "asym" in name.lower()) == (options.days, options.asymmetric)
