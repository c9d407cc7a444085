"""Tables with named columns, of m-splittings, single frequencies or a-coefficients."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from r1r1core.arrays import FloatArray, IntArray, datum_key
from r1r1core.errors import InputError
from r1r1core.splittings.checks.labels import describe, distinct, gather, require_some
from r1r1core.splittings.data import Kind, Splittings
from r1r1core.splittings.parsing.columns import coefficient_index, position_of
from r1r1core.splittings.parsing.rows import Rows

_LARGEST_USUAL_ERROR = 5e3  # nHz, of a single frequency
HIGHEST_UNRESOLVED = 4  # the degrees that show in the light of the whole disc
TAKEN_AS_SECTORAL = "there is no column m, so each splitting is taken as that of m = l."
_FORMS = (
    "A table needs l and n, with one of: m, splitting, sigma; m, nu, sigma; j, a, sigma; "
    "a1, sigma_a1, a3, sigma_a3 and so on."
)


def choose_columns(roles: list[str], place: str) -> dict[str, int]:
    """Return the positions of the columns to read. The measured one is called `value`.

    Single frequencies are called `single`, and a multiplet's coefficients keep their names.
    """
    present = set(roles)
    odd = sorted({j for j in map(coefficient_index, present) if j % 2})
    needed = {"l": {"l"}, "n": {"n"}}
    optional = ["nu"]
    if "m" in present and present & {"splitting", "value"}:
        needed |= {"m": {"m"}, "value": {"splitting", "value"}}
        needed["sigma"] = {"sigma", "sigma_splitting", "sigma_value"}
    elif "m" in present and "nu" in present:
        needed |= {"m": {"m"}, "single": {"nu"}, "sigma": {"sigma", "sigma_nu"}}
        optional = []
    elif "j" in present:
        needed |= {"j": {"j"}, "value": {"a", "value"}}
        needed["sigma"] = {"sigma", "sigma_a", "sigma_value"}
        optional.append("fitted")
    elif odd:
        needed |= {role: {role} for j in odd for role in (f"a{j}", f"sigma_a{j}")}
        if odd == [1] and "sigma_a1" not in present:
            needed["sigma_a1"] = {"sigma"}
        optional.append("fitted")
    elif "splitting" in present:
        roles = _with_error_of_frequency(roles)
        needed |= {"value": {"splitting"}, "sigma": {"sigma", "sigma_splitting"}}
    else:
        lacking = "splitting or nu" if "m" in present else "m, j or a1"
        raise InputError(f"{place}: there is no column {lacking}. {_FORMS}")
    columns = {}
    for role, names in (needed | {role: {role} for role in optional}).items():
        position = position_of(names, roles, place)
        if position is not None:
            columns[role] = position
        elif role in needed:
            raise InputError(f"{place}: there is no column {min(names, key=len)}. {_FORMS}")
    return columns


def _with_error_of_frequency(roles: list[str]) -> list[str]:
    """Tell two columns of errors apart, if one follows the frequency and one the splitting."""
    follows = dict(pairwise(roles))
    if follows.get("nu") == "sigma" and follows.get("splitting") in ("sigma", "sigma_splitting"):
        after_nu = roles.index("nu") + 1
        return [*roles[:after_nu], "sigma_nu", *roles[after_nu + 1 :]]
    return roles


def doubts_of_error(roles: list[str], place: str) -> tuple[str, ...]:
    """Return a warning if the only column of errors seems to belong to the frequency."""
    columns = choose_columns(roles, place)
    value_role, sigma_role = ("a1", "sigma_a1") if "a1" in columns else ("value", "sigma")
    if not {"nu", sigma_role, value_role} <= columns.keys():
        return ()
    nu, sigma, value = columns["nu"], columns[sigma_role], columns[value_role]
    if roles[sigma] != "sigma" or not nu + 1 == sigma < value:
        return ()
    return (
        f"{place}: the only column of errors follows the frequency, but is taken for the "
        "splitting's. If that is right, move it behind the splitting to end this warning.",
    )


def from_table(rows: Rows, basis: Kind) -> Splittings:
    """Return the data in the columns that `choose_columns` named."""
    columns = rows.columns
    if "sigma" not in columns:
        indices = [j for role in columns if role.startswith("a") and (j := coefficient_index(role))]
        value = np.column_stack([columns[f"a{j}"] for j in indices])
        sigma = np.column_stack([columns[f"sigma_a{j}"] for j in indices])
        return gather(rows, basis, np.array(indices), value, sigma)
    value, sigma = columns["single" if "single" in columns else "value"], columns["sigma"]
    if "j" in columns:
        return gather(rows, basis, rows.whole("j")[:, None], value[:, None], sigma[:, None])
    if "m" not in columns:
        return _sectoral(rows)
    data = gather(rows, Kind.M, rows.whole("m")[:, None], value[:, None], sigma[:, None])
    if "single" in columns:
        return _paired(data)
    return distinct(replace(data, index=np.abs(data.index)))  # D is the same for −m as for m.


def _sectoral(rows: Rows) -> Splittings:
    """Read one splitting a multiplet, as whole-disc fits give it: mostly that of m = ±l."""
    l = rows.whole("l")
    cause = f"there is no column m, which only degrees up to {HIGHEST_UNRESOLVED} can do without"
    rows.refuse(l > HIGHEST_UNRESOLVED, f"l = {{}}, and {cause}. {_FORMS}", l)
    value, sigma = (rows.columns[role][:, None] for role in ("value", "sigma"))
    return gather(rows, Kind.M, l[:, None], value, sigma).warn(f"{rows.name}: {TAKEN_AS_SECTORAL}")


def _paired(singles: Splittings) -> Splittings:
    """Turn frequencies in nHz at ±m into splittings. A frequency of 0 was not measured."""
    singles = singles.keep(singles.value > 0, "missing values")
    if len(singles) and np.mean(singles.sigma > _LARGEST_USUAL_ERROR) > 0.5:
        singles = singles.warn(
            f"{describe(singles, 0)}: most errors exceed {_LARGEST_USUAL_ERROR / 1e3:g} µHz. "
            "If they are in nHz, name their column sigma_nHz."
        )
    key = datum_key(singles.l, singles.n, np.abs(singles.index))
    _, pair, count = np.unique(key, return_inverse=True, return_counts=True)
    paired = count[pair] == 2
    singles = singles.keep(paired, "frequencies without a partner at −m")
    sorting = np.argsort(key[paired], kind="stable")
    minus, plus = require_some(singles).take(sorting[::2]), singles.take(sorting[1::2])
    return replace(
        plus,
        value=(plus.value - minus.value) / (2 * plus.index),
        sigma=np.hypot(plus.sigma, minus.sigma) / (2 * plus.index),
        nu=plus.value / 2e3 + minus.value / 2e3,
    )


def table_columns(data: Splittings) -> dict[str, IntArray | FloatArray]:
    """Return the columns of a table with one datum a row."""
    index, value = ("m", "splitting") if data.kind is Kind.M else ("j", "a")
    columns: dict[str, IntArray | FloatArray] = {"l": data.l, "n": data.n, index: data.index}
    columns |= {value: data.value, "sigma": data.sigma}
    if np.isfinite(data.nu).any():
        columns["nu"] = data.nu
    if data.fitted.any():
        columns["fitted"] = data.fitted
    return columns
