"""What a worker keeps from one task to the next. Names fix content, so none of it goes stale."""

import time
from collections.abc import Callable
from threading import Lock, RLock, Thread
from typing import Any, TypeVar

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.files.blobs import from_blob
from r1r1core.sola.degrees import SUMMARY_ENTRIES
from r1r1core.sola.targets import Targets

from ..locations import Location
from .chunks import Chunk
from .cube_shapes import RESIDENT_BYTES, Block, CubeShapes
from .files import load, reading, transfer_each
from .folders import BatchPlace
from .prepared import Prepared
from .tiles import Tile

Value = TypeVar("Value")

_MOST_KEPT = 2  # for runs that share a cluster
_IDLE_SECONDS = 30.0
_lock = Lock()
_kept: dict[Any, tuple[float, Any]] = {}  # by rising time of last use
_sweeping: list[Thread] = []


def kept(key: Any, make: Callable[[], Value]) -> Value:
    """Return what was made for this key lately. An idle worker lets go of it."""
    with _lock:
        value: Value = _kept.pop(key)[1] if key in _kept else make()
        _kept[key] = time.monotonic(), value
        for old in list(_kept)[:-_MOST_KEPT]:
            del _kept[old]
        if not _sweeping:
            _sweeping.append(Thread(target=_sweep, daemon=True))
            _sweeping[0].start()
    return value


def _sweep() -> None:
    while True:
        time.sleep(_IDLE_SECONDS / 3)
        with _lock:
            for key in [key for key in _kept if time.monotonic() - _kept[key][0] > _IDLE_SECONDS]:
                del _kept[key]
            if not _kept:
                _sweeping.clear()
                return


class OpenBatch:
    """A batch, with the parts of its intervals that the present stage needs."""

    def __init__(self, place: BatchPlace) -> None:
        self.store, self.cubes = place.store, place.cubes
        grid, records = load(place.plan)
        self.intervals = [Prepared(*record) for record in records]
        self.cube_shapes = CubeShapes.of(self.intervals, grid)
        self._lock, self._stage, self._room = RLock(), "", 0
        self._parts: dict[Location, Any] = {}
        self._summaries: tuple[Tile, FloatArray] | None = None
        self._columns: dict[int, np.ndarray] = {}

    @classmethod
    def at(cls, place: BatchPlace, stage: str) -> "OpenBatch":
        # One for each job, whose batches come one after the other.
        batch: dict[BatchPlace, OpenBatch] = kept(place.store, dict)
        with _lock:
            if place not in batch:
                batch.clear()
                batch[place] = cls(place)
            opened = batch[place]
        with opened._lock:
            if opened._stage != stage:
                opened._stage, opened._room, opened._summaries = stage, RESIDENT_BYTES, None
                opened._parts.clear()
        return opened

    def part(self, time: int, name: str) -> Any:
        """Keep the first parts that fit. Every task goes through all, which would defeat an LRU."""
        file = self.intervals[time].part(self.store, name)
        if (found := self._parts.get(file)) is not None:
            return found
        with reading(file):
            blob = file.read_bytes()
            found = from_blob(blob, file.name)
        with self._lock:
            if len(blob) <= self._room and file not in self._parts and self._stage != "reduction":
                self._parts[file], self._room = found, self._room - len(blob)
        return found

    def targets(self, time: int, tile: Tile) -> Targets:
        wanted, length = tile.flat(self.cube_shapes.blocks.grid), self.intervals[time].run_length
        pieces = []
        for run in range(wanted.start // length, (wanted.stop - 1) // length + 1):
            whole: Targets = self.part(time, f"targets{run}")
            some = slice(max(wanted.start - run * length, 0), wanted.stop - run * length)
            pieces.append(whole if some.start == 0 and some.stop >= len(whole) else whole[some])
        return Targets.joined(pieces)

    def summary(self, time: int, tile: Tile) -> FloatArray:
        """Return an interval's summary, (target, group, entry), at a part of one radius."""
        if not self.cube_shapes.degrees:
            return np.empty((tile.shape[1], 0, SUMMARY_ENTRIES))
        (around,) = self.cube_shapes.summaries[self.cube_shapes.degrees[0]].tiling.tiles_at(
            tile.radii.start
        )
        with self._lock:
            if self._summaries is None or self._summaries[0] != around:
                self._summaries = None
                self._summaries = around, self._read_summaries(around)
            at_radius = self._summaries[1][:, time, around.radii.index(tile.radii.start)]
        own = at_radius[self._columns_of(time), tile.region[1]]
        return own.T.reshape(tile.shape[1], -1, SUMMARY_ENTRIES)

    def _read_summaries(self, tile: Tile) -> FloatArray:
        block, cubes = Block(range(self.cube_shapes.count), tile), self.cube_shapes.summaries
        chunks = [Chunk(self.cubes, cubes[l], l, block) for l in self.cube_shapes.degrees]
        ends = np.cumsum([cubes[l].width for l in self.cube_shapes.degrees]).tolist()
        # Entry by entry, so that each chunk lands in one piece.
        joined = np.empty((ends[-1], self.cube_shapes.count, *tile.shape))

        def read(at: int) -> None:
            values = chunks[at].read().reshape(*joined.shape[1:], -1)
            joined[ends[at] - values.shape[-1] : ends[at]] = np.moveaxis(values, -1, 0)

        transfer_each(self.store, read, range(len(chunks)))
        return joined

    def _columns_of(self, time: int) -> np.ndarray:
        if time not in self._columns:
            degrees, shapes = self.cube_shapes.degrees, self.intervals[time].shapes
            padded = np.array([self.cube_shapes.summaries[l].width for l in degrees])
            within = np.arange(padded.sum()) - np.repeat(np.cumsum(padded) - padded, padded)
            own = np.repeat([shapes.widths(l)[0] for l in degrees], padded)
            self._columns[time] = np.flatnonzero(within < own)
        return self._columns[time]
