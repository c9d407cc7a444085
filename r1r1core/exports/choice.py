"""Which variables go into a table: each value with its errors and the flags that judge it.

Products name these alike, so beyond the defaults, the rules go by names and dimensions.
"""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import NamedTuple

from r1r1core.arrays import Dataset
from r1r1core.errors import InputError
from r1r1core.products.datasets import GRID
from r1r1core.products.reading import kind_of
from r1r1core.results.variables import MAP_DESCRIPTIONS

_LAYERS = ("shear", "tachocline_radius", "tachocline_width", "tachocline_jump")
_DEFAULTS = {
    "result": tuple(MAP_DESCRIPTIONS),
    "analysis": _LAYERS,
    "gradient": ("domega_dr", "domega_dlatitude", "dlnomega_dlnr"),
    "cycle": ("omega", "zonal_flow", "acceleration"),
    "variation": ("omega", "difference", "disagreement", "systematic_error"),
}
# A printed page has room for less.
_IN_PRINT = {"result": ("omega",), "analysis": tuple(f"mean_{name}" for name in _LAYERS)}
_ERRORS = ("sigma", "total_error", "smoothing_error", "upper_limit", "noise")
_OF_THE_KERNEL = ("localised", "centred")


class Quantity(NamedTuple):
    """The names of a value, of its errors by their kind, and of the flags that judge it."""

    name: str
    errors: dict[str, str]
    flags: tuple[str, ...]


def is_flag(dataset: Dataset, name: str) -> bool:
    """Tell whether a variable is true or false, or a status."""
    return bool(dataset[name].dtype == bool) or "flag_meanings" in dataset[name].attrs


def choose(
    dataset: Dataset, variables: str | Sequence[str] | None, in_print: bool
) -> tuple[list[Quantity], tuple[str, ...]]:
    """Return the quantities of a table, and the dimensions along which its rows run."""
    names = _defaults(dataset, in_print) if variables is None else _named(dataset, variables)
    widest = _widest(dataset, names)
    for name in names:
        if not _fits(dataset, name, widest):
            raise InputError(
                f"{name} ({_placed(dataset, name)}) and {widest} ({_placed(dataset, widest)}) "
                "cannot share a table's rows. Export each to a table of its own."
            )
    quantities = [Quantity(name, _errors(dataset, name), _flags(dataset, name)) for name in names]
    attached = _attached(quantities)
    return [one for one in quantities if one.name not in attached], _dims(dataset, widest)


def values_by_dimensions(dataset: Dataset, without: Iterable[str] = ()) -> dict[str, list[str]]:
    """Return the names that a table could be asked for, under the dimensions that they have."""
    names = list(map(str, dataset.data_vars))
    passed_over = {error for name in names for error in _errors(dataset, name).values()}
    passed_over.update(without)
    groups: dict[str, list[str]] = {}
    for name in names:
        if name not in passed_over and not is_flag(dataset, name):
            groups.setdefault(_placed(dataset, name), []).append(name)
    return groups


def _attached(quantities: Iterable[Quantity]) -> set[str]:
    return {name for one in quantities for name in (*one.errors.values(), *one.flags)}


def _dims(dataset: Dataset, name: str) -> tuple[str, ...]:
    return tuple(map(str, dataset[name].dims))


def _placed(dataset: Dataset, name: str) -> str:
    dims = _dims(dataset, name)
    return f"along {', '.join(dims)}" if dims else "a single number"


def _widest(dataset: Dataset, names: Sequence[str]) -> str:
    return max(names, key=lambda name: dataset[name].ndim)


def _fits(dataset: Dataset, name: str, widest: str) -> bool:
    """Tell whether a variable shares dimensions with the widest one, and has no others."""
    own, all_dims = set(dataset[name].dims), set(dataset[widest].dims)
    return own <= all_dims and bool(own) == bool(all_dims)


def _defaults(dataset: Dataset, in_print: bool) -> list[str]:
    """Return a product's usual values. Failing those, return all that lie as its first one does."""
    kind = kind_of(dataset)
    for usual in (_IN_PRINT.get(kind, ()) if in_print else (), _DEFAULTS.get(kind, ())):
        if names := [name for name in usual if name in dataset.data_vars]:
            break
    else:
        groups = values_by_dimensions(dataset, without=["duration"]).values()
        names = next(iter(groups), [])
    if not names:
        raise InputError(
            f"this {kind} has no values to export by default. Choose with --variables."
        )
    if not in_print:
        names += [name for name in ("duration", "source") if name in dataset.data_vars]
    widest = _widest(dataset, names)
    return [name for name in names if _fits(dataset, name, widest)]


def _named(dataset: Dataset, variables: str | Sequence[str]) -> list[str]:
    """Return the variables that names or patterns stand for. Coordinates come in any case.

    A pattern passes over what cannot share the table.
    """
    listed = variables.split(",") if isinstance(variables, str) else map(str, variables)
    words = [word.strip() for word in listed if word.strip()]
    known = list(map(str, dataset.data_vars))
    names: list[str] = []
    for word in words:
        matches = [word] if word in known else [name for name in known if fnmatchcase(name, word)]
        if not matches and word not in dataset.coords:
            hint = "".join(f" Did you mean {near}?" for near in get_close_matches(word, known, 1))
            raise InputError(
                f"this {kind_of(dataset)} has no variable {word!r}.{hint}{_listing(dataset)}"
            )
        names += matches
    if not names:
        raise InputError(f"name at least one variable that is no coordinate.{_listing(dataset)}")
    widest = _widest(dataset, names)
    return [name for name in dict.fromkeys(names) if name in words or _fits(dataset, name, widest)]


def _listing(dataset: Dataset) -> str:
    groups = values_by_dimensions(dataset).items()
    return " There are:" + "".join(f"\n  {place}: {', '.join(names)}" for place, names in groups)


def _errors(dataset: Dataset, name: str) -> dict[str, str]:
    errors = {kind: f"{name}_{kind}" for kind in _ERRORS}
    if name.endswith("omega") and errors["sigma"] not in dataset:
        errors["sigma"] = name.removesuffix("omega") + "sigma"
    return {
        kind: error
        for kind, error in errors.items()
        if error in dataset.data_vars and set(dataset[error].dims) <= set(dataset[name].dims)
    }


def _flags(dataset: Dataset, name: str) -> tuple[str, ...]:
    """Return the flags whose names begin most like a value's, as `tachocline_status` does.

    A map that has no `localised` and `centred` of its own is judged by those of the product.
    """
    if is_flag(dataset, name):
        return ()
    dims = set(dataset[name].dims)
    words = name.split("_")
    stems = ["_".join(words[:count]) + "_" for count in range(len(words), 0, -1)]
    flags: dict[str, str] = {}
    for ending in ("status", *_OF_THE_KERNEL):
        candidates = [stem + ending for stem in stems] + [ending]
        flag = next((one for one in candidates if one in dataset.data_vars), None)
        if flag is None or not is_flag(dataset, flag):
            continue
        # Where a selection has left one radius, only its own status tells a layer from a map.
        if "r" not in dims and flags.get("status", "").count("_") > flag.count("_"):
            continue
        # A map of a whole series draws on the kernels of all its times.
        allowed = dims | {"time"} if set(GRID) & dims and ending in _OF_THE_KERNEL else dims
        if set(dataset[flag].dims) <= allowed:
            flags[ending] = flag
    return tuple(flags.values())
