import gzip
import hashlib
import subprocess
import sys
import warnings

import numpy as np
import pytest

from r1r1core.errors import DataWarning, InputError
from r1r1core.splittings import Kind, read_splittings
from tests.core.splittings.samples import (
    COEFFICIENTS,
    J_NAMES,
    MULTIPLETS,
    SPLITTINGS,
    jsoc,
    read,
    read_quietly,
    rows_of,
    save,
    solapack,
    table,
)


@pytest.mark.parametrize("asymmetry", [False, True])
@pytest.mark.parametrize("count", [6, 18, 36])
def test_jsoc_layouts(tmp_path, count, asymmetry):
    data = read_quietly(tmp_path, jsoc(count, asymmetry))
    assert data.kind is Kind.ORTHOGONAL
    assert rows_of(data) == COEFFICIENTS
    assert data.left_out == {"l = 0": 1, "undetermined (σ = 0)": 5 * count // 2 - len(data)}
    assert data.line[:3].tolist() == [2, 3, 3]


@pytest.mark.parametrize(
    ("number", "kind"), [(1, Kind.LEGENDRE), (2, Kind.GONG), (3, Kind.ORTHOGONAL)]
)
def test_solapack_coefficients(tmp_path, number, kind):
    data = read_quietly(tmp_path, solapack(number))
    assert (data.kind, rows_of(data)) == (kind, COEFFICIENTS)
    assert data.fitted.tolist() == [min(row[0], 3) * (number < 3) for row in COEFFICIENTS]


@pytest.mark.parametrize("header", ["", "l n nu m type nfit value sigma\n"])
def test_solapack_shifts_are_divided_by_m(tmp_path, header):
    text = "".join(f"{l} {n} {nu} {m} 0 0 {d * m} {s * m}\n" for l, n, nu, m, d, s in SPLITTINGS)
    data = read_quietly(tmp_path, header + text)
    assert (data.kind, rows_of(data)) == (Kind.M, SPLITTINGS)


def test_tables_with_one_datum_a_row(tmp_path):
    assert rows_of(read_quietly(tmp_path, table())) == SPLITTINGS
    even = (20, 5, 1680.5, 2, 0.5, 0.25)
    data = read_quietly(tmp_path, table([*COEFFICIENTS, even], J_NAMES))
    assert (rows_of(data), data.left_out) == (COEFFICIENTS, {"even coefficients": 1})


@pytest.mark.parametrize(
    ("delimiter", "missing"),
    [(",", ["", ""]), (";", ["", ""]), (" ", ["", ""]), (" ", ["NaN", "NaN"]), (" ", [])],
)
def test_table_with_one_multiplet_a_row(tmp_path, delimiter, missing):
    rows = []
    for l, n, nu in MULTIPLETS:
        cells = [x for row in COEFFICIENTS if row[:2] == (l, n) for x in row[4:]]
        rows.append([l, n, nu, *cells, *missing * (3 - len(cells) // 2)])
    names = ["l", "n", "nu", "a1", "sigma_a1", "a_3", "e_a3", "A5", "a5_err"]
    data = read_quietly(tmp_path, table(rows, names, delimiter))
    assert (rows_of(data), data.left_out) == (COEFFICIENTS, {"missing values": 3})


def singles(sign=1, scale=1):
    rows = [(2, 11, 0, 1810.3 * scale, 0.01), (20, 5, 7, 1683.5 * scale, 0.01)]
    for l, n, nu, m, splitting, sigma in SPLITTINGS:
        for side, share in ((1, 0.6), (-1, 0.8)):
            frequency = nu + side * m * splitting / 1e3
            rows.append(
                (l, n, sign * side * m, frequency * scale, share * 2 * m * sigma / 1e3 * scale)
            )
    return table(rows, ("l", "n", "m", "nu", "sigma"))


@pytest.mark.parametrize(("scale", "units"), [(1, None), (1e-3, "mHz"), (1e3, "nHz")])
def test_single_frequencies_are_paired(tmp_path, scale, units):
    data = read_quietly(tmp_path, singles(scale=scale), units=units)
    np.testing.assert_allclose(rows_of(data), SPLITTINGS, rtol=1e-11)
    assert data.left_out == {"m = 0": 1, "frequencies without a partner at −m": 1}


def test_a_flipped_sign_of_m_is_undone_before_the_orbit_is_added(tmp_path):
    with pytest.warns(DataWarning, match="line 5.*sign of m"):
        data = read(tmp_path, singles(sign=-1), synodic=True)
    np.testing.assert_allclose(data.value, [row[4] + 31.7 for row in SPLITTINGS], rtol=1e-11)
    assert len(data.notes) == 1


def test_synodic_rates_change_only_a1(tmp_path):
    data = read(tmp_path, jsoc(), synodic=True)
    assert data.value.tolist() == [a + 31.7 * (j == 1) for *_, j, a, _ in COEFFICIENTS]


@pytest.mark.parametrize(
    ("before", "name", "units"),
    [("", "splitting", "uHz"), ("", "splitting (µHz)", None), ("# units: muHz\n", "split", None)],
)
def test_units(tmp_path, before, name, units):
    rows = [(l, n, nu / 1e3, m, d / 1e3, s / 1e3) for l, n, nu, m, d, s in SPLITTINGS]
    text = before + table(rows, ("l", "n", "nu_mHz", "m", name, "sigma"), " ")
    np.testing.assert_allclose(rows_of(read_quietly(tmp_path, text, units=units)), SPLITTINGS)


def test_basis_of_a_table(tmp_path):
    data = read(tmp_path, table(COEFFICIENTS[:-1], J_NAMES), basis="gong")
    assert data.kind is Kind.GONG
    assert data.fitted[data.multiplet_starts].tolist() == [1, 2, 3, 3, 2]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (solapack(1), {"basis": "gong"}, "holds coefficients of the legendre basis"),
        (table(), {"basis": "gong"}, "holds m-splittings"),
        (table(), {"basis": "chebyshev"}, "unknown basis"),
        (table(), {"units": "rad/s"}, "unknown units"),
        (table().replace("splitting", "splitting_nHz"), {"units": "uHz"}, "named as nHz"),
        (table(), {"time": "2010"}, "not a time"),
    ],
    ids=range(6),
)
def test_options_that_cannot_hold(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("m10qr.6328.36", "2010-04-30"),
        ("hmi.360d.6328.36.gz", "2010-04-30"),
        ("hmi.6328.36.2d", "2010-04-30"),
        ("m181q.1216", "1996-05-01"),
        ("mdi.1216.18", "1996-05-01"),
        ("hmi.v_sht_modes.20140620_000000_TAI.0.300.138240.m10qr.7840.36", "2014-06-20"),
        ("hmi.v_sht_modes.20140620_000000_TAI.0.300.138240.m36", "2014-06-20"),
        ("hmi.2010.csv", None),
        ("mdi.2008.6.1.csv", None),
        ("run.6328.36", None),
        ("mt1.252_000.2d", None),
    ],
)
def test_time_from_the_name(tmp_path, name, day):
    time = read_splittings(save(tmp_path, jsoc(), name)).time
    assert time == (day and np.datetime64(day, "s"))


def test_option_comes_before_comment_and_comment_before_name(tmp_path):
    path = save(tmp_path, "# time: 2012-01-02T03:00\n" + table(), "hmi.6328.36")
    assert read_splittings(path).time == np.datetime64("2012-01-02T03:00")
    for time in ("1216d", "1996-05-01", "1996.05.01_00:00:00_TAI", "1996-05-01T02:00+02:00"):
        assert str(read_splittings(path, time=time).time) == "1996-05-01T00:00:00"
    assert read(tmp_path, "# time: 72d\n" + table()).time is None


def test_hash_is_of_the_bytes(tmp_path):
    packed = gzip.compress(jsoc().encode())
    assert read(tmp_path, packed).sha256 == hashlib.sha256(packed).hexdigest()


def test_a_jsoc_file_needs_only_numpy(tmp_path):
    code = (
        "import sys; from r1r1core.splittings import read_splittings as read; read(sys.argv[1]);"
        "print({'scipy', 'pandas', 'xarray', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, save(tmp_path, jsoc())])
    assert printed.strip() == b"set()"


def test_real_files_read_without_a_warning(data):
    with warnings.catch_warnings(action="error"):
        sets = {path.name: read_splittings(path) for path in (data / "splittings").rglob("*.gz")}
    year = sets["hmi.360d.6328.36.gz"]
    assert len(sets) >= 32
    assert (len(year), len(year.multiplet_starts)) == (34_230, 2064)
    assert len(sets["mt1.252_000.2d.gz"]) == 29_617
    raw = np.loadtxt(data / "splittings/hmi.360d.6328.36.gz")
    np.testing.assert_array_equal(year.value, raw[year.line - 1, 11 + year.index])
    np.testing.assert_array_equal(year.sigma, raw[year.line - 1, 47 + year.index])
