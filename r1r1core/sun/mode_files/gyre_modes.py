"""GYRE's files of one mode each (its detail files), as text or HDF5."""

import io
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.errors import InputError
from r1r1core.sun.fortran import numbers, table
from r1r1core.sun.mode_files.gyre_frequency import gyre_frequency
from r1r1core.sun.mode_files.resampling import inertia_weight, resample
from r1r1core.sun.mode_files.variational import variational_frequency
from r1r1core.sun.model import SolarModel
from r1r1core.sun.modes import Modes, join_modes, normalised_modes
from r1r1core.sun.sources import HDF5_SIGNATURE, parsing

_KIND = "GYRE mode file"
_NEEDED = ("l", "n_pg", "x", "xi_r", "xi_h")
_HEAD_BYTES = 2**15  # the names of all the items that GYRE has lie within this


def read_gyre_mode(content: bytes, path: Path, model: SolarModel) -> Modes | None:
    """Return the file's mode if l ≥ 1 and n ≥ 0, or None if it is another kind of file."""
    items = (_hdf5_items if content.startswith(HDF5_SIGNATURE) else _text_items)(content, path)
    if "xi_r" not in items and "xi_h" not in items:
        return None
    if missing := [name for name in _NEEDED if name not in items]:
        raise InputError(f"{path}: add {', '.join(missing)} to GYRE's detail_item_list")
    with parsing(path, _KIND):
        l, n = int(items["l"]), int(items["n_pg"])
        if l < 1 or n < 0:
            return join_modes([], model.mesh)
        displacement = np.array([items["xi_r"], np.sqrt(l * (l + 1)) * items["xi_h"]])
        # GYRE leaves the phase free.
        displacement = (displacement * np.exp(-1j * np.angle(displacement[0, -1]))).real
        xi, eta = resample(items["x"], displacement, model, path) * inertia_weight(model)
        estimate = partial(variational_frequency, model, l, items["x"], *displacement)
        frequency = np.array([gyre_frequency(items, path, model, estimate)])
    return normalised_modes(
        np.array([l]), np.array([n]), frequency, model.mesh, xi[None], eta[None]
    )


def _hdf5_items(content: bytes, path: Path) -> dict[str, Any]:
    import h5py

    with parsing(path, "HDF5 file"), h5py.File(io.BytesIO(content)) as file:
        items = dict(file.attrs) | {name: file[name][()] for name in _NEEDED if name in file}
        return {
            name: value["re"] + 1j * value["im"] if np.asarray(value).dtype.names else value
            for name, value in items.items()
        }


def _text_items(content: bytes, path: Path) -> dict[str, Any]:
    """After a label come two tables, of scalars and of arrays, each under numbers and names."""
    head = [line for line in content[:_HEAD_BYTES].splitlines() if line.strip()]
    for at in range(1, len(head)):
        if re.search(rb"\(xi_[rh]\)", head[at]) and b"".join(head[at - 1].split()).isdigit():
            break
    else:
        return {}
    lines, names = content.splitlines(), head[at].decode().split()
    arrays = table(lines, lines.index(head[at]) + 1, len(names), path)
    items: dict[str, Any] = dict(zip(names, arrays.T, strict=True))
    if at >= 4:
        items |= _scalars(head[at - 4], head[at - 3], head[at - 2], path)
    reals = [name for name in items if name.startswith("Re(")]
    return items | {one[3:-1]: items[one] + 1j * items.get(f"Im{one[2:]}", 0) for one in reals}


def _scalars(counts: bytes, names: bytes, values: bytes, path: Path) -> dict[str, Any]:
    cells = values.split()
    if len(cells) != len(names.split()):  # text may be empty, hold blanks or touch a number
        ends = [count.end() for count in re.finditer(rb"\d+", counts)]
        cells = [values[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    if len(cells) != len(names.split()):
        raise InputError(f"{path}: the values at the head of this {_KIND} do not fit their names")
    return dict(zip(names.decode().split(), map(_scalar, cells), strict=True))


def _scalar(cell: bytes) -> float | bytes:
    try:
        (value,) = numbers(cell)
    except ValueError:
        return cell
    return value
