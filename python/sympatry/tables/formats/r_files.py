"""R's own files, .rds and .RData: data frames, matrices and vectors, alone or in lists.

`rdata` parses them. Its converter is not used: it converts every object of a workspace, keeps only
the last of two columns with one name, and leaves dates as numbers.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.errors import InputError
from sympatry.tables.formats.encoding import recode
from sympatry.tables.grid import check_size, refusal
from sympatry.tables.names import listed, quoted

_START = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
_ATOMIC = ("LGL", "INT", "REAL", "STR")
_LATIN1 = 1 << 2  # among the flags of a string
_MOST_NESTED = 4


class Found(NamedTuple):
    """The table that was read from an R file, and its name there, if it has one."""

    frame: pd.DataFrame
    name: str
    notes: list[str]
    cautions: list[str]


def is_r_file(data: bytes) -> bool:
    """Whether `data`, once unpacked, begins as `saveRDS` or `save` write."""
    return _START.match(data) is not None


def read_r_file(data: bytes, name: str, part: str | None) -> Found:
    """The object called `part`, such as `alpha` or `fit$alpha`, or else the file's one table."""
    from rdata.parser import parse_data

    try:
        parsed = parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
        file = _File(name, parsed.extra.encoding)
        objects = dict(_Object(parsed.object, file).contents())
        chosen = _choose(objects, name, part)
        frame = objects[chosen].frame()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The parser meets damage with whatever error comes first.
        remedy = "It may be cut short or damaged. In R, save the table alone with saveRDS."
        raise refusal(name, f"it cannot be read as R data ({error!r})", remedy) from None
    check_size(name, *frame.shape)
    if len(objects) > 1 and part is None:
        file.notes.append(f"Read the object {quoted(chosen)}.")
    return Found(frame, chosen, list(dict.fromkeys(file.notes)), file.cautions[:1])


def _choose(objects: dict[str, "_Object"], name: str, part: str | None) -> str:
    if not objects:
        remedy = "In R, make it a data frame and save that with saveRDS or write.csv."
        raise refusal(name, "it holds no data frame, matrix or vector", remedy)
    if part is not None:
        for spelling in (part, part.replace("/", "$")):
            ends = [key for key in objects if key.endswith(f"${spelling}")]
            if found := [spelling] * (spelling in objects) or ends * (len(ends) == 1):
                return found[0]
        remedy = (
            f"Its tables are {listed(list(objects))}." if any(objects) else f"Leave out #{part}."
        )
        raise refusal(name, f"it has no table {quoted(part)}", remedy)
    tables = [key for key, value in objects.items() if value.is_labelled] or list(objects)
    if len(tables) > 1:
        example = f"{name}#{tables[0].replace('$', '/')}"
        remedy = f"Choose one by adding its name to the file's, as in {example}"
        raise refusal(name, f"it holds several tables: {listed(tables)}", remedy)
    return tables[0]


