"""The life of a work store: its name, the runs that use it, and its removal.

r1r1-work-<hash>/cubes.zarr   the prepared steps and the cubes
r1r1-work-<hash>/claims/      an empty file for each run that is using them
r1r1-work-<hash>/kept         there if the user asked to keep them
"""

import hashlib
import json
import os
import re
import socket
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from uuid import uuid4

import psutil

from flows.locations import Location, storage_errors
from flows.work.cubes import FORMAT_VERSION, writing
from r1r1core.errors import InputError, RunError
from r1r1core.results.table import Table
from r1r1core.sun.cache import cache_folder
from r1r1core.version import __version__

ABANDONED_SECONDS = 7 * 86400
_FOREIGN_CLAIM_SECONDS = 3600  # whether a run on another host is alive, we cannot see
_NAME = re.compile(r"r1r1-work-[0-9a-f]{32}")
_CLAIM = re.compile(r"(?P<host>[0-9a-f]+)-(?P<pid>\d+)-(?P<start>\d+)-[0-9a-f]+")
_UPLOADS_AT_ONCE = 8


def work_folder(given: str | None) -> Location:
    """Return the place for work stores, having made sure that it can be written."""
    folder = Location.of(given or cache_folder() / "work")
    if folder.url.startswith("memory://"):
        raise InputError(f"--work {folder}: the workers cannot see this process's memory")
    probe = folder / f".r1r1-probe-{uuid4().hex}"
    with storage_errors("keep work stores (see --work) in", folder):
        probe.write_bytes(b"r1r1")
        probe.remove()
    return folder


@dataclass(frozen=True)
class WorkStore:
    location: Location

    @classmethod
    def of(cls, folder: Location, prepared: Table) -> "WorkStore":
        """Name a store by all that goes into it: data, model, kernels, settings and versions.

        Runs whose reduced bases differ, if only in a sign, thus never mix their chunks.
        """
        digest = hashlib.sha256(json.dumps([FORMAT_VERSION, __version__, prepared.attrs]).encode())
        for name, variable in prepared.variables.items():
            digest.update(f"{name} {variable.values.shape}".encode())
            digest.update(variable.values.tobytes())
        return cls(folder / f"r1r1-work-{digest.hexdigest()[:32]}")

    @property
    def cubes(self) -> Location:
        return self.location / "cubes.zarr"

    def lay_out(self, files: Mapping[str, bytes]) -> bool:
        """Write or mend the template, and return whether there may be finished chunks."""
        with writing(self.location), ThreadPoolExecutor(_UPLOADS_AT_ONCE) as pool:
            begun = self.cubes.exists()
            list(pool.map(lambda key: (self.cubes / key).write_bytes(files[key]), files))
        return begun

    @contextmanager
    def claimed(self, keep: bool) -> Iterator[None]:
        """Use the store, and after a success remove it, unless it is kept or another run has it."""
        started = round(psutil.Process().create_time())
        claim = self.location / "claims" / f"{_host()}-{os.getpid()}-{started}-{uuid4().hex}"
        self._mark(claim)
        try:
            yield
            if keep:
                self._mark(self.location / "kept")
        finally:
            with _if_possible(claim):
                claim.remove()
        with _if_possible(self.location):
            if not keep and not self._in_use():
                self.location.remove()

    def _mark(self, file: Location) -> None:
        with storage_errors("write the work store", self.location):
            try:
                file.write_bytes(b"")
            except FileNotFoundError:  # another run removed the store at this very moment
                file.write_bytes(b"")

    def _in_use(self) -> bool:
        return any(map(_is_live, (self.location / "claims").children()))

    def is_abandoned(self) -> bool:
        if (self.location / "kept").exists() or self._in_use():
            return False
        root = self.cubes / "zarr.json"  # written anew by each run
        return not root.exists() or time.time() - root.modified() > ABANDONED_SECONDS


def remove_abandoned(folder: Location) -> None:
    """Remove the stores that no run came back to. Nothing by any other name is touched."""
    with _if_possible(folder):
        for child in folder.children():
            with _if_possible(child):
                if _NAME.fullmatch(child.name) and WorkStore(child).is_abandoned():
                    child.remove()


@contextmanager
def _if_possible(location: Location) -> Iterator[None]:
    """Tidying up must not fail a run. A later one will try again."""
    with suppress(RunError), storage_errors("tidy", location):
        yield


def _host() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:12]


def _is_live(claim: Location) -> bool:
    if not (parts := _CLAIM.fullmatch(claim.name)):
        return False
    if parts["host"] != _host():
        return time.time() - claim.modified() < _FOREIGN_CLAIM_SECONDS
    try:
        process = psutil.Process(int(parts["pid"]))
        same = abs(process.create_time() - int(parts["start"])) < 2  # ids are used again
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
