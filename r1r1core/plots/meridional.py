"""Fields on a meridional quadrant of the Sun."""

from typing import TYPE_CHECKING, Any

import numpy as np

from r1r1core.arrays import BoolArray, FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

_LONE_RADIUS, _LONE_LATITUDE = 0.02, 4.0  # the size of a cell that has no neighbour
_LONGEST_ARC = 2.0  # degrees that a straight edge may stand for


def cartesian(r: FloatArray, latitude: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the distances from the axis and from the equatorial plane, shaped (r, latitude)."""
    angle = np.radians(latitude)
    return np.outer(r, np.cos(angle)), np.outer(r, np.sin(angle))


def draw_quadrant(ax: "Axes") -> None:
    """Draw the solar surface, and label the axes."""
    x, y = cartesian(np.ones(1), np.linspace(0, 90, 91))
    ax.plot(x[0], y[0], color="black", linewidth=0.8)
    ax.set(xlim=(0, 1.02), ylim=(0, 1.02), aspect="equal")
    ax.set(xlabel="Distance from the axis (R☉)", ylabel="Height above the equator (R☉)")
    ax.spines[["top", "right"]].set_visible(False)


def draw_cells(
    ax: "Axes",
    r: FloatArray,
    latitude: FloatArray,
    values: FloatArray,
    localised: BoolArray | None = None,
    **style: Any,
) -> "QuadMesh":
    """Colour one cell a target, and hatch those that are not `localised`."""
    r_edges = radius_edges(r)
    coarse = latitude_edges(latitude)
    pieces = np.maximum(np.ceil(np.diff(coarse) / _LONGEST_ARC), 1).astype(int)
    edges = np.interp(np.arange(pieces.sum() + 1), np.r_[0, np.cumsum(pieces)], coarse)
    x, y = cartesian(r_edges, edges)
    mesh = ax.pcolormesh(x, y, np.repeat(values, pieces, axis=1), rasterized=True, **style)
    if localised is not None and not localised.all():
        hatch(ax, x, y, ~np.repeat(localised, pieces, axis=1))
    draw_quadrant(ax)
    return mesh


def radius_edges(r: FloatArray) -> FloatArray:
    """Return the edges of the cells about these radii."""
    return _edges(r, _LONE_RADIUS, 1.0)


def latitude_edges(latitude: FloatArray) -> FloatArray:
    """Return the edges of the cells about these latitudes."""
    return _edges(latitude, _LONE_LATITUDE, 90.0)


def _edges(centres: FloatArray, lone: float, highest: float) -> FloatArray:
    first, last = np.diff(centres)[[0, -1]] if len(centres) > 1 else (lone, lone)
    padded = np.r_[centres[0] - first, centres, centres[-1] + last]
    return np.clip((padded[:-1] + padded[1:]) / 2, 0.0, highest)


def hatch(ax: "Axes", x: FloatArray, y: FloatArray, marked: BoolArray) -> None:
    """Hatch the marked cells of a mesh whose corners are at x and y."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    corners, outlines = np.stack([x, y], axis=-1), []
    for row, cells in enumerate(marked):
        for start, stop in np.flatnonzero(np.diff(cells, prepend=False, append=False)).reshape(
            -1, 2
        ):
            inner, outer = corners[row : row + 2, start : stop + 1]
            outlines.append(Path(np.vstack([inner, outer[::-1], inner[:1]]), closed=True))
    region = Path.make_compound_path(*outlines)
    style = {"facecolor": (1, 1, 1, 0.45), "edgecolor": "0.25", "linewidth": 0, "hatch": "///"}
    ax.add_artist(PathPatch(region, **style))
