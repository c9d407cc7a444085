"""The options that say how splittings are read, and which of them are used."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from r1r1core.errors import InputError

if TYPE_CHECKING:
    from r1r1core.arrays import IntArray
    from r1r1core.splittings import Selection, Splittings
    from r1r1core.splittings.folders import Unread
    from r1r1core.sun import Modes, SolarModel


@dataclass(frozen=True)
class DataOptions:
    basis: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Polynomials of the a-coefficients: orthogonal, legendre or gong.  "
            "[default: as the file's name and comments say, or orthogonal]",
        ),
    ] = None
    synodic: Annotated[
        bool, typer.Option("--synodic", help="The splittings are synodic: add 31.7 nHz.")
    ] = False
    units: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="Of values and errors: nHz, uHz, mHz or Hz.  "
            "[default: nHz; uHz for single frequencies]",
        ),
    ] = None
    time: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DATE",
            help="Start of the interval, as 2010-04-30 or 6328d, once for each file.  "
            "[default: from the file's comments or name]",
        ),
    ] = None
    covariance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="A table of error covariances or correlations. May be repeated."
        ),
    ] = None
    degrees: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="Use these l, as in 1:300 or 20:.")
    ] = None
    frequencies: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH", help="Use these frequencies in µHz, as in 1500:4000."),
    ] = None
    only: Annotated[
        str | None, typer.Option(metavar="f|p", help="Use only the f modes or the p modes.")
    ] = None
    coefficients: Annotated[
        int | None, typer.Option(metavar="N", help="Use a1 to aN: 6 keeps a1, a3 and a5.")
    ] = None
    common_modes: Annotated[
        bool, typer.Option("--common-modes", help="Use only the data that all files have.")
    ] = False
    duration: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DAYS",
            help="Length of the intervals, once for all or once for each file.  "
            "[default: from the file's comments or name]",
        ),
    ] = None
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="The columns of a table without a header, with - to skip one and .. for a run: "
            "n,l,nu,-,a1..a10,sigma_a1..sigma_a10.",
        ),
    ] = None
    sidereal: Annotated[
        bool,
        typer.Option("--sidereal", help="The splittings are sidereal, however slow they seem."),
    ] = False

    def read(
        self, paths: Sequence[str | Path], model: "SolarModel | None" = None
    ) -> "list[Splittings]":
        """Read and select. The model, by default the built-in Sun, supplies missing frequencies."""
        from r1r1core.splittings import common_modes
        from r1r1core.splittings.folders import read_each

        series = read_each(self.unread(paths, model))
        return common_modes(series) if self.common_modes else series

    def unread(self, paths: Sequence[str | Path], model: "SolarModel | None") -> "list[Unread]":
        """Return each file with what reads it, making every choice but the common modes."""
        from r1r1core.splittings.folders import Unread

        files = zip(paths, self.times(len(paths)), self.durations(len(paths)), strict=True)
        return [
            Unread(partial(self._read, time=time, days=days, model=model), path)
            for path, time, days in files
        ]

    def durations(self, files: int) -> Sequence[float | None]:
        """Return what --duration says of each file."""
        from r1r1core.splittings.times import parse_duration

        days: list[float | None] = [parse_duration(one) for one in self.duration or ()] or [None]
        if len(days) not in (1, files):
            raise InputError(
                f"give --duration once, or once for each file: {files} and not {len(days)}"
            )
        return days * (files // len(days))

    def times(self, files: int) -> Sequence[str | None]:
        """Return what --time says of each file."""
        if self.time and len(self.time) != files:
            raise InputError(
                f"give --time once for each file, in their order: {files} and not {len(self.time)}"
            )
        return self.time or [None] * files

    def selection(self) -> "Selection":
        """Return the choices that apply to each file on its own."""
        from r1r1core.splittings import Selection

        return Selection(
            _parse_range("--degrees", self.degrees),
            _parse_range("--frequencies", self.frequencies),
            self.only,
            self.coefficients,
        )

    def _read(
        self, path: str | Path, time: str | None, days: float | None, model: "SolarModel | None"
    ) -> "Splittings":
        from r1r1core.splittings import read_splittings

        def modes_of(degrees: "IntArray") -> "Modes":
            from r1r1core.sun import load_model
            from r1r1core.sun.cache import solve_modes

            return solve_modes(load_model(None) if model is None else model, degrees)

        selection = self.selection()
        data = read_splittings(
            path,
            basis=self.basis,
            synodic=self.synodic,
            units=self.units,
            time=time,
            duration=days,
            covariance=self.covariance or None,
            columns=self.columns,
            sidereal=self.sidereal,
        )
        return selection.apply(data, modes_of)


def _parse_range(option: str, text: str | None) -> tuple[float | None, float | None]:
    if text is None:
        return None, None
    ends = str(text).split(":")
    try:
        low, high = (float(end) if end.strip() else None for end in ends * (3 - len(ends)))
    except ValueError:
        raise InputError(f"{option} takes LOW:HIGH, LOW: or :HIGH, and not {text!r}") from None
    return low, high
