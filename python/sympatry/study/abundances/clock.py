"""Which columns hold the time."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from sympatry.errors import as_column
from sympatry.study.abundances.dates import YEAR
from sympatry.study.abundances.purpose import Purpose
from sympatry.study.abundances.species import may_be_species
from sympatry.study.abundances.times import is_time_of_day, is_yearly, time_word, unit_in
from sympatry.study.abundances.units import names_units, repeats
from sympatry.tables import Table
from sympatry.tables.accounting import group_codes, varies_within
from sympatry.tables.counts import named_as_total, readable
from sympatry.tables.names import listed
from sympatry.tables.roles import IGNORE, best_headers
from sympatry.tables.totals import is_total

# Headers for time, the likeliest first. Years and generations are looked for apart.
_RANKS = (
    *("time times elapsed", "date", "day days", "hour hours hr", "minute minutes", "week weeks"),
    *("t", "timepoint timestep step transfer", "month months"),
)
# These as often say only when a yearly census, or a harvest, was made.
_WEAK = ("doy", "dated", "census period")
_OF_CENSUSES = ("census period step t", "date", "dated")
_YEAR_HEADER = re.compile(rf"(?:[XxYy]|[Yy]ear[ _.]?)?{YEAR}(?:\.0|[-/–](?:\d\d){{1,2}})?")
_DATE = re.compile(r"X?\d{1,4}[-/. ](?:\d\d?|[^\W\d_]{3,9})[-/. ]\d{2,4}(?:[ T].*)?")
_NUMBERED = re.compile(r"(?i)([^\W\d_]*)[ _.]?(\d+(?:\.\d+)?) ?([^\W\d_]*)")


def holds_dates(table: Table, header: str) -> bool:
    """Whether every cell of a column is written as a date."""
    levels = table.levels(header)
    return bool(levels) and all(map(_DATE.fullmatch, levels))


def years_across(headers: Collection[str]) -> list[str]:
    """The headers that are years or seasons, if there are several."""
    years = list(filter(_YEAR_HEADER.fullmatch, headers))
    return years if len(years) > 1 else []


def times_across(table: Table, *, numbers: bool = True) -> list[str]:
    """The headers that are themselves times. Bare `numbers` may be, or may be plots or species."""
    free = table.rest()
    numbered = [match for match in map(_NUMBERED.fullmatch, free) if match]
    words = {match.string: (match[1] + match[3]).casefold() for match in numbered}
    worded = [h for h, word in words.items() if word == "time" or (len(word) > 1 and unit_in(word))]
    bare = [h for h, word in words.items() if word in ("", "x", "t", "d", "h")]
    from_zero = any(float(match[2]) == 0 for match in numbered if match.string in bare)
    is_labelled = table.headers_of("species") or best_headers(free, "species", ())
    if not (numbers and (is_labelled or (from_zero and not all(map(table.is_numeric, free))))):
        bare = []
    kinds = (years_across(free), list(filter(_DATE.fullmatch, free)), worded, bare)
    return next((headers for headers in kinds if len(headers) > 1), [])


def finer_times(table: Table, also: Sequence[str] = ()) -> list[str]:
    """The free columns whose headers mean a time within a year, the likeliest first."""
    across = set(times_across(table))
    free = [h for h in table.rest() if table.is_single(h) and h not in across]
    found = [h for rank in (*_RANKS, *_WEAK, *also) for h in free if time_word(h) in rank.split()]
    # Beside a date or a day, the time on the clock is only a part of it.
    return sorted(dict.fromkeys(found), key=lambda header: is_time_of_day(table, header))


def is_weak_time(header: str) -> bool:
    """Whether a header may mean the time of a series, or only when a census or harvest was."""
    return any(time_word(header) in rank.split() for rank in _WEAK)


def _series(table: Table, time: str) -> list[str]:
    """The columns whose headers say that they name series, if they last as `time` changes."""
    chosen = [h for role in ("replicate", "site", "plot") for h in table.headers_of(role)]
    named = [h for h in table.headers if table.is_single(h) and (names_units(h) or h in chosen)]
    return [header for header in named if varies_within(table, time, table.codes(header))]


def _changes_within_years(table: Table, header: str, year: str) -> bool:
    within = [year, *_series(table, header)] if is_weak_time(header) else [year]
    return varies_within(table, header, group_codes(table, within))


def named_times(table: Table, *, censuses: bool = False) -> list[str]:
    """The columns whose headers fit time best, of which there should be one."""
    finer = finer_times(table)
    years = [h for h in table.rest() if table.is_single(h) and is_yearly(h)]
    if years := best_headers(years, "year", years):
        # Beside years, a date or a day that is the same all year only says when the census was.
        finer = [] if censuses else [h for h in finer if _changes_within_years(table, h, years[0])]
    finer = [h for h in finer if not is_time_of_day(table, h)] or finer
    for rank in (*(_OF_CENSUSES if censuses else ()), *_RANKS, *_WEAK):
        if found := [h for h in finer if time_word(h) in rank.split()]:
            return found
    return years


def find_clock(table: Table, purpose: Purpose, *, guess: bool = True) -> list[str]:
    """Takes the column of time, or those that hold its parts. There may be none.

    Without `guess`, only a header can show which it is.
    """
    role = purpose.time
    if role is None:
        return []
    if purpose.censuses:
        table.find(role, required=False)
    found = table.headers_of(role) or named_times(table, censuses=purpose.censuses)
    may_be_first = not found or (purpose.censuses and found == table.headers[:1])
    if guess and may_be_first and _begins_with_year_site_total(table):
        time, site, total = table.headers[:3]
        table.take({site}.intersection(table.rest()), "site")
        table.take({total}.intersection(table.rest()), "total")
        found = [time]
    if guess and not found and not times_across(table):
        found = _unnamed_years(table) or _asked(table, role)
    if len(found) > 1:
        choices = " or ".join(str(as_column(role, header)) for header in found[:3])
        problem = f"the columns {listed(found)} could each be the {role}"
        raise table.error(None, None, problem, f"Choose one with {choices}.")
    if found and purpose.censuses:
        months = [h for h in finer_times(table) if time_word(h) == "month" and is_yearly(found[0])]
        within = group_codes(table, [*found, *_series(table, found[0])])
        found += [month for month in months[:1] if varies_within(table, month, within)]
    elif found:
        found = with_companions(table, found[0])
    table.take(found, role)
    return found


def with_companions(table: Table, header: str) -> list[str]:
    """A column of time, with the year and month that it lies in and the hours that divide it."""
    ignored = table.headers_of(IGNORE)
    columns = [h for h in table.headers if table.is_single(h) and h not in ignored]
    parts = {"year" if is_yearly(h) else time_word(h): h for h in reversed(columns)}
    word, clock = time_word(header), [header]
    year = [parts["year"]] if "year" in parts and table.is_numeric(parts["year"]) else []
    month = parts.get("month")
    has_months = month and (not table.is_numeric(month) or _is_within(table, month, 12))
    if word == "month" and has_months:
        clock = [*year, header]
    elif word == "day" and month and has_months and _is_within(table, header, 31):
        clock = [*year, month, header] if year or len(table.levels(month)) > 1 else clock
    elif word in ("day", "doy", "week") and year and _is_within(table, header, 366):
        clock = [*year, header] if word == "doy" or _starts_afresh(table, header, *year) else clock
    elif word in ("date", "dated") and not table.is_numeric(header):
        has_years = any(re.search(rf"{YEAR}|\w\W+\w+\W+\w", x) for x in table.levels(header))
        clock = clock if has_years else [*year, header]
    if word not in ("day", "days", "doy", "date", "dated") and not holds_dates(table, header):
        return clock
    hours = [h for h in finer_times(table, also=("clock",)) if is_time_of_day(table, h)]
    if (hour := parts.get("hour")) and not hours and table.is_numeric(hour):
        restarts = varies_within(table, header, table.codes(hour))
        hours = [hour] if restarts and _is_within(table, hour, 24, least=0) else []
    # The hour matters only if some series was sampled twice in a day.
    day = group_codes(table, [*clock, *_series(table, header)])
    return clock + [hour for hour in hours[:1] if varies_within(table, hour, day)]


def _is_within(table: Table, header: str, most: int, least: int = 1) -> bool:
    values = readable(table, header)
    return bool(((values >= least) & (values <= most)).all())


def _starts_afresh(table: Table, header: str, year: str) -> bool:
    """Whether days or weeks are counted within each year, rather than on through the study."""
    by_year = pd.Series(readable(table, header)).groupby(readable(table, year))
    return bool((by_year.min().to_numpy()[1:] <= by_year.max().to_numpy()[:-1]).any())


def likely_time(table: Table) -> str | None:
    """A column that no usual header calls the time, but along which series seem to run."""
    free = [h for h in table.rest() if table.is_single(h)]
    keys = [h for h in free if names_units(h)] + best_headers(free, "treatment", ())
    keys += [h for h in best_headers(free, "species", ()) if not table.is_numeric(h)]
    keys += [
        h for role in ("replicate", "plot", "treatment", "species") for h in table.headers_of(role)
    ]
    series = group_codes(table, keys)
    if 3 * (series.max() + 1) > len(table):
        return None
    numeric = [h for h in free if h not in keys and (table.is_numeric(h) or holds_dates(table, h))]
    worded = [h for h in numeric if _hints_at_time(table, h) and len(table.levels(h)) >= 3]
    worded = [h for h in worded if not repeats(table, [h], series)]
    candidates = worded or [header for header in numeric if _is_schedule(table, header)]
    # The rows of a series hold the same species, as the communities of an experiment do not.
    present = pd.DataFrame({h: readable(table, h) > 0 for h in numeric if h not in candidates[:1]})
    if not candidates or present.empty:
        return None
    steady = present.groupby(series).nunique().to_numpy() == 1
    return candidates[0] if steady.mean() > 0.5 else None


def _hints_at_time(table: Table, header: str) -> bool:
    has_word = len(header) > 1 and (unit_in(header) or "time" in header.casefold())
    return bool(is_weak_time(header) or has_word or holds_dates(table, header))


def _is_schedule(table: Table, header: str) -> bool:
    """Whether a column has each of its values as often as the others, or rises in equal steps."""
    values = readable(table, header)
    levels, copies = np.unique(values, return_counts=True)
    # Replicates are numbered from 1.
    if len(levels) < 4 or np.array_equal(levels, np.arange(len(levels)) + 1):
        return False
    if copies.max() > 1:
        return bool(copies.min() >= max(2, copies.max() / 2))
    is_whole = (levels == np.round(levels)).all() and levels[0] == 0
    return np.array_equal(values, levels) and bool(is_whole or np.ptp(np.diff(levels)) < 1e-9)


def _asked(table: Table, role: str) -> list[str]:
    """The `likely_time` if its header agrees. Values alone are only grounds for a question."""
    header = likely_time(table)
    if header and not _hints_at_time(table, header):
        problem = f"no header says which column is the {role}, but this one may be"
        remedy = (
            f"If it is, say so with {as_column(role, header)}. If the rows are communities at one "
            "time, give `sympatry interactions` the option --endpoints."
        )
        raise table.error(None, header, problem, remedy)
    return [header] if header else []


def _unnamed_years(table: Table) -> list[str]:
    """Row names, or a first column, that can only be years."""
    if header := table.find("year", required=False):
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
    if table.is_chosen(time) or table.is_chosen(total) or times_across(table):
        return False
    if not (table.is_numeric(time) and table.is_numeric(total)):
        return False
    species = [header for header in rest if may_be_species(table, header)]
    if is_total(table, total, species):
        return True
    # A second column that the total includes is a species.
    return bool(species) and named_as_total(total) and not is_total(table, total, [site, *species])
