"""`r1r1 run`."""

from flows.cli.common import NoPicture, Overwrite, ResultOutput, SplittingFiles
from flows.options.cluster import ClusterOptions
from flows.options.recipe import Recipe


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
    from collections.abc import Sequence
    from contextlib import ExitStack

    from flows.cli.delivery import delivery
    from flows.cli.terminal import progress_bars
    from flows.runtime import dask_client, exit_on_signals, prefect_api
    from flows.work.folders import work_folder
    from r1r1core.results.result import Interval, check_times

    with exit_on_signals(), delivery(output, overwrite, picture=not no_picture) as deliver:
        given, series = recipe.load(), len(files) > 1
        sets = given.read(files)
        if series:
            check_times(sets)
        work_folder(cluster.work)
        with ExitStack() as bars, ExitStack() as servers:
            progress = bars.enter_context(progress_bars())
            progress("Starting Dask and Prefect", 0, 2)
            client = servers.enter_context(dask_client(cluster))
            progress("Starting Dask and Prefect", 1, 2)
            servers.enter_context(prefect_api())
            progress("Starting Dask and Prefect", 2, 2)
            from flows.inversion import invert_all_on_cluster

            def publish(intervals: Sequence[Interval]) -> None:
                bars.close()
                deliver(given.result(intervals, series))

            invert_all_on_cluster(sets, given, client, cluster, publish, progress)
