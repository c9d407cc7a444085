"""The driver's part of an inversion: it fills the work store, plans batches and gathers maps.

These are not dataclasses, because Prefect would walk through all their content at each call.
"""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from distributed import Client

from r1r1core.derived import derived_folder
from r1r1core.errors import InputError
from r1r1core.files.outputs import write_whole
from r1r1core.inversion import Outcome, degrees_of, finished_interval, modes_at_hand
from r1r1core.progress import Progress
from r1r1core.results.result import start_of
from r1r1core.sola.local import joined
from r1r1core.sola.preparation import usable_data
from r1r1core.splittings import Splittings
from r1r1core.splittings.matching import warn_of_another_star
from r1r1core.sun import Modes
from r1r1core.sun.cache import cached_modes, modes_of_degree, store_modes
from r1r1core.sun.modes import join_modes

from ..locations import Location
from ..options.cluster import ClusterOptions
from ..options.inversion import InversionSetup
from ..runtime.fan_out import fan_out
from . import stages
from .cube_shapes import CubeShapes, plan_batches
from .files import DamagedWork, load, save, transfer_each, writing
from .folders import BatchPlace, WorkStore, if_possible, stamp
from .prepared import Prepared
from .stages import Maps
from .template import template

Output = TypeVar("Output")

_CHECKED_TOGETHER = 32  # degrees and radii in one task
_DERIVED_NAME = re.compile(r"[0-9a-f]{32}\.\w+")


class Job:
    """Some sets of data, and where they are inverted."""

    def __init__(
        self,
        sets: Sequence[Splittings],
        setup: InversionSetup,
        client: Client,
        options: ClusterOptions,
        progress: Progress,
        *,
        strict: bool,
        keep_kernels: bool = True,
    ) -> None:
        """A `strict` job ends at its first bad set. Otherwise the error is that set's outcome."""
        self._strict, self.keep_kernels = strict, keep_kernels
        self.sets, self.setup, self.options = (
            warn_of_another_star(sets, setup.model),
            setup,
            options,
        )
        modes = modes_at_hand(sets, setup.model, setup.eigenfunctions)
        self._at_hand, self._client, self._progress = modes, client, progress
        self.grid = len(setup.settings.radii), len(setup.settings.latitudes)
        self.outcomes: dict[int, Outcome] = {}

    def fan_out(
        self, stage: str, title: str, calls: Mapping[str, Callable[[], Output]]
    ) -> list[Output]:
        return fan_out(self._client, stage, calls, title, self._progress)

    def match_modes(self, folder: Location) -> WorkStore:
        """Keep the data that have modes, and name the work store by all that goes into it."""
        modes = self._solve_modes() if self._at_hand is None else self._at_hand
        for number, splittings in enumerate(self.sets):
            try:
                self.sets[number] = usable_data(splittings, modes)
            except InputError as error:
                self.fail(number, error)
        usable = [self.sets[number] for number in self.pending]
        used = [np.empty(0, np.int64), *map(modes.of_data, usable)]
        self._modes = modes.take(np.unique(np.concatenate(used)))
        self.store = WorkStore.of(folder, self.sets, self.setup, self._modes)
        return self.store

    def fail(self, number: int, error: InputError) -> None:
        if self._strict:
            raise error
        self.outcomes[number] = error

    @property
    def pending(self) -> list[int]:
        """Return the sets that have neither a result nor an error yet."""
        return [number for number in range(len(self.sets)) if number not in self.outcomes]

    def upload(self) -> None:
        """Write or mend what the workers start from."""
        store = self.store.location
        self.store.write_stamp()
        save(store / "sun", (self.setup.model, self._modes, self.setup.settings))
        transfer_each(store, lambda at: save(store / f"data/{at}", self.sets[at]), self.pending)

    def batches(self, found: Sequence[Prepared | InputError]) -> list["Batch"]:
        """Note the failures among what `pending` came to, and plan the rest."""
        for number, one in zip(self.pending, found, strict=True):
            if isinstance(one, InputError):
                self.fail(number, one)
        prepared = [one for one in found if isinstance(one, Prepared)]
        return [Batch(self, some) for some in plan_batches(prepared, self.grid, self.options.batch)]

    def _solve_modes(self) -> Modes:
        """Have the workers solve the degrees that the driver's cache lacks."""
        model = self.setup.model
        found = cached_modes(model, degrees_of(self.sets))
        missing = [l for l, modes in found.items() if modes is None]
        calls = {f"l={l}": partial(modes_of_degree, model, l) for l in missing}
        solved = dict(zip(missing, self.fan_out("modes", "Solving modes", calls), strict=True))
        for l, modes in cached_modes(model, missing).items():
            if modes is None:  # unless the workers share this cache
                store_modes(model, l, solved[l])
        return join_modes(
            [solved[l] if one is None else one for l, one in found.items()], model.mesh
        )


