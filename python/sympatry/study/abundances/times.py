"""The time of each row, however years and dates are written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.tables import Table
from sympatry.tables.names import quoted
from sympatry.tables.roles import best_headers, header_key

YEAR = r"(?:1[7-9]|2[01])\d\d"
DATE_PARTS = ("year", "month", "day")
_DATED = re.compile(
    r"(?i)(?:^|[\W_])(?:sample|sampling)?(?:date|datum|fecha)(?:time)?(?:$|[\W_])|(?-i:[a-z]Date$)"
)
# Ways to write a date, once its marks are hyphens. A column must keep to one.
_FORMS = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d", "%d-%b-%y")
_PACKED = {8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"), 7: ("%Y%j", "%d%m%Y"), 6: ("%Y%m",)}
_FULL_YEAR = r"(?<!\d)([12]\d{3})(?!\d)"
# 1990/91, 98/99 or '98.
_SEASON = r"^['’]?(\d{4}|\d\d)(?:[-/–](\d{4}|\d\d))?$"
# Two-digit years have wrapped if they leave a gap this wide, and a narrower one across 99 to 00.
_WRAP_GAP = 30


@dataclass(frozen=True)
class Times:
    """Each row's time. `yearly` times count years or generations. `unit` may be unknown."""

    values: Floats
    unit: str = ""
    yearly: bool = False


def is_dated(header: str) -> bool:
    """Whether a header says that its column holds dates."""
    return _DATED.search(header) is not None


def is_yearly(header: str) -> bool:
    """Whether a header says that its column counts years or generations."""
    counts_years = best_headers([header], "year", ("generation", "generations", "gen"))
    return bool(counts_years) and not header_key(header).startswith("time")


def read_times(table: Table, clock: list[str]) -> Times:
    """Numbers as they are, seasons as years, and dates as days since the first."""
    header = clock[0]
    found = _from_parts(table, clock) if len(clock) > 1 else _read(table, header)
    if isinstance(found, pd.DatetimeIndex):
        table.note(f"Time is in days since {found.min():%Y-%m-%d}, so rates are per day.")
        return Times(np.asarray((found - found.min()) / pd.Timedelta(days=1)), "day")
    if is_yearly(header) or not table.is_numeric(header) or _are_years(found):
        generations = header_key(header).startswith("gen")
        return Times(found if generations else _with_century(found), yearly=True)
    return Times(found)


def read_years(table: Table, clock: list[str]) -> Times:
    """Whole numbers as they are; the year in a date, or the first of a season such as 1990/91."""
    (header,) = clock
    cells = pd.Series(table.labels(header))
    if table.is_numeric(header) and _are_consecutive(table.numbers(header)):
        found = table.numbers(header)
    elif not table.is_numeric(header) and cells.str.extract(_FULL_YEAR)[0].notna().all():
        found = cells.str.extract(_FULL_YEAR)[0].to_numpy(np.float64)
    else:
        read = _read(table, header, years_only=True)
        found = read.year.to_numpy(np.float64) if isinstance(read, pd.DatetimeIndex) else read
    whole = (found == np.round(found)) & (np.abs(found) < 2**53)
    remedy = "Write years, or number the censuses 1, 2, 3 and so on."
    table.require(whole, header, "a year must be a whole number", remedy)
    years = _with_century(found).astype(np.int64)
    for row in np.flatnonzero(years.astype(str) != table.keys(header).astype(str))[:1]:
        table.note(f"Read {quoted(cells[row])} as the year {years[row]}, and the rest alike.")
    return Times(years.astype(np.float64), "year", yearly=True)


def _are_consecutive(numbers: Floats) -> bool:
    """Numbered censuses, or months such as 199001, follow one another by 1."""
    in_a_row = np.diff(np.unique(numbers)) == 1
    return bool(in_a_row.all() or (numbers.max() < 10**6 and in_a_row.mean() > 0.8))


def _read(table: Table, header: str, *, years_only: bool = False) -> "Floats | pd.DatetimeIndex":
    """One column, as numbers or as dates."""
    cells = pd.Series(table.labels(header))
    if table.is_numeric(header):
        numbers = table.numbers(header)
        if is_dated(header) and ((numbers > 20_000) & (numbers < 80_000)).all():
            return pd.to_datetime(numbers, unit="D", origin="1899-12-30")  # as spreadsheets count
        packed = _readings(cells, _PACKED.get(cells.str.len().max(), ()))
        return packed[0] if packed else numbers
    first, second = cells.str.extract(_SEASON).to_numpy(np.float64).T
    if not np.isnan(first).any() and (np.isnan(second) | ((second - first) % 100 == 1)).all():
        return np.asarray(first)
    readings = _readings(cells, ["ISO8601"]) or _readings(
        cells.str.replace(r"[/. ]", "-", regex=True), _FORMS
    )
    table.require(
        [bool(readings)], header, "this is not a time", "Give numbers, or dates as 2024-05-31."
    )
    for other in readings[1:]:
        if (other.year != readings[0].year).any():
            raise table.error(
                0, header, "the year could be at either end", "Write all four digits."
            )
        if not years_only and not other.equals(readings[0]):
            problem = "the day or the month could come first in these dates"
            raise table.error(None, header, problem, "Write them as 2024-05-31.")
    return readings[0]


def _readings(cells: "pd.Series[str]", forms: Sequence[str]) -> list[pd.DatetimeIndex]:
    """The dates under each of `forms` that fits every cell."""
    tried = (pd.to_datetime(cells, format=form, errors="coerce", utc=True) for form in forms)
    return [pd.DatetimeIndex(dates) for dates in tried if dates.dt.year.between(1700, 2200).all()]


def _from_parts(table: Table, clock: list[str]) -> pd.DatetimeIndex:
    parts = dict(zip(DATE_PARTS, map(table.numbers, clock), strict=False))
    dates = pd.to_datetime(pd.DataFrame({"day": 1} | parts), errors="coerce")
    table.require(dates.notna(), clock[-1], "there is no such date", "Correct it.")
    return pd.DatetimeIndex(dates)


def _are_years(values: Floats) -> bool:
    return all(re.fullmatch(YEAR, f"{value:g}") for value in np.unique(values))


def _with_century(years: Floats) -> Floats:
    """Two-digit years run on from 99 to 00, and join any that are written in full."""
    short = (years >= 0) & (years < 100)
    full = years[~short]
    if not short.any() or not _are_years(full):
        return years
    if len(full):
        centuries = np.round((np.median(full) - years) / 100)
        return np.where(short, years + 100 * centuries, years)
    distinct = np.unique(years)
    gaps = np.diff(distinct)
    if gaps.max(initial=0) <= max(_WRAP_GAP, distinct[0] + 100 - distinct[-1]):
        return years
    return years + np.where(years <= distinct[gaps.argmax()], 2000, 1900)
