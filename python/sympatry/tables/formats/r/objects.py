"""One of R's objects as a table, with the names and the values that R would write."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.tables.formats.encoding import recode
from sympatry.tables.formats.r import times
from sympatry.tables.formats.r.stream import INTEGER_NA, NA_WORD, Node, RType, String
from sympatry.tables.grid import as_duration, check_size, refusal
from sympatry.tables.names import quoted

_VECTORS = (RType.LOGICAL, RType.INTEGER, RType.REAL, RType.TEXT, RType.DEFERRED_TEXT)
_CLOCK_FIELDS = ("year", "mon", "mday", "hour", "min", "sec")


class RFile:
    """Decodes a file's strings, and gathers what is to be said of it."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self.name, self._native = name, encoding
        self.notes: list[str] = []
        self.cautions: list[str] = []
        self.units: dict[str, str] = {}
        self._has_guessed = False

    def text(self, string: String) -> str | None:
        """A string as text, or None for NA."""
        if not isinstance(string, bytes):
            return string
        for encoding in ("utf-8", self._native):
            with suppress(UnicodeError, LookupError):
                return string.decode(encoding or "ascii")
        guessed = recode(string, self.name)
        if not self._has_guessed:
            self.cautions += [*guessed.cautions, *guessed.notes][:1]
        self._has_guessed = True
        return guessed.data.decode()


