import gzip

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from r1r1core import DataWarning, InputError
from r1r1core.profiles import as_profile, solar
from r1r1core.profiles.files import read_profile

R, LATITUDE = np.linspace(0, 1, 5), np.linspace(0, 90, 4)
PROBES = np.meshgrid([0.1, 0.6, 1.0], [-70.0, 0.0, 20.0], indexing="ij")


def plane(r, latitude):
    return 400.5 + 50 * r - 0.5 * np.abs(latitude)


def table(header="r,latitude,omega", row="{r},{at},{omega}", latitudes=LATITUDE, radii=R):
    rows = (
        row.format(r=r, at=at, omega=omega, colat=90 - at, km=r * 695700, rad=omega * 2e-9 * np.pi)
        for r in radii
        for at in latitudes
        for omega in [plane(r, at)]
    )
    return "\n".join([header, *rows]) + "\n"


def array(function=plane, r=R, latitude=LATITUDE):
    values = function(*np.meshgrid(r, latitude, indexing="ij"))
    return xr.DataArray(values, {"r": r, "latitude": latitude}, name="omega")


def read(tmp_path, content, name="profile.txt"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_profile(tmp_path / name)


TABLES = {
    "plain": table(),
    "gzip": gzip.compress(table().encode()),
    "utf-16": table().replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": table().replace(",", ";").replace(".", ","),
    "savetxt": table("# r latitude omega"),
    "title": table("Run 7 of 2024\n\nRadius  Lat [deg]  Omega (nHz)", "{r} {at} {omega}"),
    "fortran": table("r lat omega", "{r:.6E} {at:.6E} {omega:.9E}").replace("E", "D"),
    "other columns": table("note,omega,r_width,lat,r", "a b,{omega},7,{at},{r}"),
    "units": table("r_km,colatitude,omega (rad/s)", "{km},{colat},{rad}"),
    "row of units": table("r,latitude,omega\nkm,deg,rad/s", "{km},{at},{rad}"),
    "reversed": table(latitudes=LATITUDE[::-1], radii=R[::-1]),
    "south": table(latitudes=-LATITUDE),
    "both hemispheres": table(latitudes=np.linspace(-90, 90, 7)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", TABLES)
def test_tables_as_people_save_them(tmp_path, form):
    assert read(tmp_path, TABLES[form])(*PROBES) == pytest.approx(plane(*PROBES))


BAD_TABLES = [
    ("", "is empty"),
    (table("x,y,z"), "no header that names"),
    (table("r,latitude,omega,Omega", "{r},{at},{omega},1"), "two columns stand for omega"),
    (table().replace("0.25,30.0,398.0\n", ""), "no row has r = 0.25 and latitude 30"),
    (table().replace("398.0", "nan"), "line 7: omega is missing"),
    (table().replace("398.0", "*****"), "line 7: omega is missing"),
    (table().replace(",398.0", ""), "line 7: 2 columns"),
    (table() + "0.25,30.0,1\n", "line 22: r = 0.25, latitude 30 is given before"),
    (table(row="{r},{at},{rad}"), "another unit"),
    (table(row="{r},{at},-3"), "rotating frame"),
    (table("r,latitude,omega (rpm)"), "omega is in 'rpm'"),
    (table(row="{km},{at},{omega}"), "not inside the Sun"),
    (table(latitudes=np.radians(LATITUDE)), r"latitude \(rad\)"),
    (table(latitudes=2 * LATITUDE), "120° is no latitude"),
    (table(radii=[0.7]), "two or more radii"),
    (b"\x89HDF\r\n\x1a\n broken", "cannot be read as NetCDF"),
]


@pytest.mark.parametrize(("content", "cause"), BAD_TABLES, ids=[cause for _, cause in BAD_TABLES])
def test_what_would_be_misread_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"profile.txt.*{cause}"):
        read(tmp_path, content)


@pytest.mark.filterwarnings("ignore::r1r1core.errors.DataWarning")
@given(st.integers(0, 300), st.integers(0, 40), st.text('01.,;-e"# \t\n*r', max_size=6))
def test_mangled_text_gives_no_traceback(tmp_path_factory, at, lost, added):
    text = table()[:at] + added + table()[at + lost :]
    try:
        profile = read(tmp_path_factory.mktemp("mangled"), text)
    except InputError as error:
        assert "profile.txt" in str(error)
    else:
        assert np.isfinite(profile(*PROBES)).all()


def test_interpolation_follows_a_smooth_profile():
    profile = as_profile(array(solar, np.linspace(0, 1, 201), np.linspace(-90, 90, 73)))
    points = np.meshgrid(np.linspace(0, 1, 77), np.linspace(0, 90, 53))
    assert profile(*points) == pytest.approx(solar(*points), abs=0.15)


def test_hemispheres_are_averaged_where_both_are_given():
    tilted = array(lambda r, latitude: 400 + latitude, latitude=np.linspace(-30, 90, 9))
    assert as_profile(tilted)(np.full(3, 0.5), np.array([-15, 30, 60])) == pytest.approx(
        [400, 400, 460]
    )


def test_beyond_its_domain_a_profile_keeps_its_edge_and_warns():
    with pytest.warns(DataWarning, match="r = 0.7 to 0.95 and latitudes 0° to 75°"):
        profile = as_profile(array(r=[0.7, 0.8, 0.95], latitude=[0, 30, 75]))
    assert profile(np.array([0.2, 1.0]), np.array([30, 90])) == pytest.approx(
        plane(np.array([0.7, 0.95]), np.array([30, 75]))
    )


def test_a_stated_unit_is_believed_with_a_warning():
    with pytest.warns(DataWarning, match="another unit"):
        profile = as_profile((10 * array()).assign_attrs(units="nHz"))
    assert profile(*PROBES) == pytest.approx(10 * plane(*PROBES))


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy", "zarr"])
def test_stores_with_units_and_any_order_of_axes(tmp_path, engine):
    held = (array() / 1000).T.assign_attrs(units="uHz").expand_dims("time")
    held = held.assign_coords(latitude=("latitude", np.radians(LATITUDE), {"units": "radians"}))
    if engine == "zarr":
        held.to_zarr(tmp_path / "run", consolidated=False)
    else:
        held.to_netcdf(tmp_path / "run", engine=engine)
    assert as_profile(tmp_path / "run")(*PROBES) == pytest.approx(plane(*PROBES))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (array().expand_dims(time=2), r"is on \(time, r, latitude\)"),
        (array().drop_vars("r"), "coordinates r and latitude"),
        (array().where(lambda one: one.r < 1), "not a number at r = 1"),
        (array().to_dataset(name="speed"), "no variable omega"),
        (array().values, "ndarray is no profile"),
    ],
)
def test_arrays_that_are_no_profile(source, cause):
    with pytest.raises(InputError, match=cause):
        as_profile(source)


