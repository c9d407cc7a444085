import dataclasses
import gzip
import re

import h5py
import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.io import FortranFile
from tomso import adipls

from r1r1core.errors import DataWarning, InputError
from r1r1core.sun import load_model, read_eigenfunctions, solve_modes, write_amde

SUN = load_model()


@pytest.fixture(scope="module")
def modes():
    return solve_modes(SUN, [2, 200])


def assert_same(found, expected, shape=1e-6, frequency=1e-6):
    assert (found.l.tolist(), found.n.tolist()) == (expected.l.tolist(), expected.n.tolist())
    np.testing.assert_allclose(found.frequency, expected.frequency, atol=frequency, rtol=0)
    for ours, theirs in ((found.xi, expected.xi), (found.eta, expected.eta)):
        np.testing.assert_allclose(ours, theirs, atol=shape * np.abs(theirs).max(), rtol=0)


def displacements(modes, at):
    """Return x, ξ and ξ_h without the centre."""
    x = modes.r[1:]
    weight = x * np.sqrt(SUN.density_at(x))
    l = modes.l[at]
    return x, modes.xi[at, 1:] / weight, modes.eta[at, 1:] / weight / np.sqrt(l * (l + 1))


def gyre_items(modes, at):
    x, xi_r, xi_h = displacements(modes, at)
    unit = np.sqrt(SUN.gravitational_constant * 1.989e33 / SUN.radius_cm**3)
    omega = complex(2e-6 * np.pi * modes.frequency[at] / unit)
    phase = np.exp(2j)
    scalars = {"l": modes.l[at], "n_pg": modes.n[at], "omega": omega}
    return scalars, {"x": x, "xi_r": xi_r * phase, "xi_h": xi_h * phase}


def write_gyre_text(path, scalars, arrays):
    lines = [""]
    for items in (scalars, arrays):
        columns = {}
        for name, values in items.items():
            parts = {f"Re({name})": np.real(values), f"Im({name})": np.imag(values)}
            columns |= parts if np.iscomplexobj(values) else {name: values}
        rows = zip(*map(np.atleast_1d, columns.values()), strict=True)
        for row in [range(1, len(columns) + 1), columns, *rows]:
            lines.append("".join(f"{cell!s:>25}" for cell in row))
    path.write_text("\n".join(lines) + "\n")


def write_gyre_hdf5(path, scalars, arrays):
    def stored(values):
        if not np.iscomplexobj(values):
            return values
        return np.asarray(values).view([("re", "f8"), ("im", "f8")])

    with h5py.File(path, "w") as file:
        file.attrs.update({name: stored(value) for name, value in scalars.items()})
        file.update({name: stored(values) for name, values in arrays.items()})


@pytest.mark.parametrize("layout", [1, 2, 3])
def test_adipls_files_hold_the_solvers_modes(data, layout):
    model = load_model(data / "models/modelS.fgong")
    path = data / f"modes/modelS_nfmode{layout}.amde"
    found, ours = read_eigenfunctions([path], model), solve_modes(model, [1])
    assert_same(found, ours.take(np.arange(18, 21)), shape=3e-3, frequency=0.1)
    np.testing.assert_allclose(found.beta, adipls.load_amde(str(path), layout).beta, atol=2e-5)


def test_written_amde_reads_back_here_and_in_tomso(modes, tmp_path):
    write_amde(modes, SUN, tmp_path / "amde")
    (tmp_path / "packed").write_bytes(gzip.compress((tmp_path / "amde").read_bytes()))
    assert_same(read_eigenfunctions(tmp_path / "packed", SUN), modes)
    theirs = adipls.load_amde(str(tmp_path / "amde"), nfmode=3)
    assert (theirs.l.tolist(), theirs.n.tolist()) == (modes.l.tolist(), modes.n.tolist())
    for frequency in (theirs.nu_c, theirs.nu_V, theirs.nu_Ri):
        np.testing.assert_allclose(frequency * 1e6, modes.frequency)
    assert pytest.approx(SUN.gravitational_constant) == theirs.G


@pytest.mark.parametrize("at", [0, 20, 40])
def test_one_mode_of_displacements(modes, at, tmp_path):
    x, xi_r, xi_h = displacements(modes, at)
    l = modes.l[at]
    y = np.column_stack([xi_r, l * (l + 1) * xi_h]) / xi_r[-1]
    summary = np.zeros(50)
    summary[[17, 18, 24, 29, 30]] = l, modes.n[at], 1e6 / 60 / modes.frequency[at], *y[-1]
    with FortranFile(tmp_path / "amde", "w") as file:
        file.write_record(np.int32(len(x)), x)
        file.write_record(summary, y.ravel())
    assert_same(read_eigenfunctions(tmp_path / "amde", SUN), modes.take(np.array([at])))


