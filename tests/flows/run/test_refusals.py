"""What `run` refuses before it starts anything."""

import subprocess

import pytest

import r1r1core
from tests.flows.run.checks import assert_one_error


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["missing.csv"], "missing.csv"),
        (["--radii", "2"], "radii"),
        (["--workers", "0"], "--workers"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "--workers or --scheduler"),
        (["--scheduler", "tcp://127.0.0.1:port"], "tcp://HOST:8786"),
        (["--work", "nowhere://store"], "nowhere"),
        (["--work", "memory://store"], "memory"),
    ],
)
def test_bad_options_start_nothing(lone_job, monkeypatch, more, words):
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("started a process"))
    outcome = lone_job.run(*more)
    assert_one_error(outcome.status, outcome.err, words, expected=2)


def test_unknown_modes_start_nothing(lone_job, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("started a process"))
    r1r1core.solve_modes(r1r1core.load_model(), [70])  # or the cluster would have to
    lone_job.inputs[0] = path = lone_job.folder / "unknown.csv"
    path.write_text("l,n,j,a,sigma\n70,35,1,440,1\n70,36,1,440,1\n")
    outcome = lone_job.run()
    assert_one_error(outcome.status, outcome.err, "unknown.csv, line 2", "no mode", expected=2)
