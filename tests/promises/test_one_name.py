"""`import r1r1`, and its old name beside a user's own `flows`. CI runs this for each install."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
OURS_UNDER_BOTH_NAMES = """
import flows, flows.cli.app, flows.work.stages, r1r1.cli, r1r1.work.stages, r1r1core
from flows.cli import main
assert (flows.run, flows.reprocess, main) == (r1r1.run, r1r1.reprocess, r1r1.cli.main)
assert flows.work.stages is r1r1.work.stages and flows.cli.app is r1r1.cli.app
assert flows.work.stages.__name__ == "r1r1.work.stages"
"""


def python(program, folder, **variables):
    environment = {name: text for name, text in os.environ.items() if name != "PYTHONPATH"}
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, cwd=folder, env=environment | variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def own_flows(folder, package):
    (folder / "flows").mkdir()
    for name in ("etl", "cli", *["__init__"] * package):
        (folder / f"flows/{name}.py").write_text(f"THEIRS = {name!r}\n")


def test_one_import_gives_everything_and_waits_for_nothing(tmp_path):
    program = """if True:
        import sys, r1r1
        assert not {"numpy", "typer", "xarray", "matplotlib", "prefect", "dask"} & set(sys.modules)
        assert r1r1.plots.plot_rotation and r1r1.sun.Modes and r1r1.splittings.Selection
        import r1r1core
        assert all(getattr(r1r1, name) is getattr(r1r1core, name) for name in r1r1core.__all__)
        assert {"run", "reprocess", *r1r1core.__all__} <= set(dir(r1r1))
        from r1r1.splittings.data import Splittings
        from r1r1.sun import Modes
        import r1r1.plots
        assert (Splittings, Modes) == (r1r1core.Splittings, r1r1core.sun.Modes)
        assert r1r1.plots is r1r1core.plots
        assert not hasattr(r1r1, "invent")
    """
    python(program, tmp_path)


@pytest.mark.parametrize("where", ["elsewhere", "in the checkout"])
def test_the_old_name_leads_to_the_same_objects(tmp_path, where):
    python(OURS_UNDER_BOTH_NAMES, tmp_path if where == "elsewhere" else ROOT)


def test_a_folder_of_that_name_without_code_hides_nothing(tmp_path):
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows/etl.yaml").touch()
    python(OURS_UNDER_BOTH_NAMES, tmp_path)


@pytest.mark.parametrize("package", [False, True], ids=["plain folder", "package"])
@pytest.mark.parametrize("place", ["first", "last"])
def test_the_users_own_flows_are_theirs(tmp_path, package, place):
    """Last on the path is where an installed project of theirs may be."""
    own_flows(tmp_path, package)
    program = f"""if True:
        import sys
        if {place == "last"}:
            sys.path.append(sys.path.pop(0))
        import r1r1, flows.etl
        from flows import cli
        assert (flows.etl.THEIRS, cli.THEIRS, hasattr(flows, "THEIRS")) == ("etl", "cli", {package})
        assert r1r1.run and r1r1.reprocess
        r1r1.cli.main(["--version"])
    """
    python(program, tmp_path)
    command = [Path(sys.executable).with_name("r1r1"), "invert", "--help"]
    shown = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert b"--radii" in shown


@pytest.mark.long
def test_a_type_checker_sees_the_names(tmp_path):
    pytest.importorskip("mypy", reason="needs mypy, from the extra `lint`")
    lines = [
        "import r1r1",
        "from r1r1.splittings import Selection",
        *(f"reveal_type({name})" for name in ("r1r1.invert", "r1r1.run", "r1r1.plots.plot_error")),
        "reveal_type(Selection().only)",
        "r1r1.invent",
    ]
    (tmp_path / "program.py").write_text("\n".join(lines))
    # Followed in full, the imports of Prefect and xarray would take a minute.
    settings = "[mypy]\nfollow_imports = skip\n[mypy-r1r1.*,r1r1core.*]\nfollow_imports = silent\n"
    (tmp_path / "mypy.ini").write_text(settings)
    command = [sys.executable, "-m", "mypy", "program.py"]
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    for line, word in zip(
        found.splitlines(),
        ["alpha_r", "client", "result", "str | None", 'no attribute "invent"', "Found 1 error"],
        strict=True,
    ):
        assert word in line, found
