"""`r1r1 run`."""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from flows.cli.common import NoPicture, Overwrite, ResultOutput, SplittingFiles
from flows.options.cluster import ClusterOptions
from flows.options.recipe import Ingredients, Recipe

if TYPE_CHECKING:
    from r1r1core.splittings import Splittings


def command(
    files: SplittingFiles,
    output: ResultOutput,
    recipe: Recipe,
    cluster: ClusterOptions,
    overwrite: Overwrite = False,
    no_picture: NoPicture = False,
) -> None:
    """Invert splittings through Prefect flows on a Dask cluster.

    Starts a cluster unless given --scheduler, and a Prefect server unless PREFECT_API_URL is set.
    After an interruption, the same command carries on where it stopped.
    """
    from flows.cli.delivery import delivery
    from flows.cli.terminal import progress_bars
    from flows.runtime import dask_client, exit_on_signals, prefect_api
    from flows.work.folders import work_folder
    from r1r1core.results.result import Interval

    with exit_on_signals(), delivery(output, overwrite, picture=not no_picture) as deliver:
        given, series = recipe.load(), len(files) > 1
        sets = given.read(files)
        _check(sets, given)
        work_folder(cluster.work)
        with ExitStack() as bars, ExitStack() as servers:
            progress = bars.enter_context(progress_bars())
            progress("Starting Dask and Prefect", 0, 2)
            client = servers.enter_context(dask_client(cluster))
            progress("Starting Dask and Prefect", 1, 2)
            servers.enter_context(prefect_api())
            progress("Starting Dask and Prefect", 2, 2)
            from flows.inversion import invert_on_cluster

            def publish(intervals: Sequence[Interval]) -> None:
                bars.close()
                deliver(given.result(intervals, series))

            invert_on_cluster(sets, given, client, cluster, publish, progress)


def _check(sets: "Sequence[Splittings]", given: Ingredients) -> None:
    """Refuse now what the flows would refuse later, as far as the modes are at hand."""
    from r1r1core.inversion import modes_for
    from r1r1core.results.result import check_times
    from r1r1core.splittings.matching import match_modes
    from r1r1core.sun.cache import missing_degrees

    if len(sets) > 1:
        check_times(sets)
    degrees = {degree for one in sets for degree in one.l[one.multiplet_starts].tolist()}
    if given.eigenfunctions is not None or not missing_degrees(given.model, degrees):
        modes = modes_for(sets, given.model, given.eigenfunctions)
        with warnings.catch_warnings(action="ignore"):  # the flows will give them
            for splittings in sets:
                match_modes(splittings, modes)
