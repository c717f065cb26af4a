"""Finding the header among titles, export details and group names."""

import numpy as np

from sympatry.tables.grid import Grid, Indices, Mask, as_text
from sympatry.tables.numbers import is_missing, is_number
from sympatry.tables.roles import is_usual_header

_ROWS, _COLUMNS = 200, 60


class Profile:
    """What the first rows of a grid show of its table: which columns it fills, and with what."""

    def __init__(self, grid: Grid, rows: Indices) -> None:
        self.grid, self.rows = grid, rows[:_ROWS]
        self.columns = np.flatnonzero(grid.codes[self.rows].any(axis=0))[:_COLUMNS]
        self.filled, self.numbers, self.missing = self.kinds(self.rows)
        counts = self.numbers.sum(axis=0)
        self.numeric = 2 * counts > counts.max()
        data = [i for i in range(len(self.rows)) if self._is_data(i)]
        self.first_data = data[0] if data else None
        body = data or list(range(len(self.rows) // 2, len(self.rows)))
        self.core = self.filled[body].mean(axis=0) > 0.5
        self.width = int(np.median(grid.widths[self.rows[body]]))

    def kinds(self, rows: Indices) -> tuple[Mask, Mask, Mask]:
        """For each cell of `rows`: is it filled, a number, a word such as NA?"""
        codes = self.grid.codes[np.ix_(rows, self.columns)]
        used, inverse = np.unique(codes.ravel(), return_inverse=True)
        numbers, missing = (
            np.array([test(cell) for cell in self.grid.pool[used]])[inverse].reshape(codes.shape)
            for test in (is_number, is_missing)
        )
        return codes > 0, numbers, missing & (codes > 0)

    def _is_data(self, i: int) -> bool:
        values = (self.numbers[i] | self.missing[i])[self.numeric]
        return bool(2 * values.sum() > len(values) and self.filled[i].sum() >= min(2, len(values)))

    def holds_values(self, row: int) -> bool:
        """Whether `row` has a number or an NA where the table has numbers."""
        _, numbers, missing = self.kinds(np.array([row]))
        return bool((numbers | missing)[0, self.numeric].any())

    def usual_names(self, i: int) -> int:
        cells = self.grid.pool[self.grid.codes[self.rows[i], self.columns]]
        return sum(map(is_usual_header, set(map(as_text, cells))))

    def fits(self, i: int) -> bool:
        """Whether row `i` could name the columns, allowing for a column of row names."""
        width = self.grid.widths[self.rows[i]]
        if self.grid.separator == " ":
            return bool(self.width - 1 <= width <= self.width)
        unnamed = int((self.core & ~self.filled[i]).sum())
        named = int(self.filled[i].sum())
        lone_title = named == 1 and self.filled[i, np.argmax(self.core)] and unnamed == 1
        return unnamed <= 1 and not lone_title

    def follows_gap(self, i: int) -> bool:
        return i > 0 and not self.grid.codes[self.rows[i] - 1].any()


def find_header(profile: Profile) -> int:
    """The position of the header in `profile.rows`."""
    first_data = profile.first_data
    above = range(min(10, len(profile.rows)) if first_data is None else first_data)
    block = np.cumsum([profile.follows_gap(i) and first_data is not None for i in above])

    def merit(i: int) -> tuple[bool, int, int, int]:
        return profile.fits(i), profile.usual_names(i), profile.filled[i].sum(), block[i]

    best = max(above, key=merit, default=None)
    if first_data is None:
        return best or 0
    # Years or numbered species make a header look like data.
    if best is None or (not _may_head(profile, best) and _could_be_names(profile, first_data)):
        best = first_data

    # "Year, 2015" among export details looks like data too, above a table of two columns.
    for i in range(first_data + 1, min(20, len(profile.rows))):
        if profile.filled[i - 1].sum() > 2:
            break
        text = not (profile.numbers[i] | profile.missing[i]).any()
        if text and profile.follows_gap(i) and profile.usual_names(i) > profile.usual_names(best):
            return i
    return best


def _may_head(profile: Profile, i: int) -> bool:
    """Whether row `i` is more like a header than like a title or a line of export details."""
    named, columns = profile.filled[i].sum(), profile.core.sum()
    if named < columns and profile.follows_gap(i + 1) and i + 1 == profile.first_data:
        return False
    # A header of several rows names every column between them.
    together = profile.filled[max(0, i - 2) : profile.first_data, profile.core].any(axis=0).all()
    return profile.fits(i) or bool(named > max(1, columns / 2) or together)


def _could_be_names(profile: Profile, i: int) -> bool:
    names = [text for text in profile.grid.texts(profile.rows[i]) if text]
    whole = all(text.isdigit() for text in names if is_number(text))
    return whole and len(set(names)) == len(names)
