"""The Prefect flows of an inversion. Import this inside `flows.runtime.prefect_api`."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import httpx
from distributed import Client
from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from flows.locations import Location
from flows.options.cluster import ClusterOptions
from flows.options.recipe import Ingredients
from flows.runtime.fan_out import fan_out
from flows.runtime.subflows import run_subflow
from flows.work import stages
from flows.work.cubes import DamagedWork, template
from flows.work.folders import WorkStore, remove_abandoned, work_folder
from flows.work.layout import Layout
from r1r1core.errors import RunError
from r1r1core.inversion import finished_interval
from r1r1core.progress import Progress, silent
from r1r1core.results.handover import encode_steps
from r1r1core.results.inputs import printable
from r1r1core.results.result import Interval, Screening
from r1r1core.sola.local import joined
from r1r1core.sola.preparation import prepare
from r1r1core.sola.steps import Steps
from r1r1core.splittings import Splittings
from r1r1core.sun import Modes
from r1r1core.sun.cache import missing_degrees, modes_of_degree, store_modes
from r1r1core.sun.modes import join_modes

_ATTEMPTS = 4
_CHECKED_TOGETHER = 32  # degrees and radii in one task


class Job:
    """One interval, prepared, and where it runs.

    Not a dataclass, because Prefect would walk through all its content at each call.
    """

    def __init__(
        self,
        steps: Steps,
        screening: Screening | None,
        folder: Location,
        client: Client,
        progress: Progress,
    ) -> None:
        self.steps, self.screening, self.client, self.progress = steps, screening, client, progress
        self.prepared = encode_steps(steps, None)
        self.store = WorkStore.of(folder, self.prepared)


def invert_on_cluster(
    sets: Sequence[Splittings],
    ingredients: Ingredients,
    client: Client,
    options: ClusterOptions,
    publish: Callable[[Sequence[Interval]], None],
    progress: Progress = silent,
) -> None:
    """Invert intervals in turn and publish them together. Until then their work stores stay."""

    # Closures, to keep the data out of the parameters that Prefect records.
    @task(name="prepare", task_run_name="prepare", cache_policy=NO_CACHE, persist_result=False)
    def prepare_interval(number: int) -> Job:
        modes = _find_modes(sets[number], ingredients, client, progress)
        found = prepare(sets[number], ingredients.model, modes, ingredients.settings, progress)
        return Job(*found, folder, client, progress)

    @flow(name="invert", persist_result=False)
    def invert(sources: list[str], settings: dict[str, Any], work: str) -> None:
        with ExitStack() as claims:
            intervals = []
            for number in range(len(sets)):
                job = prepare_interval(number)
                claims.enter_context(job.store.claimed(options.keep_work))
                intervals.append(_solve(job))
                if len(sets) > 1:
                    progress("Inverting intervals", number + 1, len(sets))
            publish(intervals)

    folder = work_folder(options.work)
    remove_abandoned(folder)
    settings = ingredients.settings.as_dict()
    settings |= {axis: len(settings[axis]) for axis in ("radii", "latitudes")}
    try:
        invert([printable(one.name) for one in sets], settings, str(folder))
    except httpx.HTTPError as error:
        raise RunError(
            f"lost the Prefect server: {error}. Run the same command again to carry on."
        ) from error


def _solve(job: Job) -> Interval:
    """Run the stages, and begin again with what is sound if a worker meets damage."""
    for _ in range(_ATTEMPTS):
        try:
            degrees, rows = _lay_out(job)
            if degrees:
                run_subflow(localise_in_latitude, job=job, degrees=degrees)
            if rows:
                run_subflow(localise_in_radius, job=job, rows=rows)
            return run_subflow(reduce, job=job)
        except DamagedWork as error:
            get_run_logger().warning("Mending the work store: %s", error)
            damage = error
    raise RunError(
        f"{damage}. Every worker must reach the work store: give --work a shared folder or a URL."
    ) from damage


@flow(name="latitudinal", validate_parameters=False, persist_result=False)
def localise_in_latitude(job: Job, degrees: list[int]) -> None:
    """Fill the latitudinal cubes, with one task for each degree."""
    # The costliest first, so that no worker is left with a long task at the end.
    calls = {f"l={l}": partial(stages.localise_degree, job.store.cubes, l) for l in degrees[::-1]}
    fan_out(job.client, "latitudinal", calls, "Localising in latitude", job.progress)


@flow(name="radial", validate_parameters=False, persist_result=False)
def localise_in_radius(job: Job, rows: list[int]) -> None:
    """Fill the radial cube, with one task for each target radius."""
    radii = job.steps.problem.settings.radii
    calls = {f"r={radii[i]}": partial(stages.localise_radius, job.store.cubes, i) for i in rows}
    fan_out(job.client, "radial", calls, "Localising in radius", job.progress)


@flow(name="reduction", validate_parameters=False, persist_result=False)
def reduce(job: Job) -> Interval:
    """Combine the cubes with the data, with one task for each block of targets."""
    problem, tiles = job.steps.problem, Layout.of(job.steps).coefficients.tiling.tiles()
    calls = {
        f"block={number}": partial(stages.reduce_tile, job.store.cubes, tile)
        for number, tile in enumerate(tiles)
    }
    blocks = fan_out(job.client, "reduction", calls, "Combining with the data", job.progress)
    maps = {name: values.reshape(problem.shape) for name, values in joined(blocks).items()}
    return finished_interval(problem, maps, job.screening)


def _find_modes(
    splittings: Splittings, ingredients: Ingredients, client: Client, progress: Progress
) -> Modes:
    """Have the workers solve the degrees that the driver's cache lacks."""
    if ingredients.eigenfunctions is not None:
        return ingredients.eigenfunctions
    model, degrees = ingredients.model, sorted(set(splittings.l.tolist()))
    missing = missing_degrees(model, degrees)
    calls = {f"l={l}": partial(modes_of_degree, model, l) for l in missing}
    outputs = fan_out(client, "modes", calls, "Solving modes", progress)
    solved = dict(zip(missing, outputs, strict=True))
    for l in missing_degrees(model, missing):  # all of them, unless the workers share this cache
        store_modes(model, l, solved[l])
    parts = [solved[l] if l in solved else modes_of_degree(model, l) for l in degrees]
    return join_modes(parts, model.mesh)


def _lay_out(job: Job) -> tuple[list[int], list[int]]:
    """Write the empty cubes, and return the degrees and the radii that remain to be done."""
    degrees, rows = job.steps.degrees, list(range(job.steps.problem.shape[0]))
    get_run_logger().info("Work store: %s", job.store.cubes)
    if not job.store.lay_out(template(job.steps, job.prepared)):
        return degrees, rows
    parts = -(-(len(degrees) + len(rows)) // _CHECKED_TOGETHER)
    calls = {
        f"part={i}": partial(stages.unfinished, job.store.cubes, degrees[i::parts], rows[i::parts])
        for i in range(parts)
    }
    found = fan_out(job.client, "check", calls, "Checking earlier work", job.progress)
    return sorted(l for some, _ in found for l in some), sorted(
        i for _, some in found for i in some
    )
