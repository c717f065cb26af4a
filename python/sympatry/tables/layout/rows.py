"""From a grid to a table: which rows are data, and whether they line up with the header."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from sympatry._wording import some
from sympatry.tables.grid import Column, Grid, Indices, Mask, as_text, refusal
from sympatry.tables.layout.header import Profile, find_header
from sympatry.tables.layout.headless import NO_HEADER, lacks_header
from sympatry.tables.layout.ragged import align
from sympatry.tables.layout.stacked import Stack
from sympatry.tables.layout.summaries import total_rows
from sympatry.tables.names import listed, quoted
from sympatry.tables.numbers import is_error, is_number
from sympatry.tables.roles import is_unit, is_usual_header

_REMARK = re.compile(r"(notes?|sources?|credits?)\s?:|```", re.IGNORECASE)
_STAMP = re.compile(r"(exported|generated|created|downloaded|printed)\b", re.IGNORECASE)


@dataclass
class Layout:
    """A table's columns, with their headers as written: perhaps empty, perhaps repeated."""

    headers: list[str]
    columns: list[Column]
    positions: list[int]  # each column's number in the user's editor
    lines: Indices  # and each row's
    header_line: int | None = None
    separator: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)  # over the columns, above their names


def lay_out(grid: Grid) -> Layout:
    """The table in `grid`. Every row left out, unless empty, is named in the notes."""
    rows = np.flatnonzero(grid.codes.any(axis=1))
    if not len(rows):
        raise refusal(grid.name, "it is empty", "Check that the table was saved to this file.")
    hashed = _hashed(grid, rows)
    profile = Profile(grid, rows[~hashed] if len(rows[~hashed]) else rows)
    stack = Stack(profile, _header_row(profile, rows[hashed]))
    _skip(grid, rows[rows < stack.rows[0]], "above the header")
    names, cautions = stack.joined()
    header = max(stack.rows, key=lambda row: (grid.widths[row], row))
    if np.isin(header, rows[hashed]):
        names = _without_hash(grid, header, names)
    if len(stack.rows) > 1:
        grid.notes.append(f"Joined rows {some(grid.lines[stack.rows])} into one header.")
    captions = _captions(grid, stack.rows[-1] - 1, names)
    below = np.flatnonzero(rows > stack.rows[-1])
    rows, hashed = rows[below], hashed[below]

    rows = _drop(grid, rows, _comments(profile, rows, hashed), "as comments")
    rows = _drop(grid, rows, _repeats(grid, rows, header), "as repeating the header")
    units = _units(profile, rows, names)
    rows = _drop(grid, rows, np.arange(len(rows)) < bool(units), "as units")
    rows = _drop(grid, rows, _footer(profile, rows), "as a footer")
    rows = _drop(grid, rows, total_rows(profile, rows), "as totals")
    if not len(rows):
        problem = "there are no rows of data below this header"
        raise grid.refusal(header, problem, "Check that the whole table was saved.")

    layout = _columns(grid, header, align(grid, header, names, rows), rows)
    return replace(layout, units=units, cautions=[*grid.cautions, *cautions], captions=captions)


def _captions(grid: Grid, row: int, names: list[str]) -> list[str]:
    """A title begins in the first column, whereas the name of a group stands over its own."""
    cells = grid.texts(row)[1:] if row >= 0 and grid.separator != " " else []
    return list(dict.fromkeys(cell for cell in cells if cell and cell not in names))


def _columns(grid: Grid, header: int, names: list[str], rows: Indices) -> Layout:
    used = np.count_nonzero(grid.codes[rows], axis=0) > 0
    kept = [j for j, name in enumerate(names) if name or used[j]]
    headers, columns = [names[j] for j in kept], [grid.column(rows, j) for j in kept]
    if all(map(is_number, headers)) or lacks_header(headers, columns):
        problem = f"{NO_HEADER} ({listed(headers, 6)})"
        raise grid.refusal(header, problem, "Add a first row that names the columns.")
    return Layout(
        headers=headers,
        columns=columns,
        positions=[j + 1 for j in kept],
        lines=grid.lines[rows],
        header_line=int(grid.lines[header]),
        separator=grid.separator,
        notes=grid.notes,
    )


def _skip(grid: Grid, rows: Indices, why: str) -> None:
    if len(rows):
        lines = some(grid.lines[rows], 8)
        start = quoted(" ".join(filter(None, grid.texts(rows[0]))))
        noun = "row" if len(rows) == 1 else "rows"
        grid.notes.append(f"Left out {noun} {lines} {why}: {start}.")


def _drop(grid: Grid, rows: Indices, unwanted: Mask, why: str) -> Indices:
    _skip(grid, rows[unwanted], why)
    return rows[~unwanted]


