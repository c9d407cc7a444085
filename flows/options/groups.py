"""Declaring options, their groups, which are dataclasses, and the flat names that users give."""

from collections.abc import Mapping
from dataclasses import MISSING, Field, field, fields, is_dataclass
from typing import Any


def option(metavar: str, text: str, default: Any = None, **more: Any) -> Any:
    """Declare a field of a group, or a parameter of a command. `more` is `flag`, or for typer."""
    return field(default=default, metadata={"metavar": metavar or None, "help": text, **more})


def required(metavar: str, text: str) -> Any:
    return option(metavar, text, MISSING)


def switch(text: str, **more: Any) -> Any:
    return option("", text, False, **more)


def options_of(group: Any) -> list[Field[Any]]:
    """Return the fields of a group, and of the groups inside it."""
    nested = (options_of(one.type) if is_dataclass(one.type) else [one] for one in fields(group))
    return [one for own in nested for one in own]


def fill(group: Any, values: Mapping[str, Any]) -> Any:
    """Build a group from flat values. Options without a value keep their default."""
    inner = {one.name: fill(one.type, values) for one in fields(group) if is_dataclass(one.type)}
    own = {one.name: values[one.name] for one in fields(group) if one.name in values}
    return group(**own | inner)