class _File:
    """Decodes a file's strings, and gathers what is to be said of it."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self.name, self._native = name, encoding
        self.notes: list[str] = []
        self.cautions: list[str] = []

    def text(self, string: Any) -> str | None:
        raw: bytes | None = string.value
        if raw is None:
            return None
        for encoding in ("cp1252" if string.info.gp & _LATIN1 else "utf-8", self._native):
            with suppress(UnicodeError, LookupError):
                return raw.decode(encoding or "ascii")
        guessed = recode(raw, self.name)
        self.cautions += [*guessed.cautions, *guessed.notes]
        return guessed.data.decode()


class _Object:
    """One of R's objects, as the parser gives it."""

    def __init__(self, parsed: Any, file: _File) -> None:
        self._parsed, self._file = parsed.referenced_object or parsed, file
        self._type: str = self._parsed.info.type.name

    def _pairs(self, node: Any) -> Iterator[tuple[str, "_Object"]]:
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag and (node.tag.referenced_object or node.tag)
            tag = self._file.text(symbol.value) if symbol else ""
            yield tag or "", _Object(node.value[0], self._file)
            node = node.value[1]

    @cached_property
    def _attributes(self) -> dict[str, "_Object"]:
        return dict(self._pairs(self._parsed.attributes))

    def _attribute(self, name: str) -> list[Any]:
        return list(self._attributes[name].values()) if name in self._attributes else []

    def _elements(self) -> list[tuple[str, "_Object"]]:
        if self._type != "VEC":
            return list(self._pairs(self._parsed))
        elements = [_Object(element, self._file) for element in self._parsed.value]
        return list(zip(self._attribute("names") or [""] * len(elements), elements, strict=True))

    @property
    def _is_frame(self) -> bool:
        return self._type == "VEC" and "data.frame" in self._attribute("class")

    @property
    def is_labelled(self) -> bool:
        """Whether it is more than a bare vector."""
        return "names" in self._attributes or "dim" in self._attributes

    def contents(self, path: str = "") -> Iterator[tuple[str, "_Object"]]:
        """Whatever in it could be a table, by the name that R would give it."""
        if self._is_frame or self._type in _ATOMIC:
            yield path, self
        elif path.count("$") < _MOST_NESTED:
            for number, (name, element) in enumerate(self._elements(), 1):
                if not (name or "").startswith("."):
                    yield from element.contents(f"{path}${name or number}".removeprefix("$"))

    def values(self) -> NDArray[Any]:
        """A vector as numbers, or as text with None for NA. Factors and dates become text."""
        value, classes = self._parsed.value, self._attribute("class")
        if self._type not in _ATOMIC:
            return np.empty(0)
        if self._type == "STR":
            return np.array([self._file.text(string) for string in value], dtype=object)
        if "integer64" in classes:
            whole = np.asarray(value, np.float64).view(np.int64)
            value = np.ma.masked_equal(whole, np.iinfo(np.int64).min)
        absent = np.ma.getmaskarray(value) | np.isnan(np.ma.getdata(value))
        # R's NA is a signalling NaN, on which arithmetic would warn.
        numbers = np.where(absent, np.nan, np.ma.getdata(value))
        if self._type == "LGL" or "factor" in classes:
            named = self._attribute("levels")
            levels = [None, *named] if "factor" in classes else ["FALSE", "TRUE"]
            codes = np.where(absent, -1, numbers).astype(int)
            return np.take(np.array([*levels, None], dtype=object), codes)
        if "Date" in classes or "POSIXct" in classes:
            times = pd.to_datetime(numbers, unit="D" if "Date" in classes else "s", utc=True)
            zone = next(filter(None, self._attribute("tzone")), "UTC")
            return np.asarray(times.tz_convert(zone).tz_localize(None).astype(object))
        return numbers

    def frame(self) -> pd.DataFrame:
        """It as a table, with the row and column names that R would write."""
        if self._is_frame:
            return self._data_frame()
        values = self.values()
        shape = [int(size) for size in self._attribute("dim")] or [len(values)]
        if len(shape) > 2:
            remedy = "In R, make it a long table with as.data.frame.table, or save one slice."
            raise refusal(self._file.name, f"this array has {len(shape)} dimensions", remedy)
        margins = self._attributes["dimnames"]._elements() if "dimnames" in self._attributes else []
        rows, columns = [*(list(names.values()) for _, names in margins), [], []][:2]
        rows = rows or self._attribute("names")
        if len(shape) == 1:
            columns = ["x"]
        elif not columns:
            square = rows and shape[0] == shape[1]
            columns = rows if square else [f"V{j + 1}" for j in range(shape[1])]
        index: pd.Index[Any] = pd.Index(rows) if rows else pd.RangeIndex(1, shape[0] + 1)
        if (times := self._attribute("tsp")) and times[2] == 1:
            index = pd.Index(times[0] + np.arange(shape[0]), name="year")
        elif margins and margins[0][0] and rows:
            index.name = margins[0][0]
        heads = pd.Index(columns, name=margins[1][0] or None if len(margins) > 1 else None)
        return pd.DataFrame(values.reshape((shape[0], len(columns)), order="F"), index, heads)

    def _data_frame(self) -> pd.DataFrame:
        parts = []
        for name, element in self._elements():
            if element._is_frame or len(element._attribute("dim")) == 2:
                part = element.frame().reset_index(drop=True)
                parts.append(part if part.shape[1] > 1 else part.set_axis([name], axis=1))
            elif element._type in _ATOMIC:
                parts.append(pd.DataFrame({name: element.values()}))
            else:
                self._file.notes.append(f"Left out the column {quoted(name)}, which is a list.")
        frame = pd.concat(parts, axis=1) if parts else pd.DataFrame()
        rows = self._attribute("row.names")
        # Rows that are only numbered are stored as NA and their count.
        if len(rows) != len(frame) or pd.isna(rows[:1]).any():
            return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        return frame.set_axis([row if isinstance(row, str) else int(row) for row in rows])
