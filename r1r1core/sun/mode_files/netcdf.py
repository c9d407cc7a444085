"""Modes as a netCDF file."""

from pathlib import Path

from r1r1core.files.netcdf import netcdf_bytes
from r1r1core.files.outputs import whole_or_nothing
from r1r1core.sun.model import SolarModel
from r1r1core.sun.modes import Modes
from r1r1core.version import __version__

FORMAT_VERSION = 1


def write_netcdf(modes: Modes, model: SolarModel, path: Path) -> None:
    """Write frequencies and eigenfunctions for `xarray.open_dataset`."""
    import xarray as xr

    def described(long_name: str, units: str = "1") -> dict[str, str]:
        return {"long_name": long_name, "units": units}

    dataset = xr.Dataset(
        {
            "frequency": ("mode", modes.frequency, described("cyclic frequency", "µHz")),
            "beta": ("mode", modes.beta, described("splitting by rigid rotation at unit rate")),
            "xi": (("mode", "r"), modes.xi, described("radial displacement times √(ρr²/I)")),
            "eta": (
                ("mode", "r"),
                modes.eta,
                described("horizontal displacement times √(l(l+1) ρr²/I)"),
            ),
        },
        coords={
            "l": ("mode", modes.l, described("degree")),
            "n": ("mode", modes.n, described("radial order")),
            "r": ("r", modes.r, described("radius", "R_sun")),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "program_version": __version__,
            "model_name": model.name,
            "model_sha256": model.sha256,
            "gravitational_constant": model.gravitational_constant,
        },
    )
    content = netcdf_bytes(dataset)
    with whole_or_nothing(path) as draft:
        draft.write_bytes(content)
