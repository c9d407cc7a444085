"""Data as slow as the synodic Sun are doubted, unless something says which frame they are in."""

import numpy as np
import pytest
from scipy.special import eval_legendre

from r1r1core import combine
from r1r1core.errors import DataWarning, InputError
from r1r1core.splittings import as_splittings, read_splittings, write_splittings
from tests.core.splittings.archives import LOWL_COLUMNS, expected, jsoc, lowl
from tests.core.splittings.samples import read, rows_of

pytestmark = pytest.mark.filterwarnings("error::r1r1core.errors.DataWarning")

SLOW = jsoc(6, rate=408.3)
DOUBT = r"\d\d nHz below the Sun's sidereal.*--synodic.*--sidereal"


@pytest.mark.parametrize(
    ("text", "columns"),
    [(SLOW, None), (lowl(), LOWL_COLUMNS), ("# add 31.7 nHz for sidereal rates\n" + SLOW, None)],
    ids=range(3),
)
def test_a_synodic_rate_is_doubted_and_left_as_it_is(tmp_path, text, columns):
    with pytest.warns(DataWarning, match=DOUBT):
        data = read(tmp_path, text, columns=columns)
    assert rows_of(data) == expected(10 if columns else 6, 408.3)
    assert len(data.notes) == 1


@pytest.mark.parametrize(
    ("comment", "options", "added"),
    [
        ("", {"synodic": True}, 31.7),
        ("# frame: synodic\n", {}, 31.7),
        ("# Frame = Synodic\n", {"synodic": True}, 31.7),
        ("", {"sidereal": True}, 0),
        ("# frame: sidereal\n", {}, 0),
        ("All rates are sidereal.\n", {}, 0),
    ],
)
def test_saying_which(tmp_path, comment, options, added):
    values = [a + added * (j == 1) for *_, j, a, _ in expected(6, 408.3)]
    assert read(tmp_path, comment + SLOW, **options).value.tolist() == values


def test_saying_both(tmp_path):
    with pytest.raises(InputError, match="--sidereal does not apply"):
        read(tmp_path, "# frame: synodic\n" + SLOW, sidereal=True)


@pytest.mark.parametrize("rate", [370, 428, 440, 460])
def test_other_rates_pass(tmp_path, rate):
    assert not read(tmp_path, "# corrected from synodic\n" + jsoc(6, rate=rate)).notes


def test_noisy_data_are_doubted_only_for_a_comment(tmp_path):
    text = "l n m D sigma\n1 12 1 405 30\n"
    assert not read(tmp_path, text).notes
    with pytest.warns(DataWarning, match="a comment speaks of synodic"):
        read(tmp_path, "# synodic splittings\n" + text)


@pytest.mark.parametrize("m", [np.arange(1, 61), np.arange(1, 15), np.arange(55, 61)])
def test_the_dependence_on_m_is_not_taken_for_the_orbit(m):
    series = ((1, 441.5), (3, 21.0), (5, -3.5))
    splitting = sum(a * eval_legendre(j, m / 60) for j, a in series) * 60 / m
    columns = {"l": 60, "n": 6, "m": m, "sigma": 20 / m}
    assert not as_splittings(columns | {"D": splitting}).notes
    with pytest.warns(DataWarning, match=DOUBT):
        as_splittings(columns | {"D": splitting - 31.7})


@pytest.mark.parametrize("format", ["table", "csv", "2d", "jsoc"])
def test_a_slow_sun_that_r1r1_wrote_is_not_doubted(tmp_path, format):
    write_splittings(read(tmp_path, SLOW, sidereal=True), tmp_path / "copy.gz", format)
    assert rows_of(read_splittings(tmp_path / "copy.gz")) == expected(6, 408.3)


def test_a_table_does_not_vouch_for_doubted_data(tmp_path):
    with pytest.warns(DataWarning, match=DOUBT):
        sets = [read(tmp_path, jsoc(6, rate=rate)) for rate in (408, 409)]
    write_splittings(combine(sets), tmp_path / "mean.csv")
    with pytest.warns(DataWarning, match=DOUBT):
        read_splittings(tmp_path / "mean.csv")


@pytest.mark.parametrize("degrees", [(1, 10), (1, 300), (200, 300)])
def test_the_real_sun(data, degrees):
    sun = read_splittings(data / "splittings/hmi-72d/hmi.6400.36.gz")
    sun = sun.take((sun.index == 1) & (sun.l >= degrees[0]) & (sun.l <= degrees[1]))
    columns = {"l": sun.l, "n": sun.n, "sigma_a1": sun.sigma}
    assert not as_splittings(columns | {"a1": sun.value}).notes
    with pytest.warns(DataWarning, match=DOUBT):
        as_splittings(columns | {"a1": sun.value - 31.7})
