"""The driver's part of one batch: intervals that share their cubes, and so their tasks."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.arrays import slices
from r1r1core.derived import derived_folder
from r1r1core.files.outputs import write_whole
from r1r1core.results.table import Table
from r1r1core.results.variables import add_grid
from r1r1core.results.zarr_objects import METADATA, Node, as_json, group_node, store_objects
from r1r1core.sola.local import joined
from r1r1core.sola.settings import Settings
from r1r1core.sola.tiles import Tiling

from ..locations import Location
from ..runtime.tasks import Cluster, Stage
from . import stages
from .cubes import Band, Cubes, bands_of
from .files import DamagedWork, load, save, transfer_each, writing
from .folders import if_possible, stamp
from .intervals import Intervals
from .kept_cubes import KeptCubes
from .prepared import load_record

_SENT_AT_ONCE = 16  # files; the workers begin while the others are written
_LONE_TILE = 1100  # targets; an interval that has no others beside it is spread over the workers
_DERIVED_NAME = re.compile(r"[0-9a-f]{32}\.\w+")


class Batch:
    def __init__(
        self,
        cluster: Cluster,
        store: Location,
        intervals: Intervals,
        numbers: Sequence[int],
        keep: bool,
    ) -> None:
        self._cluster, self._store, self._intervals = cluster, store, intervals
        self.numbers, self._keep = numbers, keep
        self._label = f"intervals={min(numbers, default=0)}..{max(numbers, default=0)}"
        self._prepared: dict[int, Any] = {}  # each interval's future
        self._found: dict[int, Any] = {}  # and its record
        self._thread, self._planned = ThreadPoolExecutor(1), Future[None]()
        self._work: Future[None] | None = None
        self.preparing = Stage(cluster, "prepare", "Preparing intervals")
        self.latitudinal = Stage(cluster, "latitudinal", "Localising in latitude")
        self.radial = Stage(cluster, "radial", "Localising in radius")
        self.reduction = Stage(cluster, "reduction", "Combining with the data")

    def begin(self) -> None:
        """See the workers through the stages, in a thread, unless that has begun."""
        self._work = self._work or self._thread.submit(self._drive)

    def is_good(self) -> bool:
        """Wait for the intervals to be prepared, and tell whether any can be inverted."""
        assert self._work is not None
        wait([self._planned, self._work], return_when=FIRST_COMPLETED)
        self._intervals.give_warnings()
        if not self._planned.done():
            self.finish()
        return self._planned.done()

    def finish(self) -> None:
        """Wait for the workers, and raise what stopped them."""
        assert self._work is not None
        self._work.result()

    def _drive(self) -> None:
        try:
            self._prepare()
            if self._plan_cubes():
                self._planned.set_result(None)
                self._fill_cubes()
        finally:
            self._withdraw()

    def _submit(
        self, stage: Stage, kind: str, numbers: Sequence[int], send: Callable[[int], Any]
    ) -> Iterator[tuple[int, Any]]:
        """Yield each number's future. `send` writes the file for its task, and returns the call."""
        for some in (numbers[one] for one in slices(len(numbers), _SENT_AT_ONCE)):
            sent = transfer_each(self._store, send, some)
            calls = {f"{kind}={at}": call for at, call in zip(some, sent, strict=True)}
            yield from zip(some, self._cluster.submit(stage.name, calls), strict=True)

    def _prepare(self) -> None:
        send = partial(self._intervals.send, self._store)
        self._prepared |= self._submit(self.preparing, "interval", self.numbers, send)
        of_key = {future.key: number for number, future in self._prepared.items()}
        self.preparing.begin({self._label: list(self._prepared.values())})
        self.preparing.wait(lambda keys: self._load_records([of_key[key] for key in keys]))

    def _load_records(self, numbers: Sequence[int]) -> None:
        found = transfer_each(self._store, partial(load_record, self._store), numbers)
        self._found |= zip(numbers, found, strict=True)

    def _fill_cubes(self) -> None:
        degrees = self.cubes.degrees[::-1]  # the costliest first, so that the workers end together
        futures = self._submit(self.latitudinal, "l", degrees, self._send_degree)
        self.latitudinal.begin({f"l={degree}": [future] for degree, future in futures})
        seconds = self._intervals.seconds(list(self._records))
        for cubes in (self.cubes, self._kept):
            if cubes is not None:
                _write_template(cubes.location, cubes.nodes(), self._intervals.settings, seconds)
        if degrees:
            self.latitudinal.wait()
        self._go_on_to_radii()
        self._intervals.fetch_data(self._store, [*self._records])  # now that no worker waits for us
        self.radial.wait()
        self.reduction.wait()

    def _go_on_to_radii(self) -> None:
        """Begin the radial step and the reduction, where each interval is."""
        cluster, radii = self._cluster, self._intervals.settings.radii
        pieces, held = {}, []
        for time, (number, record) in enumerate(self._records.items()):
            for tile in self.cubes.tiling.tiles():
                name = f"r={radii[tile.radii[0]]},{tile.latitudes[0]},interval={number}"
                pieces[name] = stages.Piece(self.cubes, time, record.mark, tile)
                held.append(self._prepared[number])
        solve = {name: partial(stages.localise_radii, piece) for name, piece in pieces.items()}
        solved = cluster.submit("radial", solve, held)
        outputs = self._store, self._maps, self._kept
        reduce = {name: partial(stages.reduce_piece, one, *outputs) for name, one in pieces.items()}
        reduced = cluster.submit("reduction", reduce, held, solved)
        by_radius: dict[str, list[Any]] = {f"r={radius}": [] for radius in radii}
        for piece, future in zip(pieces.values(), solved, strict=True):
            for row in piece.tile.radii:
                by_radius[f"r={radii[row]}"].append(future)
        self.radial.begin(by_radius)
        self.reduction.begin({self._label: reduced})
        self._prepared = {}  # so that a worker lets go of each after its last task

    def assemble(self) -> None:
        """Give each interval its maps, and the cache its kernels. The factors then give way."""
        keys = [self.cubes.tile_key(tile) for tile in self.cubes.tiling.tiles()]
        files = [self._maps / f"{time}.{key}" for time in range(self.cubes.count) for key in keys]
        found = iter(transfer_each(self._store, load, files))
        for number, record in self._records.items():
            self._intervals.finish(number, record, joined([next(found) for _ in keys]))
        with if_possible(self._store):
            transfer_each(self._store, _move_to_cache, (self._store / "derived").children())
            if not self._keep and self._intervals.pending:
                self.cubes.location.remove()

    def finished_before(self) -> bool:
        """Take the maps from the store, if an earlier run has left them all."""
        with suppress(DamagedWork):
            self._load_records(self.numbers)
            if self._plan_cubes():
                self._intervals.fetch_data(self._store, [*self._records])
                self.assemble()
                return True
        return False

    def stop(self) -> None:
        """Withdraw the tasks that have not run."""
        self._withdraw()
        self._thread.shutdown()
        self._prepared = {}

    def _withdraw(self) -> None:
        for stage in (self.preparing, self.latitudinal, self.radial, self.reduction):
            stage.stop()

    def _send_degree(self, degree: int) -> Callable[[], None]:
        """Gather a degree's problem from each interval, so that its task reads one file."""
        found = (record.problems.get(degree) for record in self._records.values())
        file = self._problems / str(degree)
        save(file, {time: problem for time, problem in enumerate(found) if problem})
        return partial(stages.localise_degree, self.cubes, degree, file)

    def _plan_cubes(self) -> bool:
        """Learn the shapes of the cubes from the prepared intervals, if any is good."""
        self._records = self._intervals.accept({at: self._found[at] for at in self.numbers})
        if not (records := list(self._records.values())):
            return False
        shapes = np.zeros((max(max(one.problems, default=0) for one in records) + 1, 4), int)
        for one in records:
            shapes[list(one.problems)] = np.maximum(shapes[list(one.problems)], one.shapes)
        degrees = np.flatnonzero(shapes[:, 0]).tolist()
        slots, *kept = (bands_of({l: int(shapes[l, at]) for l in degrees}) for at in (1, 2, 3))
        bands = [Band(own, int(shapes[list(own), 0].max())) for own in slots]
        functions, radial_width = np.max([one.radial_sizes for one in records], axis=0).tolist()
        most = min(one.largest_block for one in records)
        most = most if len(records) > 1 else min(most, _LONE_TILE)
        settings = self._intervals.settings
        tiling = Tiling.of((len(settings.radii), len(settings.latitudes)), most)
        marks = repr([(number, one.mark) for number, one in self._records.items()])
        name = hashlib.sha256(marks.encode()).hexdigest()[:16]
        self._problems, self._maps = self._store / f"degrees-{name}", self._store / f"maps-{name}"
        self._kept = None
        location = self._store / f"factors-{name}.zarr"
        self.cubes = Cubes(location, len(records), bands, functions, tiling)
        if self._keep:
            summaries, coefficients = (list(map(Band, one)) for one in kept)
            location = self._store / f"cubes-{name}.zarr"
            self._kept = KeptCubes(location, self.cubes, summaries, coefficients, radial_width)
        return True


def _write_template(
    location: Location, nodes: Mapping[str, Node], settings: Settings, seconds: np.ndarray
) -> None:
    """Write a store with empty arrays. Writing it again spoils no chunk."""
    axes = Table()
    axes.add("time", ("time",), seconds, "seconds since 1970-01-01", "start of the interval")
    add_grid(axes, settings)
    files = store_objects({"": Table(), "latitudinal": axes, "radial": axes})
    files[METADATA] = as_json(group_node(stamp()))
    files |= {f"{path}/{METADATA}": as_json(node) for path, node in nodes.items()}
    with writing(location):
        transfer_each(location, lambda key: (location / key).write_bytes(files[key]), list(files))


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
