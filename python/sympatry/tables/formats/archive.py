"""A look inside .xlsx and .ods files before calamine opens them.

Calamine holds each sheet as a full rectangle and ends the process if that does not fit, so size
must be known first. It also gives errors and uncalculated formulas as empty cells, which would
pass for missing values.
"""

import io
import posixpath
import re
import zipfile
from xml.parsers import expat

from sympatry.tables.grid import MAX_BYTES, TOO_LARGE, check_size, refusal

MAX_SHEET_CELLS = 10_000_000
DAMAGED = (
    "It may be cut short, damaged or protected by a password. "
    "Open it in a spreadsheet and save it again, as .xlsx or CSV."
)

Faults = dict[tuple[int, int], str]

_CELL = rb"<(?:\w+:)?c\s"
_PLACE = rb"""r=["']([A-Z]+)(\d+)["']"""
_FILLED = re.compile(_CELL + rb"(?:[^<>]*?\s)??" + _PLACE + rb"[^<>]*+(?<!/)>")
_ERROR = re.compile(rb"""t=["']e["'][^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)""")
_UNCALCULATED = re.compile(rb"</f>(?:<v\s*/>|<v></v>)?</c>")


def inspect_archive(data: bytes, name: str) -> dict[str, Faults]:
    """Refuses a workbook that is too large, and gives each sheet's faulty cells by position."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if (size := sum(part.file_size for part in parts)) > MAX_BYTES:
            problem = f"it unpacks to {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:g} MB"
            raise refusal(name, problem, f"Save the sheet as CSV, which is smaller. {TOO_LARGE}")
        # zipfile stops at the declared size and checks the CRC, so this finds a wrong size.
        for part in parts:
            with archive.open(part) as stream:
                while stream.read(1 << 20):
                    pass
        if "xl/workbook.xml" in archive.namelist():
            return _inspect_xlsx(archive, name)
        if "content.xml" in archive.namelist():
            return _OdsSurvey(name).run(archive.read("content.xml"))
    remedy = "Unpack it, or save the table as CSV, .xlsx, .xls or .ods."
    raise refusal(name, "this is a zip archive, but not a workbook that can be read", remedy)


def _elements(xml: bytes, wanted: str) -> list[dict[str, str]]:
    found = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == wanted:
            found.append({key.rpartition(":")[2]: value for key, value in attributes.items()})

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(xml, True)
    return found


def _inspect_xlsx(archive: zipfile.ZipFile, name: str) -> dict[str, Faults]:
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    paths = {link["Id"]: posixpath.join("/xl", link["Target"])[1:] for link in links}
    faults = {}
    for sheet in _elements(archive.read("xl/workbook.xml"), "sheet"):
        if paths.get(sheet["id"]) not in archive.namelist():
            continue
        xml = archive.read(paths[sheet["id"]])
        letters, rows = {b"A"}, {b"1"}
        for match in _FILLED.finditer(xml):
            letters.add(match[1])
            rows.add(match[2])
        check_size(name, max(map(int, rows)), max(map(_column, letters)) + 1, MAX_SHEET_CELLS)
        faults[sheet["name"]] = _xlsx_faults(xml)
    return faults


def _xlsx_faults(xml: bytes) -> Faults:
    found = [(match.start(), match[1].decode()) for match in _ERROR.finditer(xml)]
    found += [(match.start(), "=(not calculated)") for match in _UNCALCULATED.finditer(xml)]
    faults = {}
    for at, text in found:
        cell = _FILLED.match(xml, xml.rfind(b"<c ", 0, at))
        # A formula whose result is the empty text has been calculated.
        if cell and b't="str"' not in cell[0]:
            faults[int(cell[2]) - 1, _column(cell[1])] = text
    return faults


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1


class _OdsSurvey:
    """Follows the position through an .ods file, where one element can stand for many cells."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.faults: dict[str, Faults] = {}
        self.sheet: Faults = {}
        self.row = self.next_row = self.column = self.width = 0

    def run(self, xml: bytes) -> dict[str, Faults]:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self.start
        parser.Parse(xml, True)
        return self.faults

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.sheet = self.faults.setdefault(attributes.get("table:name", ""), {})
            self.next_row = self.width = 0
        elif tag == "table:table-row":
            self.row, self.column = self.next_row, 0
            self.next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            if attributes.get("calcext:value-type") == "error":
                self.sheet[self.row, self.column] = "#ERROR"
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes or "table:formula" in attributes:
                self.width = max(self.width, self.column)
                check_size(self.name, self.next_row, self.width, MAX_SHEET_CELLS)
