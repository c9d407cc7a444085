"""What the comments that stand for options say. Each is understood or refused."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

from r1r1core.errors import InputError
from r1r1core.splittings import times
from r1r1core.splittings.parsing.columns import role_of
from r1r1core.splittings.parsing.header import Statement
from r1r1core.splittings.parsing.units import PER_CENT, understood

ASSUMED = "(assumed)"  # This follows a duration that no file or option stated.

_DATE = re.compile(
    r"(\d{4})[-./]?(\d\d)[-./]?(\d\d)"
    r"(?:[T_, ]+(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)\s?(Z|[-+]\d\d:?\d\d)?|T(\d{2,6}))?(?!\d|[:.]\d)",
    re.I,
)
_DAY_NUMBER = re.compile(r"\d{4,5}d\b")
_NOT_THE_START = re.compile(r"\b(mid|cent(re|er|ral)|end\b|stop\b|last\b|[ap]\.?m\b)", re.I)
_LENGTH = re.compile(r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\.?[\s-]*(GONG months?\b|[a-z]+\b)?", re.I)
_UNIT = re.compile(r"(?<![^\W_])(?:nano|micro|milli|mu|[nmuμµ\ufffd])?-?(?:hz|hertz)\b", re.I)
# These signs of a factor or of another unit must not be passed over as words.
_FACTOR_BEFORE = re.compile(
    r"(?i)(?<![\w.])(?:[\d.][-+−\d.e^*⁻⁰¹²³⁴-⁹(){}]*|2? ?\*? ?(?:pi|π)|rad)[\s*×x]*$"
)
_FACTOR_AFTER = re.compile(
    r"(?i)\s*(?:[/*×x]\s*(?:[\d(]|pi|π|s\b)|\([x×*]|[;,]\s*[*×x]\s*1[0e]|[\^²³⁻]|\*\*|rad|times\b)"
)
_OTHER_UNIT = re.compile(
    r"(?i)(?<!\d)(?<!\d )%|per ?cent|\bppm\b|\b(?:u?rad|deg|k?m)\w* ?(?:/|per) ?[sd]"
)
_CYCLIC_RATE = re.compile(r"(?i)(?:omega|Ω) ?/ ?2 ?(?:pi|π)")
_BASES = {"ritzwoller": "orthogonal", "schou": "orthogonal", "jsoc": "orthogonal"}
_ADVICE = {
    "time": "Write the start as 2010-04-30 or 2010-04-30 12:00, or give --time",
    "duration": "Write it in days, such as 72, or give --duration",
    "basis": "Write orthogonal, legendre or gong, or give --basis",
    "units": "Write one such as nHz or uHz, give each column its own, or give --units",
    "sense": "Write prograde or retrograde",
    "frame": "Write synodic or sidereal, or give --synodic or --sidereal",
}

Meanings = dict[str, Any]
"""`time`, `duration`, `assumed`, `basis`, `sense`, `frame`, `units`, `error_units`, `nu_units`."""


def meanings(name: str, statements: Sequence[Statement], overridden: Collection[str]) -> Meanings:
    """Return what the comments say. Those of an `overridden` key need not make sense."""
    meant: Meanings = {}
    for_options = [one for one in statements if one.key in _READERS]
    for line, key, text, outright in sorted(for_options, key=lambda one: not one.outright):
        place = f"{name}, line {line}" if line else name
        said = _READERS[key](text)
        # Without a colon only a bare value counts: "Time series of…" is a sentence.
        if not outright and (said is None or not _is_bare(key, text)):
            continue
        if said is None and key not in overridden:
            raise InputError(
                f"{place}: the comment '{key}: {text[:60]}' is not understood. {_ADVICE[key]}."
            )
        for what, value in (said or {}).items():
            if meant.setdefault(what, value) != value and outright and key not in overridden:
                raise InputError(
                    f"{place}: this comment says '{key}: {text[:60]}', and another {meant[what]}. "
                    "Remove one of them."
                )
    return meant


def _is_bare(key: str, text: str) -> bool:
    """Tell whether a comment holds just a value, apart from any remark in brackets."""
    words = re.split(r"[(\[#;]", text)[0].split()
    return len(words) == 1 or (key in ("time", "duration") and len(words) == 2)


def time_in(text: str) -> Meanings | None:
    """Read a start. It may turn out to be a duration."""
    if day := _DAY_NUMBER.match(text):
        start, rest = day[0], text[day.end() :]
    elif date := _DATE.match(text):
        clock = re.sub(r"^(\d):", r"0\1:", date[4] or date[6] or "00")
        start = f"{date[1]}-{date[2]}-{date[3]}T{clock}{(date[5] or '').upper()}"
        rest = text[date.end() :]
    else:  # as in "time: 72 days"
        return duration_in(text) if re.match(r"[\d.,]+[\s-]*[dy]", text, re.I) else None
    remark = _DATE.split(rest)[0]
    if _NOT_THE_START.search(remark) and remark == rest and "start" not in rest.lower():
        return None
    if re.match(r"[T ]*\d+:", rest):  # The time of day is malformed.
        return None
    try:
        return {"time": times.parse_time(start)}
    except InputError:
        return None


def duration_in(text: str) -> Meanings | None:
    """Read a length, by default in days."""
    length = _LENGTH.match(text)
    if not length:
        return None
    if re.match(r"\s*[-+*/×x:.,]\s*\d", text[length.end(1) :]):  # It is a sum, a range or a date.
        return None
    number, unit = length[1].replace(",", "."), length[2] or ""
    if in_brackets := not unit and re.fullmatch(r"\s*[(\[](\w+)[)\]]", text[length.end() :]):
        unit = in_brackets[1] if re.match(r"(?i)[hy]|min|s$|sec|week|month", in_brackets[1]) else ""
    try:
        if unit.lower().startswith("gong"):
            return {"duration": times.parse_duration(float(number) * times.GONG_MONTH)}
        days = times.parse_duration(f"{float(number):f}{unit}")
    except InputError:
        return None
    return {"duration": days, "assumed": True} if ASSUMED in text else {"duration": days}


def _basis(text: str) -> Meanings | None:
    word, lowered = _first_word(text), text.lower()
    if (
        word != "gong"
        and "legendre" in lowered
        and re.search(r"polynom|m ?/ ?l|gong|orthog|sqrt", lowered)
    ):
        return {}  # `Evidence` tells which scaling that means, or refuses it.
    word = _BASES.get(word, word)
    return {"basis": word} if word in ("orthogonal", "legendre", "gong") else None


def _units(text: str) -> Meanings | None:
    """Read "nHz", or clauses such as "frequencies in uHz, splittings in nHz"."""
    if (whole := understood(text)) and whole != PER_CENT and not re.match(r"\W*\d", text):
        return {"units": whole}
    for clause in re.split(r"[;,]", text):
        # Another unit matters unless it is that of a column that is not used, such as amplitudes.
        is_ours = _roles_in(clause) - {"", "l", "n", "m"} or not re.search(r"\b(in|for)\b", clause)
        if _OTHER_UNIT.search(clause) and is_ours:
            return None
    text = _CYCLIC_RATE.sub("value", text)
    meant: Meanings = {}
    if len(_UNIT.findall(text)) > 1:
        text = re.sub(
            r"(?i)(hz\s*)\(([^()]*)\)",
            lambda x: x[0] if _UNIT.search(x[2]) else f"{x[1]} {x[2]};",
            text,
        )
        clauses = re.split(r"[;(]|,(?=.*hz)|\band\b(?=.*hz)", text, flags=re.I)
    else:
        clauses = [text]
    waiting = ""  # Words without a unit belong to the next one, as in "a1 and a3 in nHz".
    for clause in clauses:
        clause, waiting = f"{waiting} {clause}", ""
        if not (units := list(_UNIT.finditer(clause))):
            waiting = clause
            continue
        named = {understood(one[0]) for one in units}
        before, after = clause[: units[0].start()], clause[units[-1].end() :]
        if len(named) > 1 or _FACTOR_BEFORE.search(before) or _FACTOR_AFTER.match(after):
            return None
        for what in _subjects(_UNIT.sub("", clause)):
            if meant.setdefault(what, next(iter(named))) not in named:
                return None
    return meant or None


def _subjects(clause: str) -> list[str]:
    """Return the keys of `Meanings` for what a clause gives the unit of."""
    roles = _roles_in(clause)
    errors = any(role.startswith("sigma") for role in roles)
    values = any(role in ("splitting", "value") or role.startswith("a") for role in roles)
    if "nu" in roles:
        return ["nu_units", "units"] if values else ["nu_units"]
    only_errors = errors and not values and not re.search(r"(?i)\b(too|also|all)\b", clause)
    return ["error_units" if only_errors else "units"]


def _roles_in(clause: str) -> set[str]:
    words = re.findall(r"\w+", clause.lower().replace("frequency splitting", "splitting"))
    return {role_of(word) or role_of(word.removesuffix("s")) for word in words if word != "a"}


def _one_of(key: str, *words: str) -> Callable[[str], Meanings | None]:
    return lambda text: {key: word} if (word := _first_word(text)) in words else None


def _first_word(text: str) -> str:
    return re.split(r"[\W_]", text.lower(), maxsplit=1)[0]


_READERS: dict[str, Callable[[str], Meanings | None]] = {
    "time": time_in,
    "duration": duration_in,
    "basis": _basis,
    "units": _units,
    "sense": _one_of("sense", "prograde", "retrograde"),
    "frame": _one_of("frame", "synodic", "sidereal"),
}
