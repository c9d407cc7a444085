"""Solar models and their oscillation modes."""

from r1r1core.sun.cache import solve_modes
from r1r1core.sun.eigenfunctions import read_eigenfunctions, write_amde
from r1r1core.sun.loading import load_model
from r1r1core.sun.model import SolarModel
from r1r1core.sun.modes import Modes

__all__ = ["Modes", "SolarModel", "load_model", "read_eigenfunctions", "solve_modes", "write_amde"]
