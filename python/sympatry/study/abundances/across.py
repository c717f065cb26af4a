"""Headers that are themselves times, and cells that look like dates."""

import re
from collections.abc import Collection

from sympatry.study.abundances.dates import YEAR
from sympatry.tables import Table
from sympatry.tables.roles import best_headers

_YEAR_HEADER = re.compile(rf"(?:[XxYy]|[Yy]ear[ _.]?)?{YEAR}(?:\.0|[-/–](?:\d\d){{1,2}})?")
_DATE = re.compile(r"X?\d{1,4}[-/. ](?:\d\d?|[^\W\d_]{3,9})[-/. ]\d{2,4}(?:[ T].*)?")
_NUMBERED = re.compile(r"(\D*?)(\d+(?:\.\d+)?)(\D*)")
TIME_WORDS = re.compile(r"(?<![a-z])(?:time|day|hour|hr|week|month|year)s?(?![a-z])")


def holds_dates(table: Table, header: str) -> bool:
    """Whether every cell of a column is written as a date."""
    levels = table.levels(header)
    return bool(levels) and all(map(_DATE.fullmatch, levels))


def years_across(headers: Collection[str]) -> list[str]:
    """The headers that are years or seasons, if there are several."""
    years = list(filter(_YEAR_HEADER.fullmatch, headers))
    return years if len(years) > 1 else []


def times_across(table: Table, *, numbers: bool = True) -> list[str]:
    """The headers that are themselves times. Bare `numbers` may be, or may be plots or species."""
    free = table.rest()
    is_labelled = table.headers_of("species") or best_headers(free, "species")
    numbered = {h: match for h in free if (match := _NUMBERED.fullmatch(h))}
    words = {h: f"{match[1]} {match[3]}".casefold() for h, match in numbered.items()}
    worded = [h for h, text in words.items() if TIME_WORDS.search(text)]
    bare = [h for h, text in words.items() if re.search(r"^\W*$|(?<![a-z])[xtdh][\W_]*$", text)]
    if not is_labelled and (worded or bare):
        # Without a column called species, these may be species that are numbered, even from 0.
        has_names = table.row_names in table.unaccounted() or not all(map(table.is_numeric, free))
        times = sorted(float(numbered[header][2]) for header in bare)
        is_schedule = times[:1] == [0] and times != list(range(len(times)))
        worded, bare = worded if has_names else [], bare if has_names and is_schedule else []
    dates = list(filter(_DATE.fullmatch, free))
    kinds = (years_across(free), dates, worded, bare if numbers else [])
    return next((headers for headers in kinds if len(headers) > 1), [])
