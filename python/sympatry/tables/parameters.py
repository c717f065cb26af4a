"""The column that holds a parameter, when its header does not simply name it."""

import re

from sympatry.errors import as_column
from sympatry.tables.counts import readable
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import header_key, is_derived, usual_role
from sympatry.tables.table import Table

# What R and pandas call a column that nobody named.
_NAMELESS = re.compile(r"x|v1|freq|values?|estimate|\d+")
_LIMIT = re.compile(r"(?i)lo|hi|lw|up|m(?:in|ax)|cl|\d\d|\d\.\d")
_SCALED = re.compile(r"(?i)10|%|\de-?\d|thousand|million")


def parameter_column(
    table: Table, role: str, named: str | None = None, *, guess: bool = True
) -> str:
    """The column for `role`, or failing that the only column of numbers that is not a key.

    Without `guess`, that one is taken only under a header that says nothing, such as R's `Freq`.
    """
    header = table.find(role, named=named, required=False) or _lone_column(table, role, guess)
    if not table.is_chosen(header) and named is None:
        doubt_unit(table, header, role)
        doubt_rivals(table, header, role)
        _doubt_meaning(table, header, role)
    return header


def is_nameless(header: str) -> bool:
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
    if len(numeric) != 1 or not (guess or is_nameless(numeric[0])) or is_derived(numeric[0]):
        return table.find(role)
    header = numeric[0]
    other = usual_role(header)
    if other and other != {"interaction": "alpha"}.get(role):
        remedy = _confirm(role, header)
        if (role, other) == ("growth", "lambda"):
            remedy = f"Seeds per plant (λ) are not growth rates: use `sympatry coexist`. {remedy}"
        problem = f"there is no {role} column, and this header means {other}"
        raise table.error(None, header, problem, remedy)
    if not (other or is_nameless(header) or re.fullmatch(r"[\d.,-]+", header)):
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
    for other in filter(table.is_single, table.unaccounted()):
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
    values = readable(table, header)

    def is_limit(other: str) -> bool:
        gap = readable(table, other) - values
        return _LIMIT.search(other) is not None and not ((gap < 0).any() and (gap > 0).any())

    return [other for other in others if not is_limit(other)]


def _doubt_meaning(table: Table, header: str, role: str) -> None:
    """Beside a column headed "estimate", another often says of what: perhaps of a logarithm."""
    if not is_nameless(header):
        return
    for other in filter(table.is_single, table.unaccounted()):
        levels = table.levels(other)
        if len(levels) == 1 and (is_derived(levels[0]) or "intercept" in levels[0].lower()):
            table.caution(
                f"{quoted(header)} was taken as {role} itself, but {quoted(other)} says that it is "
                f"{quoted(levels[0])}, which may be on another scale. {_confirm(role, header)}"
            )
