"""A run's own Dask cluster, as a program: a scheduler and single-threaded workers on loopback."""

import sys
import threading
from importlib import import_module

from flows.runtime.processes import announce, follow_parent

_ANY_LOOPBACK_PORT = "127.0.0.1:0"


def main() -> None:
    folder = follow_parent()
    import dask
    from distributed import LocalCluster

    dask.config.set(
        {
            "temporary-directory": str(folder),
            "distributed.worker.profile.enabled": False,
            # Dask's value hands each freed array back to the system, and the next one pays for it.
            "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
        }
    )
    cluster = LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=_ANY_LOOPBACK_PORT,
        worker_dashboard_address=_ANY_LOOPBACK_PORT,
        scheduler_kwargs={"dashboard": False},
        dashboard=False,
        # The stages bound their own memory, and a worker that Dask paused would never resume.
        memory_limit=0,
        preload=["flows.work.stages"],
    )
    announce(cluster.scheduler_address)
    cluster.scale(int(sys.argv[2]))
    import_module("flows.work.stages")  # the scheduler unpickles the tasks too
    threading.Event().wait()


if __name__ == "__main__":
    main()
