"""Which columns hold the time."""

import re
from collections.abc import Iterable

import numpy as np

from sympatry.study.abundances.purpose import Purpose
from sympatry.study.abundances.species import may_be_species
from sympatry.study.abundances.times import DATE_PARTS, YEAR, is_dated, is_yearly
from sympatry.tables import Table
from sympatry.tables.accounting import varies_within
from sympatry.tables.counts import named_as_total
from sympatry.tables.roles import IGNORE, best_headers, header_key, quantity_key
from sympatry.tables.totals import is_total

# Headers for time, the likeliest first. Years and generations are looked for apart.
_RANKS = (
    *("time times elapsed", "date", "day days", "hour hours hr", "minute minutes", "week weeks"),
    *("t", "timepoint timestep step transfer", "month months", "census period"),
)
_CENSUSES = ("census", "period", "step", "t")
_YEAR_HEADER = re.compile(rf"(?:[XxYy]|[Yy]ear[ _.]?)?({YEAR})(?:\.0)?")


def times_across(headers: Iterable[str]) -> dict[str, str]:
    """The headers that are themselves times, each with that time, if there are several."""
    found = {header: match[1] for header in headers if (match := _YEAR_HEADER.fullmatch(header))}
    return found if len(found) > 1 else {}


def _stem(header: str) -> str:
    """The word that counts in `time_h`, `Day (of study)` or `sampling date`."""
    first = re.split(r"[\W_]+", header.casefold())[0]
    if first in ("time", "elapsed"):
        return first
    return "date" if is_dated(header) else quantity_key(header)


def named_times(table: Table, *, censuses: bool = False) -> list[str]:
    """The columns whose headers fit time best, of which there should be one."""
    free = [h for h in table.rest() if table.is_single(h)]
    finer = [h for rank in _RANKS for h in free if _stem(h) in rank.split()]
    years = best_headers(filter(is_yearly, free), "year", free)
    # Beside years, a date or a day that is the same all year only says when the census was.
    if years and (
        censuses or not any(varies_within(table, h, table.codes(years[0])) for h in finer)
    ):
        return years
    if censuses and (numbered := [h for h in finer if _stem(h) in _CENSUSES]):
        return numbered
    for rank in _RANKS:
        if found := [h for h in finer if _stem(h) in rank.split()]:
            return [h for h in found if quantity_key(h) == "date"] or found
    return []


def find_clock(table: Table, purpose: Purpose) -> list[str]:
    """Takes the column of time, or those of year, month and day. There may be none."""
    role = purpose.time
    if role is None:
        return []
    if purpose.censuses:
        table.find(role, required=False)
    found = table.headers_of(role) or named_times(table, censuses=purpose.censuses)
    may_be_first = not found or (purpose.censuses and found == table.headers[:1])
    if may_be_first and _begins_with_year_site_total(table):
        time, site, total = table.headers[:3]
        table.take({site}.intersection(table.rest()), "site")
        table.take({total}.intersection(table.rest()), "total")
        found = [time]
    found = found or _unnamed_years(table)
    if len(found) > 1:
        table.find(role, synonyms=found)  # asks which
    parts = [h for part in DATE_PARTS for h in table.rest() if header_key(h) == part]
    has_month = [header_key(h) for h in parts[:2]] == ["year", "month"]
    if has_month and set(found) & set(parts[1:]):
        found = parts
    table.take(table.headers_of(role) or found, role)
    return table.headers_of(role)


def _unnamed_years(table: Table) -> list[str]:
    """Row names, or a first column, that can only be years."""
    if not times_across(table.headers) and (header := table.find("year", required=False)):
        return [header]
    for header in filter(table.is_numeric, table.rest()[:1]):
        if all(re.fullmatch(YEAR, level) for level in table.levels(header)):
            in_a_row = np.diff(np.unique(table.numbers(header, missing=True))) == 1
            return [header] if in_a_row.any() else []
    return []


def _begins_with_year_site_total(table: Table) -> bool:
    """The layout of Yenni, Adler & Ernest, whose headers may call those three anything."""
    headers = table.headers
    if len(headers) < 4 or set(headers[:2]) & set(table.headers_of(IGNORE)):
        return False
    time, site, total, *rest = headers
    if table.is_chosen(time) or table.is_chosen(total) or times_across(headers):
        return False
    if not (table.is_numeric(time) and table.is_numeric(total)):
        return False
    species = [header for header in rest if may_be_species(table, header)]
    if is_total(table, total, species):
        return True
    # A second column that the total includes is a species.
    return bool(species) and named_as_total(total) and not is_total(table, total, [site, *species])
