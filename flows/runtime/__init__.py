"""What the flows run on: a Dask cluster and a Prefect server, the user's or the run's own."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from r1r1core.progress import Progress

from ..options.cluster import ClusterOptions
from .cluster import DaskClient, dask_client
from .orchestration import prefect_api


@contextmanager
def dask_and_prefect(
    options: ClusterOptions,
    progress: Progress,
    client: "DaskClient | None" = None,
    own_process: bool = True,
    meanwhile: Callable[[DaskClient], object] = lambda client: None,
) -> Iterator[DaskClient]:
    """Reach both. `meanwhile` can give Dask work, which it takes seconds before Prefect does."""
    stage, clients = "Starting Dask and Prefect", [] if client is None else [client]
    with ExitStack() as dask:

        def connect() -> None:
            if not clients:
                clients.append(dask.enter_context(dask_client(options, quiet=own_process)))

        def begin() -> None:
            connect()
            progress(stage, 1, 2)
            meanwhile(clients[0])

        progress(stage, 0, 2)
        if options.scheduler:
            connect()  # a wrong address should start nothing
        with prefect_api(own_process, meanwhile=begin):
            progress(stage, 2, 2)
            yield clients[0]
