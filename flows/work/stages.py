"""What a Dask worker does: read from a work store, call one step, and write."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from threading import Lock
from typing import TypeVar

import numpy as np
from distributed import get_worker

from flows.locations import Location
from flows.work.cubes import Cubes, DamagedWork
from flows.work.tiles import Tile
from r1r1core.arrays import FloatArray, slices
from r1r1core.errors import RunError
from r1r1core.sola.local import joined
from r1r1core.sola.targets import Targets
from r1r1core.threads import one_blas_thread

Output = TypeVar("Output")

_PASSES_KEPT = 16
_opening = Lock()


class _Opened(Cubes):
    """A store with what its tasks share. Its name fixes its content, so none of it goes stale."""

    def __init__(self, store: Location) -> None:
        super().__init__(store)
        self._targets: dict[Tile, Targets] = {}
        self._summaries: tuple[Tile, list[FloatArray]] | None = None
        self._lock = Lock()

    def targets(self, tile: Tile) -> Targets:
        problem = self.steps.problem
        return problem.grid_targets(tile.flat(problem.shape))

    def targets_of_pass(self, tile: Tile) -> Targets:
        """Keep the first passes. Every degree goes through all, which would defeat an LRU."""
        with self._lock:
            targets = self._targets.get(tile) or self.targets(tile)
            if len(self._targets) < _PASSES_KEPT:
                self._targets[tile] = targets
        return targets

    def summaries_at(self, row: int) -> list[FloatArray]:
        """Return every degree's summary at one radius, from the tile that was last read."""
        cube = self.layout.summaries
        (tile,) = cube.tiling.tiles_at(row)
        with self._lock:
            if self._summaries is None or self._summaries[0] != tile:
                self._summaries = tile, self.read_degrees(cube, tile)
            summaries = self._summaries[1]
        return [one.reshape(*tile.shape, -1)[tile.radii.index(row)] for one in summaries]


_cached = lru_cache(maxsize=2)(_Opened)


def _open(store: Location) -> _Opened:
    with _opening:
        return _cached(store)


def on_worker(stage: Callable[[], Output]) -> tuple[str, Output]:
    """Return this worker's address, and the output of a stage."""
    address = get_worker().address
    try:
        with one_blas_thread():
            return address, stage()
    except MemoryError as error:
        raise RunError(f"the Dask worker {address} ran out of memory") from error


def localise_degree(store: Location, degree: int) -> None:
    """Write one degree's latitudinal solution for all targets."""
    work = _open(store)
    layout, summaries = work.layout, []
    for tile in layout.passes.tiles():
        solution = work.steps.localise_in_latitude(degree, work.targets_of_pass(tile))
        work.write_degree(layout.coefficients, degree, tile, solution.coefficients)
        summaries.append(solution.summary)
    everywhere = Tile(*map(range, work.steps.problem.shape))
    work.write_degree(layout.summaries, degree, everywhere, np.concatenate(summaries))


def localise_radius(store: Location, row: int) -> None:
    """Write the radial solution for the targets at one radius."""
    work = _open(store)
    at_radius = work.summaries_at(row)
    for tile in work.layout.radial.tiles_at(row):
        targets, summaries = work.targets(tile), [one[tile.region[1]] for one in at_radius]
        batches = [
            work.steps.localise_in_radius(targets[some], [one[some] for one in summaries])
            for some in slices(len(targets), work.layout.batch)
        ]
        work.write_radial(tile, np.concatenate(batches))


def reduce_tile(store: Location, tile: Tile) -> dict[str, FloatArray]:
    """Combine both cubes with the data, and return the maps at one tile's targets."""
    work = _open(store)
    targets, radial = work.targets(tile), work.read_radial(tile)
    latitudinal = work.read_degrees(work.layout.coefficients, tile)
    batches = [
        work.steps.reduce(targets[some], [one[some] for one in latitudinal], radial[some])
        for some in slices(len(targets), work.layout.batch)
    ]
    return joined(batches)


def unfinished(
    store: Location, degrees: Sequence[int], rows: Sequence[int]
) -> tuple[list[int], list[int]]:
    """Return those of the degrees, and of the radii, that have a missing or damaged chunk."""
    work = _open(store)
    layout = work.layout

    def read_degree(degree: int) -> None:
        for tile in layout.summaries.tiling.tiles():
            work.read_degree(layout.summaries, degree, tile)
        for tile in layout.passes.tiles():
            work.read_degree(layout.coefficients, degree, tile)

    def read_radius(row: int) -> None:
        for tile in layout.radial.tiles_at(row):
            work.read_radial(tile)

    def fails(read: Callable[[int], None], item: int) -> bool:
        try:
            read(item)
        except DamagedWork:
            return True
        return False

    return (
        [degree for degree in degrees if fails(read_degree, degree)],
        [row for row in rows if fails(read_radius, row)],
    )
