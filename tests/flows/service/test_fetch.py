"""`r1r1 fetch`, always against a local server."""

import subprocess

import pytest

from tests.flows.conftest import free_port
from tests.flows.service.conftest import R1R1, start_of_day

FILE_FAULTS = {
    "error page": "web page",
    "empty": "is empty",
    "status 503": "503",
    "cut": "cut short",
    "cut between lines, with no length": "cut short",
    "silence": "timed out",
}
LIST_FAULTS = {
    "error page": "an error page",
    "empty": "empty",
    "no records": "knows no record",
    "refusal": "series not found",
    "status 503": "503",
    "cut": "cut short",
    "silence": "timed out",
}


@pytest.fixture
def fetch(site, jsoc):
    return lambda *options: site.cli("fetch", site.inbox, "--jsoc", jsoc.url, *options)


def contents(site):
    return {path.name: path.read_bytes() for path in site.inbox.iterdir()}


def patience(fault):
    return ("--timeout", 1 if fault == "silence" else 60)


def test_fetched_files_arrive_whole_and_become_a_series(site, jsoc):
    site.inbox.rmdir()
    command = [*R1R1, "fetch", site.inbox, "--jsoc", jsoc.url]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (ended.returncode, ended.stderr) == (0, "")
    names = ("hmi.6328.36", "hmi.6400.36")
    assert contents(site) == dict(zip(names, jsoc.records.values(), strict=True))
    records = "hmi.V_sht_modes[][0][300][138240]"
    assert jsoc.queries == [{"op": "rs_list", "ds": records, "key": "T_START", "seg": "m36"}]
    site.run()
    assert list(site.read().time.values) == [start_of_day(6328), start_of_day(6400)]


def test_only_what_the_inbox_lacks_is_downloaded(site, jsoc, fetch):
    site.drop(6328, name="m10qr.6328.36.gz")
    site.drop(6400, name="hmi.6400.36.part")
    jsoc.records["2010.09.21_00:00:00_TAI"] = None
    outcome = fetch()
    assert outcome.status == 0
    assert "Not online" in outcome.out
    assert contents(site).keys() == {"m10qr.6328.36.gz", "hmi.6400.36.part", "hmi.6400.36"}
    assert fetch().status == 0
    assert len(jsoc.downloads) == 1


def test_instrument_segment_and_dates_are_chosen(site, jsoc, fetch):
    content = next(iter(jsoc.records.values()))
    jsoc.records = {f"1996.{date}_00:00:00_TAI": content for date in ("05.01", "07.12", "09.22")}
    dates = ("--since", "1996-06-01", "--until", "1288d")
    assert fetch("--instrument", "mdi", "--segment", "m6", *dates).status == 0
    assert contents(site).keys() == {"mdi.1288.6"}
    assert (jsoc.queries[0]["ds"], jsoc.queries[0]["seg"]) == (
        "mdi.vw_V_sht_modes[][0][300][103680]",
        "m6",
    )
    site.run()
    assert list(site.read().time.values) == [start_of_day(1288)]


@pytest.mark.parametrize(("fault", "cause"), FILE_FAULTS.items())
def test_a_bad_download_never_appears_and_holds_up_no_other(site, jsoc, fetch, fault, cause):
    jsoc.faults["file"] = [fault] * 2
    outcome = fetch("--retries", 1, *patience(fault))
    assert outcome.status == 1
    assert cause in outcome.out
    assert contents(site).keys() == {"hmi.6400.36"}
    assert len(jsoc.downloads) == 3


@pytest.mark.parametrize(("fault", "cause"), LIST_FAULTS.items())
def test_a_bad_list_is_one_clear_error(site, jsoc, fetch, fault, cause):
    jsoc.faults["list"] = [fault] * 2
    outcome = fetch("--retries", 1, *patience(fault))
    assert outcome.status == 1
    (line,) = outcome.err.splitlines()
    assert cause in line
    assert (contents(site), len(jsoc.queries)) == ({}, 2)


def test_passing_faults_are_overcome(site, jsoc, fetch):
    jsoc.faults = {"list": ["error page", "empty"], "file": ["cut", "status 503", "no length"]}
    assert fetch().status == 0
    assert sorted(contents(site).values()) == sorted(jsoc.records.values())


def test_a_server_that_is_down_is_one_clear_error(site):
    address = f"http://127.0.0.1:{free_port()}"
    outcome = site.cli("fetch", site.inbox, "--jsoc", address, "--retries", 0)
    assert outcome.status == 1
    assert outcome.err.startswith(f"error: {address} gave no list of intervals")


@pytest.mark.parametrize(
    "options", [["--instrument", "gong"], ["--segment", "m7"], ["--since", "spring"]]
)
def test_bad_options_make_no_request(jsoc, fetch, options):
    assert fetch(*options).status == 2
    assert jsoc.queries == []
