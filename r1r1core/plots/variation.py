"""Where the variants of a result disagree, and the systematic error that they show."""

from __future__ import annotations

import io
import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from r1r1core.arrays import Dataset, FloatArray
from r1r1core.errors import InputError
from r1r1core.plots.meridional import cartesian, draw_quadrant, latitude_edges, radius_edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

_DISAGREEMENT_LABEL, _SYSTEMATIC_LABEL = "Disagreement / its error", "Systematic error / σ"
_DISAGREEMENT_STYLE = {"cmap": "RdBu_r", "vmin": -6.0, "vmax": 6.0}
_SYSTEMATIC_STYLE = {"cmap": "YlOrBr", "vmin": 0.0, "vmax": 5.0}
_UNTESTED = "0.8"  # a grey
_PIECES = 4  # straight pieces in each cell's arc
_MOST_COLUMNS = 5
_PANEL, _LEFT, _RIGHT, _BOTTOM, _TOP = 2.7, 0.4, 1.2, 0.45, 0.75  # inches


class VariationView(NamedTuple):
    """What the pictures show of a variation. NaN marks the targets that are not tested."""

    title: str
    r: FloatArray
    latitude: FloatArray
    in_sigma: dict[str, FloatArray]  # each variant's disagreement over its error
    limit: float  # σ, which chance seldom reaches
    systematic: FloatArray  # over the σ of the whole, and zero where it may be noise
    convection_base: float | None


def plot_disagreement(
    variation: Dataset | str | Path, ax: Axes | None = None, variant: str | None = None
) -> Axes:
    """Draw where a variant disagrees with all the data, or else the systematic error.

    Parameters
    ----------
    variation : xarray.Dataset or path
        What `vary` made. With several intervals, each target shows its largest disagreement,
        unless you select a ``time``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure.
    variant : str, optional
        The variant's name. Without one, the systematic error of all is drawn, over the result's σ.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If there is no such variant.

    Examples
    --------
    >>> import r1r1
    >>> data = r1r1.synthesise(degrees=range(5, 200, 15))
    >>> sun = r1r1.invert(data, radii="0.5:1:11", latitudes="0:90:7")
    >>> varied = r1r1.vary(sun, {"p modes": {"only": "p"}})
    >>> ax = r1r1.plots.plot_disagreement(varied, variant="p modes")
    """
    from r1r1core.plots.arguments import as_product, axes_or_new
    from r1r1core.plots.lettering import note_in_corner, set_plain_title

    view = variation_view(as_product(variation, "variation", "disagreement", "vary"))
    if variant is not None and variant not in view.in_sigma:
        raise InputError(f"unknown variant {variant!r}. Choose from {', '.join(view.in_sigma)}.")
    ax = axes_or_new(ax)
    if variant is None:
        cells = _draw_cells(ax, view, view.systematic, _SYSTEMATIC_STYLE)
        ax.figure.colorbar(cells, ax=ax, label=_SYSTEMATIC_LABEL, extend="max")
    else:
        cells = _draw_disagreement(ax, view, variant)
        ax.figure.colorbar(cells, ax=ax, label=_DISAGREEMENT_LABEL, extend="both")
    set_plain_title(ax, view.title if variant is None else f"{variant}: {view.title}")
    note_in_corner(ax, _legend(view, dots=variant is not None))
    return ax


def variation_view(variation: Dataset) -> VariationView:
    """Return the maps of a variation. Of several intervals, a target's worst is taken."""
    from r1r1core.products.robustness import verdicts

    in_sigma = verdicts.disagreement_in_sigma(variation)
    worst = np.nan_to_num(np.abs(in_sigma), nan=-1.0).argmax(axis=0, keepdims=True)
    largest = np.take_along_axis(in_sigma, worst, axis=0)[0]
    error, noise, sigma = verdicts.mean_systematic_error(variation)
    if len(in_sigma) > 1:
        title = f"largest disagreement in {len(in_sigma)} intervals"
    elif "time" in variation.coords:
        title = f"interval from {variation['time'].values.astype('datetime64[D]').item()}"
    else:
        title = variation.attrs["data_name"] or "splittings"
    return VariationView(
        title=title,
        r=np.atleast_1d(variation["r"].values),
        latitude=np.atleast_1d(variation["latitude"].values),
        in_sigma=dict(zip(np.ravel(variation["variant"]).tolist(), largest, strict=True)),
        limit=verdicts.chance_limit(in_sigma),
        systematic=np.where(error <= noise, 0.0, error / sigma),
        convection_base=variation.attrs.get("convection_base"),
    )


