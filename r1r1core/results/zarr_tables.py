"""Reading the groups of a Zarr store as tables."""

import numpy as np
import zarr
from zarr.storage import FsspecStore

from r1r1core.results.table import Table, Variable


def read_table(group: zarr.Group) -> Table:
    """Return all the arrays of a group. A missing chunk raises KeyError."""
    variables = {}
    for name, array in sorted(group.arrays(), key=lambda named: named[0]):
        # Zarr would fill the gap silently.
        if _stored_chunks(array) < array.nchunks:
            raise KeyError(f"a chunk of {name}")
        dims = tuple(getattr(array.metadata, "dimension_names", None) or ())
        variables[name] = Variable(dims, np.asarray(array[...]), dict(array.attrs))
    return Table(variables, dict(group.attrs))


def _stored_chunks(array: zarr.Array) -> int:
    try:
        return array.nchunks_initialized
    finally:
        # s3fs would remember this listing, and deny the chunks that a series gains later.
        if isinstance(array.store, FsspecStore):
            array.store.fs.invalidate_cache()
