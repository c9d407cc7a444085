"""Settings files: TOML whose keys are the names of the inversion's options."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from types import UnionType
from typing import Any, get_args

from flows.cli.grouped import options_of
from flows.options.recipe import Recipe
from r1r1core.errors import InputError

FORMAT_VERSION = 1
_PATHS = ("model", "eigenfunctions", "covariance")
_RANGES = ("degrees", "frequencies")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}


def read_config(path: Path) -> dict[str, Any]:
    """Return the options in a settings file. Its paths are relative to the file itself."""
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
    types = {option.name: get_args(option.annotation)[0] for option in options_of(Recipe)}
    options = {}
    for key, value in content.items():
        name = key.replace("-", "_")
        if name not in types:
            hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, types, 1))
            raise InputError(f"{path}: there is no setting {key!r}.{hint}")
        kind = get_args(types[name])[0] if isinstance(types[name], UnionType) else types[name]
        if kind in _KINDS and type(value) not in (kind, int if kind is float else kind):
            raise InputError(f"{path}: {key} must be {_KINDS[kind]}, not {value!r}")
        if kind in _KINDS:
            options[name] = kind(value)
            continue
        words = [str(item) for item in (value if isinstance(value, list) else [value])]
        if name in _PATHS:
            words = [str(path.parent / Path(word).expanduser()) for word in words]
        options[name] = (":" if name in _RANGES else ",").join(words) if kind is str else words
    return options
