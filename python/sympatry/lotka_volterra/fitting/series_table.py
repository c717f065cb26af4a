"""Reading abundances through time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.errors import Remedy, as_column
from sympatry.lotka_volterra.fitting.columns import (
    MOST_READ,
    absolute,
    apart_monocultures,
    by_treatment,
    opened,
)
from sympatry.lotka_volterra.fitting.drivers import (
    doubt_changes,
    driver_centre,
    driver_values,
    take_drivers,
)
from sympatry.study.abundances import Abundances, Purpose, Rows, Samples, as_names
from sympatry.study.abundances.across import times_across
from sympatry.study.abundances.clock import named_times, with_companions
from sympatry.study.abundances.times import WEAK_WORDS, time_word
from sympatry.study.abundances.unnamed import likely_time, unnamed_years
from sympatry.study.design import ALL, WITHIN, Key, joined
from sympatry.tables import Source, Table, natural_key
from sympatry.tables.accounting import is_subdivision
from sympatry.tables.names import listed, quoted, split_names
from sympatry.tables.roles import IGNORE

_SERIES = Purpose(noise=True, most_species=MOST_READ)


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
    driver_centres: tuple[float, ...] = ()


def holds_series(source: Source, columns: Mapping[str, str] | None) -> bool:
    """Whether a table follows its communities through time, and so is not one of endpoints."""
    table, _ = opened(source, None, columns)
    if table.headers_of("time") or len(times_across(table)) >= 3:
        return True
    # Alone, T is as likely to be a species.
    named = [h for h in named_times(table) if time_word(h) not in WEAK_WORDS and h != "T"]
    for header in named or unnamed_years(table):
        levels = table.levels(header)
        # Two times are a series if the first is the sowing, and otherwise two harvests.
        is_sown = len(levels) == 2 and bool({"0", "0.0"} & set(levels))
        if is_sown or len(np.unique(table.groups(with_companions(table, header)))) >= 3:
            return True
    return likely_time(table) is not None


def _refuse_changing_treatment(table: Table, found: Samples) -> None:
    """A treatment that is applied for part of a series would cut it into pieces with gaps."""
    if table.repeats([*found.units, *found.clock, *found.names]):
        return
    for header in found.treatments:
        if table.varies_within(header, table.groups(found.units)):
            remedy = (
                "If it acts on growth while it lasts, give it as numbers or as TRUE and FALSE, "
                f"with {Remedy(drivers=[header])}. Otherwise use {as_column(IGNORE, header)}."
            )
            raise table.error(None, header, "the treatment changes within a series", remedy)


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
    found = Samples(table, _SERIES, choices)
    _refuse_changing_treatment(table, found)
    if drivers is None:
        take_drivers(table, wanted)
    (read,) = found.abundances(spared=_labels(table, found))
    _leave_out_mixture_names(table, found.series, read)
    read, alone = apart_monocultures(table, found.series, absolute(table, read))
    groups = by_treatment(table, choices, read, alone)
    doubt_changes(table, table.groups([*found.series, *found.names]))
    found.account()

    forcing = sorted(table.headers_of("driver"), key=natural_key)
    centres = tuple(driver_centre(table, header) for header in forcing)
    levels = np.reshape([driver_values(table, h) for h in forcing], (len(forcing), len(table))).T
    names = joined([table.keys(h) for h in found.series] or [np.full(len(table), ALL)], WITHIN)
    names = np.char.add(names[read.rows].astype(str), alone)
    times = found.times
    pooled = Course("", times.values[read.rows], read.values, (levels - centres)[read.rows])
    series = {}
    for key, rows in groups.items():
        courses = _courses(table, pooled, names, rows)
        series[key] = Series(read.species, forcing, courses, times.yearly, times.unit, centres)
    return series, table


def _labels(table: Table, found: Samples) -> list[str]:
    """What never changes within a series describes it, as a temperature or a dose does."""
    series = table.groups(found.series)
    free = filter(table.is_single, table.unaccounted() if len(table) > 1 else [])
    return [h for h in free if not table.varies_within(h, series) or is_subdivision(table, h)]


def _leave_out_mixture_names(table: Table, units: list[str], read: Abundances) -> None:
    """A column with one name for each set of species says nothing that the abundances do not."""
    series = table.groups(units)
    grown = pd.DataFrame(read.values > 0).groupby(series[read.rows]).transform("any")
    sets, mixture = np.unique(grown, axis=0, return_inverse=True)
    # A column of two groups could match two mixtures by chance.
    if len(sets) <= 2:
        return
    for header in table.unaccounted():
        if not table.is_single(header) or table.varies_within(header, series):
            continue
        names = table.codes(header)[read.rows]
        pairings = np.unique([names, mixture.ravel()], axis=1).shape[1]
        if len(np.unique(names)) == pairings == len(sets):
            table.note(f"The column {quoted(header)} names the mixtures, which share one fit.")
            table.leave_out([header])


def _courses(table: Table, samples: Course, names: NDArray[Any], rows: Rows) -> list[Course]:
    labels, courses = names[rows], []
    for name in sorted(set(labels), key=natural_key):
        own = rows[labels == name]
        own = own[~np.isnan(samples.abundance[own]).all(axis=1)]
        own = own[np.argsort(samples.time[own])]
        courses.append(
            Course(str(name), samples.time[own], samples.abundance[own], samples.drivers[own])
        )
    if lone := [course.name for course in courses if len(course.time) == 1]:
        table.caution(f"Left out the series {listed(lone, 6)}: one sample shows no growth.")
    return [course for course in courses if len(course.time) > 1]
