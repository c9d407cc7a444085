"""Rotational splittings: reading, checking, choosing and writing them."""

from r1r1core.splittings.correlations import Correlations
from r1r1core.splittings.data import Kind, Splittings
from r1r1core.splittings.reading import read_splittings

__all__ = ["Correlations", "Kind", "Splittings", "read_splittings"]
