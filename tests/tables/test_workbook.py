import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

from sympatry import InputError
from sympatry.tables import read_table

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


def test_damaged_workbooks(xlsx, save, tmp_path):
    for content in (xlsx(data=ROWS).read_bytes()[:-300], b"\xd0\xcf\x11\xe0" + bytes(600)):
        with pytest.raises(InputError, match="cannot be opened as a workbook"):
            read_table(save(content), what="λ")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "a,b\n1,2\n")
    with pytest.raises(InputError, match=r"zip archive.*Unpack"):
        read_table(tmp_path / "a.zip", what="λ")
