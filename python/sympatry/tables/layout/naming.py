"""The columns of a layout by name, and which of the unnamed ones holds row names."""

import re

from sympatry.tables.grid import Column, as_text
from sympatry.tables.layout.rows import Layout
from sympatry.tables.numbers import is_missing, is_number

ROW_NAMES = "(row names)"
# What pandas and readr call a column that had no header when they read it.
_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.\d+")
_FEWEST_NUMBERED = 12
_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T]\d.*)?)?")


def is_numbering(column: Column) -> bool:
    """Whether row names are only numbers."""
    if column.cells.dtype != object:
        return bool(((column.cells >= 0) & (column.cells == column.cells.round())).all())
    return all(as_text(cell).isdigit() for cell in column.cells)


class NamedColumns:
    """A layout's columns, sorted by whether they have a name.

    Attributes:
        columns: The first column of each header, and any row names under `ROW_NAMES`.
        repeated: The positions of each header that several columns have.
        unnamed: By position, the other columns that have cells but no header.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.columns: dict[str, Column] = {}
        self.unnamed: dict[int, Column] = {}
        places: dict[str, list[int]] = {}
        for given, column, at in zip(layout.headers, layout.columns, layout.positions, strict=True):
            leading = not places
            if header := self._header(given, column, leading):
                self.columns.setdefault(header, column)
                places.setdefault(header, []).append(at)
            elif all(map(is_missing, column.cells)):
                continue
            elif self._holds_row_names(column, at, leading):
                self.columns[ROW_NAMES] = column
            else:
                self.unnamed[at] = column
        self.repeated = {header: at for header, at in places.items() if len(at) > 1}

    def _header(self, given: str, column: Column, leading: bool) -> str:
        """The column's name; empty if it has none of its own."""
        headers, cells = self._layout.headers, map(as_text, column.cells)
        if _UNNAMED.fullmatch(given):
            dated = leading and "date" not in headers and all(map(_DATE.fullmatch, cells))
            return "date" if dated else ""
        # R calls the row names X when it reads its own file back.
        if leading and given in ("X", "X.1") and "Y" not in headers and self._is_distinct(column):
            return "" if all(cell == str(i) for i, cell in enumerate(cells, 1)) else given
        return given

    def _is_distinct(self, column: Column) -> bool:
        return len(column.cells) == len(self._layout.lines)

    def _numbers_rows(self, column: Column) -> bool:
        """Whether a column numbers the rows, wherever it stands. Subsetting leaves a few gaps."""
        if len(column.cells) < _FEWEST_NUMBERED or not self._is_distinct(column):
            return False
        if not all(as_text(cell).isdecimal() for cell in column.cells):
            return False
        numbers = [int(as_text(cell)) for cell in column.cells]
        return min(numbers) <= 10 and max(numbers) <= 1.25 * len(numbers)

    def _holds_row_names(self, column: Column, at: int, leading: bool) -> bool:
        if ROW_NAMES in self.columns and not is_numbering(self.columns[ROW_NAMES]):
            return False
        if not leading and ROW_NAMES not in self.columns and self._numbers_rows(column):
            return True
        last = at == self._layout.positions[-1] and self._is_distinct(column)
        return leading or (last and all(cell and not is_number(cell) for cell in column.cells))
