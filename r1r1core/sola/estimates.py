"""What any method yields for a list of targets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from r1r1core.arrays import FloatArray


class Estimates(NamedTuple):
    """Localised averages of the rotation, with the kernels that they are averages over."""

    omega: FloatArray  # (target,) nHz
    sigma: FloatArray
    kernels: FloatArray  # (target, s, function): components in h_s(u) times the reduced basis

    @classmethod
    def joined(cls, parts: Sequence["Estimates"]) -> "Estimates":
        """Return the estimates of several lists of targets, end to end."""
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
