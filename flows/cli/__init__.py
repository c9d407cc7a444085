"""The `r1r1` command."""

from .app import main

__all__ = ["main"]
