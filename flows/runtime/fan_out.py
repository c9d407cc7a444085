"""One Prefect task run and one Dask task for each item of a stage.

The Prefect tasks wait on the driver's threads. So the workers need neither Prefect's API nor its
password.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, KilledWorker
from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from r1r1core.errors import RunError
from r1r1core.progress import Progress

from .cluster import patience
from .on_worker import on_worker

Output = TypeVar("Output")

_GLANCE_SECONDS = 0.5
_FEWEST_THREADS, _MOST_THREADS = 8, 512


def fan_out(
    client: Client,
    stage: str,
    calls: Mapping[str, Callable[[], Output]],
    title: str,
    progress: Progress,
) -> list[Output]:
    """Return the outputs of `calls`, in order. Each key names its task run after the stage."""
    if not calls:
        return []
    abandoned = Event()

    @task(name=stage, task_run_name=stage + " {item}", cache_policy=NO_CACHE, persist_result=False)
    def delegate(item: str) -> None:
        key = f"{stage}-{item}-{uuid4().hex}"
        worker, outputs[item] = _run_remotely(client, key, calls[item], abandoned)
        get_run_logger().info("Ran on Dask worker %s", worker)

    outputs: dict[str, Output] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    progress(title, 0, len(calls))
    with ThreadPoolTaskRunner[Any](_threads_for(client)) as runner:
        try:
            for item in calls:
                runner.submit(delegate, {"item": item}).add_done_callback(finished.put)
            _wait_for_all(finished, len(calls), client, title, progress)
        finally:
            abandoned.set()
    return [outputs[item] for item in calls]


def without_prefect(
    client: Client,
    stage: str,
    calls: Sequence[Callable[[], Output]],
    title: str,
    progress: Progress,
) -> list[Output]:
    """As `fan_out`, for work that comes before the flow run."""
    abandoned, finished = Event(), SimpleQueue[Any]()
    with ThreadPoolExecutor(_threads_for(client)) as pool:
        try:
            futures = [
                pool.submit(_run_remotely, client, f"{stage}-{at}-{uuid4().hex}", call, abandoned)
                for at, call in enumerate(calls)
            ]
            for future in futures:
                future.add_done_callback(finished.put)
            _wait_for_all(finished, len(calls), client, title, progress)
        finally:
            abandoned.set()
    return [future.result()[1] for future in futures]


def _threads_for(client: Client) -> int:
    """Return enough to keep a task waiting behind each running one."""
    return min(max(3 * _worker_threads(client), _FEWEST_THREADS), _MOST_THREADS)


def _wait_for_all(
    finished: "SimpleQueue[Any]", count: int, client: Client, title: str, progress: Progress
) -> None:
    for done in range(count):
        _next_finished(finished, client).result()
        progress(title, done + 1, count)


def _run_remotely(
    client: Client, key: str, call: Callable[[], Output], abandoned: Event
) -> tuple[str, Output]:
    if abandoned.is_set():
        raise RunError("the run was stopped")
    if client.status != "running":
        raise _lost_scheduler()
    future, done = client.submit(on_worker, call, key=key), Event()
    future.add_done_callback(lambda _: done.set())
    try:
        while not abandoned.is_set():
            try:
                if done.wait(_GLANCE_SECONDS):
                    return future.result(timeout=patience())
            except TimeoutError:  # the result died with its worker, and is being computed again
                if future.status == "error":
                    raise
        raise RunError("the run was stopped")
    except KilledWorker as error:
        raise RunError(
            f"one Dask worker after another died in the task {key.rpartition('-')[0]}. "
            "Do they have enough memory?"
        ) from error
    except (CancelledError, OSError) as error:
        raise _lost_scheduler() from error
    except ImportError as error:
        raise RunError(f"r1r1 must be installed throughout the cluster: {error}") from error
    finally:
        future.release()


def _next_finished(finished: "SimpleQueue[Any]", client: Client) -> Any:
    """Wait for a task, for as long as the cluster has a worker."""
    last_seen = time.monotonic()
    while True:
        try:
            return finished.get(timeout=_GLANCE_SECONDS)
        except Empty:
            if _worker_threads(client):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > patience():
                raise RunError(
                    f"the Dask cluster at {client.scheduler.address} has had no worker for "
                    f"{patience():g} s"
                ) from None


def _worker_threads(client: Client) -> int:
    if client.status != "running":
        raise _lost_scheduler()
    try:
        return sum(client.sync(client.scheduler.ncores, callback_timeout=patience()).values())
    except (CancelledError, OSError) as error:
        raise _lost_scheduler() from error


def _lost_scheduler() -> RunError:
    return RunError("lost the Dask scheduler. Run the same command again to carry on.")
