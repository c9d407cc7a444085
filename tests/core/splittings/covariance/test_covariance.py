import numpy as np
import pandas as pd
import pytest

from r1r1core.errors import DataWarning, InputError
from r1r1core.splittings import Correlations, as_splittings
from tests.core.splittings.samples import COEFFICIENTS, J_NAMES, SPLITTINGS, arrays, save, table

pytestmark = pytest.mark.filterwarnings("error::r1r1core.errors.DataWarning")

PATTERN = np.array([[1, 0.5, -0.25], [0.5, 1, 0], [-0.25, 0, 1]])
SIGMA = np.array([1.25, 0.625, 0.3125])  # of m = 1, 2 and 3 in the sample
COVARIANCE = PATTERN * np.outer(SIGMA, SIGMA)
MODES = [(20, 5), (2, 11), (3, 10)]
WITHIN = "l m m2 correlation\n3 1 2 0.5\n3 3 1 -0.25\n77 1 2 0.5\n"
BETWEEN = "l,n,l2,n2,corr\n20,5,2,11,0.5\n3,10,20,5,-0.25\n2,11,20,5,0.5\n7,7,2,11,0.1\n"
ELEMENTS = [(3, i + 1, k + 1, COVARIANCE[i, k]) for i in range(3) for k in range(3)]


def correlations(covariance, folder=None, source=None):
    if isinstance(covariance, str):
        covariance = save(folder, covariance, "cov.txt")
    return as_splittings(source or arrays(), covariance=covariance).correlations


def pairs_of(found):
    return {
        frozenset([(l, n), (l2, n2)]): value
        for (l, n, l2, n2), value in zip(found.pairs.tolist(), found.between, strict=True)
    }


@pytest.mark.parametrize(
    "covariance",
    [
        WITHIN,
        table(ELEMENTS, ("l", "m", "m2", "covariance")),
        pd.DataFrame(ELEMENTS, columns=["l", "m", "m2", "cov"]),
        {3: PATTERN.tolist(), 77: np.eye(2)},
        {3: COVARIANCE},
        Correlations({3: PATTERN}),
    ],
    ids=range(6),
)
def test_within_a_degree(tmp_path, covariance):
    within = correlations(covariance, tmp_path).within
    assert list(within) == [3]
    np.testing.assert_allclose(within[3], PATTERN)


@pytest.mark.parametrize(
    "covariance",
    [
        BETWEEN,
        (MODES, PATTERN),
        (np.array(MODES), PATTERN * 1.25**2),
        Correlations({}, np.array([[20, 5, 2, 11], [20, 5, 3, 10]]), np.array([0.5, -0.25])),
    ],
    ids=range(4),
)
def test_between_multiplets(tmp_path, covariance):
    found = correlations(covariance, tmp_path)
    assert len(found.pairs) == 2
    assert pairs_of(found) == {frozenset(MODES[:2]): 0.5, frozenset(MODES[::2]): -0.25}


def test_both_factors(tmp_path):
    files = [save(tmp_path, WITHIN, "within"), save(tmp_path, BETWEEN, "between")]
    for covariance in (files, [{3: PATTERN}, (MODES, PATTERN)]):
        found = correlations(covariance)
        assert (list(found.within), len(found.pairs)) == ([3], 2)


def test_coefficients_are_placed_by_slot(tmp_path):
    text = "l j j2 correlation\n3 1 3 0.5\n3 1 5 -0.25\n3 1 2 0.9\n"
    found = correlations(text, tmp_path, arrays(COEFFICIENTS, J_NAMES))
    np.testing.assert_array_equal(found.within[3], PATTERN)


def test_a_matrix_may_cover_just_the_m_that_are_there():
    source = arrays([row for row in SPLITTINGS if row[3] != 2])
    found = correlations({20: [[1, 0.5], [0.5, 1]]}, source=source)
    assert found.within[20].tolist() == [[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]]


@pytest.mark.parametrize(
    "covariance",
    [{3: 4 * COVARIANCE, 20: 4 * COVARIANCE}, {3: np.diag(4 * SIGMA**2)}, (MODES, 6.25 * PATTERN)],
    ids=range(3),
)
def test_a_diagonal_that_disagrees_is_reported_once(covariance):
    with pytest.warns(DataWarning, match="σ is 1.25 nHz, but .* gives 2.5.*keeps its own σ"):
        data = as_splittings(arrays(), covariance=covariance)
    assert len(data.notes) == 1
    assert data.sigma.tolist() == [row[5] for row in SPLITTINGS]


def test_a_file_for_other_modes_is_reported(tmp_path):
    with pytest.warns(DataWarning, match="has no effect"):
        correlations("l m m2 correlation\n77 1 2 0.5\n", tmp_path)


INDEFINITE = np.full((3, 3), -0.6) + 1.6 * np.eye(3)
REFUSED = {
    "l = 3.*not symmetric": {3: np.triu(PATTERN)},
    "multiplets.*not symmetric": (MODES, np.triu(PATTERN)),
    "line 5: .*not symmetric": WITHIN + "3 2 1 0.4\n",
    "l = 3 is not positive definite": {3: INDEFINITE},
    "multiplets is not positive definite": (MODES, INDEFINITE),
    "line 5: the correlation is 1.5": WITHIN + "3 2 3 1.5\n",
    "line 5: .*1 on the diagonal": WITHIN + "3 2 2 4\n",
    "line 5: m = 4 is not between 1 and 3": WITHIN + "3 1 4 0.1\n",
    "line 2: .*needs both its variances": WITHIN.replace("correlation", "covariance"),
    "variance 0 is not positive": {3: np.zeros((3, 3))},
    "missing": {3: PATTERN * np.nan},
    "need the columns m and m2": WITHIN.replace("m m2", "j j2"),
    "line 1: the columns are": "l n m m2 correlation\n3 10 1 2 0.5\n",
    "has 2 rows": {3: np.eye(2)},
    "square": {3: SIGMA},
    "needs as many": (MODES[:2], PATTERN),
    "none of the data's degrees": {77: PATTERN},
    "already": [{3: PATTERN}, {3: PATTERN}],
    "bare ndarray": PATTERN,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(tmp_path, message):
    with pytest.raises(InputError, match=message):
        correlations(REFUSED[message], tmp_path)


def test_definiteness_between_multiplets_agrees_with_the_eigenvalues():
    random = np.random.default_rng(3)
    modes = sorted({row[:2] for row in SPLITTINGS})
    verdicts = set()
    for _ in range(40):
        upper = np.triu(random.uniform(-0.7, 0.7, (5, 5)) * (random.random((5, 5)) < 0.7), 1)
        matrix = upper + upper.T + np.eye(5)
        try:
            accepted = correlations((modes, matrix)) is not None
        except InputError:
            accepted = False
        assert accepted == (np.linalg.eigvalsh(matrix)[0] > 0)
        verdicts.add(accepted)
    assert verdicts == {True, False}
