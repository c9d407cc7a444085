"""The picture beside a result: Ω and σ on a meridional quadrant."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from r1r1core.arrays import BoolArray, FloatArray
from r1r1core.plots.meridional import cartesian, draw_cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from r1r1core.results.result import Result

_LEAST_RANGE = 1.0  # nHz, so that rounding errors of a rigid Sun do not fill the colour scale
_FEWEST_FOR_CONTOURS = 8


class Overview(NamedTuple):
    """One interval's maps, or the mean of a series with the error of that mean."""

    title: str
    r: FloatArray
    latitude: FloatArray
    omega: FloatArray
    sigma: FloatArray
    localised: BoolArray


def overview_of(result: "Result") -> Overview:
    """Return what the picture and the summary show of a result."""
    from r1r1core.results.inputs import printable
    from r1r1core.sola.resolution import LOCALISED_MISFIT

    omega, sigma, misfit = (
        np.array([interval.maps[name] for interval in result.intervals])
        for name in ("omega", "sigma", "misfit")
    )
    days = result.times.astype("datetime64[D]")
    if len(days) > 1:
        title = f"mean of {len(days)} intervals, from {days[0]} to {days[-1]}"
    else:
        title = printable(result.intervals[0].splittings.name) or "splittings"
        title += "" if np.isnat(days[0]) else f", from {days[0]}"
    return Overview(
        title,
        np.array(result.settings.radii),
        np.array(result.settings.latitudes),
        omega.mean(axis=0),
        np.sqrt((sigma**2).sum(axis=0)) / len(days),
        misfit.max(axis=0) <= LOCALISED_MISFIT,
    )


def draw_rotation(ax: "Axes", view: Overview, bar: "Axes | None" = None) -> None:
    """Draw Ω, on a colour scale that the localised targets set."""
    trusted = view.omega[view.localised] if view.localised.any() else view.omega
    low, high = trusted.min(), trusted.max()
    margin = max(0.0, _LEAST_RANGE - (high - low)) / 2
    mesh = draw_cells(
        ax,
        *(view.r, view.latitude, view.omega, view.localised),
        cmap="inferno",
        vmin=low - margin,
        vmax=high + margin,
    )
    if min(view.omega.shape) >= _FEWEST_FOR_CONTOURS and not margin:
        from matplotlib.ticker import MaxNLocator

        levels = MaxNLocator(16, steps=[1, 2, 5, 10]).tick_values(low, high)
        shown = np.ma.masked_where(~view.localised & view.localised.any(), view.omega)
        x, y = cartesian(view.r, view.latitude)
        ax.contour(x, y, shown, levels, colors="0.1", linewidths=0.4, linestyles="solid")
    ax.figure.colorbar(mesh, cax=bar, ax=ax, label="Ω/2π (nHz)")


def draw_error(ax: "Axes", view: Overview, bar: "Axes | None" = None) -> None:
    """Draw σ, on a logarithmic colour scale."""
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator, NullLocator

    low, high = view.sigma.min(), view.sigma.max()
    norm = LogNorm(min(low, high / 3), high)
    mesh = draw_cells(ax, view.r, view.latitude, view.sigma, view.localised, norm=norm)
    ticks = LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,))
    scale = ax.figure.colorbar(mesh, cax=bar, ax=ax, label="σ (nHz)", ticks=ticks, format="%g")
    scale.ax.yaxis.set_minor_locator(NullLocator())


def overview_figure(view: Overview) -> "Figure":
    """Return the picture. Its layout is fixed, since an automatic one would double its cost."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11.0, 4.8), dpi=120)
    for left, draw, title in ((0.06, draw_rotation, "Rotation"), (0.56, draw_error, "Error")):
        ax = figure.add_axes((left, 0.12, 0.33, 0.756))
        draw(ax, view, figure.add_axes((left + 0.345, 0.12, 0.015, 0.756)))
        ax.text(1.0, 0.97, title, ha="right", fontsize=12)
    note = "" if view.localised.all() else "  ·  hatched: no localised kernel"
    figure.text(0.5, 0.94, view.title + note, ha="center", fontsize=11, parse_math=False)
    return figure
