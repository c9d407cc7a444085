"""The paper's factorised errors: one pattern for a group times one scale for a multiplet.

They choose the coefficients of the two-step methods. Reported errors use each datum's own σ.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.kernels.groups import Group
from r1r1core.kernels.noise import Noise
from r1r1core.splittings.data import Kind, Splittings

REFERENCE_OVER_MEDIAN = 10.0


@dataclass(frozen=True, eq=False)
class FactorisedErrors:
    """σ ≈ scale × pattern, where each pattern alone would give a₁ an error of 1."""

    patterns: dict[Group, FloatArray]
    scale: FloatArray  # (multiplet,) nHz
    reference: float  # σ_ref, nHz


def factorise_errors(
    splittings: Splittings, groups: Sequence[Group], noise: Noise
) -> FactorisedErrors:
    """Factorise the errors by geometric means, which never squares a tiny σ."""
    log_sigma = np.log(splittings.sigma)
    scale, a1_error = np.empty((2, len(splittings.multiplet_starts)))
    patterns = {}
    for group in groups:
        logs = log_sigma[group.data]
        log_pattern = logs.mean(axis=0)
        response_to_a1 = (group.slots == 0) | (splittings.kind is Kind.M)
        precision = response_to_a1 * np.exp(-np.vstack([log_pattern, logs]))
        if group in noise.within:
            precision = precision @ noise.within[group].inverse.T
        errors = 1 / np.sqrt(np.einsum("ij,ij->i", precision, precision))
        patterns[group] = np.exp(log_pattern) / errors[0]
        scale[group.multiplets] = errors[0] * np.exp((logs - log_pattern).mean(axis=1))
        a1_error[group.multiplets] = errors[1:]
    return FactorisedErrors(patterns, scale, REFERENCE_OVER_MEDIAN * float(np.median(a1_error)))
