"""From the bytes of a text file to UTF-8 with one kind of line end."""

import codecs
import re

from sympatry.tables.grid import refusal

_SAVE_AS = 'Save it as UTF-8 ("CSV UTF-8" in Excel) or as .xlsx.'
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a compressed file or R data",
    rb"RD[XA]\d\n|X\n\0\0": "R data",
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"\{\\rtf": "rich text",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# What Western text never holds, but other code pages do when read as Windows-1252: unassigned
# bytes, rare signs, runs of accented letters, and signs or accented capitals inside a word.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x84\x87\x88\x8d\x8f\x90\x98\x9d]|[\x80-\x9f\xa1-\xff]{4}|[\xc0-\xff]{3}"
    rb"|[a-z][\x8a\x8c\x8e\x9f\xc0-\xd6\xd8-\xde]|[A-Z]\x8e[a-z]"
    rb"|[A-Za-z][\x80\x86\x89\x8b\x95\x99\x9b\xa1-\xac\xaf\xb3\xb6\xb8\xb9\xbc-\xbf][a-z]"
)


def to_utf8(data: bytes, name: str) -> tuple[bytes, list[str]]:
    """`data` as UTF-8 with LF line ends, and a note if its encoding was a guess."""
    if wide := _wide_encoding(data):
        try:
            data = data.decode(wide).encode()
        except UnicodeDecodeError:
            problem = f"it begins as {wide.upper()} text, but is damaged or cut short"
            raise refusal(name, problem, _SAVE_AS) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    _refuse_other_formats(data[:4096], name)
    data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n").removesuffix(b"\x1a")
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        note = "The file is not UTF-8 and was read as Windows-1252; check any accented names."
        return _from_windows(data, name, error.start), [note]
    return data, []


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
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
        remedy = "Give the table as CSV, plain text, .xlsx, .xls or .ods."
        raise refusal(name, f"this is {kinds[0]}, not a table that can be read", remedy)


def _from_windows(data: bytes, name: str, first_bad: int) -> bytes:
    if odd := _NOT_WESTERN.search(data):
        problem, at = "the text is neither UTF-8 nor Western European (Windows-1252)", odd.start()
    elif _UTF8_LETTER.search(data):
        problem, at = "the text is partly UTF-8 and partly in another encoding", first_bad
    else:
        return data.decode("cp1252").encode()
    raise refusal(name, problem, _SAVE_AS, row=data.count(b"\n", 0, at) + 1)
