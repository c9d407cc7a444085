"""FGONG, ADIPLS amdl, GYRE and GSM model files, recognised by their content.

tomso derives a star's quantities from each format's arrays. Its own readers are not used, since
they know one byte order, one width of amdl, and only some of Fortran's ways to write a number.
"""

import io
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.errors import InputError
from r1r1core.sun.fortran import UNFORMATTED, Unformatted, numbered_rows, numbers, table
from r1r1core.sun.model import G_RANGE, SolarModel
from r1r1core.sun.sources import HDF5_SIGNATURE, parsing, read_content

Reader = Callable[[bytes, Path], tuple[Any, float]]  # gives tomso's star, and its G

_FGONG_SIZES = re.compile(rb"\s*(\d+\s+){3}\d+\s*")
_GYRE_HEADER = re.compile(rb"\s*\d+(\s+\d*\.\d+[EeDd]?[+-]?\d+){3}(\s+\d+)?\s*")
_GYRE_COLUMNS = {1: 19, 19: 19, 100: 19, 101: 19, 120: 20}  # by version
_MOST_TITLES = 12  # lines in which a text file's header is looked for
_AMDL_HEAD = 72  # bytes: the model's number, the number of points, and eight constants
_AMDL_COLUMNS = (6, 7, 9)  # x, and five, six or eight variables
_CENTRE = 1e-8  # solar radii; files put their central point at tiny radii to avoid dividing by 0


def read_model(path: Path, G: float | None) -> SolarModel:
    """Return the model in a file. Without `G`, it is the file's own or inferred."""
    content = read_content(path)
    kind, reader = _recognise(content, path)
    with parsing(path, f"{kind} model"):
        star, own_G = reader(content, path)
        star.G = G or own_G
        if not G_RANGE[0] <= star.G <= G_RANGE[1]:
            raise InputError(
                f"{path}: the model is not in hydrostatic equilibrium in cgs units "
                f"(it would need G = {star.G:.4g})"
            )
        return _solar_model(star, path.name)


def _recognise(content: bytes, path: Path) -> tuple[str, Reader]:
    if content.startswith(HDF5_SIGNATURE):
        return "GSM", _read_gsm
    for form in UNFORMATTED:
        points, size = form.integer(content, form.marker + 4), form.size(content)
        if points > 1 and any(size == _AMDL_HEAD + 8 * points * one for one in _AMDL_COLUMNS):
            return "amdl", partial(_read_amdl, form)
    lines = content[:4096].splitlines()[:_MOST_TITLES]
    # Four lines of comments come first. They are often blank, and then easily lost or doubled.
    starts = [at for at, line in enumerate(lines) if _FGONG_SIZES.fullmatch(line)]
    if starts:
        return "FGONG", partial(_read_fgong, 4 if 4 in starts else starts[-1])
    for at, line in enumerate(lines):
        if _GYRE_HEADER.fullmatch(line):
            return "GYRE", partial(_read_gyre, at)
    raise InputError(f"{path}: not a solar model in FGONG, amdl, GYRE or GSM format")


def _read_fgong(start: int, content: bytes, path: Path) -> tuple[Any, float]:
    from tomso.fgong import FGONG

    lines = content.splitlines()
    points, constants, variables, _ = map(int, lines[start].split())
    rows = numbered_rows(lines, start + 1, path).values()
    values = np.array([value for row in rows for value in row])
    if len(values) != (needed := constants + points * variables):
        raise InputError(
            f"{path}, line {start + 1}: {points} points need {needed:,} numbers, but "
            f"{len(values):,} follow{'. Is the model cut short?' * (len(values) < needed)}"
        )
    star = FGONG(values[:constants], values[constants:].reshape(points, -1), G=G_RANGE[0])
    stated = star.glob[14] if constants > 14 else 0.0
    return star, stated if G_RANGE[0] <= stated <= G_RANGE[1] else _hydrostatic_G(star)


