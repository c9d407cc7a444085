"""SOLApack's `.2d` splittings: one datum a line, and no header."""

from dataclasses import replace

import numpy as np

from r1r1core.arrays import FloatArray, IntArray
from r1r1core.splittings.checks.labels import distinct, gather
from r1r1core.splittings.data import Kind, Splittings
from r1r1core.splittings.formats.described import ASK_FOR_COLUMNS
from r1r1core.splittings.parsing.rows import Rows

COLUMNS = {
    role: at
    for at, role in enumerate(("l", "n", "nu", "index", "type", "fitted", "value", "sigma"))
}
PATTERN = "%4d %3d %19r %4d %d %4d %24r %23r\n"
_KINDS = (Kind.M, Kind.LEGENDRE, Kind.GONG, Kind.ORTHOGONAL)  # by SOLApack's type


def from_solapack(rows: Rows) -> Splittings:
    """Return the data of a `.2d` file, in its own units."""
    types = rows.columns["type"]
    rows.refuse(
        ~np.isin(types, range(len(_KINDS))),
        "eight columns without a header are SOLApack's, but {:g} in column 5 is not a type 0 to 3."
        f" {ASK_FOR_COLUMNS}",
        types,
    )
    rows.refuse(types != types[0], f"type {{:g}} follows type {types[0]:g}. Use one a file.", types)
    kind, index = _KINDS[int(types[0])], rows.whole("index")
    value, sigma = rows.columns["value"][:, None], rows.columns["sigma"][:, None]
    if kind is not Kind.M:
        rows.refuse(index < 1, "the index {} must be 1 for a1, 2 for a3, and so on", index)
        return gather(rows, kind, 2 * index[:, None] - 1, value, sigma)
    data = gather(rows, kind, index[:, None], value, sigma)
    m = np.abs(data.index)
    return distinct(replace(data, index=m, value=data.value / data.index, sigma=data.sigma / m))


def solapack_columns(data: Splittings) -> list[IntArray | FloatArray]:
    """Return the eight columns. An unknown frequency is 0."""
    factor = data.index if data.kind is Kind.M else 1
    # SOLApack groups the multiplets of a degree by the number fitted, even where it has no use.
    fitted = np.where(data.fitted > 0, data.fitted, data.slot.max() + 1)
    types = np.full(len(data), _KINDS.index(data.kind))
    labels = [data.l, data.n, np.nan_to_num(data.nu), data.slot + 1, types, fitted]
    return [*labels, data.value * factor, data.sigma * factor]
