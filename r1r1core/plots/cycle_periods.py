"""How the cycle's periods and its periodogram are drawn."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from r1r1core.arrays import Dataset, FloatArray, nearest
from r1r1core.errors import InputError
from r1r1core.plots import diagrams, meridional
from r1r1core.plots.cycle_diagrams import SEPARATOR, Diagram, cycle_views, draw_diagrams
from r1r1core.plots.overview import Overview, logarithmic_ticks, why_marked
from r1r1core.products.time.periods import LEVEL, why_not_measured

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLACES = ((diagrams.USUAL_RADIUS, diagrams.USUAL_LATITUDE), (0.72, 0.0))  # of the periodograms
_MOST_PERIODS = 4  # in the command's picture
_WIDTH, _DIAGRAMS_HEIGHT, _ROW_HEIGHT = 12, 7.2, 3.5  # inches
_LEAST_FALSE_ALARM = 1e-6  # that the colours tell apart
_CELLS = 240  # of a map of phases, along each axis
_CURVES = {
    "periodogram": ("Each period alone", "#b2182b"),
    "residual_periodogram": ("Beside the named periods", "#0072b2"),
}


class PeriodMaps(NamedTuple):
    """What is measured of one period, on (r, latitude)."""

    amplitude: Overview
    phase: FloatArray  # degrees
    false_alarm: FloatArray


class Periodogram(NamedTuple):
    """The periodogram at one target."""

    title: str
    periods: FloatArray
    curves: list[tuple[str, str, FloatArray]]  # each with its label and its colour
    level: float


class CyclePicture(NamedTuple):
    """All that the command draws."""

    diagrams: list[Diagram]
    periods: list[PeriodMaps]
    periodograms: list[Periodogram]


def period_maps(cycle: Dataset, period: float) -> PeriodMaps:
    """Return the maps of one of the cycle's periods, unless it could not be measured."""
    matches = np.flatnonzero(np.isclose(cycle["period"].values, period, rtol=1e-3))
    if not len(matches):
        named = ", ".join(f"{named:g}" for named in cycle["period"].values)
        raise InputError(f"this cycle has no period of {period:g} yr, but only {named}")
    fitted = cycle.isel(period=matches[0])
    if why := why_not_measured(fitted["period_status"]):
        raise InputError(f"the period of {period:g} yr was not measured, since {why}")
    amplitude = Overview(
        title=f"Period of {period:g} yr",
        r=fitted["r"].values,
        latitude=fitted["latitude"].values,
        value=fitted["period_amplitude"].values,
        sigma=fitted["period_amplitude_sigma"].values,
        # Only the flag is stored. These misfits put the hatching's edge halfway between targets.
        misfit=np.where(fitted["period_localised"], 0.5, 2.0),
        centred=fitted["period_centred"].values,
        convection_base=cycle.attrs.get("convection_base"),
    )
    return PeriodMaps(amplitude, fitted["period_phase"].values, fitted["period_false_alarm"].values)


def measured_periods(cycle: Dataset) -> list[float]:
    """Return those of the named periods that could be measured."""
    statuses = cycle.get("period_status", ())
    return [float(status["period"]) for status in statuses if not why_not_measured(status)]


def periodogram_at(cycle: Dataset, r: float, latitude: float) -> Periodogram:
    """Return the periodogram at the target that is nearest to a place."""
    target = cycle.isel(
        r=nearest(cycle["r"].values, r)[0], latitude=nearest(cycle["latitude"].values, latitude)[0]
    )
    title = f"Periodogram at r = {float(target['r']):g} R☉, latitude {float(target['latitude']):g}°"
    if why := why_marked(target["period_localised"].values, target["period_centred"].values):
        title += f", which is {why}"
    curves = [
        (label, colour, target[name].values)
        for name, (label, colour) in _CURVES.items()
        if name in target
    ]
    level = float(target["periodogram_level"])
    return Periodogram(title, target["trial_period"].values, curves, level)


def cycle_picture(cycle: Dataset) -> CyclePicture:
    """Return the diagrams against time, and whatever the cycle has measured of periods."""
    periods = measured_periods(cycle)[-_MOST_PERIODS:]
    scanned = "periodogram" in cycle and bool(cycle["periodogram_level"].notnull())
    periodograms = [periodogram_at(cycle, *place) for place in _PLACES if scanned]
    return CyclePicture(
        cycle_views(cycle),
        [period_maps(cycle, period) for period in reversed(periods)],
        list({view.title: view for view in periodograms}.values()),
    )


