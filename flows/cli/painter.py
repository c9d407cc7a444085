"""Drawing a result's picture in a second process.

Importing matplotlib takes as long as an inversion. So the process starts first, and is ready
when the maps are.
"""

import gc
import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from r1r1core.plots.overview import Overview

Paint = Callable[["Overview"], Callable[[], bytes]]
"""Starts on a picture, and returns the function that waits for its PNG."""


def png_of(view: "Overview") -> bytes:
    """Draw the picture in this process."""
    from r1r1core.plots.overview import overview_figure

    content = io.BytesIO()
    overview_figure(view).savefig(content, format="png")
    return content.getvalue()


@contextmanager
def painter() -> Iterator[Paint]:
    """Yield what draws one picture. If the second process fails, this one does the work."""
    process = None
    if "matplotlib.figure" not in sys.modules:
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )
    if process is None:
        yield lambda view: lambda: png_of(view)
        return

    def paint(view: "Overview") -> Callable[[], bytes]:
        with suppress(OSError):
            assert process.stdin is not None
            pickle.dump(view, process.stdin)
            process.stdin.flush()

        def collect() -> bytes:
            content, _ = process.communicate()
            return content if process.returncode == 0 else png_of(view)

        return collect

    try:
        yield paint
    finally:
        if process.returncode is None:
            process.kill()
            process.communicate()


def _serve() -> None:
    gc.disable()  # the process is too short-lived to gain from it
    import matplotlib.backends.backend_agg
    import matplotlib.figure  # noqa: F401

    sys.stdout.buffer.write(png_of(pickle.load(sys.stdin.buffer)))
    sys.stdout.flush()
    os._exit(0)  # the parent is waiting, and there is nothing to tidy


if __name__ == "__main__":
    _serve()
