"""Workers come and go during a run, as those of a batch queue do."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Barrier, BrokenBarrierError, Event

import pytest
from distributed import Client, get_worker

from r1r1.runtime import on_worker
from tests.flows.conftest import cluster_in_this_process, wait_for
from tests.flows.run import bystander
from tests.flows.run.checks import GRID, write_archive

pytestmark = pytest.mark.long

INTERVALS = 12


@pytest.fixture
def watch(tmp_path):
    (tmp_path / "watch").mkdir()
    return bystander.Watch(tmp_path / "watch")


@pytest.fixture
def before_each_task(monkeypatch):
    """Return a function that makes a wait part of each Dask task, and of its measured time."""
    single_threaded = on_worker.single_threaded

    def insert(wait):
        def after_the_wait():
            wait()
            return single_threaded()

        monkeypatch.setattr(on_worker, "single_threaded", after_the_wait)

    return insert


@pytest.fixture
def hold_for_three(before_each_task):
    """Return a function that holds a stage until three workers are in it, and gives that event.

    Dask moves waiting tasks once a second, and loses a round if it picks one that has begun.
    So a stage of any fixed length can end before a late worker has had its turn.
    """

    def hold(stage):
        shared = Event()
        meeting = Barrier(3, action=shared.set, timeout=60)

        def wait():
            if get_worker().get_current_task().startswith(stage) and not shared.is_set():
                with suppress(BrokenBarrierError):
                    meeting.wait()

        before_each_task(wait)
        return shared

    return hold


@pytest.fixture
def cluster(lone_job, prefect, watch):
    """A cluster that has no worker yet, and the job that will run on it."""
    lone_job.inputs = [write_archive(lone_job.folder / "archive", INTERVALS), *GRID]
    lone_job.inputs += ["--radii", "0.5,0.7,0.9"]
    with (
        cluster_in_this_process(n_workers=0, threads_per_worker=1) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(watch)
        lone_job.scheduler = cluster.scheduler_address
        yield cluster


def run_and_scale(job, cluster, moment, workers):
    def scale():
        wait_for(moment)
        cluster.scale(workers)

    with ThreadPoolExecutor(1) as pool:
        scaled = pool.submit(scale)
        job.succeeds()
        scaled.result()


@pytest.mark.parametrize("stage", ["prepare", "latitudinal", "radial"])
def test_workers_that_join_during_a_stage_all_get_some_of_it(
    lone_job, cluster, watch, hold_for_three, stage
):
    shared = hold_for_three(stage)
    cluster.scale(1)
    run_and_scale(lone_job, cluster, lambda: watch.started(stage), 3)
    assert shared.is_set()
    assert len(watch.workers(stage)) == 3


def test_workers_that_leave_hand_their_intervals_over(lone_job, cluster, watch, before_each_task):
    before_each_task(lambda: time.sleep(0.3))  # The run must outlast the leaving.
    cluster.scale(3)
    cluster.wait_for_workers(3)
    run_and_scale(lone_job, cluster, lambda: watch.started("latitudinal"), 1)
    assert len(watch.workers("prepare")) == 3
    assert len(cluster.workers) == 1


def test_an_adaptive_cluster_grows_from_nothing_and_shrinks_again(
    lone_job, cluster, hold_for_three
):
    shared = hold_for_three("prepare")
    cluster.adapt(minimum=0, maximum=3, interval="100ms", target_duration="500ms", wait_count=10)
    assert not cluster.workers
    lone_job.succeeds("--wait-for-workers", "2m")
    assert shared.is_set()
    wait_for(lambda: not cluster.workers)
