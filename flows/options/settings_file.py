"""Settings files: TOML whose keys are the names of the inversion's options."""

import tomllib
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from types import UnionType
from typing import Any, get_args

from r1r1core.errors import InputError
from r1r1core.splittings.ranges import RANGES

from .groups import options_of
from .inversion import InversionOptions

FORMAT_VERSION = 1
_PATHS = ("model", "eigenfunctions", "covariance", "with_")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}


def read_config(path: Path) -> dict[str, Any]:
    """Return the options in a settings file. Its paths are relative to the file itself."""
    return checked_options(read_toml(path), [InversionOptions], str(path), path.parent)


def read_toml(path: Path) -> dict[str, Any]:
    """Return what a file of settings or of variants holds, unless its format is a later one."""
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}") from error
    if (version := content.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this r1r1 reads {FORMAT_VERSION}"
        )
    return content


def checked_options(
    values: Mapping[str, Any], groups: Sequence[Any], source: str, folder: Path
) -> dict[str, Any]:
    """Return options as the command line would have them. Paths are relative to `folder`."""
    types = {field.name: field.type for group in groups for field in options_of(group)}
    options = {}
    for key, value in values.items():
        name = "with_" if key == "with" else key.replace("-", "_")  # It is a keyword of Python.
        if name not in types:
            hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, types, 1))
            raise InputError(f"{source}: there is no setting {key!r}.{hint}")
        plain = value.tolist() if hasattr(value, "tolist") else value
        if plain is not None:
            options[name] = _converted(name, plain, types[name], f"{source}: {key}", folder)
    return options


def _converted(name: str, value: Any, annotation: Any, where: str, folder: Path) -> Any:
    """Return one option's value as a number, a switch, text, or a list of texts."""
    kind = get_args(annotation)[0] if isinstance(annotation, UnionType) else annotation
    if kind in _KINDS:
        allowed = (int, float) if kind is float else (kind,)
        if type(value) not in allowed:
            raise InputError(f"{where} must be {_KINDS[kind]}, not {value!r}")
        return kind(value)
    items = value if isinstance(value, list | tuple | range) else [value]
    if name in _PATHS:
        if not all(isinstance(item, str | Path) for item in items):
            raise InputError(f"{where} must be the name of a file")
        items = [folder / Path(str(item)).expanduser() for item in items]
    words = ["" if item is None else str(item) for item in items]
    separator = ":" if name in RANGES else ","
    return separator.join(words) if kind is str else words
