"""The report's section on a variation."""

import numpy as np
import pytest

import r1r1
from r1r1core import DataWarning, InputError, invert
from r1r1core.files.netcdf import write_netcdf
from r1r1core.plots import write_report
from r1r1core.plots.report import variation as section
from r1r1core.results.dataset import as_result
from tests.core.plots.conftest import is_rounding_of, states
from tests.core.plots.test_page_sharing import fields_of

GRID = {"radii": "0.8,0.95", "latitudes": "0,30"}
NAME = '=1+1, "low" <img src=x> & #ν=%20'
LOW = {NAME: {"frequencies": ":3000"}}


@pytest.fixture(scope="module")
def pair(sets):
    return invert(sets[:2], **GRID)


@pytest.fixture(scope="module")
def of_mean(pair):
    return r1r1.vary(pair, LOW)


@pytest.fixture(scope="module")
def of_each(pair):
    variants = {"p modes": {"only": "p"}, **LOW, "nothing": {"degrees": "900:"}}
    with pytest.warns(DataWarning, match="'nothing' is not inverted"):
        return r1r1.vary(pair, variants, each_interval=True)


def test_a_variation_of_the_mean_fits_the_series_and_its_mean(sets, pair, of_mean):
    for result in (pair, pair.sel(r=[0.95]), invert(sets[:2], **GRID, mean=True)):
        opened = section.open_variation(of_mean, as_result(result))
        assert opened["r"].values.tolist() == result["r"].values.tolist()


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (1, {}, "its data are other files"),
        (2, {"alpha_r": 4.0}, "its alpha_r is 8.0, and the result's is 4.0"),
        (2, {"radii": "0.8,0.9"}, "lacks some of the result's targets in r"),
    ],
)
def test_a_variation_of_another_result_is_refused(sets, of_mean, tmp_path, count, options, message):
    with pytest.raises(InputError, match=message):
        write_report(invert(sets[:count], **GRID | options), tmp_path / "sun.html", vary=of_mean)
    assert list(tmp_path.iterdir()) == []


def test_what_is_no_whole_variation_is_refused(pair, of_mean, tmp_path):
    (tmp_path / "text.nc").write_text("text")
    for given, message in [
        (tmp_path / "missing.nc", "no such file"),
        (tmp_path / "text.nc", "not what r1r1 vary writes"),
        (pair, "not what r1r1 vary writes"),
        (of_mean.isel(variant=0), "has lost its variant"),
        (of_mean.drop_vars("difference"), "has lost its difference"),
        (of_mean.assign_attrs(format_version=99), "format version 99.*Upgrade r1r1"),
        (of_mean.assign_attrs(data_options='{"only": "p"}'), "selected in another way"),
    ]:
        with pytest.raises(InputError, match=message):
            write_report(pair, tmp_path / "sun.html", vary=given)


@pytest.mark.long
def test_the_section_shows_the_file_at_the_one_target(open_report, cli, pair, of_each, tmp_path):
    result, file, page = (tmp_path / name for name in ("sun.nc", "vary.nc", "sun.html"))
    r1r1.save_result(pair, result)
    write_netcdf(of_each, file)
    assert cli("report", result, "-o", page, "--vary", file).status == 0
    tab = open_report(page, "start=2010-04-30")
    tab.page.select_option("#variant", index=1)
    tab.page.select_option("#vary-radius", index=0)
    tab.page.select_option("#vary-latitude", index=1)
    assert fields_of(tab.page.url)["variant"] == NAME
    tab.page.reload()

    own = of_each.sel(r=0.8, latitude=30, layer_latitude=30).isel(time=0, variant=1)
    assert states(tab.text("value"), own["whole_omega"], own["whole_sigma"])
    name, *cells = tab.page.locator("#variants .chosen td").all_text_contents()
    assert name == NAME and tab.page.locator("img").count() == 0
    assert states(cells[0], own["omega"], own["sigma"])
    for cell, chart in zip(cells[1:], ("difference", "disagreement"), strict=False):
        for text in (cell, tab.text(f"{chart}-reading")):
            assert states(text, own[chart], own[f"{chart}_sigma"])
    assert states(
        cells[3], own["shear"], np.hypot(own["shear_sigma"], own["shear_smoothing_error"])
    )
    assert is_rounding_of(tab.text("systematic-reading").split()[0], own["systematic_error"])

    in_sigma = (of_each["disagreement"] / of_each["disagreement_sigma"]).where(of_each["localised"])
    _, low, nothing = tab.page.locator("#verdicts dd").all_text_contents()
    assert f"{float(abs(in_sigma.isel(variant=1)).max()):.1f} σ at" in low
    assert nothing.startswith("Not inverted: set 0: no data are left")

    rows = tab.table("disagreement")
    assert [row["variant"] for row in rows] == [f"'{NAME}"] * 4, "a spreadsheet takes it for text"
    assert is_rounding_of(rows[1]["disagreement_in_sigma"], in_sigma.values[0, 1, 0, 1])
    tab.page.select_option("#variant", "nothing")
    assert tab.text("disagreement-reading").startswith("untested")
    assert tab.table("difference")[0]["difference"] == ""


@pytest.mark.long
def test_the_section_says_when_it_is_not_of_the_chosen_date(
    open_report, pair, of_mean, of_each, tmp_path, monkeypatch
):
    monkeypatch.setattr(section, "MOST_CELLS", 1)
    for number, (varied, notice, own) in enumerate(
        [
            (of_mean, "The mean Sun was varied", of_mean),
            (of_each, "This is 2010-07-11 to 2010-09-21, the nearest", of_each.isel(time=1)),
        ]
    ):
        write_report(pair, tmp_path / f"{number}.html", vary=varied)
        tab = open_report(tmp_path / f"{number}.html", "r=0.8&latitude=0&start=2010-04-30")
        assert tab.text("vary-of").startswith(notice) and tab.page.is_visible("#vary-of")
        assert states(tab.text("variants"), own["whole_omega"][0, 0], own["whole_sigma"][0, 0])
