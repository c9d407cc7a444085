"""The time–latitude and time–radius diagrams of the zonal flows."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from r1r1core.arrays import FloatArray, nearest
from r1r1core.errors import InputError
from r1r1core.inverse_problem.resolution import LOCALISED_MISFIT
from r1r1core.inverse_problem.settings import parse_grid
from r1r1core.plots import diagrams, meridional
from r1r1core.plots.arguments import axes_or_new, in_order, product_or_result
from r1r1core.plots.lettering import note_in_corner, set_plain_title
from r1r1core.plots.overview import centred_in, doubt_of, why_marked
from r1r1core.products.time.seasons import YEAR
from r1r1core.products.time.zonal import zonal_flows
from r1r1core.results.dataset import ResultLike

_WIDEST_CELL = 1.5  # usual spacings; a longer gap between intervals stays blank
_ROUNDING = 1e-6  # A smoothed σ below this share of the interval's own is zero but for rounding.


def plot_zonal_flows_by_latitude(
    result: ResultLike,
    ax: Axes | None = None,
    *,
    r: float = diagrams.USUAL_RADIUS,
    limit: float | None = None,
    corrected: bool = False,
    smoothed: bool = False,
    fade: bool = True,
) -> Axes:
    """Draw the zonal flows against time and latitude.

    The south mirrors the north, up to 75°.

    Parameters
    ----------
    result : path or xarray.Dataset
        A series, or what `analyse` made of one, which saves work.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure.
    r : float
        In solar radii. It goes to the nearest on the grid.
    limit : float, optional
        The colours span plus and minus this, in nHz.
    corrected : bool
        Take out the instrument's seasons.
    smoothed : bool
        Average over a year, and dot what then exceeds 2 σ.
    fade : bool
        Let the colours pale from 3 σ to none at 1 σ.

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
    >>> ax = r1r1.plots.plot_zonal_flows_by_latitude(series, r=0.99)
    """
    wanted = parse_grid(r, "r", 1.0, "solar radii", ())
    flows = chosen_flow(result, corrected, smoothed)
    flows = flows.isel(r=nearest(flows["r"].values, wanted)[0])
    ax = axes_or_new(ax)
    edges = meridional.latitude_edges(flows["latitude"].values)
    shown = diagrams.shown_latitudes(flows["latitude"].values)
    notes = _draw(ax, flows, [edges, -edges], limit, shown, fade)
    diagrams.latitude_axis(ax, edges[shown.stop])
    title = f"Zonal flows at r = {float(flows['r']):g} R☉"
    set_plain_title(ax, title + flow_in_words(corrected, smoothed), notes)
    return ax


def plot_zonal_flows_by_radius(
    result: ResultLike,
    ax: Axes | None = None,
    *,
    latitude: float = diagrams.USUAL_LATITUDE,
    limit: float | None = None,
    corrected: bool = False,
    smoothed: bool = False,
    fade: bool = True,
) -> Axes:
    """Draw the zonal flows against time and radius, across the convection zone.

    Parameters
    ----------
    result : path or xarray.Dataset
        A series, or what `analyse` made of one, which saves work.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure.
    latitude : float
        In degrees. It goes to the nearest on the grid.
    limit : float, optional
        The colours span plus and minus this, in nHz.
    corrected : bool
        Take out the instrument's seasons.
    smoothed : bool
        Average over a year, and dot what then exceeds 2 σ.
    fade : bool
        Let the colours pale from 3 σ to none at 1 σ.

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
    >>> ax = r1r1.plots.plot_zonal_flows_by_radius(series, latitude=30)
    """
    wanted = parse_grid(latitude, "latitude", 90.0, "degrees", ())
    flows = chosen_flow(result, corrected, smoothed)
    flows = flows.isel(latitude=nearest(flows["latitude"].values, wanted)[0])
    ax = axes_or_new(ax)
    edges = meridional.radius_edges(flows["r"].values)
    shown = diagrams.shown_radii(flows["r"].values)
    notes = _draw(ax, flows, [edges], limit, shown, fade)
    ax.set(ylabel="Radius (R☉)", ylim=(edges[shown.start], edges[-1]))
    title = f"Zonal flows at latitude {float(flows['latitude']):g}°"
    set_plain_title(ax, title + flow_in_words(corrected, smoothed), notes)
    return ax


def time_edges(starts: FloatArray, smoothed: bool = False) -> FloatArray:
    """Return the days on which each interval's cell begins and ends. Cells centre on the starts."""
    gaps = np.diff(starts)
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    widest = max(_WIDEST_CELL * usual, YEAR / 2 if smoothed else 0)
    halves = np.r_[usual, np.where(gaps > widest, usual, gaps), usual] / 2
    return np.maximum.accumulate(np.c_[starts - halves[:-1], starts + halves[1:]].ravel())


