"""One Prefect task for each item of a stage.

The Prefect tasks wait on the driver's threads. So the workers need neither Prefect's API nor its
password, and never wait for Prefect.
"""

from collections.abc import Callable
from typing import Any

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from .tasks import Stage

_THREADS = 8


def fan_out(stage: Stage, then: Callable[[], None] = lambda: None) -> None:
    """Return when the stage has ended. `then` is called as soon as Dask's part of it has."""
    run_name = f"{stage.name} {{item}}"

    @task(name=stage.name, task_run_name=run_name, cache_policy=NO_CACHE, persist_result=False)
    def follow(item: str) -> None:
        workers = ", ".join(sorted(stage.workers_of(item)))
        get_run_logger().info("Ran on Dask worker %s", workers)

    with ThreadPoolTaskRunner[Any](_THREADS) as runner:
        try:
            runs = [runner.submit(follow, {"item": item}) for item in stage.keys]
            stage.wait()
            then()
            for run in runs:
                run.result()
        finally:
            stage.stop()
