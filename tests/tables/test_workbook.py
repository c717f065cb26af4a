import datetime
import re
import struct
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from sympatry import InputError
from sympatry.tables import read_table
from sympatry.tables.matrix import matrix_in

ROWS = [["species", "year", "lambda"], ["007", 2015.0, 1.234], ["NA", 2016, 1200]]


@pytest.fixture
def xlsx(tmp_path):
    def xlsx(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return xlsx


@pytest.fixture
def ods(tmp_path):
    def cell(value):
        if isinstance(value, str):
            start = '<table:table-cell office:value-type="string">'
            return f"{start}<text:p>{value}</text:p></table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    def ods(rows, more=""):
        body = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
        with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            archive.writestr(
                "content.xml",
                '<office:document-content><table:table table:name="data">'
                f"{body}{more}</table:table></office:document-content>",
            )
        return tmp_path / "book.ods"

    return ods


def check(path):
    table = read_table(path, what="λ")
    assert list(table.labels("species")) == ["007", "NA"]
    assert table.keys("year").tolist() == [2015, 2016]
    assert table.numbers("lambda").tolist() == [1.234, 1200]
    return table


def test_a_table_anywhere_on_its_sheet(xlsx):
    table = check(xlsx(data=[[], [None, "Title"], [], *([None, None, *row] for row in ROWS)]))
    assert table.line(0) == 5


def test_the_content_decides_the_format(xlsx, save):
    check(save(xlsx(data=ROWS).read_bytes(), "book.csv"))
    check(save("species,year,lambda\n007,2015,1.234\nNA,2016,1200\n", "text.xls"))


def test_xls():
    check(Path(__file__).with_name("simulated.xls"))  # ROWS, as xlwt writes them


def test_ods_with_the_empty_rows_that_libreoffice_adds(ods):
    padding = (
        '<table:table-row table:number-rows-repeated="1048570">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    check(ods(ROWS, padding))


def test_ods_that_repeats_a_value_past_the_limit(ods):
    block = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value="1" '
        'office:value-type="float" table:number-columns-repeated="1000"/></table:table-row>'
    )
    with pytest.raises(InputError, match="the limit is 10,000,000 cells"):
        read_table(ods(ROWS, block), what="λ")


def test_sheets_of_notes_and_hidden_ones_are_passed_over(xlsx):
    table = check(xlsx(readme=[["By us"], ["In spring"]], empty=[], hidden=ROWS, data=ROWS))
    assert table.notes == ['book.xlsx: Read the sheet "data".']


def test_several_tables_need_a_choice(xlsx, save):
    path = xlsx(other=[["a", "b"], [1, 2]], Rates=ROWS)
    with pytest.raises(InputError, match=r'several sheets: "other", "Rates".*book.xlsx#other'):
        read_table(path, what="λ")
    assert check(f"{path}#rates").origin["sheet"] == "Rates"
    with pytest.raises(InputError, match='no sheet "x"'):
        read_table(f"{path}#x", what="λ")
    assert len(read_table(save("a,b\n1,2\n", "plot#1.csv"), what="λ")) == 1


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("#DIV/0!", "#DIV/0!.*formula"),
        ("=1+1", "not calculated"),
        (datetime.date(2024, 5, 1), "2024-05-01.*date"),
        (True, "TRUE"),
    ],
)
def test_faulty_cells_do_not_pass_for_missing_values(xlsx, value, message):
    table = read_table(xlsx(data=[*ROWS, ["C", 2017, value]]), what="λ")
    with pytest.raises(InputError, match=f'row 4, column "lambda".*{message}'):
        table.numbers("lambda", missing=True)


def test_damaged_workbooks(xlsx, save):
    for content in (xlsx(data=ROWS).read_bytes()[:-300], b"\xd0\xcf\x11\xe0" + bytes(600)):
        with pytest.raises(InputError, match="cannot be opened as a workbook"):
            read_table(save(content), what="λ")


def rewritten(path, change):
    """The workbook with its first sheet's XML changed."""
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = change(parts[sheet].decode()).encode()
    with zipfile.ZipFile(path, "w") as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: re.sub(r' r="[A-Z]+\d+"', "", xml),
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: xml.replace('t="e"><v>', "t='e' >\n  <f>1/0</f>\n  <v xml:space='preserve'>"),
        lambda xml: xml.replace('t="e"><v>', 't="e"><f t="shared" si="0"/><v>'),
        lambda xml: xml.replace("<v>#DIV/0!</v>", ""),
    ],
    ids=["prefixed", "cells unplaced", "rows unplaced", "indented", "shared formula", "no value"],
)
def test_an_error_is_found_however_the_xml_is_written(xlsx, change):
    path = rewritten(xlsx(data=[*ROWS, ["C", 2017, "#DIV/0!"], ["D", 2017, 1]]), change)
    with pytest.raises(InputError, match=r'row 4, column "lambda": "#.*formula'):
        read_table(path, what="λ").numbers("lambda", missing=True)


