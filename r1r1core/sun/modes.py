"""The Modes type: frequencies and eigenfunctions on one radial mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from r1r1core.arrays import FloatArray, IntArray

MAX_FREQUENCY = 5200.0  # µHz, the acoustic cut-off of the solar atmosphere
RADIANS_PER_MICROHERTZ = 2e-6 * np.pi


def trapezoid_weights(r: FloatArray) -> FloatArray:
    """Return the weights that integrate over the mesh `r`."""
    steps = np.diff(r, prepend=r[0], append=r[-1])
    return (steps[:-1] + steps[1:]) / 2


@dataclass(frozen=True, eq=False)
class Modes:
    """Oscillation modes, sorted by l and n.

    `xi` and `eta`, of shape (mode, r), are the paper's ξ and η = L ξ_h times √(ρr²/I), so that
    xi² + eta² integrates to 1 with `trapezoid_weights(r)`.
    """

    l: IntArray
    n: IntArray
    frequency: FloatArray  # µHz
    r: FloatArray  # solar radii, rising from 0 to the top of the model
    xi: FloatArray
    eta: FloatArray

    def __len__(self) -> int:
        return len(self.l)

    @cached_property
    def beta(self) -> FloatArray:
        """Return the splitting of each mode by rigid rotation at unit rate."""
        big_l = np.sqrt(self.l * (self.l + 1.0))[:, None]
        coriolis = (2 * self.xi + self.eta / big_l) * self.eta / big_l
        return 1 - coriolis @ trapezoid_weights(self.r)

    def find(self, l: IntArray, n: IntArray) -> IntArray:
        """Return the position of each mode (l, n), or −1 where there is none."""
        positions = {
            mode: at for at, mode in enumerate(zip(self.l.tolist(), self.n.tolist(), strict=True))
        }
        wanted = zip(l.tolist(), n.tolist(), strict=True)
        return np.array([positions.get(mode, -1) for mode in wanted], dtype=np.int64)

    def take(self, positions: IntArray) -> "Modes":
        """Return the modes at `positions`."""
        return Modes(
            self.l[positions],
            self.n[positions],
            self.frequency[positions],
            self.r,
            self.xi[positions],
            self.eta[positions],
        )


def normalised_modes(
    l: IntArray, n: IntArray, frequency: FloatArray, r: FloatArray, xi: FloatArray, eta: FloatArray
) -> Modes:
    """Return modes scaled to unit inertia, with ξ positive at the top."""
    inertia = ((xi**2 + eta**2) * trapezoid_weights(r)).sum(axis=1, keepdims=True)
    scale = np.copysign(inertia**-0.5, xi[:, -1:])
    xi, eta = np.ascontiguousarray(xi * scale), np.ascontiguousarray(eta * scale)
    return Modes(l.astype(np.int64), n.astype(np.int64), frequency, r, xi, eta)


def join_modes(parts: Sequence[Modes], r: FloatArray) -> Modes:
    """Return the modes of all `parts`, which are on the mesh `r`, one after the other."""
    no_labels, no_functions = np.empty(0, dtype=np.int64), np.empty((0, len(r)))
    return Modes(
        np.concatenate([no_labels, *(part.l for part in parts)]),
        np.concatenate([no_labels, *(part.n for part in parts)]),
        np.concatenate([np.empty(0), *(part.frequency for part in parts)]),
        r,
        np.concatenate([no_functions, *(part.xi for part in parts)]),
        np.concatenate([no_functions, *(part.eta for part in parts)]),
    )
