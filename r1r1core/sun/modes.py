"""The Modes type: frequencies and eigenfunctions on one radial mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from r1r1core.arrays import FloatArray, IntArray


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
