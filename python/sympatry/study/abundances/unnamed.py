"""The column of time in a table whose headers do not name one."""

import re

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.errors import as_column
from sympatry.study.abundances.across import TIME_WORDS, holds_dates, times_across
from sympatry.study.abundances.dates import YEAR
from sympatry.study.abundances.species import may_be_species
from sympatry.study.abundances.times import WEAK_WORDS, time_word
from sympatry.study.abundances.units import names_units
from sympatry.tables import Table
from sympatry.tables.cells import Codes
from sympatry.tables.counts import named_as_total
from sympatry.tables.roles import IGNORE, best_headers
from sympatry.tables.totals import is_total


def likely_time(table: Table) -> str | None:
    """A column that no usual header calls the time, but along which series seem to run."""
    free = [h for h in table.rest() if table.is_single(h)]
    keys = [h for h in free if names_units(h)] + best_headers(free, "treatment")
    keys += [h for h in best_headers(free, "species") if not table.is_numeric(h)]
    for role in ("replicate", "plot", "treatment", "species"):
        keys += table.headers_of(role)
    series = table.groups(keys)
    if 3 * (series.max() + 1) > len(table):
        return None
    numeric = [h for h in free if h not in keys and (table.is_numeric(h) or holds_dates(table, h))]
    worded = [h for h in numeric if _hints_at_time(table, h) and len(table.levels(h)) >= 3]
    worded = [h for h in worded if not table.repeats([h], series)]
    may_number = not any(names_units(h) and h.casefold() != "community" for h in keys)
    candidates = worded or [
        h for h in numeric if _is_schedule(table.readable(h), series, may_number=may_number)
    ]
    # The rows of a series hold the same species, as the communities of an experiment do not.
    present = pd.DataFrame({h: table.readable(h) > 0 for h in numeric if h not in candidates[:1]})
    if not candidates or present.empty:
        return None
    steady = present.groupby(series).nunique().to_numpy() == 1
    return candidates[0] if steady.mean() > 0.5 else None


def _hints_at_time(table: Table, header: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold()
    has_word = TIME_WORDS.search(spaced) or spaced.startswith("time")
    return bool(time_word(header) in WEAK_WORDS or has_word or holds_dates(table, header))


def _is_schedule(values: Floats, series: Codes, *, may_number: bool) -> bool:
    """Whether series share their values of a column, or the one series has them in equal steps.

    With `may_number`, the values 1, 2, 3 could as well number replicates.
    """
    levels, copies = np.unique(values, return_counts=True)
    if len(levels) < 4 or (may_number and np.array_equal(levels, np.arange(len(levels)) + 1)):
        return False
    starts = pd.Series(values).groupby(series).min()
    from_zero = (levels == np.round(levels)).all() and not starts.any()
    rises = (pd.Series(values).groupby(series).diff().dropna() > 0).all()
    is_shared = copies.min() >= max(2, copies.max() / 2)
    return bool(is_shared or (rises and (from_zero or np.ptp(np.diff(levels)) < 1e-9)))


def asked_time(table: Table, role: str) -> list[str]:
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


def unnamed_years(table: Table) -> list[str]:
    """Row names, or a first column, that can only be years."""
    if header := table.look_for("year"):
        return [header]
    for header in filter(table.is_numeric, table.rest()[:1]):
        if all(re.fullmatch(YEAR, level) for level in table.levels(header)):
            in_a_row = np.diff(np.unique(table.numbers(header, missing=True))) == 1
            return [header] if in_a_row.any() else []
    return []


def begins_with_year_site_total(table: Table) -> bool:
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
