"""Bringing splittings to the usual sign of m, and doubting what is not solar."""

from dataclasses import replace

import numpy as np

from r1r1core.arrays import FloatArray, IntArray
from r1r1core.errors import InputError
from r1r1core.splittings.checks.labels import describe, refuse
from r1r1core.splittings.data import Kind, Splittings
from r1r1core.splittings.parsing.columns import NANOHERTZ

SOLAR_RATE = 440.0
_USUAL = (100.0, 2000.0)  # nHz; a rate outside is warned of
_CREDIBLE = (5.0, 20_000.0)  # and outside these it is refused, unless the units are stated
_CREDIBLE_FREQUENCY = (10.0, 1e5)  # µHz
_BASES = {kind.value: kind for kind in Kind if kind is not Kind.M} | {"jsoc": Kind.ORTHOGONAL}


def basis_named(name: str) -> Kind:
    """Return the kind of a-coefficient that a user means."""
    if str(name).lower() not in _BASES:
        raise InputError(f"unknown basis {name!r}. Choose orthogonal, legendre or gong.")
    return _BASES[str(name).lower()]


def in_standard_form(
    data: Splittings, *, units_stated: bool, unit: str, retrograde: bool
) -> Splittings:
    """Check data that are meant to be in nHz now, having been in `unit`, and correct their sign."""
    refuse(data, np.isinf(data.value) | np.isinf(data.sigma), "the value or error is too large")
    refuse(data, data.sigma == 0, "the error is too small for a floating-point number")
    first = np.flatnonzero(data.is_rate)
    if len(first):
        if not retrograde and _is_negative(data):
            data = replace(data, value=-data.value).warn(
                f"{describe(data, first[0])}: the splittings are negative throughout, so the "
                "sign of m is taken to be flipped, and all signs are reversed."
            )
        _check_division_by_m(data)
        data = _check_rate(data, first, units_stated, unit)
    _check_frequencies(data)
    return data


def needed_statements(data: Splittings) -> dict[str, str]:
    """Return what a file must say for these data to be read back, if they are unlike the Sun's."""
    statements = {}
    if len(first := np.flatnonzero(data.is_rate)):
        if not _may_be_within(data, first, _CREDIBLE):
            statements["units"] = "nHz"
        if _is_negative(data):
            statements["sense"] = "retrograde"
    return statements


def _middle(values: FloatArray) -> float:
    """Return a median that is one of the values, and so cannot overflow."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _is_negative(data: Splittings) -> bool:
    first = np.flatnonzero(data.is_rate)
    with np.errstate(over="ignore"):
        significance = np.clip(data.value[first] / data.sigma[first], -10, 10)
    return bool(significance.sum() < -4 * np.sqrt(len(first)) and np.mean(significance > 3) < 0.02)


def _may_be_within(data: Splittings, first: IntArray, bounds: tuple[float, float]) -> bool:
    rate = abs(_middle(data.value[first]))
    doubt = 5 * _middle(data.sigma[first]) / len(first) ** 0.5
    return rate + doubt >= bounds[0] and rate - doubt <= bounds[1]


def _check_rate(data: Splittings, first: IntArray, units_stated: bool, unit: str) -> Splittings:
    rate, error = _middle(data.value[first]), _middle(data.sigma[first])
    if not _may_be_within(data, first, _USUAL):
        message = (
            f"{describe(data, first[0])}: the splittings come to about {rate:.3g} nHz, but the "
            f"Sun's are near {SOLAR_RATE:.0f} nHz. {_likely_cause(data.value[first], rate, unit)}"
        )
        if units_stated or _may_be_within(data, first, _CREDIBLE):
            return data.warn(message)
        raise InputError(f"{message} If such rates are meant, state their unit with --units.")
    if error > 10 * SOLAR_RATE:
        return data.warn(
            f"{describe(data, first[0])}: the errors come to about {error:.3g} nHz. "
            "Are they in the same units as the values?"
        )
    with np.errstate(over="ignore"):
        value, margin = data.value[first], 6 * data.sigma[first]
        stray = (value + margin < rate / 20) | (value - margin > rate * 20)
    if rate >= _USUAL[0] and stray.any():
        at = first[stray.argmax()]
        return data.warn(
            f"{describe(data, at)}: {data.value[at]:.4g} nHz is far from the usual {rate:.0f} nHz. "
            f"Is its unit or sign wrong? Such data: {np.count_nonzero(stray):,}."
        )
    return data


def _likely_cause(values: FloatArray, rate: float, taken: str) -> str:
    """Suggest a unit only if it makes the Sun's rate of nearly all values, not just of one."""
    steady = np.mean(np.abs(values / 2 - rate / 2) < abs(rate) / 4) > 0.75
    for unit, factor in NANOHERTZ.items():
        if steady and abs(rate * factor / NANOHERTZ[taken] / SOLAR_RATE - 1) < 0.25:
            return f"Are the units right? For {unit}, give --units {unit.replace('µ', 'u')}."
    return "Are the columns and the units right?"


def _check_division_by_m(data: Splittings) -> None:
    """Refuse shifts (ν₊ₘ − ν₋ₘ)/2 in place of D: they grow in step with m."""
    if data.kind is not Kind.M:
        return
    higher = data.index >= 2
    if higher.any() and not higher.all():
        with np.errstate(over="ignore", invalid="ignore"):
            lowest = _middle(data.value[~higher])
            precise = lowest > 10 * _middle(data.sigma[~higher])
            in_step = np.abs(data.value[higher] / data.index[higher] - lowest) < 0.25 * lowest
        if precise and len(in_step) >= 3 and in_step.mean() > 0.9:
            refuse(data, higher, "the splittings grow in proportion to m. Divide them by m.")


def _check_frequencies(data: Splittings) -> None:
    known = np.isfinite(data.nu)
    if known.any():
        typical = _middle(data.nu[known])
        if not _CREDIBLE_FREQUENCY[0] <= typical <= _CREDIBLE_FREQUENCY[1]:
            refuse(
                data,
                known,
                f"the frequencies come to about {typical:.3g} µHz, but the Sun's are near "
                "3000 µHz. Give them in µHz, or name their unit in a header, as in nu_mHz.",
            )
