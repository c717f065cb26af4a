"""The dates of counts by plot: the year that each belongs to, and which visit was the last."""

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.errors import InputError, as_column
from sympatry.study.abundances.across import holds_dates
from sympatry.study.abundances.clock import finer_times, with_companions
from sympatry.study.abundances.times import read_times, read_years, time_word
from sympatry.tables import Table
from sympatry.tables.names import listed, quoted

# Dates further apart than this many days are not of one season.
_SEASON = 300


def take_years_of_dates(table: Table) -> None:
    """In a table without years, makes them from dates that span more than a season."""
    free = table.free()
    dated = [h for h in free if time_word(h) in ("date", "dated") or holds_dates(table, h)]
    if table.headers_of("year") or len(dated) != 1:
        return
    try:
        years = read_years(table, dated[0])
    except InputError:
        return
    days = times_or_ranks(table, dated[0])
    if np.ptp(years) == 0 or (np.ptp(years) == 1 and 1 < np.ptp(days) <= _SEASON):
        return
    table.put("(year)", years)
    table.take(["(year)"], "year")
    table.caution(
        f"The dates in {quoted(dated[0])} ({listed(table.levels(dated[0]), 4)}) are of several "
        "years, so each calendar year was kept apart. If a season runs over New Year, add a year "
        f"column. To add the years up, use {as_column('ignore', dated[0])}."
    )


def times_or_ranks(table: Table, header: str) -> Floats:
    """A number that puts the rows of a column of years or dates in order; 0 if there is none."""
    try:
        return read_times(table, [header], noted=False).values
    except InputError:
        return np.zeros(len(table))


def keep_last_visits(table: Table, places: list[str], names: list[str]) -> None:
    """Drops all but the latest visit to each place, if a species was counted there again.

    `places` are the columns of the design and the parts of a plot, and `names` that of species.
    """
    timing = finer_times(table, also=("visit",))
    places = [header for header in places if header not in timing]
    entry = table.groups([*places, *names])
    timing = [header for header in timing if table.varies_within(header, entry)]
    if not timing:
        return
    clock = with_companions(table, timing[0])
    times = pd.Series(read_times(table, clock, noted=False).values)
    is_last = times == times.groupby(table.groups(places)).transform("max")
    table.keep(np.flatnonzero(is_last))
    table.take([header for header in clock if header in table.unaccounted()], "visit")
    table.note(f"Places were counted more than once, so took the latest by {listed(clock)}.")
