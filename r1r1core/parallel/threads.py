"""Spreading array work over the cores, with one BLAS thread in each of our threads."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Lock, local
from typing import Any, TypeVar

from r1r1core.progress import Progress, silent

Item = TypeVar("Item")
Output = TypeVar("Output")

_MOST_THREADS = 8  # beyond this the interpreter's lock is the limit
_lock = Lock()
_holders: list[Any] = []
_this_thread = local()


@cache
def _controller() -> Any:
    import numpy  # noqa: F401  # its BLAS has to be loaded before the controller looks for it
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def core_count() -> int:
    """Return the number of threads worth running."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


def free_threads() -> int:
    """Return how many threads `in_threads` would use here: one, if it is running us already."""
    return 1 if getattr(_this_thread, "pooled", False) else core_count()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, which also makes results independent of the number of cores."""
    # The limit is the whole process's, so only the last thread to leave may lift it.
    with _lock:
        _holders.append(_holders[0] if _holders else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep all the work on this thread, because other processes have the other cores."""
    before, _this_thread.pooled = getattr(_this_thread, "pooled", False), True
    try:
        with one_blas_thread():
            yield
    finally:
        _this_thread.pooled = before


def _mark_pooled() -> None:
    _this_thread.pooled = True


def in_threads(
    work: Callable[[Item], Output],
    items: Sequence[Item],
    progress: Progress = silent,
    stage: str = "",
    parallel: bool = True,
) -> list[Output]:
    """Return `work` of each item, in order."""
    outputs = []
    count = min(free_threads(), len(items)) if parallel else 1
    pool = ThreadPoolExecutor(count, initializer=_mark_pooled) if count > 1 else None
    with one_blas_thread():
        try:
            for output in pool.map(work, items) if pool else map(work, items):
                outputs.append(output)
                progress(stage, len(outputs), len(items))
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)
    return outputs
