"""A unit is understood whole, or refused."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

from r1r1core import DataWarning, InputError, as_splittings
from r1r1core.profiles.files import read_profile
from tests.core.splittings.samples import read, read_quietly, save

A1, ERRORS = np.array([441.5, 438.5]), np.array([5.5, 1.75])
TURNS = [(u.cycle / u.s, u.Hz)]
# Each spelling, with astropy's reading of it.
UNITS = {
    "10**-9 Hz": 1e-9 * u.Hz,
    "10^-3 uHz": 1e-3 * u.uHz,
    "10⁻⁶ Hz": 1e-6 * u.Hz,
    "10³ nHz": 1e3 * u.nHz,
    "10-7Hz": 1e-7 * u.Hz,
    "1e-8 Hz": 1e-8 * u.Hz,
    "10 nHz": 10 * u.nHz,
    "2.5x10^-9 Hz": 2.5e-9 * u.Hz,
    "micro Hz": 1 * u.uHz,
    "kHz": 1 * u.kHz,
    "deg/day": 1 * u.deg / u.day,
    "°/d": 1 * u.deg / u.day,
    "urad/s": 1 * u.urad / u.s,
    "10^-6 rad s^-1": 1 * u.urad / u.s,
    "sidereal, in µHz": 1 * u.uHz,
}
UNKNOWN = ["2pi nHz", "nHz/2pi", "rad nHz", "nHz^2", "km/s", "ppm", "x1000", "furlongs", "0 nHz"]
UNKNOWN += ["deg/72 d", "nHz x1000"]
HEADERS = {
    "name": "l,n,a1 ({0}),sigma_a1 [{0}]",
    "value alone": "l,n,a1({0}),sigma_a1",
    "spaces": "l n a1({0}) sigma_a1 ({0})",
    "row": "l,n,a1,sigma_a1\n,,({0}),({0})",
    "row with blanks": "l n a1 sigma_a1\n    [{0}] [{0}]",
}


def size_of(unit):
    return UNITS[unit].to_value(u.nHz, TURNS)


def text(header, values=A1, errors=ERRORS):
    delimiter = "," if header.startswith("l,") else " "
    rows = zip([10, 20], [10, 10], values, errors, strict=True)
    return "\n".join([header, *(delimiter.join(map(str, row)) for row in rows), ""])


def assert_right(data):
    np.testing.assert_allclose([data.value, data.sigma], [A1, ERRORS], rtol=1e-12)


@pytest.mark.parametrize("unit", UNITS)
def test_a_unit_keeps_its_factor(tmp_path, unit):
    values, errors = A1 / size_of(unit), ERRORS / size_of(unit)
    for header in HEADERS.values():
        if "," not in unit or header.startswith("l n"):
            assert_right(read_quietly(tmp_path, text(header.format(unit), values, errors)))
    assert_right(as_splittings({"l": [10, 20], "n": 10, f"a1 ({unit})": values, "e_a1": errors}))


@pytest.mark.parametrize("unit", UNKNOWN)
def test_an_unknown_unit_is_refused_by_name(tmp_path, unit):
    for header in [*HEADERS.values(), "l,n,a1 (nHz),sigma_a1 ({0})", "# units: {0}\nl n a1 e_a1"]:
        with pytest.raises(InputError) as refusal:
            read(tmp_path, text(header.format(unit)))
        assert unit in str(refusal.value)


@pytest.mark.parametrize("unit", ["nHz; x1000", "nHz, × 10^3", "nHz; *1e3"])
def test_a_factor_in_a_clause_of_its_own_is_not_passed_over(tmp_path, unit):
    with pytest.raises(InputError, match="is not understood"):
        read(tmp_path, text(f"# units: {unit}\nl n a1 e_a1"))


@pytest.mark.parametrize(
    "header",
    [
        "l,n,a1 (nHz),sigma_a1 (%)",
        "l n a1 sigma_a1_percent",
        "l,n,a1,sigma\n,,nHz,%",
        "l n a1 sigma\n# - - nHz %",
        "# units: - - nHz %\nl n a1 sigma",
    ],
)
def test_errors_in_per_cent(tmp_path, header):
    assert_right(read_quietly(tmp_path, text(header, errors=100 * ERRORS / A1)))


def test_per_cent_is_no_unit_of_a_value_and_is_not_lost_in_a_comment(tmp_path):
    for header in ("l,n,a1 (%),sigma_a1", "# units: nHz, errors in %\nl n a1 sigma"):
        with pytest.raises(InputError, match="%"):
            read(tmp_path, text(header))


@pytest.mark.parametrize(
    "header",
    [
        "l (degree),n (order),a1 (observed),sigma (1σ)",
        "l,n,a(1) (HMI),sigma(a1) (68%)",
        "l,n,a1 (first run in nHz),error (± nHz)",
        "l,n,a1 (360-day fit),sigma (72 d)",
        "l,n,a1 (2010-2016),sigma",
        "l n a1 (nHz, 72d) sigma (nHz; S/N>3)",
        "l n a1 (nHz, run B2) sigma",
        "l,n,a1,sigma\n(1),(2),(3),(4)",
        "# units: nHz (Omega/2pi); amplitudes in m/s\nl n a1 sigma",
    ],
)
def test_a_remark_is_no_unit(tmp_path, header):
    assert_right(read_quietly(tmp_path, text(header)))


@pytest.mark.parametrize(
    "words", ["run B2", "bootstrap", "Korzennik 2013", "B", "MCMC", "w/o leaks"]
)
def test_words_that_are_nothing_like_a_unit_give_only_a_warning(tmp_path, words):
    for header in (f"l,n,a1 ({words}),sigma", f"l,n,a1 (nHz),sigma [{words}]"):
        with pytest.warns(DataWarning, match=f"'{words}' is not understood"):
            assert_right(read(tmp_path, text(header)))


def test_the_option_settles_what_is_not_understood(tmp_path):
    with pytest.warns(DataWarning, match="'BB/leaks' is not understood"):
        assert_right(read(tmp_path, text("l,n,a1 (BB/leaks),sigma"), units="nHz"))
    with pytest.raises(InputError, match="named as deg/day, not nHz"):
        read(tmp_path, text("l,n,a1 (deg/day),sigma"), units="nHz")


def test_an_error_without_a_unit_has_that_of_its_own_value():
    table = Table({"l": [10, 20], "n": [10, 10], "a1": (A1 * u.nHz).to(u.deg / u.day, TURNS)})
    table["e_a1"] = ERRORS / size_of("deg/day")
    table["a3"], table["e_a3"] = [0.02, 0.02] * u.uHz, [0.003, 0.004]
    assert as_splittings(table).sigma == pytest.approx([5.5, 3, 1.75, 4])


def profile(folder, header, size=1.0):
    points = [(r, latitude) for r in (0, 0.5, 1) for latitude in (0, 45, 90)]
    rows = [f"{r},{latitude},{(460 - latitude) / size}" for r, latitude in points]
    return read_profile(save(folder, "\n".join([header, *rows, ""])))


@pytest.mark.parametrize("unit", ["10**-9 Hz", "10^-3 uHz", "10⁻⁶ Hz", "10^-6 rad s^-1"])
def test_a_profiles_unit_keeps_its_factor(tmp_path, unit):
    for header in (f"r,latitude,omega ({unit})", f"r,latitude,omega\nR,deg,{unit}"):
        assert profile(tmp_path, header, size_of(unit))(0.5, 45.0) == pytest.approx(415)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("r,latitude,omega (2pi nHz)", "2pi nHz"),
        ("r,latitude,omega\n-,deg,2pi nHz", "2pi nHz"),
        ("r,latitude,omega\n-,deg,m/s", "m/s"),
        ("r (10^9 m),latitude,omega", "10^9 m"),
        ("r,latitude (deg/2),omega", "deg/2"),
    ],
)
def test_a_profiles_unknown_unit_is_refused(tmp_path, header, unit):
    with pytest.raises(InputError) as refusal:
        profile(tmp_path, header)
    assert repr(unit) in str(refusal.value)


@pytest.mark.parametrize(
    "header",
    [
        "r (R_sun),lat (degrees_north),omega_2pi_nHz",
        "r (solRad),lat (deg heliographic),omega",
        "r (R = 696 Mm),lat,omega (in nHz)",
        "r [R☉],lat (°),omega/2pi (sidereal nHz)",
    ],
)
def test_a_profiles_usual_names(tmp_path, header):
    assert profile(tmp_path, header)(0.5, 45.0) == pytest.approx(415)
