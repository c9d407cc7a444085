"""The `r1r1` command."""

from flows.cli.app import main

__all__ = ["main"]
