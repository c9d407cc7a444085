"""Reading the splittings of the Sun as a star, and joining them to a set. All are made up."""

import hashlib
import pickle
from dataclasses import replace

import numpy as np
import pytest

import r1r1core
from r1r1core import DataWarning, InputError, as_splittings, join_splittings
from r1r1core.files.blobs import from_blob, to_blob
from r1r1core.splittings import Selection
from r1r1core.splittings.joining import read_to_join

ROWS = [(1, 12, 1885.1, 431.0, 3.0), (2, 12, 1945.8, 434.0, 4.0), (3, 12, 2001.2, 437.0, 5.0)]
OWN = {
    "l": [2, 2, 2, 2, 9, 9],
    "n": [11, 11, 12, 12, 5, 5],
    "j": [1, 3, 1, 3, 1, 3],
    "a": [430.0, 5.0, 429.0, 4.0, 436.0, 11.0],
    "sigma": 9.0,
}


@pytest.fixture
def table(tmp_path):
    """Write the rows under a header. A pattern takes l, n, ν, the splitting and its error."""

    def write(header="l n nu splitting sigma", pattern="{0} {1} {2} {3} {4}", shift=0, unit=1):
        rows = [pattern.format(*row[:3], (row[3] + shift) / unit, row[4] / unit) for row in ROWS]
        (path := tmp_path / "star.txt").write_text("\n".join([header, *rows, ""]), encoding="utf-8")
        return path

    return write


def assert_sectoral(data):
    found = np.column_stack([data.l, data.n, data.index, data.value, data.sigma])
    np.testing.assert_allclose(found, [(l, n, l, value, sigma) for l, n, _, value, sigma in ROWS])
    assert data.is_m_splitting.all()


@pytest.mark.parametrize(
    ("header", "pattern", "more"),
    [
        ("n,l,splitting,sigma", "{1},{0},{3},{4}", {}),
        ("l n m splitting sigma", "{0} {1} {0} {3} {4}", {}),
        ("l n frequency error splitting error", "{0} {1} {2} 0.01 {3} {4}", {}),
        ("l n freq err split e_split", "{0} {1} {2} 0.01 {3} {4}", {}),
        ("l;n;nu;splitting (uHz);error (uHz)", "{0};{1};{2};{3};{4}", {"unit": 1e3}),
        ("# frame: synodic\nl n splitting error", "{0} {1} {3} {4}", {"shift": -31.7}),
    ],
)
def test_the_usual_headers_are_read_without_a_warning(table, header, pattern, more):
    both = join_splittings(OWN, table(header, pattern, **more))
    assert_sectoral(both.take(both.is_joined))
    assert not both.notes


def test_an_error_that_may_be_the_frequencys_is_doubted(table):
    with pytest.warns(DataWarning, match="line 1: the only column of errors follows the frequency"):
        assert_sectoral(read_to_join(table("l n nu error splitting", "{0} {1} {2} {4} {3}")))


def test_the_error_of_a_lone_a1_is_doubted_only_after_the_frequency(table):
    with pytest.warns(DataWarning, match="the only column of errors follows the frequency"):
        doubted = read_to_join(table("l n nu error a1", "{0} {1} {2} {4} {3}"))
    plain = read_to_join(table("l n nu a1 error"))
    assert not plain.notes
    np.testing.assert_array_equal(doubted.sigma, plain.sigma)


@pytest.mark.parametrize(
    ("pattern", "columns"),
    [
        ("{0} {1} {2} {3} {4}", "l,n,nu,splitting,sigma"),
        ("{1} {0} {2} 0.01 {3} {4}", "n,l,nu,sigma_nu,splitting,sigma"),
    ],
)
def test_the_usual_layouts_need_no_header(table, pattern, columns):
    with pytest.warns(DataWarning, match=f"its columns are taken as {columns}"):
        assert_sectoral(read_to_join(table("# Low degrees", pattern)))


