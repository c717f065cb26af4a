"""The column that holds a parameter, and tables that give each species one growth rate."""

import re

import pandas as pd

from sympatry.errors import as_column
from sympatry.tables.names import listed, quoted
from sympatry.tables.numbers import is_number
from sympatry.tables.roles import best_headers, header_key, is_derived, usual_role
from sympatry.tables.table import Table

# What R and pandas call a column that nobody named.
_NAMELESS = re.compile(r"x|v1|freq|values?|estimate|\d+")
_LIMIT = re.compile(r"(?i)lo|hi|lw|up|m(?:in|ax)|cl|\d\d|\d\.\d")
_SCALED = re.compile(r"(?i)10|%|\de-?\d|thousand|million")


def parameter_column(table: Table, role: str, *, guess: bool = True) -> str:
    """The column for `role`, or failing that the only column of numbers that is not a key.

    Without `guess`, that one is taken only under a header that says nothing, such as R's `Freq`.
    """
    header = table.look_for(role) or _lone_column(table, role, guess)
    if not table.is_chosen(header):
        doubt_unit(table, header, role)
        doubt_rivals(table, header, role)
        _doubt_meaning(table, header, role)
    return header


def _is_nameless(header: str) -> bool:
    """Whether a header says nothing of what its column holds."""
    return _NAMELESS.fullmatch(header_key(header)) is not None


def _confirm(role: str, header: str) -> str:
    return f"If it does hold the {role} values, say so with {as_column(role, header)}."


def _lone_column(table: Table, role: str, guess: bool) -> str:
    numeric = [
        header
        for header in table.rest()
        if table.is_numeric(header) and header.lower() not in ("year", "plot", "site", "id")
    ]
    if len(numeric) != 1 or not (guess or _is_nameless(numeric[0])) or is_derived(numeric[0]):
        return table.find(role)
    header = numeric[0]
    other = usual_role(header)
    if other and other != {"interaction": "alpha"}.get(role):
        remedy = _confirm(role, header)
        if (role, other) == ("growth", "lambda"):
            remedy = f"Seeds per plant (λ) are not growth rates: use `sympatry coexist`. {remedy}"
        problem = f"there is no {role} column, and this header means {other}"
        raise table.error(None, header, problem, remedy)
    if not (other or _is_nameless(header) or re.fullmatch(r"[\d.,-]+", header)):
        table.caution(
            f"There is no {role} column, so {quoted(header)}, the only column of numbers, was "
            f"taken for it. {_confirm(role, header)}"
        )
    table.take([header], role)
    return header


def doubt_unit(table: Table, header: str, role: str) -> None:
    """Cautions if a parameter's unit says that its numbers are scaled."""
    if not table.is_chosen(header) and (unit := table.unit(header)) and _SCALED.search(unit):
        table.caution(
            f"The numbers in {quoted(header)} were taken as they stand, and not converted from "
            f"{quoted(unit)}. Convert them, or confirm that they need no change with "
            f"{as_column(role, header)}."
        )


def doubt_rivals(table: Table, header: str, role: str) -> None:
    """Cautions if other columns may hold the same parameter, as `alpha_dry` beside `alpha` may."""
    if table.is_chosen(header):
        return
    rivals = []
    for other in table.free():
        words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", other))
        own = [w for w in words if header_key(w) == header_key(header) or usual_role(w) == role]
        is_variant = bool(own) and len(own) < len(words) and not is_derived(other)
        if is_variant and table.is_numeric(other) and table.levels(other):
            rivals.append(other)
    if rivals := _without_limits(table, header, rivals):
        table.caution(
            f"{quoted(header)} was taken as {role}, and not {listed(rivals, 4)}, which may hold it "
            f"under other conditions. Choose with {as_column(role, header)} or "
            f"{as_column(role, rivals[0])}."
        )


def _without_limits(table: Table, header: str, others: list[str]) -> list[str]:
    """`others`, less the ends of an interval: they are named as such, and keep to one side."""
    values = table.readable(header)

    def is_limit(other: str) -> bool:
        gap = table.readable(other) - values
        return _LIMIT.search(other) is not None and not ((gap < 0).any() and (gap > 0).any())

    return [other for other in others if not is_limit(other)]


def _doubt_meaning(table: Table, header: str, role: str) -> None:
    """Beside a column headed "estimate", another often says of what: perhaps of a logarithm."""
    if not _is_nameless(header):
        return
    for other in table.free():
        levels = table.levels(other)
        if len(levels) == 1 and (is_derived(levels[0]) or "intercept" in levels[0].lower()):
            table.caution(
                f"{quoted(header)} was taken as {role} itself, but {quoted(other)} says that it is "
                f"{quoted(levels[0])}, which may be on another scale. {_confirm(role, header)}"
            )


def growth_in(table: Table) -> "pd.Series[float]":
    """One growth rate for each species, from two columns or from one row below the names.

    A lone column of numbers may have any header that does not mean another role.
    """
    is_chosen = table.chosen("species") or table.chosen("growth")
    if len(table) == 1 and not is_chosen and _is_one_row(table):
        table.use(names := table.rest())
        _doubt_row_name(table)
        return pd.Series([table.numbers(name)[0] for name in names], names, name="growth")

    species = table.look_for("species")
    if species is None:
        texts = [header for header in table.headers if not table.is_numeric(header)]
        numbered = table.row_names if len(table.headers) == 1 else None
        species = table.find("species", named=texts[0] if len(texts) == 1 else numbered)
    value = parameter_column(table, "growth")
    if is_number(value) and species != table.row_names and not table.is_chosen(value):
        problem = f"its first row ({listed(table.headers)}) seems to be data, not a header"
        raise table.error(None, None, problem, "Add a first row: species, growth.")
    table.require_unique([species])
    return pd.Series(table.numbers(value), list(table.labels(species)), name="growth")


def _doubt_row_name(table: Table) -> None:
    name = table.labels(table.row_names, missing=True)[0] if table.row_names else ""
    if name and not _is_nameless(name) and not best_headers([name], "growth"):
        table.caution(
            f"The one row, {quoted(name)}, was taken for the growth values. If it holds those, "
            'call it "growth".'
        )


def _is_one_row(table: Table) -> bool:
    """Whether a table of one row has species as its headers, rather than being one species."""
    if not all(map(table.is_numeric, table.headers)):
        return False
    if len(table.headers) == 1 and table.row_names is not None:
        name = table.labels(table.row_names)[0]
        return name in ("0", "1", "growth") and table.headers[0] != "growth"
    return not any(header.lower() == "species" for header in table.headers)
