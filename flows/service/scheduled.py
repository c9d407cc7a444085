"""A pass as a Prefect flow run, with its artifacts and events."""

import base64
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.artifacts import create_image_artifact, create_table_artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.context import FlowRunContext
from prefect.events import Event, RelatedResource, Resource
from prefect.events.clients import get_events_client
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State
from prefect.utilities.asyncutils import run_coro_as_sync

from r1r1core.errors import InputError, RunError
from r1r1core.progress import silent
from r1r1core.results.inputs import printable
from r1r1core.results.result import Interval

from ..locations import cause_of
from ..options.cluster import ClusterOptions
from ..options.inversion import InversionOptions
from ..options.service import JsocOptions, PassOptions
from ..terminal import print_table
from .engines import engine_for
from .figures import picture_of
from .files import read, series_location
from .inbox_reader import key_of
from .jsoc import fetch as fetch_from_jsoc
from .reprocessing import PassRequest, reprocess
from .summary import Summary, counted

PUBLISHED = "r1r1.interval.published"


@flow(name="reprocess", persist_result=False)
def scheduled_pass(
    inbox: str,
    series: str,
    *,
    rebuild: bool = False,
    fetch: bool = False,
    recipe: InversionOptions,
    options: PassOptions,
    cluster: ClusterOptions,
    jsoc: JsocOptions,
) -> State:
    """Invert what is new or changed in the inbox, and add it to the series.

    Args:
        inbox: The folder of splittings files.
        series: The series, as a path or a URL that ends in .zarr.
        rebuild: Compute every interval again, with these settings.
        fetch: First get from JSOC the intervals that the inbox lacks.
        recipe: The grid, the method, the model and the choice of data.
        options: How long to wait, and what to draw.
        cluster: Where to compute.
        jsoc: What to fetch.
    """
    _drop_overdue_runs()
    summary = Summary(series)
    try:
        if fetch:
            summary.warnings += _fetch(Path(inbox), jsoc)
        request = PassRequest(Path(inbox), series, recipe, options, rebuild)
        reprocess(request, engine_for(cluster, silent), summary, partial(_announce, summary))
    except (InputError, RunError) as error:
        summary.error = printable(str(error))
    _leave_account(summary, series)
    if summary.error:
        return Failed(message=summary.error)
    message = f"{summary.computed} of {counted(summary.intervals, 'interval')} computed"
    if summary.bad_files:
        bad = counted(len(summary.bad_files), "bad file")
        return Completed(name="BadFiles", message=f"{message}, {bad}")
    return Completed(message=message)


def _drop_overdue_runs() -> None:
    """Let one scheduled run stand for all that fell due meanwhile, so that no backlog grows."""
    context = FlowRunContext.get()
    if not (context and context.flow_run and context.flow_run.auto_scheduled):
        return
    ours = {"deployment_id": {"any_": [context.flow_run.deployment_id]}}
    due = {"expected_start_time": {"before_": datetime.now(UTC)}}
    waiting = {"state": {"type": {"any_": ["SCHEDULED"]}}}
    overdue = FlowRunFilter.model_validate(ours | due | waiting)
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=overdue):
            if run.auto_scheduled:
                with suppress(ObjectNotFound):
                    client.delete_flow_run(run.id)


def _fetch(inbox: Path, options: JsocOptions) -> list[str]:
    """Return what went wrong, none of which may hold up the files that are there."""
    try:
        fetched = fetch_from_jsoc(inbox, options)
    except RunError as error:
        return [str(error)]
    problems = [f"{name} was not fetched: {cause}" for name, cause in fetched.failed.items()]
    if fetched.untried:
        problems.append(f"the next pass will ask JSOC for {counted(fetched.untried, 'more set')}")
    return problems + fetched.warnings


def _announce(summary: Summary, intervals: Sequence[Interval]) -> None:
    """Return once the server has the events, which `emit_event` would only queue."""
    run = {
        "prefect.resource.id": f"prefect.flow-run.{flow_run.id}",
        "prefect.resource.role": "flow-run",
    }

    def event(interval: Interval) -> Event:
        start, source = key_of(interval.splittings), interval.splittings
        labels = {"prefect.resource.id": f"r1r1.interval.{start}", "r1r1.series": summary.series}
        payload = {"series": summary.series, "time": start}
        payload |= {"source": printable(source.name), "source_sha256": source.sha256}
        related = [RelatedResource(run)]
        return Event(event=PUBLISHED, resource=Resource(labels), related=related, payload=payload)

    async def send() -> None:
        async with get_events_client(checkpoint_every=1) as client:
            for interval in intervals:
                await client.emit(event(interval))

    try:
        run_coro_as_sync(send())
    except Exception as error:  # websockets have many errors of their own
        raise RunError(f"cannot send events to Prefect: {cause_of(error)}") from error


def _leave_account(summary: Summary, series: str) -> None:
    rows = summary.rows() + ([("Error", summary.error)] if summary.error else [])
    print_table(rows)
    get_run_logger().info("%s", summary.as_json())
    for warning in summary.warnings:
        get_run_logger().warning("%s", printable(warning))
    # A table, because Markdown would interpret the names of files.
    create_table_artifact([{"what": label, "detail": text} for label, text in rows], "r1r1-summary")
    if summary.picture and (picture := read(picture_of(series_location(series)))):
        embedded = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
        create_image_artifact(embedded, "r1r1-picture", "The mean rotation and its error")
