"""Reading abundances through time."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.lotka_volterra.fitting import columns as shared
from sympatry.study.design import ALL, WITHIN, Design, Key, joined, read_design
from sympatry.tables import Source, Table, check_roles, natural_key, read_table
from sympatry.tables.accounting import FITTED, account, group_codes, varies_within
from sympatry.tables.names import listed, quoted, split_names
from sympatry.tables.roles import best_headers, header_key, quantity_key
from sympatry.tables.totals import check_totals

ROLES = ("time", "replicate", "treatment", "site", "block", "plot", "species", "abundance")

# Headers for time, the likeliest first. Years and generations are looked for apart.
_TIMES = (
    *("time times elapsed", "date datetime sampledate samplingdate", "day days", "hour hours hr"),
    *("minute minutes", "week weeks", "t", "timepoint timestep step transfer", "month months"),
)
_DATE = ("year", "month", "day")
_DRIVERS = ("driver", "antibiotic", "antibiotics", "drug", "dose", "perturbation", "pulse")
_YEARLY = ("generation", "generations", "gen")
_DAY_AND_MONTH = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{4}")
_ISO = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?|(19|20)\d\d[01]\d[0-3]\d")


@dataclass(frozen=True)
class Course:
    """One replicate, in order of time: a row of abundances and of drivers for each sample."""

    name: str
    time: Floats
    abundance: Floats
    drivers: Floats


@dataclass(frozen=True)
class Series:
    """The replicates of one treatment."""

    species: list[str]
    drivers: list[str]
    courses: list[Course]
    yearly: bool


def _likely_times(table: Table) -> list[str]:
    """The columns that could best be the time, of which there should be one."""
    free = [h for h in table.unaccounted() if h != table.row_names and table.is_single(h)]
    ranks = [[h for h in free if _stem(h) in words.split()] for words in _TIMES]
    years = [h for h in best_headers(free, "year", _YEARLY) if _stem(h) != "time"]
    # Beside years, a date or a day that is the same all year only says when the census was.
    if years and not any(varies_within(table, h, table.codes(years[0])) for r in ranks for h in r):
        return years
    return next(filter(None, ranks), [])


def _time_columns(table: Table) -> tuple[list[str], bool]:
    """The column of time, or those of year, month and day; and whether it counts generations."""
    if not table.headers_of("time"):
        found = _likely_times(table)
        dated = [h for part in _DATE for h in table.unaccounted() if header_key(h) == part]
        if set(found) & set(dated[1:]) and list(map(header_key, dated[:2])) == list(_DATE[:2]):
            table.take(dated, "time")
            return dated, False
        if not found and table.row_names and table.find("year", required=False):
            table.take([table.row_names], "time")
            return [table.row_names], True
        table.find("time", named=found[0] if len(found) == 1 else None, synonyms=found)
    (header,) = table.headers_of("time")
    return [header], bool(best_headers([header], "year", _YEARLY)) and _stem(header) != "time"


def holds_series(source: Source, columns: Mapping[str, str] | None) -> bool:
    """Whether a table has a column with three times or more, and so is not one of endpoints."""
    table = read_table(source, what="the table of abundances")
    table.claim(check_roles(columns, ROLES))
    times = _likely_times(table) or filter(None, [table.find("year", required=False)])
    # Alone, T is as likely to be a species.
    several = [h for h in times if len(table.levels(h)) >= 3 and h != "T"]
    return bool(table.headers_of("time") or several)


def _stem(header: str) -> str:
    """The first word of `time_h`, `Time (days)` or `day.of.study`; a letter must stand alone."""
    first = re.split(r"[\W_]+", header.casefold())[0]
    return first if first in ("time", "elapsed") else quantity_key(header)


def _times(table: Table, headers: list[str], yearly: bool) -> Floats:
    header = headers[0]
    if len(headers) > 1:
        parts = dict(zip(_DATE, map(table.numbers, headers), strict=False))
        dates = pd.to_datetime(pd.DataFrame({"day": 1} | parts), errors="coerce")
    elif all(map(_ISO.fullmatch, table.levels(header))):
        text = pd.Series(table.labels(header))
        dates = pd.to_datetime(text, format="mixed", yearfirst=True, errors="coerce", utc=True)
    elif all(map(_DAY_AND_MONTH.fullmatch, table.levels(header))):
        dates = _dates_in_either_order(table, header)
    else:
        remedy = "Give numbers, or dates as 2024-05-31."
        table.require([table.is_numeric(header)], header, "this is not a time", remedy)
        values = table.numbers(header)
        # Two-digit years run on from 99 to 00.
        if (
            yearly
            and values.max() < 100
            and np.diff(np.unique(values), prepend=0)[1:].max(initial=0) > 50
        ):
            values = np.where(values < 50, values + 100, values)
        return values
    table.require(dates.notna(), header, "this is not a date", "Write it as 2024-05-31.")
    table.note(f"Time is in days since {dates.min():%Y-%m-%d}, so rates are per day.")
    return np.asarray((dates - dates.min()) / pd.Timedelta(days=1), dtype=np.float64)


def _dates_in_either_order(table: Table, header: str) -> "pd.Series[pd.Timestamp]":
    """Dates such as 31/05/2024, if some show whether the day or the month comes first."""
    text = pd.Series(table.labels(header)).str.replace(r"[/.]", "-", regex=True)
    both = [pd.to_datetime(text, format=form, errors="coerce") for form in ("%d-%m-%Y", "%m-%d-%Y")]
    if all(dates.notna().all() for dates in both) and not both[0].equals(both[1]):
        problem = "the day or the month could come first in these dates"
        raise table.error(None, header, problem, "Write them as 2024-05-31.")
    return max(both, key=lambda dates: dates.count())


def _repeats(table: Table, headers: Iterable[str]) -> bool:
    return bool(group_codes(table, headers).max() + 1 < len(table))


def _unnamed_replicates(table: Table, keys: list[str], spared: list[str]) -> list[str]:
    """The one or two columns, with the fewest groups, that tell apart rows of the same time."""
    sizes = {h: len(table.levels(h)) for h in table.unaccounted() if table.is_single(h)}
    groups = [
        header
        for header in sorted(sizes, key=lambda h: (sizes[h], h))
        if 1 < sizes[header] <= len(table) / 3
        and header not in spared
        and (not table.is_numeric(header) or sizes[header] <= 12 or _is_whole(table, header))
    ][:8]
    for found in (*combinations(groups, 1), *combinations(groups, 2)):
        series = group_codes(table, found).max() + 1
        if series <= len(table) / 3 and not _repeats(table, [*keys, *found]):
            table.take(found, "replicate")
            for header in found:
                table.caution(
                    f"The groups of the column {quoted(header)} were fitted together, as "
                    f"replicates ({listed(table.levels(header), 4)}). To fit each apart, use "
                    f"--column {quoted(f'treatment={header}')}. If they are replicates, say so "
                    f"with --column {quoted(f'replicate={header}')}."
                )
            return list(found)
    return []


def _is_whole(table: Table, header: str) -> bool:
    return all(level.isdigit() for level in table.levels(header))


def _named_drivers(table: Table, given: Iterable[str]) -> None:
    for name in split_names([given] if isinstance(given, str) else given, table.headers):
        table.take([table.find(f"driver {name}", named=name)], "driver")


def _likely_drivers(table: Table, spared: list[str]) -> None:
    """Takes the columns that are called a driver, or that switch between 0 and one other value."""
    free = [h for h in table.unaccounted() if table.is_single(h) and table.is_numeric(h)]
    table.take([h for h in free if _stem(h) in _DRIVERS and h not in spared], "driver")
    columns = {h: table.numbers(h, missing=True) for h in free if h in table.unaccounted()}
    switches = [h for h, x in columns.items() if h not in spared and _is_switch(x)]
    others = [x for h, x in columns.items() if h not in switches]
    # Among species that are seldom seen, and then in ones and twos, this is one more.
    if not any((x == 1).any() and (x <= 2).mean() > 0.7 and (x == 0).any() for x in others):
        table.take(switches, "driver")
    elif usual := [h for h in switches if (columns[h] > 0).mean() > 0.2]:
        table.caution(
            f"Taken for rare species, though they have only two values: {listed(usual)}. If one "
            "is something done to the community, name it with --driver."
        )


def _is_switch(values: Floats) -> bool:
    levels, counts = np.unique(values, return_counts=True)
    return bool(len(levels) == 2 and levels[0] == 0 and (levels[1] == 1 or counts[1] > 2))


def _refuse_changing_treatment(
    table: Table, design: Design, units: list[str], rest: list[str]
) -> None:
    """A treatment that is applied for part of a series would cut it into pieces with gaps."""
    if _repeats(table, [*units, *rest]):
        return
    unit = group_codes(table, units)
    for header in design.columns("treatment"):
        if varies_within(table, header, unit):
            remedy = (
                f"If it acts on growth while it lasts, give it as numbers, with --driver "
                f"{quoted(header)}. Otherwise use --column {quoted(f'ignore={header}')}."
            )
            raise table.error(None, header, "the treatment changes within a series", remedy)


def _levels(table: Table, header: str) -> Floats:
    """A driver's values. If it is never 0, growth at 0 would be an extrapolation."""
    values = table.numbers(header)
    if values.min() <= 0 <= values.max():
        table.note(f"Growth rates are those with {quoted(header)} at 0.")
        return values
    table.note(f"Growth rates are those with {quoted(header)} at its mean, {values.mean():.4g}.")
    return np.asarray(values - values.mean())


