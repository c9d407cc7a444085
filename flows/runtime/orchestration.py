"""Connecting to a Prefect server."""

import logging
import math
import os
import secrets
from collections.abc import Iterator, Mapping
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager
from typing import Any

from flows.runtime.processes import START_SECONDS, private_server
from r1r1core.errors import RunError

_NO_TELEMETRY = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "DO_NOT_TRACK": "1",
}
_CLIENT_DEFAULTS = {
    "PREFECT_CLIENT_MAX_RETRIES": "4",  # the waits double, and five add up to a minute a request
}
# Nobody can read a private server's events or set triggers on them.
_UNWATCHED = {
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
}
_ANSWER_SECONDS = 15.0
_STALL_SECONDS = 5.0


@contextmanager
def prefect_api() -> Iterator[str]:
    """Point Prefect at PREFECT_API_URL, or else at a private server, and yield the API's URL.

    Enter this before importing Prefect, which reads its environment once.
    """
    defaults = _NO_TELEMETRY | _CLIENT_DEFAULTS
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        defaults["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
        defaults["PREFECT_INTERNAL_LOGGING_LEVEL"] = "CRITICAL"
        logging.raiseExceptions = False  # or Prefect prints each failure to send its log
    with ExitStack() as stack:
        unset = {name: value for name, value in defaults.items() if name not in os.environ}
        stack.enter_context(_environment(unset))
        if url := os.environ.get("PREFECT_API_URL"):
            stack.enter_context(_current_settings())
            _check(url, _ANSWER_SECONDS)
        else:
            url = stack.enter_context(_private_api())
        stack.callback(_deliver_records)
        yield url


@contextmanager
def _private_api() -> Iterator[str]:
    password = f"r1r1:{secrets.token_hex(16)}"  # loopback is open to the machine's other users
    # None of the user's settings may lead this server to a database of theirs.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PREFECT_") or name in _NO_TELEMETRY
    }
    environment |= _UNWATCHED | {"PREFECT_SERVER_API_AUTH_STRING": password}
    with private_server("the Prefect server", "flows.runtime.prefect_server", environment) as own:
        url = own.address()
        settings = {
            "PREFECT_API_URL": url,
            "PREFECT_API_AUTH_STRING": password,
            "PREFECT_HOME": str(own.folder),
            "PREFECT_LOGGING_TO_API_ENABLED": "false",
            "no_proxy": f"127.0.0.1,{os.environ.get('no_proxy', os.environ.get('NO_PROXY', ''))}",
        }
        with _environment(settings), _current_settings():
            try:
                _check(url, START_SECONDS)
            except RunError as error:
                raise own.failure() from error
            yield url


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def _current_settings() -> Iterator[None]:
    """Import Prefect, and have it heed the environment even if it was imported before."""
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings

    with SettingsContext(profile=get_settings_context().profile, settings=Settings()):
        yield


def _check(url: str, seconds: float) -> None:
    """Make a request that needs the password, which the health check does not."""
    import httpx
    from prefect.client.orchestration import get_client

    from flows.locations import Location, cause_of

    server = f"the Prefect server at {Location(url)}"
    try:
        with get_client(sync_client=True, httpx_settings={"timeout": seconds}) as client:
            client.read_flows(limit=1)
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        if status in (401, 403):
            raise RunError(
                f"{server} refused the password. Set PREFECT_API_AUTH_STRING to user:password, "
                "or PREFECT_API_KEY for Prefect Cloud."
            ) from error
        raise RunError(f"{server} answered with status {status}. Does it end in /api?") from error
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise RunError(f"cannot reach {server}: {cause_of(error)}") from error


def _deliver_records() -> None:
    """Send the task runs and logs that Prefect still holds, as long as the server takes them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    services: list[Any] = [EventsWorker, APILogWorker]
    backlogs = [one._queue for service in services for one in list(service._instances.values())]
    draining = [future for service in services for future in service.drain_all(timeout=0).not_done]
    before = math.inf
    while (left := sum(backlog.qsize() for backlog in backlogs)) < before - 1:
        before, draining = left, list(wait(draining, _STALL_SECONDS).not_done)
    # At exit Prefect would spend many seconds on each record that a lost server never took.
    for backlog in backlogs:
        with backlog.mutex:
            while len(backlog.queue) > 1:  # the last item tells the worker to stop
                backlog.queue.popleft()
