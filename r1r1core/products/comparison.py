"""A result against a rotation profile, such as a simulation's, or against another result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.errors import EditedResult, InputError, warn
from r1r1core.inverse_problem.centres import is_centred
from r1r1core.inverse_problem.resolution import LOCALISED_MISFIT
from r1r1core.inverse_problem.settings import Settings
from r1r1core.kernels.forward import Profile, sample
from r1r1core.methods.catalogue import settings_for
from r1r1core.products.datasets import (
    GRID,
    JOINED_MEANING,
    Description,
    from_result,
    product_dataset,
)
from r1r1core.products.intervals import InvertedInterval, each_interval
from r1r1core.profiles import NAMED, as_profile, read_as
from r1r1core.profiles.changing import during
from r1r1core.profiles.gridded import GriddedProfile
from r1r1core.progress import Progress, shown_in_notebooks, silent
from r1r1core.results.dataset import ResultLike, as_result
from r1r1core.results.inputs import printable
from r1r1core.results.result import Interval, Result, start_of
from r1r1core.results.variables import FORMAT_NAME

if TYPE_CHECKING:
    import xarray as xr

DESCRIPTIONS: dict[str, Description] = {
    **from_result("omega", "sigma", "misfit", "localised", "centred"),
    "profile": (GRID, "nHz", "the profile at the target, averaged over both hemispheres"),
    "profile_averaged": (GRID, "nHz", "the profile through the averaging kernel"),
    "difference": (GRID, "nHz", "omega minus profile_averaged"),
    "outside_share": (GRID, "1", "the kernel's integral outside the profile's domain"),
    "chi2": ((), "1", "chi-squared of the predicted splittings, with the data's covariances"),
    "chi2_per_datum": ((), "1", "chi2 over the number of data"),
}

OTHER_DESCRIPTIONS: dict[str, Description] = {
    "other_omega": (GRID, "nHz", "the other result's omega at the target"),
    "other_sigma": (GRID, "nHz", "standard error of other_omega"),
    "other_misfit": (GRID, "1", "the other result's misfit"),
    "other_localised": (GRID, "1", "the other result's kernel describes the target"),
    "other_centred": (GRID, "1", "the other result's kernel is centred near the target"),
    "map_difference": (GRID, "nHz", "omega minus other_omega"),
    "map_difference_in_sigma": (GRID, "1", "map_difference over sigma"),
}


@shown_in_notebooks
def compare(
    result: ResultLike,
    profile: Profile | Result | str | Path | float | xr.DataArray | xr.Dataset,
    mesh: str | Path | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """Set a rotation profile, or another result, against a result and its data.

    Two series are compared at the intervals that they share.

    Parameters
    ----------
    result : path or xarray.Dataset
        What `invert` returned or wrote, or a selection from it.
    profile : str, path, float, callable or xarray object
        A profile as `synthesise` takes it, in nHz, or a result of any method and on any grid.
    mesh : path, optional
        The file of radii, in solar radii, that goes with a matrix in JSOC's layout.
    progress : callable
        Called with the name of a stage, the items done and the items in all.

    Returns
    -------
    xarray.Dataset
        ``profile_averaged``, which is the profile through the kernels, and ``difference``, in nHz.
        Also the splittings that it predicts, and their ``chi2``. For another result,
        ``map_difference`` is this map minus that one.

    Raises
    ------
    InputError
        If an argument or a file cannot be used. The message names the cause.

    Examples
    --------
    >>> import r1r1
    >>> data = r1r1.synthesise(degrees=range(5, 200, 15))
    >>> sun = r1r1.invert(data, radii=[0.7, 0.9], latitudes=[0, 30])
    >>> print(f"{r1r1.compare(sun, 'solar').chi2_per_datum:.1f}")
    1.0
    """
    result = as_result(result)
    descriptions = DESCRIPTIONS
    other = _result_in(profile)
    partners: dict[Interval, Partner] = {}
    if other is None:
        assert not isinstance(profile, Result)
        rotation = as_profile(profile, mesh)
        seen = dict(zip(result.intervals, during(rotation, result.sampling), strict=True))
    else:
        partners = _partners(result, other, progress)
        result = replace(result, intervals=tuple(partners))
        descriptions = DESCRIPTIONS | OTHER_DESCRIPTIONS

    def measure(inverted: InvertedInterval) -> dict[str, Any]:
        if (partner := partners.get(inverted.interval)) is None:
            return _measure(inverted, seen[inverted.interval])
        return _measure(inverted, partner.profile) | partner.against(inverted)

    intervals = each_interval(result, measure, progress, "Comparing intervals", portable=False)
    dataset = product_dataset(result, "comparison", descriptions, intervals)
    dataset.attrs["profile_name"] = printable(_name_of(profile, other))
    if other is None:
        dataset.attrs["profile_read_as"] = printable(read_as(rotation))
    else:
        dataset.attrs["other_method"] = f"{other.settings.method}, {other.settings.tuning()}"
        n_radii, n_latitudes = next(iter(partners.values())).profile.omega.shape
        dataset.attrs["profile_read_as"] = f"interpolated between {n_radii} × {n_latitudes} targets"
    predicted = np.concatenate([interval["predicted"] for interval in intervals])
    return dataset.assign(_data_variables(result, predicted))


def _measure(inverted: InvertedInterval, rotation: Profile) -> dict[str, Any]:
    operator, settings, maps = inverted.operator, inverted.settings, inverted.interval.maps
    places = np.array(settings.radii)[:, None], settings.latitudes

    def averaged(values: FloatArray) -> FloatArray:
        return operator.with_values(values).estimates(*places).omega.reshape(maps["omega"].shape)

    data = operator.problem.splittings
    predicted = operator.predict(rotation)
    white = operator.problem.noise.whiten(((data.value - predicted) / data.sigma)[:, None])
    seen = averaged(predicted)
    outside = np.zeros_like(maps["omega"])
    if isinstance(rotation, GriddedProfile) and rotation.partial:
        outside = averaged(operator.predict(rotation.outside))
    return {
        **maps,
        "localised": maps["misfit"] <= LOCALISED_MISFIT,
        "centred": is_centred(*places, maps),
        "predicted": predicted,
        "profile": sample(rotation, np.array(settings.radii), np.array(settings.latitudes)),
        "profile_averaged": seen,
        "difference": maps["omega"] - seen,
        "outside_share": outside,
        "chi2": np.sum(white**2),
        "chi2_per_datum": np.mean(white**2),
    }


def _name_of(profile: object, other: Result | None) -> str:
    if isinstance(profile, str | Path):
        return Path(profile).name
    if other is not None:
        return f"the {other.settings.method} result"
    if isinstance(profile, int | float):
        return f"{profile:g} nHz"
    return str(getattr(profile, "__name__", type(profile).__name__))


def _data_variables(result: Result, predicted: FloatArray) -> dict[str, tuple[Any, ...]]:
    """Return the data and their residuals along ``datum``, one interval after the other."""
    sets = [interval.splittings for interval in result.intervals]
    l, n, index, nu, value, sigma = (
        np.concatenate([getattr(data, name) for data in sets])
        for name in ("l", "n", "index", "nu", "value", "sigma")
    )
    columns = {
        "l": (l, "1", "degree"),
        "n": (n, "1", "radial order"),
        "index": (index, "1", "m of a splitting, or j of an a-coefficient"),
        "nu": (nu, "µHz", "frequency of the multiplet"),
        "splitting": (value, "nHz", "the observed splitting or a-coefficient"),
        "splitting_sigma": (sigma, "nHz", "standard error of splitting"),
        "splitting_predicted": (predicted, "nHz", "what the profile predicts for splitting"),
        "residual": ((value - predicted) / sigma, "1", "observed minus predicted, over the error"),
    }
    if sets[0].joined:  # A series has no joined data.
        columns["joined"] = (sets[0].is_joined, "1", JOINED_MEANING)
    if result.series:
        interval = np.repeat(np.arange(len(sets)), [len(data) for data in sets])
        columns["interval"] = (interval, "1", "position of the datum's interval along time")
    return {
        name: ("datum", values, {"units": units, "long_name": long_name})
        for name, (values, units, long_name) in columns.items()
    }


class Partner(NamedTuple):
    """One interval of the other result."""

    maps: Mapping[str, FloatArray]  # at the targets of the first
    profile: GriddedProfile

    def against(self, inverted: InvertedInterval) -> dict[str, Any]:
        """Return each of `OTHER_DESCRIPTIONS`, for an interval of the first result."""
        interval, settings = inverted.interval, inverted.settings
        places = np.array(settings.radii)[:, None], settings.latitudes
        difference = interval.maps["omega"] - self.maps["omega"]
        return {f"other_{name}": self.maps[name] for name in ("omega", "sigma", "misfit")} | {
            "other_localised": self.maps["misfit"] <= LOCALISED_MISFIT,
            "other_centred": is_centred(*places, self.maps),
            "map_difference": difference,
            "map_difference_in_sigma": difference / interval.maps["sigma"],
        }


def _result_in(source: Any) -> Result | None:
    """Return the result that stands in a profile's place, if that is what it is."""
    named = isinstance(source, str) and source in NAMED
    if not named and (isinstance(source, Result | str | Path) or hasattr(source, "data_vars")):
        try:
            return as_result(source)
        except EditedResult as error:
            if _was_a_result(source):
                warn(f"the other result is taken for a plain profile, without errors: {error}")
        except InputError:  # `as_profile` will say what is wrong with it.
            pass
    return None


