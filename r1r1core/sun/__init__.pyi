from .cache import solve_modes as solve_modes
from .mode_files.amde import write_amde as write_amde
from .mode_files.reading import read_eigenfunctions as read_eigenfunctions
from .model import SolarModel as SolarModel
from .models.loading import load_model as load_model
from .modes import Modes as Modes
