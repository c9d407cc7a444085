"""A build hook that links the folders of an editable install, which type checkers can follow."""

import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_FOLDERS = {"r1r1": "flows", "r1r1core": "r1r1core"}


class Links(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            return
        links = Path(self.root, *self.build_config.dev_mode_dirs)
        links.mkdir(exist_ok=True)
        for name, folder in _FOLDERS.items():
            (links / name).unlink(missing_ok=True)
            if sys.platform == "win32":  # where a symbolic link needs a privilege
                from _winapi import CreateJunction

                CreateJunction(str(Path(self.root, folder)), str(links / name))
            else:
                (links / name).symlink_to(Path("../../..", folder))
