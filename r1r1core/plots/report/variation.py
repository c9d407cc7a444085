"""What a report shows of `r1r1 vary`: how far each variant disagrees with all the data."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from r1r1core.arrays import FloatArray, IntArray, nearest
from r1r1core.errors import InputError
from r1r1core.plots.arguments import product_or_result
from r1r1core.plots.report.grid import evenly_spread
from r1r1core.plots.report.packing import pack, pack_decimals, pack_with_error
from r1r1core.products.robustness import verdicts
from r1r1core.products.robustness.variation import DESCRIPTIONS, KIND
from r1r1core.results.result import Result
from r1r1core.results.variables import describe

MOST_CELLS = 250_000  # targets times variants times intervals
_AXES = ("time", "variant", "r", "latitude", "layer_latitude")


def open_variation(source: xr.Dataset | str | Path, result: Result) -> xr.Dataset:
    """Return a variation on the result's grid, and refuse one that is of another result."""
    name = "the variation" if isinstance(source, xr.Dataset) else str(source)
    if isinstance(source, str | Path) and not Path(source).exists():
        raise InputError(f"{name}: no such file")
    variation = product_or_result(source, KIND)
    if not isinstance(variation, xr.Dataset) or variation.attrs.get("format") != f"r1r1 {KIND}":
        raise InputError(f"{name} is not what r1r1 vary writes")
    lacking = [axis for axis in _AXES[1:] if not variation.sizes.get(axis)]
    if lacking := lacking + [one for one in DESCRIPTIONS if one not in variation.variables]:
        raise InputError(f"{name} has lost its {lacking[0]}. Give all that r1r1 vary wrote.")
    if difference := _first_difference(variation, result):
        raise InputError(f"{name} is not a variation of this result: {difference}")
    variation = variation.sel(
        r=list(result.settings.radii), latitude=list(result.settings.latitudes)
    )
    if "time" not in variation.coords:
        return variation
    if "time" not in variation.dims:
        variation = variation.expand_dims("time")
    return variation.isel(time=np.isin(variation["time"].values, result.times))


def _first_difference(variation: xr.Dataset, result: Result) -> str | None:
    """Say what tells a variation's whole from a result. Either may be a selection in time."""
    theirs, ours = variation.attrs, describe(result)
    if "time" in variation.coords:
        in_common = np.isin(result.times, variation["time"].values).any()
        same_data = in_common and _files(ours) <= _files(theirs)
    else:
        same_data = _files(ours) == _files(theirs)
    if not same_data:
        return "its data are other files"
    if _data_options(ours) != _data_options(theirs):
        return "its data were read or selected in another way"
    for setting in (*result.settings.as_dict(), "model_sha256"):
        if ours.get(setting) != theirs.get(setting):
            return (
                f"its {setting} is {theirs.get(setting)}, and the result's is {ours.get(setting)}"
            )
    for axis, targets in (("r", result.settings.radii), ("latitude", result.settings.latitudes)):
        if not np.isin(targets, variation[axis].values).all():
            return f"it lacks some of the result's targets in {axis}"
    return None


def _files(attrs: Mapping[str, Any]) -> set[str]:
    """Return the SHA-256 of the files that were observed, and not of any mean of them."""
    digests = attrs.get("data_sha256", "").split("\n")
    sources = json.loads(attrs.get("data_sources", "null")) or [[]] * len(digests)
    files = set()
    for digest, combined in zip(digests, sources, strict=True):
        files |= {source["sha256"] for source in combined} or {digest}
    return files


def _data_options(attrs: Mapping[str, Any]) -> dict[str, Any]:
    options = json.loads(attrs.get("data_options", "{}"))
    return {name: value for name, value in options.items() if name != "mean"}


