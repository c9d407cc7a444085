"""Connecting to a Dask cluster."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from flows.options.cluster import ClusterOptions
from flows.runtime.processes import private_server
from r1r1core.errors import InputError, RunError

if TYPE_CHECKING:
    from distributed import Client


def patience() -> float:
    """Return the seconds to wait for a scheduler or a first worker: Dask's connect time-out."""
    import dask

    return float(dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))


@contextmanager
def dask_client(options: ClusterOptions) -> Iterator["Client"]:
    """Yield a client of the given scheduler, or of a new cluster whose workers are on the way."""
    with ExitStack() as stack:
        address = options.scheduler
        if not address:
            from r1r1core.threads import core_count

            count = str(options.workers or core_count())
            own = stack.enter_context(
                private_server("the Dask cluster", "flows.runtime.dask_server", os.environ, count)
            )
        from distributed import Client

        if "DASK_LOGGING__DISTRIBUTED" not in os.environ:
            logger = logging.getLogger("distributed")
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        address = address or own.address()
        try:
            client = Client(address, timeout=patience(), set_as_default=False)
        except (OSError, RuntimeError, TypeError) as error:  # the last two for want of TLS settings
            cause = error.__cause__ or error
            raise RunError(f"cannot reach the Dask scheduler at {address}: {cause}") from error
        except ValueError as error:
            raise InputError(
                f"cannot read the scheduler's address {address!r}. Write it as tcp://HOST:8786."
            ) from error
        stack.callback(client.close)
        yield client
