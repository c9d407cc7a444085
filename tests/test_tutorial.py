"""Every command and every line of Python in docs/tutorial.md."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

from r1r1core import synthesise, write_splittings

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"
OUTPUTS = [
    "coverage.png",
    "sun.png",
    "kernel.png",
    "layers.nc",
    "series.html",
    "figures/zonal-flows-by-latitude.pdf",
    "zonal-flows.png",
]


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Follow the tutorial in `tmp_path`, and return the variables of its Python."""
    monkeypatch.chdir(tmp_path)

    def expanded(word):
        return sorted(Path().glob(word)) if "*" in word else [word]

    def run():
        variables = {}
        for language, block in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL.read_text("utf-8"), re.S):
            if language == "python":
                exec(block, variables)
                continue
            for line in block.splitlines():
                program, *words = shlex.split(line)
                assert program == "r1r1" and words[0] != "fetch"
                outcome = cli(*(one for word in words for one in expanded(word)))
                assert (outcome.status, outcome.err) == (0, ""), line
        assert [name for name in OUTPUTS if not Path(name).is_file()] == []
        return variables

    yield run
    pyplot.close("all")


def test_on_synthetic_files(follow, tmp_path):
    (tmp_path / "hmi-72d").mkdir()
    names = ["hmi.360d.6328.36.gz", "hmi-72d/hmi.6400.36.gz", "hmi-72d/hmi.6544.36.gz"]
    for seed, name in enumerate(names):
        splittings = synthesise(degrees=[1, 2, 5, 10, 20, 40, 70, 100, 150, 200, 300], seed=seed)
        write_splittings(splittings, tmp_path / name, format="jsoc")
    starts = follow()["series"]["time"].values.astype("datetime64[D]")
    assert starts.astype(str).tolist() == ["2010-07-11", "2010-12-02"]


def test_on_the_real_sun(follow, data, tmp_path):
    for name in ("hmi.360d.6328.36.gz", "hmi-72d"):
        (tmp_path / name).symlink_to(data / "splittings" / name)
    variables = follow()

    assert variables["series"].sizes["time"] == 20
    assert (tmp_path / "series.html").stat().st_size < 15e6
    assert f'"kernelsFrom":{list(range(20))}'.replace(" ", "") in Path("series.html").read_text(
        "utf-8"
    )

    # The northern half of the diagram, without the blanks between its intervals.
    drawn = variables["ax"].collections[0].get_array()[:, ::2]
    latitude, year = variables["series"]["latitude"].values, variables["series"]["time"].dt.year
    for when, where in [(2010, 20), (2015, 0)]:
        flow = drawn[latitude < 40][:, year.values == when].mean(axis=1)
        assert latitude[np.argmax(flow)] == pytest.approx(where, abs=5)
        assert 0.4 < flow.max() < 1.5