def _units(
    table: Table, design: Design, clock: list[str], name: list[str], spared: list[str]
) -> list[str]:
    """The columns that together name a replicate. `name` is that of species in a long table."""
    # A name for each row, such as a sample's, is not a replicate.
    named = [h for h in shared.replicate_columns(table) if _groups_times(table, h, clock)]
    units, treatments = [*design.columns("plot"), *named], design.columns("treatment")
    if _repeats(table, keys := [*treatments, *units, *clock, *name]):
        units += _unnamed_replicates(table, keys, spared)
    _refuse_changing_treatment(table, design, units, [*clock, *name])
    return [*treatments, *units]


def read_series(
    source: Source,
    species: Iterable[str] | None,
    drivers: Iterable[str] | None,
    columns: Mapping[str, str] | None,
) -> tuple[dict[Key, Series], Table]:
    """Each treatment's replicates, and the table with its notes and cautions."""
    named = check_roles(columns, ROLES)
    table = read_table(source, what="the time series")
    table.claim(named)
    wanted = split_names([species] if isinstance(species, str) else species or (), table.headers)
    _named_drivers(table, drivers or ())
    clock, yearly = _time_columns(table)
    design = read_design(table, ("treatment", "plot"))
    long = shared.long_columns(table)
    units = _units(table, design, clock, list(long or ())[:1], wanted)
    if drivers is None:
        _likely_drivers(table, wanted)
    if long:
        found = shared.long_abundances(table, long, wanted or None, [*units, *clock])
    else:
        remedy = "Name the column that tells replicates apart, with --column replicate=HEADER."
        table.require_unique([*units, *clock], remedy=remedy)
        places = group_codes(table, units)
        # What never changes within a series describes it, as a temperature or a dose does.
        free = filter(table.is_single, table.unaccounted())
        fixed = [h for h in free if not varies_within(table, h, places) and len(table) > 1]
        instead = ", or name it with --driver"
        found = shared.wide_abundances(table, wanted or None, places, instead, fixed)
    shared.refuse_shares(table, found)
    check_totals(table, units, [*clock, *list(long or ())[:1]])
    groups = shared.by_treatment(table, design, named, found)
    account(table, design.columns("treatment"), pooled=FITTED, roles=("treatment",))

    forcing = sorted(table.headers_of("driver"), key=natural_key)
    names = joined([table.keys(h) for h in units], WITHIN) if units else np.full(len(table), ALL)
    levels = np.reshape([_levels(table, h) for h in forcing], (len(forcing), len(table))).T
    samples = Course("", _times(table, clock, yearly)[found.rows], found.values, levels[found.rows])
    return {
        key: Series(found.species, forcing, _courses(samples, names[found.rows], rows), yearly)
        for key, rows in groups.items()
    }, table


def _groups_times(table: Table, header: str, clock: list[str]) -> bool:
    """Whether some value of a column lasts for more than one time."""
    return any(varies_within(table, part, table.codes(header)) for part in clock)


def _courses(samples: Course, names: NDArray[Any], rows: shared.Rows) -> list[Course]:
    labels, courses = names[rows].astype(str), []
    for name in sorted(set(labels), key=natural_key):
        own = rows[labels == name]
        # A census at which nothing was found, between others, was not made.
        own = own[(samples.abundance[own] > 0).any(axis=1)]
        own = own[np.argsort(samples.time[own])]
        courses.append(
            Course(str(name), samples.time[own], samples.abundance[own], samples.drivers[own])
        )
    return [course for course in courses if len(course.time) > 1]
