"""Files without a header: JSOC's layout where the values fit it, and any other by description."""

import numpy as np
import pandas as pd
import pytest

from r1r1core.errors import DataWarning, InputError
from r1r1core.splittings import as_splittings, read_splittings, write_splittings
from r1r1core.splittings.formats.described import column_names
from tests.core.splittings.archives import (
    LOWL_COLUMNS,
    expected,
    gong,
    in_turn,
    jsoc,
    lines,
    lowl,
    others,
)
from tests.core.splittings.parsing.test_as_saved import ANY_FORMAT, between, by_line
from tests.core.splittings.samples import (
    M_NAMES,
    SPLITTINGS,
    read,
    read_quietly,
    rows_of,
    save,
    table,
)

BARE = table(delimiter=" ").partition("\n")[2]


@pytest.mark.parametrize("asymmetry", [False, True])
@pytest.mark.parametrize("count", [1, 2, 3, 5, 6, 7, 9, 17, 18, 19, 35, 36, 37, 72])
def test_jsocs_layout_with_any_number_of_coefficients(tmp_path, count, asymmetry):
    assert rows_of(read_quietly(tmp_path, jsoc(count, asymmetry))) == expected(count)


def test_nine_coefficients_have_a1_in_column_13_and_its_error_in_column_22(tmp_path):
    path = save(tmp_path, "# l n nu and so on\n" + jsoc(9), "m10qr.6328.9")
    data, cells = read_splittings(path), np.loadtxt(path)
    assert data.value[data.index == 1].tolist() == cells[:, 12].tolist()
    assert data.sigma[data.index == 1].tolist() == cells[:, 21].tolist()
    assert str(data.time)[:10] == "2010-04-30"


@pytest.mark.parametrize("count", [6, 7, 9])
def test_jsocs_layout_in_microhertz_with_m_reversed(tmp_path, count):
    cells = np.loadtxt(jsoc(count).splitlines())
    cells[:, 12:] *= np.repeat([-1e-3, 1e-3], count)
    np.savetxt(path := tmp_path / "data.txt", cells)
    with pytest.warns(DataWarning, match="sign of m"):
        with pytest.raises(InputError, match="give --units uHz"):
            read_splittings(path)
        data = read_splittings(path, units="uHz")
    np.testing.assert_allclose(rows_of(data), expected(count))


@pytest.mark.parametrize(("rate", "noise"), [(30, 0), (9000, 0), (440, 900)])
@pytest.mark.parametrize("asymmetry", [False, True])
@pytest.mark.filterwarnings("ignore::r1r1core.errors.DataWarning")
def test_jsocs_own_widths_hold_any_star_and_any_noise(tmp_path, rate, noise, asymmetry):
    cells = np.loadtxt(jsoc(6, asymmetry).splitlines())
    cells[:, -12:] *= rate / 440
    cells[:, -12:-6] += np.random.default_rng(0).normal(0, noise, (len(cells), 6))
    cells[:, -6:] += noise * (cells[:, -6:] > 0)
    np.savetxt(tmp_path / "data.txt", cells)
    data = read_splittings(tmp_path / "data.txt")
    assert data.value[data.index == 1].tolist() == cells[:, -12].tolist()


def test_multiplets_that_were_not_fitted_do_not_hide_the_layout(tmp_path):
    empty = "".join(f"200 {n} 3000 1 1 1" + " 0" * 18 + "\n" for n in range(20))
    assert rows_of(read_quietly(tmp_path, jsoc(6) + empty)) == expected(6)


def test_more_than_36_coefficients_are_written_and_read(tmp_path):
    write_splittings(read(tmp_path, jsoc(72)), tmp_path / "copy", "jsoc")
    assert np.loadtxt(tmp_path / "copy").shape[1] == 12 + 2 * 72
    assert rows_of(read_splittings(tmp_path / "copy")) == expected(72)


