"""The time–latitude and time–radius diagrams of the zonal flows."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from r1r1core.arrays import BoolArray, FloatArray, nearest
from r1r1core.errors import InputError
from r1r1core.plots import meridional
from r1r1core.plots.arguments import axes_or_new
from r1r1core.products.time.seasons import YEAR
from r1r1core.products.time.zonal import zonal_flows
from r1r1core.results.dataset import ResultLike
from r1r1core.sola.resolution import LOCALISED_MISFIT
from r1r1core.sola.settings import parse_grid

USUAL_RADIUS, USUAL_LATITUDE = 0.99, 15.0
DEEPEST_SHOWN, HIGHEST_SHOWN = 0.7, 75.0  # beyond these the noise drowns the flows
_LEAST_REACH = 0.1  # nHz, so that rounding errors of a steady Sun do not fill the colour scale
_WIDEST_CELL = 1.5  # usual spacings; a longer gap between intervals stays blank


def plot_zonal_flows_by_latitude(
    result: ResultLike,
    ax: Axes | None = None,
    *,
    r: float = USUAL_RADIUS,
    limit: float | None = None,
    corrected: bool = False,
    smoothed: bool = False,
) -> Axes:
    """Draw the zonal flows against time and latitude, at the grid's radius nearest to `r`.

    `result` is a series, or what `zonal_flows` or `analyse` made of one. The south mirrors the
    north, up to 75°. The colours span ± `limit` nHz. `corrected` takes out the instrument's
    seasons. `smoothed` averages over a year, and dots what then exceeds 2 σ.
    """
    wanted = parse_grid(r, "r", 1.0, "solar radii", ())
    flows = _flows(result, corrected, smoothed)
    flows = flows.isel(r=nearest(flows["r"].values, wanted)[0])
    ax, edges = axes_or_new(ax), meridional.latitude_edges(flows["latitude"].values)
    shown = shown_latitudes(flows["latitude"].values)
    how = _draw(ax, flows, [edges, -edges], limit, shown)
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 1.5, 3, 6, 10]))
    ax.set(ylabel="Latitude (°)", ylim=(-edges[shown.stop], edges[shown.stop]))
    ax.set_title(f"Zonal flows at r = {float(flows['r']):g} R☉{how}", fontsize="medium")
    return ax


def plot_zonal_flows_by_radius(
    result: ResultLike,
    ax: Axes | None = None,
    *,
    latitude: float = USUAL_LATITUDE,
    limit: float | None = None,
    corrected: bool = False,
    smoothed: bool = False,
) -> Axes:
    """Draw the zonal flows against time and radius, at the grid's latitude nearest to `latitude`.

    The axis spans the convection zone. Otherwise as `plot_zonal_flows_by_latitude`.
    """
    wanted = parse_grid(latitude, "latitude", 90.0, "degrees", ())
    flows = _flows(result, corrected, smoothed)
    flows = flows.isel(latitude=nearest(flows["latitude"].values, wanted)[0])
    ax, edges = axes_or_new(ax), meridional.radius_edges(flows["r"].values)
    shown = shown_radii(flows["r"].values)
    how = _draw(ax, flows, [edges], limit, shown)
    ax.set(ylabel="Radius (R☉)", ylim=(edges[shown.start], edges[-1]))
    ax.set_title(f"Zonal flows at latitude {float(flows['latitude']):g}°{how}", fontsize="medium")
    return ax


def shown_radii(r: FloatArray) -> slice:
    """Return the radii of a time–radius diagram: all of them, if none is shallow enough."""
    return slice(int(np.argmax(r >= DEEPEST_SHOWN)), len(r))


def shown_latitudes(latitude: FloatArray) -> slice:
    """Return the latitudes of a time–latitude diagram: all of them, if none is low enough."""
    return slice(0, int(np.sum(latitude <= HIGHEST_SHOWN)) or len(latitude))


def time_edges(starts: FloatArray, smoothed: bool = False) -> FloatArray:
    """Return the days on which each interval's cell begins and ends. Cells centre on the starts."""
    gaps = np.diff(starts)
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    widest = max(_WIDEST_CELL * usual, smoothed * YEAR / 2)
    halves = np.r_[usual, np.where(gaps > widest, usual, gaps), usual] / 2
    return np.maximum.accumulate(np.c_[starts - halves[:-1], starts + halves[1:]].ravel())


def colour_reach(flow: FloatArray, localised: BoolArray) -> float:
    """Return the end of a colour scale that the noisiest few targets do not set."""
    trusted = flow[localised] if localised.any() else flow
    return max(2 * float(np.quantile(np.abs(trusted), 0.75)), _LEAST_REACH)


