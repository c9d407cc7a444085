"""Telling a product from a result, and reading it from its file."""

from __future__ import annotations

import logging
from pathlib import Path

from r1r1core.arrays import Dataset
from r1r1core.errors import InputError
from r1r1core.files.netcdf import ROOT, format_in, opened_netcdf
from r1r1core.products.datasets import FORMAT_VERSION
from r1r1core.results.dataset import ResultLike, root_of
from r1r1core.results.variables import FORMAT_NAME

logger = logging.getLogger(__name__)

_DAMAGE = (KeyError, OSError, RuntimeError, TypeError, ValueError)


def kind_of(dataset: Dataset) -> str:
    """Return what a dataset says that it is, such as `result`, `analysis` or `cycle`."""
    return str(dataset.attrs["format"]).removeprefix("r1r1 ")


def product_in(source: ResultLike) -> Dataset | None:
    """Return the product in a file or in memory, or None if `source` is none."""
    if isinstance(source, str | Path):
        product, name = _read_product(Path(source)), str(source)
    elif hasattr(source, "data_vars") and _names_a_product(root_of(source).attrs.get("format")):
        product, name = root_of(source), "this dataset"
    else:
        return None
    if product is not None and (version := product.attrs.get("format_version", 1)) > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this r1r1 reads up to version "
            f"{FORMAT_VERSION}. Upgrade r1r1."
        )
    return product


def _names_a_product(stamp: object) -> bool:
    return str(stamp).startswith("r1r1 ") and str(stamp) != FORMAT_NAME


def _read_product(path: Path) -> Dataset | None:
    """Return the product in a NetCDF file. Of any other file, the reader of results says more."""
    try:
        if not (path.is_file() and _names_a_product(format_in(path))):
            return None
    except _DAMAGE as error:
        logger.debug("%s does not open as a product: %s", path, error)
        return None
    try:
        with opened_netcdf(path, decode_timedelta=False) as groups:
            return groups[ROOT].load()
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged: {error}") from error