@pytest.mark.parametrize(
    ("header", "pattern", "more", "message"),
    [
        ("l n a1 sigma", "{0} {1} {3} {4}", {}, "which are not a1"),
        ("l n splitting sigma", "{1} {0} {3} {4}", {}, "l = 12, and there is no column m"),
        ("l n nu width error", "{0} {1} {2} {3} {4}", {}, "'width'.*--with-columns"),
        ("", "{0} {1} {0} {3} {4}", {}, "frequencies come to.*Name others with --with-columns"),
        ("l n splitting sigma", "{0} {1} {3} {4}", {"unit": 1e3}, "give --with-units uHz"),
    ],
)
def test_what_may_be_something_else_is_refused(table, header, pattern, more, message):
    with pytest.raises(InputError, match=message):
        join_splittings(OWN, table(header, pattern, **more))


def test_a_doubt_of_the_frame_names_the_option_of_the_joined_file(table):
    with pytest.warns(DataWarning, match="give --with-synodic to add"):
        both = join_splittings(OWN, table(shift=-31.7))
    assert "--with-synodic" in both.notes[0]
    assert_sectoral(read_to_join(table(shift=-31.7), synodic=True))


def test_a_joined_multiplet_replaces_the_sets_own(table):
    both = join_splittings(OWN, path := table())
    assert both.value.tolist() == [431, 430, 5, 434, 437, 436, 11]
    assert both.is_joined.tolist() == [True, False, False, True, True, False, False]
    assert both.slot.tolist() == [0, 0, 1, 1, 2, 0, 1]
    assert both.left_out == {"replaced by joined data": 2}
    (file,) = both.joined
    assert (file.name, file.sha256) == ("star.txt", hashlib.sha256(path.read_bytes()).hexdigest())
    assert (both.place(4), both.place(5)) == ("star.txt, line 4", both.name)
    assert "4 orthogonal a-coefficients and 3 joined m-splittings" in repr(both)
    assert "3 sectoral splittings (m = l) of l = 1 to 3, from star.txt" in both._repr_html_()


def test_a_later_file_replaces_an_earlier_one(table):
    both = join_splittings(OWN, table())
    assert join_splittings(both, table()).joined == both.joined
    three = join_splittings(both, {"l": [3], "n": 12, "splitting": 440.0, "sigma": 1.0})
    assert [file.multiplets for file in three.joined] == [((1, 12), (2, 12)), ((3, 12),)]
    assert three.value[three.is_joined].tolist() == [431, 434, 440]


def test_the_kind_of_a_datum_is_kept_and_hashed(table):
    both = join_splittings(OWN, table())
    for copy in (pickle.loads(pickle.dumps(both)), from_blob(to_blob(both, "set"), "set")):
        assert (copy.joined, copy.digest) == (both.joined, both.digest)
    assert replace(both, joined=()).digest != both.digest


def test_a_limit_on_the_coefficients_spares_the_joined_data(table):
    chosen = Selection(coefficients=1).apply(join_splittings(OWN, table()))
    assert chosen.value.tolist() == [431, 430, 434, 437, 436]


def test_each_set_keeps_the_correlations_of_its_own_multiplets():
    ours = ([(2, 11), (2, 12), (9, 5)], [[1, 0.1, 0.2], [0.1, 1, 0], [0.2, 0, 1]])
    star = {"l": 2, "n": [12, 13], "m": 2, "splitting": 434.0, "sigma": 3.0}
    star = as_splittings(star, covariance=([(2, 12), (2, 13)], [[1, 0.3], [0.3, 1]]))
    found = join_splittings(as_splittings(OWN, covariance=ours), star).correlations
    assert found.pairs.tolist() == [[2, 11, 9, 5], [2, 12, 2, 13]]
    assert found.between.tolist() == [0.2, 0.3]
    afterwards = as_splittings(join_splittings(OWN, star), covariance=ours).correlations
    assert afterwards.pairs.tolist() == [[2, 11, 9, 5]]


def test_what_would_mix_the_two_kinds_is_refused(table, tmp_path):
    both = join_splittings(as_splittings(OWN, time="2011-01-01"), table())
    later = replace(both, time=np.datetime64("2012-01-01"))
    for refused in (r1r1core.combine, r1r1core.invert):
        with pytest.raises(InputError, match="--mean"):
            refused([both, later])
    with pytest.raises(InputError, match="one file cannot hold"):
        r1r1core.write_splittings(both, tmp_path / "both.csv")
    with pytest.raises(InputError, match="would replace all"):
        join_splittings({"l": [2], "n": 12, "a1": 430.0, "sigma_a1": 9.0}, table())