class RObject:
    """An object of a file. Nothing is expanded until `values` or `frame` is called."""

    def __init__(self, node: Node, file: RFile) -> None:
        self._node, self._file = node, file

    def _attribute(self, name: str) -> "RObject":
        return RObject(self._node.attributes.get(name, Node(RType.NULL)), self._file)

    def _listed(self, attribute: str) -> list[Any]:
        is_there = attribute in self._node.attributes
        return list(self._attribute(attribute).values()) if is_there else []

    @property
    def classes(self) -> list[str]:
        """Its class attribute."""
        return self._listed("class")

    def elements(self) -> list[tuple[str, "RObject"]]:
        """What a list or a workspace holds, each with its name or ""."""
        if self._node.kind == RType.PAIRS:
            pairs = [(self._file.text(name), node) for name, node in self._node.value]
        elif self._node.kind == RType.LIST:
            names = self._listed("names") or [""] * len(self._node.value)
            pairs = list(zip(names, self._node.value, strict=True))
        else:
            pairs = []
        return [(name or "", RObject(node, self._file)) for name, node in pairs]

    @property
    def _is_frame(self) -> bool:
        return self._node.kind == RType.LIST and "data.frame" in self.classes

    @property
    def _is_vector(self) -> bool:
        return self._node.kind in _VECTORS or "POSIXlt" in self.classes

    @property
    def is_table(self) -> bool:
        """Whether `frame` can make a table of it."""
        return self._is_frame or self._is_vector

    @property
    def is_labelled(self) -> bool:
        """Whether it is more than a bare vector."""
        labels = {"names", "dim", "tsp"} & self._node.attributes.keys()
        return bool(labels) and "POSIXlt" not in self.classes

    def _cells(self) -> int:
        """How many cells it would take, without making them."""
        if self._node.kind == RType.DEFERRED_TEXT:
            return len(self._node.value[0].value)
        if self._is_frame:
            return sum(element._cells() for _, element in self.elements())
        return len(self._node.value) if self._is_vector else 0

    def values(self, name: str = "x") -> NDArray[Any]:
        """The vector called `name` as numbers, or as text with None for NA."""
        kind = self._node.kind
        if not self._is_vector:
            return np.empty(0)
        check_size(self._file.name, self._cells(), 1)
        if kind == RType.TEXT:
            return np.array([self._file.text(string) for string in self._node.value], dtype=object)
        if kind == RType.DEFERRED_TEXT:
            numbers, scipen = self._node.value
            return np.array(_as_character(numbers, scipen), dtype=object)
        classes = self.classes
        if "POSIXlt" in classes:
            fields = dict(self.elements())
            return times.from_fields({field: fields[field]._numbers() for field in _CLOCK_FIELDS})
        numbers = self._numbers()
        if kind == RType.LOGICAL or "factor" in classes:
            levels = [None, *self._listed("levels")] if "factor" in classes else ["FALSE", "TRUE"]
            codes = np.nan_to_num(numbers, nan=-1).astype(int)
            return np.take(np.array([*levels, None], dtype=object), codes)
        if "Date" in classes:
            return times.from_days(numbers)
        if "POSIXct" in classes or "tclass" in self._node.attributes:
            moments, doubt = times.from_seconds(numbers, next(iter(self._listed("tzone")), None))
            if doubt:
                self._file.cautions.append(f"The column {quoted(name)} {doubt}")
            return moments
        if "hms" in classes:
            return np.array([None if s != s else as_duration(s) for s in numbers], dtype=object)
        if "difftime" in classes:
            self._file.units[name] = self._listed("units")[0]
        return numbers

    def _numbers(self) -> Floats:
        value = self._node.value
        if isinstance(value, range):
            return np.arange(value.start, value.stop, value.step, dtype=np.float64)
        if "integer64" in self.classes:
            value = value.view(value.dtype.str.replace("f", "i"))
            absent = value == np.iinfo(np.int64).min
        else:
            absent = np.isnan(value) if value.dtype.kind == "f" else value == INTEGER_NA
        # R's NA is a signalling NaN, on which arithmetic would warn.
        return np.where(absent, np.nan, value).astype(np.float64)

    def frame(self) -> pd.DataFrame:
        """It as a table."""
        if self._is_frame:
            width = max(len(self._node.value), 1)
            check_size(self._file.name, math.ceil(self._cells() / width), width)
            return self._data_frame()
        values = self.values()
        shape = [int(size) for size in self._listed("dim")] or [len(values)]
        if len(shape) > 2:
            remedy = "In R, make it a long table with as.data.frame.table, or save one slice."
            raise refusal(self._file.name, f"this array has {len(shape)} dimensions", remedy)
        rows, columns = self._margin(0), self._margin(1)
        if len(shape) == 1:
            columns = pd.Index(["x"])
        elif columns is None and rows is not None and shape[0] == shape[1]:
            columns = pd.Index(list(rows))
        elif columns is None:
            columns = pd.Index([f"V{j + 1}" for j in range(shape[1])])
        if (when := self._times(shape[0])) is not None:
            rows = when
        elif rows is None:
            rows = pd.RangeIndex(1, shape[0] + 1)
        return pd.DataFrame(values.reshape((shape[0], len(columns)), order="F"), rows, columns)

    def _margin(self, axis: int) -> "pd.Index[Any] | None":
        """The names of the rows (0) or of the columns (1), if it has any."""
        # A flat table has a row for every combination of its row variables, and so for columns.
        factors = self._attribute(("row.vars", "col.vars")[axis]).elements()
        factors = factors or self._attribute("dimnames").elements()[axis : axis + 1]
        if not factors and axis == 0 and self._node.kind != RType.LIST:
            factors = [("", self._attribute("names"))]
        levels = [list(factor.values()) for _, factor in factors]
        names = [name or None for name, _ in factors]
        if len(levels) > 1:
            return pd.MultiIndex.from_product(levels, names=names)
        return pd.Index(levels[0], name=names[0]) if levels and levels[0] else None

    def _times(self, length: int) -> "pd.Index[Any] | None":
        """The time of each row of a time series: a ts, or a zoo or xts object."""
        if "zoo" in self.classes:
            moments, name = self._attribute("index").values("time"), "time"
        elif span := self._listed("tsp"):
            start, _, frequency = span
            moments = np.round(start + np.arange(length) / frequency, 9)
            name = "time" if (moments % 1).any() else "year"
        else:
            return None
        index: pd.Index[Any] = pd.Index(moments, name=name)
        return index

    def _data_frame(self) -> pd.DataFrame:
        rows = self._attribute("row.names").values()
        # Rows that are only numbered are stored as NA and their count.
        numbered = len(rows) == 2 and rows.dtype != object and np.isnan(rows[0])
        height = int(abs(rows[1])) if numbered else len(rows)
        columns = list(self._columns())
        height = height or max((len(values) for _, values in columns), default=0)
        for name, values in columns:
            if len(values) != height:
                problem = f"the column {quoted(name)} has {len(values):,} values in {height:,} rows"
                raise refusal(self._file.name, problem, "In R, make the data frame again.")
        frame = pd.DataFrame(dict(enumerate(values for _, values in columns)), range(height))
        frame = frame.set_axis([name for name, _ in columns], axis=1)
        if numbered or not len(rows):
            return frame.set_axis(pd.RangeIndex(1, height + 1))
        return frame.set_axis([row if isinstance(row, str) else int(row) for row in rows])

    def _columns(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """A data frame's columns. One that is itself a table gives several, such as A.mean."""
        for name, element in self.elements():
            if not element.is_table:
                problem = "which holds no plain numbers, text or dates"
                self._file.notes.append(f"Left out the column {quoted(name)}, {problem}.")
            elif element._is_frame or len(element._listed("dim")) == 2:
                inner = element.frame()
                named = element._is_frame or element._margin(1) is not None
                for number, (part, values) in enumerate(inner.items(), 1):
                    whole = f"{name}.{part if named else number}"
                    yield name if inner.shape[1] == 1 else whole, values.to_numpy()
            else:
                yield name, element.values(name)


def _as_character(numbers: Node, scipen: int) -> list[str | None]:
    """Numbers as R's as.character writes them."""
    if numbers.kind == RType.INTEGER:
        return [None if number == INTEGER_NA else str(number) for number in numbers.value]
    values = np.array(numbers.value, np.float64)
    absent = np.isnan(values) & (values.view(np.uint64) & 0xFFFFFFFF == NA_WORD)
    pairs = zip(values.tolist(), absent, strict=True)
    return [None if is_na else _real_text(value, scipen) for value, is_na in pairs]


def _real_text(value: float, scipen: int) -> str:
    """Fifteen significant digits, with an exponent if that saves more than `scipen` characters."""
    if not math.isfinite(value):
        return {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}[str(value)]
    rounded = float(f"{value:.15g}") + 0.0
    fixed = f"{value:.0f}" if abs(value) >= 1e15 else np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return scientific if len(fixed) > len(scientific) + scipen else fixed
