"""Starting an inversion through the flows, for `r1r1 run` and `r1r1.run`."""

import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from r1r1core.inversion import modes_at_hand, without_failures
from r1r1core.parallel.side_by_side import repeat_warnings
from r1r1core.progress import Progress
from r1r1core.results.result import Result, check_times
from r1r1core.sola.preparation import usable_data
from r1r1core.splittings import Splittings
from r1r1core.splittings.folders import ReadEach, Reader, are_many_files, read_each

from .options.cluster import ClusterOptions
from .options.inversion import InversionSetup
from .runtime import Servers, dask_and_prefect
from .work.folders import work_folder

if TYPE_CHECKING:
    from distributed import Client

_MOST_SENT = 2**30  # bytes


def invert_through_flows(
    read: Callable[[ReadEach], tuple[list[Splittings], bool]],
    setup: InversionSetup,
    options: ClusterOptions,
    publish: Callable[[Result], None],
    progress: Progress,
    client: "Client | None" = None,
    own_process: bool = True,
) -> None:
    """Publish all the sets that `read` finds, or raise the error of the first bad one."""
    with ExitStack() as servers:

        @cache
        def connected() -> Servers:
            work_folder(options.work)
            return servers.enter_context(dask_and_prefect(options, progress, client, own_process))

        def each(readers: Sequence[Reader], sources: Sequence[Any]) -> list[Splittings]:
            """An archive is read by the workers. A few files are judged before anything starts."""
            if are_many_files(sources) and sum(map(os.path.getsize, sources)) <= _MOST_SENT:
                return _read_on_workers(connected().client, readers, sources, progress)
            return read_each(readers, sources)

        sets, series = read(each)
        if series:
            check_times(sets)
        modes = modes_at_hand(sets, setup.model, setup.eigenfunctions)
        if modes is not None and not connected.cache_info().currsize:
            with warnings.catch_warnings(action="ignore"):  # the flows will give them
                for splittings in sets:
                    usable_data(splittings, modes)  # refuses now what they would refuse later
        cluster, wait_for_prefect = connected()
        from .driver import run_job
        from .work.job import Job

        job = Job(sets, setup, cluster, options, progress, strict=True, keep_kernels=series)
        wait_for_prefect()
        run_job(job, lambda outcomes: publish(setup.result(without_failures(outcomes), series)))


def _read_on_workers(
    client: "Client", readers: Sequence[Reader], files: Sequence[str | Path], progress: Progress
) -> list[Splittings]:
    """Send each file's bytes. One that fails there is read here, which gives the usual error."""
    from .runtime.fan_out import without_prefect
    from .work.stages import read_file

    try:
        calls = [
            partial(read_file, reader, Path(file).name, Path(file).read_bytes())
            for reader, file in zip(readers, files, strict=True)
        ]
    except OSError:
        return read_each(readers, files)
    answers = without_prefect(client, "read", calls, "Reading files", progress)
    return [
        reader(file) if answer is None else repeat_warnings(answer)
        for reader, file, answer in zip(readers, files, answers, strict=True)
    ]
