"""What the workers start from: each interval's file or data, and the modes that they will need."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from r1r1core.arrays import mode_key
from r1r1core.files.packed import read_raw
from r1r1core.inversion import degrees_of
from r1r1core.sola.preparation import usable_data
from r1r1core.splittings import Splittings
from r1r1core.splittings.folders import Reader, Unread
from r1r1core.splittings.matching import warn_of_another_star
from r1r1core.sun import Modes, SolarModel, solve_modes
from r1r1core.sun.modes import join_modes

from ..locations import Location, storage_errors

_NEIGHBOURS = 8  # degrees along a ridge, within which an archive's sets nearly always agree
_PLAUSIBLE = 0.01  # a frequency's distance from the model's
_LEAST_HELD, _HELD_PER_BYTE, _HELD_PER_DATUM = 8e6, 5, 150  # bytes of a prepared interval


class Source(NamedTuple):
    """Splittings, or the bytes of a file with what reads them."""

    name: str
    content: Any
    reader: Reader | None = None

    @classmethod
    def of(cls, one: Splittings | Unread) -> "Source":
        if isinstance(one, Splittings):
            return cls(one.name, one)
        return cls(Path(one.source).name, read_raw(Path(one.source)), one.reader)

    def described(self) -> Any:
        """Return all that the result depends on, for a hash."""
        if self.reader is not None:
            return self.name, hashlib.sha256(self.content).hexdigest()
        one = self.content
        return one.digest, one.name, one.sha256, str(one.time), one.duration, one.notes

    @property
    def held_bytes(self) -> float:
        """Return about how much memory a worker needs for the prepared interval."""
        each = _HELD_PER_BYTE if self.reader else _HELD_PER_DATUM
        return _LEAST_HELD + each * len(self.content)


def likely_degrees(sets: Sequence[Splittings], more_to_come: bool) -> list[int]:
    """Return the degrees of some sets, and those that others of their archive may have."""
    degrees = degrees_of(sets)
    near = np.add.outer(degrees, np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1) * more_to_come)
    return np.unique(near.clip(degrees[0], degrees[-1])).tolist()


def likely_modes(sets: Sequence[Splittings], modes: Modes, more_to_come: bool) -> Modes:
    """Return the modes of some sets, and those that others of their archive may have."""
    keys = np.unique(np.concatenate([one.multiplet_keys for one in sets]))
    steps = np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1) * more_to_come
    near = np.add.outer(keys, mode_key(steps, 0 * steps))
    return modes.take(np.flatnonzero(np.isin(mode_key(modes.l, modes.n), near)))


def read_on_worker(
    source: Source, model: SolarModel, sent: Modes, sent_all: bool
) -> tuple[Splittings, Modes]:
    """Return a file's usable data, and their modes. Those that were not sent are solved here."""
    assert source.reader is not None
    with TemporaryDirectory(prefix="r1r1-") as folder:
        with storage_errors("write in", Location.of(folder)):
            (path := Path(folder, source.name)).write_bytes(source.content)
        (splittings,) = warn_of_another_star([source.reader(path)], model)
    modes, starts, found = sent, splittings.multiplet_starts, sent.of_data(splittings)
    # A message about a frequency needs the other modes of its degree.
    expected = np.append(sent.frequency, 1.0)[found]
    doubtful = (found < 0) | (np.abs(splittings.nu[starts] / expected - 1) > _PLAUSIBLE)
    if doubtful.any() and not sent_all:
        degrees = splittings.l[starts]
        others = sent.take(found[~np.isin(degrees, degrees[doubtful])])
        modes = join_modes([others, solve_modes(model, degrees[doubtful])], sent.r)
    return usable_data(splittings, modes), modes
