"""Text files: choosing the separator, and splitting with the standard library's CSV parser."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from sympatry.tables.formats.encoding import to_utf8
from sympatry.tables.formats.regular import read_regular
from sympatry.tables.grid import MAX_CELLS, TOO_LARGE, Grid, Indices, build_grid, refusal
from sympatry.tables.names import tidy
from sympatry.tables.numbers import is_number
from sympatry.tables.roles import is_usual_header

_ALIGNED = "  "  # Columns lined up with two or more spaces, whose cells may hold single ones.
_SEPARATORS = ("\t", ";", ",", "|", _ALIGNED, " ")
_SEP_LINE = re.compile(rb'"?sep=([\t -/:-@|])"?[,;\t ]*\n', re.IGNORECASE)
_BIG = 200_000
_MAX_LINE = 2_000_000
_MAX_LINES = 10_000_000
_END = "\0end\0"
_CLOSE_QUOTE = 'Close or remove the quotation mark ("); if the file was cut short, copy it again.'


def read_delimited(data: bytes, name: str) -> Grid:
    """The cells of a text file."""
    data, notes, cautions = to_utf8(data, name)
    _check_lines(data, name)
    if declared := _SEP_LINE.match(data):
        data = data[declared.end() - 1 :]
        separator = declared[1].decode()
    else:
        separator = _choose_separator(data)
    if data.count(separator[0].encode()) > MAX_CELLS and not separator.startswith(" "):
        raise refusal(name, f"it has more than {MAX_CELLS:,} cells, the limit", TOO_LARGE)
    grid = read_regular(data, separator, name) if len(data) > _BIG else None
    grid = grid or build_grid(name, _chunks(data, separator, name))
    if b'"' in data:
        letters = np.frombuffer(data, np.uint8)
        starts = np.append(0, np.flatnonzero(letters == ord("\n")) + 1)
        grid.quoted = letters[starts[grid.lines - 1]] == ord('"')
    grid.separator, grid.ends_mid_line = separator[0], not data.endswith(b"\n")
    grid.notes, grid.cautions = list(notes), list(cautions)
    return grid


def _check_lines(data: bytes, name: str) -> None:
    if (lines := data.count(b"\n")) > _MAX_LINES:
        raise refusal(name, f"it has {lines:,} rows, and the limit is {_MAX_LINES:,}", TOO_LARGE)
    start = 0
    while len(data) - start > _MAX_LINE:
        end = data.rfind(b"\n", start, start + _MAX_LINE + 1)
        if end < 0:
            problem = f"the row is longer than {_MAX_LINE:,} bytes, the limit"
            row = data.count(b"\n", 0, start) + 1
            raise refusal(name, problem, "Check that this file is a table.", row=row)
        start = end + 1


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == _ALIGNED:
        lines = (re.sub(r"[ \t]{2,}", "\t", line.strip()) + "\n" for line in lines)
        separator = "\t"
    elif separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _choose_separator(data: bytes) -> str:
    lines = (line for line in io.BytesIO(data) if line.strip())
    top = list(islice(lines, 1000))
    sample = [line for line in top if not line.startswith(b"#")] or top
    enough = 1 + int(np.searchsorted(np.cumsum([len(line) for line in sample]), 5000))
    texts = [line.decode() for line in sample[: max(enough, 12)]]
    if len(texts) > 1 and all(is_number(text.strip()) for text in texts[1:]):
        # One column of decimal commas, unless the header is split too.
        return next((s for s in ", " if s in texts[0].strip()), "\t")
    fits = {separator: _fit(texts, separator) for separator in _SEPARATORS}
    best = max(fits, key=lambda separator: fits[separator].merit())
    if best == "\t" and fits[best].agreeing < len(texts):
        # Typed by hand: as many tabs as line the columns up, or tabs and spaces at will.
        for loose, more in ((_ALIGNED, 0), (" ", 1)):
            fit = fits[loose]
            if fit.agreeing == len(texts) and fit.digits >= fits[best].digits + more:
                return loose
    mark, space = fits[best], fits[" "]
    better_header = (space.names, space.agreeing) > (mark.names, mark.agreeing)
    if best in (",", ";", "|") and better_header and space.digits > mark.digits:
        return " "
    return best


class _SeparatorFit(NamedTuple):
    """How well a separator explains some lines: the right one leaves numbers whole, rows even."""

    likely: bool = False
    digits: int = 0  # characters in cells that are numbers
    agreeing: int = 0  # rows of the commonest length
    names: int = 0  # usual headers in the row above the first numbers

    def merit(self) -> tuple[bool, int, int]:
        return (
            (True, self.digits, self.agreeing)
            if self.likely
            else (False, self.agreeing, self.digits)
        )


def _fit(lines: list[str], separator: str) -> _SeparatorFit:
    if separator != _ALIGNED and not any(separator in line for line in lines):
        return _SeparatorFit()
    try:
        rows = list(_split(lines, separator))
    except csv.Error:
        return _SeparatorFit()
    if separator.startswith(" ") and _follows_marks(rows):
        return _SeparatorFit()
    digits = [
        sum(len(cell) for cell in map(tidy, row[:50]) if is_number(cell)) if len(row) > 1 else -1
        for row in rows
    ]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    agreeing, in_numbers = max(widths.values(), default=0), sum(n for n in digits if n > 0)
    headers = [rows[i] for i, (a, b) in enumerate(pairwise(digits)) if a == 0 and b > 0]
    preamble = next((i for i, row in enumerate(rows) if len(row) > 1), 0)
    usual = widths.total() >= max(2, (len(rows) - preamble) / 3)
    # Commas and spaces also occur in numbers and names, so a comma must split the header too, and
    # spaces are the last resort.
    likely = usual and not separator.startswith(" ") and (bool(headers) or separator != ",")
    return _SeparatorFit(
        likely, in_numbers, agreeing, sum(map(is_usual_header, headers[0][:50])) if headers else 0
    )


def _follows_marks(rows: list[list[str]]) -> bool:
    """Whether most of the spaces that split `rows` only pad another separator, as in "a, b"."""
    padded = [cell.endswith((",", ";", "|")) for row in rows for cell in row[:-1]]
    return 2 * sum(padded) > len(padded)


def _chunks(data: bytes, separator: str, name: str) -> Iterator[tuple[list[list[str]], Indices]]:
    """Rows and the lines they start on. Small chunks keep the garbage collector idle."""
    # The parser closes an open quotation silently at the end; then it has swallowed _END.
    rows = _split(chain(map(bytes.decode, io.BytesIO(data)), ["\n", _END]), separator)
    line, last_line = 1, data.count(b"\n") + (not data.endswith(b"\n") and bool(data))
    size = 1
    while line <= last_line:
        chunk: list[list[str]] = []
        try:
            chunk.extend(islice(rows, size))
        except csv.Error:
            line += len(chunk) + sum(cell.count("\n") for row in chunk for cell in row)
            problem = f"a cell runs on for more than {csv.field_size_limit():,} characters"
            raise refusal(name, problem, _CLOSE_QUOTE, row=line) from None
        starts = np.arange(line, line + len(chunk) + 1)
        if rows.line_num != starts[-1] - 1:  # type: ignore[attr-defined]
            starts[1:] += np.cumsum(_line_breaks(chunk, separator, name, line))
        kept = int(np.searchsorted(starts[:-1], last_line, side="right"))
        yield chunk[:kept], starts[:kept]
        line, size = int(starts[-1]), max(1, min(500, 50_000 // max(1, *map(len, chunk))))


def _line_breaks(chunk: list[list[str]], separator: str, name: str, line: int) -> list[int]:
    """The line breaks inside the cells of each row, if none comes of a stray quotation mark."""
    breaks = []
    for row in chunk:
        inside = "".join(cell for cell in row if "\n" in cell)
        breaks.append(inside.count("\n"))
        if _END in inside:
            raise refusal(name, "a quotation begins and never ends", _CLOSE_QUOTE, row=line)
        swallowed = inside.count(separator) == breaks[-1] * (len(row) - 1)
        if breaks[-1] and len(row) > 1 and swallowed:
            problem = f"a quotation begins here and takes in the rows down to {line + breaks[-1]}"
            raise refusal(name, problem, _CLOSE_QUOTE, row=line)
        line += breaks[-1] + 1
    return breaks
