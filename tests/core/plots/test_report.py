"""What the report carries, without a browser."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from r1r1core import plots
from r1r1core.plots.report import content
from r1r1core.plots.report.kernels import TOLERANCE, few_products


def carried(path):
    return json.loads(re.search(r'"application/json">(.*?)</script>', path.read_text("utf-8"))[1])


@given(st.integers(10, 60), st.integers(10, 60), st.floats(0.01, 1), st.integers(0, 99))
def test_a_few_products_of_whole_numbers_give_the_matrix(rows, columns, decay, seed):
    random = np.random.default_rng(seed)
    left, right = (random.standard_normal((3, size, 8)) for size in (rows, columns))
    matrices = (left * decay ** np.arange(8)) @ right.mT * [[[1e-6]], [[1]], [[1e6]]]
    ranks, weights, lefts, rights = few_products(matrices)
    assert (ranks <= 8).all()
    assert (lefts % 1 == 0).all() and (rights % 1 == 0).all()
    terms = np.einsum("k,ki,kj->kij", weights, lefts, rights)
    rebuilt = np.add.reduceat(terms, np.cumsum(ranks) - ranks)
    errors, norms = (np.linalg.norm(one, axis=(1, 2)) for one in (rebuilt - matrices, matrices))
    assert (errors < 1.1 * TOLERANCE * norms).all()


def test_intervals_share_kernels_only_when_the_page_is_full(series, tmp_path, monkeypatch):
    plots.write_report(series, tmp_path / "whole.html")
    whole = carried(tmp_path / "whole.html")
    assert whole["kernelsFrom"] == [0, 1, 2, 3]
    assert all(whole["kernels"])

    limit = len(json.dumps(whole)) - 1.5 * len(json.dumps(whole["kernels"][-1]))
    monkeypatch.setattr(content, "PAGE_BYTES", int(limit))
    plots.write_report(series, tmp_path / "full.html")
    full = carried(tmp_path / "full.html")
    assert len(json.dumps(full)) < limit
    assert full["kernelsFrom"] == [0, 0, 0, 3], "the nearest in time stands in"
    assert full["kernels"] == [whole["kernels"][0], None, None, whole["kernels"][3]]


def test_a_selection_is_reported_as_it_is(series, tmp_path):
    plots.write_report(series.sel(r=[0.7, 0.9], time="2010-07-11"), str(tmp_path / "cut.html"))
    page = carried(tmp_path / "cut.html")
    assert page["grid"]["r"] == [0.7, 0.9]
    assert [(one["start"], one["name"]) for one in page["intervals"]] == [("2010-07-11", "set 1")]


def test_the_package_imports_nothing_heavy():
    heavy = "{'matplotlib', 'xarray', 'scipy'} & set(sys.modules)"
    program = f"import sys, r1r1core.plots, r1r1core.plots.overview; print({heavy})"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_every_public_name_is_a_function():
    assert all(callable(getattr(plots, name)) for name in plots.__all__)
    with pytest.raises(AttributeError):
        _ = plots.plot_nothing
