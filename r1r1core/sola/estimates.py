"""What any method yields for a list of targets."""

from typing import NamedTuple

from r1r1core.arrays import FloatArray


class Estimates(NamedTuple):
    """Localised averages of the rotation, with the kernels that they are averages over."""

    omega: FloatArray  # (target,) nHz
    sigma: FloatArray
    kernels: FloatArray  # (target, s, function): components in h_s(u) times the reduced basis
