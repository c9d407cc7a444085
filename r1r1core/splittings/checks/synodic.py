"""Synodic data, which are slower than sidereal ones by the Earth's orbital rate."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from r1r1core.errors import InputError
from r1r1core.splittings.data import Kind, Splittings

ORBITAL_RATE = 31.7  # nHz, the Earth's
_LEEWAY = 7.0  # nHz, for other sets of modes than HMI's, to which `_lag` is fitted
_SAMPLE = 5000
_ADVICE = (
    f"If they are synodic, give --synodic to add {ORBITAL_RATE} nHz. If not, give --sidereal. "
    "The comments '# frame: synodic' and '# frame: sidereal' do the same."
)


def stated_frame(
    name: str, synodic: bool, sidereal: bool, statements: Mapping[str, str]
) -> str | None:
    """Return "synodic" or "sidereal", if an option or a comment says which."""
    comment = statements.get("frame", "").lower()
    if sidereal and (synodic or comment == "synodic"):
        raise InputError(f"{name} is said to be synodic, so --sidereal does not apply")
    if synodic or sidereal:
        return "synodic" if synodic else "sidereal"
    return comment if comment in ("synodic", "sidereal") else None


def in_sidereal_frame(data: Splittings, frame: str | None, remarks: str) -> Splittings:
    """Add the orbital rate to synodic data, and warn of those that only seem to be."""
    if frame == "synodic":
        value = data.value.copy()
        value[data.is_rate] += ORBITAL_RATE
        return replace(data, value=value)
    if frame is not None:
        return data
    remarks = remarks.lower()
    if "sidereal" in remarks and not re.search(r"synodic|not sidereal|\badd\b", remarks):
        return data
    lag, error = _lag(data)
    if _is_synodic(lag, error):
        cause = f"are {lag:.0f} nHz below the Sun's sidereal ones"
    elif re.search("(?<!not )synodic", remarks) and _may_be_synodic(lag, error):
        cause = "are taken as sidereal, but a comment speaks of synodic ones"
    else:
        return data
    return data.warn(f"{data.name}: the splittings {cause}. {_ADVICE}")


def doubts_of_frame(data: Splittings) -> tuple[str, ...]:
    """Return the warnings that these data may be synodic."""
    return tuple(note for note in data.notes if note.endswith(_ADVICE))


def needs_stated_frame(data: Splittings) -> bool:
    """Tell whether data that are known to be sidereal would be doubted when they are read back."""
    return not doubts_of_frame(data) and _is_synodic(*_lag(data))


def _may_be_synodic(lag: float, error: float) -> bool:
    return abs(lag - ORBITAL_RATE) < _LEEWAY + 2 * error


def _is_synodic(lag: float, error: float) -> bool:
    return _may_be_synodic(lag, error) and lag - 3 * error > _LEEWAY


def _lag(data: Splittings) -> tuple[float, float]:
    """Return by how many nHz the data are slower than the sidereal Sun, and the error of that."""
    at = np.flatnonzero(data.is_rate)
    if not len(at):
        return np.nan, np.nan
    at = at[:: len(at) // _SAMPLE + 1]
    l, sigma = data.l[at], data.sigma[at]
    envelope = l / (l + 10)  # about the share of the convection zone in a mode's splitting
    # The highest degrees lie in the slow layer near the surface.
    expected = 432 + 10.5 * envelope - 5.5 * np.clip((l - 120) / 130, 0, 1)
    if data.kind is Kind.M:  # D depends on m by more than the orbital rate, through a₃ and a₅
        x2 = (data.index[at] / l) ** 2
        expected += envelope * (22 * (5 * x2 - 3) / 2 - 3.7 * (63 * x2**2 - 70 * x2 + 15) / 8)
    lags, weights = expected - data.value[at], (sigma.min() / sigma) ** 2
    order = np.argsort(lags)
    total = np.cumsum(weights[order])
    median = lags[order[np.searchsorted(total, total[-1] / 2)]]
    return float(median), 1.25 * float(sigma.min()) / float(total[-1]) ** 0.5
