"""A table's columns read as names or numbers, with errors that say where to look."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.tables.grid import Column, as_text, refusal
from sympatry.tables.layout import Layout
from sympatry.tables.layout.naming import ROW_NAMES, NamedColumns, is_numbering
from sympatry.tables.names import quoted
from sympatry.tables.numbers import (
    MEND_FORMULA,
    UNCALCULATED,
    BadCell,
    is_error,
    is_missing,
    is_number,
    marks_in,
    parse_numbers,
)
from sympatry.tables.roles import header_key, split_unit

# A number for each row, shared by the rows of one group.
Codes = NDArray[np.intp]

# Numbers that are codes: 007, or the plot 2E3.
_CODE = re.compile(r"[+-]?0\d.*|\d+[eE]\d+|.*%")


def first_repeat(group: Codes) -> int:
    """The first row that is in the group of an earlier one, if there is any."""
    # Groups are numbered in order of appearance, so the first repeat breaks the count.
    return int(np.argmax(group != np.arange(len(group))))


class Cells:
    """The rows and columns of a table. Rows are counted from 0, without the header.

    Attributes:
        name: What messages call the table: its path, or what it is.
        headers: The named columns, in order.
        row_names: The header that stands for R's row names or pandas' index, if there are any.
        captions: The words written over the columns, above the header.
    """

    def __init__(self, name: str, layout: Layout, origin: dict[str, str]) -> None:
        self.name, self._origin, self._layout = name, origin, layout
        self.captions = layout.captions
        named = NamedColumns(layout)
        self._columns, self._repeated, self._unnamed = named.columns, named.repeated, named.unnamed
        self.row_names = ROW_NAMES if ROW_NAMES in self._columns else None
        self.headers = [header for header in self._columns if header != ROW_NAMES]
        self._numeric: dict[str, bool] = {}
        self._parsed: dict[str, tuple[Floats, str | None]] = {}
        self._read_as_names: set[str] = set()
        self._remarks = list(layout.notes)
        self._remarks += [f"Left out column {at}, which has no header." for at in self._unnamed]

    def _are_numbered(self) -> bool:
        return is_numbering(self._columns[ROW_NAMES])

    def __len__(self) -> int:
        return len(self._layout.lines)

    @property
    def short_name(self) -> str:
        """What notes and cautions call the table. They are shared, so they hold no folders."""
        return self.name if self._origin["name"] == "DataFrame" else self._origin["name"]

    def note(self, remark: str) -> None:
        """Adds to `notes`."""
        self._remarks.append(remark)

    def has(self, header: str) -> bool:
        """Whether there is a column that the user could call `header`."""
        return any(header_key(header) == header_key(own) for own in self._columns)

    def name_rows(self, names: Sequence[str]) -> str:
        """Gives the rows `names` in place of their numbers, and returns the header for these."""
        self._columns[ROW_NAMES] = Column(np.arange(len(self)), np.array(names, dtype=object))
        self.row_names = ROW_NAMES
        self._numeric.clear()
        self._parsed.clear()
        return ROW_NAMES

    def put(self, header: str, values: NDArray[Any]) -> None:
        """Adds a column of numbers or of text, or replaces one."""
        self._columns[header] = Column(*pd.factorize(values, use_na_sentinel=False))
        self.headers = [header for header in self._columns if header != ROW_NAMES]
        self._numeric.pop(header, None)
        self._parsed.pop(header, None)

    def keep(self, rows: NDArray[np.intp]) -> None:
        """Keeps only `rows`, each as often as it is listed."""
        for header, column in self._columns.items():
            codes, used = pd.factorize(column.codes[rows])
            self._columns[header] = Column(codes, column.cells[used])
            if header in self._parsed:
                self._parsed[header] = self._parsed[header][0][used], self._parsed[header][1]
        self._layout = replace(self._layout, lines=self._layout.lines[rows])

    def stack(self, headers: Sequence[str], key: str, amount: str) -> None:
        """Puts columns of numbers below one another as `amount`, with their headers as `key`."""
        values = np.concatenate([self.numbers(header, missing=True) for header in headers])
        keys = np.repeat(np.array(headers, dtype=object), len(self))
        for header in headers:
            del self._columns[header], self._parsed[header]
        self.keep(np.tile(np.arange(len(self)), len(headers)))
        self.put(key, keys)
        self.put(amount, values)

    def is_single(self, header: str) -> bool:
        """Whether only one column has this header."""
        return header not in self._repeated

    def codes(self, header: str) -> Codes:
        """A number for each row, shared by the rows whose cells in a column read alike."""
        column = self._column(header)
        texts = np.array([as_text(cell) for cell in column.cells], dtype=object)
        return pd.factorize(texts)[0][column.codes]

    def groups(self, headers: Iterable[str], within: Floats | Codes | None = None) -> Codes:
        """A number for each row, shared by the rows that agree in `headers`, and in `within`."""
        group = np.zeros(len(self), np.intp) if within is None else pd.factorize(within)[0]
        for codes in map(self.codes, headers):
            group = pd.factorize(group * (codes.max(initial=0) + 1) + codes)[0]
        return group

    def repeats(self, headers: Iterable[str], within: Floats | Codes | None = None) -> bool:
        """Whether two rows agree in all of `headers`, and in `within`."""
        return bool(self.groups(headers, within).max(initial=-1) + 1 < len(self))

    def varies_within(self, header: str, group: Codes) -> bool:
        """Whether a column tells apart some rows of one group."""
        codes = self.codes(header)
        last = np.empty(group.max(initial=0) + 1, np.intp)
        last[group] = codes
        return bool((last[group] != codes).any())

    def levels(self, header: str) -> list[str]:
        """The distinct cells of a column that are not missing, as text."""
        cells = self._column(header).cells
        return list(dict.fromkeys(as_text(cell) for cell in cells if not is_missing(cell)))

    def unit(self, header: str) -> str | None:
        """The unit given in `header`, as in `Area (km²)`, or in a row of units below it."""
        return split_unit(header)[1] or self._layout.units.get(header, "").strip("-–") or None

    def is_numeric(self, header: str) -> bool:
        """Whether most of what the column `header` holds is numbers, so that the rest is typos."""
        if header not in self._numeric:
            column = self._column(header)
            counts = np.bincount(column.codes[:2000])
            cells = zip(column.cells[: len(counts)].tolist(), counts.tolist(), strict=True)
            known = [(c, n) for c, n in cells if not is_missing(c) and c != UNCALCULATED]
            votes = (n if is_number(cell) else -n for cell, n in known)
            self._numeric[header] = sum(votes) >= 0
        return self._numeric[header]

    def labels(self, header: str, *, missing: bool = False) -> NDArray[Any]:
        """The column `header` as names, in an array of str. `NA` and `007` are names.

        With `missing`, an empty cell gives "" rather than an error.
        """
        column = self._column(header)
        self._read_as_names.add(header)
        names = np.array([as_text(cell) for cell in column.cells], dtype=object)
        if not missing and (empty := names == "").any():
            remedy = "Fill it in: every row needs its own, even if it repeats the one above."
            if self._layout.header_line is None:
                remedy = "Fill it in. If it is the name NA, read with keep_default_na=False."
            raise self.error(column.first_row(empty), header, "the cell is empty", remedy)
        if not missing and (failed := np.array(list(map(is_error, names)), bool)).any():
            problem = f"{quoted(names[failed][0])} is a formula's error, not a name"
            raise self.error(column.first_row(failed), header, problem, MEND_FORMULA)
        return names[column.codes]

    def keys(self, header: str) -> NDArray[Any]:
        """The column `header` as years or plots: int64 if all are whole numbers, else as names."""
        column, names = self._column(header), self.labels(header)
        cells = [cell for cell in column.cells if not is_missing(cell)]
        if cells and all(is_number(cell) and not _CODE.fullmatch(as_text(cell)) for cell in cells):
            try:
                values = self._parse(header)[0]
            except BadCell:
                return names
            known = values[~np.isnan(values)]
            if (np.abs(known) < 2**53).all() and (known == np.round(known)).all():
                return self.numbers(header).astype(np.int64)
        return names

    def numbers(self, header: str, *, missing: bool = False) -> Floats:
        """The column `header` as finite doubles, correctly rounded.

        With `missing`, an empty cell or a word such as NA gives NaN rather than an error.
        """
        column = self._column(header)
        try:
            values, guess = self._parse(header)
        except BadCell as bad:
            row = int(np.argmax(column.codes == bad.index))
            raise self.error(row, header, bad.problem, bad.remedy) from None
        if guess and (remark := f"In column {quoted(header)}, {guess}.") not in self._remarks:
            self._remarks.append(remark)
        bad_cells = np.isinf(values) if missing else ~np.isfinite(values)
        if bad_cells.any():
            row = column.first_row(bad_cells)
            text = as_text(column.cells[column.codes[row]])
            problem = f"{quoted(text)} is not a finite number" if text else "the value is missing"
            raise self.error(row, header, problem, "Write a number there, or delete the row.")
        return values[column.codes]

    def readable(self, header: str) -> Floats:
        """A column's numbers. A faulty cell is left to be refused if the column is needed."""
        try:
            return self.numbers(header, missing=True)
        except InputError:
            return np.full(len(self), np.nan)

    def read_as_numbers(self) -> list[str]:
        """The columns whose numbers have been asked for so far."""
        return list(self._parsed)

    def _parse(self, header: str) -> tuple[Floats, str | None]:
        if header not in self._parsed:
            column, separator = self._column(header), self._layout.separator
            self._parsed[header] = parse_numbers(column, separator, lambda: self._marks)
        return self._parsed[header]

    @cached_property
    def _marks(self) -> set[str]:
        return marks_in(self._layout.columns)

    def _column(self, header: str) -> Column:
        if header in self._repeated:
            places = " and ".join(map(str, self._repeated[header]))
            problem = f"columns {places} have the same header, {quoted(header)}"
            raise self._header_error(problem, "Rename or delete all but one.")
        return self._columns[header]

    def _header_error(self, problem: str, remedy: str) -> InputError:
        return refusal(self.name, problem, remedy, row=self._layout.header_line)

    def line(self, row: int) -> int:
        """The number of `row` in the user's editor, or in the DataFrame's index."""
        return int(self._layout.lines[row])

    def error(self, row: int | None, header: str | None, problem: str, remedy: str) -> InputError:
        """An error that names the file, `row` and `header` (either may be None), and `remedy`."""
        place = self.name if row is None else f"{self.name}, row {self.line(row)}"
        if header is not None:
            place += f", column {quoted(header)}"
        return refusal(place, problem, remedy)

    def repeated_row(
        self, keys: Sequence[str], group: Codes, remedy: str, row: int | None = None, how: str = ""
    ) -> InputError:
        """The error for a `row` with the `keys` of an earlier one; by default, the first such."""
        row = first_repeat(group) if row is None else row
        key = ", ".join(f"{header} {quoted(self.labels(header)[row])}" for header in keys)
        earlier = self.line(int(np.argmax(group == group[row])))
        return self.error(row, None, f"{key} is already in row {earlier}{how}", remedy)

    def require(self, ok: ArrayLike, header: str, problem: str, remedy: str) -> None:
        """Refuse the first row that is not `ok`, quoting its cell in the column `header`."""
        bad = np.flatnonzero(~np.asarray(ok, dtype=bool))
        if len(bad):
            column = self._column(header)
            found = quoted(as_text(column.cells[column.codes[bad[0]]]))
            more = f"; {len(bad):,} rows are like this" if len(bad) > 1 else ""
            problem = f"{problem.rstrip('.')} (found {found}{more})"
            raise self.error(int(bad[0]), header, problem, remedy)
