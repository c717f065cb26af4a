"""The year of each row, however years and dates are written."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.tables import Table
from sympatry.tables.names import quoted

Years = NDArray[np.int64]

_REMEDY = "Write years, or number the censuses 1, 2, 3 and so on."
_DATED = re.compile(r"(?i)(?:^|[\W_])(?:date|datum|fecha)(?:$|[\W_])|(?-i:[a-z]Date$)")
_FULL_YEAR = r"(?<!\d)([12]\d{3})(?!\d)"
# A season such as 98/99, or a year such as '98.
_SHORT_SEASON = r"^['’]?(\d\d)(?:[-/–]\d\d)?$"
_SHORT_DATE = r"^(\d\d?)[-/. ](?:\d\d?|[^\W\d_]{3,9})[-/. ](\d\d)(?: .*)?$"
# Two-digit years have wrapped if they leave a gap this wide, and a narrower one across 99 to 00.
_WRAP_GAP = 30


def find_year(table: Table, authors: bool) -> str:
    """The year column: by its header, or else a first column that can only be years."""
    if year := table.find("year", required=False):
        return year
    free = table.rest()
    if free and table.is_numeric(free[0]):
        values = table.numbers(free[0], missing=True)
        if authors or (_is_year(values).all() and (np.diff(values) == 1).any()):
            return table.find("year", named=free[0])
    found = table.find("year", synonyms=["date", "census", "period", "step", "t"], required=False)
    return found or table.find("year", synonyms=filter(_DATED.search, free))


def read_years(table: Table, header: str) -> Years:
    """Whole numbers as they are; the year in a date, or the first of a season such as 1990/91."""
    cells = table.keys(header)
    if table.is_numeric(header):
        numbers = table.numbers(header)
        whole = (numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)
        table.require(whole, header, "a year must be a whole number", _REMEDY)
        years = _from_numbers(numbers.astype(np.int64), header)
    else:
        years = _from_text(table, header, pd.Series(cells))
    years = _with_century(years)
    changed = np.flatnonzero(years != cells) if cells.dtype.kind == "i" else [0]
    if len(changed):
        row = changed[0]
        table.note(f"Read {quoted(cells[row])} as the year {years[row]}, and the rest alike.")
    return years


def _is_year(values: NDArray[np.int64 | np.float64]) -> NDArray[np.bool_]:
    return (values >= 1700) & (values <= 2200)


def _up_to(values: Years, most: int) -> NDArray[np.bool_]:
    return (values >= 1) & (values <= most)


class _Packing(NamedTuple):
    """A way to write a date as one number: its year, and whether the other digits fit."""

    year: Callable[[Years], Years]
    fits: Callable[[Years], NDArray[np.bool_]]


_PACKINGS = (
    # yyyymmdd, yyyyddd, yyyymm, and ddmmyyyy or mmddyyyy
    _Packing(lambda n: n // 10**4, lambda n: _up_to(n // 100 % 100, 12) & _up_to(n % 100, 31)),
    _Packing(lambda n: n // 1000, lambda n: _up_to(n % 1000, 366)),
    _Packing(lambda n: n // 100, lambda n: _up_to(n % 100, 12)),
    _Packing(lambda n: n % 10**4, lambda n: _up_to(n // 10**6, 31) & _up_to(n // 10**4 % 100, 31)),
)


def _from_numbers(numbers: Years, header: str) -> Years:
    # Numbered censuses, or months such as 199001, follow one another by 1.
    in_a_row = np.diff(np.unique(numbers)) == 1
    if in_a_row.all() or (numbers.max() < 10**6 and in_a_row.mean() > 0.8):
        return numbers
    for packing in _PACKINGS:
        if (_is_year(packing.year(numbers)) & packing.fits(numbers)).all():
            return packing.year(numbers)
    if _DATED.search(header) and ((numbers > 20_000) & (numbers < 80_000)).all():
        days = np.datetime64("1899-12-30") + numbers  # as a spreadsheet counts them
        return np.asarray(days.astype("datetime64[Y]").astype(np.int64) + 1970)
    return numbers


def _from_text(table: Table, header: str, cells: "pd.Series[str]") -> Years:
    found = cells.str.extract(_FULL_YEAR)[0].fillna(cells.str.extract(_SHORT_SEASON)[0])
    ends = cells.str.extract(_SHORT_DATE).astype(float)
    if ends.notna().all(axis=None):
        # Of the two ends of 03/06/98, the year is the one that is sometimes no day of a month.
        no_day = [end for end in ends if not ends[end].between(1, 31).all()]
        if len(no_day) != 1:
            problem = f"the year could be at either end of {quoted(cells[0])}"
            raise table.error(0, header, problem, "Write years with four digits.")
        found = ends[no_day[0]]
    table.require(found.notna(), header, "this is not a year", _REMEDY)
    return np.asarray(found.astype(int), dtype=np.int64)


def _with_century(years: Years) -> Years:
    """Two-digit years run on from 99 to 00, and join any that are written in full."""
    short = (years >= 0) & (years < 100)
    full = years[~short]
    if not short.any() or not _is_year(full).all():
        return years
    if len(full):
        centuries = np.round((np.median(full) - years) / 100).astype(np.int64)
        return np.where(short, years + 100 * centuries, years)
    distinct = np.unique(years)
    gaps = np.diff(distinct)
    if gaps.max(initial=0) <= max(_WRAP_GAP, distinct[0] + 100 - distinct[-1]):
        return years
    return years + np.where(years <= distinct[gaps.argmax()], 2000, 1900)
