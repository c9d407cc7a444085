import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from tomso.fgong import FGONG

from r1r1core.errors import InputError
from r1r1core.sun import SolarModel, load_model
from r1r1core.sun.models import builtin
from r1r1core.sun.solver.oscillations import solve_degree

FORMATS = ["fgong", "amdl", "gyre", "gsm"]


def as_fgong(sun):
    columns = np.ones((len(sun.r), 40))
    with np.errstate(divide="ignore"):
        log_mass = np.log(sun.mean_density * sun.r**3 / (sun.mean_density * sun.r**3)[-1])
    columns[:, [0, 1, 3, 4, 9, 14]] = np.column_stack(
        [
            sun.r * sun.radius_cm,
            np.maximum(log_mass, -700),
            sun.pressure,
            sun.density,
            sun.gamma1,
            sun.buoyancy,
        ]
    )
    constants = np.zeros(15)
    constants[:3] = sun.mass_g, sun.radius_cm, 3.8e33
    return FGONG(constants, columns[::-2], G=sun.gravitational_constant)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The built-in Sun in every format, none of which states G."""
    folder = tmp_path_factory.mktemp("models")
    star = as_fgong(load_model())
    star.to_file(str(folder / "fgong"))
    star.to_amdl().to_file(str(folder / "amdl"))
    star.to_gyre().to_plain(str(folder / "gyre"))
    star.to_gyre().to_gsm(str(folder / "gsm"))
    return folder


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_same_sun(files, name, tmp_path, monkeypatch):
    sun, model = load_model(), load_model(files / name)
    assert model.gravitational_constant == pytest.approx(sun.gravitational_constant, rel=1e-4)
    np.testing.assert_allclose(
        solve_degree(model, 60).frequency, solve_degree(sun, 60).frequency, atol=0.2, rtol=0
    )
    monkeypatch.chdir(tmp_path)
    Path("http-model").write_bytes(gzip.compress((files / name).read_bytes()))
    assert load_model("http-model").sha256 == model.sha256


def test_fgong_as_an_editor_may_save_it(files, tmp_path):
    saved = "modèle".encode("latin-1") + (files / "fgong").read_bytes().replace(b"\n", b"     \r\n")
    (tmp_path / "model").write_bytes(saved)
    assert load_model(tmp_path / "model").sha256 == load_model(files / "fgong").sha256


@pytest.mark.parametrize("name", ["fgong", "gyre"])
@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_marked_encodings_and_other_line_ends(files, name, encoding, end, tmp_path):
    (tmp_path / "model").write_text((files / name).read_text(), encoding, newline=end)
    assert load_model(tmp_path / "model").sha256 == load_model(files / name).sha256


def test_other_versions_of_the_gyre_format(files, tmp_path):
    header = (files / "gyre").read_text().split()[:4]
    rows = np.loadtxt(files / "gyre", skiprows=1)
    expected = load_model(files / "gyre")
    old = rows[:-1].copy()
    old[:, 2] /= float(header[1]) - old[:, 2]
    oldest = old.copy()
    oldest[:, 9], oldest[:, 10], oldest[:, 12] = 2e8, 2e8 * old[:, 9] / 0.9, 0.9  # c_V, c_P, χ_ρ
    for version, table in ((120, np.insert(rows, 18, 0, axis=1)), (19, old), ("", oldest)):
        first = " ".join([str(len(table)), *header[1:], str(version)])
        formats = ["%d"] + ["%.16E"] * (table.shape[1] - 1)
        np.savetxt(tmp_path / "model", table, formats, header=first, comments="")
        model = load_model(tmp_path / "model")
        np.testing.assert_allclose(model.mean_density, expected.mean_density[: len(table)])
        np.testing.assert_allclose(model.gamma1, expected.gamma1[: len(table)])


def rewritten_amdl(content, order, marker, variables):
    constants = np.frombuffer(content[12:76], "<f8").copy()
    constants[7] = {5: 0, 6: 10, 8: 100}[variables]
    columns = np.frombuffer(content[76:-4], "<f8").reshape(-1, 6)
    columns = np.pad(columns, ((0, 0), (0, variables - 5)), constant_values=0.5)
    body = np.array([1, len(columns)], f"{order}i4").tobytes()
    body += np.append(constants, columns).astype(f"{order}f8").tobytes()
    size = np.array(len(body), f"{order}i{marker}").tobytes()
    return size + body + size


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("marker", "variables"), [(4, 5), (4, 6), (4, 8), (8, 6)])
def test_amdl_in_either_byte_order_and_every_width(files, order, marker, variables, tmp_path):
    content = rewritten_amdl((files / "amdl").read_bytes(), order, marker, variables)
    (tmp_path / "model").write_bytes(content)
    assert load_model(tmp_path / "model").sha256 == load_model(files / "amdl").sha256
    (tmp_path / "model").write_bytes(content[:-100])
    with pytest.raises(InputError, match="cut short"):
        load_model(tmp_path / "model")


def test_a_wide_big_endian_amdl_has_the_suns_frequency(files, tmp_path):
    (tmp_path / "model").write_bytes(rewritten_amdl((files / "amdl").read_bytes(), ">", 4, 8))
    assert solve_degree(load_model(tmp_path / "model"), 20).frequency[5] == pytest.approx(
        1566.6, abs=0.1
    )


@pytest.mark.parametrize(
    ("name", "frequency", "within"),
    [("bigendian_9col.amdl", 1566.6, 0.05), ("missing_E.fgong", 1566.6, 2)],
)
def test_real_models_as_their_programs_wrote_them(data, name, frequency, within):
    modes = solve_degree(load_model(data / "awkward" / name), 20)
    assert modes.frequency[modes.n == 5] == pytest.approx([frequency], abs=within)


@pytest.mark.parametrize("name", ["fgong", "gyre"])
@pytest.mark.parametrize("exponent", [rb"\g<1>0\2", rb"D\1\2"])
def test_exponents_without_an_e(files, name, exponent, tmp_path):
    content, count = re.subn(rb"[Ee]([+-])0?(\d\d)\b", exponent, (files / name).read_bytes())
    assert count > 10_000
    (tmp_path / "model").write_bytes(content)
    assert load_model(tmp_path / "model").sha256 == load_model(files / name).sha256


@pytest.mark.parametrize(
    ("name", "usual", "comments"), [("fgong", 4, 0), ("fgong", 4, 5), ("gyre", 0, 2)]
)
def test_more_or_fewer_lines_above_the_header(files, name, usual, comments, tmp_path):
    body = (files / name).read_bytes().split(b"\n", usual)[usual]
    (tmp_path / "model").write_bytes(b"a Sun\n" * comments + body)
    assert load_model(tmp_path / "model").sha256 == load_model(files / name).sha256


@pytest.mark.parametrize("name", ["fgong", "gyre"])
def test_text_among_the_numbers_is_named_with_its_line(files, name, tmp_path):
    lines = (files / name).read_text().splitlines()
    lines[99] += " 1,5"
    (tmp_path / "model").write_text("\n".join(lines))
    with pytest.raises(InputError, match="line 100: '1,5' is not a number"):
        load_model(tmp_path / "model")


@pytest.mark.parametrize("name", FORMATS)
def test_mesa_files_agree(data, name):
    model, fgong = (load_model(data / f"models/mesa.{suffix}") for suffix in (name, "fgong"))
    assert fgong.gravitational_constant == 6.67428e-8
    np.testing.assert_allclose(
        solve_degree(model, 20).frequency, solve_degree(fgong, 20).frequency, atol=0.02, rtol=0
    )


@pytest.mark.parametrize("name", ["fgong", "amdl"])
def test_g_of_model_s_is_inferred(data, name):
    model = load_model(data / f"models/modelS.{name}")
    assert model.gravitational_constant == pytest.approx(6.67232e-8, rel=2e-5)


def test_a_given_g_is_used_and_checked(files):
    assert load_model(files / "amdl", G=6.67e-8).gravitational_constant == 6.67e-8
    with pytest.raises(InputError, match="cgs"):
        load_model(files / "amdl", G=6.674e-11)
    with pytest.raises(InputError, match="model file"):
        load_model(G=6.67e-8)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("packed", [False, True])
def test_a_cut_file_is_refused(files, name, packed, tmp_path):
    content = (files / name).read_bytes()
    content = gzip.compress(content, 1) if packed else content
    for size in (len(content) // 2, len(content) - 40):
        (tmp_path / "cut").write_bytes(content[:size])
        with pytest.raises(InputError, match=r"cut.*cut short"):
            load_model(tmp_path / "cut")


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "No such file"), (b"", "empty"), (b"1 2 3\n" * 9, "not a solar model")],
)
def test_other_files_are_refused(content, message, tmp_path):
    if content is not None:
        (tmp_path / "model").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "model")


def test_another_hdf5_file_is_refused(tmp_path):
    h5py.File(tmp_path / "result.nc", "w").close()
    with pytest.raises(InputError, match="not a GSM model"):
        load_model(tmp_path / "result.nc")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda columns: columns[:600], "from the centre"),
        (lambda columns: columns * np.where(np.arange(40) == 3, 0.1, 1), "hydrostatic"),
        (lambda columns: columns * np.where(np.arange(40) == 9, np.nan, 1), "gamma1"),
    ],
)
def test_an_unphysical_model_is_refused(spoil, message, tmp_path):
    star = as_fgong(load_model())
    star.var = spoil(star.var)
    star.to_file(str(tmp_path / "model"))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "model")


def test_arrays_keep_the_hash_and_content_changes_it():
    sun = load_model()
    arrays = sun.to_arrays()
    assert SolarModel.from_arrays(arrays, "another name").sha256 == sun.sha256
    for key, values in arrays.items():
        assert SolarModel.from_arrays(arrays | {key: values * 1.001}, "").sha256 != sun.sha256


def test_hash_of_the_builtin_sun_ignores_last_bits(monkeypatch):
    expected = "33743a21cb0faca27035f4d4ea3e153ccaf4948c5da23c4ca6e0df43509ae199"
    assert load_model().sha256 == expected
    random = np.random.default_rng(1)

    def shaken(exact):
        return lambda x: exact(x) * (1 + 2.2e-16 * random.integers(-1, 2, np.shape(x)))

    for name in ("exp", "log", "sin"):
        monkeypatch.setattr(np, name, shaken(getattr(np, name)))
    assert {builtin.builtin_sun.__wrapped__().sha256 for _ in range(20)} == {expected}


def test_the_script_remakes_the_builtin_sun(data):
    source = data / "models/modelS.fgong"
    printed = subprocess.check_output([sys.executable, "-m", "r1r1core.sun.fitting", source])
    sun, model_s = load_model(), load_model(source)
    remade = builtin.model_from_fit(json.loads(printed), "remade")
    np.testing.assert_allclose(remade.pressure, sun.pressure, rtol=1e-5)
    np.testing.assert_allclose(sun.sound_speed(model_s.r), model_s.sound_speed(model_s.r), 1e-3)
