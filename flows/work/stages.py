"""What a Dask worker does beside preparing intervals: read, call one step, and write.

A task that finds its part of the cubes sound leaves it, so a run that is repeated carries on.
"""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from r1r1core.derived import Derived
from r1r1core.sola.degrees import Factors
from r1r1core.sola.grid_kernels import KERNELS, GridKernels, reduce_keeping
from r1r1core.sola.local import even_blocks, joined
from r1r1core.sola.steps import Solution
from r1r1core.sola.targets import Targets
from r1r1core.sun import SolarModel
from r1r1core.sun.cache import modes_of_degree

from ..locations import Location
from .cubes import Cubes
from .files import DamagedWork, save, transfer_each
from .kept_cubes import KeptCubes
from .prepared import Prepared, Shard
from .tiles import Tile


class Piece(NamedTuple):
    """A shard's intervals, at the targets of one tile."""

    cubes: Cubes
    places: Mapping[int, tuple[int, int]]  # an interval's number → its time in the cubes, its mark
    tile: Tile

    def intervals(self, shard: Shard) -> Iterator[tuple[int, Prepared]]:
        for number, (time, mark) in self.places.items():
            if number not in shard.intervals or shard.intervals[number].mark != mark:
                raise DamagedWork(
                    f"interval {number} came out otherwise when it was prepared again"
                )
            yield time, shard.intervals[number]


def save_modes(store: Location, model: SolarModel, degree: int) -> None:
    """Write the modes of one degree, from this worker's cache or else solved."""
    save(store / f"modes/{degree}", modes_of_degree(model, degree))


def localise_degree(cubes: Cubes, degree: int, pickled: Mapping[int, bytes]) -> None:
    """Write one degree's latitudinal solution for all the intervals, given their problems."""
    with suppress(DamagedWork):
        return cubes.check_degree(degree)
    problems = [pickle.loads(one) for one in pickled.values()]
    solved = problems[0].solve_together(problems)
    return cubes.write_degree(degree, dict(zip(pickled, solved, strict=True)))


def localise_radii(piece: Piece, shard: Shard) -> None:
    """Write the radial solutions of a piece."""
    cubes, _, tile = piece
    for time, interval in piece.intervals(shard):
        with suppress(DamagedWork):
            cubes.read_tile(time, tile)
            continue
        solved = [
            interval.steps.solve_radial(targets, latitudinal)
            for _, targets, latitudinal in _blocks(cubes, time, interval, tile)
        ]
        cubes.write_tile(time, tile, np.concatenate(solved))
        if tile.shape == cubes.tiling.grid:
            interval.steps.release()


def reduce_piece(
    piece: Piece, store: Location, maps: Location, kept: KeptCubes | None, shard: Shard, _: None
) -> None:
    """Combine both cubes with the data, and write the maps of a piece."""
    cubes, _places, tile = piece
    for time, interval in piece.intervals(shard):
        steps, found, multiplied_out = interval.steps, [], []
        radial = cubes.read_tile(time, tile)[:, : steps.size]
        key = interval.derived_key if tile.shape == cubes.tiling.grid else None
        for some, targets, latitudinal in _blocks(cubes, time, interval, tile):
            solution = Solution(targets, latitudinal, radial[some])
            found.append(reduce_keeping(steps, solution) if key else steps.reduce(solution))
            multiplied_out += [steps.multiplied_out(solution)] if kept else []
        arrays = joined(found)
        if key:
            kernels = GridKernels.taken_from(steps.problem, arrays)
            save(store / f"derived/{Derived(key).name(KERNELS)}", kernels)
        if kept:
            kept.write(time, tile, multiplied_out)
        save(maps / f"{time}.{cubes.tile_key(tile)}", arrays)


def _blocks(
    cubes: Cubes, time: int, interval: Prepared, tile: Tile
) -> Iterator[tuple[slice, Targets, Any]]:
    """Yield each block of a tile's targets, with its place there and its latitudinal solution."""
    steps = interval.steps
    if interval.latitudinal is None:
        interval.latitudinal = steps.latitudinal(_factors(cubes, time))
    places = steps.problem.grid_places(tile.flat(cubes.tiling.grid))
    for some in even_blocks(steps, len(places[0])):
        targets = steps.targets_at(*(place[some] for place in places))
        yield some, targets, interval.latitudinal(targets)


def _factors(cubes: Cubes, time: int) -> Factors:
    """Return what reads an interval's factors. The small ones are fetched together, now."""
    read, small = partial(cubes.read_degree, time), cubes.small_degrees
    fetched = transfer_each(cubes.location, lambda degree: read(degree, 1), small)
    held = dict(zip(small, fetched, strict=True))
    return lambda degree, terms: held[degree] if degree in held else read(degree, terms)
