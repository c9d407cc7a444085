"""A rotation profile that is known on a grid, as a simulation gives it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from r1r1core.arrays import FloatArray
from r1r1core.errors import InputError, warn
from r1r1core.splittings.parsing.columns import NANOHERTZ, unit_in

SOLAR_RATES = (100.0, 2000.0)  # nHz; this leaves out 2π times the Sun's
HIGHEST_RADIUS = 1.5
_NAMES = {
    "r": "r radius radii rr rrsun rrs rsun rr0 fractionalradius",
    "latitude": "latitude latitudes lat",
    "colatitude": "colatitude colat",
    "omega": "omega ω omega2pi omega2π ω2π ω2pi rotation rotationrate rot",
}
ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_METRES = {"cm": 0.01, "m": 1.0, "km": 1e3, "Mm": 1e6}
_SOLAR_RADIUS = 6.957e8  # m


class Quantity(NamedTuple):
    """Numbers, and what their file says of their unit."""

    values: FloatArray
    unit: str = ""


def role_and_unit(name: str, roles: Mapping[str, str] = ROLES) -> tuple[str, str]:
    """Return what a name stands for among `roles`, or "", and the unit in it."""
    name = name.strip(" \t\"'")[:200]
    with_unit = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]|(.+?)[\s_]+(?:in )?(.+)", name)
    bare, unit = (
        (with_unit[1] or with_unit[3], with_unit[2] or with_unit[4]) if with_unit else ("", "")
    )
    if role := roles.get(re.sub(r"[\W_]", "", name.lower())):
        return role, ""
    role = roles.get(re.sub(r"[\W_]", "", bare.lower()), "")
    # Without brackets, what follows must be a unit: r_width is no radius.
    known = unit and (unit_in(unit) or unit in _METRES or re.match("deg|rad", unit.lower()))
    return (role, unit) if role and (known or name.endswith((")", "]"))) else ("", "")


@dataclass(frozen=True, eq=False)
class GriddedProfile:
    """Interpolates without overshoot, and beyond its grid holds the value at the nearest edge."""

    r: FloatArray
    latitude: FloatArray  # from the equator, rising
    omega: FloatArray  # (r, latitude)

    def __call__(self, r: FloatArray, latitude: FloatArray) -> FloatArray:
        away = np.clip(np.abs(latitude), self.latitude[0], self.latitude[-1])
        radii, row = np.unique(np.clip(r, self.r[0], self.r[-1]), return_inverse=True)
        latitudes, column = np.unique(away, return_inverse=True)
        values = PchipInterpolator(self.r, self.omega)(radii)
        if len(self.latitude) == 1:
            return values[row, column]
        return PchipInterpolator(self.latitude, values, axis=1)(latitudes)[row, column]

    @property
    def partial(self) -> bool:
        """Tell whether the grid leaves out more of the Sun than a last half cell would."""
        low, high = self.latitude[[0, -1]]
        return bool(self.r[0] > 0.05 or self.r[-1] < 0.999 or low > 5 or high < 85)

    def outside(self, r: FloatArray, latitude: FloatArray) -> FloatArray:
        """Return 1 beyond the grid and 0 on it."""
        low = self.latitude[0] if self.latitude[0] > 5 else 0.0
        away = np.abs(latitude)
        return 1.0 * (
            (r < self.r[0]) | (r > self.r[-1]) | (away < low) | (away > self.latitude[-1])
        )


def gridded_profile(
    name: str, r: Quantity, angle: Quantity, omega: Quantity, from_pole: bool = False
) -> GriddedProfile:
    """Return the profile for `omega` on (r, angle), in any order and any stated units."""
    radii, latitudes = _solar_radii(name, r), _latitudes(name, angle, from_pole)
    for label, values in (("radii", radii), ("latitudes", latitudes)):
        if len(np.unique(values)) != len(values) or len(values) < 2:
            raise InputError(f"{name}: a profile needs two or more {label}, each given once")
    if not np.isfinite(omega.values).all():
        i, j = np.argwhere(~np.isfinite(omega.values))[0]
        raise InputError(
            f"{name}: omega is not a number at r = {radii[i]:g}, latitude {latitudes[j]:g}"
        )
    rows, columns = np.argsort(radii), np.argsort(latitudes)
    rates = _nanohertz(name, omega)[rows][:, columns]
    profile = GriddedProfile(radii[rows], *_folded(latitudes[columns], rates))
    if profile.partial:
        warn(
            f"{name} covers r = {profile.r[0]:.4g} to {profile.r[-1]:.4g} and latitudes "
            f"{profile.latitude[0]:.3g}° to {profile.latitude[-1]:.3g}°. Beyond that the value at "
            "the nearest edge is used, and the splittings depend on it."
        )
    return profile


def doubt_rate(omega: FloatArray, name: str) -> None:
    """Warn of rates in nHz that are unlike the Sun's."""
    if cause := _unlike_the_sun(omega, name):
        warn(cause)


