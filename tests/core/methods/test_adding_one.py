"""The recipe of docs/architecture.md, followed in a copy of the science."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import r1r1core

ROOT = Path(__file__).parents[3]


@pytest.mark.long
def test_a_new_method_works_in_every_command(tmp_path):
    recipe = (ROOT / "docs/architecture.md").read_text("utf-8").split("### A method")[1]
    module, entry = re.findall(r"```python\n(.*?)```", recipe, re.S)[:2]
    methods = Path(shutil.copytree(ROOT / "r1r1core", tmp_path / "copy/r1r1core"), "methods")
    (methods / "rigid.py").write_text(module, "utf-8")
    catalogue = (methods / "catalogue.py").read_text("utf-8")
    (methods / "catalogue.py").write_text(catalogue.replace("RLS,\n", f"RLS, {entry},\n"), "utf-8")

    def command(line):
        environment = {name: text for name, text in os.environ.items() if "PREFECT" not in name}
        environment |= {"PYTHONPATH": str(tmp_path / "copy"), "PREFECT_HOME": str(tmp_path)}
        words = [Path(sys.executable).with_name("r1r1"), *line.split()]
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True)

    data = r1r1core.synthesise(degrees=[2, 10, 40])
    r1r1core.write_splittings(data, tmp_path / "data.csv")
    assert "|rigid" in command("invert --help")
    options = "data.csv --method rigid --radii 0.5,0.9 --latitudes 0,45 --no-picture"
    command(f"invert {options} -o invert.nc")
    command(f"run {options} -o run.nc --workers 1")
    command("report run.nc -o report.html")
    command("kernel run.nc --r 0.5 --latitude 0 -o kernel.nc")
    assert "chosen" in command("tradeoff run.nc --r 0.5 --latitude 0")

    # The least-squares fit of a₁ = β Ω.
    modes, first = r1r1core.solve_modes(r1r1core.load_model(), data.l), data.index == 1
    response = modes.beta[modes.of_data(data)] / data.sigma[first]
    rate = response @ (data.value / data.sigma)[first] / (response @ response)
    for name in ("invert.nc", "run.nc", "kernel.nc"):
        found = xr.load_dataset(tmp_path / name)
        np.testing.assert_allclose(found.omega, rate, rtol=1e-9)
        np.testing.assert_allclose(found.sigma, 1 / np.linalg.norm(response), rtol=1e-9)
    assert '["Method","rigid"]' in (tmp_path / "report.html").read_text("utf-8")
