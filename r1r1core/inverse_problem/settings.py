"""What the user chooses about an inversion. Help texts read this, so it imports no numpy."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from r1r1core.errors import InputError
from r1r1core.limits import MAX_TARGETS

# They lie a third to a half of the default kernel's width apart, which falls with the sound speed.
DEFAULT_RADII = (
    *(step / 20 for step in range(11)),
    *(0.525, 0.55, 0.575),
    *(step / 50 for step in range(30, 46)),
    *(0.915, 0.93, 0.94, 0.95, 0.96, 0.97, 0.975, 0.98, 0.985, 0.99, 0.995),
)
DEFAULT_LATITUDES = tuple(3.75 * step for step in range(25))
NARROWEST_ALPHA_R = 0.5  # A narrower target would fall between the points of the radial mesh.


TARGET_PARAMETERS = ("alpha_r", "alpha_theta", "mu0")


class Default:
    """Marks a value that nobody has stated, and that a result's own setting therefore replaces."""


class DefaultNumber(float, Default):
    """A number that nobody has stated."""


class DefaultName(str, Default):
    """A name that nobody has stated."""

    __slots__ = ()


@dataclass(frozen=True)
class Method:
    """What a method of inversion declares of itself.

    Its code is named as `module:name`, and imported when it is needed. A stored file holds only
    the method's name, which is looked up in the catalogue.
    """

    name: str
    steps: str  # a subclass of `Steps`
    parameters: tuple[str, ...] = TARGET_PARAMETERS  # the settings that tune it
    tradeoff: str = "r1r1core.inverse_problem.resolution:vary_widths"  # returns a `TradeoffCurve`
    # These are for a method that does not aim each kernel at a target of its own.
    aims_at_targets: bool = True
    misfit_meaning: str = ""  # in place of the distance from the target
    remark: str = ""  # for the report

    def __str__(self) -> str:
        return self.name

    @property
    def idle_parameters(self) -> list[str]:
        """Return the parameters that do nothing with this method.

        Every method's kernels are judged by the usual targets, so their parameters are never idle.
        """
        return [name for name in PARAMETERS if name not in TARGET_PARAMETERS + self.parameters]


class Parameter(NamedTuple):
    """A number that tunes a method."""

    symbol: str
    role: str  # under which the report lists it
    lowest: float
    highest: float


PARAMETERS = {
    "alpha_r": Parameter("α_r", "Target widths", NARROWEST_ALPHA_R, 100.0),
    "alpha_theta": Parameter("α_θ", "Target widths", 0.01, 100.0),
    "mu0": Parameter("μ₀", "Error weight", 1e-6, 1e6),
    "mu_r": Parameter("μ_r", "Weights of the roughness", 1e-14, 1e2),
    "mu_theta": Parameter("μ_θ", "Weights of the roughness", 1e-10, 1e6),
}

Grid = str | float | Iterable[float] | None
"""Numbers, or text: a list `0.5,0.7` or `start:stop:count` with both ends."""


@dataclass(frozen=True)
class Settings:
    """The method, its trade-off parameters and the targets, which may come as any `Grid`."""

    method: Method
    alpha_r: float = DefaultNumber(8.0)
    alpha_theta: float = DefaultNumber(1.5)
    mu0: float = DefaultNumber(0.1)
    radii: tuple[float, ...] = DEFAULT_RADII
    latitudes: tuple[float, ...] = DEFAULT_LATITUDES
    max_error: float | None = None  # nHz; each target then gets the sharpest kernel that meets it
    reject: float | None = None  # in σ from the best-fitting rotation
    # These two match the smoothness of the HMI pipeline's profile.
    mu_r: float = DefaultNumber(4e-8)
    mu_theta: float = DefaultNumber(4e-4)
    finest_angle: float | None = None  # degrees; by default the narrowest that the data can form

    def __post_init__(self) -> None:
        if not isinstance(self.method, Method):
            raise TypeError(f"the method must be a Method, not a {type(self.method).__name__}")
        for name, parameter in PARAMETERS.items():
            self._require(name, parameter.lowest, parameter.highest)
        if self.reject is not None:
            self._require("reject", 2.0, 1e9)
        if self.finest_angle is not None:
            self._require("finest_angle", 0.5, 90.0)
        if self.max_error is not None:
            self._require("max_error", 1e-9, 1e9)
            if not self.method.aims_at_targets:
                raise InputError(
                    f"max_error chooses a width for each target, and {self.method} fits all of "
                    "them at once. For smaller errors, raise its "
                    f"{' and '.join(self.method.parameters)}."
                )
        radii = parse_grid(self.radii, "radii", 1.0, "solar radii", DEFAULT_RADII)
        latitudes = parse_grid(self.latitudes, "latitudes", 90.0, "degrees", DEFAULT_LATITUDES)
        _check_count(len(radii) * len(latitudes))
        object.__setattr__(self, "radii", radii)
        object.__setattr__(self, "latitudes", latitudes)

    def tuning(self, role: str | None = None) -> str:
        """Return the method's parameters, or those with one role, as a line of text."""
        names = [one for one in self.method.parameters if role in (None, PARAMETERS[one].role)]
        return ", ".join(f"{PARAMETERS[name].symbol} = {getattr(self, name):g}" for name in names)

    def _require(self, name: str, lowest: float, highest: float) -> None:
        value = getattr(self, name)
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not lowest <= number <= highest:
            raise InputError(f"{name} must lie between {lowest:g} and {highest:g}, not {value}")
        object.__setattr__(self, name, number)

    def as_dict(self) -> dict[str, Any]:
        """Return values that JSON can hold, with the method by its name."""
        return vars(self) | {"method": self.method.name}


def parse_grid(
    grid: Grid, name: str, highest: float, unit: str, default: tuple[float, ...]
) -> tuple[float, ...]:
    """Return a grid's distinct values in rising order."""
    if grid is None:
        return default
    try:
        values = _numbers(grid)
    except InputError:
        raise
    except (TypeError, ValueError):
        shown = repr(grid)[:80]
        raise InputError(
            f"cannot read {name} {shown}. Give a list such as 0.5,0.7, or start:stop:count."
        ) from None
    if not values:
        raise InputError(f"the grid of {name} is empty")
    for value in values:
        if not 0 <= value <= highest:
            raise InputError(f"{name} must lie between 0 and {highest:g} {unit}, not {value:g}")
    return tuple(sorted(set(values)))


def _numbers(grid: Any) -> list[float]:
    if not isinstance(grid, str):
        listed = grid.values.tolist() if hasattr(grid, "values") else grid
        listed = listed.tolist() if hasattr(listed, "tolist") else listed
        return [float(value) for value in (listed if isinstance(listed, Iterable) else [listed])]
    if ":" not in grid:
        return [float(word) for word in grid.replace(",", " ").split()]
    first, last, number = grid.split(":")
    start, stop, count = float(first), float(last), int(number)
    _check_count(count)
    if count == 1 and start != stop:
        raise InputError(f"the grid {grid} needs at least two points to hold both its ends")
    # Rounded, so that 0:1:11 holds the very 0.7 that a user will select.
    return [round(start + (stop - start) * i / max(count - 1, 1), 12) for i in range(count)]


def _check_count(targets: int) -> None:
    if targets > MAX_TARGETS:
        raise InputError(f"the grid has {targets:,} targets, and the limit is {MAX_TARGETS:,}")
