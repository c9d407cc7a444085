"""A user's file as lines of text, whatever its compression, encoding and line ends."""

import codecs
import gzip
import hashlib
import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from r1r1core import limits
from r1r1core.errors import InputError

_BLOCK = 2**20
_KEPT_UNPACKED = 2**25  # larger files are unpacked twice rather than held in memory
_GZIP = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    b"BZh": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x89HDF": "an HDF5 or netCDF file, not a text file of splittings",
    b"SIMPLE  =": "a FITS file, not a text file of splittings",
    b"<!doctype html": "a web page, perhaps an error page saved in place of the data",
    b"<html": "a web page, perhaps an error page saved in place of the data",
}


@dataclass(frozen=True, eq=False)
class TextFile:
    """A text file within the limits."""

    name: str
    sha256: str
    content: bytes  # perhaps still gzipped
    encoding: str

    def blocks(self) -> Iterator[tuple[int, list[str], bool]]:
        """Yield the number of a first line, some lines, and whether the last of them has an end."""
        # Bytes of an unknown code page can only stand in titles and units, never in numbers.
        stream = io.TextIOWrapper(_unpacked(self.content), self.encoding, errors="replace")
        number = 1
        while text := stream.read(_BLOCK):
            rest = stream.readline(limits.MAX_LINE_LENGTH)
            # Joined files carry their marks inside, and DOS programs end with Ctrl-Z.
            lines = (text + rest).replace("\ufeff", "").rstrip("\x1a").split("\n")
            if len(rest) == limits.MAX_LINE_LENGTH or max(map(len, lines)) > limits.MAX_LINE_LENGTH:
                raise InputError(
                    f"{self.name}, line {number + len(lines) - 1}: longer than the limit of "
                    f"{limits.MAX_LINE_LENGTH:,} characters"
                )
            ended = not lines[-1]
            if ended:
                lines.pop()
            yield number, lines, ended
            number += len(lines)


def open_text(path: Path) -> TextFile:
    """Read a file's bytes, and refuse what is too large or is not text."""
    try:
        _check_size(path.name, path.stat().st_size)
        with path.open("rb") as file:
            # A pipe has no size to look up.
            raw = file.read() if path.is_file() else file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    try:
        start = _unpacked(raw).read(4096)
        encoding = _encoding(path.name, start)
        content = _survey(path.name, raw)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name}: the gzip data are cut short or damaged") from error
    return TextFile(path.name, hashlib.sha256(raw).hexdigest(), content, encoding)


def _unpacked(content: bytes) -> IO[bytes]:
    stream = io.BytesIO(content)
    return cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if content[:2] == _GZIP else stream


def _check_size(name: str, size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(f"{name} holds more than the limit of {limits.MAX_FILE_BYTES:,} bytes")


def _survey(name: str, raw: bytes) -> bytes:
    """Count bytes and lines against the limits, and return the content, unpacked if small."""
    stream = _unpacked(raw)
    kept = []
    size = feeds = returns = 0
    while block := stream.read(_BLOCK):
        size += len(block)
        feeds += block.count(b"\n")
        returns += block.count(b"\r")
        _check_size(name, size)
        if max(feeds, returns) > limits.MAX_ROWS:
            raise InputError(f"{name} has more than the limit of {limits.MAX_ROWS:,} rows")
        if size <= _KEPT_UNPACKED:
            kept.append(block)
    return b"".join(kept) if size <= _KEPT_UNPACKED else raw


def _encoding(name: str, start: bytes) -> str:
    if not start:
        raise InputError(f"{name} is empty")
    for signature, what in _OTHER_FILES.items():
        if start.lstrip().lower().startswith(signature.lower()):
            raise InputError(f"{name} is {what}")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    for encoding in ("utf-8", "utf-16-le", "utf-16-be"):
        text = start.decode(encoding, errors="replace")
        plain = len(text.encode("ascii", errors="ignore"))
        if "\0" not in text and plain > len(text) / 2 and start[:2] != _GZIP:
            return encoding
    raise InputError(f"{name} is a binary file, not a text file of splittings")
