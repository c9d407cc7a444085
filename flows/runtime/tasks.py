"""The Dask tasks of one stage. All are submitted at once, so the scheduler sees the backlog.

They hand their results over through the work store, so the driver only waits for them.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from threading import Condition
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from r1r1core.errors import RunError
from r1r1core.parallel.threads import single_threaded
from r1r1core.progress import Progress

from .cluster import patience

if TYPE_CHECKING:
    from distributed import Client, Future

_PAUSE_SECONDS, _GLANCE_SECONDS = 0.02, 0.5


class _Call:
    def __init__(self, key: str, function: Callable[..., Any]) -> None:
        self.key, self.function = key, function

    def __dask_tokenize__(self) -> str:
        """Without this Dask would pickle the arguments of each task thrice, for a name."""
        return self.key


@dataclass(frozen=True)
class Cluster:
    client: "Client"
    progress: Progress
    seconds_without_workers: float

    def submit(
        self, stage: str, calls: Mapping[str, Callable[..., Any]], *needs: Sequence["Future"]
    ) -> list["Future"]:
        """Start each call, with its entry of each of `needs` as the arguments."""
        own = [_Call(f"{stage}-{item}-{uuid4().hex}", call) for item, call in calls.items()]
        keys = [call.key for call in own]
        # With more needs it is later, and lets go of memory.
        return self._running().map(_on_worker, own, *needs, key=keys, priority=len(needs))

    def workers(self) -> int:
        """Return the number of threads that the workers have now."""
        return sum(self.ask("ncores").values())

    def ask(self, question: str, **arguments: Any) -> Any:
        """Return the scheduler's answer, but do not wait for it for ever."""
        try:
            request = getattr(self._running().scheduler, question)
            return self.client.sync(request, callback_timeout=patience(), **arguments)
        except (CancelledError, OSError) as error:
            raise _lost_scheduler() from error

    def _running(self) -> "Client":
        if self.client.status != "running":
            raise _lost_scheduler()
        return self.client


class Stage:
    """Dask tasks, and the items that Prefect shows of them: degrees, radii or the whole stage."""

    def __init__(self, cluster: Cluster, name: str, title: str) -> None:
        self.name, self._cluster, self._title = name, cluster, title
        self._keys: dict[str, set[Any]] = {}  # of each item's tasks
        self._pending: dict[Any, Future] = {}
        self._workers: dict[Any, Sequence[str]] = {}  # of the finished tasks
        self._changed, self._failure = Condition(), ""

    def begin(self, items: Mapping[str, Sequence["Future"]]) -> "Stage":
        with self._changed:
            self._keys = {item: {future.key for future in own} for item, own in items.items()}
            self._pending = {future.key: future for own in items.values() for future in own}
            self._changed.notify_all()
        return self

    def wait(self, finished: Callable[[list[Any]], None] = lambda keys: None) -> None:
        """Follow the tasks to their end while the cluster has a worker, and pass on their keys."""
        cluster, total = self._cluster, len(self._pending)
        began = last_seen = last_asked = time.monotonic()
        try:
            while not self._failure:
                finished(self._note_finished())
                cluster.progress(self._title, total - len(self._pending), total)
                if not (self._pending or self._failure):
                    return
                time.sleep(min(_PAUSE_SECONDS + (last_asked - began) / 50, _GLANCE_SECONDS))
                if (now := time.monotonic()) - last_asked > _GLANCE_SECONDS:
                    last_asked, last_seen = now, now if cluster.workers() else last_seen
                    if now - last_seen > cluster.seconds_without_workers:
                        raise RunError(
                            f"the Dask cluster at {cluster.client.scheduler.address} has had no "
                            f"worker for {cluster.seconds_without_workers:g} s. If they come from "
                            "a queue, give --wait-for-workers."
                        )
            raise RunError(self._failure)
        except BaseException as error:
            self.stop(str(error))
            raise

    def items(self) -> list[str]:
        """Wait for the stage to begin. One that is stopped before has no items."""
        with suppress(RunError):
            self._await(lambda: bool(self._keys))
        return list(self._keys)

    def workers_of(self, item: str) -> list[str]:
        """From another thread: wait for an item's tasks, and return where they ran."""
        self._await(lambda: self._keys[item] <= self._workers.keys())
        return sorted({worker for key in self._keys[item] for worker in self._workers[key]})

    def _await(self, reached: Callable[[], bool]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._failure or reached())
            if not reached():
                raise RunError(self._failure)

    def stop(self, cause: str = "") -> None:
        """Let go of the tasks, and of all who wait for them."""
        with self._changed:
            self._pending, self._failure = {}, self._failure or cause or "the run was stopped"
            self._changed.notify_all()

    def _note_finished(self) -> list[Any]:
        done = [key for key, future in self._pending.items() if _has_succeeded(future)]
        if done:
            holders = self._cluster.ask("who_has", keys=done)
            with self._changed:
                for key in done:
                    self._workers[key] = holders.get(key, ())
                    self._pending.pop(key, None)
                self._changed.notify_all()
        return done


def _has_succeeded(future: "Future") -> bool:
    if future.status in ("pending", "lost", "finished"):
        return bool(future.status == "finished")
    from distributed import KilledWorker

    try:
        future.result(timeout=patience())
    except KilledWorker as error:
        raise RunError(
            f"one Dask worker after another died in the task {str(error.task).rpartition('-')[0]}. "
            "Do they have enough memory?"
        ) from error
    except (CancelledError, OSError) as error:
        raise _lost_scheduler() from error
    except ImportError as error:
        raise RunError(f"r1r1 must be installed throughout the cluster: {error}") from error
    return True


def _on_worker(call: _Call, *needed: Any) -> Any:
    try:
        with single_threaded():
            return call.function(*needed)
    except MemoryError as error:
        from distributed import get_worker

        raise RunError(f"the Dask worker {get_worker().address} ran out of memory") from error


def _lost_scheduler() -> RunError:
    return RunError("lost the Dask scheduler. Run the same command again to carry on.")
