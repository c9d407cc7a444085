"""The chunks of the cubes. Each has one writer.

A Zarr chunk is its numbers and their CRC-32C. Workers read and write that themselves, since
Zarr's own way would take longer than the arithmetic.
"""

import math
from collections.abc import Sequence

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.files.blobs import checksum

from ..locations import Location
from .cube_shapes import Block, Cube
from .files import DamagedWork, reading, writing

_CHECKSUM_BYTES = 4


class Chunk:
    """One chunk of a cube, for one degree if the cube has degrees."""

    def __init__(self, store: Location, cube: Cube, degree: int | None, block: Block) -> None:
        (radii, latitudes), tile = cube.tiling.shape, block.tile
        index = (
            block.times.start // cube.times,
            *([] if degree is None else [list(cube.widths).index(degree)]),
            *(tile.radii.start // radii, tile.latitudes.start // latitudes, 0),
        )
        self._file = store / f"{cube.path}/c.{'.'.join(map(str, index))}"
        self._shape, self._tile = (cube.times, radii, latitudes, cube.width), tile

    def write(self, by_time: Sequence[FloatArray]) -> None:
        """Store each interval's values, (target, entry). What they leave of the chunk is zero."""
        content = np.empty(8 * math.prod(self._shape) + _CHECKSUM_BYTES, np.uint8)
        numbers = content[:-_CHECKSUM_BYTES]
        if 8 * sum(values.size for values in by_time) < len(numbers):
            numbers.fill(0)
        inside = self._inside(numbers)
        for time, values in enumerate(by_time):
            width = values.shape[1]
            inside[time, ..., :width] = values.reshape(*self._tile.shape, width)
        content[-_CHECKSUM_BYTES:].view("<u4")[0] = checksum(numbers)
        with writing(self._file):
            self._file.write_bytes(content.data)

    def read(self) -> FloatArray:
        """Return the values, (time, target, entry)."""
        with reading(self._file):
            content = np.frombuffer(self._file.read_bytes(), np.uint8)
        numbers, expected = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:].tobytes()
        whole = len(numbers) == 8 * math.prod(self._shape)
        if not whole or checksum(numbers) != int.from_bytes(expected, "little"):
            raise DamagedWork(f"{self._file} fails its checksum")
        return self._inside(numbers).reshape(self._shape[0], -1, self._shape[-1])

    def _inside(self, numbers: np.ndarray) -> FloatArray:
        """A chunk at the edge of the grid reaches beyond it."""
        radii, latitudes = self._tile.shape
        return numbers.view("<f8").reshape(self._shape)[:, :radii, :latitudes]
