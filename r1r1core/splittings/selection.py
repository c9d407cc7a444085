"""Choosing which data to invert."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from r1r1core.arrays import FloatArray, IntArray, datum_key
from r1r1core.errors import InputError
from r1r1core.splittings.checks.labels import require_some
from r1r1core.splittings.data import Kind, Splittings
from r1r1core.splittings.matching import with_first_coefficient
from r1r1core.splittings.ranges import RANGES, Range, ends_of, range_text
from r1r1core.sun import Modes, SolarModel, load_model


@dataclass(frozen=True)
class Selection:
    """Which data to keep. Ranges include their ends, and None leaves an end open.

    Attributes
    ----------
    degrees : pair of int
        The range of l.
    frequencies : pair of float
        The range in µHz.
    only : str or None
        ``"f"`` or ``"p"`` keeps one kind of mode.
    coefficients : int or None
        The highest j, so 6 keeps a₁, a₃ and a₅.
    orders : pair of int
        The range of n, which is 0 for the f modes.
    turning_points : pair of float
        The range of the lower turning point, in solar radii.
    """

    degrees: Range = (None, None)
    frequencies: Range = (None, None)
    only: str | None = None
    coefficients: int | None = None
    orders: Range = (None, None)
    turning_points: Range = (None, None)

    def __post_init__(self) -> None:
        for name in RANGES:
            low, high = ends_of(getattr(self, name))
            if not low <= high:
                words = name.replace("_", " ")
                raise InputError(f"the range of {words} from {low:g} to {high:g} is empty")
        if any(end is not None and not 0 <= end <= 1 for end in self.turning_points):
            raise InputError("turning points are in solar radii, so they lie between 0 and 1")
        if self.only not in (None, "f", "p"):
            raise InputError(f"unknown kind of mode {self.only!r}. Choose f or p.")
        if self.coefficients is not None and self.coefficients < 1:
            raise InputError("the number of coefficients must be at least 1")

    def apply(
        self,
        splittings: Splittings,
        modes: Modes | Callable[[IntArray], Modes] | None = None,
        model: SolarModel | None = None,
    ) -> Splittings:
        """Return the chosen data, with the others counted and the choices in their `selection`.

        `modes` gives the frequencies that the data lack. It may be a function of the degrees,
        which is called only if one is needed. `model` gives the turning points, and is the built-in
        Sun by default.
        """
        low, high = ends_of(self.degrees)
        data = splittings.keep(
            (low <= splittings.l) & (splittings.l <= high), "outside the chosen degrees"
        )
        low, high = ends_of(self.orders)
        data = data.keep((low <= data.n) & (data.n <= high), "outside the chosen orders")
        if self.only is not None:
            data = data.keep((data.n == 0) == (self.only == "f"), f"not {self.only} modes")
        if self.coefficients is not None:
            if data.kind is Kind.M:
                raise InputError(
                    f"{data.name or 'the data'}: m-splittings have no coefficients to limit"
                )
            wanted = (data.index <= self.coefficients) | data.is_joined
            data = data.keep(wanted, "beyond the chosen coefficients")
        low, high = ends_of(self.frequencies)
        if (low, high) != (-math.inf, math.inf):
            nu = _frequencies(data, modes)
            # Modes that the model lacks stay, to be named when the data are matched to it.
            data = data.keep(~((nu < low) | (nu > high)), "outside the chosen frequencies")
        low, high = ends_of(self.turning_points)
        if (low, high) != (-math.inf, math.inf):
            r = load_model(model).turning_point(data.l, _frequencies(data, modes))
            data = data.keep(~((r < low) | (r > high)), "outside the chosen turning points")
        return require_some(data).chosen_by(*self._choices())

    def _choices(self) -> Iterator[str]:
        """Yield each choice as `option=value`, with the value that the command would take."""
        for name in RANGES:
            if (text := range_text(getattr(self, name))) != ":":
                yield f"{name}={text}"
        for name in ("only", "coefficients"):
            if (value := getattr(self, name)) is not None:
                yield f"{name}={value}"


def common_modes(series: Sequence[Splittings]) -> list[Splittings]:
    """Keep the data that every set has, so that all intervals are seen by the same modes.

    Sets of one kind are compared datum by datum, and sets of different kinds by multiplet.

    Parameters
    ----------
    series : list of Splittings
        The sets.

    Returns
    -------
    list of Splittings
        The sets, in their order.

    Raises
    ------
    InputError
        If the sets have no mode in common.

    Examples
    --------
    >>> import r1r1
    >>> sets = [r1r1.synthesise(degrees=degrees) for degrees in ([5, 20], [20, 35])]
    >>> [set(one.l.tolist()) for one in r1r1.splittings.common_modes(sets)]
    [{20}, {20}]
    """
    if not series:
        return []
    series = [with_first_coefficient(data) for data in series]
    alike = len({data.kind is Kind.M for data in series}) == 1
    keys = [
        datum_key(data.l, data.n, data.index if alike else np.zeros_like(data.index))
        for data in series
    ]
    shared = reduce(np.intersect1d, keys)
    if not len(shared):
        raise InputError("the files have no mode in common")
    return [
        data.keep(np.isin(key, shared), "not common to all files").chosen_by("common_modes")
        for data, key in zip(series, keys, strict=True)
    ]


def _frequencies(data: Splittings, modes: Modes | Callable[[IntArray], Modes] | None) -> FloatArray:
    """Return each datum's frequency in µHz: its own, else the model's, else NaN."""
    nu = data.nu[data.multiplet_starts]
    unknown = np.isnan(nu)
    if unknown.any():
        starts = data.multiplet_starts[unknown]
        if modes is None:
            raise InputError(
                f"{data.place(starts[0])}: there is no frequency to choose by. "
                "Add a column nu, or give a model's modes."
            )
        model = modes(np.unique(data.l[starts])) if callable(modes) else modes
        positions = model.find(data.l[starts], data.n[starts])
        nu[unknown] = np.append(model.frequency, np.nan)[positions]
    return nu[data.multiplet]
