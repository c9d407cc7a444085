"""`r1r1 run`: with its own servers, with servers that are up, and with more workers and work."""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
from distributed import Client, get_task_stream

from benchmarks import cases
from benchmarks.processes import R1R1, Cost, MemoryWatch, cost_of, median_cost, set_up, show
from r1r1.options.cluster import ClusterOptions
from r1r1.runtime import dask_client


@contextmanager
def prefect_server(folder: Path) -> Iterator[str]:
    """Yield the API of `prefect server start` on SQLite, set as docs/cluster.md advises."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}/api"
    command = [Path(sys.executable).with_name("prefect"), "server", "start", "--no-ui"]
    command += ["--host", "127.0.0.1", "--port", str(port), "--analytics-off"]
    env = {"PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100", **os.environ}
    with (folder / "prefect.log").open("w") as log:
        server = subprocess.Popen(command, stdout=log, stderr=log, env=env)
    try:
        for _ in range(600):
            with suppress(httpx.HTTPError):
                httpx.get(f"{url}/ready").raise_for_status()
                break
            time.sleep(0.2)
        yield url
    finally:
        for process in [*psutil.Process(server.pid).children(recursive=True), server]:
            process.kill()
        server.wait()


@contextmanager
def workers(count: int) -> Iterator[Client]:
    with dask_client(ClusterOptions(workers=count)) as client:
        client.wait_for_workers(count)
        yield client


def _processor_seconds(client: Client) -> float:
    return sum(client.run(time.process_time).values())


def run_on(client: Client, api: str, folder: Path, label: str, *arguments: object) -> Cost:
    """Time one run, and show its workers' peak memory and the seconds that their tasks took."""
    command = [R1R1, "run", *arguments, "-o", "sun.zarr", "--overwrite"]
    command += ["--scheduler", client.scheduler.address, "--work", folder / "work"]
    worker = next(iter(client.run(os.getpid).values()))
    idle, own = psutil.cpu_times().idle, _processor_seconds(client)
    with get_task_stream(client) as stream, MemoryWatch(worker) as memory:
        cost = cost_of(command, folder, {"PREFECT_API_URL": api})
    busy = psutil.cpu_count() * cost.seconds - (psutil.cpu_times().idle - idle)
    own = _processor_seconds(client) - own
    stages = defaultdict(list)
    for task in stream.data:
        (step,) = (step for step in task["startstops"] if step["action"] == "compute")
        stages[task["key"].partition("-")[0]].append(step["stop"] - step["start"])
    show(label, cost, f"a worker: {memory.largest / 1e9:.2f} GB")
    print(f"    processor time {busy:.1f} s, of which the workers' {own:.1f} s")
    for stage, seconds in stages.items():
        print(f"    {len(seconds):4} {stage:12}{sum(seconds):7.2f} s, longest {max(seconds):.2f} s")
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=cases.DATA, help="the folder of HMI sets")
    parser.add_argument("--only", choices=("hmi", "large"))
    options = parser.parse_args()
    year = options.data.resolve() / cases.YEAR
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        set_up(folder)
        if options.only != "large":
            cost_of([R1R1, "check", year], folder)  # fills the cache
            command = [R1R1, "run", year, "-o", "sun.zarr", "--overwrite"]
            show(
                "run, 360 days, starting both servers",
                median_cost(lambda: cost_of(command, folder), 3),
            )
        with prefect_server(folder) as api:
            if options.only != "large":
                with workers(2) as client:
                    for mu0 in (0.1, 0.11, 0.12):  # a worker must not know the job already
                        run_on(client, api, folder, "run, 360 days, servers up", year, "--mu0", mu0)
                    run_on(
                        client, api, folder, "  ten times the targets", year, *cases.TENFOLD_GRID
                    )
            if options.only != "hmi":
                million, costs = cases.m_splittings(folder, cases.MILLION), []
                for count in (1, 2):
                    with workers(count) as client:
                        label = f"run, {cases.rows_of(million):,} m-splittings, {count} workers"
                        costs.append(run_on(client, api, folder, label, million))
                print(
                    f"Two workers: {costs[0].seconds / costs[1].seconds:.2f} times as fast as one"
                )


if __name__ == "__main__":
    main()
