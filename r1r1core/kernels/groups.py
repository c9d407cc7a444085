"""Multiplets that share their latitudinal kernels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from r1r1core.arrays import FloatArray, IntArray
from r1r1core.kernels.angular import profile_count, response
from r1r1core.splittings.data import Kind, Splittings


@dataclass(frozen=True, eq=False)
class Group:
    """The multiplets of one degree that have the same data."""

    degree: int
    size: int  # the profiles h_s that its data respond to
    slots: IntArray
    multiplets: IntArray
    data: IntArray  # (multiplet, slot): positions in the splittings


def find_groups(splittings: Splittings) -> list[Group]:
    """Return the groups, by rising degree."""
    starts = splittings.multiplet_starts
    members: dict[tuple[int, int, bytes], list[int]] = {}
    keys = zip(
        splittings.l[starts].tolist(),
        splittings.fitted[starts].tolist(),
        starts.tolist(),
        [*starts[1:].tolist(), len(splittings)],
        strict=True,
    )
    all_slots = splittings.slot.astype(np.int64, copy=False)
    for multiplet, (degree, fitted, start, stop) in enumerate(keys):
        members.setdefault((degree, fitted, all_slots[start:stop].tobytes()), []).append(multiplet)
    groups = []
    for (degree, fitted, packed), found in members.items():
        slots, multiplets = np.frombuffer(packed, dtype=np.int64), np.array(found)
        size = profile_count(splittings.kind, degree, slots, fitted)
        data = starts[multiplets, None] + np.arange(len(slots))
        groups.append(Group(degree, size, slots, multiplets, data))
    return groups


def with_responses(kind: Kind, groups: Sequence[Group]) -> Iterator[tuple[Group, FloatArray]]:
    """Yield each group with its matrix A, of shape (slot, s). One is held at a time."""
    shape = (0, 0)
    complete: FloatArray = np.empty(shape)
    for group in groups:
        if shape != (group.degree, group.size):
            shape = (group.degree, group.size)
            complete = response(kind, *shape)
        yield group, complete if len(group.slots) == len(complete) else complete[group.slots]
