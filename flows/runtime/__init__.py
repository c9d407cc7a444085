"""What the flows run on: a Dask cluster and a Prefect server, the user's or the run's own."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, NamedTuple

from r1r1core.progress import Progress

from ..options.cluster import ClusterOptions
from .cluster import dask_client
from .orchestration import prefect_api, starting_prefect
from .prefect_settings import in_prefect_run, named_server
from .signals import exit_on_signals

if TYPE_CHECKING:
    from distributed import Client

__all__ = [
    "Servers",
    "dask_and_prefect",
    "dask_client",
    "exit_on_signals",
    "in_prefect_run",
    "named_server",
    "prefect_api",
]


class Servers(NamedTuple):
    """Dask takes work seconds before a private Prefect server does."""

    client: "Client"
    wait_for_prefect: Callable[[], None]


@contextmanager
def dask_and_prefect(
    options: ClusterOptions,
    progress: Progress,
    client: "Client | None" = None,
    own_process: bool = True,
) -> Iterator[Servers]:
    """Reach both. What has to be started starts side by side."""
    stage, clients = "Starting Dask and Prefect", [] if client is None else [client]
    with ExitStack() as dask:

        def connect() -> None:
            if not clients:
                clients.append(dask.enter_context(dask_client(options, quiet=own_process)))
            progress(stage, 1, 2)

        progress(stage, 0, 2)
        if options.scheduler:
            connect()  # a wrong address should start nothing
        with starting_prefect(own_process, meanwhile=connect) as wait:

            def wait_for_prefect() -> None:
                wait()
                progress(stage, 2, 2)

            yield Servers(clients[0], wait_for_prefect)
