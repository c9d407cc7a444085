"""Timing whole processes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import NamedTuple

import psutil

R1R1 = str(Path(sys.executable).with_name("r1r1"))
_SAMPLING = 0.1  # seconds


class Cost(NamedTuple):
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:7.2f} s {self.gigabytes:5.2f} GB"


class MemoryWatch:
    """Samples the resident memory of a process and its children."""

    def __init__(self, pid: int) -> None:
        self.total = self.largest = 0  # bytes, at their peaks
        self._process, self._stop = psutil.Process(pid), Event()
        self._thread = Thread(target=self._watch)

    def __enter__(self) -> "MemoryWatch":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stop.set()
        self._thread.join()

    def _watch(self) -> None:
        while not self._stop.wait(_SAMPLING):
            with suppress(psutil.Error):
                family = [self._process, *self._process.children(recursive=True)]
                sizes = [process.memory_info().rss for process in family]
                self.total, self.largest = max(self.total, sum(sizes)), max(self.largest, *sizes)


def cost_of(command: Sequence[object], folder: Path, env: Mapping[str, str] | None = None) -> Cost:
    """Run a command in a folder, and return its wall time and the peak memory of its processes."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            words, cwd=folder, env={**os.environ, **(env or {})}, stdout=log, stderr=log
        )
        with MemoryWatch(process.pid) as memory:
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{' '.join(words)} failed:\n{log.read().decode()[-2000:]}")
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, max(memory.total, largest) / 1e9)


def median_cost(run: Callable[[], Cost], repeats: int) -> Cost:
    """Return the median time and the largest memory of several runs."""
    costs = [run() for _ in range(repeats)]
    return Cost(statistics.median(c.seconds for c in costs), max(c.gigabytes for c in costs))


def show(label: str, cost: Cost, remark: str = "") -> Cost:
    """Print one row, and return its cost."""
    print(f"{label:58}{cost}  {remark}", flush=True)
    return cost