def _read_amdl(form: Unformatted, content: bytes, path: Path) -> tuple[Any, float]:
    from tomso.adipls import ADIPLSStellarModel

    if (record := form.record(content)) is None:
        raise InputError(f"{path}: the amdl model is damaged or cut short")
    columns = form.floats(record[_AMDL_HEAD:]).reshape(form.integer(record, 4), -1)
    star = ADIPLSStellarModel(form.floats(record[8:_AMDL_HEAD]), columns[:, :6])
    # The file holds p/G, except at the centre, where it holds p.
    central_pressure = star.P[1] * np.exp(star.V[1] / 2)
    return star, _rounded(star.G * star.P_c / central_pressure)


def _read_gyre(start: int, content: bytes, path: Path) -> tuple[Any, float]:
    lines = content.splitlines()
    points, mass, radius, _, *stated = numbers(lines[start])
    version = int(stated[0]) if stated else 1
    if version not in _GYRE_COLUMNS:
        raise InputError(f"{path}: only versions 0.01 to 1.20 of the GYRE format are read")
    columns = table(lines, start + 1, _GYRE_COLUMNS[version], path).T
    if (found := columns.shape[1]) < points:
        raise InputError(f"{path}: the model is cut short, at {found} of {points:.0f} points")
    r, inside, pressure, density, buoyancy2, gamma1 = columns[[1, 2, 4, 6, 8, 9]]
    if version == 1:
        c_v, c_p, chi_rho = columns[[9, 10, 12]]
        gamma1 = chi_rho * c_p / c_v
    if version < 100:
        inside = mass * inside / (1 + inside)
    return _gyre_star(mass, radius, [r, inside, pressure, density, buoyancy2, gamma1])


def _read_gsm(content: bytes, path: Path) -> tuple[Any, float]:
    import h5py
    from tomso.gyre import HDF5GYREStellarModel

    with h5py.File(io.BytesIO(content)) as file:
        if "R_star" not in file.attrs or "N2" not in file:
            raise InputError(f"{path}: an HDF5 file, but not a GSM model")
        star = HDF5GYREStellarModel(file)
        # tomso cannot give the masses of the first version.
        inside = star.M * star.w / (1 + star.w) if star.version == 19 else star.m
        return _gyre_star(star.M, star.R, [star.r, inside, star.P, star.rho, star.N2, star.Gamma_1])


def _gyre_star(mass: float, radius: float, columns: list[FloatArray]) -> tuple[Any, float]:
    from tomso.gyre import PlainGYREStellarModel

    header = np.array((mass, radius, 101), [("M_star", "f8"), ("R_star", "f8"), ("version", "i")])
    data = np.rec.fromarrays(columns, formats=["f8"] * 6, names="r,M_r,P,rho,N2,Gamma_1")
    star = PlainGYREStellarModel(header, data)
    return star, _hydrostatic_G(star)


def _hydrostatic_G(star: Any) -> float:
    """Return G from d ln p/dr = −G m ρ / p r², as the median over the layers."""
    slope = star.m * star.rho / (star.P * star.r**2)
    estimates = -np.diff(np.log(star.P)) / (np.diff(star.r) * (slope[1:] + slope[:-1]) / 2)
    return _rounded(np.median(estimates[np.isfinite(estimates)]))


def _rounded(G: float) -> float:
    """Keep the last bits of a logarithm out of the model's hash."""
    return float(f"{G:.5e}")


def _solar_model(star: Any, name: str) -> SolarModel:
    columns = np.array(
        [star.x, star.rho, star.m / (4 * np.pi / 3 * star.r**3), star.P, star.Gamma_1, star.AA]
    )
    return SolarModel(name, float(star.R), float(star.G), *_from_centre(columns))


def _from_centre(columns: FloatArray) -> FloatArray:
    """Order the points outwards, from one at r = 0 to the last that has any gas."""
    if columns[0, 0] > columns[0, -1]:
        columns = columns[:, ::-1]
    if not (columns[1, -1] > 0 and columns[3, -1] > 0):
        columns = columns[:, :-1]
    if columns[0, 0] > 0.02:
        return columns  # an envelope, which SolarModel refuses
    centre = columns[:, 0].copy()
    centre[[0, 2, 5]] = 0, centre[1], 0
    return np.column_stack([centre, columns[:, ~(np.abs(columns[0]) < _CENTRE)]])
