"""A Dask plugin that notes what the workers do, and causes a fault at a chosen moment."""

import json
import os
import shutil
import signal
from contextlib import suppress

from distributed import WorkerPlugin


class Watch(WorkerPlugin):
    def __init__(self, folder):
        self.folder = folder

    def tasks(self, state, stage):
        """Return the items of a stage, such as l=5, each time that one reached the state."""
        log = self.folder / "log"
        lines = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
        return [item for *what, item in lines if what == [state, stage]]

    def started(self, stage):
        return sorted(self.tasks("executing", stage))

    def finished(self, stage):
        return sorted(self.tasks("memory", stage))

    def forget(self):
        (self.folder / "log").unlink()

    def arm(self, stage, after, **fault):
        """Once, as a task of the stage starts and `after` have finished: `kill` or `remove`.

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
            log.write(f"{finish} {stage} {item}\n")
        trigger = self.folder / f"fault-{stage}"
        with suppress(FileNotFoundError):
            fault = json.loads(trigger.read_text())
            if finish == "executing" and len(self.finished(stage)) >= fault["after"]:
                trigger.unlink()  # which succeeds for one worker only
                if "kill" in fault:
                    os.kill(fault["kill"] or os.getpid(), signal.SIGKILL)
                else:
                    shutil.rmtree(fault["remove"], ignore_errors=True)
