import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from r1r1core.errors import DataWarning, InputError
from r1r1core.splittings import Kind, Splittings, as_splittings, read_splittings, write_splittings
from tests.core.splittings.samples import SPLITTINGS, arrays


@st.composite
def splittings(draw):
    kind = draw(st.sampled_from(Kind))
    modes = draw(
        st.sets(st.tuples(st.integers(1, 2000), st.integers(0, 40)), min_size=1, max_size=5)
    )
    rate = draw(st.sampled_from([440, 1500, 0.3, -440]))
    known = draw(st.booleans())
    rows = []
    for l, n in sorted(modes):
        nu = draw(st.floats(200, 6000)) if known else np.nan
        fitted = draw(st.integers(1, min(l, 18)))
        for slot in sorted(draw(st.sets(st.integers(0, fitted - 1), min_size=1, max_size=4))):
            index = slot + 1 if kind is Kind.M else 2 * slot + 1
            value = rate * draw(st.floats(0.9, 1.1))
            sigma = draw(st.floats(1e-300, 1e3))
            rows.append((l, n, index, value, sigma, nu, fitted * (kind in ("legendre", "gong")), 0))
    time = draw(st.none() | st.integers(0, 2 * 10**9).map(lambda s: np.datetime64(s, "s")))
    return Splittings(kind, *map(np.array, zip(*rows, strict=True)), time=time), rate


def assert_same(read, written, rtol=0):
    assert read.kind is written.kind
    for name in ("l", "n", "index", "nu", "fitted"):
        np.testing.assert_array_equal(getattr(read, name), getattr(written, name))
    np.testing.assert_allclose([read.value, read.sigma], [written.value, written.sigma], rtol=rtol)


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.txt.gz", "a.2d", "jsoc"])
@given(splittings())
def test_write_then_read(tmp_path_factory, name, drawn):
    written, rate = drawn
    is_table = name not in ("a.2d", "jsoc")
    if not is_table and rate < 100:
        return  # only a table's comments can vouch for rates unlike the Sun's
    path = tmp_path_factory.getbasetemp() / name
    if name == "jsoc" and written.kind is not Kind.ORTHOGONAL:
        with pytest.raises(InputError, match="only orthogonal"):
            write_splittings(written, path, "jsoc")
        return
    write_splittings(written, path, "jsoc" if name == "jsoc" else None)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        read = read_splittings(path)
    # A .2d file holds m times D, which may round.
    assert_same(read, written, rtol=3e-16 if (name, written.kind) == ("a.2d", Kind.M) else 0)
    assert read.time == (written.time if is_table else None)


def test_other_programs_can_read_what_is_written(tmp_path):
    data = as_splittings(arrays())
    write_splittings(data, tmp_path / "a.2d.gz")
    expected = [[l, n, nu, m, 0, 3, m * d, m * s] for l, n, nu, m, d, s in SPLITTINGS]
    assert np.loadtxt(tmp_path / "a.2d.gz", comments=None).tolist() == expected
    write_splittings(data, tmp_path / "a.csv")
    columns = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert columns[["l", "n", "nu", "m", "splitting", "sigma"]].tolist() == SPLITTINGS


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="unknown format"):
        write_splittings(as_splittings(arrays()), tmp_path / "a", "xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("format", ["table", "csv", "2d", "jsoc"])
def test_a_real_set_in_every_format(data, tmp_path, format):
    original = read_splittings(data / "splittings/hmi.360d.6328.36.gz")
    write_splittings(original, tmp_path / "copy", format)
    copy = read_splittings(tmp_path / "copy")
    assert_same(copy, original)
    assert copy.notes == ()