def _hashed(grid: Grid, rows: Indices) -> Mask:
    first = grid.column(rows, 0)
    flags = [
        type(cell) is str and cell[:1] == "#" and not is_error(cell)
        for cell in first.cells.tolist()
    ]
    hashed: Mask = np.array(flags)[first.codes] & ~grid.quoted[rows]
    # A column headed # numbers the rows.
    if grid.separator != " " and hashed.any():
        full = grid.widths[rows] == np.median(grid.widths[rows])
        full &= np.count_nonzero(grid.codes[rows], axis=1) > 1
        hashed &= ~(full & (first.cells == "#")[first.codes])
    # Plots called #1, #2, ... are not comments.
    if (~hashed).sum() <= 1:
        hashed &= np.array([not re.match(r"#\w", as_text(c)) for c in first.cells])[first.codes]
    return hashed


def _header_row(profile: Profile, comments: Indices) -> int:
    """The header, which is a comment above the data if NumPy's `savetxt` or QIIME wrote it."""
    at = find_header(profile)
    grid, header = profile.grid, int(profile.rows[at])
    if at != profile.first_data or profile.usual_names(at):
        return header
    # Of several comments that fill the columns, one may give their types or units, which repeat.
    merits = {}
    row = header - 1
    while row in comments:
        names = [name for name in _without_hash(grid, row, grid.texts(row)) if name]
        if len(names) != np.count_nonzero(grid.codes[header]):
            break
        merits[row] = len(set(names)), sum(map(is_usual_header, names))
        row -= 1
    return max(merits, key=merits.__getitem__, default=header)


def _without_hash(grid: Grid, row: int, names: list[str]) -> list[str]:
    first = names[0].lstrip("# ")
    if first or grid.separator != " " or grid.widths[row] <= grid.widths[-1]:
        return [first, *names[1:]]
    return [*names[1:], ""]


def _comments(profile: Profile, rows: Indices, hashed: Mask) -> Mask:
    grid = profile.grid
    for row in rows[hashed & (grid.widths[rows] == profile.width)][:1000]:
        if profile.holds_values(row) and not grid.texts(row)[0].startswith("# "):
            raise grid.refusal(
                row,
                "it begins with # like a comment, but holds data",
                "Delete the row to leave it out; to keep it, remove the # or quote the cell.",
            )
    return hashed


def _repeats(grid: Grid, rows: Indices, header: int) -> Mask:
    same: Mask = (grid.codes[rows] == grid.codes[header]).all(axis=1)
    return same & (not any(map(is_number, grid.row(header))))


def _units(profile: Profile, rows: Indices, names: list[str]) -> dict[str, str]:
    if len(rows) < 2 or not profile.numeric.any() or profile.holds_values(rows[0]):
        return {}
    cells = profile.grid.texts(rows[0])
    over_numbers = [cells[j] for j in profile.columns[profile.numeric]]
    # A species called G whose value is a dash is not a row of units.
    stated = any(cell.strip("-–") for cell in over_numbers) or not "".join(cells).strip("-–")
    if not (stated and all(map(is_unit, filter(None, cells)))):
        return {}
    return {name: cell.strip("()[]") for name, cell in zip(names, cells, strict=True) if cell}


def _footer(profile: Profile, rows: Indices) -> Mask:
    """Remarks below the table. A last row that only lacks its values is not one."""
    grid, footer = profile.grid, np.zeros(len(rows), bool)
    if not profile.numeric.any():
        return footer
    for i in range(len(rows) - 1, max(0, len(rows) - 50), -1):
        if _is_remark(profile, rows[i]):
            footer[i:] = True
        elif profile.holds_values(rows[i]) or np.count_nonzero(grid.codes[rows[i]]) > 1:
            break
    return footer


def _is_remark(profile: Profile, row: int) -> bool:
    grid = profile.grid
    cells = [text for text in grid.texts(row) if text]
    text, apart = " ".join(cells), not grid.codes[row - 1].any()
    spare = int(grid.widths[row]) - profile.width
    if _REMARK.match(text) or (apart and spare > 2 and grid.separator == " "):
        return True
    # A "Created wetland" with its numbers is an island.
    if profile.holds_values(row):
        return bool(spare and _STAMP.match(text))
    if _STAMP.match(text) and (apart or spare):
        return True
    # Names have up to three words: Beta vulgaris maritima.
    wordy = len(text.split()) > (3 if apart else 5) or ": " in text or text[0] in "*†©"
    if len(cells) > 1:
        return bool(spare and (wordy or apart))
    # In a table of one column, a lone word may be a mistyped value.
    among_numbers = profile.numeric[np.argmax(profile.core)] and profile.core.sum() > 1
    return bool(wordy or among_numbers or (apart and spare))
