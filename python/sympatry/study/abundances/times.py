"""The time of each row, however it is written."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.study.abundances.dates import NO_YEAR, YEAR, read_dates, unpacked
from sympatry.tables import Table
from sympatry.tables.cells import Codes
from sympatry.tables.names import quoted
from sympatry.tables.roles import best_headers, quantity_key

_UNITS = {
    "second": "second seconds sec",
    "minute": "minute minutes min mins",
    "hour": "hour hours hr hrs h",
    "day": "day days d doy",
    "week": "week weeks wk",
    "month": "month months",
    "year": "year years yr",
    "generation": "generation generations gen",
}
_DATED = re.compile(r"(?i)(?:^|[\W_])(?:date|datum|fecha)(?:$|[\W_])|(?-i:[a-z]Date$)")
_DAY_OF_YEAR = ("doy", "yday", "jday", "julian", "julianday", "juliandate", "dayofyear")
_CYCLES = {"month": 12, "week": 53, "doy": 366, "day": 366}
MONTH_WORDS = ("month", "mon", "mo")
# These as often say only when a yearly census, or a harvest, was made.
WEAK_WORDS = ("doy", "dated", "census", "period")
_FULL_YEAR = r"(?<!\d)([12]\d{3})(?!\d)"
# 1990/91, 98/99 or '98.
_SEASON = r"^['’]?(\d{4}|\d\d)(?:[-/–](\d{4}|\d\d))?$"
# Day 3, T0 or 12 h. A hyphen that joins the number to a word is no minus.
_WORDED = r"^(\D*?)((?:(?<!\w)-)?\d+(?:\.\d+)?)(\D*)$"
# Two-digit years have wrapped if they leave a gap this wide, and a narrower one across 99 to 00.
_WRAP_GAP = 30


@dataclass(frozen=True)
class Times:
    """Each row's time. `yearly` times count years or generations. `unit` may be unknown."""

    values: Floats
    unit: str = ""
    yearly: bool = False


def time_word(header: str) -> str:
    """The word that counts in `time_h`, `Day (of study)` or `sampling date`."""
    first, key = re.split(r"[\W_]+", header.casefold())[0], quantity_key(header)
    if first in ("time", "elapsed"):
        return first
    if key in _DAY_OF_YEAR:
        return "doy"
    if key in ("date", "datetime", "sampledate", "samplingdate"):
        return "date"
    return "dated" if _DATED.search(header) else key


