"""Reading the abundances from which forecasts start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.lotka_volterra.fitting.drivers import driver_values
from sympatry.study.abundances import Choices, Purpose, Rows, Samples
from sympatry.study.abundances.clock import find_clock
from sympatry.study.abundances.species import may_be_species
from sympatry.study.abundances.times import read_times
from sympatry.study.abundances.units import names_units
from sympatry.study.design import WITHIN, joined, read_design
from sympatry.tables import Source, Table, match_names, read_table
from sympatry.tables.names import listed
from sympatry.tables.roles import best_headers


@dataclass(frozen=True)
class Starts:
    """A row for each start: its abundances, its drivers (NaN if not given), and its time."""

    names: list[str]
    values: Floats
    levels: Floats
    times: Floats
    table: Table


def read_starts(
    source: Source, species: Sequence[str], drivers: Sequence[str], fit: str = "the fit"
) -> Starts:
    """Each replicate's first sample, with a column for each of `species`, 0 if it has none.

    `fit` is what a message calls the fit that has those species.
    """
    table = read_table(source, what="the starts")
    given = {name: header for header, name in match_names(table.headers, drivers).items()}
    table.take(given.values(), "driver")
    named = best_headers(table.rest(), "species")
    is_long = bool(named) and not match_names(table.rest(), species)
    found = table.levels(named[0]) if is_long else list(match_names(table.rest(), species))
    table.use([] if is_long else found)
    times = _first_samples(table)
    if not is_long:
        found += [h for h in table.unaccounted() if _may_count(table, h)]
    matched = match_names(found, species)
    if unknown := [name for name in found if name not in matched]:
        problem = f"{fit} has no species {listed(unknown)}, but only {listed(species)}"
        raise table.error(None, None, problem, "Spell each as the fit does, or delete it.")

    samples = Samples(table, Purpose(time=None), Choices({}, found))
    (read,) = samples.abundances()
    if np.isnan(read.values).any():
        row = int(read.rows[np.isnan(read.values).any(axis=1).argmax()])
        raise table.error(row, None, "an abundance is missing", "For an absent species, write 0.")
    values = pd.DataFrame(read.values, columns=[matched[name] for name in read.species])
    levels = np.full((len(table), len(drivers)), np.nan)
    for name, header in given.items():
        levels[:, list(drivers).index(name)] = driver_values(table, header)
    return Starts(
        _names(table, samples.series, read.rows),
        values.reindex(columns=list(species), fill_value=0.0).to_numpy(np.float64),
        levels[read.rows],
        times[read.rows],
        table,
    )


def _may_count(table: Table, header: str) -> bool:
    return header != table.row_names and may_be_species(table, header) and not names_units(header)


def _first_samples(table: Table) -> Floats:
    """Drops all but the first sample of each series, and gives the time of each row left."""
    clock = find_clock(table, Purpose(), guess=False)
    if not clock:
        return np.zeros(len(table))
    times = pd.Series(read_times(table, clock).values)
    series = read_design(table, ["treatment"]).columns() + list(filter(names_units, table.rest()))
    first = np.flatnonzero(times == times.groupby(table.groups(series)).transform("min"))
    table.keep(first)
    return np.asarray(times, dtype=np.float64)[first]


def _is_text_in_every_row(table: Table, header: str) -> bool:
    is_text = table.is_single(header) and not table.is_numeric(header)
    return is_text and set(table.labels(header, missing=True)) == set(table.levels(header))


def _names(table: Table, series: list[str], rows: Rows) -> list[str]:
    """By the columns that name replicates, or else any of text that tells them apart, or from 1."""
    if table.row_names in table.unaccounted():
        series = [*series, table.row_names]
    choices = [series] if series else []
    choices += [[header] for header in table.unaccounted() if _is_text_in_every_row(table, header)]
    for headers in choices:
        names = joined(map(table.keys, headers), WITHIN)[rows]
        if len(set(names)) == len(rows):
            return [str(name) for name in names]
    return [str(number) for number in range(1, len(rows) + 1)]