def plot_scatter_ratio(result: ResultLike, ax: Axes | None = None) -> Axes:
    """Draw the scatter about the trend and the seasons over σ, which should be 1.

    Parameters
    ----------
    result : path or xarray.Dataset
        A series, or what `analyse` made of one, which saves work.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure.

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
    >>> ax = r1r1.plots.plot_scatter_ratio(series)
    """
    flows = _with_flows(result)
    ratio = flows["scatter_ratio"].values
    ax = axes_or_new(ax)
    r, latitude = flows["r"].values, flows["latitude"].values
    if np.isnan(ratio).all():
        meridional.draw_quadrant(ax)
        ax.text(0.4, 0.4, "too few intervals", ha="center")
    else:
        image = meridional.draw_smooth(ax, r, latitude, ratio, cmap="RdBu_r", vmin=0, vmax=2)
        ax.figure.colorbar(image, ax=ax, label="Scatter / σ", extend="max")
        misfit = flows["misfit"].max("time").values / LOCALISED_MISFIT
        centred = centred_in(flows, "centred", flows["misfit"]).all("time").values
        meridional.hatch_where_positive(ax, r, latitude, doubt_of(misfit, centred))
        if why := why_marked(misfit <= 1, centred):
            note_in_corner(ax, [f"hatched: {why}"])
    set_plain_title(ax, "Scatter about the trend and the seasons")
    return ax


def flow_name(corrected: bool, smoothed: bool) -> str:
    """Return the name of the zonal flow with or without its seasons, and smoothed or not."""
    return "zonal_flow" + "_corrected" * corrected + "_smoothed" * smoothed


def flow_in_words(corrected: bool, smoothed: bool) -> str:
    """Return what a title adds for this kind of zonal flow."""
    return ", without the seasons" * corrected + ", mean over a year" * smoothed


def _with_flows(result: ResultLike) -> xr.Dataset:
    given = product_or_result(result, "analysis")
    if isinstance(given, xr.Dataset) and "zonal_flow" in given:
        return in_order(given)
    return zonal_flows(result)


def chosen_flow(result: ResultLike, corrected: bool, smoothed: bool) -> xr.Dataset:
    """Return one kind of zonal flow as `value`, with `sigma`, `localised` and `centred`.

    It is NaN where an interval's year holds the whole series, whose mean has been subtracted.
    """
    flows = _with_flows(result)
    name = flow_name(corrected, smoothed)
    if flows["zonal_flow"].ndim < 3 or flows.sizes["time"] < 2:
        raise InputError("a diagram needs zonal flows on r, latitude and at least two times")
    if name not in flows or flows[name].isnull().all():
        raise InputError(
            f"there is no {name}. The series is too short or too sparse for its seasons, or the "
            "analysis is from an earlier release."
        )
    sigma = flows[f"{name}_sigma"]
    is_time_mean = smoothed & (sigma < _ROUNDING * flows["zonal_flow_sigma"])
    if is_time_mean.all():
        raise InputError(
            "the series is too short for a mean over a year, which would be its time mean"
        )
    chosen = {
        "value": flows[name].where(~is_time_mean),
        "sigma": sigma.where(~is_time_mean),
        "localised": flows["localised"],
        "centred": centred_in(flows, "centred", flows["localised"]),
    }
    if "duration" in flows.data_vars:
        chosen["duration"] = flows["duration"]
    return xr.Dataset(chosen, attrs={"smoothed": smoothed})


def _draw(
    ax: Axes,
    flows: xr.Dataset,
    all_edges: list[FloatArray],
    limit: float | None,
    shown: slice,
    fade: bool,
) -> str:
    """Draw a diagram against time, and return the line that its title should add.

    `all_edges` has the edges of the rows, once for radii and for each hemisphere for latitudes.
    The `shown` rows set the colour scale.
    """
    flow, sigma, localised, centred = (
        flows[name].transpose(..., "time").values
        for name in ("value", "sigma", "localised", "centred")
    )
    trusted = localised & centred
    if limit is None:
        known = ~np.isnan(flow[shown])
        limit = diagrams.colour_limit(*(part[shown][known] for part in (flow, sigma, trusted)))
    limit = abs(limit)
    times = diagrams.cell_edges(*diagrams.interval_days(flows))

    # Between any two intervals lies a blank column, which has no width unless there is a gap.
    gaps = np.arange(1, flows.sizes["time"])
    cells = np.insert(diagrams.faded(flow, sigma, limit) if fade else flow, gaps, np.nan, axis=1)
    for edges in all_edges:
        x, y = np.meshgrid(times, edges)
        mesh = ax.pcolormesh(x, y, cells, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
        diagrams.hatch_cells(ax, times, edges, np.insert(~trusted, gaps, False, axis=1))
    label = "δΩ/2π (nHz)" + (f", paler below {diagrams.SIGNIFICANT:g} σ" if fade else "")
    ax.figure.colorbar(mesh, ax=ax, label=label, extend="both")
    diagrams.date_axis(ax, "Date")
    ax.set(xlim=(times[0], times[-1]), facecolor=diagrams.NO_DATA)
    if not flows.attrs["smoothed"]:
        return ""
    rows, columns = np.nonzero(trusted & (np.abs(flow) > 2 * sigma))
    days = times.reshape(-1, 2).mean(axis=1)
    for edges in all_edges:
        middles = (edges[rows] + edges[rows + 1]) / 2
        ax.plot(days[columns], middles, ".", color="0.1", markersize=1, markeredgewidth=0.3)
    return f"median σ {np.nanmedian(sigma[shown]):.2g} nHz; dots: above 2 σ"
