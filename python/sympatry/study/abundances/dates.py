"""A column of dates, all read in one order of day, month and year."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd
from dateutil import parser

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.tables import Table
from sympatry.tables.cells import Codes
from sympatry.tables.names import quoted

YEAR = r"(?:1[7-9]|2[01])\d\d"
# Stands for the year of a date that gives none.
NO_YEAR = 1699

_MONTH, _DAY = r"0[1-9]|1[0-2]", r"[0-3]\d"
# Dates written as one number, each with a way to write it that the parser knows.
_PACKED = {
    rf"({YEAR})({_MONTH})({_DAY})": r"\1-\2-\3",
    rf"({YEAR})({_MONTH})({_DAY})(\d\d)(\d\d)(?:\d\d)?": r"\1-\2-\3 \4:\5",
    rf"({YEAR})\.?({_MONTH})": r"\1-\2",
    rf"([1-3]?\d)({_DAY})({YEAR})": r"\1/\2/\3",
}
_ORDERS = (("day", "month", "year"), ("month", "day", "year"), ("year", "month", "day"))
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")
_CLOCK = re.compile(r"\d\d?:\d\d.*")
_REMEDY = "Write dates as 2024-05-31."


def unpacked(table: Table, header: str, *, serials: bool, weeks: bool) -> "pd.Series[str] | None":
    """Numbers such as 20240531 or 2024.05 written as dates, or None if they are only numbers."""
    numbers = table.numbers(header)
    if serials and ((numbers > 20_000) & (numbers < 80_000)).all():
        # As a spreadsheet counts days.
        days = pd.to_datetime(numbers, unit="D", origin="1899-12-30")
        return pd.Series(days.round("s").astype(str))
    if not 1700 <= numbers.min() <= numbers.max() < 1e14:
        return None
    codes, distinct = pd.factorize(numbers)
    digits = pd.Series([f"{x:.2f}".removesuffix(".00") for x in distinct])
    if digits.str.fullmatch(YEAR + r"[0-3]\d\d").all():
        return pd.to_datetime(digits, format="%Y%j", errors="coerce").astype(str).take(codes)
    if weeks and digits.str.fullmatch(YEAR + r"\.?[0-5]\d").all():
        mondays = digits.str.replace(".", "") + "1"
        return pd.to_datetime(mondays, format="%G%V%u", errors="coerce").astype(str).take(codes)
    if _may_be_months_or_tenths(distinct):
        problem = "these could be months or fractions of a year, and 2021.1 January or October"
        raise table.error(None, header, problem, "Write months as 2021-01.")
    for pattern, written in _PACKED.items():
        if digits.str.fullmatch(pattern).all() and (distinct == distinct.round(2)).all():
            return digits.str.replace(f"^{pattern}$", written, regex=True).take(codes)
    return None


def _may_be_months_or_tenths(numbers: Floats) -> bool:
    """As 2021.9, 2021.10 and 2021.11 are, once a spreadsheet has taken them for numbers."""
    hundredths = set(np.round(100 * (numbers % 1)).tolist())
    late, early = {11, 12}, set(range(20, 100, 10))
    fits = numbers.max() < 2200 and hundredths <= {10, *late, *early}
    return bool(fits and hundredths & late and hundredths & early)


def read_dates(
    table: Table, header: str, cells: "pd.Series[str]", *, years_only: bool = False
) -> pd.DatetimeIndex:
    """Each row's date. With `years_only`, it does not matter whether day or month is first."""
    codes, distinct = pd.factorize(cells.astype(object).fillna(""))
    texts = _with_whole_years(list(distinct))
    if all(map(_ISO.fullmatch, texts)):
        dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
        if dates.notna().all():
            return dates.tz_localize(None)[codes]
    attempts = [_in_order(texts, order) for order in _ORDERS]
    readings = [_as_index(dates) for dates in attempts if len(dates) == len(texts)]
    if not readings:
        raise _misfit(table, header, texts, codes, max(map(len, attempts)))
    best, *others = readings
    for other in others:
        if (other.year != best.year).any():
            # Most people write the year last. Believe that if it keeps the dates closer together.
            if best.max() - best.min() >= other.max() - other.min():
                problem = f"the year could be at either end of {quoted(texts[0])}"
                raise table.error(0, header, problem, _REMEDY)
        elif not years_only and not other.equals(best):
            problem = f"the day or the month could come first in dates such as {quoted(texts[0])}"
            raise table.error(None, header, problem, _REMEDY)
    if (best.year == NO_YEAR).any() and not _is_one_year(best):
        problem = "some dates give no year, and may not all be of one"
        raise table.error(None, header, problem, f"Add a column of years. {_REMEDY}")
    return best[codes]


