"""Telling what a file's columns hold: from its header, its values or the user's description."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from r1r1core.errors import InputError
from r1r1core.splittings.checks.basis import CLEBSCH_GORDAN, has_gongs_c_columns
from r1r1core.splittings.formats import jsoc, solapack
from r1r1core.splittings.formats.described import ASK_FOR_COLUMNS, check_agreement, described_header
from r1r1core.splittings.formats.table import HIGHEST_UNRESOLVED, choose_columns, doubts_of_error
from r1r1core.splittings.parsing.columns import role_of
from r1r1core.splittings.parsing.declared import DeclaredTable
from r1r1core.splittings.parsing.frames import named_columns, rows_from_arrays
from r1r1core.splittings.parsing.header import (
    Header,
    RowFormat,
    find_row_format,
    not_known,
    statement_in,
    unknown_header,
)
from r1r1core.splittings.parsing.rows import Rows, read_rows
from r1r1core.splittings.parsing.text import TextFile

# The usual columns of sectoral splittings that follow l and n, by the width of the table.
_AFTER_THE_MODE = {5: "nu,splitting,sigma", 6: "nu,sigma_nu,splitting,sigma"}


class Layout(Enum):
    TABLE = auto()
    JSOC = auto()
    SOLAPACK = auto()


@dataclass(frozen=True)
class Recognised:
    """The columns that are used, under a table's names."""

    rows: Rows
    layout: Layout = Layout.TABLE
    written_here: bool = False  # r1r1 wrote it, in a format that has no room for comments.
    remarks_around: str = ""  # those outside the table, as in a FITS file's primary header


def recognise(file: TextFile, form: RowFormat, names: list[str] | None) -> Recognised:
    """Read a file's rows. `names` are those of --columns."""
    if names is not None:
        return _table(file, form, described_header(names, form, file.name))
    known = (len(solapack.COLUMNS), *jsoc.USUAL_WIDTHS)
    usual = next((width for width in form.widths if width in known), 0)
    header = form.header
    if header is None or (usual and _is_remark(header, form)):
        return _without_header(file, form, usual or form.widths[0])
    if _is_remark(header, form):
        try:
            return _without_header(file, form, form.widths[0])
        except InputError:
            pass  # The fault of the header makes a better message.
    return _table(file, form, header)


def recognise_declared(table: DeclaredTable, names: list[str] | None) -> Recognised:
    """Read the columns of a table that declares them, under `names` if those are given."""
    columns = table.columns
    if names is not None:
        if len(columns) == 1:
            columns = named_columns(next(iter(columns.values())), names)
        elif len(names) == len(columns):
            renamed = dict(zip(names, columns.values(), strict=True))
            check_agreement(names, list(columns), table.name)
            columns = renamed
        else:
            raise InputError(
                f"{table.name}: {len(columns)} columns, but --columns names {len(names)}"
            )
    roles = [role_of(name) for name in columns]
    try:
        choose_columns(roles, table.name)
    except InputError as error:
        raise _with_advice(error, list(columns)) from None
    rows = rows_from_arrays(columns, choose_columns, table.name)
    own, around = table.comments
    stated = filter(None, (statement_in(0, comment) for comment in own))
    rows = replace(
        rows,
        remarks="\n".join(own),
        statements=list(stated),
        notes=rows.notes + doubts_of_error(roles, table.name),
    )
    return Recognised(rows, remarks_around="\n".join(around))


def sectoral_columns(file: TextFile) -> str | None:
    """Return the columns of a table of sectoral splittings, if it has a usual layout and no header.

    Only a layout with frequencies is guessed, since the model then confirms each l and n.
    """
    form = find_row_format(file)
    width = form.widths[0]
    if form.header or width not in _AFTER_THE_MODE or unknown_header(file, form):
        return None
    first = read_rows(file, form, None, width, {"first": 0}).columns["first"]
    return f"{'n,l' if np.median(first) > HIGHEST_UNRESOLVED else 'l,n'},{_AFTER_THE_MODE[width]}"


def _table(file: TextFile, form: RowFormat, header: Header) -> Recognised:
    place = f"{file.name}, line {header.line}"
    try:
        wanted = choose_columns(header.roles, place)
    except InputError as error:
        if has_gongs_c_columns(" ".join(header.names)):
            raise InputError(f"{place}: {CLEBSCH_GORDAN}") from None
        raise _with_advice(error, header.names) from None
    rows = read_rows(file, form, header, len(header.roles), wanted)
    return Recognised(replace(rows, notes=rows.notes + doubts_of_error(header.roles, place)))


def _with_advice(error: InputError, names: list[str]) -> InputError:
    advice = "Columns of other names can be named with --columns."
    return InputError(" ".join(filter(None, [str(error), not_known(names), advice])))


def _is_remark(header: Header, form: RowFormat) -> bool:
    """Tell whether a line of names may only comment on a JSOC or SOLApack file."""
    roles = header.roles
    if len(roles) not in form.widths:
        return header.commented
    try:
        choose_columns(roles, "")
    except InputError:
        return roles[:3] == ["l", "n", "nu"] and "a1" not in roles[:12]
    # Names above SOLApack's columns do not change what they mean.
    return len(roles) == len(solapack.COLUMNS) and (roles[2], roles[4]) == ("nu", "type")


def _without_header(file: TextFile, form: RowFormat, width: int) -> Recognised:
    if width == len(solapack.COLUMNS):
        rows = read_rows(file, form, None, width, solapack.COLUMNS)
        if rows.columns["type"][0] not in range(4) and (unknown := unknown_header(file, form)):
            raise InputError(f"{unknown} {ASK_FOR_COLUMNS}")
        return Recognised(rows, Layout.SOLAPACK, _is_written_by(solapack.PATTERN, form.first_row))
    if not jsoc.may_have(width):
        raise InputError(f"{_unnamed(file, form, width)} {ASK_FOR_COLUMNS}")
    try:
        rows = read_rows(file, form, None, width, {str(at): at for at in range(width)})
    except InputError as error:
        if width in jsoc.USUAL_WIDTHS:
            raise
        unknown = unknown_header(file, form) or f"{error} (the file has no header)."
        raise InputError(f"{unknown} {ASK_FOR_COLUMNS}") from None
    columns = list(rows.columns.values())
    written_here = _is_written_by(jsoc.pattern(width), form.first_row)
    try:
        wanted = jsoc.jsoc_columns(width) if written_here else jsoc.fitting_columns(columns)
    except jsoc.Misfit as cause:
        start = _unnamed(file, form, width)
        raise InputError(f"{start} It is not JSOC's layout: {cause}. {ASK_FOR_COLUMNS}") from None
    named = {role: columns[at] for role, at in wanted.items()}
    return Recognised(replace(rows, columns=named), Layout.JSOC, written_here)


def _unnamed(file: TextFile, form: RowFormat, width: int) -> str:
    lacking = f"{file.name}, line {form.first_line}: {width} columns, and no header to name them."
    return unknown_header(file, form) or lacking


def _is_written_by(pattern: str, line: str) -> bool:
    """Tell whether one of r1r1's writers gives exactly this line for the numbers in it."""
    try:
        return pattern % tuple(map(float, line.split())) == line + "\n"
    except (OverflowError, TypeError, ValueError):
        return False
