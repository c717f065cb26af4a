"""Reading abundances through time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.errors import Remedy, as_column
from sympatry.lotka_volterra.fitting.columns import by_treatment, opened, refuse_shares
from sympatry.study.abundances import Purpose, Rows, Samples, as_names
from sympatry.study.abundances.clock import named_times, times_across
from sympatry.study.abundances.units import repeats
from sympatry.study.design import ALL, WITHIN, Key, joined
from sympatry.tables import Source, Table, natural_key
from sympatry.tables.accounting import group_codes, is_subdivision, varies_within
from sympatry.tables.names import listed, quoted, split_names
from sympatry.tables.roles import IGNORE, quantity_key

_DRIVERS = ("driver", "antibiotic", "antibiotics", "drug", "dose", "perturbation", "pulse")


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
    unit: str = ""


def holds_series(source: Source, columns: Mapping[str, str] | None) -> bool:
    """Whether a table has three times or more, and so is not one of endpoints."""
    table, _ = opened(source, None, columns)
    times = named_times(table) or filter(None, [table.find("year", required=False)])
    # Alone, T is as likely to be a species.
    several = [h for h in times if len(table.levels(h)) >= 3 and h != "T"]
    return bool(table.headers_of("time") or several or len(times_across(table.headers)) >= 3)


def _likely_drivers(table: Table, spared: list[str]) -> None:
    """Takes the columns that are called a driver, or that switch between 0 and one other value."""
    free = [h for h in table.unaccounted() if table.is_single(h) and table.is_numeric(h)]
    table.take([h for h in free if quantity_key(h) in _DRIVERS and h not in spared], "driver")
    columns = {h: table.numbers(h, missing=True) for h in free if h in table.unaccounted()}
    switches = [h for h, x in columns.items() if h not in spared and _is_switch(x)]
    others = [x for h, x in columns.items() if h not in switches]
    # Among species that are seldom seen, and then in ones and twos, this is one more.
    if not any((x == 1).any() and (x <= 2).mean() > 0.7 and (x == 0).any() for x in others):
        table.take(switches, "driver")
    elif usual := [h for h in switches if (columns[h] > 0).mean() > 0.2]:
        table.caution(
            f"Taken for rare species, though they have only two values: {listed(usual)}. If one "
            f"is something done to the community, name it with {Remedy(drivers=usual[:1])}."
        )


def _is_switch(values: Floats) -> bool:
    levels, counts = np.unique(values, return_counts=True)
    return bool(len(levels) == 2 and levels[0] == 0 and (levels[1] == 1 or counts[1] > 2))


def _refuse_changing_treatment(table: Table, found: Samples) -> None:
    """A treatment that is applied for part of a series would cut it into pieces with gaps."""
    if repeats(table, [*found.units, *found.clock, *found.names]):
        return
    for header in found.treatments:
        if varies_within(table, header, group_codes(table, found.units)):
            remedy = (
                "If it acts on growth while it lasts, give it as numbers, with "
                f"{Remedy(drivers=[header])}. Otherwise use {as_column(IGNORE, header)}."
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


def read_series(
    source: Source,
    species: Iterable[str] | None,
    drivers: Iterable[str] | None,
    columns: Mapping[str, str] | None,
) -> tuple[dict[Key, Series], Table]:
    """Each treatment's replicates, and the table with its notes and cautions."""
    table, choices = opened(source, species, columns)
    wanted = split_names(choices.species or (), table.headers)
    for name in split_names(as_names(drivers), table.headers):
        table.take([table.find(f"driver {name}", named=name)], "driver")
    found = Samples(table, Purpose(), choices)
    _refuse_changing_treatment(table, found)
    if drivers is None:
        _likely_drivers(table, wanted)
    (read,) = found.abundances(spared=_labels(table, found))
    refuse_shares(table, read)
    groups = by_treatment(table, choices, read)
    found.account()

    forcing = sorted(table.headers_of("driver"), key=natural_key)
    names = joined([table.keys(h) for h in found.series] or [np.full(len(table), ALL)], WITHIN)
    levels = np.reshape([_levels(table, h) for h in forcing], (len(forcing), len(table))).T
    pooled = Course("", found.times.values[read.rows], read.values, levels[read.rows])
    series = {}
    for key, rows in groups.items():
        courses = _courses(pooled, names[read.rows], rows)
        series[key] = Series(read.species, forcing, courses, found.times.yearly, found.times.unit)
    return series, table


def _labels(table: Table, found: Samples) -> list[str]:
    """What never changes within a series describes it, as a temperature or a dose does."""
    series = group_codes(table, found.series)
    free = filter(table.is_single, table.unaccounted() if len(table) > 1 else [])
    return [h for h in free if not varies_within(table, h, series) or is_subdivision(table, h)]


def _courses(samples: Course, names: NDArray[Any], rows: Rows) -> list[Course]:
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
