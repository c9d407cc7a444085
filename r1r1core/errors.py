"""Errors and warnings whose message is meant for the user."""

import warnings


class InputError(ValueError):
    """A file, option or argument cannot be used. The command line exits with 2."""


class RunError(RuntimeError):
    """A disk, server or cluster failed the work. The command line exits with 1."""


class DataWarning(UserWarning):
    """The data are usable, but something in them deserves a look."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
