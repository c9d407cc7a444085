"""The frequency that an eigenfunction implies."""

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.sun.model import SolarModel, running_integral
from r1r1core.sun.modes import RADIANS_PER_MICROHERTZ

_LAST_ATTRACTING = 30  # above this degree Φ′ hardly matters, and its powers of r would overflow


def variational_frequency(
    model: SolarModel, degree: int, x: FloatArray, xi: FloatArray, eta: FloatArray
) -> float:
    """Return the frequency in µHz, to a few per cent, of displacements ξ and η = L ξ_h at `x`.

    Its square is the ratio of the energy, as the solver has it, to the inertia.
    """
    from scipy.interpolate import CubicSpline

    x, first = np.unique(x, return_index=True)
    r = model.mesh[(model.mesh > x[0]) & (model.mesh <= x[-1])]
    displacement = CubicSpline(x, np.array([xi, eta])[:, first], axis=1)
    (xi, eta), slope = displacement(r), displacement(r, 1)[0]
    big_l = np.sqrt(degree * (degree + 1.0))
    density, gravity, sound2 = model.density_at(r), model.gravity(r), model.sound_speed(r) ** 2

    compression = slope + (2 * xi - big_l * eta) / r - gravity / sound2 * xi
    lifting = model.interpolate(model.buoyancy, r) * gravity / r * xi**2
    energy = running_integral(r, density * r**2 * (sound2 * compression**2 + lifting))[-1]
    energy += (density * gravity * r**2 * xi**2)[-1]
    if degree <= _LAST_ATTRACTING:
        energy -= model.gravitational_constant * _attraction(degree, r, density * xi, density * eta)
    inertia = running_integral(r, density * r**2 * (xi**2 + eta**2))[-1]
    return float(np.sqrt(energy / inertia) / RADIANS_PER_MICROHERTZ)


def _attraction(l: int, r: FloatArray, radial: FloatArray, horizontal: FloatArray) -> float:
    """Return −∫ ρ ξ·∇Φ′ r² dr / G for the two parts of ρξ, from Poisson's integral."""
    big_l = np.sqrt(l * (l + 1.0))
    inner = running_integral(r, r ** (l + 1) * (l * radial + big_l * horizontal))
    outer = (big_l * horizontal - (l + 1) * radial) / r**l
    paired = 2 * running_integral(r, inner * outer)[-1] / (2 * l + 1)
    return float(4 * np.pi * (paired + running_integral(r, (r * radial) ** 2)[-1]))
