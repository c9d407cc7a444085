"""FGONG, ADIPLS amdl, GYRE and GSM model files, recognised by their content."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.errors import InputError
from r1r1core.sun.model import G_RANGE, SolarModel
from r1r1core.sun.sources import HDF5_SIGNATURE, copy_for_tomso, read_content

_FGONG_SIZES = re.compile(rb"(\s*\d+\s+){3}\d+\s*")
_GYRE_HEADER = re.compile(rb"\s*\d+(\s+\d*\.\d+[EeDd][+-]?\d+){3}(\s+\d+)?\s*")
_CENTRE = 1e-8  # solar radii; files put their central point at tiny radii to avoid dividing by 0


def read_model(path: Path, G: float | None) -> SolarModel:
    """Return the model in a file. Without `G`, it is the file's own or inferred."""
    content = read_content(path)
    lines = content[:4096].splitlines()
    if content.startswith(HDF5_SIGNATURE):
        kind, reader = "GSM model", _read_gsm
    elif _amdl_bytes(content):
        kind, reader = "amdl model", _read_amdl
    elif len(lines) > 4 and _FGONG_SIZES.fullmatch(lines[4]):
        kind, reader = "FGONG model", _read_fgong
        # tomso wants its four comments in UTF-8, and finds the fields' width from a line's.
        content = b"\n" * 4 + b"\n".join(map(bytes.rstrip, content.splitlines()[4:]))
    elif _GYRE_HEADER.fullmatch(lines[0]):
        kind, reader = "GYRE model", _read_gyre
        content = _as_version_101(b"\n".join(content.splitlines()))
    else:
        raise InputError(f"{path}: not a solar model in FGONG, amdl, GYRE or GSM format")
    with copy_for_tomso(content, path, kind) as copy:
        star, own_G = reader(copy, content, path)
        star.G = G or own_G
        if not G_RANGE[0] <= star.G <= G_RANGE[1]:
            raise InputError(
                f"{path}: the model is not in hydrostatic equilibrium in cgs units "
                f"(it would need G = {star.G:.4g})"
            )
        return _solar_model(star, path.name)


def _read_fgong(copy: str, content: bytes, path: Path) -> tuple[Any, float]:
    from tomso.fgong import load_fgong

    lines = content.rstrip().splitlines()
    points, constants, variables, _ = map(int, lines[4].split())
    _require_lines(path, len(lines), 5 + -(-constants // 5) + points * -(-variables // 5))
    star = load_fgong(copy, fmt="auto", G=G_RANGE[0])
    if len(star) != points:
        raise InputError(f"{path}, line 5: {points} points are announced, but {len(star)} follow")
    stated = star.glob[14] if constants > 14 else 0.0
    return star, stated if G_RANGE[0] <= stated <= G_RANGE[1] else _hydrostatic_G(star)


def _read_amdl(copy: str, content: bytes, path: Path) -> tuple[Any, float]:
    from tomso.adipls import load_amdl

    if len(content) < (size := _amdl_bytes(content)):
        raise InputError(f"{path}: the amdl model is cut short, at {len(content)} of {size} bytes")
    star = load_amdl(copy)
    # The file holds p/G, except at the centre, where it holds p.
    central_pressure = star.P[1] * np.exp(star.V[1] / 2)
    return star, _rounded(star.G * star.P_c / central_pressure)


def _read_gyre(copy: str, content: bytes, path: Path) -> tuple[Any, float]:
    from tomso.gyre import load_gyre

    lines = content.rstrip().splitlines()
    header = lines[0].split()
    if header[4:] not in ([b"19"], [b"100"], [b"101"]):
        raise InputError(f"{path}, line 1: only versions 0.19 to 1.20 of the GYRE format are read")
    _require_lines(path, len(lines), 1 + int(header[0]))
    return _with_gyre_mass(load_gyre(copy))


def _read_gsm(copy: str, content: bytes, path: Path) -> tuple[Any, float]:
    import h5py
    from tomso.gyre import HDF5GYREStellarModel

    with h5py.File(copy) as file:
        if "R_star" not in file.attrs or "N2" not in file:
            raise InputError(f"{path}: an HDF5 file, but not a GSM model")
        return _with_gyre_mass(HDF5GYREStellarModel(file))


def _with_gyre_mass(star: Any) -> tuple[Any, float]:
    """Return the model in memory, and its G. tomso cannot give the masses of version 0.19."""
    from tomso.gyre import PlainGYREStellarModel

    mass = star.M * star.w / (1 + star.w) if star.version == 19 else star.m
    header = np.array((star.M, star.R, 101), [("M_star", "f8"), ("R_star", "f8"), ("version", "i")])
    columns = [star.r, mass, star.P, star.rho, star.N2, star.Gamma_1]
    data = np.rec.fromarrays(columns, formats=["f8"] * 6, names="r,M_r,P,rho,N2,Gamma_1")
    plain = PlainGYREStellarModel(header, data)
    return plain, _hydrostatic_G(plain)


def _as_version_101(content: bytes) -> bytes:
    """tomso lacks version 1.20, which adds a column after all those that oscillations need."""
    header, *rows = (line.split() for line in content.splitlines())
    if header[4:] != [b"120"]:
        return content
    return b"\n".join(b" ".join(row[:19]) for row in [[*header[:4], b"101"], *rows])


def _amdl_bytes(content: bytes) -> int:
    """Return the size that the content would have as a whole amdl file, or 0 if it is none."""
    record, points = (int.from_bytes(content[at : at + 4], "little") for at in (0, 8))
    return record + 8 if record == 8 * (9 + 6 * points) else 0


def _require_lines(path: Path, found: int, needed: int) -> None:
    if found < needed:
        raise InputError(f"{path}, line {found}: the model is cut short, it needs {needed} lines")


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