NOT_JSOCS = {
    **{f"lowl {count}": lowl(count) for count in (5, 6, 9, 10, 11, 22, 23, 36, 40, 41)},
    "lowl with l first": lines(lambda l, n, nu, a, s: [l, n, nu, 0.01, *a, *s], 10),
    "gong without names": gong().partition("\n")[2],
    "errors in turn": lines(lambda l, n, nu, a, s: [l, n, nu, *others(), *in_turn(a, s)], 6),
    "nine errors in turn": lines(lambda l, n, nu, a, s: [l, n, nu, *others(), *in_turn(a, s)], 9),
    "a3 where a1 is due": lines(lambda l, n, nu, a, s: [l, n, nu, *others()[:7], *a, *s], 7),
    "odd ones in turn": lines(
        lambda l, n, nu, a, s: [l, n, nu, *others(), *in_turn(a[::2], s[::2])], 4
    ),
    "odd ones alone": lines(lambda l, n, nu, a, s: [l, n, nu, *others(), *a[::2], *s[::2]], 36),
    "errors first": lines(lambda l, n, nu, a, s: [l, n, nu, *others(), *s, *a], 6),
    "two columns more": lines(lambda l, n, nu, a, s: [l, n, nu, *others(), *a, *s, 1, 1], 6),
    "two columns fewer": lines(lambda l, n, nu, a, s: [l, n, nu, *others(), *a, *s[:-2]], 18),
    "a splitting a column": lines(lambda l, n, nu, a, s: [l, n, nu, *a[0] + s], 21),
    "with text": by_line(lambda line: line + " good ok")(lowl(12)),
    "eight columns": by_line(lambda line: line + " 0.5 7")(BARE),
    "six columns": BARE,
}


@pytest.mark.parametrize("units", [None, "uHz"])
@pytest.mark.parametrize("name", NOT_JSOCS)
def test_other_tables_get_no_hint_but_to_describe_them(tmp_path, name, units):
    with pytest.raises(InputError, match="--columns") as refusal:
        read(tmp_path, NOT_JSOCS[name], units=units)
    assert "swapped" not in str(refusal.value) and "--units" not in str(refusal.value)


def test_lowls_layout_by_description(tmp_path):
    cells = [10, 20, 2352.4, 0.01, 406.227, 0.5, 12.882, *[0.25] * 7, *np.arange(1, 11) / 8]
    data = read_quietly(tmp_path, table([], cells, " "), columns=LOWL_COLUMNS, synodic=True)
    assert rows_of(data)[:2] == [
        (20, 10, 2352.4, 1, 406.227 + 31.7, 0.125),
        (20, 10, 2352.4, 3, 12.882, 0.375),
    ]


def test_single_frequencies_by_description(tmp_path):
    text = "".join(f"2 11 {m} {1810.25 + 0.4375 * m} 0.04\n" for m in range(-2, 3))
    data = read_quietly(tmp_path, text, columns="l,n,m,nu,sigma")
    sigma = 40 * 2**0.5 / 2
    np.testing.assert_allclose(
        rows_of(data), [(2, 11, 1810.25, m, 437.5, sigma / m) for m in (1, 2)]
    )


@pytest.mark.parametrize("change", ANY_FORMAT)
def test_described_tables_as_they_are_saved(tmp_path, change):
    data = read_quietly(tmp_path, ANY_FORMAT[change](lowl(rate=440)), columns=LOWL_COLUMNS)
    assert rows_of(data) == expected(10)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (BARE, M_NAMES),
        (BARE, "ell  order freq m D err"),
        (BARE, " l, n, nu (uHz), m, splitting_nHz, sigma"),
        (
            by_line(lambda line: f"HMI 2010-04-30 {line} a b c d")(BARE),
            ["-", "-", *M_NAMES, *"----"],
        ),
        (by_line(lambda line: f"run one\t{line}")(between("\t")(BARE)), ["-", *M_NAMES]),
        ("deg k f0 azi rot du\n" + BARE, M_NAMES),
        ("l n nu m rot du\n" + BARE + "l n nu m rot du\n", M_NAMES),
        (table(), M_NAMES),
    ],
    ids=range(8),
)
def test_ways_to_describe(tmp_path, text, columns):
    assert rows_of(read_quietly(tmp_path, text, columns=columns)) == SPLITTINGS


