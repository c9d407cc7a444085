"""The settings file that repeats a result.

Its keys are the fields of `Settings`, the data options that the result recorded, and the fields
of `Selection`. All have the names of the command's options, so a new one needs no code here.
"""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from r1r1core.errors import InputError, warn
from r1r1core.exports.text import on_one_line
from r1r1core.results.result import Result, start_of
from r1r1core.results.variables import describe
from r1r1core.splittings.checks.basis import STATED
from r1r1core.splittings.data import Splittings
from r1r1core.splittings.ranges import RANGES, common_range, parse_range, range_text
from r1r1core.splittings.selection import Selection
from r1r1core.splittings.times import parse_duration, parse_time
from r1r1core.sun import SolarModel, load_model
from r1r1core.version import __version__

FORMAT_VERSION = 1
FILE_OPTIONS = ("covariance", "with_")  # the data options that name files
# This stands for a file of unknown name, so that `invert` stops rather than do without it.
_UNKNOWN = "NAME-THE-FILE"
_NOT_FILES = ("", "combined", "running mean")  # the names of data that Python made
_IN_PYTHON = (
    "A result from Python does not record the arguments units, synodic, columns, time and",
    "duration of read_splittings, nor any change that was made to the data after reading.",
)


class SettingsFile:
    """The options that repeat a result, and the `gaps` that its user must fill.

    Parameters
    ----------
    result : Result
        What is to be repeated.
    folder : pathlib.Path
        Where the file will lie. Its paths are relative to this.
    places : list of pathlib.Path
        The folders in which the model and the other files are looked for.
    """

    def __init__(self, result: Result, folder: Path, places: Sequence[Path]) -> None:
        self._folder, self._places = folder, places
        self.gaps: list[str] = []
        self._sets = [interval.splittings for interval in result.intervals]
        self._result = result
        self._joined = json.loads(describe(result).get("data_joined", "[]"))
        settings, idle = result.settings.as_dict(), result.settings.method.idle_parameters
        self.options = {name: value for name, value in settings.items() if name not in idle}
        self._add_sun()
        self._add_data_options()
        # The options would choose from a joined file too, where the set's own choices did not.
        if "with_" not in self.options:
            self._add_selection()
        self._add_files()

    def write(self, path: Path) -> None:
        """Write the options under comments that name the data, and warn of each gap."""
        comments = [f"r1r1 {__version__}: r1r1 invert FILE... --config {path.name} -o again.zarr"]
        if any(isinstance(self.options.get(name), list) for name in ("time", "duration")):
            comments += ["Give the files in this order, which is that of time and duration below."]
        for data in self._sets:
            comments += [f"{data.name or 'arrays'}: {len(data)} data used, SHA-256 {data.sha256}"]
            comments += [f"  a mean of {one.name}, SHA-256 {one.sha256}" for one in data.sources]
        comments += [f"joined {file['name']}: SHA-256 {file['sha256']}" for file in self._joined]
        comments += [f"{self._result.model.name}: SHA-256 {self._result.model.sha256}"]
        if self._result.data_options.keys() <= {"mean"}:
            comments += _IN_PYTHON
        comments += [f"To do: {gap}" for gap in self.gaps]
        lines = [f"# {on_one_line(comment)}" for comment in comments]
        for name, value in {"format_version": FORMAT_VERSION, **self.options}.items():
            if value is not None:
                lines.append(f"{name.removesuffix('_')} = {_toml(value)}")
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        for gap in self.gaps:
            warn(f"{path.name} does not repeat the result by itself: {gap}")

    def _add_sun(self) -> None:
        model, built_in = self._result.model, load_model()
        if model.name != built_in.name:
            self.options["model"] = self._located(model.name, lambda file: _holds(file, model))
            self.options["gravitational_constant"] = model.gravitational_constant
        elif not model.equals(built_in):
            self.options["model"] = _UNKNOWN
            self.gaps.append("its model is not today's built-in Sun. Give it with --model.")
        if self._result.eigenfunctions is not None:
            self.options["eigenfunctions"] = [_UNKNOWN]
            self.gaps.append(
                "the files of its eigenfunctions are not recorded. Give them with --eigenfunctions."
            )

    def _add_data_options(self) -> None:
        # A series also records the hashes of some files, which are no options.
        recorded = self._result.data_options.items()
        self.options |= {name: value for name, value in recorded if not name.endswith("_sha256")}
        if all(data.basis_origin == STATED for data in self._sets):
            bases = {data.kind.value for data in self._sets}
            if len(bases) == 1:
                self.options.setdefault("basis", bases.pop())
        if self.options.get("mean"):  # Its times and lengths are those of the sets in it.
            return
        if any(data.name in _NOT_FILES for data in self._sets):
            self.gaps.append("its data came from no file. Invert the result, which holds them.")
        self._match_files_to("time", parse_time, start_of)
        self._match_files_to("duration", parse_duration, lambda data: data.duration)

    def _match_files_to(
        self, option: str, parse: Callable[[str], Any], value_of: Callable[[Splittings], Any]
    ) -> None:
        """Put the sets in the order of an option's entries, less those of sets that were cut away.

        A result has its sets in order of time, and the option in the order that its user typed.
        """
        entries = self.options.get(option) or ()
        if len(entries) < 2:
            return
        if option == "duration" and "time" in self.options:  # The times have settled the order.
            self.options[option] = [str(data.duration) for data in self._sets]
            return
        waiting, ordered, kept = list(self._sets), [], []
        for entry in entries:
            if matches := [data for data in waiting if value_of(data) == parse(entry)]:
                waiting.remove(matches[0])
                ordered.append(matches[0])
                kept.append(entry)
        self._sets = ordered + waiting
        self.options[option] = kept + [str(value_of(data)) for data in waiting]

    def _add_selection(self) -> None:
        """Add the choices that the data remember, since Python's `invert` records no options."""
        first, *others = (data.selection for data in self._sets)
        shared = [choice for choice in first if all(choice in other for other in others)]
        if any(set(data.selection) != set(shared) for data in self._sets):
            self.gaps.append(
                "its sets were selected in different ways. Only their common choices are here."
            )
        for field in fields(Selection):
            prefix = f"{field.name}="
            values = [one.removeprefix(prefix) for one in shared if one.startswith(prefix)]
            if len(values) > 1 or (values and field.name not in self.options):
                self.options[field.name] = _narrowest(field.name, values)
        if "common_modes" in shared:
            self.options["common_modes"] = True
            if len(self._sets) == 1 and "mean" not in self.options:
                self.gaps.append("its modes are those in common with other sets. Give those too.")

    def _add_files(self) -> None:
        if self._joined and "with_" not in self.options:
            self.options["with_"] = [file["name"] for file in self._joined]
            self.gaps.append("how its joined files were read and selected is not recorded.")
        for name in FILE_OPTIONS:
            if name in self.options:
                self.options[name] = [self._located(file) for file in self.options[name]]
        correlated = any(data.correlations is not None for data in self._sets)
        if correlated and "covariance" not in self.options:
            self.options["covariance"] = [_UNKNOWN]
            self.gaps.append(
                "the file of its covariance is not recorded. Give it with --covariance."
            )

    def _located(self, name: str, is_right: Callable[[Path], bool] = Path.is_file) -> str:
        """Return the path from the settings file to a file that the result names."""
        candidates = [place / name for place in self._places]
        candidates += [place / Path(name).name for place in self._places]
        file = next(filter(is_right, candidates), None)
        if file is None:
            self.gaps.append(f"{name} was not found as it was used. Put its path in this file.")
            # Another file of that name must not be taken for it.
            return _UNKNOWN if (self._folder / name).exists() else name
        try:
            relative = os.path.relpath(file.resolve(), self._folder.resolve())
        except ValueError:  # Windows has no path from one drive to another.
            return str(file.resolve())
        # A leading ~ would be read as a home folder, and a file far away is clearer in full.
        is_far = Path(relative).parts[:3] == (os.pardir,) * 3
        return str(file.resolve()) if is_far or relative.startswith("~") else relative


def _holds(file: Path, model: SolarModel) -> bool:
    """Tell whether a file holds this very model, and not another of the same name."""
    try:
        return file.is_file() and load_model(file, model.gravitational_constant).equals(model)
    except InputError:
        return False


def _narrowest(name: str, values: Sequence[str]) -> str | int:
    """Return the one choice that does what several of a kind did, one after the other."""
    if name in RANGES:
        return range_text(common_range(parse_range(name, value) for value in values))
    return min(map(int, values)) if all(map(str.isdecimal, values)) else values[-1]


def _toml(value: Any) -> str:
    """Return a switch, a number, text or a list of these in TOML, with every digit."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        # TOML's strings are JSON's, but that DEL needs an escape and half a character has none.
        text = json.dumps(value.encode(errors="replace").decode(), ensure_ascii=False)
        return text.replace("\x7f", r"\u007f")
    return repr(float(value)) if isinstance(value, float) else json.dumps(value)