def _was_a_result(source: Any) -> bool:
    """Tell an edited result from a dataset that never had inputs. A file has shown it already."""
    return not hasattr(source, "data_vars") or source.attrs.get("format") == FORMAT_NAME


def _partners(result: Result, other: Result, progress: Progress) -> dict[Interval, Partner]:
    """Return the partner of each interval that has one. A lone interval serves them all."""
    if len(other.intervals) == 1:
        pairs = dict.fromkeys(result.intervals, other.intervals[0])
    else:
        pairs = _by_start(result, other)
    needed = replace(other, intervals=tuple(dict.fromkeys(pairs.values())))
    at_our_targets = _maps_on(needed, result.settings, progress)
    # A profile needs two points each way.
    grid = other.settings if min(other.intervals[0].maps["omega"].shape) > 1 else settings_for()
    axes = np.array(grid.radii), np.array(grid.latitudes)
    whole = _maps_on(needed, grid, progress)
    return {
        interval: Partner(at_our_targets[theirs], GriddedProfile(*axes, whole[theirs]["omega"]))
        for interval, theirs in pairs.items()
    }


def _by_start(result: Result, other: Result) -> dict[Interval, Interval]:
    """Pair the intervals of two series that start at the same time."""
    known = dict(zip(other.times, other.intervals, strict=True))
    starts = {ours: start_of(ours.splittings) for ours in result.intervals}
    pairs = {ours: known[start] for ours, start in starts.items() if start in known}
    if not pairs:
        ends = other.times + np.rint(86400 * other.sampling.lengths).astype("timedelta64[s]")
        first, last = np.array([other.times[0], ends.max()], "datetime64[D]")
        raise InputError(
            f"the other result is a series from {first} to {last}, and none of its intervals "
            "starts with one of this result's. Compare with a single interval instead."
        )
    if len(pairs) < len(starts):
        note = f"the other series has only {len(pairs)} of these {len(starts)} intervals"
        warn(f"{note}, and the rest are left out.")
    return pairs


def _maps_on(
    result: Result, grid: Settings, progress: Progress
) -> dict[Interval, Mapping[str, FloatArray]]:
    """Return each interval's maps on a grid.

    Targets that the result lacks are inverted anew, since interpolation would blur them.
    """
    held = result.settings
    maps: list[dict[str, FloatArray]]
    if set(grid.radii) <= set(held.radii) and set(grid.latitudes) <= set(held.latitudes):
        rows = np.searchsorted(held.radii, grid.radii)
        part = np.ix_(rows, np.searchsorted(held.latitudes, grid.latitudes))
        maps = [
            {name: values[part] for name, values in interval.maps.items()}
            for interval in result.intervals
        ]
    else:
        maps = each_interval(result, partial(_invert_at, grid), progress, "Matching the targets")
    return dict(zip(result.intervals, maps, strict=True))


def _invert_at(grid: Settings, inverted: InvertedInterval) -> dict[str, FloatArray]:
    maps = inverted.operator.maps(np.array(grid.radii)[:, None], grid.latitudes)
    return {name: values.reshape(len(grid.radii), -1) for name, values in maps.items()}
