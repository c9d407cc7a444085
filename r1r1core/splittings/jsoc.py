"""JSOC's mode parameters of HMI and MDI: one multiplet a line, and no header."""

from collections.abc import Iterator

import numpy as np

from r1r1core.errors import InputError
from r1r1core.splittings.data import Kind, Splittings

_COUNTS = (6, 18, 36)
_LEADING = (12, 14)  # columns before a₁, without and with the line's asymmetry and its error
WIDTHS = {leading + 2 * count: count for count in _COUNTS for leading in _LEADING}


def jsoc_columns(width: int) -> dict[str, int]:
    """Return the positions of the columns that carry rotation, under a table's names."""
    count = WIDTHS[width]
    columns = {"l": 0, "n": 1, "nu": 2}
    for j in range(1, count, 2):
        columns[f"a{j}"] = width - 2 * count + j - 1
        columns[f"sigma_a{j}"] = width - count + j - 1
    return columns


def jsoc_lines(data: Splittings) -> Iterator[str]:
    """Return the lines of the narrowest layout that holds the data. The rest is zero."""
    highest = data.index.max()
    if data.kind is not Kind.ORTHOGONAL or highest > _COUNTS[-1]:
        raise InputError(
            "JSOC's layout holds only orthogonal a-coefficients up to a36. Write a table or .2d."
        )
    count = next(count for count in _COUNTS if count > highest)
    starts = data.multiplet_starts
    table = np.zeros((len(starts), _LEADING[0] + 2 * count))
    table[:, :3] = np.column_stack([data.l, data.n, np.nan_to_num(data.nu)])[starts]
    table[data.multiplet, _LEADING[0] + data.index - 1] = data.value
    table[data.multiplet, _LEADING[0] + count + data.index - 1] = data.sigma
    pattern = "%4d %3d" + " %24r" * (table.shape[1] - 2) + "\n"
    return (pattern % tuple(row.tolist()) for row in table)
