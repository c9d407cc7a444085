"""The options that say how splittings are read, and which of them are used."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING

from r1r1core.errors import InputError
from r1r1core.splittings.ranges import parse_range

from .groups import option, switch

if TYPE_CHECKING:
    from r1r1core.files.packed import File
    from r1r1core.splittings import Selection, Splittings
    from r1r1core.splittings.folders import Unread
    from r1r1core.sun import SolarModel

FOR_THE_READER = ("basis", "synodic", "sidereal", "units", "columns")


@dataclass(frozen=True)
class DataOptions:
    basis: str | None = option(
        "NAME",
        "Polynomials of the a-coefficients: orthogonal, legendre or gong.  "
        "[default: as the file's name and comments say, or orthogonal]",
    )
    synodic: bool = switch("The splittings are synodic: add 31.7 nHz.")
    units: str | None = option(
        "UNIT",
        "Of values and errors: nHz, uHz, mHz or Hz.  [default: nHz; uHz for single frequencies]",
    )
    time: list[str] | None = option(
        "DATE",
        "Start of the interval, as 2010-04-30 or 6328d, once for each file.  "
        "[default: from the file's comments or name]",
    )
    covariance: list[str] | None = option(
        "FILE", "A table of error covariances or correlations. May be repeated."
    )
    degrees: str | None = option("LOW:HIGH", "Use these l, as in 1:300 or 20:.")
    frequencies: str | None = option("LOW:HIGH", "Use these frequencies in µHz, as in 1500:4000.")
    only: str | None = option("f|p", "Use only the f modes or the p modes.")
    coefficients: int | None = option("N", "Use a1 to aN: 6 keeps a1, a3 and a5.")
    common_modes: bool = switch("Use only the data that all files have.")
    duration: list[str] | None = option(
        "DAYS",
        "Length of the intervals, once for all or once for each file.  "
        "[default: from the file's comments or name]",
    )
    columns: str | None = option(
        "NAMES",
        "The columns of a table without a header, with - to skip one and .. for a run: "
        "n,l,nu,-,a1..a10,sigma_a1..sigma_a10.",
    )
    sidereal: bool = switch("The splittings are sidereal, however slow they seem.")
    orders: str | None = option("LOW:HIGH", "Use these n, as in 1:15. The f modes have n = 0.")
    turning_points: str | None = option(
        "LOW:HIGH", "Use the modes that turn at these radii, as in :0.95."
    )
    with_: list[str] | None = option(
        "FILE",
        "Invert these sectoral splittings of the Sun as a star with the set. They replace the "
        "multiplets that both have. For the core, use --method full2d. May be repeated.",
        flag="--with",
    )
    with_synodic: bool = switch("As --synodic, for the file of --with.")
    with_sidereal: bool = switch("As --sidereal, for the file of --with.")
    with_units: str | None = option("UNIT", "As --units, for the file of --with.")
    with_columns: str | None = option("NAMES", "As --columns, for the file of --with.")

    def read(
        self, paths: "Sequence[str | File]", model: "SolarModel | None" = None
    ) -> "list[Splittings]":
        """Read and select. The model, by default the built-in Sun, supplies missing frequencies."""
        from r1r1core.splittings import common_modes
        from r1r1core.splittings.folders import read_each

        series = read_each(self.unread(paths, model))
        return common_modes(series) if self.common_modes else series

    def unread(self, paths: "Sequence[str | File]", model: "SolarModel | None") -> "list[Unread]":
        """Return each file with a function that reads it and selects, but for --common-modes."""
        from r1r1core.splittings.folders import Unread

        self.check_joining(series=len(paths) > 1)
        files = zip(paths, self.times(len(paths)), self.durations(len(paths)), strict=True)
        return [
            Unread(partial(self._read, time=time, days=days, model=model), path)
            for path, time, days in files
        ]

    def durations(self, files: int) -> Sequence[float | None]:
        """Return what --duration says of each file."""
        from r1r1core.splittings.times import parse_duration

        days: list[float | None] = [parse_duration(text) for text in self.duration or ()] or [None]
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

        degrees = parse_range("--degrees", self.degrees)
        frequencies = parse_range("--frequencies", self.frequencies)
        orders = parse_range("--orders", self.orders)
        turning_points = parse_range("--turning-points", self.turning_points)
        return Selection(degrees, frequencies, self.only, self.coefficients, orders, turning_points)

    def chosen_from(self, data: "Splittings", model: "SolarModel | None") -> "Splittings":
        """Return the data that these options choose from one set."""
        from r1r1core.sun import load_model, solve_modes

        return self.selection().apply(
            data, lambda degrees: solve_modes(load_model(model), degrees), model
        )

    @property
    def without_joining(self) -> "DataOptions":
        """Return the options for the sets themselves, to whose mean data may be joined later."""
        unset = {one.name: one.default for one in fields(self) if one.name.startswith("with_")}
        return replace(self, **unset)  # type: ignore[arg-type]

    def check_joining(self, series: bool) -> None:
        """Refuse --with for a series, and the options of its file where there is none."""
        from r1r1core.splittings.data import NOT_FOR_A_SERIES
        from r1r1core.splittings.joining import OPTIONS_OF_ITS_OWN

        if self.with_ and series:
            raise InputError(NOT_FOR_A_SERIES)
        for name in OPTIONS_OF_ITS_OWN:
            if getattr(self, f"with_{name}") and not self.with_:
                raise InputError(f"--with-{name} describes the file of --with, but there is none")

    def joined_to(self, data: "Splittings", model: "SolarModel | None") -> "Splittings":
        """Return a set with what these options choose from the files of --with."""
        from r1r1core.splittings.joining import OPTIONS_OF_ITS_OWN, join_splittings, read_to_join

        stated = {name: getattr(self, f"with_{name}") for name in OPTIONS_OF_ITS_OWN}
        for path in self.with_ or ():
            other = read_to_join(path, **stated)
            try:
                other = replace(self, coefficients=None).chosen_from(other, model)
            except InputError as error:
                raise InputError(
                    f"{error}. The choice of data holds for the file of --with too. To choose from "
                    "the set alone, use r1r1 convert first."
                ) from None
            data = join_splittings(data, other)
        return data

    def _read(
        self, path: "str | File", time: str | None, days: float | None, model: "SolarModel | None"
    ) -> "Splittings":
        from r1r1core.splittings import read_splittings

        self.selection()  # A mistyped choice is told before a long read.
        stated = {name: getattr(self, name) for name in FOR_THE_READER}
        covariance = self.covariance or None
        data = read_splittings(path, time=time, duration=days, covariance=covariance, **stated)
        return self.joined_to(self.chosen_from(data, model), model)
