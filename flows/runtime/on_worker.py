"""What wraps every task on a Dask worker."""

from collections.abc import Callable
from typing import TypeVar

from distributed import get_worker

from r1r1core.errors import RunError
from r1r1core.parallel.threads import single_threaded

Output = TypeVar("Output")


def on_worker(stage: Callable[[], Output]) -> tuple[str, Output]:
    """Return this worker's address, and the output of a stage."""
    address = get_worker().address
    try:
        with single_threaded():
            return address, stage()
    except MemoryError as error:
        raise RunError(f"the Dask worker {address} ran out of memory") from error
