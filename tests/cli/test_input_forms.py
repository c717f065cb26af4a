"""Every command gives the clean files' result on files as people save them."""

import csv
from functools import partialmethod

import openpyxl
import pytest

from commands import RUNS, run, save_plainly, simulated_tables
from sympatry.results import Result

TABLES = simulated_tables(["Poa annua", "Sédum", "NA"])


def as_spanish_excel(rows, path):
    """A title, semicolons, decimal commas, a trailing separator and a footer, in Windows-1252."""
    cells = [[str(cell).replace(".", ",") for cell in row] + [""] for row in rows]
    sheet = [["Doñana, 2015"], [], *cells, [], ["Source: simulated"]]
    save_plainly(sheet, path, "cp1252", delimiter=";")


def as_r_table(rows, path):
    """Spaces, quotes and a header one short, with bare CR, in UTF-16."""
    numbered = [rows[0], *([str(i), *row] for i, row in enumerate(rows[1:], 1))]
    style = {"delimiter": " ", "quoting": csv.QUOTE_NONNUMERIC, "lineterminator": "\r"}
    save_plainly(numbered, path, "utf-16", **style)


def as_untidy_workbook(rows, path):
    """Columns reversed, away from the corner, padded, with NFD accents and a sheet of notes."""
    book = openpyxl.Workbook()
    book.active.append(["The data are on the next sheet"])
    sheet = book.create_sheet("data")
    sheet.append([])
    for row in rows:
        cells = [f" {c}\u00a0".replace("é", "e\u0301") if isinstance(c, str) else c for c in row]
        sheet.append([None, *cells[::-1]])
    book.save(path)


def tables_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


@pytest.mark.parametrize("command", RUNS)
def test_the_way_a_file_was_saved_changes_no_result(command, tmp_path, monkeypatch):
    monkeypatch.setattr(Result, "save", partialmethod(Result.save, report=False))
    clean = tables_in(run(command, TABLES, tmp_path / "clean"))
    assert clean
    for save in (as_spanish_excel, as_r_table, as_untidy_workbook):
        assert tables_in(run(command, TABLES, tmp_path / save.__name__, save)) == clean
