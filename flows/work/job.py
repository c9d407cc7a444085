"""The driver's part of an inversion: its work store, the modes, and its batches."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from r1r1core.arrays import slices
from r1r1core.parallel.threads import in_threads
from r1r1core.progress import Progress
from r1r1core.splittings import Splittings
from r1r1core.splittings.folders import Unread
from r1r1core.splittings.likely import likely_degrees, likely_modes
from r1r1core.sun.cache import cached_modes, modes_if_cached, store_modes
from r1r1core.sun.modes import join_modes

from ..options.cluster import ClusterOptions
from ..options.durations import parse_seconds
from ..options.inversion import InversionSetup
from ..runtime.cluster import DaskClient, patience
from ..runtime.tasks import Cluster, Stage
from .batch import Batch
from .files import DamagedWork, load, save
from .folders import WorkStore, remove_abandoned, work_folder
from .intervals import Intervals
from .prepared import save_shared
from .sources import Source
from .stages import save_modes

_HELD_BYTES = 900e6  # of prepared intervals, in each worker
_FEWEST_WORKERS = 2  # that are expected, though they may not have come yet


class Job:
    """Some sets of data, and where they are inverted. Its store stays unless it ends well."""

    def __init__(
        self,
        sets: Sequence[Splittings | Unread],
        setup: InversionSetup,
        options: ClusterOptions,
        progress: Progress,
        *,
        series: bool,
        strict: bool,
    ) -> None:
        """Refuse now whatever can be refused without a cluster."""
        self.setup, self._options, self._progress = setup, options, progress
        self.intervals = intervals = Intervals(sets, setup, series, strict)
        degrees = likely_degrees(intervals.samples, intervals.workers_read)
        self._modes, self._begun = setup.eigenfunctions, list[Batch]()
        if self._modes is None:
            self._modes = modes_if_cached(setup.model, degrees)
        self._cached = {} if self._modes is not None else cached_modes(setup.model, degrees)
        self.unsolved = [degree for degree, modes in self._cached.items() if modes is None]
        described = in_threads(Source.described, intervals.sources)
        if self._modes is not None:
            intervals.keep_usable(self._modes)
        self.folder = work_folder(options.work)
        self.store = WorkStore.of(self.folder, described, setup)

    @contextmanager
    def on(self, client: DaskClient) -> Iterator[None]:
        """Claim the work store, and set the workers to the first batch if its modes are there."""
        wait = self._options.wait_for_workers
        seconds = patience() if wait is None else parse_seconds("--wait-for-workers", wait)
        self._cluster = Cluster(client, self._progress, seconds)
        remove_abandoned(self.folder)
        with self.store.claimed(self._options.keep_work):
            try:
                self._begun = [] if self.unsolved else self._plan()
                for batch in self._begun[:1]:
                    batch.begin()
                yield
            finally:
                self.stop()

    def solve_modes(self) -> Stage:
        """Have the workers solve the degrees that the driver's cache lacks."""
        self.store.write_stamp()
        model, store = self.setup.model, self.store.location
        calls = {f"l={l}": partial(save_modes, store, model, l) for l in self.unsolved}
        items = zip(calls, ([one] for one in self._cluster.submit("modes", calls)), strict=True)
        return Stage(self._cluster, "modes", "Solving modes").begin(dict(items))

    def batches(self) -> Iterator[Batch]:
        """Yield the batches that remain to be done."""
        if self.unsolved:
            self._take_modes()
        self._begun = self._begun or self._plan()
        self.intervals.give_warnings()
        while self._begun:
            self._begun[0].begin()
            yield self._begun[0]
            self._begun.pop(0).stop()

    def stop(self) -> None:
        while self._begun:
            self._begun.pop().stop()

    def _take_modes(self) -> None:
        model = self.setup.model
        for degree in self.unsolved:
            self._cached[degree] = modes = load(self.store.location / f"modes/{degree}")
            store_modes(model, degree, modes)
        parts = [modes for modes in self._cached.values() if modes is not None]
        self._modes, self.unsolved, self._cached = join_modes(parts, model.mesh), [], {}
        self.intervals.keep_usable(self._modes)

    def _plan(self) -> list[Batch]:
        """Write or mend what all workers start from, and split what remains into even batches."""
        assert self._modes is not None
        intervals, setup, store = self.intervals, self.setup, self.store.location
        self.store.write_stamp()
        send_all = intervals.workers_read and setup.eigenfunctions is not None
        modes = self._modes
        if not send_all:
            modes = likely_modes(intervals.samples, modes, intervals.workers_read)
        save_shared(store, setup.model, modes, setup.settings, send_all)
        try:
            size, resumed = load(store / "batch-size"), not self._options.keep_work
        except DamagedWork:
            workers = max(self._cluster.workers(), _FEWEST_WORKERS)
            held = max(source.held_bytes for source in intervals.sources)
            size, resumed = workers * max(int(_HELD_BYTES // held), 1), False
            save(store / "batch-size", size)
        batches = []
        for some in slices(len(intervals.sources), self._options.batch or size):
            numbers = [at for at in range(some.start, some.stop) if at not in intervals.outcomes]
            batch = Batch(self._cluster, store, intervals, numbers, self._options.keep_work)
            if numbers and not (resumed and batch.finished_before()):
                batches.append(batch)
        return batches
