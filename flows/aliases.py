"""A second name for a package, under which none of its modules is loaded a second time."""

import sys
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


@dataclass
class Alias:
    """Finds and loads `name`.x as `package`.x. It belongs at the front of `sys.meta_path`."""

    name: str
    package: str

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.startswith(f"{self.name}.") and find_spec(self._real(name)):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._real(module.__name__))

    def _real(self, name: str) -> str:
        return self.package + name.removeprefix(self.name)


def stand_for(name: str, package: str) -> None:
    """Replace the module that is being imported by another package."""
    sys.meta_path.insert(0, Alias(name, package))
    sys.modules[name] = import_module(package)
