import numpy as np
import pytest

from r1r1core.splittings import read_splittings
from tests.core.splittings.samples import COEFFICIENTS, jsoc, rows_of, save, table


def test_jsoc_to_solapack_with_a_selection(cli, tmp_path):
    source, output = save(tmp_path, jsoc()), tmp_path / "out.2d"
    outcome = cli("convert", source, "-o", output, "--degrees", "2:", "--coefficients", 4)
    assert (outcome.status, outcome.err) == (0, "")
    assert "outside the chosen degrees: 1" in outcome.out
    assert np.loadtxt(output).tolist() == [
        [l, n, nu, (j + 1) // 2, 3, 2, a, sigma]
        for l, n, nu, j, a, sigma in COEFFICIENTS
        if l >= 2 and j < 4
    ]


def test_a_table_keeps_what_the_options_said(cli, tmp_path):
    output = tmp_path / "out.csv.gz"
    options = ("--basis", "legendre", "--time", "6328d")
    assert cli("convert", save(tmp_path, jsoc()), "-o", output, *options).status == 0
    data = read_splittings(output)
    assert (data.kind, str(data.time)) == ("legendre", "2010-04-30T00:00:00")
    assert rows_of(data) == COEFFICIENTS


def test_a_covariance_is_not_dropped_in_silence(cli, tmp_path):
    covariance = save(tmp_path, "l m m2 correlation\n3 1 2 0.5\n", "cov.txt")
    source = save(tmp_path, table())
    outcome = cli("convert", source, "-o", tmp_path / "out", "--covariance", covariance)
    assert outcome.status == 0
    assert "covariance is not written" in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "exists"),
        (["--overwrite", "--format", "jsoc"], "only orthogonal"),
        (["--overwrite", "--degrees", "1-5"], "LOW:HIGH"),
        (["--overwrite", "--frequencies", "1:2:3"], "LOW:HIGH"),
        (["--overwrite", "--time", "6328d", "--time", "6400d"], "once for each file"),
    ],
)
def test_a_refusal_leaves_the_output_alone(cli, tmp_path, options, message):
    output = save(tmp_path, "precious", "out.csv")
    outcome = cli("convert", save(tmp_path, table()), "-o", output, *options)
    assert outcome.status == 2
    assert message in outcome.err
    assert output.read_text() == "precious"
    assert len(list(tmp_path.iterdir())) == 2
