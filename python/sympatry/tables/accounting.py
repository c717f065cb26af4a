"""Every column is accounted for: it has a role, or it is left out by name.

Rows are never pooled across a column that groups them without a caution that names it.
"""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from sympatry.errors import InputError, as_column
from sympatry.tables.cells import Codes
from sympatry.tables.names import listed, quoted, split_names
from sympatry.tables.roles import IGNORE, header_key
from sympatry.tables.table import Table

ADDED, FITTED, COMBINED = "added up", "fitted together", "combined"

# Parts of a plot or of a season, and names of single rows. Pooling across them needs only a note.
_PARTS = re.compile(
    r"(?:(?:sub)?(?:plot|quadrat|quad)|subsample|month|week|day|doy|date|visit|rep|replicate"
    r"|individual|indiv|plant|tag|row|record)(?:id|no|nr|num|number|code)?|id|mes|dia|fecha"
)
_DATED = re.compile(r"(?i)(?:^|[\W_])date(?:$|[\W_])|(?-i:[a-z]Date$)")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?:[ T].*)?|(?:19|20)\d\d[01]\d[0-3]\d")
_DATE_FORMS = ("%Y-%m-%d", "%Y%m%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y")
_SEASON = pd.Timedelta(days=300)
# A column of numbers with more values than this is a measurement, not a set of groups.
_MOST_NUMBERED_GROUPS = 12


def is_subdivision(table: Table, header: str) -> bool:
    """Whether a column names parts of a plot or of a season, such as subplots or days."""
    if _PARTS.fullmatch(header_key(header)) or _DATED.search(header):
        return True
    levels = table.levels(header)
    return bool(levels) and all(map(_DATE.fullmatch, levels))


def claim_ignored(tables: Collection[Table], ignored: str) -> None:
    """Takes the columns that the user left out, each from whichever tables have it."""
    known = list(dict.fromkeys(header for table in tables for header in table.headers))
    for header in split_names([ignored], known):
        holders = [table for table in tables if table.has(header)]
        if not holders:
            remedy = f"Choose among {listed(known)}." if known else "Check its name."
            raise InputError(f"No table has a column {quoted(header)} to leave out. {remedy}")
        for table in holders:
            table.claim({IGNORE: header})


def account(
    table: Table,
    apart: Sequence[str] = (),
    *,
    pooled: str | None = None,
    units: Sequence[str] | None = None,
    roles: Sequence[str] = ("treatment", "site"),
) -> list[str]:
    """Names the columns that are still without a role, in the table's notes and cautions.

    Call it after every column has been taken, and before reading `table.notes` and `.cautions`.

    Args:
        table: The table.
        apart: The headers whose values the analysis keeps apart, such as species and treatment.
        pooled: What happens to rows that agree in all of those: `ADDED`, `FITTED` or `COMBINED`.
            None if nothing is pooled.
        units: The headers of what is pooled, such as the plots of a curve; by default, rows.
        roles: The roles that would keep a column's groups apart, for the remedy.

    Returns:
        The headers that drew a caution.
    """
    suspects = [] if pooled is None else check_pooling(table, apart, pooled, units, roles=roles)
    if unused := table.unaccounted():
        noun = "column" if len(unused) == 1 else "columns"
        table.note(f"Left out the {noun} {listed(unused, 200)}.")
        table.leave_out(unused)
    return suspects


