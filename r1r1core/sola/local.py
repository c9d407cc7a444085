"""Running the steps in this process, in bounded memory."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from r1r1core.arrays import FloatArray, slices
from r1r1core.progress import Progress, silent
from r1r1core.sola.steps import MAPS, Steps
from r1r1core.sola.targets import Targets
from r1r1core.threads import free_threads, in_threads

Output = TypeVar("Output")

# Every pass repeats the latitudinal factorisations, so it may grow to hold a fair many targets.
_USUAL_PASS = 45_000_000  # numbers
_LARGEST_PASS = 250_000_000
_FAIR_MANY = 1100
_LARGEST_BLOCK = 8_000_000
_BLOCK_TARGETS = 256
_WORTH_THREADS = 20_000  # numbers in one degree's solution


def solve_targets(
    steps: Steps,
    count: int,
    targets_in: Callable[[slice], Targets],
    finish: Callable[[Targets, Sequence[FloatArray], FloatArray], Output],
    progress: Progress = silent,
) -> list[Output]:
    """Run both steps for `count` targets, and return what `finish` makes of each block of them."""
    problem, threads = steps.problem, free_threads()
    functions = len(problem.kernels.basis)
    latitudinal_width = sum(sum(steps.latitudinal_sizes(degree)) for degree in steps.degrees)
    width = latitudinal_width + 20 * problem.size + len(problem.kernels.r)
    per_pass = max(_USUAL_PASS // width, min(_LARGEST_PASS // width, _FAIR_MANY))
    per_block = min(_BLOCK_TARGETS, _LARGEST_BLOCK // (problem.size * functions))
    if not steps.degrees and steps.spectrum is None:
        per_block //= 8  # conjugate gradients hold that many copies
    passes = list(slices(count, per_pass))

    def solve_pass(number: int) -> list[Output]:
        targets = targets_in(passes[number])

        def report(stage: str, done: int, total: int) -> None:
            progress(stage, number * total + done, len(passes) * total)

        heavy = len(targets) * latitudinal_width > _WORTH_THREADS * len(steps.degrees)
        latitudinal = in_threads(
            lambda degree: steps.localise_in_latitude(degree, targets),
            steps.degrees,
            report,
            "Localising in latitude",
            parallel=heavy,
        )

        def solve_block(some: slice) -> Output:
            block = targets[some]
            radial = steps.localise_in_radius(block, [one.summary[some] for one in latitudinal])
            return finish(block, [one.coefficients[some] for one in latitudinal], radial)

        rounds = -(-len(targets) // (max(per_block, 1) * threads))
        blocks = list(slices(len(targets), -(-len(targets) // (rounds * threads))))
        return in_threads(solve_block, blocks, report, "Localising in radius")

    return [output for number in range(len(passes)) for output in solve_pass(number)]


def joined(blocks: Sequence[dict[str, FloatArray]]) -> dict[str, FloatArray]:
    """Join the blocks that `Steps.reduce` made."""
    return {name: np.concatenate([block[name] for block in blocks]) for name in MAPS}


def solve_grid(steps: Steps, progress: Progress = silent) -> dict[str, FloatArray]:
    """Return each of `MAPS` with shape (r, latitude)."""
    problem = steps.problem
    count = problem.shape[0] * problem.shape[1]
    blocks = solve_targets(steps, count, problem.grid_targets, steps.reduce, progress)
    return {name: values.reshape(problem.shape) for name, values in joined(blocks).items()}
