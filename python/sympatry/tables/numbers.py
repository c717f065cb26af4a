"""Numbers as people write them. Python's `float` does the rounding, so it is correct."""

import re
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np

from sympatry._checks import Floats
from sympatry.tables.grid import Cell, Column
from sympatry.tables.names import quoted

_MISSING = frozenset(
    "".join(letters)
    for word in ("", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", ".")
    for letters in product(*zip(word, word.upper(), strict=True))
)
_TYPOGRAPHY = str.maketrans("−–‐‑－＋．，’０１２３４５６７８９", "-----+.,'0123456789")
_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}


def _number(mark: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<gap>[{_OTHER[mark]} '])\d{{3}}(?:(?P=gap)\d{{3}})*|\d+"
    pattern = rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+| ?%)?"
    return re.compile(pattern, re.ASCII)


_NUMBER = {mark: _number(mark) for mark in ".,"}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}( ?%)?")
_UNGROUPED = re.compile(r"[+-]?\d{4,}")
_LARGE = re.compile(r"[+-]?[1-9](\d\d|\d?[.,' ]\d{3}[.,' ])")
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)

_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|ERROR)|Err:\d{3}|=\(not calculated\)")
UNCALCULATED = "=(not calculated)"
MEND_FORMULA = "Mend or recalculate the formula in the spreadsheet, and save it again."


class BadCell(Exception):
    """A cell of a column cannot be read as a number. The table knows how to say where it is."""

    def __init__(self, index: int, problem: str, remedy: str) -> None:
        self.index, self.problem, self.remedy = index, problem, remedy


def is_missing(cell: Cell) -> bool:
    """Whether `cell` is empty or a usual way to write "no value"."""
    return cell in _MISSING or cell != cell


def is_error(cell: Cell) -> bool:
    """Whether `cell` is what a spreadsheet shows when a formula fails."""
    return isinstance(cell, str) and _ERROR.fullmatch(cell) is not None


def is_number(cell: Cell) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    if not isinstance(cell, str):
        return cell == cell
    if cell.isascii() and cell.replace(".", "", 1).isdigit():
        return True
    text = _plain(cell)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def _plain(text: str) -> str:
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def _proves(text: str) -> str | None:
    """The decimal mark, if `text` is a number with one mark and not with the other."""
    if "." not in text and "," not in text:
        return None
    fits = [mark for mark in ".," if _NUMBER[mark].fullmatch(text)]
    return fits[0] if len(fits) == 1 else None


def marks_in(columns: Iterable[Column]) -> set[str]:
    """The decimal marks of which the columns of numbers among `columns` hold proof."""
    marks = set()
    for column in columns:
        cells = [cell for cell in column.cells[:5000] if not is_missing(cell)]
        if sum(map(is_number, cells)) > 0.8 * len(cells):
            marks |= {_proves(_plain(cell)) for cell in cells if isinstance(cell, str)}
    return {mark for mark in marks if mark}


def parse_numbers(
    column: Column, separator: str | None, elsewhere: Callable[[], set[str]]
) -> tuple[Floats, str | None]:
    """The value of each of `column.cells` (NaN if missing), and a note on any guess.

    `separator` is the file's, and `elsewhere` gives the decimal marks that the whole table proves.
    """
    if column.cells.dtype != object:
        return column.cells.astype(np.float64), None
    cells = column.cells.tolist()
    if (plain := _plain_numbers(cells)) is not None:
        return plain, None
    values = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], np.float64)
    written = [i for i, cell in enumerate(cells) if isinstance(cell, str) and cell not in _MISSING]
    if not written:
        return values, None
    texts = _plain("\n".join([cells[i] for i in written])).split("\n")
    try:
        mark, note = _decimal_mark(texts, separator, elsewhere)
        values[written] = _convert(texts, mark)
    except BadCell as bad:
        raise BadCell(written[bad.index], bad.problem, bad.remedy) from None
    return values, note


def _plain_numbers(cells: list[Any]) -> Floats | None:
    """The short way, for the usual column: bare numbers that prove their mark, and NA."""
    try:
        joined = "\n".join(cells).replace("NA", "nan")
        mark = next(filter(None, map(_proves, cells[:100])), "")
        if not joined.isascii() or joined.encode().translate(
            None, f"0123456789eE+-na\n{mark}".encode()
        ):
            return None
        texts = joined.replace(",", ".").split("\n")
        if "" in texts:
            texts[texts.index("")] = "nan"
        return np.fromiter(map(float, texts), np.float64, len(texts))
    except (TypeError, ValueError):
        return None


