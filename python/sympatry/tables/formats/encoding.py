"""From the bytes of a text file to UTF-8 with one kind of line end."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from sympatry.errors import InputError
from sympatry.tables.formats.code_pages import CODE_PAGES, odd_words, other_readings, ranked_pages
from sympatry.tables.grid import refusal
from sympatry.tables.names import listed, quoted

_SAVE_AS = 'Save it as UTF-8 ("CSV UTF-8" in Excel) or as .xlsx.'
_NAME_IT = "--encoding NAME (in Python, `with sympatry.tables.decoded_as(NAME):`)"
_CHOSEN: ContextVar[str | None] = ContextVar("encoding", default=None)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    rb"(?s)\x1f\x8b|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "a compressed archive",
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"\{\\rtf": "rich text",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


@contextmanager
def decoded_as(encoding: str | None) -> Iterator[None]:
    """Within this block, read text files in `encoding` rather than guess it.

    A file that has a byte-order mark, or is valid UTF-8, is still read as what it is, so files of
    both kinds can be given together. The choice holds only in the current thread or task.

    Args:
        encoding: Python's name for it, such as "mac_roman", "cp1251" or "gbk". None is to guess.

    Returns:
        A context manager.

    Examples:
        >>> import pathlib, tempfile
        >>> from sympatry.tables import decoded_as, read_table
        >>> with tempfile.TemporaryDirectory() as folder, decoded_as("cp1251"):
        ...     path = pathlib.Path(folder, "plants.csv")
        ...     _ = path.write_text("species,count\\nОсока,2\\n", encoding="cp1251")
        ...     read_table(path, what="the counts").labels("species")[0]
        'Осока'
    """
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no encoding {quoted(encoding)}. Usual ones are utf-8, cp1252 (Western "
            "Windows), mac_roman, cp1250 (Central European), cp1251 (Cyrillic), gbk and cp932."
        ) from None
    token = _CHOSEN.set(encoding)
    try:
        yield
    finally:
        _CHOSEN.reset(token)


class Text(NamedTuple):
    """UTF-8, and what is to be said about a guess at its encoding."""

    data: bytes
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


def to_utf8(data: bytes, name: str) -> Text:
    """`data` as UTF-8 with LF line ends."""
    if wide := _wide_encoding(data):
        try:
            data = data.decode(wide).encode()
        except UnicodeError:
            problem = f"it begins as {wide.upper()} text, but is damaged or cut short"
            raise refusal(name, problem, _SAVE_AS) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    _refuse_other_formats(data[:4096], name)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return recode(data.replace(b"\n" + codecs.BOM_UTF8, b"\n").removesuffix(b"\x1a"), name)


def recode(data: bytes, name: str) -> Text:
    """`data`, which is in UTF-8 or in a legacy encoding, as UTF-8."""
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        if chosen := _CHOSEN.get():
            return _as_chosen(data, name, chosen)
        return _as_guessed(data, name, error.start)
    return Text(data)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if (chosen := _CHOSEN.get()) and "\n".encode(chosen) != b"\n" and b"\0" in data:
        return chosen
    even, odd = data[:512:2], data[1:512:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _refuse_other_formats(start: bytes, name: str) -> None:
    kinds = [kind for pattern, kind in _OTHER_FORMATS.items() if re.match(pattern, start)]
    if len(_CONTROL.findall(start)) > len(start) / 50 or start.count(0) > len(start) / 2:
        kinds.append("a binary file")
    if kinds:
        remedy = "Give the table as CSV, plain text, a workbook, R data or Parquet."
        raise refusal(name, f"this is {kinds[0]}, not a table that can be read", remedy)


def _row_of(data: bytes, at: int) -> int:
    return data.count(b"\n", 0, at) + 1


def _as_chosen(data: bytes, name: str, encoding: str) -> Text:
    try:
        return Text(data.decode(encoding).encode(), (f"Read as {encoding}.",))
    except UnicodeError as error:
        row = _row_of(data, getattr(error, "start", 0))
        remedy = f"Name another encoding. Or: {_SAVE_AS}"
        raise refusal(name, f"the text is not in {encoding}", remedy, row=row) from None


def _as_guessed(data: bytes, name: str, first_bad: int) -> Text:
    words, row = odd_words(data), _row_of(data, first_bad)
    ranked = ranked_pages(words)
    if any(_UTF8_LETTER.search(w) and "\ufffd" not in w.decode(errors="replace") for w in words):
        problem = "the text is partly UTF-8 and partly in another encoding"
        raise refusal(name, problem, f"{_SAVE_AS} If not, name it with {_NAME_IT}.", row=row)
    if not ranked:
        readings = [f"{quoted(text)} in {c}" for c, text in other_readings(words[0]).items()]
        hint = f" A word here reads {', '.join(readings)}." if readings else ""
        problem = "the text is not UTF-8, and its encoding cannot be told"
        raise refusal(name, problem, f"{_SAVE_AS} Or name it with {_NAME_IT}.{hint}", row=row)

    (oddity, page), *others = ranked
    shown = [word.decode(page.codec) for word in sorted(words, key=page.oddity, reverse=True)]
    said = f"The file is not UTF-8 and was read as {page.title}, which gives {listed(shown, 8)}."
    text = _as_chosen(data, name, page.codec).data
    if page is CODE_PAGES[0] and not oddity:
        return Text(text, notes=(said,))
    word = max(words, key=page.oddity)
    otherwise = {word.decode(other.codec): other.codec for _, other in reversed(others[:2])}
    rivals = "".join(
        f" In {codec} the first is {quoted(reading)}."
        for reading, codec in otherwise.items()
        if reading != shown[0]
    )
    return Text(text, cautions=(f"{said}{rivals} If that is wrong, name it with {_NAME_IT}.",))
