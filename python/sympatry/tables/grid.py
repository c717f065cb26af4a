"""Cells as they lie in a file, before anyone knows which of them are the table."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.errors import InputError
from sympatry.tables.names import tidy, unescape_formula

MAX_BYTES = 250_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 20_000
TOO_LARGE = "Split it, or load it with pandas and pass the DataFrame, which has no limit."
_NEAT = bytes(range(ord("("), ord("~") + 1))
_TEXT_FORMULA = re.compile(r'="[^"]*"')

# A float is a number that its source stored as one, so that its meaning is never in doubt.
Cell = str | float
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def refusal(name: str, problem: str, remedy: str, *, row: object = None) -> InputError:
    """The error for a `problem` in the table called `name`."""
    place = name if row is None else f"{name}, row {row}"
    return InputError(f"{place}: {problem.rstrip('.')}. {remedy}".rstrip())


def check_size(name: str, rows: int, columns: int, limit: int = MAX_CELLS) -> None:
    """Refuses a table that would take too much memory."""
    if columns > MAX_COLUMNS:
        problem = f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,}"
        raise refusal(name, problem, TOO_LARGE)
    if rows * columns > limit:
        problem = f"it spans {rows:,} rows by {columns:,} columns, and the limit is {limit:,} cells"
        raise refusal(name, problem, f"Delete any stray cells far from the table. {TOO_LARGE}")


def as_text(cell: Cell) -> str:
    """`cell` as a name: the number 2015.0 is `2015`, and NaN is empty."""
    if isinstance(cell, str):
        return cell
    return "" if cell != cell else repr(float(cell)).removesuffix(".0")


def as_duration(seconds: float) -> str:
    """A length of time as a spreadsheet shows it, such as 30:00:00 for thirty hours."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    hours, minutes = divmod(int(minutes), 60)
    sign = "-" if seconds < 0 else ""
    return f"{sign}{hours}:{minutes:02}:{rest:06.3f}".removesuffix(".000")


@dataclass(frozen=True)
class Column:
    """Row i holds `cells[codes[i]]`, so that work is done once for each distinct cell."""

    codes: Indices
    cells: NDArray[Any]

    def first_row(self, flagged: Mask) -> int:
        """The first row that holds one of the `flagged` cells."""
        return int(np.argmax(flagged[self.codes]))


@dataclass
class Grid:
    """A rectangle of cells. `codes` index `pool`, and code 0 is the empty cell."""

    name: str
    codes: NDArray[np.int32]
    pool: NDArray[np.object_]
    lines: Indices  # each row's number in the user's editor
    widths: Indices  # cells in each row as written, empty ones included
    quoted: Mask  # rows that begin with a quotation mark
    separator: str | None = None  # None in a workbook
    ends_mid_line: bool = False
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def row(self, row: int) -> list[Cell]:
        return list(self.pool[self.codes[row]])

    def texts(self, row: int) -> list[str]:
        return [as_text(cell) for cell in self.row(row)]

    def column(self, rows: Indices, column: int) -> Column:
        codes, used = pd.factorize(self.codes[rows, column])
        return Column(codes, self.pool[used])

    def refusal(self, row: int, problem: str, remedy: str) -> InputError:
        return refusal(self.name, problem, remedy, row=self.lines[row])


def build_grid(name: str, chunks: Iterable[tuple[Sequence[Sequence[Cell]], Indices]]) -> Grid:
    """The grid of `chunks`, each some rows and their numbers, in four bytes a cell."""
    known: dict[Cell, int] = defaultdict(count(1).__next__, {"": 0})
    nothing = np.empty(0, np.intp)
    flat, widths, lines = [np.empty(0, np.int32)], [nothing], [nothing]
    height, width = 0, 1
    for rows, numbers in chunks:
        widths.append(np.fromiter(map(len, rows), np.intp, len(rows)))
        height, width = height + len(rows), max(width, int(widths[-1].max(initial=0)))
        check_size(name, height, width)
        cells = map(known.__getitem__, chain.from_iterable(rows))
        flat.append(np.fromiter(cells, np.int32, widths[-1].sum()))
        lines.append(numbers)

    pool = np.fromiter(known, object, len(known))
    recode = tidy_pool(pool)
    written = np.concatenate(widths)
    codes = np.zeros((height, width), np.int32)
    codes[np.arange(width) < written[:, None]] = recode[np.concatenate(flat)]
    return Grid(name, codes, pool, np.concatenate(lines), written, np.zeros(height, bool))


def tidy_pool(pool: NDArray[np.object_]) -> NDArray[np.int32]:
    """Tidies the cells of `pool` in place, and gives each its code: 0 if it is now empty."""
    for start in range(0, len(pool), 256):
        cells = pool[start : start + 256]
        # Most distinct cells of a big table are bare numbers, which one look at many can tell.
        joined = "".join([cell for cell in cells.tolist() if type(cell) is str])
        if not joined.isascii() or joined.encode().translate(None, _NEAT):
            cells[:] = [_meant(cell) if isinstance(cell, str) else cell for cell in cells]
    return np.where(pool == "", 0, np.arange(len(pool))).astype(np.int32)


def _meant(cell: str) -> str:
    # ="007" is how exports keep Excel from reading a number.
    cell = tidy(cell)
    return cell[2:-1] if _TEXT_FORMULA.fullmatch(cell) else unescape_formula(cell)
