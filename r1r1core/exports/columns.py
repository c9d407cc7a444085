"""A result or a product as a flat table, with its units and its provenance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from r1r1core.arrays import Dataset
from r1r1core.errors import InputError
from r1r1core.exports.choice import Quantity
from r1r1core.products.reading import kind_of
from r1r1core.version import __version__

FORMAT_VERSION = 1
_OF_THE_FILE = ("Conventions", "title", "history", "cf_attributes_added", "coordinates")


@dataclass(frozen=True, eq=False)
class Column:
    """One variable, with a value for each row. Times and statuses are text."""

    name: str
    values: np.ndarray
    units: str  # as the product spells them, and empty if there are none
    description: str

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"


@dataclass(frozen=True, eq=False)
class FlatTable:
    """A row for each place along some dimensions. The first columns are its `coordinates`."""

    kind: str
    columns: Mapping[str, Column]
    coordinates: Sequence[str]
    quantities: Sequence[Quantity]
    provenance: Mapping[str, Any]  # text, numbers, and lists with an entry for each set

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())).values)

    def provenance_lines(self) -> list[str]:
        """Return the provenance as `name: value`, with each file of data beside its hash."""
        entries = dict(self.provenance)
        files = zip_longest(entries.pop("data_name", ()), entries.pop("data_sha256", ()))
        lines = [f"{name}: {value}" for name, value in entries.items()]
        return lines + [f"data: {name or 'arrays'}, SHA-256 {sha256}" for name, sha256 in files]


def flat_table(dataset: Dataset, quantities: Sequence[Quantity], dims: Sequence[str]) -> FlatTable:
    """Return the table along `dims`. A variable with fewer of them is repeated along the rest."""
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    if empty := [dim for dim, size in sizes.items() if not size]:
        raise InputError(f"this {kind_of(dataset)} has nothing left along {empty[0]}")
    labels = [str(name) for name, label in dataset.coords.items() if set(label.dims) <= set(dims)]
    # Those that a selection has left with a single value come first, as the slowest to change.
    coordinates = [name for name in labels if not dataset[name].ndim] + list(dims)
    coordinates += [name for name in labels if name not in coordinates]
    names = list(coordinates)
    for number, quantity in enumerate(quantities):
        # A flag follows the last of the values that it judges.
        later = {flag for other in quantities[number + 1 :] for flag in other.flags}
        names += [quantity.name, *quantity.errors.values()]
        names += [flag for flag in quantity.flags if flag not in later]
    columns = {name: _column(dataset, name, sizes) for name in names}
    return FlatTable(kind_of(dataset), columns, coordinates, quantities, _provenance(dataset))


def _column(dataset: Dataset, name: str, sizes: Mapping[str, int]) -> Column:
    variable = dataset[name].variable
    attrs = variable.attrs
    description, units = str(attrs.get("long_name", name)), str(attrs.get("units", "1"))
    if "time" in variable.dims and "time" not in sizes:  # It is the flag of a map without time.
        # The flags of `cycle` also judge the kernel in time, which is poor at a record's ends.
        at_any = kind_of(dataset) == "cycle"
        variable = variable.any("time") if at_any else variable.all("time")
        description += ", at one date or more" if at_any else ", in every interval"
    values = variable.set_dims(sizes).values.ravel()
    if "flag_meanings" in attrs:
        codes = np.atleast_1d(attrs.get("flag_values", ())).tolist()
        meanings = dict(zip(codes, attrs["flag_meanings"].split(), strict=False))
        values = np.array([meanings.get(code, "") for code in values.tolist()])
    elif values.dtype.kind == "M":
        values, description = _iso_times(values), f"{description} (ISO date, TAI)"
    elif values.dtype.kind == "m":
        values, units = values / np.timedelta64(1, "D"), "d"
    elif values.dtype.kind == "f":
        values = values.astype(np.float64)
    elif values.dtype.kind not in "biu":
        values = np.array(list(map(str, values.tolist())))
    return Column(name, values, "" if units == "1" else units, description)


def _iso_times(times: np.ndarray) -> np.ndarray:
    """Return times to the second, or finer if they are finer. An unknown one is empty."""
    seconds = times.astype("datetime64[s]")
    exact = seconds if np.array_equal(seconds, times, equal_nan=True) else times
    return np.where(np.isnat(times), "", np.datetime_as_string(exact))


def _provenance(dataset: Dataset) -> dict[str, Any]:
    """Return what the table is, and the settings and inputs that the product records."""
    provenance: dict[str, Any] = {
        "format": "r1r1 table",
        "format_version": FORMAT_VERSION,
        "content": kind_of(dataset),
        "exported_by": f"r1r1 {__version__}",
    }
    for name, value in dataset.attrs.items():
        if name in _OF_THE_FILE or name in provenance:
            continue
        plain = np.asarray(value).tolist()
        if name in ("data_name", "data_sha256", "data_selection"):
            plain = str(value).split("\n")
        provenance[str(name)] = plain if isinstance(plain, int | float | list) else str(plain)
    if {"variant", "settings"} <= dataset.variables.keys():
        described = (dataset[name].values.ravel() for name in ("variant", "settings"))
        provenance |= {f"variant {name}": str(text) for name, text in zip(*described, strict=True)}
    return provenance
