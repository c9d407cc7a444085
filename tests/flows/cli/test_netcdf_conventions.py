"""NetCDF files as a CF checker and HDF5 see them, since xarray hides what it has decoded."""

import re
from pathlib import Path

import h5py
import pytest
import xarray as xr

import r1r1core
from r1r1core.files.netcdf import write_netcdf

ROOT = Path(__file__).parents[3]

# What released files already had, and programs rely on: their units, and their dimensions' order.
# New variables keep to those units, although the checker does not know the solar radius.
RADIUS = "unit R_sun"
GRID = {RADIUS, "latitude variable 'latitude' should define valid units for latitude"}
KERNEL = GRID | {"unit 1/R_sun"}
# Users select a variant by its name, and the checker takes every coordinate for numbers.
VARIED = GRID | {"crash check_coordinate_variables_strict_monotonicity"}
TIME_FIRST = {
    "order time layer_latitude",
    "order time variant",
    "order time variant layer_latitude",
    "order time variant r latitude",
}
ACCEPTED = {
    "analyse series.nc": GRID | {"unit nHz deg-2", "unit nHz R_sun-2"},
    "gradient series.nc --no-picture": GRID | {"unit nHz R_sun-1"},
    "compare series.nc --profile rigid": GRID,
    "compare result.nc --profile result.nc --no-picture": GRID,
    "cycle series.nc": GRID | {"order time interval", "order time kernel_time"},
    "kernel result.nc --r 0.7 --latitude 0": KERNEL,
    "kernel result.nc --targets targets.csv": KERNEL,
    "tradeoff result.nc --r 0.7 --latitude 0": {RADIUS},
    "modes --degrees 5": {RADIUS},
    "vary result.nc --no-picture": VARIED,
    "vary series.nc --each-interval --no-picture": VARIED | TIME_FIRST,
}


@pytest.fixture(scope="module")
def findings():
    """Return a function that gives all that IOOS's checker holds against a file, at any level."""
    # Not `unavailable`, since .ci/check-lowest runs this file without the extra `test`.
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.checkers = {"cf": pytest.importorskip("compliance_checker.cf.cf_1_10").CF1_10Check}

    def messages(results):
        for result in results:
            if result.value[0] < result.value[1]:
                yield from result.msgs or [result.name]
            yield from messages(result.children)

    def shortened(message):
        if unit := re.fullmatch(r'units for \w+, "(.*)" are not recognized by UDUNITS', message):
            return f"unit {unit[1]}"
        if "not in the recommended order" in message:
            return " ".join(["order", *re.findall(r"(\w+) \([A-Z]\)", message)])
        return message

    def check(path):
        with suite.load_dataset(str(Path(path).absolute())) as file:
            assert file.Conventions == "CF-1.10"
            results, crashes = suite.run_all(file, ["cf"], skip_checks=[])["cf"]
        return {*map(shortened, messages(results)), *(f"crash {name}" for name in crashes)}

    return check


@pytest.fixture(scope="module")
def series():
    sets = [r1r1core.synthesise(degrees=[1, 2, 5, 10, 20, 40], seed=seed) for seed in range(3)]
    dated = [r1r1core.as_splittings(one, time=f"{6328 + 72 * at}d") for at, one in enumerate(sets)]
    return r1r1core.invert(dated, [0.5, 0.7], [0, 45], reject=5)


