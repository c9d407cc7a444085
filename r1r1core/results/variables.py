"""The variables and attributes of a result."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from r1r1core.errors import EditedResult, InputError
from r1r1core.inverse_problem.centres import CENTRED_MEANING
from r1r1core.inverse_problem.resolution import LOCALISED_MISFIT
from r1r1core.inverse_problem.settings import Settings
from r1r1core.results.inputs import encode_inputs, printable
from r1r1core.results.originals import keep_originals
from r1r1core.results.result import Result
from r1r1core.results.table import Table
from r1r1core.version import __version__

# Version 1 lacks the intervals' lengths. Version 3 has joined data, which a reader of version 2
# would take for a-coefficients. A result without those is still written as version 2.
FORMAT_VERSION, _VERSION_WITHOUT_JOINED = 3, 2
FORMAT_NAME = "r1r1 result"
INPUTS = "inputs"

MAP_DESCRIPTIONS = {
    "omega": ("nHz", "sidereal rotation rate, averaged over the kernel"),
    "sigma": ("nHz", "standard error of omega"),
    "misfit": ("1", "squared distance of the kernel from its target, over the target's norm"),
    "r_centre": ("R_sun", "radius of the kernel's centre of gravity"),
    "latitude_centre": ("degree", "latitude of the folded kernel's centre of gravity"),
    "r_width": ("R_sun", "inter-quartile width of the kernel in radius"),
    "latitude_width": ("degree", "inter-quartile width of the folded kernel in latitude"),
    "width_scale": ("1", "factor on both target widths that meets max_error"),
}
EPOCH = np.datetime64("1993-01-01T00:00:00", "s")


def map_descriptions(settings: Settings) -> dict[str, tuple[str, str]]:
    """Return the units and long names of the maps, as they are for the settings' method."""
    meaning = settings.method.misfit_meaning
    return MAP_DESCRIPTIONS | ({"misfit": ("1", meaning)} if meaning else {})


def add_grid(table: Table, settings: Settings) -> None:
    """Add the coordinates of the targets."""
    table.add("r", ("r",), settings.radii, "R_sun", "radius of the target")
    table.add("latitude", ("latitude",), settings.latitudes, "degree", "latitude of the target")


def encode_maps(result: Result) -> Table:
    """Return the root group of a result."""
    table = Table(attrs=describe(result))
    add_grid(table, result.settings)
    along = ("time",) if result.series else ()

    def stacked(values: list[Any], dtype: Any = None) -> np.ndarray:
        return np.array(values if result.series else values[0], dtype=dtype)

    for name, description in map_descriptions(result.settings).items():
        if name in result.intervals[0].maps:
            values = stacked([interval.maps[name] for interval in result.intervals])
            table.add(name, (*along, "r", "latitude"), values, *description)
    localised = table["misfit"] <= LOCALISED_MISFIT
    meaning = f"the kernel describes its target: misfit <= {LOCALISED_MISFIT}"
    table.add("localised", (*along, "r", "latitude"), localised, "1", meaning)
    centred = stacked(list(result.centred))
    table.add("centred", (*along, "r", "latitude"), centred, "1", CENTRED_MEANING)
    if result.series:
        _add_series(table, result)
    return table


def encode_axes(result: Result) -> Table:
    """Return the root group of a result without its maps."""
    table = Table(attrs=describe(result))
    add_grid(table, result.settings)
    if result.series:
        _add_series(table, result)
    return table


