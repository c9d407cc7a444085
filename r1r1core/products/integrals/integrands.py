"""The weights that give a star's angular momentum, kinetic energy and J₂ from its rotation.

Each quantity is ∬ W Ω^p dr du, with r in solar radii, u from −1 to 1, and Ω/2π in nHz.
"""

from typing import NamedTuple

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.sun.model import SolarModel, running_integral

_RADIANS_PER_SECOND = 2e-9 * np.pi
_ERG = 1e-7  # J, and likewise from g cm² to kg m²
_ROUNDS = 60  # the series for ψ converges as fast as that of an exponential


class Integrand(NamedTuple):
    weight: FloatArray  # W, on (r, u)
    power: int


def integrands(model: SolarModel, r: FloatArray, u: FloatArray) -> dict[str, Integrand]:
    """Return those of `angular_momentum` (kg m² s⁻¹), `kinetic_energy` (J) and `j2`."""
    inertia = 2 * np.pi * _ERG * model.radius_cm**5 * np.outer(model.density_at(r) * r**4, 1 - u**2)
    return {
        "angular_momentum": Integrand(inertia * _RADIANS_PER_SECOND, 1),
        "kinetic_energy": Integrand(inertia / 2 * _RADIANS_PER_SECOND**2, 2),
        "j2": Integrand(_quadrupole_weight(model, r, u) * _RADIANS_PER_SECOND**2, 2),
    }


def _quadrupole_weight(model: SolarModel, r: FloatArray, u: FloatArray) -> FloatArray:
    """The weight of Pijpers (1998), with a = r⁴ψ/m, for J₂ referred to the photosphere."""
    y, slope, beyond = _potential_response(model)
    y_here, slope_here, mean_density = (
        model.interpolate(one, r) for one in (y, slope, model.mean_density)
    )
    density, top = model.density_at(r), model.r[-1]
    amplitude = 3 / (4 * np.pi) * density / mean_density * r**4
    a, ra_prime = amplitude * y_here, amplitude * ((6 - 3 * density / mean_density) * y_here)
    ra_prime += amplitude * r * slope_here
    shape = np.outer(5 / 4 * ra_prime, u**2) - np.outer(5 / 4 * a, 3 * u**2 - 1)
    # 3ψ + rψ′ is r² (5y + ry′), and that r² cancels against the step from the top to r = 1.
    return (
        4 * np.pi * shape * (1 - u**2) / model.dynamical_frequency**2 / (5 * y[-1] + top * beyond)
    )


def _potential_response(model: SolarModel) -> tuple[FloatArray, FloatArray, float]:
    """Return y = ψ/r² and y′ on the model's radii, and y′ just outside its top.

    ψ″ + 2ψ′/r − 6ψ/r² = (4πr²ρ′/m) ψ becomes d(r⁶y′) = 3r⁵ y dρ / ρ̄, which needs no ρ′.
    """
    r, slope = model.r, np.zeros(len(model.r))
    y: FloatArray = np.ones(len(r))
    for _ in range(_ROUNDS):
        flux = running_integral(model.density, 3 * r**5 * y / model.mean_density)
        np.divide(flux, r**6, out=slope, where=r > 0)
        y = 1 + running_integral(r, slope)
    last_step = 3 * y[-1] * model.density[-1] / (model.mean_density[-1] * r[-1])
    return y, slope, float(slope[-1] - last_step)