@pytest.mark.parametrize("write", [write_gyre_text, write_gyre_hdf5])
def test_a_folder_of_gyre_modes(modes, write, tmp_path):
    chosen = np.array([0, 9, 10, 40])
    for at in chosen:
        write(tmp_path / f"mode{at}", *gyre_items(modes, at))
    scalars, arrays = gyre_items(modes, 1)
    write(tmp_path / "radial", scalars | {"l": 0}, arrays)
    write(tmp_path / "gravity", scalars | {"n_pg": -3}, arrays)
    write(tmp_path / "summary", {"M_star": 2e33}, {"l": modes.l, "n_pg": modes.n})
    (tmp_path / "plot.py").write_text("import pygyre\nprint(mode['Re(xi_r)'])\n")
    (tmp_path / "gyre.in").write_text("&model\n/\n")
    assert_same(read_eigenfunctions([tmp_path], SUN), modes.take(chosen), frequency=0.5)


def test_gyre_frequency_in_stated_units(modes, tmp_path):
    scalars, arrays = gyre_items(modes, 5)
    stated = {"freq": 86.4 + 0j, "freq_units": np.bytes_("CYC_PER_DAY  ")}
    write_gyre_hdf5(tmp_path / "mode", scalars | stated, arrays)
    assert read_eigenfunctions(tmp_path / "mode", SUN).frequency == pytest.approx([1000])


def with_freq(modes, at, unit, **more):
    """Return a mode's items with freq in place of omega. `unit` is in µHz."""
    scalars, arrays = gyre_items(modes, at)
    del scalars["omega"]
    return scalars | {"freq": complex(modes.frequency[at] / unit)} | more, arrays


# For the Sun, √(GM/R³)/2π is 99.86 µHz.
UNITS = {"UHZ": 1, "HZ": 1e6, "RAD_PER_SEC": 5e5 / np.pi, "CYC_PER_DAY": 1 / 0.0864}
UNITS |= {"NONE": 99.856, "ACOUSTIC_DELTA": 5e5 / trapezoid(1 / SUN.sound_speed(SUN.r), SUN.r)}


@pytest.mark.parametrize("write", [write_gyre_text, write_gyre_hdf5])
@pytest.mark.parametrize("unit", UNITS)
def test_the_unit_of_freq_follows_from_the_eigenfunction(modes, write, unit, tmp_path):
    chosen = np.array([0, 20, np.argmax(modes.l == 200)])
    for at in chosen:
        write(tmp_path / f"mode{at}", *with_freq(modes, at, UNITS[unit]))
    found = read_eigenfunctions(tmp_path, SUN)
    np.testing.assert_allclose(found.frequency, modes.frequency[chosen], rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "unit", "more", "within"),
    [
        ("NONE", 99.856, {}, 1e-4),
        ("GRAVITY_DELTA", 6**0.5 * 1e6 / (35.6 * 60), {}, 0.02),  # the Sun's P₀ is 35.6 minutes
        ("LOWER_DELTA", 0.25 * 2 * np.pi * 99.856, {"Delta_p": 0.25}, 1e-4),
        ("UPPER_DELTA", 3 * 2 * np.pi * 99.856, {"Delta_g": 3.0}, 1e-4),
    ],
)
def test_freq_in_units_of_the_model(modes, name, unit, more, within, tmp_path):
    write_gyre_text(tmp_path / "mode", *with_freq(modes, 5, unit, freq_units=name, **more))
    found = read_eigenfunctions(tmp_path / "mode", SUN)
    assert found.frequency == pytest.approx([modes.frequency[5]], rel=within)


@pytest.mark.parametrize(
    ("more", "message"),
    [({}, "fits no usual unit"), ({"freq_units": "ACOUSTIC_CUTOFF"}, "ACOUSTIC_CUTOFF cannot")],
)
def test_freq_in_another_unit_is_refused(modes, more, message, tmp_path):
    write_gyre_text(tmp_path / "mode", *with_freq(modes, 5, 5200, **more))
    with pytest.raises(InputError, match=message):
        read_eigenfunctions(tmp_path / "mode", SUN)


def test_a_dipole_mode_with_freq_only(data, tmp_path):
    dipole = dataclasses.replace(solve_modes(SUN, [1]).take(np.array([18])), frequency=[2831.276])
    write_gyre_text(tmp_path / "mode", *with_freq(dipole, 0, 1))
    for path in (tmp_path / "mode", data / "awkward/gyre_freq_no_omega.txt"):
        found = read_eigenfunctions(path, SUN)
        assert (found.l.tolist(), found.n.tolist()) == ([1], [19])
        assert found.frequency == pytest.approx([2831.276], abs=5e-4)
        assert found.beta == pytest.approx([0.9953], abs=5e-5)


