"""With no options `run` starts a cluster and a Prefect server, and leaves nothing of them."""

import os
import pty
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from tests.flows.conftest import wait_for
from tests.flows.run.checks import GRID, WIDE, assert_one_error

pytestmark = pytest.mark.long


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home, which is also the place for temporary files."""
    (folder := tmp_path / "home").mkdir()
    monkeypatch.delenv("PREFECT_HOME")
    monkeypatch.delenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL")
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setenv("MPLCONFIGDIR", str(tmp_path.parent / "matplotlib"))
    return folder


def family_at_work(driver, job):
    """Wait until the workers write, and return all that the driver started."""
    wait_for(lambda: any(job.work.glob("*/*/radial/*/c.*")) or driver.poll() is not None, 400)
    assert driver.poll() is None, driver.communicate()
    return psutil.Process(driver.pid).children(recursive=True)


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def test_the_real_sun(lone_job, data, home):
    lone_job.inputs = [data / "splittings/hmi.360d.6328.36.gz"]
    users = {"PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home}/users.db"}
    with lone_job.start(environment=users) as driver:
        family = family_at_work(driver, lone_job)
        sockets = [one for process in family for one in process.net_connections()]
        out, err = driver.communicate(timeout=400)
    assert (driver.returncode, err) == (0, ""), err
    assert len(family) >= 3
    assert not alive(family)
    assert {end.ip for one in sockets for end in (one.laddr, one.raddr) if end} == {"127.0.0.1"}
    assert not any(home.iterdir())
    assert not any(lone_job.work.iterdir())
    assert "34,230" in out
    assert lone_job.output.with_suffix(".png").exists()
    lone_job.equals_invert()


def read_terminal(descriptor):
    shown = b""
    with suppress(OSError), os.fdopen(descriptor, "rb", buffering=0) as terminal:
        while more := terminal.read(65536):
            shown += more
    return shown.decode()


def test_progress_bars_and_ctrl_c(lone_job, home):
    lone_job.inputs += ["--radii", "0:1:400", *WIDE]
    screen, terminal = pty.openpty()
    options = {"stderr": terminal, "start_new_session": True, "environment": {"TERM": "xterm"}}
    # A shell's background job ignores SIGINT, and its children would inherit that.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with ThreadPoolExecutor(1) as pool, lone_job.start(**options) as driver:
        os.close(terminal)
        shown = pool.submit(read_terminal, screen)
        family = family_at_work(driver, lone_job)
        os.killpg(driver.pid, signal.SIGINT)  # as a terminal does
        assert driver.wait(120) == 130
    assert "Preparing intervals" in shown.result()
    assert "Traceback" not in shown.result()
    assert not alive(family)
    assert not any(home.iterdir())
    assert not lone_job.output.exists()


def test_sigterm(lone_job, home):
    lone_job.inputs += ["--radii", "0:1:400", *WIDE]
    with lone_job.start("--workers", 1) as driver:
        family = family_at_work(driver, lone_job)
        driver.terminate()
        assert driver.communicate(timeout=120) == ("", "")
    assert driver.returncode == 128 + signal.SIGTERM
    assert not alive(family)
    assert not any(home.iterdir())


def test_sigkill(lone_job, home):
    def whole_family():
        family = psutil.Process(driver.pid).children(recursive=True)
        return len(family) >= 4 and family  # two servers, a worker and its resource tracker

    with lone_job.start("--workers", 1) as driver:
        family = wait_for(whole_family)
        driver.kill()
    wait_for(lambda: not alive(family), 60)
    assert not any(home.iterdir())


def test_a_prefect_server_that_dies_while_the_workers_read_is_blamed(
    lone_job, data, home, tmp_path
):
    lone_job.inputs = [data / "splittings/hmi-72d", *GRID]
    (broken := tmp_path / "broken").mkdir()
    (broken / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'r1r1.runtime.prefect_server' in sys.orig_argv:\n"
        "    sys.modules['uvicorn'] = None\n"
    )
    variables = {"PYTHONPATH": str(broken), "PREFECT_CLIENT_MAX_RETRIES": "0"}
    with lone_job.start("--degrees", "0:20", environment=variables) as driver:
        _, err = driver.communicate(timeout=400)
    assert_one_error(driver.returncode, err, "the Prefect server did not start", "uvicorn")
    assert not any(home.iterdir())
