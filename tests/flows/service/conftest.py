import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from r1r1core.splittings import write_splittings
from r1r1core.synthetic import synthesise
from tests.flows.service.jsoc_server import running_jsoc

GRID = ("--radii", "0.5,0.7,0.9", "--latitudes", "0,45")
QUICK = (*GRID, "--settle", "0", "--no-picture", "--no-report")
R1R1 = (sys.executable, "-c", "from r1r1.cli import main; main()")

KILL_AFTER_WRITING = """
import os, signal, sys
from r1r1.cli import main
from r1r1.locations import Location

ending, write = sys.argv.pop(1), Location.write_bytes

def write_and_die(self, *arguments):
    write(self, *arguments)
    if self.url.endswith(ending):
        os.kill(os.getpid(), signal.SIGKILL)

Location.write_bytes = write_and_die
main()
"""


@cache
def small_set(seed):
    return synthesise(degrees=(1, 2, 5, 10, 20, 40), seed=seed)


def start_of_day(day):
    return np.datetime64("1993-01-01") + np.timedelta64(day, "D")


@dataclass
class Observatory:
    """An inbox and its series."""

    inbox: Path
    series: str
    cli: object

    def drop(self, day, seed=None, name=None, age=1000):
        path = self.inbox / (name or f"hmi.{day}.36")
        write_splittings(small_set(day if seed is None else seed), path, "jsoc")
        os.utime(path, (time.time() - age,) * 2)
        return path

    def arguments(self, *options):
        return [str(word) for word in ("reprocess", self.inbox, "-o", self.series, *options)]

    def run(self, *options, status=0, usual=QUICK):
        """Make a pass, and return its summary."""
        outcome = self.cli(*self.arguments(*usual, *options, "--json"))
        assert outcome.status == status, outcome.err
        return json.loads(outcome.out)

    def die_after_writing(self, ending, *options):
        """Make a pass that is killed once it has written the file whose name ends so."""
        arguments = self.arguments(*QUICK, *options)
        command = [sys.executable, "-c", KILL_AFTER_WRITING, ending, *arguments]
        assert subprocess.run(command, timeout=300).returncode == -signal.SIGKILL

    def read(self, **options):
        with xr.open_dataset(self.series, **options) as dataset:
            return dataset.load()

    def inverted(self, files, *options):
        """Return what `r1r1 invert` makes of these files."""
        output = self.inbox.parent / "inverted.zarr"
        arguments = (*files, "-o", output, *GRID, *options, "--overwrite", "--no-picture")
        assert self.cli("invert", *arguments).status == 0
        return xr.load_dataset(output)


def assert_same(one, other):
    """Compare two series, whose numbers may differ by rounding with the size of a batch."""
    numbers = [name for name in one.data_vars if one[name].dtype.kind == "f"]
    xr.testing.assert_allclose(one[numbers], other[numbers], rtol=1e-9, atol=1e-9)
    xr.testing.assert_identical(one.drop_vars(numbers), other.drop_vars(numbers))


def outcomes(summary):
    return {one["file"]: one["outcome"] for one in summary["files"]}


@pytest.fixture
def site(tmp_path, cli):
    (tmp_path / "inbox").mkdir()
    return Observatory(tmp_path / "inbox", str(tmp_path / "series.zarr"), cli)


@pytest.fixture(params=["disk", pytest.param("s3", marks=pytest.mark.long)])
def any_site(request, site):
    if request.param == "s3":
        site.series = f"{request.getfixturevalue('bucket')}/solar/series.zarr"
    return site


@pytest.fixture
def jsoc(tmp_path, monkeypatch):
    """A local JSOC with the intervals of the days 6328 and 6400."""
    monkeypatch.setattr("r1r1.service.retrying.FIRST_PAUSE", 0.001)
    with running_jsoc() as server:
        for seed, start in enumerate(("2010.04.30_00:00:00_TAI", "2010.07.11_00:00:00_TAI")):
            splittings = synthesise(degrees=(1, 2, 5, 10, 20, 300), seed=seed)
            write_splittings(splittings, tmp_path / "served", "jsoc")
            server.records[start] = (tmp_path / "served").read_bytes()
        yield server