def variation_page(
    variation: xr.Dataset, result: Result, rows: IntArray, columns: IntArray
) -> dict[str, Any]:
    """Return what page/vary.js draws at some `rows` and `columns` of the grid.

    The verdicts are of the whole variation, however little of it the page has room for.
    """
    in_sigma = verdicts.disagreement_in_sigma(variation)
    limit = verdicts.chance_limit(in_sigma)
    shown = variation.isel(r=rows, latitude=columns).transpose(*_AXES, missing_dims="ignore")
    intervals = None
    if "time" in shown.dims:
        most = MOST_CELLS // shown["omega"][0].size
        shown = shown.isel(time=evenly_spread(shown.sizes["time"], most))
        intervals = [int(np.argmax(result.times == time)) for time in shown["time"].values]
    of_variants = [in_sigma[:, number] for number in range(variation.sizes["variant"])]
    return {
        "names": [str(name) for name in shown["variant"].values],
        "first": int(np.argmax([np.nan_to_num(np.abs(tests)).max() for tests in of_variants])),
        "intervals": intervals,
        "limit": limit,
        "falseAlarm": f"{verdicts.FALSE_ALARM:.0%}",
        "verdicts": [
            _verdict(variation.isel(variant=number), tests, limit)
            for number, tests in enumerate(of_variants)
        ],
        "variants": _variants_page(shown),
        "whole": _whole_page(shown),
        "layerLatitudes": shown["layer_latitude"].values.tolist(),
        "layerColumns": [
            int(nearest(shown["layer_latitude"].values, latitude)[0])
            for latitude in shown["latitude"].values
        ],
    }


def _inversion_page(shown: xr.Dataset, prefix: str) -> dict[str, Any]:
    """Return the maps and the layers of the variants, or with the prefix "whole_" of the whole."""

    def values(name: str) -> FloatArray:
        return shown[prefix + name].values

    page = {name: pack(values(name)) for name in ("localised", "centred")}
    page["misfit"] = pack(np.nan_to_num(values("misfit"), nan=1.0), 1e-3, lag=1)
    page["omega"], page["sigma"] = pack_with_error(values("omega"), values("sigma"), lag=1)
    # Without the shallowest modes, the shear's kernel reaches deeper. That counts as an error.
    errors = {
        "shear": np.hypot(values("shear_sigma"), values("shear_smoothing_error")),
        "tachocline_radius": values("tachocline_radius_sigma"),
    }
    for name, error in errors.items():
        page[name], page[f"{name}_error"] = pack_with_error(values(name), error)
    return page


def _variants_page(shown: xr.Dataset) -> dict[str, Any]:
    page = _inversion_page(shown, "")
    for name in ("difference", "disagreement"):
        value, sigma = shown[name].values, shown[f"{name}_sigma"].values
        page[name], page[f"{name}_sigma"] = pack_with_error(value, sigma)
    error = shown["disagreement_sigma"]
    page["disagreement_in_sigma"] = pack_decimals(
        (shown["disagreement"] / error.where(error > 0)).values, 1
    )
    return page


def _whole_page(shown: xr.Dataset) -> dict[str, Any]:
    page = _inversion_page(shown, "whole_")
    error, noise = shown["systematic_error"].values, shown["systematic_error_noise"].values
    page["systematic_error"], page["systematic_error_noise"] = pack_with_error(error, noise)
    page["may_be_noise"] = pack(error <= noise)
    return page


def _verdict(variant: xr.Dataset, in_sigma: FloatArray, limit: float) -> str:
    """Say how far one variant disagrees, from its tests on (interval, r, latitude)."""
    if variant["status"].all():
        return f"Not inverted: {np.ravel(variant['reason'].values)[0]}"
    tested = in_sigma[np.isfinite(in_sigma)]
    if not len(tested):
        return "Untested: it is nowhere localised, or is itself the best use of all the data."
    place = np.unravel_index(np.nanargmax(np.abs(in_sigma)), in_sigma.shape)
    where = f"{variant['r'].values[place[1]]:g} R☉, {variant['latitude'].values[place[2]]:g}°"
    if "time" in variant.dims:
        where += f", from {variant['time'].values[place[0]].astype('datetime64[D]')}"
    beyond = int(np.sum(np.abs(tested) > limit))
    finding = f"Disagrees in {beyond:,} of its" if beyond else "Within chance in all its"
    largest = f"{in_sigma[place]:+z.1f}".replace("-", "−")
    rms = np.sqrt(np.mean(tested**2))
    return f"{finding} {len(tested):,} tests: {rms:.1f} σ rms, and at most {largest} σ at {where}."
