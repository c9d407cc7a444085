"""`run` gives what `invert` gives, and Prefect has the record of it."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import r1r1core
from r1r1core.splittings import Kind, write_splittings
from r1r1core.sun import load_model
from r1r1core.sun.cache import cached_modes
from tests.flows.conftest import wait_for
from tests.flows.run.checks import DEGREE_TASKS, DEGREES, GRID, RADIUS_TASKS, WIDE


def test_prefect_records_each_degree_and_radius_on_a_dask_worker(job, prefect, watch, dask_cluster):
    job.inputs += WIDE
    earlier = [run["id"] for run in prefect.read_all("flow_runs")]
    assert job.succeeds().err == ""
    runs = [run for run in prefect.read_all("flow_runs") if run["id"] not in earlier]
    names = {flow["id"]: flow["name"] for flow in prefect.read_all("flows")}
    by_name = {names[run["flow_id"]]: run for run in runs}
    assert len(runs) == 4
    assert set(by_name) == {"invert", "latitudinal", "radial", "reduction"}
    for run in runs:
        assert run["state_type"] == "COMPLETED"
        assert len(json.dumps(run["parameters"])) < 1000
        if run is not by_name["invert"]:
            (link,) = prefect.read_all(
                "task_runs", task_runs={"id": {"any_": [run["parent_task_run_id"]]}}
            )
            assert (link["flow_run_id"], link["state_type"]) == (
                by_name["invert"]["id"],
                "COMPLETED",
            )

    workers = set(dask_cluster.nthreads())
    for stage, items in (("latitudinal", DEGREE_TASKS), ("radial", RADIUS_TASKS)):
        own = {"any_": [by_name[stage]["id"]]}

        def recorded(own=own, items=items):
            tasks = prefect.read_all("task_runs", flow_runs={"id": own})
            return sum(task["state_type"] == "COMPLETED" for task in tasks) >= len(items) and tasks

        tasks = wait_for(recorded)
        assert sorted(task["name"] for task in tasks) == [f"{stage} {item}" for item in items]
        assert watch.started(stage) == items
        logs = prefect.read_all("logs", logs={"flow_run_id": own})
        placed = {log["task_run_id"] for log in logs if log["message"].split()[-1] in workers}
        assert placed == {task["id"] for task in tasks}
    assert not job.stores


def data_of(kind):
    if kind is Kind.M:
        data = r1r1core.synthesise(mode_set="paper", degrees=DEGREES[:7])
        return data.take(np.random.default_rng(1).random(len(data)) > 0.1)
    data = r1r1core.synthesise(degrees=DEGREES)
    if kind is Kind.ORTHOGONAL:
        return data
    data = data.take(data.index <= 5)
    return r1r1core.synthesise(like=replace(data, kind=kind, fitted=np.minimum(data.l, 3)))


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        ("r1r1", Kind.M),
        ("paper", Kind.M),
        ("paper", Kind.GONG),
        ("sekii", Kind.LEGENDRE),
        ("full2d", Kind.ORTHOGONAL),
        ("full2d", Kind.M),
        ("rls", Kind.GONG),
    ],
)
@pytest.mark.long
def test_every_method_and_kind_of_datum(job, watch, method, kind):
    write_splittings(data_of(kind), path := job.folder / "data.csv")
    job.inputs = [path, *GRID, "--method", method]
    job.succeeds()
    assert watch.started("radial") == ["r=0.0"]  # so small a grid is not worth dividing
    assert bool(watch.started("latitudinal")) == (method not in ("full2d", "rls"))


@pytest.mark.parametrize("method", ["r1r1", "full2d"])
@pytest.mark.long
def test_covariances(job, method):
    within, between = job.folder / "within.csv", job.folder / "between.csv"
    within.write_text("l,j,j2,correlation\n" + "".join(f"{l},1,3,0.4\n" for l in DEGREES[1:]))
    between.write_text("l,n,l2,n2,correlation\n20,10,20,11,0.5\n30,8,45,7,-0.3\n")
    job.inputs += ["--method", method, "--covariance", within, "--covariance", between]
    job.succeeds()
    inputs = xr.load_dataset(job.output, group="inputs")
    assert inputs.sizes["pair"] == 2
    assert inputs.sizes["within"] == len(DEGREES) - 1


@pytest.mark.long
def test_rejection_and_a_largest_error(job):
    data = r1r1core.synthesise(degrees=DEGREES)
    data.value[500] += 40 * data.sigma[500]
    write_splittings(data, path := job.folder / "outlier.csv")
    job.inputs = [path, *GRID, "--reject", "5", "--max-error", "8"]
    job.succeeds()
    assert np.ptp(xr.load_dataset(job.output).width_scale.values) > 0
    assert xr.load_dataset(job.output, group="inputs").sizes["rejected"] == 1


@pytest.mark.long
def test_given_eigenfunctions_and_one_warning_for_what_they_lack(job, cli):
    modes = job.folder / "modes.amde"
    assert cli("modes", "-o", modes, "--degrees", ",".join(map(str, DEGREES[:-1]))).status == 0
    job.inputs += ["--eigenfunctions", modes]
    (warning,) = job.succeeds().err.splitlines()
    assert warning.startswith("warning: ")
    assert "(70, " in warning


@pytest.mark.long
def test_workers_solve_missing_modes_for_a_cache_that_they_cannot_see(job, watch, monkeypatch):
    monkeypatch.setenv("R1R1_CACHE", str(job.folder / "empty"))
    assert job.run().status == 0
    assert watch.started("modes") == DEGREE_TASKS
    assert None not in cached_modes(load_model(None), DEGREES).values()
    job.equals_invert()


@pytest.mark.long
def test_a_grid_of_more_latitudes_than_one_block_holds(job, watch, small_set):
    job.inputs = [small_set, "--degrees", "1:5", "--radii", "0.3,0.5", "--latitudes", "0:90:4201"]
    job.succeeds()
    assert len(watch.started("reduction")) == 8
