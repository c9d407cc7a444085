"""Inverting splittings in this process."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.errors import InputError
from r1r1core.progress import Progress, silent
from r1r1core.results.dataset import to_dataset
from r1r1core.results.result import Interval, Result, Screening, check_times
from r1r1core.sola.local import solve_grid
from r1r1core.sola.preparation import prepare
from r1r1core.sola.problem import Problem
from r1r1core.sola.settings import Grid, Settings
from r1r1core.splittings.data import Splittings
from r1r1core.sun import Modes, SolarModel, load_model, solve_modes
from r1r1core.threads import in_threads

if TYPE_CHECKING:
    import xarray as xr

_SMALL_SET = 100_000  # data


def invert(
    splittings: Any,
    radii: Grid = None,
    latitudes: Grid = None,
    method: str = Settings.method,
    model: SolarModel | str | Path | None = None,
    *,
    alpha_r: float = Settings.alpha_r,
    alpha_theta: float = Settings.alpha_theta,
    mu0: float = Settings.mu0,
    max_error: float | None = None,
    reject: float | None = None,
    eigenfunctions: Modes | str | Path | Sequence[str | Path] | None = None,
    progress: Progress = silent,
) -> "xr.Dataset":
    """Return the rotation Ω/2π in nHz, with its errors and resolution, on `r` and `latitude`.

    `splittings` is anything that `as_splittings` takes. A list of them gives a series along
    `time`. `radii` are in solar radii and `latitudes` in degrees. `model` is a model file, by
    default the built-in Sun, and `eigenfunctions` replaces our solver by another program's modes.
    With `max_error`, in nHz, each target gets the sharpest kernel that meets it. With `reject`,
    data further than that many σ from the best-fitting rotation are left out.
    """
    from r1r1core.splittings import as_splittings

    settings = Settings.of(
        method=method,
        alpha_r=alpha_r,
        alpha_theta=alpha_theta,
        mu0=mu0,
        radii=radii,
        latitudes=latitudes,
        max_error=max_error,
        reject=reject,
    )
    series = isinstance(splittings, list | tuple)
    sets = [as_splittings(one) for one in (splittings if series else [splittings])]
    if not sets:
        raise InputError("the list of splittings is empty")
    sun = load_model(model)
    given = given_modes(eigenfunctions, sun)
    intervals = invert_intervals(sets, sun, given, settings, progress)
    return to_dataset(Result(settings, sun, intervals, series, given))


def given_modes(
    eigenfunctions: Modes | str | Path | Sequence[str | Path] | None, model: SolarModel
) -> Modes | None:
    """Return another program's modes, if there are any."""
    if eigenfunctions is None or isinstance(eigenfunctions, Modes):
        return eigenfunctions
    from r1r1core.sun.eigenfunctions import read_eigenfunctions

    paths = [eigenfunctions] if isinstance(eigenfunctions, str | Path) else eigenfunctions
    return read_eigenfunctions(paths, model)


def modes_for(
    sets: Sequence[Splittings], model: SolarModel, given: Modes | None, progress: Progress = silent
) -> Modes:
    """Return the given modes, or else the model's at all the degrees of the data."""
    if given is not None:
        return given
    degrees = np.unique(np.concatenate([one.l[one.multiplet_starts] for one in sets]))
    return solve_modes(model, degrees.tolist(), progress)


def invert_intervals(
    sets: Sequence[Splittings],
    model: SolarModel,
    given: Modes | None,
    settings: Settings,
    progress: Progress = silent,
) -> tuple[Interval, ...]:
    """Invert each set of data on its own."""
    if len(sets) > 1:
        check_times(sets)
    modes = modes_for(sets, model, given, progress)
    inner, outer = (progress, silent) if len(sets) == 1 else (silent, progress)

    def invert_one(splittings: Splittings) -> Interval:
        steps, screening = prepare(splittings, model, modes, settings, inner)
        maps = solve_grid(steps, inner)
        return finished_interval(steps.problem, maps, screening)

    return tuple(in_threads(invert_one, sets, outer, "Inverting intervals", fit_side_by_side(sets)))


def fit_side_by_side(sets: Sequence[Splittings]) -> bool:
    """Tell whether there is memory to work on several of these sets at once."""
    return max(map(len, sets)) <= _SMALL_SET


def finished_interval(
    problem: Problem, maps: Mapping[str, FloatArray], screening: Screening | None
) -> Interval:
    """Return an interval from its maps on (r, latitude), which must all be numbers."""
    for name, values in maps.items():
        if not np.isfinite(values).all():
            raise InputError(
                f"{problem.splittings.name or 'the splittings'}: these data give no finite {name}. "
                "Are some errors many orders of magnitude from the others?"
            )
    scale = {} if problem.width_scale is None else {"width_scale": problem.width_scale}
    return Interval(problem.splittings, {**maps, **scale}, screening)
