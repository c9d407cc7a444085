"""Where one core's time goes in an inversion, and how near its products come to the BLAS rate."""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks import cases
from r1r1core import load_model, read_splittings, solve_modes
from r1r1core.arrays import slices
from r1r1core.methods.catalogue import settings_for
from r1r1core.parallel.own_process import set_up_process
from r1r1core.parallel.threads import one_blas_thread
from r1r1core.sola.degrees import joined_summary
from r1r1core.sola.preparation import build_problem
from r1r1core.sola.steps import Solution, Steps, steps_for

_BLOCK = 256


def blas_rate() -> float:
    """Return the best GFlop/s of a large matrix product."""
    matrix, seconds = np.random.default_rng(0).random((2000, 2000)), []
    for _ in range(4):
        start = time.perf_counter()
        np.dot(matrix, matrix)
        seconds.append(time.perf_counter() - start)
    return 2 * len(matrix) ** 3 / min(seconds) / 1e9


def operations(steps: Steps) -> dict[str, float]:
    """Count the floating-point operations of each step's matrix products and solves."""
    problem = steps.problem
    targets, functions = np.prod(problem.shape), len(problem.kernels.basis)
    multiplets, order = len(problem.l), functions + 1
    members = np.array([len(group.multiplets) for group in problem.groups])
    latitudinal = sum(
        2 * n * size * (n / 2 + 3 * targets) + 2 * n * n * (n / 3 + size)
        for n, size in ((len(group.slots), group.size) for group in problem.groups)
    )
    radial = (
        3 * np.sum((problem.extents + 1) * (problem.extents + 2))
        + 2 / 3 * order**3
        + 4 * multiplets * order
    )
    combining = 4 * (len(problem.splittings) + problem.extents @ (members + problem.size))
    return {
        "latitudinal": latitudinal,
        "radial": targets * radial,
        "combining": targets * combining,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=cases.DATA / cases.YEAR)
    parser.add_argument("--radii", default=cases.FINE_GRID[1])
    parser.add_argument("--latitudes", default=cases.FINE_GRID[3])
    options = parser.parse_args()
    seconds: Counter[str] = Counter()

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        seconds[name] += time.perf_counter() - start

    set_up_process()  # as the command does
    model = load_model()
    with stage("reading"):
        data = read_splittings(options.file)
    solve_modes(model, set(data.l))  # fills the cache
    with one_blas_thread():
        with stage("cached modes"):
            modes = solve_modes(model, np.unique(data.l))
        with stage("reduced basis"):
            settings = settings_for(radii=options.radii, latitudes=options.latitudes)
            steps = steps_for(build_problem(data, model, modes, settings))
        with stage("targets"):
            targets = steps.grid_targets(slice(None))
        for some in slices(len(targets), _BLOCK):
            block, step = targets[some], steps.latitudinal
            with stage("latitudinal"):
                parts = [*step.solve_narrow(block), *(step.solve(one, block) for one in step.wide)]
            with stage("radial"):
                radial = steps.radial.solve(block, joined_summary(parts, len(block)))
            with stage("combining"):
                estimates = steps.estimates(Solution(block, parts, radial))
            with stage("diagnostics"):
                steps.maps_of(block, estimates)
        rate, counts = blas_rate(), operations(steps)
    print(f"BLAS on one core: {rate:.1f} GFlop/s")
    for name, spent in seconds.items():
        giga = counts.get(name, 0) / 1e9
        work = f"{giga:7.1f} GFlop, {giga / spent / rate:4.0%} of that rate" if giga else ""
        print(f"{name:16}{spent:7.3f} s {work}")


if __name__ == "__main__":
    main()
