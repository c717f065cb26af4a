"""A look inside .xlsx and .ods files before calamine opens them.

Calamine holds each sheet as a full rectangle and ends the process if that does not fit, so size
must be known first. It also gives errors and uncalculated formulas as empty cells, which would
pass for missing values.
"""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from functools import cache
from xml.parsers import expat

from sympatry.tables.grid import MAX_BYTES, TOO_LARGE, check_size, refusal
from sympatry.tables.numbers import UNCALCULATED, is_error

MAX_SHEET_CELLS = 10_000_000
DAMAGED = (
    "It may be cut short, damaged or protected by a password. "
    "Open it in a spreadsheet and save it again, as .xlsx or CSV."
)

_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>]*+(?<!/)>')
_UNUSUAL = re.compile(rb'<(?:f\b|c\b(?! r="[A-Z]+\d+"))')
_PREFIXED = re.compile(rb":[cf]\b")
_REFERENCE = re.compile(r"([A-Z]+)(\d+)")

Position = tuple[int, int]


@dataclass
class SheetSurvey:
    """What calamine does not tell of a sheet: faulty cells, and the corners of merged ranges."""

    faults: dict[Position, str] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    trusted: bool = True  # False if a fault counts only where calamine finds the cell empty


def inspect_archive(data: bytes, name: str) -> dict[str, SheetSurvey]:
    """Refuses a workbook that is too large, and surveys each of its sheets."""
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
            return _OdsWalk(name).run(archive.read("content.xml"))
    remedy = "Save the table as CSV, .xlsx, .xls or .ods."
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


def _inspect_xlsx(archive: zipfile.ZipFile, name: str) -> dict[str, SheetSurvey]:
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {link["Id"]: link["Target"].lower() for link in links}
    parts = {part.lower().replace("\\", "/"): part for part in archive.namelist()}
    workbook = archive.read("xl/workbook.xml")
    deferred = any(map(_defers_calculation, _elements(workbook, "calcPr")))
    surveys = {}
    for sheet in _elements(workbook, "sheet"):
        target = targets.get(sheet["id"], "")
        path = posixpath.normpath(posixpath.join("/xl", target))[1:]
        if part := parts.get(path, parts.get(target)):
            surveys[sheet["name"]] = _survey_xlsx(archive.read(part), name, deferred)
    return surveys


def _defers_calculation(settings: dict[str, str]) -> bool:
    """Whether a workbook's writer left its formulas to the program that opens it."""
    on_opening = settings.get("fullCalcOnLoad") in ("1", "true")
    return on_opening or settings.get("calcOnSave") in ("0", "false")


def _survey_xlsx(xml: bytes, name: str, deferred: bool) -> SheetSurvey:
    """Most sheets place every cell and have no formula or error, so only their size is needed."""
    usual = b"<sheetData>" in xml and not any(mark in xml for mark in (b'"e"', b"'e'", b"&#"))
    if not usual or _UNUSUAL.search(xml) or _PREFIXED.search(xml):
        return _XlsxWalk(name).run(xml, deferred)
    letters, rows = {b"A"}, {b"1"}
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        rows.add(cell[2])
    width = max(_column(column.decode()) for column in letters) + 1
    check_size(name, max(map(int, rows)), width, MAX_SHEET_CELLS)
    return SheetSurvey()


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1


class _XlsxWalk:
    """Follows the position through a sheet. A row or cell that gives none follows the last."""

    def __init__(self, name: str) -> None:
        self.name, self.survey = name, SheetSurvey()
        self.row = self.column = -1
        self.height = self.width = 0
        self.kind = self.value = ""
        self.children: set[str] = set()
        self.zeros: list[Position] = []  # formulas whose result is 0
        self.has_results = False  # whether any gives another number
        self.parser = expat.ParserCreate()

    def run(self, xml: bytes, deferred: bool) -> SheetSurvey:
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.Parse(xml, True)
        check_size(self.name, self.height, self.width, MAX_SHEET_CELLS)
        if deferred and not self.has_results:
            # Some libraries write 0 for every result, and leave the spreadsheet to replace it.
            self.survey.faults |= dict.fromkeys(self.zeros, UNCALCULATED)
        return self.survey

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self.column += 1
            if place := _REFERENCE.fullmatch(attributes.get("r", "").upper()):
                self.row, self.column = int(place[2]) - 1, _column(place[1])
            self.kind, self.value, self.children = attributes.get("t", ""), "", set()
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        else:
            self.children.add(tag)
            if tag == "v" and (self.kind == "e" or "f" in self.children):
                self.parser.CharacterDataHandler = self.read

    def read(self, text: str) -> None:
        self.value += text.strip()

    def end(self, tag: str) -> None:
        self.parser.CharacterDataHandler = None
        if tag.rpartition(":")[2] != "c" or not (self.children or self.kind == "e"):
            return
        self.height, self.width = max(self.height, self.row + 1), max(self.width, self.column + 1)
        place = self.row, self.column
        if self.kind == "e":
            self.survey.faults[place] = self.value or "#ERROR"
        elif "f" in self.children:
            self.judge_formula(place)

    def judge_formula(self, place: Position) -> None:
        is_text = "is" in self.children or (self.kind == "str" and "v" in self.children)
        if self.value == "0":
            self.zeros.append(place)
        elif self.value:
            self.has_results = self.has_results or not is_text
        elif not is_text:  # A formula whose result is the empty text has been calculated.
            self.survey.faults[place] = UNCALCULATED


class _OdsWalk:
    """Follows the position through an .ods file, where one element can stand for many cells."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.surveys: dict[str, SheetSurvey] = {}
        self.sheet = SheetSurvey()
        self.row = self.next_row = self.column = self.next_column = self.width = 0
        self.in_formula = self.lacks_result = False

    def run(self, xml: bytes) -> dict[str, SheetSurvey]:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.CharacterDataHandler = self.start, self.read
        parser.EndElementHandler = self.end
        parser.Parse(xml, True)
        return self.surveys

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.sheet = self.surveys.setdefault(attributes.get("table:name", ""), SheetSurvey())
            self.next_row = self.width = 0
        elif tag == "table:table-row":
            self.row, self.next_column = self.next_row, 0
            self.next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column = self.next_column
            self.next_column += int(attributes.get("table:number-columns-repeated", 1))
            self.cell(attributes)
        elif tag == "text:p":
            self.lacks_result = False

    def end(self, tag: str) -> None:
        if tag == "table:table-cell" and self.lacks_result:
            self.fault(UNCALCULATED)

    def cell(self, given: dict[str, str]) -> None:
        kinds = [kind for key, kind in given.items() if key.endswith(":value-type")]
        self.in_formula = "table:formula" in given
        self.lacks_result = self.in_formula and not kinds
        if not kinds and not self.in_formula:
            return
        self.width = max(self.width, self.next_column)
        check_size(self.name, self.next_row, self.width, MAX_SHEET_CELLS)
        if "error" in kinds:
            self.fault("#ERROR")
        height, width = (
            int(given.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns")
        )
        if height * width > 1:
            last = self.row + height - 1, self.column + width - 1
            self.sheet.merged.append(((self.row, self.column), last))

    def read(self, text: str) -> None:
        """Some programs store an error as 0, and show it only in the cell's text."""
        if self.in_formula and is_error(text.strip()):
            self.fault(text.strip())

    def fault(self, text: str) -> None:
        for row in range(self.row, self.next_row):
            for column in range(self.column, self.next_column):
                self.sheet.faults[row, column] = text
