"""`r1r1.sun` is `r1r1core.sun`."""

from typing import TYPE_CHECKING

from .aliases import stand_for

if TYPE_CHECKING:
    from r1r1core.sun import *  # noqa: F403

stand_for(__name__, "r1r1core.sun")
