"""Files of variants: TOML with one table for each, whose keys are those of a settings file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from r1r1core.errors import InputError
from r1r1core.splittings.ranges import RANGES

from .data import DataOptions
from .groups import fill, options_of
from .inversion import GridOptions, InversionOptions, MethodOptions, SunOptions
from .settings_file import checked_options, read_toml

if TYPE_CHECKING:
    from r1r1core.products.robustness.variants import Variant
    from r1r1core.results.result import Result

Tables = dict[str, dict[str, Any]]
"""The checked options of each variant, by its name."""

_SELECTIONS = (*RANGES, "only", "coefficients", "common_modes")
_EXAMPLE = 'Write a name such as ["p modes"], and below it keys such as only = "p".'


def read_variants(source: Mapping[str, Mapping[str, Any]] | str | Path) -> Tables:
    """Return the variants of a file or of a mapping. A file's paths are relative to itself."""
    if isinstance(source, Mapping):
        return _checked_tables(source, "variants", Path())
    if not isinstance(source, str | Path):
        raise InputError(
            "variants must be the name of a TOML file, or a dictionary such as "
            '{"p modes": {"only": "p"}}'
        )
    path = Path(source)
    return _checked_tables(read_toml(path), str(path), path.parent)


def _checked_tables(tables: Mapping[str, Any], source: str, folder: Path) -> Tables:
    if not tables:
        raise InputError(f"{source} has no variant. {_EXAMPLE}")
    checked = {}
    for name, table in tables.items():
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"{source}: a variant's name must be a line of text, not {name!r}")
        if not isinstance(table, Mapping):
            raise InputError(f"{source}: {name!r} is not the table of a variant. {_EXAMPLE}")
        where = f"{source}, variant {name!r}"
        for key, value in table.items():
            if isinstance(value, Mapping):
                raise InputError(
                    f'{where}: {key!r} is a table. Quote a name with a dot: ["{name}.{key}"].'
                )
        checked[name] = checked_options(table, [InversionOptions], where, folder)
        _refuse_what_cannot_vary(checked[name], where)
    return checked


def _refuse_what_cannot_vary(options: Mapping[str, Any], where: str) -> None:
    can_vary = {*_SELECTIONS, *_names(MethodOptions), *_names(SunOptions)}
    for name in options:
        if name in _names(GridOptions):
            raise InputError(
                f"{where}: {name} cannot vary, since all variants are compared at the result's "
                "targets. Invert again for other ones."
            )
        if name == "mean":
            raise InputError(
                f"{where}: mean cannot vary. A series is varied as its mean Sun, unless you give "
                "--each-interval."
            )
        if name not in can_vary:
            raise InputError(
                f"{where}: {name.rstrip('_')} says how files are read, and cannot apply to a "
                "result's stored data. Invert the files again with it, and use r1r1 compare."
            )


def variants_of(tables: Tables, result: "Result") -> "list[Variant]":
    """Return the variants of a result, with any other models and modes read."""
    variants = []
    for name, options in tables.items():
        try:
            variants.append(_variant(name, options, result))
        except InputError as error:
            raise type(error)(f"variant {name!r}: {error}") from error
    return variants


def _variant(name: str, options: Mapping[str, Any], result: "Result") -> "Variant":
    from r1r1core.products.robustness.variants import Variant, changed_settings
    from r1r1core.splittings import common_modes

    changes = {key: value for key, value in options.items() if key in _names(MethodOptions)}
    data, sun = fill(DataOptions, options), fill(SunOptions, options)
    variant = Variant(name, options, changed_settings(result, changes), data.selection())
    if data.common_modes:
        common, *_ = common_modes([interval.splittings for interval in result.intervals])
        variant = replace(variant, common=common)
    if sun.model is None and sun.gravitational_constant is not None:
        raise InputError("gravitational_constant goes with a model")
    if sun.model is not None or sun.eigenfunctions:
        model = result.model if sun.model is None else sun.load_model()
        variant = replace(variant, model=model, eigenfunctions=sun.load_modes(model))
    return variant


def _names(group: Any) -> list[str]:
    return [field.name for field in options_of(group)]
