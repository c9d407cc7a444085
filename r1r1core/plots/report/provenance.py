"""The words of the page: what went in, and how it was inverted."""

from typing import Any

import numpy as np

from r1r1core.inverse_problem.resolution import LOCALISED_MISFIT
from r1r1core.inverse_problem.settings import PARAMETERS
from r1r1core.plots.overview import overview_of
from r1r1core.results.inputs import printable
from r1r1core.results.result import Interval, Result
from r1r1core.splittings.checks.basis import describe_basis
from r1r1core.version import __version__


def provenance(
    result: Result, shown: tuple[int, int], mean: Interval | None = None
) -> dict[str, Any]:
    """Return plain text for the page, which shows `shown` radii and latitudes."""
    days = result.times.astype("datetime64[D]")
    title = overview_of(result).title.removeprefix("mean of " if len(days) > 1 else "")
    whole = (len(result.settings.radii), len(result.settings.latitudes))
    thinned = "This page shows {} × {} of the result's {} × {} targets.".format(*shown, *whole)
    remarks = [result.settings.method.remark, thinned if shown != whole else ""]
    return {
        "title": title,
        "source": f"{title} · method {result.settings.method.name} · r1r1 {__version__}",
        "remarks": " ".join(filter(None, remarks)),
        "localisedMisfit": LOCALISED_MISFIT,
        "settings": _settings(result),
        "intervals": list(map(_interval, result.intervals, days)),
        "mean": None if mean is None else _interval(mean, days[0]) | {"length": _observed(result)},
    }


def _settings(result: Result) -> list[tuple[str, str]]:
    settings = result.settings

    def span(grid: tuple[float, ...], unit: str) -> str:
        ends = f"{len(grid)}, from {grid[0]:g} to " if len(grid) > 1 else ""
        return f"{ends}{grid[-1]:g}{unit}"

    roles = dict.fromkeys(PARAMETERS[name].role for name in settings.method.parameters)
    lines = [
        ("Method", settings.method.name),
        *((role, settings.tuning(role)) for role in roles),
        ("Radii", span(settings.radii, " R☉")),
        ("Latitudes", span(settings.latitudes, "°")),
    ]
    if settings.finest_angle is not None:
        lines.append(("Finest angle", f"{settings.finest_angle:g}°"))
    if settings.max_error is not None:
        lines.append(("Error asked for", f"at most {settings.max_error:g} nHz"))
    if settings.reject is not None:
        lines.append(("Outliers", f"rejected beyond {settings.reject:g} σ"))
    if options := [f"{name.rstrip('_')} = {value}" for name, value in result.data_options.items()]:
        lines.append(("Data options", printable(", ".join(options))))
    sets = [interval.splittings for interval in result.intervals]
    if choices := dict.fromkeys(choice for data in sets for choice in data.selection):
        lines.append(("Selection", printable(", ".join(choices))))
    if names := dict.fromkeys(source.name for data in sets for source in data.sources):
        lines.append(("Combined from", printable(", ".join(name or "unnamed" for name in names))))
    return [
        *lines,
        *describe_basis(sets),
        *(("Joined file's SHA-256", file.sha256) for data in sets for file in data.joined),
        *result.sampling.describe(),
        ("Solar model", printable(result.model.name)),
        ("Model's SHA-256", result.model.sha256),
        ("Eigenfunctions", "solved by r1r1" if result.eigenfunctions is None else "given"),
        ("Report made by", f"r1r1 {__version__}"),
    ]


def _observed(result: Result) -> str:
    """Return the time that the intervals of a series cover, without the gaps between them."""
    sampling = result.sampling
    covered, span = sampling.days_covered(), sampling.ends.max() - sampling.starts.min()
    text = f"{covered:,.6g} days of data"
    if not np.isclose(covered, span):
        text += f", within {span:,.6g} days"
    return text + (", by the assumed lengths" if sampling.assumptions() else "")


def _interval(interval: Interval, day: np.datetime64) -> dict[str, Any]:
    splittings = interval.splittings
    return {
        "start": "unknown" if np.isnat(day) else str(day),
        "length": splittings.length_in_words,
        "name": printable(splittings.name) or "splittings",
        "sha256": splittings.sha256,
        "data": len(splittings),
        "multiplets": len(splittings.multiplet_starts),
        "leftOut": "; ".join(f"{why}: {n:,}" for why, n in splittings.left_out.items()) or "none",
        "warnings": [printable(note) for note in splittings.notes],
    }
