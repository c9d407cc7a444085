"""One real Prefect server, Dask cluster and S3 server, all on loopback, for all the tests."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from uuid import uuid4

import httpx
import pytest
from distributed import LocalCluster

from r1r1.options.cluster import ClusterOptions
from r1r1.runtime.cluster import dask_client
from r1r1.runtime.processes import private_server

NO_TELEMETRY = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "DO_NOT_TRACK": "1",
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=120, pause=0.05):
    """Return the first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {condition}"
        time.sleep(pause)
    return value


@pytest.fixture(scope="session", autouse=True)
def sealed_environment(tmp_path_factory, mode_cache):
    """Keep the user's Prefect and AWS out of reach. Yield the port that is meant for S3."""
    folder, port = tmp_path_factory.mktemp("sealed"), free_port()
    values = NO_TELEMETRY | {
        "PREFECT_HOME": str(folder),
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(folder / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(folder / "none"),
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "no_proxy": "127.0.0.1,localhost",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_"))]:
            patch.delenv(name)
        for name, value in values.items():
            patch.setenv(name, value)
        yield port


@dataclass(frozen=True)
class PrefectServer:
    url: str
    password: str  # user:password
    pid: int

    @property
    def environment(self):
        return {"PREFECT_API_URL": self.url, "PREFECT_API_AUTH_STRING": self.password}

    def post(self, path, /, **body):
        auth = tuple(self.password.split(":"))

        def answered():
            answer = httpx.post(f"{self.url}/{path}", json=body, auth=auth, timeout=180)
            # Prefect asks its clients to try again while SQLite is locked.
            return answer.status_code != httpx.codes.SERVICE_UNAVAILABLE and answer

        return json.loads(wait_for(answered, pause=0.5).raise_for_status().content)

    def read_all(self, kind, **filters):
        """Return all flow_runs, task_runs, logs or the like that pass the filters."""
        found = []
        while page := self.post(f"{kind}/filter", offset=len(found), **filters):
            found += page
        return found


@contextmanager
def running_prefect_server():
    environment = {name: value for name, value in os.environ.items() if "PREFECT_API" not in name}
    environment["PREFECT_SERVER_API_AUTH_STRING"] = password = "tester:secret"
    with private_server("Prefect", "r1r1.runtime.prefect_server", environment) as started:
        server = PrefectServer(started.address(), password, started.process.pid)
        server.post("flows/count")
        yield server


@pytest.fixture(scope="session")
def prefect_server(sealed_environment):
    """A server with a password. It records runs and events, and does not schedule."""
    with running_prefect_server() as server:
        yield server


@pytest.fixture
def prefect(prefect_server, monkeypatch):
    """That server, with this test's environment pointing at it."""
    for name, value in prefect_server.environment.items():
        monkeypatch.setenv(name, value)
    return prefect_server


@pytest.fixture(scope="session")
def dask_cluster(sealed_environment, tmp_path_factory):
    """A client of two workers that restart when killed, and have a mode cache of their own."""
    with ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("R1R1_CACHE", str(tmp_path_factory.mktemp("workers-modes")))
            client = stack.enter_context(dask_client(ClusterOptions(workers=2)))
        client.wait_for_workers(2, timeout=180)
        yield client


def cluster_in_this_process(**options):
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    options = {"protocol": "tcp", "scheduler_kwargs": {"dashboard": False}} | loopback | options
    return LocalCluster(processes=False, host="127.0.0.1", **options)


@pytest.fixture(scope="session")
def s3_server(sealed_environment):
    """The URL of moto's S3, which the environment of every process already names."""
    pytest.importorskip("moto", reason="needs moto, from the extra `test`")
    port = sealed_environment
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as moto:
        try:
            wait_for(listening)
            yield f"http://127.0.0.1:{port}"
        finally:
            moto.kill()


@pytest.fixture
def bucket(s3_server):
    """The s3:// URL of a new, empty bucket."""
    name = f"bucket-{uuid4().hex}"
    httpx.put(f"{s3_server}/{name}", timeout=60).raise_for_status()
    return f"s3://{name}"
