"""Titles, notes and legends that fit their panel, however narrow it is."""

import math
import textwrap
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes

from r1r1core.plots.overview import Overview

_LETTER = 0.6  # the width of a usual letter, in font sizes
_TITLE_SHARE = 0.88  # of a panel's width, since a title is centred on the axes and not on the panel
_CORNER_LETTERS = 23  # in a line of the note in the free corner of a map
_LEGEND_MARGIN, _LEGEND_ROW = 0.05, 0.07  # of the height of the axes
_SMALLEST_TEXT = 6.0  # points, which is the least that journals take


def note_size() -> float:
    """Return the size of a note's text, in points."""
    return max(_SMALLEST_TEXT, 0.7 * float(rcParams["font.size"]))


def wrapped(ax: Axes, text: str, size: float | None = None) -> str:
    """Break each line of a text to the width of the panel in which these axes stand.

    The `size` of the text is in points, and by default that of a title.
    """
    points = ax.figure.bbox.width * 72 / ax.figure.dpi
    if (place := ax.get_subplotspec()) is None:
        points *= ax.get_position().width
    else:
        place = place.get_topmost_subplotspec()
        points *= len(place.colspan) / place.get_gridspec().ncols
    letters = int(_TITLE_SHARE * points / (_LETTER * (size or rcParams["font.size"])))
    return _filled(text, max(letters, _CORNER_LETTERS))


def _filled(text: str, letters: int) -> str:
    lines = text.splitlines()
    return "\n".join(textwrap.fill(line, letters, break_on_hyphens=False) for line in lines)


def set_plain_title(ax: Axes, *lines: str) -> None:
    """Set a title that may hold a file's name, which must not be read as mathematics."""
    shown = (
        "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
        for line in lines
    )
    ax.set_title(wrapped(ax, "\n".join(filter(None, shown))), parse_math=False, fontsize="medium")


def captioned(ax: Axes, view: Overview) -> Axes:
    """Give a map its title, and say what its marks mean."""
    set_plain_title(ax, view.title)
    note_in_corner(ax, view.legend)
    return ax


def note_in_corner(ax: Axes, lines: list[str]) -> None:
    """Write some lines into the corner that a map of the quadrant leaves free."""
    note = _filled("\n".join(lines), _CORNER_LETTERS)
    ax.text(1.02, 1.02, note, ha="right", va="top", fontsize=note_size())


def legend_on_top(ax: Axes, columns: int = 3) -> None:
    """Make room above the data, and put the legend there, if anything has a label."""
    if count := len(ax.get_legend_handles_labels()[0]):
        share = _LEGEND_MARGIN + _LEGEND_ROW * math.ceil(count / columns)
        low, high = ax.get_ylim()
        ax.set_ylim(top=low + (high - low) / max(1 - share, 0.5))
        spacing: dict[str, Any] = {"columnspacing": 0.8, "handletextpad": 0.3, "handlelength": 1.4}
        ax.legend(loc="upper center", ncols=columns, edgecolor="none", fontsize="small", **spacing)