def _add_series(table: Table, result: Result) -> None:
    sets = [interval.splittings for interval in result.intervals]
    seconds = (result.times - EPOCH).astype(np.int64)
    table.add("time", ("time",), seconds, f"seconds since {EPOCH}", "start of the interval")
    lengths = np.array([data.duration for data in sets], dtype=np.float64)
    table.add("duration", ("time",), lengths, "d", "length of the interval, NaN if unknown")
    names = np.array([printable(data.name) for data in sets], dtype=object)
    table.add("source", ("time",), names, "1", "name of the interval's file")
    hashes = np.array([data.sha256 for data in sets], dtype=object)
    table.add("source_sha256", ("time",), hashes, "1", "SHA-256 of that file")
    table.add("data_used", ("time",), [len(data) for data in sets], "1", "data that were inverted")
    left_out = [sum(data.left_out.values()) for data in sets]
    table.add("data_left_out", ("time",), left_out, "1", "data that were left out")
    screenings = [interval.screening for interval in result.intervals if interval.screening]
    if screenings:
        chi2 = [screening.chi2_per_datum for screening in screenings]
        table.add("chi2_per_datum", ("time",), chi2, "1", "of the best-fitting rotation")


def describe(result: Result) -> dict[str, Any]:
    """Return the attributes of a result: its format, settings and inputs."""
    settings = result.settings.as_dict()
    for name in result.settings.method.idle_parameters:
        del settings[name]
    sets = [interval.splittings for interval in result.intervals]
    left_out = sum((Counter(data.left_out) for data in sets), Counter[str]())
    joined = [{"name": file.name, "sha256": file.sha256} for data in sets for file in data.joined]
    attrs = {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION if joined else _VERSION_WITHOUT_JOINED,
        "r1r1_version": __version__,
        **{name: value for name, value in settings.items() if isinstance(value, str | float)},
        "data_options": json.dumps(result.data_options),
        "data_name": "\n".join(printable(data.name) for data in sets),
        "data_sha256": "\n".join(data.sha256 for data in sets),
        "left_out": json.dumps(left_out, default=int),
        "model_name": printable(result.model.name),
        "model_sha256": result.model.sha256,
        "eigenfunctions": "solved" if result.eigenfunctions is None else "given",
    }
    if any(data.selection for data in sets):
        attrs["data_selection"] = "\n".join(printable(" ".join(data.selection)) for data in sets)
    if any(data.sources for data in sets):
        sources = [[source._asdict() for source in data.sources] for data in sets]
        attrs["data_sources"] = json.dumps(sources)
    if joined:
        attrs["data_joined"] = json.dumps(joined)
    if not result.series:
        (interval,) = result.intervals
        attrs["data_used"] = len(interval.splittings)
        if interval.splittings.time is not None:
            attrs["start_time"] = str(result.times[0])
        if interval.splittings.duration is not None:
            attrs["duration"] = interval.splittings.duration
        if interval.screening:
            attrs["chi2_per_datum"] = interval.screening.chi2_per_datum
    return attrs


def encode(result: Result) -> tuple[Table, Table]:
    """Return the root group and the group `inputs`."""
    sets = [(interval.splittings, interval.screening) for interval in result.intervals]
    root, inputs = encode_maps(result), encode_inputs(sets, result.model, result.eigenfunctions)
    maps = [name for name in MAP_DESCRIPTIONS if name in root]
    keep_originals(inputs, root, maps, [*result.settings.as_dict(), "data_options"])
    return root.joined(result.added), inputs


def check_format(attrs: Mapping[str, Any], name: str) -> None:
    """Refuse a store that is no result, or one that a later release wrote."""
    if "format" not in attrs or ("format_version" not in attrs and attrs["format"] == FORMAT_NAME):
        raise InputError(
            f"{name} is not a result of r1r1, or has lost its attributes. "
            "r1r1.save_result writes a result with all that it needs."
        )
    if attrs["format"] != FORMAT_NAME:
        raise InputError(f"{name} is not a result of r1r1")
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {attrs['format_version']}, and this r1r1 reads up to "
            f"version {FORMAT_VERSION}. Upgrade r1r1."
        )


def lost_inputs(name: str) -> EditedResult:
    """Return the error for maps that are without their data, as xarray writes a Dataset."""
    return EditedResult.of(name, "has lost the inputs of its inversion")