def _unlike_the_sun(omega: FloatArray, name: str) -> str:
    typical = np.median(omega)
    if SOLAR_RATES[0] <= typical <= SOLAR_RATES[1]:
        return ""
    return (
        f"{name}: omega is typically {typical:.4g} nHz, and the Sun's Ω/2π is near 430 nHz. "
        "Is it in another unit, or in a rotating frame?"
    )


def _nanohertz(name: str, omega: Quantity) -> FloatArray:
    if not omega.unit:
        if cause := _unlike_the_sun(omega.values, name):
            raise InputError(f"{cause} State the unit, as in 'omega (rad/s)' or 'omega (nHz)'.")
        return omega.values
    if re.fullmatch(r"rad(ians?)?\s*(/\s*s(ec)?|[ .]s\^?-1|_s)", omega.unit.lower()):
        factor = 1e9 / (2 * np.pi)
    elif hertz := unit_in(omega.unit):
        factor = NANOHERTZ[hertz]
    else:
        raise InputError(f"{name}: omega is in {omega.unit!r}. Give nHz, µHz, mHz, Hz or rad/s.")
    doubt_rate(omega.values * factor, name)
    return omega.values * factor


def in_solar_radii(unit: str) -> float:
    """Return the size of a unit of length. Any but a metric one is taken for the solar radius."""
    return _METRES[unit] / _SOLAR_RADIUS if unit in _METRES else 1.0


def _solar_radii(name: str, r: Quantity) -> FloatArray:
    radii = r.values * in_solar_radii(r.unit)
    if (wrong := ~((radii >= 0) & (radii <= HIGHEST_RADIUS))).any():
        raise InputError(
            f"{name}: r = {r.values[wrong][0]:g} is not inside the Sun. Give solar radii, or state "
            f"the unit ({', '.join(_METRES)}), as in 'r (Mm)'."
        )
    return radii


def _latitudes(name: str, angle: Quantity, from_pole: bool) -> FloatArray:
    unit, values = angle.unit.lower(), angle.values
    if not unit and 0 < np.abs(values).max(initial=0) < 3.15:
        raise InputError(
            f"{name}: the angles reach only {np.abs(values).max():.3g}. "
            "Give degrees, or state the unit, as in 'latitude (rad)'."
        )
    degrees = np.degrees(values) if unit.startswith("rad") else values
    latitudes = np.round(90 - degrees if from_pole else degrees, 9)
    if (wrong := ~(np.abs(latitudes) <= 90.01)).any():
        raise InputError(
            f"{name}: {latitudes[wrong][0]:g}° is no latitude. "
            "Name an angle from the pole 'colatitude'."
        )
    return np.clip(latitudes, -90, 90)


def _folded(latitude: FloatArray, omega: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Average the two hemispheres where both are given, and elsewhere take the one that is."""
    away = np.unique(np.abs(latitude))
    away = away[np.diff(away, prepend=-1) > 1e-4]  # north and south may be rounded differently
    sides = np.array([away, -away])
    covered = (sides >= latitude[0] - 1e-4) & (sides <= latitude[-1] + 1e-4)
    values = PchipInterpolator(latitude, omega, axis=1)(np.clip(sides, latitude[0], latitude[-1]))
    return away, (values * covered).sum(axis=1) / covered.sum(axis=0)
