"""Groups of options that commands share, declared once as dataclasses.

A command's parameter whose type is a dataclass becomes one option per field. With options of an
inversion comes `--config FILE.toml`, whose keys stand for those that the command line leaves out.
"""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ..options.groups import fill, options_of
from ..options.inversion import InversionOptions
from ..options.settings_file import read_config

_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_CONFIG = inspect.Parameter(
    "config",
    _KEYWORD,
    default=None,
    annotation=Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Read options from a settings file.")
    ],
)


def with_grouped_options(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` with its groups spread into plain options."""
    parameters = inspect.signature(command).parameters.values()
    groups = {p.name: p.annotation for p in parameters if is_dataclass(p.annotation)}
    if not groups:
        return command
    own = [p.replace(kind=_KEYWORD) for p in parameters if p.name not in groups]
    shared = [option for group in groups.values() for option in options_of(group)]
    settable = {one.name for one in shared} & {one.name for one in options_of(InversionOptions)}

    def spread(context: typer.Context, config: Path | None = None, **values: Any) -> None:
        if config is not None:
            for name, value in read_config(config).items():
                source = context.get_parameter_source(name)
                if name in settable and source is not None and source.name == "DEFAULT":
                    values[name] = value
        filled = {name: fill(group, values) for name, group in groups.items()}
        command(**{p.name: values[p.name] for p in own}, **filled)

    everything = [
        inspect.Parameter("context", _KEYWORD, annotation=typer.Context),
        *own,
        *shared,
        *([_CONFIG] if settable else []),
    ]
    spread.__signature__ = inspect.Signature(everything)  # type: ignore[attr-defined]
    spread.__annotations__ = {p.name: p.annotation for p in everything}
    spread.__doc__ = command.__doc__
    return spread
