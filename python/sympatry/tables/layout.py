"""From a grid to a table: which rows are data, and whether they line up with the header."""

import re
from dataclasses import dataclass, field

import numpy as np

from sympatry.tables.grid import Column, Grid, Indices, Mask, as_text, refusal
from sympatry.tables.header import Profile, find_header
from sympatry.tables.names import quoted
from sympatry.tables.numbers import BadCell, is_missing, is_number, parse_numbers
from sympatry.tables.ragged import align
from sympatry.tables.roles import is_unit

_TOTAL = re.compile(r"((grand |sub-?)?totals?|totale?s?|gesamt|summe):?", re.IGNORECASE)
_STATISTIC = re.compile(r"(sum|suma|all|mean|average|):?", re.IGNORECASE)
_REMARK = re.compile(r"(notes?|sources?|credits?)\s?:|[*†©] ?\w+ |```", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|ERROR)")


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


def lay_out(grid: Grid) -> Layout:
    """The table in `grid`. Every row left out, unless empty, is named in the notes."""
    rows = np.flatnonzero(grid.codes.any(axis=1))
    if not len(rows):
        raise refusal(grid.name, "it is empty", "Check that the table was saved to this file.")
    hashed = _hashed(grid, rows)
    profile = Profile(grid, rows if hashed.all() else rows[~hashed])
    header = _header_row(profile, rows[hashed])
    _skip(grid, rows[rows < header], "above the header")
    names = grid.texts(header)
    if header in rows[hashed]:
        names = _without_hash(grid, header, names)
    rows, hashed = rows[rows > header], hashed[rows > header]

    rows = _drop(grid, rows, _comments(profile, rows, hashed), "as comments")
    rows = _drop(grid, rows, _repeats(grid, rows, header), "as repeating the header")
    units = _units(profile, rows, names)
    rows = _drop(grid, rows, np.arange(len(rows)) < bool(units), "as units")
    rows = _drop(grid, rows, _footer(profile, rows), "as a footer")
    rows = _drop(grid, rows, _totals(profile, rows), "as totals")
    if not len(rows):
        problem = "there are no rows of data below this header"
        raise grid.refusal(header, problem, "Check that the whole table was saved.")

    names = align(grid, header, names, rows)
    used = grid.codes[rows].any(axis=0)
    kept = [j for j, name in enumerate(names) if name or used[j]]
    if all(is_number(names[j]) for j in kept):
        problem = "the table begins with numbers, so it seems to have no header"
        raise grid.refusal(header, problem, "Add a first row that names the columns.")
    return Layout(
        headers=[names[j] for j in kept],
        columns=[grid.column(rows, j) for j in kept],
        positions=[j + 1 for j in kept],
        lines=grid.lines[rows],
        header_line=int(grid.lines[header]),
        separator=grid.separator,
        units=units,
        notes=grid.notes,
    )


def _skip(grid: Grid, rows: Indices, why: str) -> None:
    if len(rows):
        lines = ", ".join(map(str, grid.lines[rows[:8]]))
        more = f" and {len(rows) - 8:,} more" if len(rows) > 8 else ""
        start = quoted(" ".join(filter(None, grid.texts(rows[0]))))
        grid.notes.append(f"Left out row{'s' * (len(rows) > 1)} {lines}{more} {why}: {start}.")


def _drop(grid: Grid, rows: Indices, unwanted: Mask, why: str) -> Indices:
    _skip(grid, rows[unwanted], why)
    return rows[~unwanted]


def _hashed(grid: Grid, rows: Indices) -> Mask:
    first = grid.column(rows, 0)
    flags = [
        isinstance(cell, str) and cell.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cell)
        for cell in first.cells
    ]
    hashed: Mask = np.array(flags)[first.codes] & ~grid.quoted[rows]
    # Plots called #1, #2, ... are not comments.
    if (~hashed).sum() <= 1:
        hashed &= np.array([not re.match(r"#\w", as_text(c)) for c in first.cells])[first.codes]
    return hashed


def _header_row(profile: Profile, comments: Indices) -> int:
    """The header, which is the last comment above the data if NumPy's `savetxt` wrote it."""
    at = find_header(profile)
    grid, header = profile.grid, int(profile.rows[at])
    if at == profile.first_data and header - 1 in comments:
        names = _without_hash(grid, header - 1, grid.texts(header - 1))
        complete = sum(map(bool, names)) == np.count_nonzero(grid.codes[header])
        if complete and not profile.usual_names(at):
            return header - 1
    return header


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
    if not any(cell.strip("-–") for cell in over_numbers) or not all(
        map(is_unit, filter(None, cells))
    ):
        return {}
    return {name: cell.strip("()[]") for name, cell in zip(names, cells, strict=True) if cell}


def _footer(profile: Profile, rows: Indices) -> Mask:
    """Remarks below the table. A last row that only lacks its values is not one."""
    grid, footer = profile.grid, np.zeros(len(rows), bool)
    if profile.core.sum() < 2 or not profile.numeric.any():
        return footer
    sure = len(rows)
    for i in range(len(rows) - 1, max(0, len(rows) - 50), -1):
        cells = [text for text in grid.texts(rows[i]) if text]
        words = " ".join(cells)
        remark = _REMARK.match(words) is not None
        if not remark and profile.holds_values(rows[i]):
            break
        partial = len(cells) < profile.core.sum() or grid.widths[rows[i]] != profile.width
        prose = len(cells) == 1 and (
            ": " in words or len(words.split()) > 5 or profile.numeric[np.argmax(profile.core)]
        )
        if remark or prose or (partial and not grid.codes[rows[i] - 1].any()):
            sure = i
        elif not partial:
            break
    footer[sure:] = True
    return footer


def _totals(profile: Profile, rows: Indices) -> Mask:
    """Rows called "Total", and a last row that proves to be the sums or means of the others."""
    grid = profile.grid
    if len(rows) < 2 or not profile.numeric.any():
        return np.zeros(len(rows), bool)
    codes = grid.codes[rows]
    leading, used = np.unique(
        codes[np.arange(len(rows)), np.argmax(codes > 0, axis=1)], return_inverse=True
    )
    totals: Mask = np.array([bool(_TOTAL.fullmatch(as_text(c))) for c in grid.pool[leading]])[used]
    last = grid.row(rows[-1])
    words = [as_text(cell) for cell in last if not is_number(cell) and not is_missing(cell)]
    label = words[0] if words else ""
    unlabelled = not words and (codes[-1, profile.columns[profile.core]] == 0).any()
    if len(words) == 1 and _TOTAL.fullmatch(label):
        at = last.index(label)
        totals[-1] |= codes[-1, at] not in codes[:-1, at]
    elif len(rows) > 2 and (words or unlabelled) and _STATISTIC.fullmatch(label):
        totals[-1] = _summarises(grid, rows, [j for j, c in enumerate(last) if is_number(c)])
    return totals


def _summarises(grid: Grid, rows: Indices, columns: list[int]) -> bool:
    for j in columns:
        column = grid.column(rows, j)
        try:
            values = parse_numbers(column, grid.separator, set)[0][column.codes]
        except BadCell:
            return False
        above = values[:-1][np.isfinite(values[:-1])]
        if not above.any():
            continue
        if not np.isclose(values[-1], [above.sum(), above.mean()], rtol=1e-3, atol=0).any():
            return False
    return bool(columns)
