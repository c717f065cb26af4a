"""Rows with more or fewer cells than the header, which may have slid into the wrong columns."""

import numpy as np

from sympatry._wording import counted
from sympatry.errors import InputError
from sympatry.tables.grid import Grid, Indices, as_text
from sympatry.tables.names import match_names
from sympatry.tables.numbers import is_missing, is_number

_TOO_MANY = {
    ",": "If it has a decimal comma or a comma in a name, put that cell in quotes, "
    "or save the table with semicolons.",
    " ": "If a name has a space in it, put it in quotes, or save the table as CSV.",
}


def align(grid: Grid, header: int, names: list[str], rows: Indices) -> list[str]:
    """The header's `names`, one for each column of the grid, if all `rows` line up with them."""
    if grid.separator is None:
        return names
    named = max((j + 1 for j, name in enumerate(names) if name), default=0)
    width = named if grid.separator == " " else int(grid.widths[header])
    if _has_row_names(grid, names[:width], rows):
        return ["", *names[:-1]]

    widths = grid.widths[rows]
    filled = grid.codes[rows] > 0
    long = filled[:, width:].any(axis=1) | ((widths > width) & filled[:, named:].any(axis=1))
    proper = filled[widths == width, width - 1]
    if len(proper) and proper.mean() < 0.5:
        # A spare cell has pushed a value into a last column that is usually empty.
        long |= (widths > width) & filled[:, width - 1]
    if long.any():
        remedy = _TOO_MANY.get(grid.separator, "Remove the extra cells, or name their columns.")
        raise _misfit(grid, rows[np.argmax(long)], width, remedy)

    for short in np.unique(widths[widths < named]):
        row = rows[np.argmax(widths == short)]
        if row == len(grid.codes) - 1 and grid.ends_mid_line and (widths[:-1] >= named).all():
            raise _misfit(grid, row, named, "The file seems to be cut short; copy it again.")
        if grid.separator == " ":
            remedy = "Write NA for each missing value, and quote names that have spaces."
            raise _misfit(grid, row, named, remedy)
        # Remarks are often left off the end of a row; a lost number could be any of them.
        if any(map(is_number, grid.pool[np.unique(grid.codes[rows[:1000], short:named])])):
            remedy = "Give it a cell for every column, with NA for a missing value."
            raise _misfit(grid, row, named, remedy)
    return names


def _misfit(grid: Grid, row: int, width: int, remedy: str) -> InputError:
    cells = grid.widths[row]
    problem = f"it has {counted(int(cells), 'cell')}, but the header has {width}"
    return grid.refusal(row, problem, remedy)


def _has_row_names(grid: Grid, names: list[str], rows: Indices) -> bool:
    """Whether this is R's `write.table`, whose header leaves out the column of row names.

    An unquoted decimal comma, or a space in every name, also makes each row one cell too long.
    """
    width = len(names)
    if not (grid.widths[rows] == width + 1).all() or not all(names):
        return False
    first = grid.codes[rows, 0]
    if not (first.all() and grid.codes[rows, width].any() and len(np.unique(first)) == len(rows)):
        return False
    if grid.separator not in (",", " "):
        return True
    labels = [as_text(cell) for cell in grid.pool[first]]
    if grid.quoted[rows].all() or len(match_names(names, labels)) == len(labels):
        return True
    top = [grid.texts(row)[: width + 1] for row in rows[:200]]
    if grid.separator == " ":
        return all(map(str.isdigit, labels)) or all(
            is_number(row[1]) or is_missing(row[1]) for row in top
        )
    return not any(
        all(row[j].lstrip("-").isdigit() and row[j + 1][:1].isdigit() for row in top)
        and not any("." in row[j + 1] for row in top)
        for j in range(width)
    ) and all(map(str.isdigit, labels))
