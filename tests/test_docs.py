"""The manual points at things that exist."""

import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    titles = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_table_of_equations_names_real_functions():
    table = (ROOT / "docs/method.md").read_text("utf-8").split("## From the paper")[1]
    names = re.findall(
        r"`((?:kernels|methods|sola|sun|products)\.[\w.]+)`", table.split("\n## ")[0]
    )
    assert len(names) > 20
    assert all(callable(resolve_name(f"r1r1core.{name}")) for name in names)
