"""A Dask plugin that notes what the workers do, and causes a fault at a chosen moment."""

import json
import os
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from distributed import WorkerPlugin


class Watch(WorkerPlugin):
    def __init__(self, folder):
        self.folder = folder

    def setup(self, worker):
        self.address = worker.address

    def tasks(self, state, stage):
        """Return an item of a stage, such as l=5, and its worker, whenever one reached a state."""
        log = self.folder / "log"
        lines = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
        return [(item, worker) for *what, item, worker in lines if what == [state, stage]]

    def started(self, stage):
        return sorted(item for item, _ in self.tasks("executing", stage))

    def finished(self, stage):
        return sorted(item for item, _ in self.tasks("memory", stage))

    def workers(self, stage):
        return {worker for _, worker in self.tasks("executing", stage)}

    def forget(self):
        (self.folder / "log").unlink()

    def arm(self, stage, after, **fault):
        """Once, as a task of the stage starts and `after` have finished: kill, run or remove.

        `kill` is a process id, or 0 for the worker itself.
        """
        draft = self.folder / "draft"
        draft.write_text(json.dumps({"after": after, **fault}))
        draft.rename(self.folder / f"fault-{stage}")

    @property
    def armed(self):
        return any(self.folder.glob("fault-*"))

    def transition(self, key, start, finish, **_):
        if finish not in ("executing", "memory"):
            return
        stage, item, *_ = key.split("-")
        with (self.folder / "log").open("a") as log:
            log.write(f"{finish} {stage} {item.partition(',')[0]} {self.address}\n")
        trigger = self.folder / f"fault-{stage}"
        with suppress(FileNotFoundError):
            fault = json.loads(trigger.read_text())
            if finish == "executing" and len(self.finished(stage)) >= fault["after"]:
                trigger.unlink()  # which succeeds for one worker only
                if "kill" in fault:
                    os.kill(fault["kill"] or os.getpid(), signal.SIGKILL)
                elif "run" in fault:
                    subprocess.run(fault["run"], check=True)
                else:
                    shutil.rmtree(fault["remove"], ignore_errors=True)


class Slow(WorkerPlugin):
    """Makes each task last, so that workers can come and go in the middle of a stage."""

    def setup(self, worker):
        worker.executors["default"] = _SlowThread(1)


class _SlowThread(ThreadPoolExecutor):
    def submit(self, *call, **options):
        super().submit(time.sleep, 0.3)
        return super().submit(*call, **options)


async def dask_setup(worker):
    """Watch a worker that preloads this file."""
    await worker.plugin_add(Watch(Path(os.environ["WATCH_FOLDER"])), name="watch")
