"""The Zarr store of one inversion: the prepared steps, and the cubes that workers fill.

A chunk has one writer, appears whole, and ends with a checksum. NaN marks a missing one.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec
from zarr.storage import MemoryStore

from flows.locations import Location, cause_of, storage_errors
from flows.work.layout import DegreeCube, Layout
from flows.work.tiles import Tile
from r1r1core.arrays import FloatArray
from r1r1core.errors import RunError
from r1r1core.results.handover import decode_steps
from r1r1core.results.table import Table
from r1r1core.results.zarr_tables import read_table, write_table
from r1r1core.sola.steps import Steps
from r1r1core.version import __version__

FORMAT_VERSION = 1
_STAMP = {"format": "r1r1 work", "format_version": FORMAT_VERSION, "r1r1_version": __version__}
_PREPARED = "prepared"
_RADIAL = "radial/coefficients"


class DamagedWork(RunError):
    """A part of a work store is missing or fails its checksum."""


def template(steps: Steps, prepared: Table) -> dict[str, bytes]:
    """Return the files of a store with empty cubes. Writing them again spoils no chunk."""
    files: dict[str, Any] = {}
    layout, settings = Layout.of(steps), steps.problem.settings
    root = zarr.create_group(MemoryStore(files), attributes=_STAMP)
    write_table(root.create_group(_PREPARED), prepared)
    axes = Table()
    axes.add("r", ("r",), settings.radii, "R_sun", "radius of the target")
    axes.add("latitude", ("latitude",), settings.latitudes, "degree", "latitude of the target")
    for stage in ("latitudinal", "radial"):
        write_table(root.create_group(stage), axes)

    def add(path: str, sizes: dict[str, int], chunks: tuple[int, ...], **attributes: Any) -> None:
        root.create_array(
            path,
            shape=tuple(sizes.values()),
            chunks=chunks,
            dtype="float64",
            fill_value=np.nan,
            compressors=Crc32cCodec(),  # the numbers are too noisy to compress
            chunk_key_encoding={"name": "default", "separator": "."},  # no folder for each chunk
            dimension_names=list(sizes),
            attributes=attributes,
        )

    grid = dict(zip(("r", "latitude"), steps.problem.shape, strict=True))
    for cube in (layout.summaries, layout.coefficients):
        for band in cube.bands:
            label = f"{cube.name}_{band.width}"
            add(
                cube.path(band),
                {f"{label}_degree": len(band.widths), **grid, f"{label}_entry": band.width},
                (1, *cube.tiling.shape, band.width),
                degrees=list(map(int, band.widths)),
                widths=list(map(int, band.widths.values())),
            )
    entry = "multiplet" if steps.degrees else "component"
    add(_RADIAL, {**grid, entry: steps.radial_size}, (*layout.radial.shape, steps.radial_size))
    return {key: content.to_bytes() for key, content in files.items()}


class Cubes:
    """A store, opened. Values come and go with shape (target, entry)."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._arrays: dict[str, zarr.Array] = {}
        with self._reading():
            root = zarr.open_group(location.zarr_store(read_only=True), mode="r", zarr_format=3)
        if dict(root.attrs) != _STAMP:
            raise RunError(
                f"a worker has r1r1 {__version__}, and {location} was laid out by "
                f"{root.attrs.get('r1r1_version')}. Install one version throughout the cluster."
            )
        with self._reading():
            prepared = root[_PREPARED]
            assert isinstance(prepared, zarr.Group)
            self.steps, _ = decode_steps(read_table(prepared))
        self.layout = Layout.of(self.steps)

    def write_degree(self, cube: DegreeCube, degree: int, tile: Tile, values: FloatArray) -> None:
        band, position = cube.place(degree)
        self._write(cube.path(band), (position, *tile.region), tile, values)

    def write_radial(self, tile: Tile, values: FloatArray) -> None:
        self._write(_RADIAL, tile.region, tile, values)

    def read_degree(self, cube: DegreeCube, degree: int, tile: Tile) -> FloatArray:
        band, position = cube.place(degree)
        return self._read(cube.path(band), (position, *tile.region))[:, : band.widths[degree]]

    def read_degrees(self, cube: DegreeCube, tile: Tile) -> list[FloatArray]:
        """Return the values of every degree, in order."""
        found = {}
        for band in cube.bands:
            block = self._read(cube.path(band), (slice(None), *tile.region))
            for values, (degree, width) in zip(block, band.widths.items(), strict=True):
                found[degree] = values[:, :width]
        return [found[degree] for degree in self.steps.degrees]

    def read_radial(self, tile: Tile) -> FloatArray:
        return self._read(_RADIAL, tile.region)

    def _array(self, path: str) -> zarr.Array:
        if path not in self._arrays:
            with self._reading():
                array = zarr.open_array(
                    self._location.zarr_store(), path=path, mode="r+", zarr_format=3
                )
            self._arrays[path] = array.with_config({"write_empty_chunks": True})
        return self._arrays[path]

    def _write(self, path: str, region: Any, tile: Tile, values: FloatArray) -> None:
        array = self._array(path)
        padded = np.zeros((len(values), array.shape[-1]))
        padded[:, : values.shape[1]] = values
        padded[np.isnan(padded[:, 0]), 0] = np.inf  # still refused as a result, but not a gap
        with writing(self._location):
            array[region] = padded.reshape(*tile.shape, -1)

    def _read(self, path: str, region: Any) -> FloatArray:
        with self._reading():
            values = np.asarray(self._array(path)[region])
        if np.isnan(values[..., 0]).any():
            raise DamagedWork(f"{self._location} lacks a chunk of {path}")
        return values.reshape(*values.shape[:-3], -1, values.shape[-1])

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (DamagedWork, MemoryError):
            raise
        except Exception as error:  # damage surfaces as almost any kind of error
            raise DamagedWork(f"cannot read {self._location}: {cause_of(error)}") from error


@contextmanager
def writing(location: Location) -> Iterator[None]:
    """Tell a failing disk from a store that is being removed, which can be made again."""
    with storage_errors("write the work store", location):
        try:
            yield
        except FileNotFoundError as error:
            raise DamagedWork(f"{location} vanished: {cause_of(error)}") from error
