"""The rotation and its error: meridional maps, and cuts along the radius."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from r1r1core.plots.arguments import axes_or_new, captioned, overview_at, set_plain_title
from r1r1core.plots.cuts import CUT_LATITUDES, draw_radial_cuts
from r1r1core.plots.overview import draw_error, draw_rotation
from r1r1core.results.dataset import ResultLike
from r1r1core.sola.settings import parse_grid


def plot_rotation(result: ResultLike, ax: Axes | None = None, *, time: Any = None) -> Axes:
    """Draw Ω/2π on a meridional quadrant, hatched where no kernel is localised.

    A series shows its mean, or the interval that starts at `time`.
    """
    view, ax = overview_at(result, time), axes_or_new(ax)
    draw_rotation(ax, view)
    return captioned(ax, view)


def plot_error(result: ResultLike, ax: Axes | None = None, *, time: Any = None) -> Axes:
    """Draw the standard error of what `plot_rotation` shows."""
    view, ax = overview_at(result, time), axes_or_new(ax)
    draw_error(ax, view)
    return captioned(ax, view)


def plot_radial_cuts(
    result: ResultLike,
    ax: Axes | None = None,
    *,
    latitudes: Sequence[float] = CUT_LATITUDES,
    time: Any = None,
) -> Axes:
    """Draw Ω/2π ± σ against radius, at the grid's latitudes nearest to `latitudes`.

    Lines are dotted where no kernel is localised. A series is treated as in `plot_rotation`.
    """
    view = overview_at(result, time)
    wanted = parse_grid(latitudes, "latitudes", 90.0, "degrees", ())
    draw_radial_cuts(ax := axes_or_new(ax), view, wanted, "Ω/2π (nHz)")
    set_plain_title(ax, view.title)
    return ax
