"""Folders of splittings, and reading many files at once."""

import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from r1r1core.errors import InputError
from r1r1core.parallel.side_by_side import side_by_side
from r1r1core.splittings.data import Splittings

Reader = Callable[[Any], Splittings]

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", ".swp", "~")
_NEVER_SPLITTINGS = (".png", ".pdf", ".html", ".nc", ".json", ".toml", ".md", ".log")
_FEWEST_FILES, _FEWEST_BYTES = 4, 2_000_000  # for which other processes are worth starting


class Unread(NamedTuple):
    """A file, or anything else that its reader takes."""

    reader: Reader
    source: Any

    def read(self) -> Splittings:
        return self.reader(self.source)


def survey(
    folder: Path, not_data: Collection[str] = (), title: str = "the folder"
) -> tuple[list[Path], list[Path]]:
    """Return the files that should hold splittings, and the other entries that are not hidden."""
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot read {title} {folder}: {error.strerror}") from error
    excluded = {os.path.realpath(path) for path in not_data}

    def is_data(path: Path) -> bool:
        name = path.name.lower()
        if name.startswith("~$") or name.endswith(_UNFINISHED + _NEVER_SPLITTINGS):
            return False
        # A link that leads nowhere stays among the data, to be reported.
        is_file = os.path.isfile(path) or not os.path.exists(path)  # noqa: PTH110, PTH113
        return is_file and os.path.realpath(path) not in excluded

    files = list(filter(is_data, entries))
    return files, sorted(set(entries) - set(files))


def with_folders_opened(
    sources: Sequence[Any], not_data: Collection[str] = ()
) -> tuple[list[Any], bool]:
    """Replace each folder by the files of splittings in it, and tell whether there was one."""
    opened: list[Any] = []
    had_folder = False
    for source in sources:
        if isinstance(source, str | os.PathLike) and os.path.isdir(source):  # noqa: PTH112
            files, _ = survey(Path(source), not_data)
            if not files or Path(source, "zarr.json").exists():
                raise InputError(f"{source} is a folder with no files of splittings in it")
            opened, had_folder = [*opened, *files], True
        else:
            opened.append(source)
    return opened, had_folder


def read_each(unread: Sequence[Unread]) -> list[Splittings]:
    """Read the sets, in several processes if they are many plain files."""
    if are_many_files(unread):
        return side_by_side(Unread.read, unread)
    return [one.read() for one in unread]


def are_many_files(unread: Sequence[Unread]) -> bool:
    """Tell whether it pays to have other processes read these."""
    sizes = [_size_of_plain_file(one.source) for one in unread]
    return len(sizes) >= _FEWEST_FILES and all(sizes) and sum(sizes) >= _FEWEST_BYTES


def _size_of_plain_file(source: Any) -> int:
    """Return 0 for all else, such as /dev/stdin, which means another thing to each process."""
    if not isinstance(source, str | Path) or str(source).startswith(("/dev/", "/proc/")):
        return 0
    return Path(source).stat().st_size if os.path.isfile(source) else 0  # noqa: PTH113