def cycle_png(picture: CyclePicture) -> bytes:
    """Return the picture: the diagrams, a row of maps for each period, and the periodograms."""
    from matplotlib.figure import Figure

    rows = len(picture.periods) + bool(picture.periodograms)
    heights = [_DIAGRAMS_HEIGHT] + [_ROW_HEIGHT] * rows
    figure = Figure(figsize=(_WIDTH, sum(heights)), dpi=150, layout="constrained")
    top, *below = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat
    draw_diagrams(top, picture.diagrams)
    for maps, row in zip(picture.periods, below, strict=False):
        for draw, ax in zip(MAPS.values(), row.subplots(1, len(MAPS)), strict=True):
            draw(ax, maps)
        row.suptitle(SEPARATOR.join([maps.amplitude.title, *maps.amplitude.legend]), size="medium")
    if picture.periodograms:
        axes = below[-1].subplots(1, len(picture.periodograms), squeeze=False).flat
        for view, ax in zip(picture.periodograms, axes, strict=True):
            draw_periodogram(ax, view)
    content = io.BytesIO()
    figure.savefig(content, format="png", pil_kwargs={"compress_level": 1})
    return content.getvalue()


def _draw_amplitude(ax: Axes, maps: PeriodMaps) -> None:
    view = maps.amplitude
    limit = diagrams.colour_limit(view.value, view.sigma, view.trusted)
    shades = diagrams.faded(view.value, view.sigma, limit)
    image = meridional.draw_smooth(
        ax, view.r, view.latitude, shades, cmap="Reds", vmin=0, vmax=limit
    )
    meridional.draw_marks(ax, view)
    label = f"Amplitude (nHz), faded below {diagrams.SIGNIFICANT:g} σ"
    ax.figure.colorbar(image, ax=ax, label=label, extend="max")


def _draw_phase(ax: Axes, maps: PeriodMaps) -> None:
    view = maps.amplitude

    def refined(values: FloatArray) -> FloatArray:
        return meridional.refined(view.r, view.latitude, values, _CELLS)[2]

    # A phase jumps by a whole turn, so its cosine and its sine are interpolated.
    angle = np.radians(maps.phase)
    phase = np.degrees(np.arctan2(*(refined(view.value * of(angle)) for of in (np.sin, np.cos))))
    phase[refined(_exponents(maps)) > np.log10(LEVEL)] = np.nan
    radii, latitudes, _ = meridional.refined(view.r, view.latitude, angle, _CELLS + 1)
    corners = meridional.cartesian(radii, latitudes)
    mesh = ax.pcolormesh(*corners, phase, cmap="hsv", vmin=-180, vmax=180, rasterized=True)
    meridional.draw_quadrant(ax)
    meridional.draw_marks(ax, view)
    label = f"Phase (°), where false alarms < {LEVEL:.0%}"
    ax.figure.colorbar(mesh, ax=ax, label=label, ticks=range(-180, 181, 90))


def _draw_false_alarm(ax: Axes, maps: PeriodMaps) -> None:
    view, lowest = maps.amplitude, np.log10(_LEAST_FALSE_ALARM)
    image = meridional.draw_smooth(
        ax, view.r, view.latitude, _exponents(maps), cmap="Purples_r", vmin=lowest, vmax=0
    )
    meridional.draw_marks(ax, view)
    ax.figure.colorbar(image, ax=ax, label="log₁₀ of the false-alarm probability", extend="min")


def _exponents(maps: PeriodMaps) -> FloatArray:
    return np.log10(np.maximum(maps.false_alarm, _LEAST_FALSE_ALARM))


MAPS = {"amplitude": _draw_amplitude, "phase": _draw_phase, "false_alarm": _draw_false_alarm}


def draw_periodogram(ax: Axes, view: Periodogram) -> None:
    """Draw the χ² that each period gains, with the level that noise seldom reaches."""
    from r1r1core.plots.lettering import set_plain_title

    for label, colour, gain in view.curves:
        ax.plot(view.periods, gain, color=colour, linewidth=1.2, label=label)
    label = f"{LEVEL:.0%} false alarms in the scan"
    ax.axhline(view.level, color="0.1", linewidth=1, linestyle="--", label=label)
    if (mimicked := np.isnan(view.curves[0][-1])).any():
        # Each trial period's shading reaches to its neighbours, where the curve ends.
        shaded = np.convolve(np.pad(mimicked, 1), np.ones(3), "valid") > 0
        ax.fill_between(
            view.periods,
            0,
            1,
            where=shaded.tolist(),
            transform=ax.get_xaxis_transform(),
            facecolor=diagrams.NO_DATA,
            label="Cannot be measured",
        )
    # A strong peak would flatten all the others on a linear scale.
    ax.set_yscale("function", functions=(lambda gain: np.sqrt(np.maximum(gain, 0)), np.square))
    highest = np.nanmax(np.r_[view.level, *(gain for _, _, gain in view.curves)])
    ax.set(xscale="log", xlabel="Period (yr)", ylabel="χ² gained", ylim=(0, 2.3 * highest))
    ticks = logarithmic_ticks(view.periods[0], view.periods[-1])
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.margins(x=0)
    set_plain_title(ax, view.title)
    ax.legend(edgecolor="none", framealpha=0.9, fontsize="small", loc="upper left")
