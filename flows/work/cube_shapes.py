"""The shapes and chunks of one batch's cubes, which follow from its intervals' records."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from r1r1core.arrays import slices

from .prepared import Prepared
from .tiles import Shape, Tile, Tiling, runs

# What a worker holds at once, in numbers of 8 bytes.
_REDUCTION_BLOCK = 32_000_000
_SUMMARY_BLOCK = 8_000_000
_DEGREE_PASS = 8_000_000
_MOST_IN_BLOCK, _MOST_IN_PASS = 2048, 4096  # targets
_MOST_TIMES = 16  # intervals in a block
_BANDS_PER_OCTAVE = 4

RESIDENT_BYTES = 512 * 2**20  # of prepared intervals, in each worker
_BATCH_DISK_BYTES = 16 * 2**30


class Block(NamedTuple):
    """Some of a batch's intervals, at some targets."""

    times: range
    tile: Tile


@dataclass(frozen=True)
class Cube:
    """A Zarr array on (time, degree, r, latitude, entry). The radial one has no degrees."""

    path: str
    widths: Mapping[int, int]  # degree → its entries, at most, in any interval
    width: int
    times: int  # in a chunk, which also has one degree, one tile and all the entries
    tiling: Tiling


@dataclass(frozen=True)
class CubeShapes:
    count: int  # intervals
    summaries: Mapping[int, Cube]  # by degree. A chunk has all the times, and whole radii.
    coefficients: Mapping[int, Cube]  # by degree. A chunk is a part of one block.
    radial: Cube  # a chunk never has more than one radius
    blocks: Tiling  # what a reduction task takes, for `radial.times` intervals
    passes: Tiling  # what a latitudinal task solves at once: whole blocks

    @classmethod
    def of(cls, batch: Sequence[Prepared], grid: Shape) -> "CubeShapes":
        degrees = sorted({degree for one in batch for degree in one.shapes.sizes})
        sizes = {degree: [one.shapes.widths(degree) for one in batch] for degree in degrees}
        summaries, coefficients = (
            _bands({degree: max(size[kind] for size in sizes[degree]) for degree in degrees})
            for kind in range(2)
        )
        radial_size = max(one.radial_size for one in batch)
        in_block = _REDUCTION_BLOCK // (_width(coefficients) + radial_size)
        blocks = Tiling.of(grid, min(in_block, _MOST_IN_BLOCK))
        # Every chunk and task costs time, so small intervals share them. At least two tasks remain.
        times = min(in_block // (2 * math.prod(grid)), _MOST_TIMES, len(batch) // 2)
        times = max(times, 1) if blocks.shape == grid else 1
        in_summary = _SUMMARY_BLOCK // max(_width(summaries) * len(batch), 1)
        whole_radii = Tiling.of(grid, min(in_summary, math.prod(grid) // 2), (1, grid[1]))
        widest = max((max(band.values()) for band in coefficients), default=1)
        return cls(
            len(batch),
            _cubes("summary", summaries, len(batch), whole_radii),
            _cubes("coefficients", coefficients, times, blocks),
            Cube("radial/coefficients", {}, radial_size, times, Tiling(grid, (1, blocks.shape[1]))),
            blocks,
            Tiling.of(grid, min(_DEGREE_PASS // widest, _MOST_IN_PASS), blocks.shape),
        )

    @property
    def degrees(self) -> list[int]:
        return sorted(self.coefficients)

    @property
    def cubes(self) -> list[Cube]:
        every = (*self.summaries.values(), *self.coefficients.values(), self.radial)
        return list({cube.path: cube for cube in every}.values())

    def chunks(self, cube: Cube) -> list[Block]:
        """Return what the chunks of a cube hold, for any one degree."""
        tiles = cube.tiling.tiles()
        return [Block(times, tile) for times in runs(self.count, cube.times) for tile in tiles]

    def reduction_blocks(self) -> list[Block]:
        tiles, times = self.blocks.tiles(), runs(self.count, self.radial.times)
        return [Block(some, tile) for some in times for tile in tiles]


def plan_batches(
    intervals: Sequence[Prepared], grid: Shape, most: int | None
) -> list[Sequence[Prepared]]:
    """Split intervals into the fewest even batches that fit in a worker's memory and on disk."""
    if not intervals:
        return []
    cubes = CubeShapes.of(intervals, grid).cubes
    on_disk = 8 * math.prod(grid) * sum(cube.width * max(len(cube.widths), 1) for cube in cubes)
    resident = max(one.resident_bytes for one in intervals)
    size = min(_BATCH_DISK_BYTES // on_disk, RESIDENT_BYTES // resident, most or len(intervals))
    return [intervals[some] for some in slices(len(intervals), size)]


def _bands(widths: Mapping[int, int]) -> list[dict[int, int]]:
    """Sort degrees by width, so that those in one array are not padded by as much as a fifth."""
    alike: dict[int, dict[int, int]] = {}
    for degree, width in widths.items():
        alike.setdefault(math.floor(_BANDS_PER_OCTAVE * math.log2(width)), {})[degree] = width
    return list(alike.values())


def _width(bands: Sequence[Mapping[int, int]]) -> int:
    return sum(max(band.values()) * len(band) for band in bands)


def _cubes(
    name: str, bands: Sequence[Mapping[int, int]], times: int, tiling: Tiling
) -> dict[int, Cube]:
    by_degree: dict[int, Cube] = {}
    for band in bands:
        width = max(band.values())
        by_degree |= dict.fromkeys(
            band, Cube(f"latitudinal/{name}_{width}", band, width, times, tiling)
        )
    return by_degree
