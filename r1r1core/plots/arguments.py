"""What the plotting functions share: reading their arguments."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from r1r1core.arrays import Dataset
from r1r1core.errors import InputError
from r1r1core.inverse_problem.settings import PARAMETERS
from r1r1core.plots.overview import Overview, overview_of
from r1r1core.products.reading import kind_of, product_in
from r1r1core.results.dataset import ResultLike, as_result
from r1r1core.results.variables import FORMAT_NAME

# A trade-off curve lies along one of the parameters.
_ORDERED_AXES = ("time", "kernel_time", "r", "latitude", *PARAMETERS)


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or else the axes of a new pyplot figure, which a notebook will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def product_or_result(source: ResultLike, kind: str) -> ResultLike:
    """Return a product of this kind in order, whether in a file or not, and otherwise `source`."""
    product = product_in(source)
    if product is not None and kind_of(product) == kind:
        source = product
    if isinstance(source, xr.Dataset) and source.attrs.get("format") != FORMAT_NAME:
        return in_order(source)
    return source


def as_product(source: ResultLike, kind: str, variable: str, maker: str) -> Dataset:
    """Return a product that is given itself or by its path. Its kind always has this `variable`."""
    product = product_or_result(source, kind)
    if isinstance(product, xr.Dataset) and variable in product:
        return product
    if isinstance(source, str | Path):
        if not Path(source).exists():
            raise InputError(f"{source}: no such file")
        raise InputError(f"{source} is not a file that `r1r1 {maker}` wrote")
    raise InputError(f"this figure needs what `r1r1 {maker}` makes, as a dataset or a path")


def in_order(product: Dataset) -> Dataset:
    """Return a product with its axes as r1r1 makes them, however a user has rearranged them."""
    axes = [axis for axis in _ORDERED_AXES if axis in product.indexes]
    return product.sortby(axes).transpose("time", ..., "r", "latitude", missing_dims="ignore")


def overview_at(source: ResultLike, time: Any) -> Overview:
    """Return the maps of the interval that starts at `time`, or else the mean of all."""
    result = as_result(source)
    if time is not None:
        result = replace(result, intervals=(result.interval_at(time),))
    return overview_of(result)
