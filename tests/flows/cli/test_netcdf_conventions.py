"""NetCDF files as HDF5 itself shows them, since xarray hides what it has decoded."""

import re
from pathlib import Path

import h5py

import r1r1core

ROOT = Path(__file__).parents[3]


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
        "compared.nc": "compare result.nc --profile rigid",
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