@pytest.fixture
def results(series, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    r1r1core.save_result(series, "series.nc")
    r1r1core.save_result(series.isel(time=0), "result.nc")


@pytest.mark.long
def test_results_pass_the_checker_but_for_their_units(findings, results):
    assert findings("series.nc") == findings("result.nc") == GRID


@pytest.mark.long
@pytest.mark.parametrize("command", ACCEPTED)
def test_products_pass_but_for_what_is_promised(command, findings, results, cli):
    Path("targets.csv").write_text("r,latitude\n0.7,0\n0.5,30\n")
    outcome = cli(*command.split(), "-o", "product.nc")
    assert outcome.status == 0, outcome.err
    assert findings("product.nc") == ACCEPTED[command]


@pytest.mark.long
def test_so_do_the_covariance_and_the_inputs(findings, results, cli):
    assert cli("analyse", "series.nc", "-o", "a.nc", "--covariance", "c.nc").status == 0
    assert findings("c.nc") == GRID | {"order time r latitude r2 latitude2"}
    # The checker does not look into groups.
    write_netcdf(xr.load_dataset("series.nc", group="inputs"), Path("inputs.nc"))
    assert findings("inputs.nc") == {RADIUS, "unit dyn cm-2"}


@pytest.mark.parametrize(
    "own",
    [
        {},
        {"title": "Mine", "history": "smoothed", "Conventions": "ACDD-1.3"},
        {"title": "r1r1 result", "Conventions": "CF-1.10"},
    ],
)
@pytest.mark.long
def test_a_users_attributes_stay_and_the_writers_do_not_come_back(series, own, tmp_path):
    mine = series.copy(deep=True).assign_attrs(own)
    mine["r"].attrs.update({"axis": "X"} if own else {})
    r1r1core.save_result(mine, tmp_path / "first.nc")
    for name, opener in (("second.nc", xr.load_dataset), ("second.zarr", r1r1core.open_result)):
        r1r1core.save_result(opener(tmp_path / "first.nc"), tmp_path / name)
        xr.testing.assert_identical(r1r1core.open_result(tmp_path / name), mine)
    first, second = (xr.load_dataset(tmp_path / name) for name in ("first.nc", "second.nc"))
    xr.testing.assert_identical(first, second)
    assert first.title == own.get("title", "r1r1 result")
    assert first.history == own.get("history", f"Written by r1r1 {r1r1core.__version__}")
    assert first.Conventions == ("ACDD-1.3, CF-1.10" if "history" in own else "CF-1.10")


def test_a_title_that_replaces_the_writers_is_the_users(series, tmp_path):
    r1r1core.save_result(series, tmp_path / "first.nc")
    changed = xr.load_dataset(tmp_path / "first.nc").assign_attrs(title="Mine")
    r1r1core.save_result(changed, tmp_path / "second.nc")
    again = r1r1core.open_result(tmp_path / "second.nc")
    xr.testing.assert_identical(again, series.assign_attrs(title="Mine"))


def filled_coordinates(path):
    """Return, for each coordinate of each group, whether it has a _FillValue."""
    found = {}

    def visit(name, node):
        named = node.attrs.get("coordinates", "")
        group = node if isinstance(node, h5py.Group) else node.parent
        coordinates = [
            group[one] for one in (named.decode() if isinstance(named, bytes) else named).split()
        ]
        if isinstance(node, h5py.Dataset) and node.is_scale:
            coordinates.append(node)
        found.update({one.name: "_FillValue" in one.attrs for one in coordinates})

    with h5py.File(path) as file:
        file.visititems(visit)
    return found


def test_coordinates_have_no_fill_value(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("synth", "-o", "a.csv", "--degrees", "1,2,5,10,20,40").status == 0
    commands = {
        "result.nc": "invert a.csv --radii 0.5,0.7 --latitudes 0,45 --no-picture",
        "kernel.nc": "kernel result.nc --r 0.7 --latitude 0",
        "compared.nc": "compare result.nc --profile rigid --no-picture",
        "modes.nc": "modes --degrees 5",
    }
    for name, command in commands.items():
        outcome = cli(*command.split(), "-o", name)
        assert outcome.status == 0, outcome.err
        found = filled_coordinates(name)
        assert "/r" in found and not any(found.values()), (name, found)
    with h5py.File("result.nc") as file:
        assert "_FillValue" in file["omega"].attrs
        assert all(
            one.compression for one in file["inputs"].values() if "units" in one.attrs and one.ndim
        )
    assert r1r1core.open_result("result.nc").r.attrs["units"] == "R_sun"


def test_there_is_one_writer():
    sources = [path for name in ("r1r1core", "flows") for path in (ROOT / name).rglob("*.py")]
    writers = [
        path
        for path in sources
        if re.search(r"\.to_netcdf\(|h5netcdf\.File", path.read_text("utf-8"))
    ]
    assert writers == [ROOT / "r1r1core/files/netcdf.py"]
