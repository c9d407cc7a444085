import re

import pytest

from r1r1.options.data import DataOptions
from r1r1core.plots.coverage import plot_coverage
from r1r1core.splittings import as_splittings
from tests.core.splittings.samples import MULTIPLETS, SPLITTINGS, arrays, jsoc, save, table

LOW_DEGREES = "l n m splitting sigma\n1 12 1 430 5\n1 20 1 435 9\n2 11 1 431 4\n"


def squeezed(text):
    return re.sub(" +", " ", text)


def test_says_what_is_held_and_left_out(cli, tmp_path):
    outcome = cli("check", save(tmp_path, jsoc(), "m10qr.6328.6"), "--degrees", ":3")
    assert (outcome.status, outcome.err) == (0, "")
    for expected in (
        "orthogonal a-coefficients up to a5",
        "Starts 2010-04-30",
        "Usable data 6",
        "Multiplets 3 (0 f, 3 p)",
        "1729.1 to 1885.1 µHz",
        "l = 0: 1",
        "outside the chosen degrees: 6",
    ):
        assert expected in squeezed(outcome.out)
    assert len(list(tmp_path.iterdir())) == 1


def test_names_what_the_model_lacks(cli, tmp_path):
    outcome = cli("check", save(tmp_path, LOW_DEGREES + "1 55 1 430 5\n"))
    assert outcome.status == 0
    assert "line 5: the model has no mode (l, n) = (1, 55)" in outcome.err
    assert "modes that the model lacks: 1" in outcome.out


def test_a_bad_file_does_not_hide_the_others(cli, tmp_path):
    good = save(tmp_path, LOW_DEGREES, "[bold]$\\nonsense$.txt")
    picture = tmp_path / "coverage.png"
    outcome = cli("check", save(tmp_path, jsoc()[:-40]), good, "-o", picture)
    assert outcome.status == 2
    assert "data.txt, line 6" in outcome.err
    assert good.name in outcome.out
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "message"), [("absent", "cannot read"), ("a.doc", ".png")])
def test_nothing_usable(cli, tmp_path, name, message):
    options = ["-o", tmp_path / name] if "." in name else []
    outcome = cli("check", tmp_path / "absent", *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_series_with_common_modes_and_frequencies_from_the_model(cli, tmp_path):
    files = [save(tmp_path, LOW_DEGREES, "a"), save(tmp_path, LOW_DEGREES[:-13], "b")]
    options = DataOptions(time=["2010-01-01", "6400d"], frequencies=":2000", common_modes=True)
    series = options.read(files)
    assert [(data.l.tolist(), data.n.tolist()) for data in series] == [([1], [12])] * 2
    assert [str(data.time)[:10] for data in series] == ["2010-01-01", "2010-07-11"]
    assert "not common to all files: 1" in cli("check", *files, "--common-modes").out


def test_frequencies_of_other_modes_make_a_file_unusable(cli, tmp_path):
    rows = [(l, n + 3, *rest) for l, n, *rest in SPLITTINGS[:3]]
    outcome = cli("check", save(tmp_path, table(rows)))
    assert outcome.status == 2
    assert "Is n wrong?" in outcome.err


def test_coverage_has_one_dot_a_multiplet():
    dots = plot_coverage(as_splittings(arrays())).collections[0]
    assert dots.get_offsets().tolist() == [[l, nu] for l, _, nu in MULTIPLETS]
    ax = plot_coverage(as_splittings(arrays() | {"nu": float("nan")}))
    assert ax.collections[0].get_offsets().tolist() == [[l, n] for l, n, _ in MULTIPLETS]
