"""The public names and flags as they are now. Run this module to print a new record."""

import inspect
import json
import re
from enum import Enum
from importlib import import_module

import typer.main

from r1r1.cli.app import build_app

PACKAGES = (
    "r1r1",
    "r1r1core",
    "r1r1core.splittings",
    "r1r1core.sun",
    "r1r1core.plots",
    "flows",
    "flows.cli",
)


def parameters_of(function):
    """Return each parameter as `name` or `name=default`, after a `*` if it is keyword-only."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        default = re.sub(r" at 0x\w+", "", repr(parameter.default))
        star = "*" * {parameter.KEYWORD_ONLY: 1, parameter.VAR_KEYWORD: 2}.get(parameter.kind, 0)
        described.append(
            star + parameter.name + f"={default}" * (parameter.default is not parameter.empty)
        )
    return " ".join(word.replace(" ", "") for word in described)


def python_names():
    names = {}
    for home in PACKAGES:
        for name in (package := import_module(home)).__all__:
            thing, path = getattr(package, name), f"{home}.{name}"
            if isinstance(thing, type) and issubclass(thing, Enum):
                names |= {f"{path}.{member.name}": "" for member in thing}
            elif callable(thing) and not (isinstance(thing, type) and issubclass(thing, Exception)):
                names[path] = parameters_of(thing)
            else:
                names[path] = ""
    return names


def command_flags():
    """Return each command's flags. Those that must be given end in `!`."""
    return {
        name: " ".join(
            flag + "!" * option.required
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("-")
        )
        for name, command in typer.main.get_command(build_app()).commands.items()
    }


if __name__ == "__main__":
    print(json.dumps({"python": python_names(), "commands": command_flags()}, indent=1))
