"""From a grid to a table: which rows are data, and whether they line up with the header."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sympatry._wording import some
from sympatry.tables.grid import Column, Grid, Indices, Mask, as_text, refusal
from sympatry.tables.layout.header import Profile, find_header
from sympatry.tables.layout.headless import NO_HEADER, lacks_header
from sympatry.tables.layout.ragged import align
from sympatry.tables.layout.stacked import Stack
from sympatry.tables.names import listed, quoted
from sympatry.tables.numbers import BadCell, is_error, is_missing, is_number, parse_numbers
from sympatry.tables.roles import is_unit

_TOTAL = re.compile(r"((grand |sub-?)?totals?|totale?s?|gesamt|summe|average):?", re.IGNORECASE)
_STATISTIC = re.compile(r"(sum|suma|all|mean):?", re.IGNORECASE)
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
    below = np.flatnonzero(rows > stack.rows[-1])
    rows, hashed = rows[below], hashed[below]

    rows = _drop(grid, rows, _comments(profile, rows, hashed), "as comments")
    rows = _drop(grid, rows, _repeats(grid, rows, header), "as repeating the header")
    units = _units(profile, rows, names)
    rows = _drop(grid, rows, np.arange(len(rows)) < bool(units), "as units")
    rows = _drop(grid, rows, _footer(profile, rows), "as a footer")
    rows = _drop(grid, rows, _totals(profile, rows), "as totals")
    if not len(rows):
        problem = "there are no rows of data below this header"
        raise grid.refusal(header, problem, "Check that the whole table was saved.")

    layout = _columns(grid, header, align(grid, header, names, rows), rows)
    return replace(layout, units=units, cautions=[*grid.cautions, *cautions])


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
        grid.notes.append(f"Left out row{'s' * (len(rows) > 1)} {lines} {why}: {start}.")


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


def _totals(profile: Profile, rows: Indices) -> Mask:
    """Rows called "Total", and last rows that prove to be the sums or means of the others."""
    grid = profile.grid
    if len(rows) < 2 or not profile.numeric.any():
        return np.zeros(len(rows), bool)
    codes = grid.codes[rows]
    used, leading = pd.factorize(codes[np.arange(len(rows)), np.argmax(codes > 0, axis=1)])
    flags = [type(c) is str and bool(_TOTAL.fullmatch(c)) for c in grid.pool[leading].tolist()]
    totals: Mask = np.array(flags)[used]
    complete = np.asarray(codes[:, profile.columns[profile.core]].all(axis=1))
    if (np.bincount(used[totals & complete]) > 1).any():
        raise grid.refusal(
            rows[np.argmax(totals)],
            f"several rows begin with {quoted(grid.pool[leading[used[totals][0]]])}",
            "Delete them if they are totals; if they are data, give them another name.",
        )

    first = len(rows)
    while first > max(1, len(rows) - 4) and _label(grid, rows[first - 1], complete[first - 1]):
        first -= 1
    data = rows[:first][~totals[:first]]
    for i in range(first, len(rows)):
        label = _label(grid, rows[i], complete[i])
        unique = np.count_nonzero(np.isin(codes, codes[i][grid.pool[codes[i]] == label])) == 1
        totals[i] |= (unique and bool(_TOTAL.fullmatch(label))) or _summarises(grid, rows[i], data)
    return totals


def _label(grid: Grid, row: int, complete: bool) -> str:
    """The word, if any, that makes `row` look like a summary. Sums often have none."""
    words = [cell for cell in grid.texts(row) if not is_number(cell) and not is_missing(cell)]
    if not words:
        return "" if complete else "sum"
    return words[0] if _TOTAL.fullmatch(words[0]) or _STATISTIC.fullmatch(words[0]) else ""


def _summarises(grid: Grid, row: int, data: Indices) -> bool:
    """Whether each number in `row` is the sum of its column, or each is the mean."""
    agrees, evidence = np.ones(2, bool), 0
    for j in (j for j, cell in enumerate(grid.row(row)) if is_number(cell)):
        column = grid.column(np.append(data, row), j)
        try:
            values = parse_numbers(column, grid.separator, set)[0][column.codes]
        except BadCell:
            return False
        above = values[:-1][np.isfinite(values[:-1])]
        if np.count_nonzero(above) > 1:
            shown = np.array([np.round([above.sum(), above.mean()], d) for d in (0, 1, 2, 3, 15)])
            agrees &= np.isclose(shown, values[-1], rtol=1e-3, atol=0).any(axis=0)
            evidence += 1
    named = any(map(_STATISTIC.fullmatch, grid.texts(row)))
    return bool(agrees.any() and evidence) if named else bool(agrees[0] and evidence > 1)
