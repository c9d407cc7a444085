"""What the flows run on: a Dask cluster and a Prefect server, the user's or the run's own."""

from flows.runtime.cluster import dask_client
from flows.runtime.orchestration import prefect_api
from flows.runtime.signals import exit_on_signals

__all__ = ["dask_client", "exit_on_signals", "prefect_api"]