def plot_scatter_ratio(result: ResultLike, ax: Axes | None = None) -> Axes:
    """Draw the scatter about the trend and the seasons, over σ. It is 1 where σ is right."""
    flows = _with_flows(result).sortby(["r", "latitude"])
    ratio, ax = flows["scatter_ratio"].transpose("r", "latitude").values, axes_or_new(ax)
    r, latitude = flows["r"].values, flows["latitude"].values
    if np.isnan(ratio).all():
        meridional.draw_quadrant(ax)
        ax.text(0.4, 0.4, "too few intervals", ha="center")
    else:
        image = meridional.draw_smooth(ax, r, latitude, ratio, cmap="RdBu_r", vmin=0, vmax=2)
        ax.figure.colorbar(image, ax=ax, label="Scatter / σ", extend="max")
        misfit = flows["misfit"].max("time").transpose("r", "latitude").values
        meridional.hatch_where_positive(ax, r, latitude, np.log(misfit / LOCALISED_MISFIT + 1e-6))
    ax.set_title("Scatter about the trend and the seasons", fontsize="medium")
    return ax


def flow_name(corrected: bool, smoothed: bool) -> str:
    """Return the variable of `zonal_flows` that holds this view."""
    return "zonal_flow" + "_corrected" * corrected + "_smoothed" * smoothed


def _with_flows(result: ResultLike) -> xr.Dataset:
    known = isinstance(result, xr.Dataset) and "zonal_flow" in result
    return result if known and isinstance(result, xr.Dataset) else zonal_flows(result)


def _flows(result: ResultLike, corrected: bool, smoothed: bool) -> xr.Dataset:
    """Return the chosen view as `flow`, and its error as `sigma` if it is smoothed."""
    flows, name = _with_flows(result), flow_name(corrected, smoothed)
    if flows["zonal_flow"].ndim < 3 or flows.sizes["time"] < 2:
        raise InputError("a diagram needs zonal flows on r, latitude and at least two times")
    if name not in flows or flows[name].isnull().all():
        raise InputError(
            f"there is no {name}. The series is too short or too sparse for its seasons, or the "
            "analysis is from an earlier release."
        )
    chosen = {"flow": flows[name], "localised": flows["localised"]}
    chosen |= {"sigma": flows[f"{name}_sigma"]} if smoothed else {}
    return xr.Dataset(chosen, attrs={"corrected": corrected}).sortby(["time", "r", "latitude"])


def _draw(
    ax: Axes, flows: xr.Dataset, halves: list[FloatArray], limit: float | None, shown: slice
) -> str:
    """Draw a diagram, and return what its title should add."""
    flow, localised = (flows[name].transpose(..., "time").values for name in ("flow", "localised"))
    reach = colour_reach(flow[shown], localised[shown]) if limit is None else abs(limit)
    times = time_edges(date2num(flows["time"].values), smoothed="sigma" in flows)
    between = np.arange(1, flow.shape[1])
    cells = np.insert(flow, between, np.nan, axis=1)
    for edges in halves:
        x, y = np.meshgrid(times, edges)
        mesh = ax.pcolormesh(x, y, cells, cmap="RdBu_r", vmin=-reach, vmax=reach, rasterized=True)
        if not localised.all():
            _hatch(ax, x, y, np.insert(~localised, between, False, axis=1))
    ax.figure.colorbar(mesh, ax=ax, label="δΩ/2π (nHz)", extend="both")
    locator = AutoDateLocator(minticks=3)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.set(xlabel="Start of the interval", xlim=(times[0], times[-1]))
    how = ", without the seasons" * flows.attrs["corrected"]
    if "sigma" not in flows:
        return str(how)
    sigma = flows["sigma"].transpose(..., "time").values
    rows, columns = np.nonzero(localised & (np.abs(flow) > 2 * sigma))
    for edges in halves:
        middles = (edges[rows] + edges[rows + 1]) / 2
        ax.plot(date2num(flows["time"].values)[columns], middles, ".", color="0.1", markersize=1)
    return f"{how}\nmean over a year; median σ {np.median(sigma[shown]):.2g} nHz; dots: above 2 σ"


def _hatch(ax: Axes, x: FloatArray, y: FloatArray, marked: BoolArray) -> None:
    """Hatch the marked cells of a mesh whose corners are at x and y."""
    corners, outlines = np.stack([x, y], axis=-1), []
    for row, cells in enumerate(marked):
        edges = np.flatnonzero(np.diff(cells, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            inner, outer = corners[row : row + 2, start : stop + 1]
            outlines.append(Path(np.vstack([inner, outer[::-1], inner[:1]]), closed=True))
    region = Path.make_compound_path(*outlines)
    style = {"facecolor": (1, 1, 1, 0.45), "edgecolor": "0.25", "linewidth": 0, "hatch": "///"}
    ax.add_artist(PathPatch(region, **style))