def _with_whole_years(texts: list[str]) -> list[str]:
    """A spreadsheet shows August 2021 as Aug-21. Such numbers are years if none is skipped."""
    matches = [re.fullmatch(r"([^\W\d_]{3,9})[-'’](\d\d)", text) for text in texts]
    years = np.unique([int(match[2]) for match in matches if match])
    if not all(matches) or not np.isin(np.diff(years), (1, 100 - len(years) + 1)).all():
        return texts
    return [f"1-{text}" for text in texts]


def _misfit(table: Table, header: str, texts: list[str], codes: Codes, at: int) -> InputError:
    """The error for dates that keep no one order, of which those before `at` do."""
    typed = [i for i, text in enumerate(texts) if re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d", text)]
    remedy = f"Give numbers, or dates in one form. {_REMEDY}"
    problem = "is not a time, or not in the form of those above it"
    if typed and any(map(_ISO.fullmatch, texts)):
        at = typed[0]
        problem = (
            "is text, while other cells are dates. A spreadsheet does that when it expects the "
            "month first, so in the cells that it converted, day and month may be swapped"
        )
        remedy = f"Check them against your records. {_REMEDY}"
    row = int(np.argmax(codes == at))
    return table.error(row, header, f"{quoted(table.labels(header)[row])} {problem}", remedy)


def _is_one_year(dates: pd.DatetimeIndex) -> bool:
    """Dates without a year are of one if they come in order, or leave the winter out."""
    if (dates.year != NO_YEAR).any():
        return False
    days = np.unique(dates.day_of_year)
    over_new_year = days[0] + 365 - days[-1]
    return dates.is_monotonic_increasing or bool(over_new_year > np.diff(days).max(initial=0) + 3)


def _as_index(dates: Sequence[datetime]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(dates, utc=True)).tz_localize(None)


def _in_order(texts: Sequence[str], order: tuple[str, ...]) -> list[datetime]:
    """The dates of `texts`, as far as the first that cannot be read in `order`."""
    dates = []
    for text in texts:
        try:
            date = parser.parse(
                text,
                default=datetime(NO_YEAR, 1, 1),
                dayfirst=order[0] == "day",
                yearfirst=order[0] == "year",
                tzinfos=lambda _, offset: offset,
            )
        except (ValueError, ArithmeticError):
            break
        # The parser puts a two-digit year up to fifty years ahead, but no count is from then.
        if str(date.year) not in text and date.year > datetime.now().year + 1:
            date = date.replace(year=date.year - 100)
        if not (NO_YEAR <= date.year < 2200 and _keeps_order(text, date, order)):
            break
        dates.append(date)
    return dates


def _keeps_order(text: str, date: datetime, order: Sequence[str]) -> bool:
    """The parser swaps day and month rather than fail, so see that it did not."""
    numbers = [int(digits) for digits in re.findall(r"\d+", _CLOCK.sub("", text))]
    has_month_name = any(map(parser.parserinfo().month, re.findall(r"[^\W\d_]+", text)))
    if has_month_name:
        order = [field for field in order if field != "month"]
    if date.year == NO_YEAR and NO_YEAR not in numbers:
        order = [field for field in order if field != "year"]
    if len(numbers) != len(order):
        # A month alone or with its year has no order to keep.
        return has_month_name or (len(numbers) == 2 and date.year in numbers)
    pairs = zip(order, numbers, strict=True)
    return all(getattr(date, field) % 100 == number % 100 for field, number in pairs)
