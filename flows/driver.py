"""One flow run of an inversion, with its work store. Import this inside `prefect_api`."""

from collections.abc import Callable, Sequence
from typing import Any

import httpx
from prefect import flow, get_run_logger

from r1r1core.derived import trim_derived
from r1r1core.errors import RunError
from r1r1core.inversion import Outcome
from r1r1core.results.inputs import printable

from .inversion import invert
from .work.files import DamagedWork
from .work.folders import remove_abandoned, work_folder
from .work.job import Job

_ATTEMPTS = 4


def run_job(job: Job, publish: Callable[[Sequence[Outcome]], None]) -> None:
    """Invert the job's sets and publish them together. Until then their work store stays."""

    # A closure, to keep the data out of the parameters that Prefect records.
    @flow(name="invert", persist_result=False)
    def invert_and_publish(sources: list[str], settings: dict[str, Any], work: str) -> None:
        with job.match_modes(folder).claimed(job.options.keep_work):
            get_run_logger().info("Work store: %s", job.store.location)
            _invert_mending(job)
            publish([job.outcomes[number] for number in range(len(job.sets))])

    folder = work_folder(job.options.work)
    remove_abandoned(folder)
    settings = job.setup.settings.as_dict()
    settings |= {axis: len(settings[axis]) for axis in ("radii", "latitudes")}
    try:
        invert_and_publish([printable(one.name) for one in job.sets], settings, str(folder))
    except httpx.HTTPError as error:
        raise RunError(
            f"lost the Prefect server: {error}. Run the same command again to carry on."
        ) from error
    trim_derived()


def _invert_mending(job: Job) -> None:
    """Begin again with what is sound if a worker meets damage."""
    for _ in range(_ATTEMPTS):
        try:
            return invert(job)
        except DamagedWork as error:
            get_run_logger().warning("Mending the work store: %s", error)
            damage = error
    raise RunError(
        f"{damage}. Every worker must reach the work store: give --work a shared folder or a URL."
    ) from damage
