"""Headers of several rows: group names above species, or the levels of a pivot table."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sympatry.tables.grid import Indices
from sympatry.tables.layout.header import Profile
from sympatry.tables.names import listed
from sympatry.tables.numbers import is_missing, is_number
from sympatry.tables.roles import is_unit, is_usual_header

_MOST_ROWS = 5

Row = Sequence[str]


class Joined(NamedTuple):
    """One name for each column, and a caution if names had to be made up."""

    names: list[str]
    cautions: list[str]


def join_rows(rows: Sequence[Row]) -> Joined:
    """Each column's lowest name. Where those repeat, the names of their groups tell them apart."""
    names = list(rows[-1])
    for above in reversed(rows[:-1]):
        spans = _repeated(_spread(above))
        names = [
            (name or top) if spans[j] or not (top and name) else _read_down(top, name)
            for j, (top, name) in enumerate(zip(above, names, strict=True))
        ]
    alike = np.flatnonzero(_repeated(names)).tolist()
    levels = [level for level in map(_spread, rows) if len({level[j] for j in alike}) > 1]
    if not levels or len(rows) == 1:
        return Joined(names, [])
    for j in alike:
        names[j] = " ".join(dict.fromkeys(level[j] for level in levels if level[j]))
    caution = (
        "Names repeat along the header, so each was joined to the name of its group: "
        f"{listed([names[j] for j in alike], 4)}. If the groups are sites, years or treatments, "
        "give them as a column instead, with rows for each."
    )
    return Joined(names, [caution] if len(levels) > 1 else [])


def _spread(row: Row) -> list[str]:
    """A group's name is written only above its first column."""
    spread = [""]
    for cell in row:
        spread.append(cell or spread[-1])
    return spread[1:]


def _repeated(row: Row) -> list[bool]:
    times = Counter(row)
    return [bool(cell) and times[cell] > 1 for cell in row]


def _read_down(top: str, bottom: str) -> str:
    """The name of a column that has two cells to itself."""
    if top != bottom and is_usual_header(f"{top} {bottom}"):
        return f"{top} {bottom}"
    return top if is_usual_header(top) and not is_usual_header(bottom) else bottom


class Stack:
    """The rows that make up a header, found outwards from the likeliest one."""

    def __init__(self, profile: Profile, header: int) -> None:
        self._profile, self._grid = profile, profile.grid
        self._numeric: list[int] = profile.columns[profile.numeric].tolist()
        self._core: list[int] = profile.columns[profile.core].tolist()
        self.rows = [header]
        self._texts = [self._grid.texts(header)]
        # Between spaces there are no empty cells, so nothing shows which column a name is over.
        if self._grid.separator != " " and self._numeric and self._core:
            self._grow(profile.rows)

    def joined(self) -> Joined:
        return join_rows(self._texts)

    def _grow(self, usable: Indices) -> None:
        grid = self._grid
        while len(self.rows) < _MOST_ROWS:
            above, below = self.rows[0] - 1, self.rows[-1] + 1
            later = usable[:-1][usable[:-1] >= below]
            if len(later) and self._names_index(grid.texts(later[0])):
                # What stands above these names is the name of a level, such as "species".
                for j in np.flatnonzero(grid.codes[later[0]]):
                    for texts in self._texts:
                        texts[j] = ""
                self._add(len(self.rows), int(later[0]))
            elif below in usable[:-1] and self._continues(grid.texts(below)):
                self._add(len(self.rows), below)
            elif above in usable and self._completes(grid.texts(above)):
                self._add(0, above)
            else:
                return

    def _add(self, at: int, row: int) -> None:
        self.rows.insert(at, row)
        self._texts.insert(at, self._grid.texts(row))

    def _unsettled(self, columns: list[int]) -> list[int]:
        """Those of `columns` that do not yet have a name of their own."""
        names = self.joined().names
        repeated = _repeated(names)
        return [j for j in columns if not names[j] or repeated[j]]

    def _names_index(self, row: Row) -> bool:
        """Whether `row` is the last of a pivot table's header, naming only the leading columns."""
        named = [j for j, cell in enumerate(row) if cell]
        if named != self._core[: len(named)] or named[-1] >= self._numeric[-1]:
            return False
        if any(is_number(row[j]) or is_missing(row[j]) for j in named):
            return False
        # A first row of data without values has the same shape, so more is needed.
        top = self.rows[0] - (len(self.rows) == 1)
        level = self._grid.codes[max(0, top)]
        below_level = 0 <= top < self.rows[-1] and not level[named].any()
        over_numbers = not set(named).isdisjoint(self._numeric)
        if is_usual_header(row[named[0]]):
            return bool(below_level or over_numbers or self._unsettled(named))
        wordy = level[self._numeric].all() and not any(map(str.isdigit, "".join(row)))
        return bool(below_level and (over_numbers or wordy))

    def _continues(self, row: Row) -> bool:
        """Whether `row`, just below, names columns rather than holding data or units."""
        over_numbers = [row[j] for j in self._numeric if row[j]]
        if not over_numbers or all(map(is_unit, filter(None, row))):
            return False
        first = row[self._core[0]]
        same_first = first == self._texts[-1][self._core[0]]
        fills = any(row[j] for j in self._unsettled(self._numeric))
        if any(is_number(cell) or is_missing(cell) for cell in over_numbers):
            # Years, or numbered species. R's write.table leaves a header one cell short.
            labels = all(cell.isdigit() or cell == first for cell in over_numbers)
            full = self._grid.widths[self.rows].max() > self._core[-1]
            heads = not first or (full and (same_first or is_usual_header(first)))
            return bool(fills and labels and heads and len(over_numbers) > 1)
        unlabelled = (not first or same_first) and len(over_numbers) > 1
        return fills or unlabelled or self._gains([*self._texts, row])

    def _gains(self, rows: Sequence[Row]) -> bool:
        """Whether `rows` give more usual headers, as when long names wrap."""
        before, after = self.joined().names, join_rows(rows).names
        return sum(map(is_usual_header, after)) > sum(map(is_usual_header, before))

    def _completes(self, row: Row) -> bool:
        """Whether `row`, just above, names what the header does not, rather than being a title."""
        written = self._grid.widths[self.rows].max()
        unsettled = self._unsettled([j for j in self._core if j < written])
        given = [row[j] for j in unsettled if row[j]]
        several = len(set(filter(None, row))) > 1
        if given:
            return several or len(given) > 1 or is_usual_header(given[0])
        wraps = all(row[j] and not is_number(row[j]) for j in self._core)
        return wraps and self._gains([row, *self._texts])
