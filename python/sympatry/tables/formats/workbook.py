"""Spreadsheets: choosing the sheet, and reading its cells with calamine."""

import datetime
import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sympatry.errors import InputError
from sympatry.tables.formats.archive import (
    DAMAGED,
    MAX_SHEET_CELLS,
    Position,
    SheetSurvey,
    inspect_archive,
)
from sympatry.tables.grid import Cell, Grid, Indices, as_duration, build_grid, check_size, refusal
from sympatry.tables.names import listed, quoted, tidy
from sympatry.tables.numbers import is_number

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# In an .xls file: the record that begins a worksheet, or one of an error, typed or calculated.
_XLS_RECORD = re.compile(
    rb"\x09\x08\x10\0\0\x06\x10\0|\x05\x02[\x08\x09]\0(...\0)..(.)\x01"
    rb"|\x06\0..(...\0)..\x02.(.)...\xff\xff",
    re.DOTALL,
)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def is_workbook(data: bytes) -> bool:
    """Whether `data` begins as .xlsx, .ods or .xls do, whatever the file is called."""
    return data.startswith((_ZIP, _OLE))


def read_workbook(data: bytes, name: str, sheet: str | None) -> tuple[Grid, str]:
    """The cells and the name of `sheet`, or of the one sheet that holds a table."""
    try:
        surveys = inspect_archive(data, name) if data.startswith(_ZIP) else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        surveys = _inspect_xls(data, book) if surveys is None else surveys
        grids = {
            title: _sheet_grid(
                book.get_sheet_by_name(title), name, surveys.get(title, SheetSurvey())
            )
            for title in _titles(book, name, sheet)
        }
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine's Rust is not an Exception.
        raise refusal(name, f"it cannot be opened as a workbook ({error})", DAMAGED) from None

    used = [title for title, grid in grids.items() if grid.codes.any()]
    if not used:
        raise refusal(name, "it is empty", "Check that this is the right file and sheet.")
    tables = [title for title in used if _holds_numbers(grids[title])] or used
    if len(tables) > 1:
        raise refusal(
            name,
            f"it has tables on several sheets: {listed(tables)}",
            f"Choose one by adding its name to the file's, as in {name}#{tables[0]}",
        )
    title = tables[0]
    if len(book.sheet_names) > 1 and sheet is None:
        grids[title].notes.append(f"Read the sheet {quoted(title)}.")
    return grids[title], title


def _titles(book: CalamineWorkbook, name: str, sheet: str | None) -> list[str]:
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        return [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
    titles = [s.name for s in sheets]
    if chosen := [title for title in titles if tidy(title).casefold() == tidy(sheet).casefold()]:
        return chosen
    raise refusal(name, f"it has no sheet {quoted(sheet)}", f"Its sheets are {listed(titles)}.")


def _inspect_xls(data: bytes, book: CalamineWorkbook) -> dict[str, SheetSurvey]:
    titles = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    surveys: list[SheetSurvey] = []
    for record in _XLS_RECORD.finditer(data):
        place, code = record[1] or record[3], record[2] or record[4]
        if not place:
            surveys.append(SheetSurvey(trusted=False))
        elif surveys and code[0] in _XLS_ERRORS:
            surveys[-1].faults[int.from_bytes(place[:2], "little"), place[2]] = _XLS_ERRORS[code[0]]
    return dict(zip(titles, surveys, strict=False))


def _sheet_grid(sheet: CalamineSheet, name: str, survey: SheetSurvey) -> Grid:
    if sheet.end is None:
        return build_grid(name, [])
    check_size(name, sheet.end[0] + 1, sheet.end[1] + 1, MAX_SHEET_CELLS)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (row, column), text in survey.faults.items():
        inside = row < len(rows) and column < len(rows[row])
        if survey.trusted or (inside and rows[row][column] == ""):
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
    grid = build_grid(name, _chunks(rows))
    _fill_merged(grid, sheet.merged_cell_ranges or survey.merged)
    return grid


def _chunks(rows: list[list[Any]]) -> Iterator[tuple[list[list[Cell]], Indices]]:
    for start in range(0, len(rows), 500):
        chunk = [list(map(_cell, row)) for row in rows[start : start + 500]]
        yield chunk, np.arange(len(chunk)) + start + 1


def _fill_merged(grid: Grid, ranges: list[tuple[Position, Position]]) -> None:
    """Puts each merged range's value in all its cells.

    Merging that only makes a cell larger adds no row or column, and a title stays one cell.
    """
    codes = grid.codes
    in_row, in_column = np.count_nonzero(codes, axis=1), np.count_nonzero(codes, axis=0)
    for (top, left), (bottom, right) in ranges:
        if top >= len(in_row) or left >= len(in_column) or not (code := codes[top, left]):
            continue
        rows = top + np.flatnonzero(in_row[top : bottom + 1])
        columns = left + np.flatnonzero(in_column[left : right + 1])
        if in_row[top] > 1 or len(rows) > 1 or is_number(grid.pool[code]):
            codes[np.ix_(rows, columns)] = code


def _cell(value: object) -> Cell:
    if isinstance(value, str | float):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return as_duration(value.total_seconds())
    return str(value)


def _holds_numbers(grid: Grid) -> bool:
    """Whether a sheet is more than notes: some column of its first rows is mostly numbers."""
    top = grid.codes[grid.codes.any(axis=1)][:200]
    for codes in top.T[:200]:
        cells = grid.pool[codes[codes > 0]]
        if len(cells) > 1 and 2 * sum(map(is_number, cells)) >= len(cells):
            return True
    return False
