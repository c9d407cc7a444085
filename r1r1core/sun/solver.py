"""Linear adiabatic oscillations of one degree, with the perturbed gravitational potential.

The modes make the energy stationary. On spectral elements that is one symmetric eigenproblem of
a few hundred unknowns, which gives every mode at once, so that none is missed or found twice.
Lengths are in solar radii, and everything else is in cgs units.
"""

import numpy as np

from r1r1core.arrays import FloatArray, IntArray
from r1r1core.errors import InputError
from r1r1core.sun.atmosphere import match_atmosphere
from r1r1core.sun.elements import Elements
from r1r1core.sun.model import SolarModel, divide_evenly, running_integral
from r1r1core.sun.modes import MAX_FREQUENCY, RADIANS_PER_MICROHERTZ, Modes, normalised_modes
from r1r1core.threads import one_blas_thread

_TOP_OMEGA = MAX_FREQUENCY * RADIANS_PER_MICROHERTZ
_PHASE_PER_ELEMENT = 7.0  # radians of the shortest wave
_SCALE_HEIGHTS = 4.5  # of pressure, at most, in one element
_E_FOLDINGS = 11.0  # of amplitude, between the deepest turning point and the bottom
_G_MODE_CAVITY = 0.25  # a bottom below this would disturb the g modes that mix with the f mode
_FIRST_SURFACE_F_DEGREE = 5  # from here on, g modes lie between the f mode and n = 1


def solve_degree(model: SolarModel, degree: int, refinement: float = 1.0) -> Modes:
    """Return the f and p modes of one degree. `refinement` multiplies the elements."""
    with one_blas_thread():
        elements = _place_elements(model, degree, refinement)
        size = len(elements.nodes)
        mass = model.density_at(np.concatenate([elements.nodes, elements.points]))
        mass *= np.concatenate([elements.node_weights, elements.point_weights])
        scale = mass**-0.5
        energy = _potential_energy(model, degree, elements)
        free_omega2, free_modes = np.linalg.eigh(scale[:, None] * energy * scale)
        free_modes *= scale[:, None]

        like_surface_wave = np.abs((mass * _surface_wave(degree, elements)) @ free_modes)
        n, chosen = _identify(degree, free_omega2, like_surface_wave)
        omega2, mixture = match_atmosphere(model, degree, free_omega2, free_modes[size - 1], chosen)
        if (omega2 <= 0).any():
            raise InputError(
                f"{model.name}: a mode of degree {degree} is unstable. Is the model damaged?"
            )
        kept = omega2 < _TOP_OMEGA**2
        displacement = free_modes @ mixture[kept].T
        root_density = np.sqrt(model.density_at(model.mesh))
        return normalised_modes(
            l=np.full(kept.sum(), degree),
            n=n[kept],
            frequency=np.sqrt(omega2[kept]) / RADIANS_PER_MICROHERTZ,
            r=model.mesh,
            xi=root_density * elements.from_nodes(displacement[:size], model.mesh).T,
            eta=root_density * elements.from_points(displacement[size:], model.mesh).T,
        )


def _place_elements(model: SolarModel, degree: int, refinement: float) -> Elements:
    """Cover the layers that the modes reach, with a fixed number of elements a wavelength."""
    r = model.r
    sound = _TOP_OMEGA / model.sound_speed(r)
    horizontal = (degree + 0.5) / np.maximum(r, 1e-3)
    # The f mode decays at the horizontal wavenumber, even where it lies above the top frequency.
    decay = running_integral(r, np.sqrt(np.maximum(horizontal**2 - sound**2, 0)))
    bottom = float(np.interp(decay[-1] - _E_FOLDINGS, decay, r))
    if bottom < _G_MODE_CAVITY:
        bottom = 0.0
    r = np.concatenate([[bottom], r[r > bottom]])
    wavenumber = (
        _TOP_OMEGA / model.sound_speed(r)
        + min(degree, 20) / (r + 0.1)
        + degree * (bottom > 0)
        + 6 / np.hypot(0.9999 - r, 1e-4)  # the superadiabatic layer
    )
    # Compression and buoyancy nearly cancel, so both must be resolved however cold the top is.
    per_scale_height = (
        model.interpolate(model.gamma1, r) * model.gravity(r) / model.sound_speed(r) ** 2
    )
    wavenumber = np.maximum(wavenumber, _PHASE_PER_ELEMENT / _SCALE_HEIGHTS * per_scale_height)
    count = refinement * running_integral(r, wavenumber)[-1] / _PHASE_PER_ELEMENT
    return Elements(divide_evenly(r, wavenumber, int(np.ceil(count))))


def _potential_energy(model: SolarModel, degree: int, elements: Elements) -> FloatArray:
    """Return the energy's matrix for rξ at the nodes and rη at the points, with δp = 0 on top.

    It is ∫ (p′²/ρc² + ρN²ξ² + ρ ξ·∇Φ′) r² dr, plus the work of lifting the surface.
    """
    big_l = np.sqrt(degree * (degree + 1.0))
    r, weights = elements.points, elements.point_weights
    value, slope, size = elements.value, elements.slope, len(r)
    density, sound2 = model.density_at(r), model.sound_speed(r) ** 2

    # −r p′/ρc². Taking it at the Gauss points alone keeps spurious modes out of the spectrum.
    compression = np.hstack(
        [slope + (1 / r - model.gravity(r) / sound2)[:, None] * value, np.diag(-big_l / r)]
    )
    compression *= np.sqrt(weights * density * sound2)[:, None]
    energy = compression.T @ compression

    fine, top = elements.fine_points, elements.edges[-1:]
    buoyancy2 = model.interpolate(model.buoyancy, fine) * model.gravity(fine) / fine
    lifting = elements.lump(model.density_at(fine) * buoyancy2)
    lifting[-1:] += model.density_at(top) * model.gravity(top)
    energy[np.arange(size), np.arange(size)] += lifting

    # Poisson's equation for Φ′ at the nodes, joined to the vacuum solution above.
    laplacian = (slope.T * (weights * r**2)) @ slope + np.diag(big_l**2 * elements.node_weights)
    laplacian[-1, -1] += (degree + 1) * top[0]
    source = np.hstack(
        [(slope.T * (weights * density * r)) @ value, value.T * (weights * density * big_l)]
    )
    attraction = source.T @ np.linalg.solve(laplacian, source)
    return energy - 4 * np.pi * model.gravitational_constant * attraction


def _identify(
    degree: int, omega2: FloatArray, like_surface_wave: FloatArray
) -> tuple[IntArray, IntArray]:
    """Return the orders n of the f and p modes, and their places in the sorted spectrum.

    Each radial unknown gives one p mode, so the upper half of the spectrum starts at n = 1.
    """
    first_p = len(omega2) // 2
    # The atmosphere lowers each frequency, but never past the one below.
    last_p = int(np.searchsorted(omega2, _TOP_OMEGA**2))
    places = np.arange(first_p - 1, max(last_p + 1, first_p))
    n = np.arange(len(places))
    if degree == 1:  # its f mode would move the centre of mass
        return n[1:], places[1:]
    if degree >= _FIRST_SURFACE_F_DEGREE:
        places[0] = np.argmax(like_surface_wave[:first_p])
    return n, places


def _surface_wave(degree: int, elements: Elements) -> FloatArray:
    """Return rξ and rη of ∇(rˡ Yₗₘ), the f mode of an incompressible sphere."""
    ratio = np.sqrt((degree + 1) / degree)
    return np.concatenate([elements.nodes**degree, ratio * elements.points**degree])
