import numpy as np
import pytest
import xarray as xr
from tomso import adipls

from r1r1core.sun import load_model


def test_netcdf_holds_the_modes(cli, tmp_path):
    outcome = cli("modes", "-o", tmp_path / "modes.nc", "--degrees", "1:2,100")
    assert (outcome.status, outcome.err) == (0, "")
    modes = xr.load_dataset(tmp_path / "modes.nc")
    assert set(modes.l.values) == {1, 2, 100}
    mode = modes.set_xindex(["l", "n"]).sel(l=1, n=20)
    assert float(mode.frequency) == pytest.approx(2967.0, abs=0.3)
    assert float(mode.beta) == pytest.approx(0.9956, abs=1e-4)
    np.testing.assert_allclose((modes.xi**2 + modes.eta**2).integrate("r"), 1)
    assert all({"units", "long_name"} <= set(v.attrs) for v in modes.variables.values())
    assert modes.attrs["format_version"] == 1
    assert modes.attrs["model_sha256"] == load_model().sha256


@pytest.mark.parametrize("name", [["sun.amde"], ["amde.1"], ["sun", "--format", "amde"]])
def test_amde_goes_out_and_comes_back(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert cli("modes", "--degrees", "200:201", "-o", *name).status == 0
    written = adipls.load_amde(name[0], nfmode=3)
    assert cli("modes", "--eigenfunctions", name[0], "--degrees", 201, "-o", "back.nc").status == 0
    back = xr.load_dataset("back.nc")
    np.testing.assert_allclose(back.frequency, written.nu_V[written.l == 201] * 1e6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--degrees", "0:10"], "start at 1"),
        (["--degrees", "10:5"], "must rise"),
        (["--degrees", "1:999999999"], "2000"),
        (["--degrees", "low"], "such as"),
        (["--model", "absent"], "cannot read absent"),
        (["--eigenfunctions", "absent"], "cannot read absent"),
        (["-o", "modes.txt"], "--format"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("modes", "-o", "modes.nc", *options)
    assert outcome.status == 2
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
    assert list(tmp_path.iterdir()) == []


def test_an_output_is_replaced_only_on_request(cli, tmp_path):
    output = tmp_path / "modes.nc"
    output.write_text("precious")
    assert cli("modes", "-o", output, "--degrees", 300).status == 2
    assert output.read_text() == "precious"
    assert cli("modes", "-o", output, "--degrees", 300, "--overwrite").status == 0
    assert xr.load_dataset(output).sizes["mode"] == 8
