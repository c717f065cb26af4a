"""Users' names: tidying, comparing, sorting, and keeping them as text."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence

from sympatry._wording import some

_UNTIDY = re.compile(r"[^!-~]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_SPACE = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NEGATIVE = re.compile(r"-[0-9]+(\.[0-9]+)?")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def tidy(text: str) -> str:
    """`text` without the differences that nobody can see: padding, kinds of space, NFD accents."""
    if not _UNTIDY.search(text):
        return text
    return unicodedata.normalize("NFC", _SPACE.sub(" ", _INVISIBLE.sub("", text)).strip())


def split_names(given: Iterable[object], known: Container[str], *, also: str = ",") -> list[str]:
    """The names in `given`. Text that is not itself `known` is split at commas, and at `also`."""
    names: list[str] = []
    for entry in map(tidy, map(str, given)):
        parts = [entry] if entry in known else entry.replace(also, ",").split(",")
        names.extend(filter(None, map(tidy, parts)))
    return names


def escape_formula(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it.

    Text that already looks escaped gains an apostrophe too, so that escaping can be undone.
    """
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE.fullmatch(text) else text


def unescape_formula(text: str) -> str:
    """The name that `write_csv` wrote as `text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def natural_key(name: object) -> tuple[tuple[str | int, ...], str]:
    """A sort key for `name` that puts plot 2 before plot 10."""
    text = str(name)
    if _NEGATIVE.fullmatch(text) and "." not in text:
        return ("", int(text), ""), text
    parts = re.split(r"([0-9]{1,100})", text.casefold())
    return tuple(int(part) if i % 2 else part for i, part in enumerate(parts)), text


def safe_filename(text: str) -> str:
    """A file name for `text` that stays inside its folder on every system.

    A name that had to change ends in a digest of the original, so that `a/b` and `a:b` differ.
    """
    name = re.sub(r"[^\w-]+", "_", text).strip("_-")
    name = name.encode()[:80].decode(errors="ignore")
    if name and name == text and not _DEVICE.fullmatch(name):
        return name
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
    return f"{name or 'name'}-{digest}"


def match_names(headers: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """For each of `headers` that is one of `names`, that name.

    Headers come in any case, and R's `read.csv` rewrites them but not cells (`Poa annua` as
    `Poa.annua`, `1` as `X1`). Such a match counts only if neither side has another.
    """
    columns, known = list(headers), set(names)
    found = {header: header for header in columns if header in known}
    for rewrite, fold in ((_as_r_would, str), (str, str.casefold), (_as_r_would, str.casefold)):
        spare = _by_key(known - set(found.values()), rewrite, fold)
        for key, header in _by_key(set(columns) - set(found), str, fold).items():
            if key in spare:
                found[header] = spare[key]
    return {header: found[header] for header in columns if header in found}


def _by_key(
    texts: set[str], rewrite: Callable[[str], str], fold: Callable[[str], str]
) -> dict[str, str]:
    keys = {text: fold(rewrite(text)) for text in texts}
    counts = Counter(keys.values())
    return {key: text for text, key in keys.items() if counts[key] == 1}


def _as_r_would(name: str) -> str:
    if name == "NA":
        return "NA."
    valid_start = re.match(r"[^\W\d_]|\.(?!\d)", name)
    return re.sub(r"[^\w.]", ".", name if valid_start else f"X{name}")


def quoted(text: object) -> str:
    """`text` in quotes for a message, shortened if it is long."""
    shown = str(text)
    return f'"{shown}"' if len(shown) <= 60 else f'"{shown[:57]}..."'


def listed(names: Sequence[object], most: int = 12) -> str:
    """The first few of `names`, quoted, for a message."""
    return some(names, most, quoted)


def explained(reasons: Mapping[str, str], most: int = 200) -> str:
    """The same for names that may each have a reason, which follows in brackets."""
    named = (f"{quoted(name)} ({why})" if why else quoted(name) for name, why in reasons.items())
    return some(named, most)
