"""The commands of docs/cluster.md, on hosts that share only a network and the work store."""

import re
from pathlib import Path

import pytest

from tests.flows.conftest import wait_for
from tests.flows.run import bystander
from tests.flows.run.checks import assert_same_result, write_archive
from tests.flows.run.hosts import Network

pytestmark = pytest.mark.long

STAGES = ("modes", "prepare", "latitudinal", "radial", "reduction")
NODES = [f"node{number}" for number in range(len(STAGES) + 1)]  # one is lost in each stage
MANUAL = (Path(__file__).parents[3] / "docs/cluster.md").read_text()
# Dask's shortest time to notice a silent peer. Left as they are, each cut would take 30 s or more.
IMPATIENT = {
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "11s",
}


def from_manual(pattern):
    return "\n".join(re.findall(rf"^{pattern}.*", MANUAL, re.MULTILINE))


def start_s3(network):
    """Return the manual's lines that name an S3 server, with ours in the place of its example."""
    network.start("store", "python -m moto.server -H store -p 9000")
    wait_for(lambda: "Running on" in network.printed("store"))
    bucket = "import httpx; httpx.put('http://store:9000/bucket').raise_for_status()"
    assert network.start("desk", f'python -c "{bucket}"').wait(60) == 0
    return from_manual("export AWS_").replace("https://s3.example.org", "http://store:9000")


@pytest.mark.parametrize("work", ["/shared", "s3:"])
def test_a_worker_is_cut_off_in_each_stage(cli, tmp_path, work):
    (watch := bystander.Watch(tmp_path / "watch")).folder.mkdir()
    (shared := tmp_path / "shared").mkdir()
    watched = IMPATIENT | {"WATCH_FOLDER": str(watch.folder)}
    with Network(tmp_path, ["head", "desk", "store", *NODES]) as network:
        archive = write_archive(network.home("desk") / "hmi-72d", 8)
        for file in archive.iterdir():  # large enough to be left to the workers to read
            file.write_text(file.read_text() + f"# {'-' * 90}\n" * 3000)
        exports = start_s3(network) if work == "s3:" else ""
        network.start("head", from_manual("dask scheduler"), **IMPATIENT)
        wait_for(lambda: "Scheduler at" in network.printed("head"))
        worker = from_manual("dask worker").replace("--nworkers 8", "--nworkers 1")
        worker += f" --preload {bystander.__file__}"
        for node in NODES:
            network.start(
                node, f"test ! -e hmi-72d; test ! -e {archive}\n{exports}\n{worker}", **watched
            )
        wait_for(lambda: all("Registered to" in network.printed(node) for node in NODES), 240)
        for stage in STAGES:
            watch.arm(stage, after=1, run=["ip", "link", "set", "eth0", "down"])

        run = from_manual(f"r1r1 run .* --work {work}").replace("/shared", str(shared))
        driver = network.start("desk", f"{exports}\n{run}", **IMPATIENT)
        assert driver.wait(480) == 0, network.printed("desk")
        assert not re.search("warning|error", network.printed("desk"), re.IGNORECASE)
        assert network.printed("head").count("Remove worker") == len(STAGES)
    assert not watch.armed
    assert len({worker.rpartition(":")[0] for worker in watch.workers("prepare")}) >= 3
    assert not [file for file in shared.rglob("*") if file.is_file()]
    assert cli("invert", archive, "-o", tmp_path / "invert.zarr", "--no-picture").status == 0
    assert_same_result(network.home("desk") / "series.zarr", tmp_path / "invert.zarr")
