"""Running the steps in this process, in bounded memory."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from r1r1core.arrays import FloatArray, slices
from r1r1core.parallel.threads import free_threads, in_threads, one_blas_thread
from r1r1core.progress import Progress, silent
from r1r1core.sola.degrees import joined_summary
from r1r1core.sola.steps import Solution, Steps

Output = TypeVar("Output")
Places = tuple[FloatArray, ...]
"""The arguments of `Steps.targets_at`, each with one entry a target."""

# Every pass repeats the degrees' factorisations, so it may grow to hold a fair many targets.
_USUAL_PASS = 45_000_000  # numbers
_LARGEST_PASS = 250_000_000
_FAIR_MANY = 1100
BLOCK_TARGETS = 260


def solve_targets(
    steps: Steps,
    places: Places,
    finish: Callable[[Solution], Output],
    progress: Progress = silent,
    unit: int = 1,
) -> list[Output]:
    """Run the steps for some targets, and return what `finish` makes of each block of them.

    A block holds whole runs of `unit` targets.
    """
    with one_blas_thread():
        problem, in_latitude, threads = steps.problem, steps.latitudinal, free_threads()
    width = in_latitude.held_width + 20 * problem.size + len(problem.kernels.r)
    per_pass = max(_USUAL_PASS // width, min(_LARGEST_PASS // width, _FAIR_MANY))
    per_block = min(BLOCK_TARGETS, steps.largest_block)
    passes = list(slices(len(places[0]), per_pass, unit))

    def solve_pass(number: int) -> list[Output]:
        with one_blas_thread():
            targets = steps.targets_at(*(place[passes[number]] for place in places))

        def report(stage: str, done: int, total: int) -> None:
            progress(stage, number * total + done, len(passes) * total)

        parts_at = in_latitude.begin(targets, report)

        def solve_block(some: slice) -> Output:
            block, parts = targets[some], parts_at(some)
            radial = steps.radial.solve(block, joined_summary(parts, len(block)))
            return finish(Solution(block, parts, radial))

        rounds = -(-len(targets) // (per_block * threads))
        blocks = list(slices(len(targets), -(-len(targets) // (rounds * threads)), unit))
        return in_threads(solve_block, blocks, report, "Localising in radius")

    return [output for number in range(len(passes)) for output in solve_pass(number)]


def joined(blocks: Sequence[dict[str, FloatArray]]) -> dict[str, FloatArray]:
    """Join blocks of arrays whose first axis is the target."""
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def solve_maps(steps: Steps, places: Places, progress: Progress = silent) -> dict[str, FloatArray]:
    """Return each of `MAPS`, with one entry a target."""
    return joined(solve_targets(steps, places, steps.reduce, progress))
