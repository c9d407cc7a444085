"""What a method may solve for each degree, before it turns to the radii.

A degree's solution is kept as factors: an array on (term, slot) that serves every target.
Multiplying it out for some targets is quicker than reading the products would be.
"""

import os
import tempfile
import weakref
from collections.abc import Callable, Mapping, Sequence
from threading import Lock
from typing import IO, Any, Protocol

import numpy as np

from r1r1core.arrays import FloatArray
from r1r1core.errors import RunError
from r1r1core.parallel.threads import in_threads
from r1r1core.progress import Progress

Factors = Callable[[int, int], FloatArray]
"""Given a degree and a number of terms, returns at least that many of the degree's first terms."""

_MOST_HELD = 700_000_000  # bytes


class DegreeProblem(Protocol):
    """One degree of one interval. It is small, since it travels to another worker."""

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of terms and of slots in its factors."""

    @property
    def costly(self) -> bool:
        """Tell whether it is worth a thread of its own."""

    @staticmethod
    def solve_together(problems: Sequence[Any]) -> list[FloatArray]:
        """Return the factors of some problems, of any degrees and intervals."""


class HeldFactors:
    """The `Factors` of one interval, solved in this process.

    Only the few narrowest targets need a high degree's later terms, so those wait in a temporary
    file if memory is short.
    """

    def __init__(self, problems: Mapping[int, DegreeProblem], progress: Progress) -> None:
        self._held: dict[int, FloatArray] = {}
        self._spilled: dict[int, tuple[int, int]] = {}  # degree → offset, and terms in all
        self._file: IO[bytes] | None = None
        self._lock = Lock()
        shapes = np.array([one.shape for one in problems.values()]).reshape(-1, 2)
        most = int(shapes.max(initial=0))
        while most > 1 and 8 * np.minimum(shapes[:, 0], most) @ shapes[:, 1] > _MOST_HELD:
            most = 9 * most // 10

        def solve(degrees: list[int]) -> None:
            chosen = [problems[degree] for degree in degrees]
            for degree, factors in zip(degrees, chosen[0].solve_together(chosen), strict=True):
                self._held[degree] = factors if len(factors) <= most else factors[:most].copy()
                if len(factors) > most:
                    self._spilled[degree] = self._spill(factors[most:]), len(factors)

        jobs = [[degree] for degree, one in problems.items() if one.costly][::-1]
        jobs.append([degree for degree, one in problems.items() if not one.costly])
        in_threads(solve, list(filter(None, jobs)), progress, "Localising in latitude")

    def __call__(self, degree: int, terms: int) -> FloatArray:
        held = self._held[degree]
        if terms <= len(held) or degree not in self._spilled:
            return held
        assert self._file is not None
        offset, total = self._spilled[degree]
        factors = np.empty((min(terms, total), held.shape[1]))
        factors[: len(held)] = held
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(factors[len(held) :].data)  # type: ignore[attr-defined]
        return factors

    def _spill(self, terms: FloatArray) -> int:
        try:
            with self._lock:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(prefix="r1r1-")  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                offset = self._file.seek(0, os.SEEK_END)
                self._file.write(np.ascontiguousarray(terms).data)
                self._file.flush()
        except OSError as error:
            raise RunError(
                f"cannot keep coefficients in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with a few gigabytes free."
            ) from error
        return offset