def check_pooling(
    table: Table,
    apart: Sequence[str],
    pooled: str,
    units: Sequence[str] | None = None,
    *,
    roles: Sequence[str],
    among: Sequence[str] | None = None,
) -> list[str]:
    """The part of `account` that cautions, for a reader that pools in more than one way.

    `among` are the columns to examine; by default, all that have no role.
    """
    usable = table.free() if among is None else among
    if not usable:
        return []
    group = table.groups(apart)
    unit = None if units is None else table.groups([*apart, *units])
    varying = [
        header
        for header in usable
        if table.varies_within(header, group)
        and (unit is None or not table.varies_within(header, unit))
    ]
    parts = [header for header in varying if is_subdivision(table, header)]
    if any(map(_names_plots, table.headers_of("plot"))):
        # Of two columns that both name plots, the one that tells more apart is no part of one.
        parts = [header for header in parts if not _names_plots(header)]
    if pooled == ADDED:
        # Replicates are often blocks that number their plots alike.
        parts = [header for header in parts if not header_key(header).startswith("rep")]
    yearly = [header for header in parts if _spans_years(table, header, group)]
    parts = [header for header in parts if header not in yearly]
    count = len(table) if unit is None else int(unit.max(initial=-1)) + 1
    others = [header for header in varying if header not in parts and header not in yearly]
    suspects = [header for header in others if _groups(table, header, count, pooled)]
    if parts and pooled != COMBINED:
        table.note(f"Rows were {pooled} across {listed(parts, 40)}.")
        table.leave_out(parts)
    for header in suspects:
        table.caution(about_pooling(table, header, pooled, roles))
    for header in yearly:
        table.caution(
            f"Rows were {pooled} across the dates in {quoted(header)} "
            f"({listed(table.levels(header), 4)}), which are of several years. To keep the years "
            f"apart, add a year column, or use {as_column('treatment', header)}. If it "
            f"does not matter, say so with {as_column(IGNORE, header)}."
        )
    table.leave_out([*suspects, *yearly])
    return [*suspects, *yearly]


def _names_plots(header: str) -> bool:
    return header_key(header).startswith("plot")


def holds_years(table: Table, header: str) -> bool:
    """Whether every cell of a column could be a calendar year."""
    levels = table.levels(header)
    return bool(levels) and all(re.fullmatch(r"(19|20)\d\d", level) for level in levels)


def _open_roles(table: Table, header: str, roles: Sequence[str]) -> list[str]:
    """Those of `roles` that a column could take without displacing another."""
    free = [role for role in roles if role == "treatment" or not table.headers_of(role)]
    if "plot" in roles and "plot" not in free and _names_plots(header):
        free.append("plot")
    if {"plot", "site"} <= set(roles) and "site" not in free and not table.headers_of("block"):
        free.append("block")
    return [role for role in free if role != "year" or holds_years(table, header)] or list(roles)


def _spans_years(table: Table, header: str, group: Codes) -> bool:
    """Whether some group's dates lie further apart than one season, in a table without years."""
    levels = table.levels(header)
    if (
        table.headers_of("year")
        or table.headers_of("time")
        or not all(map(_DATE.fullmatch, levels))
    ):
        return False
    texts = pd.Series(table.labels(header, missing=True))
    plain = texts.str.replace(r"[ T].*", "", regex=True).str.replace(r"[/.]", "-", regex=True)
    # Day and month may be in either order: the dates must be far apart in both.
    spans = []
    for form in _DATE_FORMS:
        dates = pd.to_datetime(plain, format=form, errors="coerce")
        if dates.notna().sum() >= 0.9 * texts.isin(levels).sum():
            spans.append((dates.groupby(group).max() - dates.groupby(group).min()).max())
    return bool(spans) and all(span > _SEASON for span in spans)


def _groups(table: Table, header: str, count: int, pooled: str) -> bool:
    """Whether a column sorts `count` things into groups, rather than measuring or naming each."""
    levels = table.levels(header)
    repeated = 2 * len(levels) <= count + 1
    if not table.is_numeric(header):
        # Even a name for each row matters in a sum: it may be the plot's.
        return repeated or pooled == ADDED
    whole = all(level.lstrip("-").isdigit() for level in levels)
    return len(levels) <= _MOST_NUMBERED_GROUPS and (repeated or (whole and pooled == ADDED))


def about_pooling(table: Table, header: str, pooled: str, roles: Sequence[str]) -> str:
    """The caution for a column across which rows were `pooled`, though it groups them."""
    roles = _open_roles(table, header, roles) if "year" in roles else roles
    what = "Plots" if pooled == COMBINED else "Rows"
    choices = " or ".join(str(as_column(role, header)) for role in roles)
    remedy = f"use {choices}" if roles else "give each group its own table"
    return (
        f"{what} were {pooled} across the column {quoted(header)} "
        f"({listed(table.levels(header), 4)}), which tells them apart. To keep its groups apart, "
        f"{remedy}. If it does not matter, say so with {as_column(IGNORE, header)}."
    )
