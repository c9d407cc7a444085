"""A result as the input of another inversion, which takes over its data and its settings."""

import os
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.errors import InputError
from r1r1core.files.netcdf import format_in
from r1r1core.inverse_problem.outliers import REJECTED_COLUMNS
from r1r1core.inverse_problem.settings import Default, Settings
from r1r1core.methods.catalogue import method_named, settings_for
from r1r1core.results.dataset import as_result
from r1r1core.results.result import Interval, Result, start_of
from r1r1core.results.variables import FORMAT_NAME
from r1r1core.splittings.folders import listed

_URL = re.compile(r"^(\w{2,}):/+")  # A Path keeps only one of a URL's two slashes.


def result_among(sources: Any) -> Result | None:
    """Return the result that stands in the place of splittings, if there is one."""
    sources = listed(sources)
    if not any(map(_is_result, sources)):
        return None
    if len(sources) > 1:
        raise InputError(
            "a result is inverted again on its own. Give one result, or else splittings."
        )
    (source,) = sources
    is_path = isinstance(source, str | os.PathLike)
    return as_result(_URL.sub(r"\1://", os.fspath(source)) if is_path else source)


def _is_result(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        attrs = getattr(source, "attrs", {})
        return isinstance(source, Result) or attrs.get("format") == FORMAT_NAME
    path = Path(source)
    if os.path.isdir(path):  # noqa: PTH112
        return os.path.exists(path / "zarr.json")  # noqa: PTH110
    try:  # These two kinds of file may also hold splittings.
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                return any(Path(name).name == "zarr.json" for name in archive.namelist())
        if path.suffix.lower() == ".nc":
            return format_in(path) == FORMAT_NAME
    except Exception:  # The reader of splittings says what is wrong with the file.
        return False
    return path.suffix.lower() == ".zarr"


def settings_after(earlier: Result | None, **choices: Any) -> Settings:
    """Return the chosen settings. Those that were left at their defaults are the result's."""
    if earlier is None:
        return settings_for(**choices)
    stated = {
        name: value
        for name, value in choices.items()
        if value is not None and not isinstance(value, Default)
    }
    stored = earlier.settings.as_dict()
    # Another method has no use for what only tuned the earlier one.
    method = method_named(stated.get("method", stored["method"]))
    for name in method.idle_parameters:
        del stored[name]
    if not method.aims_at_targets:
        del stored["max_error"]
    settings = settings_for(**stored | stated)
    if (limit := earlier.settings.reject) and settings.reject and settings.reject > limit:
        raise InputError(
            f"this result has lost its data beyond {limit:g} σ, so --reject {settings.reject:g} "
            "cannot bring them back. Invert its files again."
        )
    return settings


def with_history(result: Result, earlier: Result | None) -> Result:
    """Return a result that also tells how its data were read and screened for an earlier one."""
    if earlier is None:
        return result
    before = {_identity(one): one.screening for one in earlier.intervals}

    def completed(interval: Interval) -> Interval:
        first, second = before.get(_identity(interval)), interval.screening
        if first is None or second is None:
            return interval
        rejected = {
            name: np.concatenate([first.rejected[name], second.rejected[name]])
            for name in REJECTED_COLUMNS
        }
        return replace(interval, screening=replace(second, rejected=rejected))

    intervals = tuple(map(completed, result.intervals))
    options = {**earlier.data_options, **result.data_options}
    return replace(result, intervals=intervals, data_options=options)


def _identity(interval: Interval) -> tuple[str, str]:
    return interval.splittings.sha256, str(start_of(interval.splittings))