def test_jsoc_matrix_has_every_fourth_radius_and_starts_at_the_pole(tmp_path):
    mesh = np.linspace(0, 1, 17) ** 0.7
    np.savetxt(tmp_path / "rot", plane(mesh[::4, None], 90 - 1.875 * np.arange(49)), "%12.5f")
    np.savetxt(tmp_path / "mesh", mesh)
    profile = read_profile(tmp_path / "rot", tmp_path / "mesh")
    assert profile(*PROBES) == pytest.approx(plane(*PROBES))
    with pytest.raises(InputError, match="--mesh"):
        read_profile(tmp_path / "rot")
    np.savetxt(tmp_path / "mesh", mesh[:9])
    with pytest.raises(InputError, match="has 5 rows, but every fourth of the 9"):
        read_profile(tmp_path / "rot", tmp_path / "mesh")


SCRIPT = """\
def arrays(r, latitude):
    return 400.5 + 50 * r - 0.5 * abs(latitude)
def points(r, latitude):
    return arrays(r, latitude) if r >= 0 else 0
def broken(r, latitude):
    return 1 / 0
"""


def test_python_functions_of_arrays_or_of_points(tmp_path):
    (script := tmp_path / "sim.py").write_text(SCRIPT)
    for name in ("arrays", "points"):
        assert as_profile(f"{script}:{name}")(*PROBES) == pytest.approx(plane(*PROBES))
    causes = {":broken": "line 6: ZeroDivisionError", ":other": "no function", "": "name the func"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            as_profile(f"{script}{name}")
