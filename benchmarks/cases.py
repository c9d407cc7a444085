"""The data that the benchmarks share."""

import gzip
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.processes import R1R1, cost_of
from r1r1core import read_splittings, write_splittings

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "splittings"
YEAR = "hmi.360d.6328.36.gz"
ARCHIVE = ("hmi-72d", "hmi-72d-between")
FINE_GRID = ("--radii", "0:1:101", "--latitudes", "0:90:51")
TENFOLD_GRID = ("--radii", "0:0.995:205", "--latitudes", "0:90:50")
MILLION = "1:210,211:1000:3"  # degrees whose modes below 5 mHz have a million m-splittings
TENTH = "5:210:10,220:1000:30"


def archive(data: Path) -> list[Path]:
    """Return the thirty HMI sets, in order of time."""
    files = (file for name in ARCHIVE for file in (data / name).iterdir())
    return sorted(files, key=lambda file: file.name)


def stretched(real: Sequence[Path], count: int, folder: Path) -> list[Path]:
    """Return `count` sets: the real ones, and then copies with fresh noise at later dates."""
    folder.mkdir()
    random, files = np.random.default_rng(0), [Path(shutil.copy(file, folder)) for file in real]
    last = max(int(file.name.split(".")[1]) for file in real)
    for number in range(count - len(real)):
        data = read_splittings(real[number % len(real)])
        noisy = data.value + 0.3 * data.sigma * random.standard_normal(len(data))
        plain = folder / f"hmi.{last + 72 * (number + 1)}.36"
        write_splittings(replace(data, value=noisy, time=None), plain, "jsoc")
        files.append(plain.with_name(f"{plain.name}.gz"))
        files[-1].write_bytes(gzip.compress(plain.read_bytes(), 6))
        plain.unlink()
    return files


def m_splittings(folder: Path, degrees: str) -> Path:
    """Write synthetic m-splittings of these degrees, which also fills the mode cache."""
    path = folder / f"m-{degrees.replace(':', '-')}.csv"
    if not path.exists():
        cost_of([R1R1, "synth", "--mode-set", "paper", "--degrees", degrees, "-o", path], folder)
    return path


def rows_of(path: Path) -> int:
    """Return the number of data in a table that `r1r1 synth` wrote."""
    with path.open("rb") as file:
        return sum(line[:1].isdigit() for line in file)
