"""The paper's figure 1 as Prefect flows. Import this inside `prefect_api`."""

from prefect import flow

from .runtime.fan_out import fan_out
from .runtime.subflows import run_subflow
from .work.batch import Batch
from .work.job import Job


def invert(job: Job) -> None:
    """Give every set of the job its outcome. Work that the store holds is not done again."""
    if job.unsolved:
        fan_out(job.solve_modes())
    for batch in job.batches():
        fan_out(batch.prepare())
        if batch.lay_out():
            if batch.cubes.degrees:
                run_subflow(localise_in_latitude, batch=batch)
            run_subflow(localise_in_radius, batch=batch)
            run_subflow(reduce, batch=batch)


@flow(name="latitudinal", validate_parameters=False, persist_result=False)
def localise_in_latitude(batch: Batch) -> None:
    """Solve eq. 19, with one task for each degree."""
    fan_out(batch.latitudinal, then=batch.go_on_to_radii)


@flow(name="radial", validate_parameters=False, persist_result=False)
def localise_in_radius(batch: Batch) -> None:
    """Solve eq. 25, with one task for each target radius."""
    fan_out(batch.radial)


@flow(name="reduction", validate_parameters=False, persist_result=False)
def reduce(batch: Batch) -> None:
    """Combine the cubes with the data (eq. 30), and assemble the maps."""
    fan_out(batch.reduction)
    batch.assemble()