def variation_png(view: VariationView) -> bytes:
    """Return the picture: a quadrant for each variant, and last one for the systematic error."""
    from matplotlib.figure import Figure

    count = len(view.in_sigma) + 1
    rows = math.ceil(count / _MOST_COLUMNS)
    columns = max(math.ceil(count / rows), 3)
    width, height = _LEFT + columns * _PANEL + _RIGHT, _BOTTOM + rows * _PANEL + _TOP
    figure = Figure(figsize=(width, height), dpi=110)

    def add_axes(left: float, bottom: float, wide: float, high: float) -> Axes:
        # The layout is fixed, in inches, since an automatic one doubles the cost.
        return figure.add_axes((left / width, bottom / height, wide / width, high / height))

    side = 0.84 * _PANEL
    for number, name in enumerate([*view.in_sigma, None]):
        row, column = divmod(number, columns)
        left, bottom = _LEFT + column * _PANEL, _BOTTOM + (rows - 1 - row) * _PANEL
        ax = add_axes(left, bottom, side, side)
        if name is None:
            cells = _draw_cells(ax, view, view.systematic, _SYSTEMATIC_STYLE)
            bar = add_axes(left + side + 0.12, bottom, 0.12, side)
            figure.colorbar(cells, cax=bar, extend="max")
        else:
            disagreement = _draw_disagreement(ax, view, name)
        title = textwrap.fill(name or _SYSTEMATIC_LABEL, 30, max_lines=2, placeholder="…")
        ax.text(0.5, 1.05, title, ha="center", fontsize=10, parse_math=False)
        ax.set(xlabel="", ylabel="", xticks=[0, 0.5, 1] if row == rows - 1 else [], yticks=[])
        ax.tick_params(labelsize=8)
    bar = add_axes(width - _RIGHT + 0.3, height - _TOP - _PANEL, 0.12, side)
    figure.colorbar(disagreement, cax=bar, label=_DISAGREEMENT_LABEL, extend="both")
    caption = "  ·  ".join([view.title, *_legend(view, dots=True)])
    size = min(11, 140 * width / len(caption))
    figure.text(0.5, 1 - 0.4 / height, caption, ha="center", fontsize=size, parse_math=False)
    content = io.BytesIO()
    figure.savefig(content, format="png", pil_kwargs={"compress_level": 1})
    return content.getvalue()


def _legend(view: VariationView, dots: bool) -> list[str]:
    notes = [f"dots: over {view.limit:.1f} σ"] if dots else []
    notes.append("grey: not localised, or untested")
    if view.convection_base is not None:
        notes.append("dashed: base of the convection zone")
    return notes


def _draw_disagreement(ax: Axes, view: VariationView, variant: str) -> QuadMesh:
    """Draw one variant, with a dot at each target where it disagrees by more than chance."""
    in_sigma = view.in_sigma[variant]
    cells = _draw_cells(ax, view, in_sigma, _DISAGREEMENT_STYLE)
    x, y = cartesian(view.r, view.latitude)
    beyond = np.abs(in_sigma) > view.limit
    # An unclipped line without points would claim room at the figure's corner.
    ax.plot(x[beyond], y[beyond], "w.", markersize=2.5, clip_on=False, in_layout=False)
    return cells


def _draw_cells(
    ax: Axes, view: VariationView, values: FloatArray, style: dict[str, Any]
) -> QuadMesh:
    """Shade each target's cell. Nothing is interpolated, since untested targets have no value."""
    from matplotlib import colormaps

    edges = latitude_edges(view.latitude)
    steps = np.arange(_PIECES * len(view.latitude) + 1) / _PIECES
    corners = cartesian(radius_edges(view.r), np.interp(steps, np.arange(len(edges)), edges))
    style = style | {"cmap": colormaps[style["cmap"]].with_extremes(bad=_UNTESTED)}
    cells = ax.pcolormesh(*corners, np.repeat(values, _PIECES, axis=1), **style)
    if view.convection_base is not None:
        x, y = cartesian(np.array([view.convection_base]), np.linspace(0, 90, 91))
        ax.plot(x[0], y[0], color="0.4", linewidth=0.8, dashes=(5, 3))
    draw_quadrant(ax)
    return cells
