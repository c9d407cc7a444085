"""The paper's figure 1 as Prefect flows. Import this inside `r1r1.runtime.prefect_api`."""

from functools import partial

from prefect import flow

from .runtime.subflows import run_subflow
from .work import stages
from .work.job import Batch, Job


def invert(job: Job) -> None:
    """Give every set of the job its outcome. Work that the store holds is not done again."""
    batches = prepare(job)
    for batch in batches:
        if (maps := batch.finished_before()) is None:
            degrees, rows = batch.lay_out()
            if degrees:
                run_subflow(localise_in_latitude, batch=batch, degrees=degrees)
            if rows:
                run_subflow(localise_in_radius, batch=batch, rows=rows)
            maps = run_subflow(reduce, batch=batch)
            if batch is not batches[-1]:
                batch.make_room(maps)
        batch.finish(maps)


def prepare(job: Job) -> list[Batch]:
    """Find the basis, the outliers and the widths, with one task for each interval."""
    job.upload()
    work = partial(stages.prepare_interval, job.store.location, keep_kernels=job.keep_kernels)
    calls = {f"interval={number}": partial(work, number) for number in job.pending}
    return job.batches(job.fan_out("prepare", "Preparing intervals", calls))


@flow(name="latitudinal", validate_parameters=False, persist_result=False)
def localise_in_latitude(batch: Batch, degrees: list[int]) -> None:
    """Solve eq. 19, with one task for each degree."""
    # The costliest first, so that no worker is left with a long task at the end.
    calls = {f"l={l}": partial(stages.localise_degree, batch.place, l) for l in degrees[::-1]}
    batch.job.fan_out("latitudinal", "Localising in latitude", calls)


@flow(name="radial", validate_parameters=False, persist_result=False)
def localise_in_radius(batch: Batch, rows: list[int]) -> None:
    """Solve eq. 25, with one task for each target radius."""
    radii = batch.job.setup.settings.radii
    calls = {f"r={radii[i]}": partial(stages.localise_radius, batch.place, i) for i in rows}
    batch.job.fan_out("radial", "Localising in radius", calls)


@flow(name="reduction", validate_parameters=False, persist_result=False)
def reduce(batch: Batch) -> list[stages.Maps]:
    """Combine the cubes with the data (eq. 30), with one task for each block."""
    blocks = enumerate(batch.cube_shapes.reduction_blocks())
    calls = {f"block={i}": partial(stages.reduce_block, batch.place, block) for i, block in blocks}
    return batch.assemble(batch.job.fan_out("reduction", "Combining with the data", calls))
