"""GYRE's files of one mode each (its detail files), as text or HDF5."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.errors import InputError
from r1r1core.sun.model import SolarModel
from r1r1core.sun.modes import RADIANS_PER_MICROHERTZ, Modes, join_modes, normalised_modes
from r1r1core.sun.resampling import inertia_weight, resample
from r1r1core.sun.sources import HDF5_SIGNATURE, copy_for_tomso, parsing

_KIND = "GYRE mode file"
_NEEDED = ("l", "n_pg", "x", "xi_r", "xi_h")
_MICROHERTZ = {"HZ": 1e6, "UHZ": 1.0, "RAD_PER_SEC": 1e6 / (2 * np.pi), "CYC_PER_DAY": 1e6 / 86400}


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
        frequency = np.array([_frequency(items, path, model)])
    return normalised_modes(
        np.array([l]), np.array([n]), frequency, model.mesh, xi[None], eta[None]
    )


def _frequency(items: dict[str, Any], path: Path, model: SolarModel) -> float:
    units = items.get("freq_units", "")
    units = (units.decode() if isinstance(units, bytes) else str(units)).strip()
    if "freq" in items and units in _MICROHERTZ:
        return float(np.real(items["freq"])) * _MICROHERTZ[units]
    if "omega" in items:
        return float(np.real(items["omega"])) * model.dynamical_frequency / RADIANS_PER_MICROHERTZ
    raise InputError(f"{path}: add omega to GYRE's detail_item_list")


def _hdf5_items(content: bytes, path: Path) -> dict[str, Any]:
    import h5py

    with parsing(path, "HDF5 file"), h5py.File(io.BytesIO(content)) as file:
        items = dict(file.attrs) | {name: file[name][()] for name in _NEEDED if name in file}
        return {
            name: value["re"] + 1j * value["im"] if np.asarray(value).dtype.names else value
            for name, value in items.items()
        }


def _text_items(content: bytes, path: Path) -> dict[str, Any]:
    from tomso.gyre import load_mode

    if b"(xi_" not in b"".join(content.split(b"\n", 6)[4:6]):
        return {}
    with copy_for_tomso(content, path, _KIND) as copy:
        mode = load_mode(copy)
        tables = [table for table in (mode.header, mode.data) if table is not None]
        items = {name: table[name] for table in tables for name in table.dtype.names}
        # tomso calls the column Re(xi_r) "Rexi_r".
        return items | {
            name[2:]: items[name] + 1j * items.get(f"Im{name[2:]}", 0)
            for name in items
            if name.startswith("Re")
        }
