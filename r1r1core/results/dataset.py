"""Results as the xarray datasets that users hold."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from r1r1core.errors import EditedResult
from r1r1core.results.added import added_to
from r1r1core.results.decoding import decode
from r1r1core.results.result import Result
from r1r1core.results.storage import read_result, write_result
from r1r1core.results.subsets import AXES, subset_of
from r1r1core.results.table import Table
from r1r1core.results.variables import INPUTS, MAP_DESCRIPTIONS, check_format, encode_maps

if TYPE_CHECKING:
    import xarray as xr

ResultLike: TypeAlias = "Result | xr.Dataset | str | Path"
_CARRIED = "r1r1_result"
_IN_MEMORY = "this dataset"


class _Carried:
    """A result in a dataset's encoding. Copies of the dataset share it, to save memory."""

    def __init__(self, result: Result) -> None:
        self.result = result

    def __deepcopy__(self, memo: object) -> _Carried:
        return self


def to_dataset(result: Result) -> xr.Dataset:
    """Return the dataset of a result, which remembers the inputs."""
    import xarray as xr

    encoded = encode_maps(result).joined(result.added).to_xarray()
    dataset = xr.decode_cf(encoded).load().copy(deep=True)
    dataset.encoding[_CARRIED] = _Carried(result)
    return dataset


def as_result(source: ResultLike) -> Result:
    """Return the result at a path or behind a dataset, cut to the dataset's times and targets."""
    if isinstance(source, Result):
        return source
    if isinstance(source, str | Path):
        return read_result(source)
    return subset_of(_whole_result(source), _our_part(source), _IN_MEMORY)


def _whole_result(dataset: xr.Dataset) -> Result:
    """Return the result from which a dataset, or a selection from it, was made."""
    children = getattr(dataset, "children", {})
    if INPUTS in children:  # It is a whole DataTree.
        check_format(dataset.attrs, _IN_MEMORY)
        inputs = children[INPUTS].to_dataset(inherit=False)
        return decode(_our_part(dataset), Table.from_xarray(inputs), _IN_MEMORY)
    if _CARRIED in dataset.encoding:
        carried: Result = dataset.encoding[_CARRIED].result
        return carried
    if "source" in dataset.encoding:
        return read_result(dataset.encoding["source"])
    raise EditedResult.of(
        _IN_MEMORY, "has lost the inputs of its inversion, as it does in where() and in arithmetic"
    )


def _our_part(dataset: xr.Dataset) -> Table:
    """Return the coordinates and the maps. A user's own variables may be large, and stay unread."""
    plain = root_of(dataset)
    others = plain.variables.keys() - {*AXES, *MAP_DESCRIPTIONS, "source"}
    return Table.from_xarray(plain.drop_vars(others))


def root_of(dataset: Any) -> xr.Dataset:
    """Return a dataset, or that at the root of a DataTree."""
    root: xr.Dataset = dataset.to_dataset() if hasattr(dataset, "children") else dataset
    return root


def open_result(path: str | Path) -> xr.Dataset:
    """Read a result or a series into memory, with its inputs.

    Parameters
    ----------
    path : path or URL
        What `save_result` or a command wrote, or a copy of the whole tree by xarray, which may be
        reordered or cut. A Zarr store may be zipped.

    Returns
    -------
    xarray.Dataset
        ``omega`` and ``sigma`` in nHz on (r, latitude), with each kernel's ``misfit``, centre and
        widths, and whether it is ``localised`` and ``centred``. A series also has ``time``.

    Raises
    ------
    InputError
        If it is no result, is damaged or edited, or was written in a later format.
    RunError
        If a disk or a server fails.

    Examples
    --------
    >>> import r1r1
    >>> data = r1r1.synthesise(degrees=range(5, 200, 15))
    >>> sun = r1r1.invert(data, radii=[0.7, 0.9], latitudes=[0, 30])
    >>> r1r1.save_result(sun.assign_attrs(observer="me"), "sun.zarr")
    >>> r1r1.open_result("sun.zarr").attrs["observer"]
    'me'
    """
    return to_dataset(read_result(path))


def save_result(result: xr.Dataset, path: str | Path, overwrite: bool = False) -> None:
    """Write a result with its inputs, whole or not at all.

    Variables and attributes that you have added are kept, and `open_result` returns them.

    Parameters
    ----------
    result : xarray.Dataset
        What `invert` or `open_result` returned, or a selection from it.
    path : path
        A name that ends in ``.zarr`` or ``.nc``.
    overwrite : bool
        Replace an output that exists.

    Raises
    ------
    InputError
        If the output exists, the result's own values were changed, or something added cannot be
        stored.
    RunError
        If a disk fails.

    Examples
    --------
    >>> import r1r1
    >>> data = r1r1.synthesise(degrees=range(5, 200, 15))
    >>> sun = r1r1.invert(data, radii=[0.7, 0.9], latitudes=[0, 30])
    >>> r1r1.save_result(sun.assign_attrs(observer="me"), "sun.zarr")
    """
    if not hasattr(result, "data_vars"):
        return write_result(as_result(result), Path(path), overwrite)
    whole = _whole_result(result)
    cut = subset_of(whole, _our_part(result), _IN_MEMORY)
    added = added_to(root_of(result), whole, cut)
    return write_result(replace(cut, added=added), Path(path), overwrite)
