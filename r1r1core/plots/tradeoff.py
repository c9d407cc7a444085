"""Error against resolution at one target."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from r1r1core.plots.arguments import axes_or_new

_WIDTHS = {"r_width": "Radial width (R☉)", "latitude_width": "Width in latitude (degrees)"}


def plot_tradeoff(curve: xr.Dataset, ax: Axes | None = None, width: str = "r_width") -> Axes:
    """Draw σ against `r_width` or `latitude_width`, from what `tradeoff` returned."""
    ax = axes_or_new(ax)
    ax.plot(curve[width], curve["sigma"], color="0.7", zorder=1)
    marks = (
        (curve["localised"], "localised", {"color": "C0"}),
        (~curve["localised"], "not localised", {"facecolor": "white", "edgecolor": "0.4"}),
        (curve["chosen"], "chosen", {"facecolor": "none", "edgecolor": "C3", "s": 180}),
    )
    for which, label, style in marks:
        if which.any():
            ax.scatter(curve[width][which], curve["sigma"][which], label=label, **style)
    labelled = curve.isel(alpha_r=~curve["chosen"].values).isel(alpha_r=slice(None, None, 4))
    for alpha_r, x, y in zip(
        *(labelled[name].values for name in ("alpha_r", width, "sigma")), strict=True
    ):
        ax.annotate(
            f"$α_r$ = {alpha_r:.3g}", (x, y), (8, 5), textcoords="offset points", fontsize=8
        )
    ax.set(xlabel=_WIDTHS[width], ylabel="σ (nHz)", yscale="log", xmargin=0.15, ymargin=0.1)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_title(f"r = {float(curve['target_r']):g}, latitude {float(curve['target_latitude']):g}°")
    ax.legend()
    return ax
