"""Every command gives the clean files' result on files as people save them."""

import csv
import re

import openpyxl
import pandas as pd
import pytest
import rdata

from commands import RUNS, run, save_plainly, simulated_tables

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
def test_the_way_a_file_was_saved_changes_no_result(command, tmp_path):
    clean = tables_in(run(command, TABLES, tmp_path / "clean"))
    assert clean
    for save in (as_spanish_excel, as_r_table, as_untidy_workbook):
        assert tables_in(run(command, TABLES, tmp_path / save.__name__, save)) == clean


def as_frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def as_gzip(rows, path):
    as_frame(rows).to_csv(path, index=False, compression="gzip")


def as_parquet(rows, path):
    as_frame(rows).to_parquet(path)


def with_objects(rows):
    """The writer of R's files does not know pandas' own type for text."""
    frame = as_frame(rows)
    return frame.astype({name: object for name in frame if frame[name].dtype.kind == "O"})


def as_rds(rows, path):
    rdata.write_rds(path, with_objects(rows))


def as_r_workspace(rows, path):
    rdata.write_rda(path, {"table": with_objects(rows)})


@pytest.mark.parametrize("command", RUNS)
def test_binary_formats_change_no_result(command, tmp_path):
    clean = tables_in(run(command, TABLES, tmp_path / "clean"))
    for save in (as_gzip, as_parquet, as_rds, as_r_workspace):
        assert tables_in(run(command, TABLES, tmp_path / save.__name__, save)) == clean


def negated(rows):
    return [[-cell if isinstance(cell, float) else cell for cell in row] for row in rows]


@pytest.mark.parametrize(
    "command", [name for name, line in RUNS.items() if re.search("{(alpha|matrix|effects)}", line)]
)
def test_a_reversed_sign_is_suggested_and_negate_undoes_it(command, tmp_path, monkeypatch):
    turned = TABLES | {name: negated(TABLES[name]) for name in ("alpha", "matrix", "effects")}
    clean = tables_in(run(command, TABLES, tmp_path / "clean"))
    record = run(command, turned, tmp_path / "turned") / "run.json"
    assert "--negate" in record.read_text(encoding="utf-8")
    monkeypatch.setitem(RUNS, command, f"{RUNS[command]} --negate")
    assert tables_in(run(command, turned, tmp_path / "negated")) == clean
