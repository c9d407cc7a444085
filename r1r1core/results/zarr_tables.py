"""Tables as Zarr groups that xarray can read."""

import warnings
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.errors import ZarrUserWarning
from zarr.storage import FsspecStore

from r1r1core.results.table import Table, Variable

_CHUNK_NUMBERS = 2**21


def write_table(group: zarr.Group, table: Table, **array_options: Any) -> None:
    """Write a table into an empty group. Every chunk is stored, with a checksum."""
    group.attrs.update(table.attrs)
    for name, (dims, values, attrs) in table.variables.items():
        text = values.dtype.kind in "OUT"
        rows = max(1, _CHUNK_NUMBERS // int(np.prod(values.shape[1:])))
        array = group.create_array(
            name,
            shape=values.shape,
            dtype=str if text else values.dtype,
            chunks=(max(1, min(len(values), rows)), *values.shape[1:]) if dims else (),
            compressors=[BloscCodec(cname="lz4", shuffle="shuffle"), Crc32cCodec()],
            fill_value=np.nan if values.dtype.kind == "f" else None,
            dimension_names=dims,
            attributes=attrs,
            config={"write_empty_chunks": True},
            **array_options,
        )
        array[...] = values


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


def consolidate(store: Any) -> None:
    """Copy all metadata into the root, without which plain xarray warns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ZarrUserWarning)  # that the specification lacks it
        zarr.consolidate_metadata(store)
