import numpy as np
import pandas as pd
import pytest
import xarray as xr

from r1r1core import limits
from r1r1core.errors import InputError
from r1r1core.splittings import as_splittings
from tests.core.splittings.samples import (
    COEFFICIENTS,
    J_NAMES,
    M_NAMES,
    SPLITTINGS,
    arrays,
    rows_of,
    save,
    table,
)

FRAME = pd.DataFrame(SPLITTINGS, columns=M_NAMES)
SOURCES = {
    "arrays": arrays(),
    "lists": FRAME.to_dict("list"),
    "records": FRAME.to_records(),
    "frame": FRAME[::-1].assign(remark="fine").rename(columns={"l": "ell"}),
    "nullable frame": FRAME.convert_dtypes(),
    "indexed frame": FRAME.set_index(["l", "n", "m"]),
    "dataset": FRAME.to_xarray(),
    "grid": FRAME.set_index(["m", "l", "n"]).to_xarray(),
    "stacked grid": FRAME.set_index(["l", "n", "m"]).to_xarray().stack(mode=["l", "n"]),
}


@pytest.mark.parametrize("form", SOURCES)
def test_every_form_gives_the_same(form):
    data = as_splittings(SOURCES[form])
    assert (rows_of(data), data.left_out) == (SPLITTINGS, {})
    assert data.sha256 == as_splittings(arrays()).sha256


def test_the_hash_follows_the_values_and_the_source_is_untouched():
    source = arrays()
    assert as_splittings(source, synodic=True).sha256 != as_splittings(source).sha256
    assert source["splitting"].tolist() == [row[4] for row in SPLITTINGS]


def test_a_grid_of_coefficients_with_units():
    grid = pd.DataFrame(COEFFICIENTS, columns=J_NAMES).set_index(["l", "n", "j"]).to_xarray()
    for name in ("a", "sigma"):
        grid[name] = (grid[name] / 1e3).assign_attrs(units="uHz")
    grid["nu"] = grid.nu.isel(j=0, drop=True)
    np.testing.assert_allclose(rows_of(as_splittings(grid)), COEFFICIENTS)


def test_scalars_and_masks():
    values = np.ma.array([440, -999, 442], mask=[False, True, False])
    data = as_splittings({"l": 3, "n": 10, "m": [1, 2, 3], "splitting": values, "sigma": 2})
    assert (data.index.tolist(), data.left_out) == ([1, 3], {"missing values": 1})


def test_paths_and_splittings(tmp_path):
    data = as_splittings(str(save(tmp_path, table())), synodic=True)
    assert data.value[0] == SPLITTINGS[0][4] + 31.7
    assert as_splittings(data) is data
    assert as_splittings(data, time="2010-04-30").time == np.datetime64("2010-04-30")
    with pytest.raises(InputError, match="sidereal"):
        as_splittings(data, synodic=True)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.zeros((3, 5)), "cannot take a ndarray"),
        (arrays() | {"sigma": [1, 2]}, "differ in shape"),
        (arrays() | {"sigma": -1}, r"\(l = 1, n = 12, m = 1\): the error is negative"),
        (arrays() | {"sigma": "small"}, "sigma does not hold real numbers"),
        (FRAME[:0], "empty"),
        (FRAME.drop(columns="n"), "no column n"),
        (xr.concat([SOURCES["grid"], SOURCES["grid"] + 1], "time"), "twice"),
    ],
    ids=range(7),
)
def test_refused(source, message):
    with pytest.raises(InputError, match=message):
        as_splittings(source)


def test_limit():
    huge = np.broadcast_to(1.0, limits.MAX_ROWS + 1)
    with pytest.raises(InputError, match="limit"):
        as_splittings(dict.fromkeys(M_NAMES, huge))
