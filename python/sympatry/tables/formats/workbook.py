"""Spreadsheets: choosing the sheet, and reading its cells with calamine."""

import datetime
import io
from collections.abc import Iterator

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sympatry.errors import InputError
from sympatry.tables.formats.archive import DAMAGED, MAX_SHEET_CELLS, Faults, inspect_archive
from sympatry.tables.grid import Cell, Grid, Indices, build_grid, check_size, refusal
from sympatry.tables.names import listed, quoted, tidy
from sympatry.tables.numbers import is_number

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Whether `data` begins as .xlsx, .ods or .xls do, whatever the file is called."""
    return data.startswith((_ZIP, _OLE))


def read_workbook(data: bytes, name: str, sheet: str | None) -> tuple[Grid, str]:
    """The cells and the name of `sheet`, or of the one sheet that holds a table."""
    try:
        faults = inspect_archive(data, name) if data.startswith(_ZIP) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = _titles(book, name, sheet)
        grids = {t: build_grid(name, _chunks(book, t, name, faults.get(t, {}))) for t in titles}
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


def _chunks(
    book: CalamineWorkbook, title: str, name: str, faults: Faults
) -> Iterator[tuple[list[list[Cell]], Indices]]:
    sheet = book.get_sheet_by_name(title)
    if sheet.end is None:
        return
    check_size(name, sheet.end[0] + 1, sheet.end[1] + 1, MAX_SHEET_CELLS)
    rows = sheet.to_python(skip_empty_area=False)
    for (row, column), text in faults.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    for start in range(0, len(rows), 500):
        chunk = [list(map(_cell, row)) for row in rows[start : start + 500]]
        yield chunk, np.arange(len(chunk)) + start + 1


def _cell(value: object) -> Cell:
    if isinstance(value, str | float):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def _holds_numbers(grid: Grid) -> bool:
    """Whether a sheet is more than notes: some column of its first rows is mostly numbers."""
    top = grid.codes[grid.codes.any(axis=1)][:200]
    for codes in top.T[:200]:
        cells = grid.pool[codes[codes > 0]]
        if len(cells) > 1 and 2 * sum(map(is_number, cells)) >= len(cells):
            return True
    return False
