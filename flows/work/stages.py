"""What a Dask worker does: read from a work store, call one step, and write."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

import numpy as np

from r1r1core.arrays import FloatArray, slices
from r1r1core.derived import Derived
from r1r1core.errors import InputError
from r1r1core.inversion import blamed
from r1r1core.parallel.side_by_side import Warnings, run_noting_warnings
from r1r1core.sola.grid_kernels import KERNELS, GridKernels, kernels_fit, reduce_keeping
from r1r1core.sola.local import BLOCK_TARGETS, joined
from r1r1core.sola.preparation import prepare_steps
from r1r1core.sola.steps import Solution, Steps
from r1r1core.splittings import Splittings
from r1r1core.splittings.folders import Reader

from ..locations import Location
from .chunks import Chunk
from .cube_shapes import Block
from .files import DamagedWork, load, save, transfer_each
from .folders import BatchPlace, WorkStore
from .opened import OpenBatch, kept
from .prepared import Prepared, prepared_before, save_prepared
from .tiles import Tile, runs

Maps = dict[str, FloatArray]

_reading = Lock()


def read_file(reader: Reader, name: str, content: bytes) -> tuple[Splittings, Warnings] | None:
    """Read a file that the driver sent, as `run_noting_warnings` does."""
    # Warnings are caught for the whole process, so a worker's threads take turns.
    with _reading, suppress(OSError), TemporaryDirectory(prefix="r1r1-") as folder:
        (path := Path(folder, name)).write_bytes(content)
        return run_noting_warnings(reader, path)
    return None


def prepare_interval(store: Location, number: int, keep_kernels: bool) -> Prepared | InputError:
    """Find one interval's basis, outliers and widths, unless a run before has."""
    WorkStore(store).check_stamp()
    if prepared := prepared_before(store, number):
        return prepared
    model, modes, settings = kept(store / "sun", partial(load, store / "sun"))
    splittings = load(store / f"data/{number}")
    try:
        steps, screening = prepare_steps(splittings, model, modes, settings)
        key = None
        if keep_kernels and kernels_fit(steps.problem):
            key = Derived.of(steps.problem.splittings, model, modes, settings).key
        return save_prepared(store, number, steps, screening, key)
    except (ValueError, ArithmeticError) as error:
        return blamed(splittings, error)


def localise_degree(place: BatchPlace, degree: int) -> None:
    """Write one degree's latitudinal solution for all intervals and targets."""
    batch = OpenBatch.at(place, "latitudinal")
    cube_shapes, grid = batch.cube_shapes, batch.cube_shapes.blocks.grid
    cube = cube_shapes.coefficients[degree]
    summaries: list[list[FloatArray]] = [[] for _ in batch.intervals]

    def solve(time: int, tile: Tile) -> FloatArray:
        summary = coefficients = np.empty((tile.shape[0] * tile.shape[1], 0))
        if degree in batch.intervals[time].shapes.sizes:
            step = batch.part(time, "latitudinal")
            summary, coefficients = step.solve_degree(degree, batch.targets(time, tile))
        summaries[time].append(summary)
        return coefficients

    for whole in cube_shapes.passes.tiles():
        tiles = [tile for tile in cube_shapes.blocks.tiles() if tile.lies_in(whole)]
        for times in runs(cube_shapes.count, cube.times):
            solved = [solve(time, whole) for time in times]
            for tile in tiles:
                own = [values[tile.flat_within(whole, grid)] for values in solved]
                Chunk(batch.cubes, cube, degree, Block(times, tile)).write(own)
    cube, everywhere = cube_shapes.summaries[degree], [np.concatenate(one) for one in summaries]
    for block in cube_shapes.chunks(cube):
        own = [values[block.tile.flat(grid)] for values in everywhere]
        Chunk(batch.cubes, cube, degree, block).write(own)


def localise_radius(place: BatchPlace, row: int) -> None:
    """Write the radial solution at one radius for all intervals."""
    batch = OpenBatch.at(place, "radial")
    cube = batch.cube_shapes.radial

    def solve(time: int, tile: Tile) -> FloatArray:
        step, targets = batch.part(time, "radial"), batch.targets(time, tile)
        summary, blocks = batch.summary(time, tile), _blocks(batch.intervals[time], len(targets))
        return np.concatenate([step.solve(targets[some], summary[some]) for some in blocks])

    for times in runs(batch.cube_shapes.count, cube.times):
        for tile in cube.tiling.tiles_at(row):
            solved = [solve(time, tile) for time in times]
            Chunk(batch.cubes, cube, None, Block(times, tile)).write(solved)


def reduce_block(place: BatchPlace, block: Block) -> list[Maps]:
    """Combine both cubes with the data, and return each interval's maps at the block's targets."""
    batch = OpenBatch.at(place, "reduction")
    cube_shapes, (times, tile) = batch.cube_shapes, block
    chunks = [
        Chunk(batch.cubes, cube_shapes.coefficients[l], l, block) for l in cube_shapes.degrees
    ]
    rows = [Block(times, Tile(range(row, row + 1), tile.latitudes)) for row in tile.radii]
    chunks += [Chunk(batch.cubes, cube_shapes.radial, None, row) for row in rows]
    read = transfer_each(batch.store, Chunk.read, chunks)
    in_latitude, in_radius = dict(zip(cube_shapes.degrees, read, strict=False)), read[-len(rows) :]

    def reduce(at: int, time: int) -> Maps:
        interval, targets = batch.intervals[time], batch.targets(time, tile)
        steps: Steps = batch.part(time, "reduction")
        shapes = interval.shapes
        parts = [part for l in shapes.sizes for part in shapes.unflatten(l, in_latitude[l][at])]
        radial = np.concatenate([one[at, :, : interval.radial_size] for one in in_radius])
        key = interval.derived_key if tile.shape == cube_shapes.blocks.grid else None
        finish = partial(reduce_keeping, steps) if key else steps.reduce
        solutions = (
            Solution(targets[some], [part.at(some) for part in parts], radial[some])
            for some in _blocks(interval, len(targets))
        )
        maps = joined([finish(solution) for solution in solutions])
        if key:
            file = batch.store / f"derived/{Derived(key).name(KERNELS)}"
            save(file, GridKernels.taken_from(steps.problem, maps))
        return maps

    return [reduce(at, time) for at, time in enumerate(times)]


def unfinished(
    place: BatchPlace, degrees: Sequence[int], rows: Sequence[int]
) -> tuple[list[int], list[int]]:
    """Return those of the degrees, and of the radii, that have a missing or damaged chunk."""
    cube_shapes = OpenBatch.at(place, "check").cube_shapes

    def of_degree(degree: int) -> list[Chunk]:
        cubes = cube_shapes.summaries[degree], cube_shapes.coefficients[degree]
        return [
            Chunk(place.cubes, one, degree, at) for one in cubes for at in cube_shapes.chunks(one)
        ]

    def of_radius(row: int) -> list[Chunk]:
        blocks = [
            block for block in cube_shapes.chunks(cube_shapes.radial) if row in block.tile.radii
        ]
        return [Chunk(place.cubes, cube_shapes.radial, None, block) for block in blocks]

    def damaged(chunks: Sequence[Chunk]) -> bool:
        try:
            transfer_each(place.store, lambda chunk: chunk.read().size, chunks)
        except DamagedWork:
            return True
        return False

    return (
        [degree for degree in degrees if damaged(of_degree(degree))],
        [row for row in rows if damaged(of_radius(row))],
    )


def _blocks(interval: Prepared, targets: int) -> list[slice]:
    return list(slices(targets, min(BLOCK_TARGETS, interval.largest_block)))
