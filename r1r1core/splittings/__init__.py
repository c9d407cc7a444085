"""Rotational splittings: reading, checking, choosing and writing them."""

from r1r1core.splittings.correlations import Correlations
from r1r1core.splittings.data import Kind, Splittings
from r1r1core.splittings.reading import as_splittings, read_splittings
from r1r1core.splittings.selection import Selection, common_modes
from r1r1core.splittings.writing import write_splittings

__all__ = [
    "Correlations",
    "Kind",
    "Selection",
    "Splittings",
    "as_splittings",
    "common_modes",
    "read_splittings",
    "write_splittings",
]
