"""The former name of `r1r1`. A module, so that it shares no file with a user's package `flows`."""

from typing import TYPE_CHECKING

import r1r1.old_name

if TYPE_CHECKING:
    from r1r1 import cli, reprocess, run  # noqa: F401

r1r1.old_name.answer_to_flows()