def test_the_case_of_an_error_cell(cases):
    with pytest.raises(InputError, match='row 3, column "a": "#DIV/0!"'):
        matrix_in(read_table(cases / "error_cell.xlsx", what="α"), missing=True)


def test_an_error_in_xls(save):
    content = Path(__file__).with_name("simulated.xls").read_bytes()
    # The NUMBER record of 1.234 becomes a BOOLERR record and an empty one of no meaning.
    at = content.index(struct.pack("<d", 1.234)) - 10
    error = b"\x05\x02\x08\0" + content[at + 4 : at + 10] + b"\x07\x01" + b"\xfe\x7f\x02\0\0\0"
    table = read_table(save(content[:at] + error + content[at + 18 :]), what="λ")
    with pytest.raises(InputError, match='row 2, column "lambda": "#DIV/0!"'):
        table.numbers("lambda", missing=True)


@pytest.mark.parametrize(
    "kind", ['"error"', '"string" calcext:value-type="error"', '"float" office:value="0"']
)
def test_an_error_in_ods(ods, kind):
    cell = f'<table:table-cell table:formula="of:=1/0" office:value-type={kind}>'
    row = f"<table:table-row>{f'{cell}<text:p>#DIV/0!</text:p></table:table-cell>' * 3}"
    with pytest.raises(InputError, match='row 4, column "lambda": "#DIV/0!"'):
        read_table(ods(ROWS, f"{row}</table:table-row>"), what="λ").numbers("lambda", missing=True)


def merged(path, *ranges):
    book = openpyxl.load_workbook(path)
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def test_a_merged_range_holds_its_value_in_every_cell(cases):
    table = read_table(cases / "merged_alpha.xlsx", what="α")
    filled = pd.read_excel(cases / "merged_alpha.xlsx", engine="openpyxl").ffill()
    for header in ("year", "plot", "focal"):
        assert table.keys(header).tolist() == filled[header].tolist()


def test_merged_titles_headers_and_wide_cells(xlsx):
    rows = [
        ["Species"],
        ["year", None, "Birds", None],
        [None, None, "Wren", "Robin"],
        [2001, None, 1, 2],
        [2002, None, 0, None],
        [],
        ["Counted by the warden in the month of May"],
    ]
    path = merged(xlsx(data=rows), "A1:D1", "A2:B3", "C2:D2", "A4:B4", "A5:B6", "C5:D5", "A7:D7")
    table = read_table(path, what="counts")
    assert {h: table.numbers(h).tolist() for h in table.headers} == {
        "year": [2001, 2002],
        "Wren": [1, 0],
        "Robin": [2, 0],
    }


def test_merged_cells_in_ods(ods):
    def number(value, more=""):
        return f'<table:table-cell office:value-type="float" office:value="{value}"{more}/>'

    first = number(2017, ' table:number-rows-spanned="2"') + number(1)
    rows = (first, "<table:covered-table-cell/>" + number(2))
    path = ods([["year", "n"]], "".join(f"<table:table-row>{r}</table:table-row>" for r in rows))
    assert read_table(path, what="counts").keys("year").tolist() == [2017, 2017]


@pytest.mark.parametrize("writer", ["openxlsx", "xlsxwriter"])
def test_a_formula_that_a_library_left_uncalculated(cases, writer):
    table = read_table(cases / f"formula_{writer}.xlsx", what="it")
    with pytest.raises(InputError, match=r'row 4, column "robin".*not calculated.*recalculate'):
        table.numbers("robin", missing=True)


@pytest.mark.parametrize(
    ("old", "new", "value"), [(b"</f><v>0", b"</f><v>8", 8), (b' fullCalcOnLoad="1"', b"", 0)]
)
def test_a_formula_with_its_result_is_read(cases, tmp_path, old, new, value):
    path = tmp_path / "saved.xlsx"
    with zipfile.ZipFile(cases / "formula_xlsxwriter.xlsx") as a, zipfile.ZipFile(path, "w") as b:
        for name in a.namelist():
            b.writestr(name, a.read(name).replace(old, new))
    assert read_table(path, what="it").numbers("robin").tolist() == [6, 7, value]


def test_an_uncalculated_formula_in_ods(ods):
    formula = '<table:table-cell table:formula="of:=3+5"/>'
    path = ods([["n"], [1.5]], f"<table:table-row>{formula}</table:table-row>")
    with pytest.raises(InputError, match="not calculated"):
        read_table(path, what="it").numbers("n", missing=True)


def test_a_duration_is_in_hours(xlsx):
    rows = [["time", "n"], [datetime.timedelta(hours=30, minutes=5), 1]]
    assert list(read_table(xlsx(a=rows), what="it").labels("time")) == ["30:05:00"]
