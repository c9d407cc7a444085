"""The shapes and chunks of one inversion's cubes, which follow from its steps alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from flows.work.tiles import Tiling
from r1r1core.sola.steps import Steps

# What a worker holds at once, in numbers of 8 bytes.
_REDUCTION_BLOCK = 32_000_000
_SUMMARY_BLOCK = 8_000_000
_DEGREE_PASS = 8_000_000
_KERNEL_BATCH = 4_000_000
_MOST_IN_BLOCK, _MOST_IN_PASS, _MOST_IN_BATCH = 1024, 4096, 256  # targets
_BANDS_PER_OCTAVE = 4


@dataclass(frozen=True)
class Band:
    """Degrees of nearly the same width, which share an array (degree, r, latitude, entry)."""

    widths: Mapping[int, int]  # degree → numbers for each target

    @property
    def width(self) -> int:
        return max(self.widths.values())


@dataclass(frozen=True)
class DegreeCube:
    """One quantity of the latitudinal step. A chunk holds one degree and one tile."""

    name: str
    bands: tuple[Band, ...]
    tiling: Tiling

    def path(self, band: Band) -> str:
        return f"latitudinal/{self.name}_{band.width}"

    def place(self, degree: int) -> tuple[Band, int]:
        """Return a degree's band, and its position there."""
        band = next(band for band in self.bands if degree in band.widths)
        return band, list(band.widths).index(degree)


@dataclass(frozen=True)
class Layout:
    summaries: DegreeCube  # read by the radial tasks, which share a tile of whole radii
    coefficients: DegreeCube  # read by the reduction, a tile to a task
    radial: Tiling  # the chunks of the radial cube, never more than one radius
    passes: Tiling  # what a latitudinal task solves at once: whole chunks of the coefficients
    batch: int  # targets whose kernels are held at once

    @classmethod
    def of(cls, steps: Steps) -> "Layout":
        problem = steps.problem
        grid = radii, latitudes = problem.shape
        sizes = {degree: steps.latitudinal_sizes(degree) for degree in steps.degrees}
        summaries = _bands({degree: size[0] for degree, size in sizes.items()})
        coefficients = _bands({degree: size[1] for degree, size in sizes.items()})
        # Every chunk costs time, so a small cube is only halved: no reader then needs all of it.
        half = -(-radii // 2) * latitudes
        in_block = _REDUCTION_BLOCK // (_width(coefficients) + steps.radial_size)
        blocks = Tiling.of(grid, min(in_block, half, _MOST_IN_BLOCK))
        in_summary = _SUMMARY_BLOCK // max(_width(summaries), 1)
        in_pass = _DEGREE_PASS // max((band.width for band in coefficients), default=1)
        in_batch = _KERNEL_BATCH // (problem.size * len(problem.kernels.basis))
        return cls(
            DegreeCube(
                "summary", summaries, Tiling.of(grid, min(in_summary, half), (1, latitudes))
            ),
            DegreeCube("coefficients", coefficients, blocks),
            Tiling(grid, (1, blocks.shape[1])),
            Tiling.of(grid, min(in_pass, _MOST_IN_PASS), blocks.shape),
            min(in_batch, _MOST_IN_BATCH),
        )


def _bands(widths: Mapping[int, int]) -> tuple[Band, ...]:
    """Sort degrees by width, so that none is padded by as much as a fifth."""
    alike: dict[int, dict[int, int]] = {}
    for degree, width in widths.items():
        alike.setdefault(math.floor(_BANDS_PER_OCTAVE * math.log2(width)), {})[degree] = width
    return tuple(map(Band, alike.values()))


def _width(bands: tuple[Band, ...]) -> int:
    return sum(band.width * len(band.widths) for band in bands)
