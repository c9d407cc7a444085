"""The near-surface shear and the tachocline, against latitude and against time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from r1r1core.arrays import BoolArray, FloatArray, nearest
from r1r1core.errors import InputError
from r1r1core.inverse_problem.settings import parse_grid
from r1r1core.plots.arguments import axes_or_new, product_or_result
from r1r1core.plots.cuts import CUT_COLOURS
from r1r1core.plots.diagrams import date_axis, draw_points, interval_days
from r1r1core.plots.lettering import legend_on_top, set_plain_title
from r1r1core.products.analysis import analyse
from r1r1core.products.layers.tachocline import POOR_FIT, width_upper_limit
from r1r1core.products.layers.transition import LEAST_WIDTH, Transition
from r1r1core.results.dataset import ResultLike

SHEAR_LATITUDES = (0.0, 30.0, 60.0)
LABELS = {
    "shear": "d ln Ω / d ln r in the outer 10 Mm",
    "tachocline_radius": "Tachocline radius (R☉)",
    "tachocline_width": "Tachocline width (R☉)",
    "tachocline_jump": "Jump across the tachocline (nHz)",
}
NEVER_NEGATIVE = ("tachocline_width",)
POOR_COLOUR = "#d55e00"
_COLOUR = "#0072b2"


class LayerPoints(NamedTuple):
    """What is drawn of one quantity, against latitude or time. Each is NaN where there is none."""

    values: FloatArray  # NaN also where there is only an upper limit
    sigma: FloatArray
    total_error: FloatArray
    upper_limit: FloatArray
    poor: BoolArray  # whether the tachocline's fit is poor
    fixed: float | None  # the value at which the quantity was held, in place of any points


def layer_points(analysis: xr.Dataset, quantity: str) -> LayerPoints:
    """Return one of the quantities in `LABELS`. A series gives its mean Sun's."""
    prefix = "mean_" if f"mean_{quantity}" in analysis else ""

    def variable(name: str) -> FloatArray:
        if prefix + name not in analysis:
            return np.full(analysis[f"{prefix}shear"].shape, np.nan)
        return analysis[prefix + name].values

    values, sigma = variable(quantity), variable(f"{quantity}_sigma")
    limit = variable(f"{quantity}_upper_limit")
    if quantity == "tachocline_width" and f"{prefix}{quantity}_upper_limit" not in analysis:
        # Earlier releases stored no limits. At the bound, σ is the upper side of the interval.
        at_bound = np.isclose(values, LEAST_WIDTH)
        limit[at_bound] = width_upper_limit(values, (values + sigma) ** 2 - values**2)[at_bound]
    is_poor = variable("tachocline_chi2_probability") < POOR_FIT
    fixed = Transition.of(analysis).fixed_width if quantity == "tachocline_width" else None
    if fixed is not None:
        values = np.full_like(values, np.nan)
    return LayerPoints(
        np.where(np.isnan(limit), values, np.nan),
        sigma,
        variable(f"{quantity}_total_error"),
        limit,
        is_poor & np.isfinite(values) & quantity.startswith("tachocline"),
        fixed,
    )


def plot_layer(result: ResultLike, ax: Axes | None = None, *, quantity: str = "shear") -> Axes:
    """Draw the shear, or a property of the tachocline, with its error against latitude.

    A series shows the mean Sun. For the tachocline, pale bars are the total errors, a ring marks
    a poor fit, and a triangle is the upper limit of a width that is not resolved. The title names
    the shape that was fitted, and a width that was fixed is a dashed line.

    Parameters
    ----------
    result : path or xarray.Dataset
        A result, or what `analyse` made of one, which saves work.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure.
    quantity : str
        ``"shear"``, ``"tachocline_radius"``, ``"tachocline_width"`` or ``"tachocline_jump"``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If an argument or a file cannot be used. The message names the cause.

    Examples
    --------
    >>> import r1r1
    >>> data = r1r1.synthesise(degrees=range(5, 200, 15))
    >>> sun = r1r1.invert(data, radii=[0.7, 0.9], latitudes=[0, 30])
    >>> ax = r1r1.plots.plot_layer(sun, quantity="tachocline_radius")
    """
    if quantity not in LABELS:
        raise InputError(f"unknown quantity {quantity!r}. Choose from {', '.join(LABELS)}.")
    analysis = as_analysis(result)
    ax = axes_or_new(ax)
    latitudes, points = analysis["latitude"].values, layer_points(analysis, quantity)

    def bars(error: FloatArray) -> list[FloatArray]:
        return [np.minimum(error, points.values) if quantity in NEVER_NEGATIVE else error, error]

    ax.errorbar(latitudes, points.values, bars(points.sigma), fmt="o", markersize=4, color=_COLOUR)
    if np.isfinite(points.values + points.total_error).any():
        total = bars(points.total_error)
        pale: dict[str, Any] = {"fmt": "none", "color": _COLOUR, "alpha": 0.3, "elinewidth": 4}
        ax.errorbar(latitudes, points.values, total, label="total error", **pale)
    if (limited := np.isfinite(points.upper_limit)).any():
        at, limits = latitudes[limited], points.upper_limit[limited]
        ax.plot(at, limits, "v", markersize=5, color=_COLOUR, label="95% upper limit")
        ax.vlines(at, 0, limits, color=_COLOUR, linewidth=0.7, linestyles=":")
    heights = np.fmax(points.values, points.upper_limit)
    if points.poor.any():
        at, poor = latitudes[points.poor], heights[points.poor]
        ax.plot(at, poor, "o", markersize=9, fillstyle="none", color=POOR_COLOUR, label="poor fit")
    if points.fixed is not None:
        ax.axhline(points.fixed, color=_COLOUR, linestyle="--", label="fixed, not measured")
        ax.set_ylim(top=2 * points.fixed)
    legend_on_top(ax)
    if quantity in NEVER_NEGATIVE:
        ax.set_ylim(bottom=0)
    if np.isnan(heights).all() and points.fixed is None:
        ax.text(0.5, 0.5, "not measurable", ha="center", transform=ax.transAxes)
    ax.set(xlabel="Latitude (°)", ylabel=LABELS[quantity], xlim=(-3, 90), xticks=range(0, 91, 15))
    title = ["All intervals combined"] if f"mean_{quantity}" in analysis else []
    if quantity.startswith("tachocline"):
        title.append(f"Fit: {Transition.of(analysis).describe(with_formula=False)}")
    set_plain_title(ax, *title)
    return ax


