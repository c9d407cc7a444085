"""Reading splittings from a file."""

import gzip
import hashlib
import re
from os import PathLike
from pathlib import Path

import numpy as np

from r1r1core.errors import InputError
from r1r1core.splittings.data import Kind, Splittings


def read_splittings(path: str | PathLike[str]) -> Splittings:
    """Read a JSOC file of mode parameters, plain or gzipped."""
    path = Path(path)
    try:
        raw = path.read_bytes()
        text = (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode()
        table = np.loadtxt(text.splitlines(), ndmin=2)
    except (OSError, EOFError, ValueError) as error:
        raise InputError(f"{path.name}: {error}") from error
    count = {24: 6, 26: 6, 48: 18, 50: 18, 84: 36, 86: 36}.get(table.shape[1])
    if count is None:
        raise InputError(f"{path.name} does not hold JSOC mode parameters")
    order = np.lexsort((table[:, 1], table[:, 0]))
    table = table[order]
    value, sigma = table[:, -2 * count : -count : 2], table[:, -count::2]
    row, slot = np.nonzero((sigma > 0) & (np.arange(count // 2) < table[:, :1]))
    day = re.search(r"\.(\d{4,5})\.(6|18|36)(\.gz)?$", path.name)
    return Splittings(
        Kind.ORTHOGONAL,
        l=table[row, 0].astype(np.int64),
        n=table[row, 1].astype(np.int64),
        index=2 * slot + 1,
        value=value[row, slot],
        sigma=sigma[row, slot],
        nu=table[row, 2],
        fitted=np.zeros_like(row),
        line=order[row] + 1,
        time=np.datetime64("1993-01-01", "s") + np.timedelta64(int(day[1]), "D") if day else None,
        name=path.name,
        sha256=hashlib.sha256(raw).hexdigest(),
    )
