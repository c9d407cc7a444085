"""Starting a subflow right after a fan-out.

A Prefect server on SQLite is then still recording the task runs, and turns new runs away with
status 503. Prefect's client sleeps for 2, 4, 8 s and gives up, where asking again at once succeeds.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast
from uuid import uuid4

import httpx
from prefect import Flow, Task
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext
from prefect.flow_engine import run_flow
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.states import Pending

Output = TypeVar("Output")

_QUICK_TRIES, _PAUSE_SECONDS = 300, 0.05


def run_subflow(flow: Flow[..., Output], **arguments: Any) -> Output:
    """Call a flow as a subflow of the current one, without recording its arguments."""
    parent = FlowRunContext.get()
    assert parent is not None and parent.flow_run is not None
    client, parent_id, key = cast(SyncPrefectClient, parent.client), parent.flow_run.id, uuid4().hex
    # Prefect ties a subflow to its parent through a task run.
    link = Task(flow.fn, name=f"{flow.name} flow")
    linked = _insist(lambda: client.create_task_run(link, parent_id, key, state=Pending()))
    run = _insist(lambda: client.create_flow_run(flow, parent_task_run_id=linked.id))
    return cast(Output, run_flow(flow, run, arguments))


def _insist(request: Callable[[], Output]) -> Output:
    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
        for _ in range(_QUICK_TRIES):
            try:
                return request()
            except httpx.HTTPError as error:
                if getattr(getattr(error, "response", None), "status_code", 0) != 503:
                    break
                time.sleep(_PAUSE_SECONDS)
    return request()
