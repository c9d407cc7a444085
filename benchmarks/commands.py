"""Whole commands in one process, against a peer that is timed in the same run."""

import argparse
import os
import shlex
import statistics
import tempfile
import timeit
from dataclasses import dataclass
from pathlib import Path

from benchmarks import cases
from benchmarks.processes import R1R1, Cost, cost_of, median_cost, show


@dataclass(frozen=True)
class Bench:
    folder: Path
    data: Path
    peer: str | None
    repeats: int

    def r1r1(self, *arguments: object) -> Cost:
        return median_cost(lambda: cost_of([R1R1, *arguments], self.folder), self.repeats)

    def invert(self, *arguments: object) -> Cost:
        return self.r1r1("invert", *arguments, "-o", "sun.zarr", "--overwrite")

    def time_peer(self, file: Path) -> Cost | None:
        """Time the peer on a file. Converting its input and solving its modes are not timed."""
        if self.peer is None:
            return None
        inputs = self.folder / "data.2d", self.folder / "modes.amde"
        cost_of([R1R1, "convert", file, "-o", inputs[0], "--overwrite"], self.folder)
        cost_of([R1R1, "modes", "-o", inputs[1], "--overwrite"], self.folder)
        command = [*shlex.split(self.peer), *inputs]
        return median_cost(lambda: cost_of(command, self.folder), self.repeats)


def _against(peer: Cost | None, cost: Cost) -> str:
    return f"{peer.seconds / cost.seconds:.1f} times the peer's speed" if peer else ""


def hmi(bench: Bench) -> None:
    series = sorted((bench.data / cases.SERIES).iterdir())
    cost_of([R1R1, "check", bench.data / cases.YEAR], bench.folder)  # fills the cache
    for name, file in (("360 days", bench.data / cases.YEAR), ("72 days", series[0])):
        if peer := bench.time_peer(file):
            show(f"peer, {name}", peer)
        for method in ("r1r1", "full2d"):
            cost = bench.invert(file, *cases.FINE_GRID, "--method", method)
            show(f"invert, {name}, 101 × 51, {method}", cost, _against(peer, cost))

        def cold(file: Path = file) -> Cost:
            with tempfile.TemporaryDirectory() as cache:
                command = [R1R1, "invert", file, *cases.FINE_GRID, "-o", "sun.zarr", "--overwrite"]
                return cost_of(command, bench.folder, {"R1R1_CACHE": cache})

        cost = median_cost(cold, bench.repeats)
        show(f"invert, {name}, 101 × 51, empty cache", cost, _against(peer, cost))
    one = show("invert, 72 days, default grid", bench.invert(series[0]))
    cost = bench.invert(series[0], *cases.TENFOLD_GRID)
    show("  ten times the targets", cost, f"{cost.seconds / one.seconds:.1f} times as long")
    two = show("invert, 2 intervals, default grid", bench.invert(*series[:2]))
    cost = bench.invert(*series)
    remark = f"{cost.seconds / two.seconds:.1f} times as long; {_against(peer, cost)}"
    show(f"  {len(series)} intervals", cost, remark)


def large(bench: Bench) -> None:
    tenth, million = (cases.m_splittings(bench.folder, l) for l in (cases.TENTH, cases.MILLION))
    small = show(f"invert, {cases.rows_of(tenth):,} m-splittings to l = 1000", bench.invert(tenth))
    cost = bench.invert(million)
    remark = f"{cost.seconds / small.seconds:.1f} times as long"
    show(f"invert, {cases.rows_of(million):,} m-splittings to l = 1000", cost, remark)
    every = cases.m_splittings(bench.folder, "1:1000")
    show(f"invert, {cases.rows_of(every):,} m-splittings, every l to 1000", bench.invert(every))


def small(bench: Bench) -> None:
    from r1r1core import read_splittings

    show("r1r1 --help", median_cost(lambda: cost_of([R1R1, "--help"], bench.folder), 15))
    for file in (bench.data / cases.YEAR, cases.m_splittings(bench.folder, cases.MILLION)):
        times = timeit.repeat(lambda file=file: read_splittings(file), number=1, repeat=5)
        print(f"reading {len(read_splittings(file)):,} data: {statistics.median(times):.3f} s")
    cost_of([R1R1, "synth", "--mode-set", "paper", "-o", "paper.csv"], bench.folder)
    show("r1r1 paper", bench.r1r1("paper", "-o", "paper", "--overwrite"))


def main() -> None:
    parts = {part.__name__: part for part in (hmi, large, small)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--data", type=Path, default=cases.DATA, help="the folder of HMI sets")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--peer",
        metavar="COMMAND",
        help="runs in a scratch folder with two more arguments, a .2d file and an amde file, and "
        "must invert them at 101 × 51 targets with kernel centres",
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("R1R1_CACHE", f"{folder}/cache")
        bench = Bench(Path(folder), options.data.resolve(), options.peer, options.repeats)
        for name in options.only or parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