def _decimal_mark(
    texts: list[str], separator: str | None, elsewhere: Callable[[], set[str]]
) -> tuple[str, str | None]:
    if mark := next(filter(None, map(_proves, texts)), None):
        return mark, _lone_thousands(texts, mark)
    doubtful = [i for i, text in enumerate(texts) if _EITHER_WAY.fullmatch(text)]
    if not doubtful:
        return ".", None
    example = texts[doubtful[0]]
    sign = "." if "." in example else ","
    if all(sign in texts[i] for i in doubtful):
        usual = "," if separator == ";" else "."
        proved = elsewhere()
        # Whoever groups thousands groups them all, so a bare 2500 makes 1,234 a decimal.
        if proved == {sign} or (separator == "," and sign == "." and "," not in proved):
            return sign, None
        if any(map(_UNGROUPED.fullmatch, texts)):
            if not proved:
                return sign, f"{quoted(example)} was read as a decimal"
        elif proved == {_OTHER[sign]} and (sign != usual or separator in ("\t", " ")):
            return _OTHER[sign], f"{quoted(example)} was read as {example.replace(sign, '')}"
        elif not proved and sign == usual and len(doubtful) == len(texts):
            return sign, f"{quoted(example)} was read as a decimal"
    whole, decimal = example.replace(sign, ""), example.replace(sign, ".")
    raise BadCell(
        doubtful[0],
        f"{quoted(example)} could be {whole} or the decimal {decimal}, "
        "and the rest of the table does not settle which",
        f"Write {whole} without the {_MARK_NAMES[sign]}, or the decimal as "
        f"{example.rstrip(' %')}0, or save the table as .xlsx.",
    )


def _lone_thousands(texts: list[str], mark: str) -> str | None:
    """A note on 1,234 among decimal points; refused unless thousands are plausible."""
    other = _OTHER[mark]
    at = next((i for i, t in enumerate(texts) if other in t and _EITHER_WAY.fullmatch(t)), None)
    if at is None:
        return None
    # Among 0.5 and 2.25, a lone 1,125 is more likely a slip of the hand than a thousand.
    large = any(_LARGE.match(text) and not _EITHER_WAY.fullmatch(text) for text in texts)
    if not large or any(map(_UNGROUPED.match, texts)):
        raise _mixed(at, texts[at], mark)
    return f"{quoted(texts[at])} was read as {texts[at].replace(other, '')}"


def _mixed(index: int, text: str, mark: str) -> BadCell:
    return BadCell(
        index,
        f"{quoted(text)} has a {_MARK_NAMES[_OTHER[mark]]}, but other numbers in the column have "
        f"a decimal {_MARK_NAMES[mark]}",
        "Use one decimal mark throughout, and no mark between thousands.",
    )


def _convert(texts: list[str], mark: str) -> list[float]:
    ungroup = str.maketrans(mark, ".", f"{_OTHER[mark]} '")
    percentages = any(text.endswith("%") and is_number(text) for text in texts)
    values = []
    for i, text in enumerate(texts):
        if not _NUMBER[mark].fullmatch(text):
            raise _mixed(i, text, mark) if is_number(text) else _not_a_number(i, text)
        values.append(float(text.translate(ungroup).replace("%", "e-2")))
        if percentages and values[-1] and not text.endswith("%"):
            problem = f"{quoted(text)} has no % sign, but other numbers in the column have one"
            raise BadCell(i, problem, "Write all of them the same way.")
    return values


def _not_a_number(index: int, text: str) -> BadCell:
    if _INFINITE.fullmatch(text):
        return BadCell(index, f"{quoted(text)} is not a finite number", "Replace it with one.")
    if text.startswith(("#", "=")):
        remedy = MEND_FORMULA
    elif re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d\d?-[A-Za-z]{3}", text):
        remedy = "A spreadsheet may have turned it into a date; type the number again."
    elif re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
        remedy = "If it is negative, write it with a minus sign in front."
    else:
        remedy = "Write a number alone, and move any units or remarks to another column."
    return BadCell(index, f"{quoted(text)} is not a number", remedy)
