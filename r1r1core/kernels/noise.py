"""The covariance of the data's errors, through its square root.

The errors are σ ⊙ Λ Π z for white z. Π correlates multiplets at equal m (or j), and Λ then
correlates the data inside each multiplet. Both are Cholesky factors, so multiplets of one degree
get the paper's product of a covariance in n and a covariance in m.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from r1r1core.arrays import FloatArray, IntArray, mode_key
from r1r1core.errors import InputError
from r1r1core.kernels.groups import Group
from r1r1core.splittings.data import Splittings


@dataclass(frozen=True, eq=False)
class Factor:
    """A lower-triangular root of a correlation matrix, and the sets of data that it acts on."""

    root: FloatArray
    data: IntArray  # (set, member)

    @cached_property
    def inverse(self) -> FloatArray:
        return np.linalg.inv(self.root)


class Noise:
    """The errors of some splittings. Arrays have shape (datum, column), in units of each σ."""

    def __init__(self, splittings: Splittings, groups: Sequence[Group]) -> None:
        self.within: dict[Group, Factor] = {}
        self.linked = np.empty(0, dtype=np.int64)  # the multiplets that correlate with another
        self.links: FloatArray = np.empty((0, 0))
        self._splittings = splittings
        correlations = splittings.correlations
        if correlations is None:
            return
        for group in groups:
            if (stated := correlations.within.get(group.degree)) is not None:
                matrix = np.eye(max(len(stated), group.slots[-1] + 1))
                matrix[: len(stated), : len(stated)] = stated
                root = _root(matrix[np.ix_(group.slots, group.slots)], f"l = {group.degree}")
                self.within[group] = Factor(root, group.data)
        self.linked, self.links = _links(splittings, correlations.pairs, correlations.between)

    @property
    def independent(self) -> bool:
        """Tell whether no two data correlate."""
        return not self.within and not len(self.linked)

    @cached_property
    def link_whitener(self) -> FloatArray:
        """Return the inverse root of the correlation matrix of the linked multiplets."""
        return np.linalg.inv(_root(self.links, "the multiplets"))

    @cached_property
    def _between(self) -> list[Factor]:
        splittings = self._splittings
        data = np.flatnonzero(np.isin(splittings.multiplet, self.linked))
        data = data[np.argsort(splittings.slot[data], kind="stable")]
        sets: dict[bytes, list[IntArray]] = {}
        for at_slot in np.split(data, np.flatnonzero(np.diff(splittings.slot[data])) + 1):
            if len(at_slot) > 1:
                sets.setdefault(splittings.multiplet[at_slot].tobytes(), []).append(at_slot)
        factors = []
        for alike in sets.values():
            rows = np.searchsorted(self.linked, splittings.multiplet[alike[0]])
            root = _root(self.links[np.ix_(rows, rows)], "the multiplets")
            factors.append(Factor(root, np.array(alike)))
        return factors

    def colour(self, white: FloatArray) -> FloatArray:
        """Turn independent errors into ones with these correlations."""
        factors = [*self._between, *self.within.values()]
        return _apply([(factor.root, factor.data) for factor in factors], white)

    def whiten(self, errors: FloatArray) -> FloatArray:
        """Turn errors with these correlations into independent ones."""
        factors = [*self.within.values(), *self._between]
        return _apply([(factor.inverse, factor.data) for factor in factors], errors)

    def weigh(self, errors: FloatArray) -> FloatArray:
        """Multiply by the inverse of the correlation matrix."""
        factors = [*self._between, *self.within.values()]
        return _apply([(factor.inverse.T, factor.data) for factor in factors], self.whiten(errors))

    def by_source(self, coefficients: FloatArray) -> FloatArray:
        """Return how combinations of the data respond to each independent source of their error."""
        factors = [*self.within.values(), *self._between]
        return _apply([(factor.root.T, factor.data) for factor in factors], coefficients)


def _apply(steps: Sequence[tuple[FloatArray, IntArray]], array: FloatArray) -> FloatArray:
    result = array.copy() if steps else array
    for matrix, data in steps:
        result[data] = matrix @ result[data]
    return result


def _root(correlation: FloatArray, whose: str) -> FloatArray:
    try:
        return np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise InputError(f"the covariance matrix of {whose} is not positive definite") from None


def _links(
    splittings: Splittings, pairs: IntArray, between: FloatArray
) -> tuple[IntArray, FloatArray]:
    known, named = splittings.multiplet_keys, mode_key(pairs[:, ::2], pairs[:, 1::2])
    present = np.isin(named, known).all(axis=1) & (between != 0)
    linked, ends = np.unique(np.searchsorted(known, named[present]), return_inverse=True)
    one, other = ends.reshape(-1, 2).T
    links = np.eye(len(linked))
    links[one, other] = links[other, one] = between[present]
    return linked, links