def test_gyre_text_as_fortran_writes_it(modes, tmp_path):
    """Tiny numbers lose their E, and a text item is set to the left of its field."""
    scalars, arrays = with_freq(modes, 40, 1e6, freq_units="HZ".ljust(25), label=" " * 25)
    arrays |= {name: arrays[name] * 1e-120 for name in ("xi_r", "xi_h")}
    write_gyre_text(tmp_path / "mode", scalars, arrays)
    text, count = re.subn(r"(\S+)e(-\d{3})", r" \1\2", (tmp_path / "mode").read_text())
    assert count > 100 and "0.0HZ" in text
    (tmp_path / "mode").write_text(text)
    assert_same(read_eigenfunctions(tmp_path / "mode", SUN), modes.take(np.array([40])))


@pytest.mark.parametrize("layout", [1, 2, 3])
@pytest.mark.parametrize(("order", "marker"), [(">", 4), ("<", 8), (">", 8)])
def test_amde_from_other_machines(modes, layout, order, marker, tmp_path):
    x, xi_r, xi_h = displacements(modes, 20)
    y = np.column_stack([xi_r, 6 * xi_h])
    z = np.column_stack([modes.xi[20, 1:], modes.eta[20, 1:]]) * np.sqrt(x)[:, None]
    summary = np.zeros(50)
    summary[[17, 18, 26, 29, 30]] = 2, modes.n[20], modes.frequency[20] / 1e3, *y[-1]
    size = np.array([len(x)], np.int32)
    records = {
        1: [(summary, size, np.column_stack([x, y, y, z]))],
        2: [(size, x), (summary, y)],
        3: [(size, x), (summary, z)],
    }[layout]
    with FortranFile(tmp_path / "amde", "w", f"{order}u{marker}") as file:
        for record in records:
            file.write_record(*(part.astype(part.dtype.newbyteorder(order)) for part in record))
    assert_same(read_eigenfunctions(tmp_path / "amde", SUN), modes.take(np.array([20])))


@pytest.mark.parametrize("item", ["n_pg", "omega", "xi_h"])
def test_a_missing_gyre_item_is_named(modes, item, tmp_path):
    kept = [{k: v for k, v in items.items() if k != item} for items in gyre_items(modes, 5)]
    write_gyre_text(tmp_path / "mode", *kept)
    with pytest.raises(InputError, match=f"add {item} to"):
        read_eigenfunctions(tmp_path / "mode", SUN)


def test_repeats_merge_and_ambiguous_labels_are_left_out(modes, tmp_path):
    write_amde(modes, SUN, tmp_path / "all")
    write_amde(dataclasses.replace(modes.take(np.array([0])), n=np.array([1])), SUN, tmp_path / "f")
    with pytest.warns(DataWarning, match="l = 2, n = 1"):
        found = read_eigenfunctions([tmp_path / "all", tmp_path], SUN)
    assert_same(found, modes.take(np.delete(np.arange(len(modes)), 1)))


def test_cut_files_are_refused(modes, tmp_path):
    write_amde(modes, SUN, tmp_path / "amde")
    write_gyre_text(tmp_path / "text", *gyre_items(modes, 5))
    write_gyre_hdf5(tmp_path / "hdf5", *gyre_items(modes, 5))
    contents = [path.read_bytes() for path in sorted(tmp_path.iterdir())]
    whole_lines = b"".join(contents[-1].splitlines(keepends=True)[:600])
    for content in [whole_lines, *(content[: len(content) // 2] for content in contents)]:
        (tmp_path / "cut").write_bytes(content)
        with pytest.raises(InputError, match=r"cut.*cut short"):
            read_eigenfunctions(tmp_path / "cut", SUN)


@pytest.mark.parametrize(("factor", "message"), [(0, "zero"), (np.nan, "not numbers")])
def test_an_unusable_eigenfunction_is_refused(modes, factor, message, tmp_path):
    scalars, arrays = gyre_items(modes, 5)
    spoilt = {name: arrays[name] * factor for name in ("xi_r", "xi_h")}
    write_gyre_hdf5(tmp_path / "mode", scalars, arrays | spoilt)
    with pytest.raises(InputError, match=message):
        read_eigenfunctions(tmp_path / "mode", SUN)


def test_other_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="no f or p mode"):
        read_eigenfunctions(tmp_path, SUN)
    (tmp_path / "table").write_text("1 2 3\n" * 9)
    with pytest.raises(InputError, match="neither an amde file nor"):
        read_eigenfunctions(tmp_path / "table", SUN)
