"""Opening NetCDF, and writing it with the attributes that the CF conventions ask for."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.arrays import Dataset
from r1r1core.files.outputs import whole_or_nothing
from r1r1core.version import __version__

CONVENTIONS = "CF-1.10"
ROOT = "/"
_CLASSIC_SIGNATURE = b"CDF"
# This attribute lists what was added, so that it can be told from a user's own title or history.
_ADDED = "cf_attributes_added"
_AXES = {
    "time": {"standard_name": "time", "axis": "T"},
    "r": {"axis": "Z", "positive": "up"},
    "latitude": {"standard_name": "latitude", "axis": "Y"},
}


@contextmanager
def opened_netcdf(path: Path, **options: Any) -> Iterator[dict[str, Dataset]]:
    """Yield each group of a file by its path, with the `options` of xarray's `open_groups`.

    HDF5 is given an open file, which it does not lock. Some disks refuse locks, and none is needed,
    since r1r1 replaces a file and never writes into one.
    """
    import xarray as xr

    with path.open("rb") as file, ExitStack() as stack:
        is_classic = file.read(len(_CLASSIC_SIGNATURE)) == _CLASSIC_SIGNATURE
        file.seek(0)
        if is_classic:
            try:
                groups = {ROOT: xr.open_dataset(file, engine="scipy", **options)}
            except IndexError as error:  # This is how scipy meets the end of the file.
                raise ValueError("it is cut short") from error
        else:
            groups = xr.open_groups(file, engine="h5netcdf", **options)
        yield {name: stack.enter_context(dataset) for name, dataset in groups.items()}


def format_in(path: Path) -> str:
    """Return a file's attribute `format`, or nothing if it has none.

    HDF5 alone reads that in a fraction of the time that xarray needs to open the file.
    """
    import h5py

    with path.open("rb") as file:
        if file.read(len(_CLASSIC_SIGNATURE)) != _CLASSIC_SIGNATURE:
            with h5py.File(file) as root:
                stamp = root.attrs.get("format", "")
            # The NetCDF library stores short text as bytes.
            return stamp.decode(errors="replace") if isinstance(stamp, bytes) else str(stamp)
    with opened_netcdf(path, decode_times=False) as groups:
        return str(groups[ROOT].attrs.get("format", ""))


def write_netcdf(root: Dataset, path: Path, overwrite: bool = True, **groups: Dataset) -> None:
    """Write a dataset and its NetCDF groups, whole or not at all.

    The file is built in memory, since HDF5 does not fail cleanly on a full disk.
    """
    import xarray as xr

    root = with_conventions(root)
    nodes = {name: _storable(dataset) for name, dataset in {"/": root, **groups}.items()}
    content = xr.DataTree.from_dict(nodes).to_netcdf(engine="h5netcdf")
    with whole_or_nothing(path, overwrite) as draft:
        draft.write_bytes(content)


def _storable(dataset: Dataset) -> Dataset:
    """Return a copy that NetCDF can hold and CF allows."""
    dataset = dataset.copy()
    for attrs in (dataset.attrs, *(variable.attrs for variable in dataset.variables.values())):
        for name, value in list(attrs.items()):
            if np.asarray(value).dtype == bool:  # NetCDF has no booleans.
                attrs[name] = np.int8(value)
    # CF allows coordinates no missing values, and xarray would declare one for every float.
    for name in dataset.coords:
        dataset.variables[name].encoding["_FillValue"] = None
    return dataset


def with_conventions(dataset: Dataset) -> Dataset:
    """Return a copy with the CF attributes that it lacks. Those that it has stay."""
    dataset = dataset.copy()
    wanted = {name: attrs for name, attrs in _AXES.items() if name in dataset.coords}
    wanted[ROOT] = {
        "Conventions": CONVENTIONS,
        "title": dataset.attrs.get("format", "r1r1"),
        "history": f"Written by r1r1 {__version__}",
    }
    added = {}
    for name, wanted_attrs in wanted.items():
        present = dataset.attrs if name == ROOT else dataset.variables[name].attrs
        added[name] = {key: value for key, value in wanted_attrs.items() if key not in present}
        present.update(added[name])
    declared = dataset.attrs["Conventions"]
    if isinstance(declared, str) and "CF-" not in declared:
        dataset.attrs["Conventions"] = f"{declared}, {CONVENTIONS}"
        added[ROOT]["Conventions"] = CONVENTIONS
    dataset.attrs[_ADDED] = json.dumps(added)
    return dataset


def without_conventions(
    attrs: Mapping[str, Any], name: str, root_attrs: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the attributes of a variable, or of `ROOT`, less those added and not changed since."""
    kept = {key: value for key, value in attrs.items() if key != _ADDED}
    for key, added in json.loads(root_attrs.get(_ADDED, "{}")).get(name, {}).items():
        if isinstance(value := kept.get(key), str):
            kept[key] = value.removesuffix(f", {added}")
            if value == added:
                del kept[key]
    return kept