class Batch:
    """Intervals that share one set of cubes, and so one task for each degree and radius."""

    def __init__(self, job: Job, intervals: Sequence[Prepared]) -> None:
        self.job, self._intervals = job, intervals
        self.cube_shapes = CubeShapes.of(intervals, job.grid)
        marks = repr([(one.number, one.mark) for one in intervals]).encode()
        self.place = BatchPlace(job.store.location, hashlib.sha256(marks).hexdigest()[:16])

    def finished_before(self) -> list[Maps] | None:
        """Return the maps, if an earlier run has put them aside."""
        with suppress(DamagedWork):
            maps: list[Maps] = load(self.place.maps)
            return maps
        return None

    def lay_out(self) -> tuple[list[int], list[int]]:
        """Write the empty cubes, and return the degrees and the radii that remain to be done."""
        job, cubes = self.job, self.place.cubes
        degrees, rows = self.cube_shapes.degrees, list(range(job.grid[0]))
        starts = [start_of(job.sets[one.number]) for one in self._intervals]
        files = template(self.cube_shapes, job.setup.settings, starts, stamp())
        save(self.place.plan, (job.grid, [one.for_workers() for one in self._intervals]))
        with writing(cubes):
            begun = cubes.exists()
            transfer_each(cubes, lambda key: (cubes / key).write_bytes(files[key]), list(files))
        if not begun:
            return degrees, rows
        parts = -(-(len(degrees) + len(rows)) // _CHECKED_TOGETHER)
        calls = {
            f"part={i}": partial(stages.unfinished, self.place, degrees[i::parts], rows[i::parts])
            for i in range(parts)
        }
        found = job.fan_out("check", "Checking earlier work", calls)
        degrees, rows = (sorted(at for one in found for at in one[kind]) for kind in range(2))
        return degrees, rows

    def assemble(self, reduced: Sequence[Sequence[Maps]]) -> list[Maps]:
        """Join what the reduction made of each block, interval by interval."""
        tiles: list[list[Maps]] = [[] for _ in self._intervals]
        for block, by_time in zip(self.cube_shapes.reduction_blocks(), reduced, strict=True):
            for time, maps in zip(block.times, by_time, strict=True):
                tiles[time].append(maps)
        return list(map(joined, tiles))

    def make_room(self, maps: list[Maps]) -> None:
        """Put the maps aside, so that the cubes can give way to the next batch's."""
        if not self.job.options.keep_work:
            save(self.place.maps, maps)
            with if_possible(self.place.cubes):
                self.place.cubes.remove()

    def finish(self, by_time: Sequence[Maps]) -> None:
        """Give the job each interval's outcome, and the cache its kernels."""
        job = self.job
        for one, flat in zip(self._intervals, by_time, strict=True):
            splittings, screening = one.screened or (job.sets[one.number], None)
            try:
                job.outcomes[one.number] = finished_interval(
                    splittings, job.setup.settings, flat, screening, one.width_scale
                )
            except InputError as error:
                job.fail(one.number, error)
        with if_possible(self.place.store):
            files = (self.place.store / "derived").children()
            transfer_each(self.place.store, _move_to_cache, files)


def _move_to_cache(file: Location) -> None:
    if not _DERIVED_NAME.fullmatch(file.name):
        return
    path = derived_folder() / file.name
    if file.is_local:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            Path(file.url).replace(path)
            return
    write_whole(path, file.read_bytes())
    file.remove()
