"""Watching the cluster while a flow waits for its tasks, so that no run is stuck in silence."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from r1r1core.errors import RunError
from r1r1core.version import __version__

from .cluster import seconds_without_workers
from .dask_work import Cluster
from .faults import PassingFault

LOOK_SECONDS = 0.5
SILENT_SECONDS = 60.0  # The wait for each further warning is twice as long.
PAUSE_SECONDS = 10.0  # A worker that has paused for this long gives up its tasks.

Workers = Mapping[str, Mapping[str, Any]]
"""What the scheduler knows of each worker, by its address."""


def workers_of(cluster: Cluster) -> tuple[Workers, Workers]:
    """Return the workers that can compute, and those that Dask has paused for want of memory."""
    running: dict[str, Any] = {}
    paused: dict[str, Any] = {}
    for address, worker in cluster.ask("identity", n_workers=-1)["workers"].items():
        # A worker that pauses still ends the task that it has begun.
        busy = worker["metrics"].get("task_counts", {}).get("executing", 0)
        (paused if worker["status"] == "paused" and not busy else running)[address] = worker
    return running, paused


class Watchdog:
    """Watches the cluster during one stage, for absent or paused workers and for a standstill."""

    def __init__(self, cluster: Cluster, warn: Callable[[str], None]) -> None:
        self._cluster, self._warn = cluster, warn
        self._seconds_without_workers = seconds_without_workers(cluster.options)
        self._last_look = self._last_worker = self._last_progress = time.monotonic()
        self._finished, self._next_warning = cluster.finished, SILENT_SECONDS
        self._paused_since: dict[str, float] = {}

    def look(self) -> None:
        """Raise RunError if there has been no worker for too long, and warn of a standstill."""
        if (now := time.monotonic()) - self._last_look < LOOK_SECONDS:
            return
        self._last_look = now
        running, paused = workers_of(self._cluster)
        self._paused_since = {one: self._paused_since.get(one, now) for one in paused}
        if running:
            self._last_worker = now
            self._retry_elsewhere(paused, now)
        elif now - self._last_worker > self._seconds_without_workers:
            advice = (
                "If they come from a queue, give --wait-for-workers. If they came and died, "
                f"read their logs, and see that they have r1r1 {__version__} too."
            )
            if paused:
                advice = f"{_memory_of(paused)}. Give them more memory, or a smaller --batch."
            raise RunError(
                f"the Dask cluster at {self._cluster.client.scheduler.address} has had no worker "
                f"for {self._seconds_without_workers:g} s. {advice}"
            )
        self._warn_of_standstill(running, paused, now)

    def _retry_elsewhere(self, paused: Workers, now: float) -> None:
        """Have a paused worker's tasks try again, since Dask would leave them waiting there."""
        for address, since in self._paused_since.items():
            if now - since > PAUSE_SECONDS:
                self._paused_since[address] = now
                assigned = self._cluster.ask("processing").get(address, ())
                fault = PassingFault(_memory_of({address: paused[address]}))
                self._cluster.interrupt(set(assigned), fault)

    def _warn_of_standstill(self, running: Workers, paused: Workers, now: float) -> None:
        if self._cluster.finished != self._finished:
            self._finished, self._last_progress = self._cluster.finished, now
            self._next_warning = SILENT_SECONDS
        elif (seconds := now - self._last_progress) > self._next_warning:
            self._next_warning *= 2
            first, *others = self._cluster.awaited() or ["the work store"]
            awaited = f"{first} and {len(others)} more" if others else first
            workers = f"Workers: {len(running)}." + (f" {_memory_of(paused)}." if paused else "")
            self._warn(f"no progress for {seconds:.0f} s, in wait for {awaited}. {workers}")


def _memory_of(paused: Workers) -> str:
    address, worker = next(iter(paused.items()))
    others = f" and {len(paused) - 1} more" if len(paused) > 1 else ""
    used, limit = worker["metrics"]["memory"] / 1e6, (worker["memory_limit"] or 0) / 1e6
    memory = f"{used:,.0f} MB of memory in use" + (f", of {limit:,.0f} MB" if limit else "")
    return f"Dask has paused the worker {address}{others}, with {memory}"