def unit_in(text: str) -> str:
    """The unit of time that a header or a cell names, if it names one."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", text)
    named = [unit for word in words for unit in _UNITS if word.lower() in _UNITS[unit].split()]
    return named[0] if named else ""


def is_yearly(header: str) -> bool:
    """Whether a header says that its column counts years or generations."""
    counts_years = best_headers([header], "year", _UNITS["generation"].split())
    return bool(counts_years) and time_word(header) != "time"


def is_time_of_day(table: Table, header: str) -> bool:
    """Whether a column holds what a clock shows, such as 09:30."""
    levels = table.levels(header)
    clock = re.compile(r"([01]?\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?")
    return bool(levels) and all(map(clock.fullmatch, levels))


def read_times(table: Table, clock: list[str], *, noted: bool = True) -> Times:
    """Numbers as they are, seasons as years, and dates as days or hours since the first."""
    *calendar, last = clock
    has_hours = bool(calendar) and (time_word(last) == "hour" or is_time_of_day(table, last))
    found = _read(table, calendar if has_hours else clock)
    hours = _hours(table, last) if has_hours else np.zeros(len(table))
    if isinstance(found, pd.DatetimeIndex):
        since = f"{found.min():%Y-%m-%d}".removeprefix(f"{NO_YEAR}-")
        days = np.asarray((found - found.min()) / pd.Timedelta(days=1))
        found, origin = Times(days, "day"), f" since {since}"
    else:
        origin = ""
        _doubt_jumps(table, clock[0], found.values)
    if has_hours and np.ptp(found.values) <= 30:
        found = Times(24 * found.values + hours, "hour")
    elif has_hours:
        found = Times(found.values + hours / 24, "day")
    if not noted:
        return found
    if found.unit:
        table.note(f"Time is in {found.unit}s{origin}, so rates are per {found.unit}.")
    role = f"time, in {found.unit}s{origin}" if found.unit else "time"
    table.show(calendar, "time")
    table.show([last], role, found.values)
    return found


def _doubt_jumps(table: Table, header: str, values: Floats) -> None:
    """Cautions of numbers that start again at New Year, or that skip as the digits of dates do."""
    in_order, distinct = pd.unique(values), np.unique(values)
    gaps = np.diff(distinct)
    if len(gaps) < 2:
        return
    wraps = (np.diff(in_order) < 0).sum() == 1 and in_order[-1] < in_order[0]
    last = _CYCLES.get(time_word(header), 0)
    carries = (
        (np.diff(distinct // 100) > 0) & (distinct[1:] % 100 <= 31) & (gaps > 20 * np.median(gaps))
    )
    if wraps and 0.8 * last <= distinct[-1] <= last and distinct[0] >= 1:
        problem = f"seem to run over New Year, yet {distinct[0]:g} was taken as the earliest"
    elif carries.any() and 1000 <= distinct[0] < 1e6 and not _are_years(distinct):
        before, after = distinct[carries.argmax() :][:2]
        problem = f"may be dates, yet {before:g} to {after:g} was taken as {after - before:g} units"
    else:
        return
    remedy = "Write dates as 2024-05-31."
    table.caution(f"The times in {quoted(header)} {problem}. {remedy}", serious=True)


def read_censuses(table: Table, clock: list[str], series: Codes) -> Times:
    """Whole numbers as they are, and dates as their years or, if monthly, numbered from 1.

    `series` is shared by the rows that only their time can tell apart.
    """
    header = clock[0]
    steps, unit = read_years(table, header), "year"
    if table.repeats([], series * len(table) + pd.factorize(steps)[0]):
        steps, unit = _finer_steps(table, clock) or (steps, unit)
    whole = (steps == np.round(steps)) & (np.abs(steps) < 2**53)
    remedy = "Write years, or number the censuses 1, 2, 3 and so on."
    table.require(whole, header, "a year must be a whole number", remedy)
    as_written = table.is_numeric(header) and (steps == table.numbers(header)).all()
    if not as_written:
        cell = quoted(table.labels(header)[0])
        table.note(f"Read {cell} as the {unit} {steps[0]:.0f}, and the rest alike.")
    elif not _are_years(steps):
        unit = unit_in(header) or "step"
    table.show([header], f"time, in {unit}s", steps)
    return Times(steps, unit, yearly=True)


def read_years(table: Table, header: str) -> Floats:
    """The year in a date, or the first of a season such as 1990/91."""
    if table.is_numeric(header):
        # Numbered censuses follow one another by 1, even if they look like dates.
        if (np.diff(np.unique(table.numbers(header))) == 1).all():
            return table.numbers(header)
    elif (full := pd.Series(table.labels(header)).str.extract(_FULL_YEAR)[0]).notna().all():
        return full.to_numpy(np.float64)
    found = _read(table, [header], years_only=True)
    if isinstance(found, pd.DatetimeIndex):
        return found.year.to_numpy(np.float64)
    return _with_century(found.values)


def _finer_steps(table: Table, clock: list[str]) -> tuple[Floats, str] | None:
    """The number of each month or day, if the censuses follow one another at that pace."""
    try:
        dates = _read(table, clock)
    except InputError:
        return None
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    days = np.asarray((dates - dates.min()).days)
    months = np.asarray(12 * dates.year + dates.month)
    for numbers, unit, share in ((days, "day", 1), (months, "month", 0.8)):
        gaps = np.diff(np.unique(numbers))
        if len(gaps) > 2 and (gaps == 1).mean() >= share:
            return numbers - numbers.min() + 1.0, unit
    return None


def _read(
    table: Table, clock: list[str], *, years_only: bool = False
) -> "Times | pd.DatetimeIndex":
    """One column, or the parts of a date, as numbers or as dates."""
    if len(clock) > 1:
        return _from_parts(table, clock)
    header, word = clock[0], time_word(clock[0])
    cells: pd.Series[str] | None = pd.Series(table.labels(header))
    if table.is_numeric(header):
        cells = unpacked(table, header, serials=word in ("date", "dated"), weeks=word == "week")
    if cells is None:
        return _as_times(table.numbers(header), f"{header} {table.unit(header)}", header)
    if not table.is_numeric(header) and (found := _from_text(table, header, cells)):
        return found
    return read_dates(table, header, cells, years_only=years_only)


def _as_times(numbers: Floats, words: str, header: str) -> Times:
    unit = unit_in(words)
    if unit == "generation":
        return Times(numbers, unit, yearly=True)
    if is_yearly(header) or (unit in ("", "year") and _are_years(numbers)):
        return Times(_with_century(numbers), "year", yearly=True)
    return Times(numbers, unit)


def _from_text(table: Table, header: str, cells: "pd.Series[str]") -> Times | None:
    """Seasons, numbers among words, and lengths of time. None for anything else."""
    first, second = cells.str.extract(_SEASON).to_numpy(np.float64).T
    if not np.isnan(first).any() and (np.isnan(second) | ((second - first) % 100 == 1)).all():
        return Times(_with_century(first), "year", yearly=True)
    before, number, after = (part for _, part in cells.str.extract(_WORDED).items())
    words = (before + " " + after).str.strip().str.casefold()
    if number.notna().all() and words.nunique() == 1:
        return _as_times(number.to_numpy(np.float64), f"{header} {words.iloc[0]}", header)
    if cells.str.contains(r"[-/]|^0*[1-9]\d*$").any():
        return None
    with warnings.catch_warnings(action="ignore"):
        with_seconds = cells.str.replace(r"(?<![\d:])(\d+:\d\d)$", r"\1:00", regex=True)
        lengths = pd.to_timedelta(with_seconds, errors="coerce")
    if lengths.isna().any():
        return None
    if is_time_of_day(table, header) and lengths.min() > pd.Timedelta(0):
        table.caution(
            f"The times in {quoted(header)} were taken as hours and minutes of one day. If they "
            "are of several, add a column of dates."
        )
    hours = np.asarray(lengths / pd.Timedelta(hours=1))
    in_days = not cells.str.contains(":").any() and not (hours % 24).any()
    return Times(hours / 24, "day") if in_days else Times(hours, "hour")


def _hours(table: Table, header: str) -> Floats:
    """The hours since midnight."""
    if table.is_numeric(header):
        return table.numbers(header)
    codes, cells = pd.factorize(table.labels(header))
    times = pd.to_datetime(cells, format="mixed", errors="coerce")
    table.require(times.notna()[codes], header, "this is not a time of day", "Write it as 09:30.")
    return np.asarray((times - times.normalize()) / pd.Timedelta(hours=1))[codes]


def _from_parts(table: Table, clock: list[str]) -> pd.DatetimeIndex:
    """A year with its month and day, its day or week, or the rest of a date; or month and day."""
    years, rest = pd.Series(np.full(len(table), str(NO_YEAR))), clock
    if is_yearly(clock[0]):
        numbers = _with_century(table.numbers(clock[0]))
        in_full = np.where(numbers < 100, numbers + 2000, numbers)
        years, rest = pd.Series(np.char.mod("%g", in_full)), clock[1:]
    parts = [pd.Series(table.keys(header).astype(str)) for header in rest]
    if time_word(rest[0]) in MONTH_WORDS:
        days = parts[1] if len(parts) > 1 else "1"
        return read_dates(table, rest[-1], years + "-" + parts[0] + "-" + days)
    if not table.is_numeric(rest[0]):
        return read_dates(
            table, rest[0], parts[0].str.replace(r"[/. ]+", "-", regex=True) + "-" + years
        )
    length = 7 if unit_in(rest[0]) == "week" else 1
    since_new_year = pd.to_timedelta(length * (table.numbers(rest[0]) - 1), unit="D")
    return read_dates(table, clock[0], years + "-01-01") + since_new_year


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