def test_runs():
    assert column_names("n,l,a1_uHz..a2_uHz,-,e_a1 .. e_a2") == [
        *("n", "l", "a1_uHz", "a2_uHz", "-", "e_a1", "e_a2")
    ]
    assert column_names("l,n,a1+da1..a2+da2") == ["l", "n", "a1", "da1", "a2", "da2"]


def test_rows_of_low_degree_may_stop_early(tmp_path):
    text = "".join(f"1 {n} 435 9\n" for n in range(20)) + "5 9 436 2 9 3\n"
    data = read_quietly(tmp_path, text, columns="l,n,a1,da1,a3,da3")
    assert data.value.tolist() == [435] * 20 + [436, 9]


REFUSED = {
    "'amplitude' is not the name of a column": (BARE, "l,n,amplitude,m,D,sigma"),
    "'' is not the name": (BARE, "l,n,,m,D,sigma"),
    "'a9..a1' is not a run": (BARE, "l,n,a9..a1"),
    "'a1..sigma_a3' is not a run": (BARE, "l,n,a1..sigma_a3"),
    "'a1..a999999' is not a run": (BARE, "l,n,a1..a999999"),
    "--columns: there is no column sigma_a3": (BARE, "l,n,a1..a3,sigma_a1"),
    "--columns: columns 1 and 3 both stand for l": (BARE, "l,n,l,m,D,sigma"),
    "line 1: 24 columns, but --columns names 22": (lowl(), "n,l,nu,-,a1..a9,da1..da9"),
    "line 1: 6 columns, but --columns names 7": (between(",")(BARE), "l,n,nu,m,D,sigma,-"),
    "line 9: 23 columns where 24": (between(",")(lowl() + lowl()[-229:-11]), LOWL_COLUMNS),
    "line 8: the last line is cut short": (lowl()[:-3], LOWL_COLUMNS),
    "line 1: column 1 is l here, but n in": ("l n f m x y\n" + BARE, "n,l,nu,m,D,sigma"),
    "line 1: column 5 is splitting here, but sigma in": (table(), "l,n,nu,m,sigma,D"),
    "Are the columns and the units right": (lowl(), "n,l,nu,-,-,a1..a9,-,da1..da9"),
}


@pytest.mark.parametrize("message", REFUSED)
@pytest.mark.filterwarnings("ignore::r1r1core.errors.DataWarning")
def test_refused(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, REFUSED[message][0], columns=REFUSED[message][1])


@pytest.mark.parametrize("form", [list, np.array, pd.DataFrame])
def test_rows_in_memory(form):
    rows = form([(7, *row) for row in SPLITTINGS])
    assert rows_of(as_splittings(rows, columns=["-", *M_NAMES])) == SPLITTINGS
    with pytest.raises(InputError, match="rows of 6 cells"):
        as_splittings(rows, columns=M_NAMES)


@pytest.mark.filterwarnings("error::r1r1core.errors.DataWarning")
def test_real_numbers_in_other_archives_layouts(data):
    folder = data / "awkward"
    jsocs = read_splittings(folder / "m10qr_9coef.txt")
    lowls = read_splittings(folder / "lowl_24col.txt", columns=LOWL_COLUMNS, synodic=True)
    np.testing.assert_allclose(rows_of(lowls), rows_of(jsocs), atol=1e-3)
    plain, packed = (read_splittings(folder / f"gong_mrv1z.txt{end}") for end in ("", ".Z"))
    assert (plain.kind, packed.digest) == ("gong", plain.digest)
    assert len(read_splittings(folder / "sosh.msplit", columns="l,n,m,nu,sigma")) == 5
    for name, message in [("gong_mrv1y.txt", "mrv1z"), ("lowl_24col.txt", "--columns")]:
        with pytest.raises(InputError, match=message):
            read_splittings(folder / name)
