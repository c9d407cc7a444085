"""The report's figures as files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from r1r1core.files.outputs import whole_or_nothing
from r1r1core.plots.coverage import plot_coverage
from r1r1core.plots.layers import LABELS, plot_layer, plot_shear_against_time
from r1r1core.plots.report.content import Content, has_seasons
from r1r1core.plots.residuals import draw_histogram, draw_residuals
from r1r1core.plots.rotation import plot_error, plot_radial_cuts, plot_rotation
from r1r1core.plots.zonal import (
    plot_scatter_ratio,
    plot_zonal_flows_by_latitude,
    plot_zonal_flows_by_radius,
)
from r1r1core.progress import Progress
from r1r1core.results.result import Result

_MAPS = ("rotation", "error")
_CHARTS = ("radial-cuts", "coverage", "residuals", "residual-histogram")
_LAYERS = {name.replace("_", "-"): name for name in LABELS}
_DIAGRAMS = ("zonal-flows-by-latitude", "zonal-flows-by-radius")
_OF_A_SERIES = (
    *_DIAGRAMS,
    *(f"{one}-smoothed" for one in _DIAGRAMS),
    "scatter-ratio",
    "shear-against-time",
)
_SUFFIXES = (".png", ".pdf")
_SQUARE, _WIDE, _DPI = (6.0, 5.0), (7.5, 4.2), 150


def figure_paths(result: Result, folder: Path) -> list[Path]:
    """Return the files that `write_figures` will write."""
    return [folder / f"{name}{suffix}" for name in _names(result) for suffix in _SUFFIXES]


def write_figures(
    result: Result, content: Content, folder: Path, overwrite: bool, progress: Progress
) -> None:
    """Write each figure as PNG and PDF. A series shows its mean maps and its latest data."""
    flows = result if content.flows is None else content.flows
    best: dict[str, Any] = {"smoothed": True, "corrected": has_seasons(content.flows)}
    drawings: dict[str, Callable[[Axes], Axes]] = {
        "rotation": lambda ax: plot_rotation(result, ax),
        "error": lambda ax: plot_error(result, ax),
        "radial-cuts": lambda ax: plot_radial_cuts(result, ax),
        "coverage": lambda ax: plot_coverage(result.intervals[-1].splittings, ax),
        "residuals": lambda ax: draw_residuals(ax, content.latest_residuals),
        "residual-histogram": lambda ax: draw_histogram(ax, content.latest_residuals),
        "zonal-flows-by-latitude": lambda ax: plot_zonal_flows_by_latitude(flows, ax),
        "zonal-flows-by-radius": lambda ax: plot_zonal_flows_by_radius(flows, ax),
        "zonal-flows-by-latitude-smoothed": lambda ax: plot_zonal_flows_by_latitude(
            flows, ax, **best
        ),
        "zonal-flows-by-radius-smoothed": lambda ax: plot_zonal_flows_by_radius(flows, ax, **best),
        "scatter-ratio": lambda ax: plot_scatter_ratio(flows, ax),
        "shear-against-time": lambda ax: plot_shear_against_time(content.layers, ax),
        **{
            name: partial(plot_layer, content.layers, quantity=one) for name, one in _LAYERS.items()
        },
    }
    names = _names(result)
    for done, name in enumerate(names, start=1):
        figure = Figure(
            figsize=_SQUARE if name in (*_MAPS, "scatter-ratio") else _WIDE, layout="compressed"
        )
        drawings[name](figure.add_subplot())
        for suffix in _SUFFIXES:
            with whole_or_nothing(folder / f"{name}{suffix}", overwrite) as draft:
                figure.savefig(draft, dpi=_DPI)
        progress("Drawing figures", done, len(names))


def _names(result: Result) -> tuple[str, ...]:
    return _MAPS + _CHARTS + tuple(_LAYERS) + (_OF_A_SERIES if len(result.intervals) > 1 else ())
