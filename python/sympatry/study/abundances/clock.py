"""Which columns hold the time."""

import re
from collections.abc import Sequence

import pandas as pd

from sympatry.study.abundances.across import holds_dates, times_across
from sympatry.study.abundances.dates import YEAR
from sympatry.study.abundances.purpose import Purpose
from sympatry.study.abundances.times import (
    MONTH_WORDS,
    WEAK_WORDS,
    is_time_of_day,
    is_yearly,
    time_word,
)
from sympatry.study.abundances.units import names_units
from sympatry.study.abundances.unnamed import asked_time, begins_with_year_site_total, unnamed_years
from sympatry.tables import Table
from sympatry.tables.roles import IGNORE, best_headers

# Headers for time, the likeliest first. Years and generations are looked for apart.
_RANKS = (
    *("time times elapsed", "date", "day days", "hour hours hr", "minute minutes", "week weeks"),
    *("t", "timepoint timestep step transfer", "month months"),
)
_OF_CENSUSES = ("census period step t", "date", "dated")


def finer_times(table: Table, also: Sequence[str] = ()) -> list[str]:
    """The free columns whose headers mean a time within a year, the likeliest first."""
    across = set(times_across(table))
    free = [h for h in table.rest() if table.is_single(h) and h not in across]
    found = [
        h for rank in (*_RANKS, *WEAK_WORDS, *also) for h in free if time_word(h) in rank.split()
    ]
    # Beside a date or a day, the time on the clock is only a part of it.
    return sorted(dict.fromkeys(found), key=lambda header: is_time_of_day(table, header))


def _series(table: Table, time: str) -> list[str]:
    """The columns whose headers say that they name series, if they last as `time` changes."""
    chosen = [h for role in ("replicate", "site", "plot") for h in table.headers_of(role)]
    named = [h for h in table.headers if table.is_single(h) and (names_units(h) or h in chosen)]
    return [header for header in named if table.varies_within(time, table.codes(header))]


def _changes_within_years(table: Table, header: str, year: str) -> bool:
    within = [year, *_series(table, header)] if time_word(header) in WEAK_WORDS else [year]
    return table.varies_within(header, table.groups(within))


def named_times(table: Table, *, censuses: bool = False) -> list[str]:
    """The columns whose headers fit time best, of which there should be one."""
    finer = finer_times(table)
    years = [h for h in table.rest() if table.is_single(h) and is_yearly(h)]
    if years := best_headers(years, "year", years):
        # Beside years, a date or a day that is the same all year only says when the census was.
        finer = [] if censuses else [h for h in finer if _changes_within_years(table, h, years[0])]
    finer = [h for h in finer if not is_time_of_day(table, h)] or finer
    for rank in (*(_OF_CENSUSES if censuses else ()), *_RANKS, *WEAK_WORDS):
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
        table.look_for(role)
    found = table.headers_of(role) or named_times(table, censuses=purpose.censuses)
    may_be_first = not found or (purpose.censuses and found == table.headers[:1])
    if guess and may_be_first and begins_with_year_site_total(table):
        time, site, total = table.headers[:3]
        table.take({site}.intersection(table.rest()), "site")
        table.take({total}.intersection(table.rest()), "total")
        found = [time]
    if guess and not found and not times_across(table):
        found = unnamed_years(table) or asked_time(table, role)
    table.refuse_several(found, role)
    if found and purpose.censuses:
        months = [h for h in finer_times(table) if time_word(h) == "month" and is_yearly(found[0])]
        within = table.groups([*found, *_series(table, found[0])])
        found += [month for month in months[:1] if table.varies_within(month, within)]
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
    month = next((parts[name] for name in MONTH_WORDS if name in parts), None)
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
        restarts = table.varies_within(header, table.codes(hour))
        hours = [hour] if restarts and _is_within(table, hour, 24, least=0) else []
    # The hour matters only if some series was sampled twice in a day.
    day = table.groups([*clock, *_series(table, header)])
    return clock + [hour for hour in hours[:1] if table.varies_within(hour, day)]


def _is_within(table: Table, header: str, most: int, least: int = 1) -> bool:
    values = table.readable(header)
    return bool(((values >= least) & (values <= most)).all())


def _starts_afresh(table: Table, header: str, year: str) -> bool:
    """Whether days or weeks are counted within each year, rather than on through the study."""
    by_year = pd.Series(table.readable(header)).groupby(table.readable(year))
    return bool((by_year.min().to_numpy()[1:] <= by_year.max().to_numpy()[:-1]).any())
