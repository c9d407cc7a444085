"""A user's own rotation profile: text, NetCDF, Zarr, an xarray array or a Python function."""

import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from r1r1core.arrays import FloatArray
from r1r1core.errors import InputError
from r1r1core.kernels.forward import Profile, sample
from r1r1core.limits import MAX_NUMBERS
from r1r1core.profiles import gridded
from r1r1core.profiles.tables import read_matrix, read_table

_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}


def read_profile(source: str | Path, mesh: str | Path | None = None) -> Profile:
    """Read Ω(r, latitude) from a file, known by its content, or from `FILE.py:FUNCTION`.

    With `mesh`, the file is a matrix in JSOC's layout.
    """
    path = Path(source)
    if mesh is not None:
        return read_matrix(path, Path(mesh))
    script, _, function = str(source).rpartition(":")
    if script and not path.exists():
        return _python_function(Path(script), function)
    if path.suffix.lower() == ".py":
        raise InputError(f"name the function in {path.name}, as in {path.name}:omega")
    engine = "zarr" if path.is_dir() else _ENGINES.get(_signature(path))
    return read_table(path) if engine is None else _read_store(path, engine)


def from_xarray(source: Any, name: str) -> gridded.GriddedProfile:
    """Return the profile for a DataArray on r and latitude, or a Dataset with such an `omega`."""
    if hasattr(source, "data_vars"):
        found = [key for key in source.data_vars if gridded.role_and_unit(str(key))[0] == "omega"]
        if "omega" not in found and len(found) != 1:
            raise InputError(f"{name} has no variable omega")
        source = source["omega" if "omega" in found else found[0]]
    if not hasattr(source, "coords"):
        raise InputError(
            f"a {type(source).__name__} is no profile. Give a function of r and latitude, "
            "an xarray DataArray on them, or a file."
        )
    array = source.squeeze()
    vectors = {str(key): one for key, one in array.coords.items() if one.ndim == 1}
    axes = {gridded.role_and_unit(key)[0]: one for key, one in vectors.items()}
    r, angle = axes.get("r"), axes.get("latitude", axes.get("colatitude"))
    if r is None or angle is None or sorted(array.dims) != sorted(r.dims + angle.dims):
        raise InputError(
            f"{name}: omega is on ({', '.join(map(str, source.dims))}), and must be on the "
            "coordinates r and latitude alone, with two or more of each"
        )
    if array.size > MAX_NUMBERS:
        raise InputError(f"{name} has more than the limit of {MAX_NUMBERS:,} numbers")

    def quantity(one: Any) -> gridded.Quantity:
        if one.dtype.kind not in "fiu":
            raise InputError(f"{name}: {one.name} does not hold real numbers")
        unit = str(one.attrs.get("units", "")).strip() or gridded.role_and_unit(str(one.name))[1]
        return gridded.Quantity(np.asarray(one.values, dtype=np.float64), unit)

    omega = quantity(array.transpose(*r.dims, *angle.dims))
    return gridded.gridded_profile(
        name, quantity(r), quantity(angle), omega, "latitude" not in axes
    )


def _signature(path: Path) -> bytes:
    """Return a file's first bytes. The text reader reports a file that cannot be read."""
    if not path.is_file():  # a pipe can be read only once
        return b""
    try:
        with path.open("rb") as file:
            return file.read(4)
    except OSError:
        return b""


def _read_store(path: Path, engine: str) -> gridded.GriddedProfile:
    import xarray as xr

    options: dict[str, Any] = {"consolidated": False} if engine == "zarr" else {}
    try:
        with xr.open_dataset(path.absolute(), engine=engine, decode_times=False, **options) as held:
            return from_xarray(held, path.name)
    except InputError:
        raise
    except (IndexError, KeyError, OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{path.name} cannot be read as NetCDF or Zarr: {error}") from error


def _python_function(path: Path, name: str) -> Profile:
    """Run a user's script, and return its function with failures reported by line."""

    def failure(error: BaseException) -> InputError:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path.name}, line {lines[-1]}" if lines else path.name
        return InputError(f"{place}: {type(error).__name__}: {error}")

    module = sys.modules["r1r1_profile"] = ModuleType("r1r1_profile")
    module.__file__ = str(path)
    sys.path.insert(0, folder := str(path.absolute().parent))
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise failure(error) from error
    finally:
        sys.path.remove(folder)
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{path.name} has no function {name!r}")

    def profile(r: FloatArray, latitude: FloatArray) -> ArrayLike:
        try:
            try:
                return function(r.copy(), latitude.copy())
            except (TypeError, ValueError):  # it may be written for one point at a time
                return np.vectorize(function, otypes=[np.float64])(r, latitude)
        except Exception as error:
            raise failure(error) from error

    gridded.doubt_rate(sample(profile, np.linspace(0.05, 1, 20), np.linspace(5, 85, 9)), path.name)
    return profile
