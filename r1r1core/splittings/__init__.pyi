from .correlations import Correlations as Correlations
from .data import Kind as Kind
from .data import Splittings as Splittings
from .reading import as_splittings as as_splittings
from .reading import read_splittings as read_splittings
from .selection import Selection as Selection
from .selection import common_modes as common_modes
from .writing import write_splittings as write_splittings