def plot_shear_against_time(
    result: ResultLike, ax: Axes | None = None, *, latitudes: Sequence[float] = SHEAR_LATITUDES
) -> Axes:
    """Draw each interval's shear with its error. Lines mark the mean Sun's.

    Parameters
    ----------
    result : path or xarray.Dataset
        A series, or what `analyse` made of one, which saves work.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure.
    latitudes : list of float
        In degrees. Each goes to the nearest on the grid.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If an argument or a file cannot be used. The message names the cause.

    Examples
    --------
    >>> import r1r1
    >>> data = r1r1.synthesise(degrees=range(5, 200, 15))
    >>> sets = [r1r1.as_splittings(data, time=f"{6328 + 72 * at}d") for at in range(12)]
    >>> series = r1r1.invert(sets, radii=[0.9, 0.99], latitudes=[0, 30])
    >>> ax = r1r1.plots.plot_shear_against_time(series, latitudes=[0])
    """
    wanted = parse_grid(latitudes, "latitudes", 90.0, "degrees", ())
    analysis = as_analysis(result)
    if "time" not in analysis["shear"].dims:
        raise InputError("the shear against time needs a series")
    ax = axes_or_new(ax)
    draw_layer_in_time(ax, analysis, "shear", np.array(wanted))
    return ax


def _points_in_time(analysis: xr.Dataset, quantity: str, column: int) -> LayerPoints:
    of_intervals = [name for name in analysis.data_vars if "time" in analysis[name].dims]
    return layer_points(analysis[of_intervals].isel(latitude=column), quantity)


def is_measured_in_time(analysis: xr.Dataset, quantity: str, latitudes: Sequence[float]) -> bool:
    """Tell whether two or more intervals have a value or a limit at one of these latitudes."""
    columns = nearest(analysis["latitude"].values, latitudes)
    cuts = (_points_in_time(analysis, quantity, column) for column in columns)
    return any(np.isfinite(np.fmax(cut.values, cut.upper_limit)).sum() > 1 for cut in cuts)


def _colours_of(latitudes: FloatArray) -> list[str]:
    """Return the colours that the radial cuts give these latitudes, unless two would be alike."""
    steps = np.rint(latitudes / 15).astype(int) % len(CUT_COLOURS)
    if len(set(steps)) < len(steps):
        steps = np.arange(len(steps)) % len(CUT_COLOURS)
    return [CUT_COLOURS[step] for step in steps]


def draw_layer_in_time(
    ax: Axes, analysis: xr.Dataset, quantity: str, latitudes: FloatArray
) -> None:
    """Draw each interval's value at the nearest latitudes, and the mean Sun's as a line."""
    starts, ends = interval_days(analysis)
    middles = (starts + ends) / 2
    means = layer_points(analysis, quantity).values if f"mean_{quantity}" in analysis else None
    limit_mark: dict[str, Any] = {"marker": "v", "markersize": 4, "linestyle": ""}
    poor_mark: dict[str, Any] = {"marker": "o", "ms": 7, "fillstyle": "none", "linestyle": ""}
    has_limits = has_poor_fits = has_points = False
    columns = nearest(analysis["latitude"].values, latitudes)
    colours = _colours_of(analysis["latitude"].values[columns])
    for colour, column in zip(colours, columns, strict=True):
        points = _points_in_time(analysis, quantity, column)
        below = points.sigma
        if quantity in NEVER_NEGATIVE:
            below = np.fmin(below, points.values)
        style = {"color": colour, "label": f"{analysis['latitude'].values[column]:g}°"}
        draw_points(ax, starts, ends, points.values, [below, points.sigma], style)
        heights = np.fmax(points.values, points.upper_limit)
        has_points |= bool(np.isfinite(heights).any())
        if np.isfinite(points.upper_limit).any():
            has_limits = True
            ax.plot(middles, points.upper_limit, color=colour, **limit_mark)
        if points.poor.any():
            has_poor_fits = True
            ax.plot(middles[points.poor], heights[points.poor], color="0.2", **poor_mark)
        if means is not None and np.isfinite(means[column]):
            ax.axhline(means[column], color=colour, linewidth=0.8)
    if has_limits:
        ax.plot([], [], color="0.2", label="95% upper limit", **limit_mark)
    if has_poor_fits:
        ax.plot([], [], color="0.2", label="poor fit", **poor_mark)
    if not has_points:
        ax.text(0.5, 0.5, "not measurable", ha="center", transform=ax.transAxes)
    if quantity in NEVER_NEGATIVE:
        ax.set_ylim(bottom=0)
    margin = 0.03 * (ends.max() - starts.min())
    ax.set(xlim=(starts.min() - margin, ends.max() + margin), ylabel=LABELS[quantity])
    date_axis(ax, "Date")
    legend_on_top(ax, columns=4)


def as_analysis(result: ResultLike) -> xr.Dataset:
    """Return an analysis that is given itself or by its path, or else that of a result."""
    given = product_or_result(result, "analysis")
    return given if isinstance(given, xr.Dataset) and "shear" in given else analyse(result)
