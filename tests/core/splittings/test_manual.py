"""The examples in docs/formats.md work."""

import re
from pathlib import Path

from r1r1core.splittings import as_splittings, read_splittings
from tests.core.splittings.samples import arrays, read_quietly, save

PAGE = (Path(__file__).parents[3] / "docs/formats.md").read_text(encoding="utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, flags=re.DOTALL)


def test_the_files(tmp_path):
    *files, within, between = examples("text")
    assert [len(read_quietly(tmp_path, text)) for text in files] == [5, 2, 2, 1, 2, 3]
    covariance = [save(tmp_path, within, "within"), save(tmp_path, between, "between")]
    found = as_splittings(arrays(), covariance=covariance).correlations
    assert (found.within[2][0, 1], found.between.tolist()) == (0.3, [0.1])


def test_the_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(examples("python")[0], {})
    assert read_splittings("low.csv").value.tolist() == [428.4, 433.0]
