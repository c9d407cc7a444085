"""The Zarr store of one batch, with empty cubes for the workers to fill."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BytesCodec, Crc32cCodec
from zarr.storage import MemoryStore

from r1r1core.results.table import Table
from r1r1core.results.variables import add_grid
from r1r1core.results.zarr_tables import write_table
from r1r1core.sola.settings import Settings

from .cube_shapes import CubeShapes


def template(
    cube_shapes: CubeShapes,
    settings: Settings,
    starts: Sequence[np.datetime64],
    stamp: dict[str, Any],
) -> dict[str, bytes]:
    """Return the files of a store with empty cubes. Writing them again spoils no chunk."""
    files: dict[str, Any] = {}
    root, axes = zarr.create_group(MemoryStore(files), attributes=stamp), Table()
    seconds = (np.array(starts) - np.datetime64("1970-01-01", "s")) / np.timedelta64(1, "s")
    axes.add("time", ("time",), seconds, "seconds since 1970-01-01", "start of the interval")
    add_grid(axes, settings)
    for stage in ("latitudinal", "radial"):
        write_table(root.create_group(stage), axes)
    for cube in cube_shapes.cubes:
        label = cube.path.partition("/")[2]
        degrees = {f"{label}_degree": len(cube.widths)} if cube.widths else {}
        entry = f"{label}_entry" if degrees else "multiplet" if cube_shapes.degrees else "component"
        grid = dict(zip(("r", "latitude"), cube.tiling.grid, strict=True))
        sizes = {"time": cube_shapes.count, **degrees, **grid, entry: cube.width}
        listed = {"degrees": list(cube.widths), "widths": list(cube.widths.values())}
        root.create_array(
            cube.path,
            shape=tuple(sizes.values()),
            chunks=(cube.times, *[1] * len(degrees), *cube.tiling.shape, cube.width),
            dtype="float64",
            fill_value=np.nan,
            serializer=BytesCodec(endian="little"),
            compressors=Crc32cCodec(),  # the numbers are too noisy to compress
            chunk_key_encoding={"name": "default", "separator": "."},  # no folder for each chunk
            dimension_names=list(sizes),
            attributes=listed if degrees else {},  # type: ignore[arg-type]
        )
    return {key: content.to_bytes() for key, content in files.items()}
