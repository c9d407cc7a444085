"""The bytes of a NetCDF file. Every such file that r1r1 writes is made here."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def netcdf_bytes(root: "xr.Dataset", **groups: "xr.Dataset") -> memoryview:
    """Build the file in memory, since HDF5 does not recover from a disk that fills under it."""
    import xarray as xr

    nodes = {name: _without_fill(dataset) for name, dataset in {"/": root, **groups}.items()}
    return xr.DataTree.from_dict(nodes).to_netcdf(engine="h5netcdf")


def _without_fill(dataset: "xr.Dataset") -> "xr.Dataset":
    """CF allows coordinates no missing values, and xarray would declare one for every float."""
    dataset = dataset.copy()
    for name in dataset.coords:
        dataset.variables[name].encoding["_FillValue"] = None
    return dataset
