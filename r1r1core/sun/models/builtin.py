"""The built-in Sun: a smooth fit to Model S of Christensen-Dalsgaard et al. (1996).

Only ln ρ and Γ₁ are fitted. Mass and pressure follow from them, in hydrostatic equilibrium.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.sun.model import SolarModel, divide_evenly, running_integral
from r1r1core.sun.models.splines import cubic_and_slope, stretched, stretching

_POINTS = 2001
_SUBSTEPS = 4  # of the integrals, between two points


@cache
def builtin_sun() -> SolarModel:
    """Return the Sun that comes with the program."""
    fit = json.loads(Path(__file__).with_name("builtin.json").read_text(encoding="utf-8"))
    return model_from_fit(fit, "built-in Sun")


def model_from_fit(fit: dict[str, Any], name: str) -> SolarModel:
    """Return the model that a fit by `r1r1core.sun.fitting` describes."""
    draft = fit["top"] * np.sin(np.linspace(0, np.pi / 2, _POINTS))
    points = np.round(divide_evenly(draft, stretching(draft), _POINTS - 1), 8)
    r = np.interp(np.arange(_SUBSTEPS * (_POINTS - 1) + 1) / _SUBSTEPS, np.arange(_POINTS), points)
    log_density, log_density_slope = _evaluate(fit["log_density"], r)
    gamma1, _ = _evaluate(fit["gamma1"], r)

    density = np.exp(log_density)
    mean_density = density.copy()
    mean_density[1:] = running_integral(r**3, density)[1:] / r[1:] ** 3
    weight = 4 * np.pi / 3 * fit["G"] * fit["radius_cm"] ** 2 * mean_density * r * density
    pressure = fit["top_pressure"] - running_integral(r[::-1], weight[::-1])[::-1]
    buoyancy = -r * (weight / (gamma1 * pressure) + log_density_slope)

    # Rounding keeps the hash the same wherever exp and log differ in their last bit.
    rounded = [
        values[::_SUBSTEPS].astype(np.float32).astype(np.float64)
        for values in (density, mean_density, pressure, gamma1)
    ]
    rounded.append(np.round(buoyancy[::_SUBSTEPS], 5))
    return SolarModel(name, fit["radius_cm"], fit["G"], points, *rounded)


def _evaluate(spline: dict[str, list[float]], r: FloatArray) -> tuple[FloatArray, FloatArray]:
    knots = np.pad(spline["knots"], 3, mode="edge")
    values, slope = cubic_and_slope(knots, np.array(spline["coefficients"]), stretched(r))
    return values, slope * stretching(r)
