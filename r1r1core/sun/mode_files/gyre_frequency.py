"""The frequency of a GYRE mode, in whichever unit its file has it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.errors import InputError
from r1r1core.sun.model import SolarModel, running_integral
from r1r1core.sun.modes import RADIANS_PER_MICROHERTZ

_ABSOLUTE = {"HZ": 1e6, "UHZ": 1.0, "RAD_PER_SEC": 1e6 / (2 * np.pi), "CYC_PER_DAY": 1e6 / 86400}
_RECOGNISED = (*_ABSOLUTE, "NONE", "ACOUSTIC_DELTA")  # the others may lie near to these
_NEAR = 0.1  # the nearest two of those are a third apart in the Sun


def gyre_frequency(
    items: dict[str, Any], path: Path, model: SolarModel, estimate: Callable[[], float]
) -> float:
    """Return the frequency in µHz. `estimate` gives it roughly, to tell a unit that is unstated."""
    stated = items.get("freq_units", "")
    stated = (stated.decode() if isinstance(stated, bytes) else str(stated)).strip().upper()
    if "omega" in items and not ("freq" in items and stated in _ABSOLUTE):
        return float(np.real(items["omega"])) * model.dynamical_frequency / RADIANS_PER_MICROHERTZ
    if "freq" not in items:
        raise InputError(f"{path}: add omega to GYRE's detail_item_list")
    freq, units = float(np.real(items["freq"])), _units(items, model)
    if stated in units:
        return freq * units[stated]
    if stated:
        raise InputError(
            f"{path}: freq in units of {stated} cannot be converted. "
            "Add omega to GYRE's detail_item_list."
        )
    expected = estimate()
    fitting = [name for name in _RECOGNISED if abs(freq * units[name] / expected - 1) < _NEAR]
    if len(fitting) != 1:
        raise InputError(
            f"{path}: the unit of freq = {freq:g} is not stated. In {model.name} this "
            f"eigenfunction has about {expected:.4g} µHz, which fits "
            f"{' and '.join(fitting) or 'no usual unit'}. Check --model, or add freq_units or "
            "omega to GYRE's detail_item_list."
        )
    return freq * units[fitting[0]]


def _units(items: dict[str, Any], model: SolarModel) -> dict[str, float]:
    """Return each unit in µHz. GYRE's cut-offs and Rossby units need more than the model."""
    r, l = model.r, int(items["l"])
    buoyancy = np.sqrt(np.maximum(model.buoyancy * model.gravity(r), 0)[1:] / r[1:] ** 3)
    acoustic = 1e6 / (2 * running_integral(r, 1 / model.sound_speed(r))[-1])
    gravity = running_integral(r, np.append(buoyancy[0], buoyancy))[-1]
    gravity *= 1e6 * np.sqrt(l * (l + 1)) / (2 * np.pi**2)
    # GYRE's own values, where the file has them, are in units of √(GM/R³).
    acoustic, gravity = (
        1e6 * model.dynamical_frequency * float(items[name]) if name in items else ours
        for name, ours in (("Delta_p", acoustic), ("Delta_g", gravity))
    )
    dynamical = model.dynamical_frequency / RADIANS_PER_MICROHERTZ
    return _ABSOLUTE | {
        "NONE": dynamical,
        "CRITICAL": dynamical * np.sqrt(8 / 27),
        "ACOUSTIC_DELTA": acoustic,
        "GRAVITY_DELTA": gravity,
        "UPPER_DELTA": max(acoustic, gravity),
        "LOWER_DELTA": min(acoustic, gravity),
    }
