"""The two ways for a pass to invert: in this process, and through the flows."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from flows.options.cluster import ClusterOptions
from flows.options.recipe import Ingredients
from r1r1core.inversion import invert_intervals
from r1r1core.progress import Progress
from r1r1core.results.result import Interval
from r1r1core.splittings import Splittings
from r1r1core.threads import core_count

Publish = Callable[[Sequence[Interval]], None]


@dataclass(frozen=True)
class Engine:
    invert: Callable[[Sequence[Splittings], Ingredients, Publish], None]
    batch: int  # intervals that take long enough to be worth a publication


@contextmanager
def in_process(progress: Progress) -> Iterator[Engine]:
    def invert(sets: Sequence[Splittings], given: Ingredients, publish: Publish) -> None:
        publish(invert_intervals(sets, given.model, given.eigenfunctions, given.settings, progress))

    yield Engine(invert, batch=4 * core_count())


@contextmanager
def on_cluster(options: ClusterOptions, progress: Progress) -> Iterator[Engine]:
    """Connect to Dask, or start it. Prefect's API must be set before the first inversion."""
    from flows.runtime import dask_client
    from flows.work.folders import work_folder

    def invert(sets: Sequence[Splittings], given: Ingredients, publish: Publish) -> None:
        from flows.inversion import invert_on_cluster

        invert_on_cluster(sets, given, client, options, publish, progress)

    work_folder(options.work)
    with dask_client(options) as client:
        yield Engine(invert, batch=1)


@contextmanager
def through_flows(options: ClusterOptions, progress: Progress) -> Iterator[Engine]:
    """As `on_cluster`, for a pass that is not itself a flow run."""
    from flows.runtime import prefect_api

    with on_cluster(options, progress) as engine, prefect_api():
        yield engine
