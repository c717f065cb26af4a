"""A study's design: the year, the treatment, and the plot within its site or block."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._wording import JOIN
from sympatry.errors import as_column
from sympatry.tables import Table, natural_key
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import best_headers, header_key

Key = int | str
# The year, plot or treatment of tables that have no such column.
ALL = "all"
# Between a site or block and the plot in it, as in North/1.
WITHIN = "/"
# The roles that a user can give to the columns of a design.
ROLES = ("year", "treatment", "site", "block", "plot")

# A time of day, or a duration.
_NO_YEAR = re.compile(r"\d\d?:\d\d.*|\d{1,3}[.,]\d+")
_BLOCK = re.compile(r"(?i)(?:^|[\W_])block(?:[\W_]?(?:id|no|number))?$|(?-i:[a-z]Block$)")


class Place(NamedTuple):
    """A plot in one year, under one treatment."""

    year: Key
    plot: Key
    treatment: Key = ALL

    @property
    def noun(self) -> str:
        """What the places of this one's study are called."""
        return "plot" if self.year == ALL else "plot-year"

    @property
    def survey(self) -> str:
        """Its year and treatment, as messages and titles name them; empty if it has neither."""
        return ", ".join(str(key) for key in (self.year, self.treatment) if key != ALL)

    def __str__(self) -> str:
        parts = [] if self.plot == ALL else [f"plot {self.plot}"]
        if self.year != ALL:
            parts.append(str(self.year))
        under = "" if self.treatment == ALL else f" under {self.treatment}"
        return (" in ".join(parts) or "the plot") + under


def levels_of(places: Iterable[Place], key: str) -> list[str]:
    """The distinct years, plots or treatments of some places, in their order."""
    return list(dict.fromkeys(str(getattr(place, key)) for place in places))


@dataclass(frozen=True)
class Design:
    """Where each row of a table belongs.

    Attributes:
        keys: Each row's treatment, year and plot, in that order, of those that the table has. They
            are whole numbers or text. A plot is named with its site or block, as in North/1, if
            that is needed to tell it from another.
        headers: The columns behind each of those.
        levels: Each row's site, block and plot as the table writes them, outermost first.
    """

    keys: dict[str, NDArray[Any]]
    headers: dict[str, list[str]]
    levels: tuple[NDArray[Any], ...]

    def columns(self, *roles: str) -> list[str]:
        """The headers behind some of the keys; by default, behind all."""
        return [header for role in roles or self.headers for header in self.headers.get(role, ())]

    def kinds(self) -> list[str]:
        """What each of `levels` is, in words that are alike in tables whose headers are not."""
        return [
            "block" if _BLOCK.search(header) else "site" if _is_site(header) else header_key(header)
            for header in self.columns("plot")
        ]


def _is_site(header: str) -> bool:
    return bool(best_headers([header], "site")) and not header_key(header).startswith("plot")


def read_design(table: Table, roles: Collection[str] = ("treatment", "year", "plot")) -> Design:
    """Takes the table's design columns. Call `table.claim` with the user's choices first.

    Several treatment columns are crossed, as in "wet + fertilised".
    """
    finders = {"treatment": _treatments, "year": _year, "plot": _nesting}
    headers = {role: found for role in finders if role in roles and (found := finders[role](table))}
    cells = {role: [table.keys(header) for header in found] for role, found in headers.items()}
    keys = {role: joined(columns, JOIN) for role, columns in cells.items() if role != "plot"}
    if "plot" in headers:
        *outer, inner = headers["plot"]
        repeats = any(table.varies_within(h, table.groups([inner])) for h in outer)
        keys["plot"] = joined(cells["plot"], WITHIN) if repeats else cells["plot"][-1]
        if repeats:
            table.note(f"Plots are named within their site or block, as in {keys['plot'][0]}.")
    return Design(keys, headers, tuple(cells.get("plot", ())))


def _year(table: Table) -> list[str]:
    header = table.look_for("year")
    if header is None:
        return []
    if not table.is_chosen(header) and any(map(_NO_YEAR.fullmatch, table.levels(header))):
        table.caution(
            f"{quoted(header)} ({listed(table.levels(header), 3)}) was taken as the year. Confirm "
            f"that with {as_column('year', header)}, or leave it out with "
            f"{as_column('ignore', header)}."
        )
    return [header]


def _treatments(table: Table) -> list[str]:
    if not table.headers_of("treatment"):
        free = table.unaccounted()
        numbered = [h for h in free if re.fullmatch(r"(treatment|treat|trt)\d", header_key(h))]
        if not table.look_for("treatment"):
            table.take(sorted(numbered, key=header_key), "treatment")
    return table.headers_of("treatment")


def _nesting(table: Table) -> list[str]:
    """The site, block and plot columns that there are, outermost first. The last is the plot."""
    if not table.headers_of("block"):
        table.take([h for h in table.unaccounted() if _BLOCK.search(h)], "block")
    plot = table.look_for("plot")
    if not table.headers_of("site"):
        free = [h for h in table.unaccounted() if not header_key(h).startswith("plot")]
        table.take(best_headers(free, "site"), "site")
    sites, blocks = table.headers_of("site"), table.headers_of("block")
    if plot is not None and header_key(plot).startswith(("site", "loca")):
        return [*sites, plot, *blocks]
    return [*sites, *blocks, *filter(None, [plot])]


def joined(columns: Iterable[NDArray[Any]], between: str) -> NDArray[Any]:
    """Each row's cells as one name. One column is left as it is."""
    first, *others = columns
    if not others:
        return first
    codes, rows = pd.MultiIndex.from_arrays([first, *others]).factorize()
    return np.array([between.join(map(str, row)) for row in rows], dtype=object).take(codes)


def ordered(levels: Iterable[str]) -> list[Key]:
    """Years, plots or treatments in order, as whole numbers if they all are."""
    distinct = set(levels)
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,15}", level) for level in distinct):
        return [*sorted(map(int, distinct))]
    return [*sorted(distinct, key=natural_key)]
