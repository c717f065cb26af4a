"""A table whose columns are asked for by role, and whose errors say where to look."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.tables.grid import Column, as_text, refusal
from sympatry.tables.layout import Layout
from sympatry.tables.layout.naming import ROW_NAMES, NamedColumns, is_numbering
from sympatry.tables.names import listed, quoted, split_names, tidy
from sympatry.tables.numbers import (
    MEND_FORMULA,
    BadCell,
    is_error,
    is_missing,
    is_number,
    marks_in,
    parse_numbers,
)
from sympatry.tables.roles import (
    IGNORE,
    SHARED_ROLES,
    best_headers,
    header_key,
    look_alikes,
    split_unit,
)

# Numbers that are codes: 007, or the plot 2E3.
_CODE = re.compile(r"[+-]?0\d.*|\d+[eE]\d+|.*%")


class Table:
    """The rows and columns that `read_table` found. Rows are counted from 0, without the header.

    Attributes:
        name: What messages call the table: its path, or what it is.
        headers: The named columns, in order.
        row_names: The header that stands for R's row names or pandas' index, if there are any.
        origin: The file's name and checksum.
    """

    def __init__(self, name: str, layout: Layout, origin: dict[str, str]) -> None:
        self.name, self.origin, self._layout = name, origin, layout
        named = NamedColumns(layout)
        self._columns, self._repeated, self._unnamed = named.columns, named.repeated, named.unnamed
        self.row_names = ROW_NAMES if ROW_NAMES in self._columns else None
        self.headers = [header for header in self._columns if header != ROW_NAMES]
        self._taken: dict[str, str] = {}
        self._numeric: dict[str, bool] = {}
        self._parsed: dict[str, tuple[Floats, str | None]] = {}
        self._used: set[str] = set()
        self._warnings = list(layout.cautions)
        self._read_as_names: set[str] = set()
        self._remarks = list(layout.notes)
        self._remarks += [f"Left out column {at}, which has no header." for at in self._unnamed]

    def _are_numbered(self) -> bool:
        return is_numbering(self._columns[ROW_NAMES])

    def __len__(self) -> int:
        return len(self._layout.lines)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self):,} rows of {listed(self.headers)}>"

    @property
    def notes(self) -> list[str]:
        """Which column was taken for what so far, and what was left out or guessed."""
        taken = ", ".join(
            f"{quoted(h)} as {as_}" for h, as_ in self._taken.items() if as_ != IGNORE
        )
        ignored = listed(self.headers_of(IGNORE), 200)
        roles = [f"Took {taken}."] * bool(taken) + [f"Left out {ignored}, as asked."] * bool(
            ignored
        )
        return self._signed(roles + self._remarks)

    @property
    def cautions(self) -> list[str]:
        """What readers warned of, and names that may be one name typed in several ways."""
        return self._signed(dict.fromkeys(self._warnings)) + self._signed(
            f"{listed(sorted(group))} differ only in case, accents or punctuation, but were kept "
            f"apart. If they are one {role}, spell them alike."
            for header, role in self._taken.items()
            if header in self._read_as_names
            and not all(map(is_number, self._columns[header].cells))
            for group in look_alikes(set(map(as_text, self._columns[header].cells)))[:10]
        )

    @property
    def short_name(self) -> str:
        """What notes and cautions call the table. They are shared, so they hold no folders."""
        return self.name if self.origin["name"] == "DataFrame" else self.origin["name"]

    def _signed(self, remarks: Iterable[str]) -> list[str]:
        return [f"{self.short_name}: {remark}" for remark in remarks]

    def note(self, remark: str) -> None:
        """Adds to `notes`."""
        self._remarks.append(remark)

    def caution(self, warning: str) -> None:
        """Adds to `cautions`."""
        self._warnings.append(warning)

    def has(self, header: str) -> bool:
        """Whether there is a column that the user could call `header`."""
        return any(header_key(header) == header_key(own) for own in self._columns)

    def claim(self, named: Mapping[str, str]) -> None:
        """Takes the columns that the user chose for each role, before any guess can."""
        for role, header in named.items():
            if role in SHARED_ROLES:
                for each in split_names([header], self._columns):
                    self.take(self._named(role, each), role)
            else:
                self.find(role, named=header)

    def take(self, headers: Iterable[str], role: str) -> None:
        """Gives a role to columns that the caller chose."""
        self._taken |= dict.fromkeys(headers, role)

    def headers_of(self, role: str) -> list[str]:
        """The columns that have taken a role so far."""
        return [header for header, taken in self._taken.items() if taken == role]

    def use(self, headers: Iterable[str]) -> None:
        """Marks columns as accounted for without a role, as the species of a wide table are."""
        self._used.update(headers)

    def unaccounted(self) -> list[str]:
        """The columns that nothing has taken or used. Row names count, unless they are numbers."""
        names = [self.row_names] if self.row_names and not self._are_numbered() else []
        return [h for h in names + self.headers if h not in self._taken and h not in self._used]

    def name_rows(self, names: Sequence[str]) -> str:
        """Gives the rows `names` in place of their numbers, and returns the header for these."""
        self._columns[ROW_NAMES] = Column(np.arange(len(self)), np.array(names, dtype=object))
        self.row_names = ROW_NAMES
        self._numeric.clear()
        self._parsed.clear()
        return ROW_NAMES

    def is_single(self, header: str) -> bool:
        """Whether only one column has this header."""
        return header not in self._repeated

    def codes(self, header: str) -> NDArray[np.intp]:
        """A number for each row, shared by the rows whose cells in a column read alike."""
        column = self._column(header)
        texts = np.array([as_text(cell) for cell in column.cells], dtype=object)
        return pd.factorize(texts)[0][column.codes]

    def levels(self, header: str) -> list[str]:
        """The distinct cells of a column that are not missing, as text."""
        cells = self._column(header).cells
        return list(dict.fromkeys(as_text(cell) for cell in cells if not is_missing(cell)))

    @overload
    def find(
        self,
        role: str,
        *,
        named: str | None = None,
        synonyms: Iterable[str] = (),
        required: Literal[True] = True,
    ) -> str: ...

    @overload
    def find(
        self, role: str, *, named: str | None = None, synonyms: Iterable[str] = (), required: bool
    ) -> str | None: ...

    def find(
        self,
        role: str,
        *,
        named: str | None = None,
        synonyms: Iterable[str] = (),
        required: bool = True,
    ) -> str | None:
        """The header of the column that plays `role`, which no other role can then take.

        Args:
            role: What the column is for. Usual roles have synonyms built in.
            named: The header that the user chose, if any.
            synonyms: More headers that mean `role`.
            required: Whether to refuse a table without the column, rather than give None.
        """
        free = [header for header in self.headers if self._taken.get(header, role) == role]
        if named is not None:
            found = self._named(role, named)
        else:
            found = [header for header, taken in self._taken.items() if taken == role]
            found = found or best_headers(free, role, synonyms) or self._row_names_for(role)
        choose = f'with --column {role}=HEADER (in Python, columns={{"{role}": "HEADER"}})'
        if len(found) > 1:
            problem = f"the columns {listed(found)} could each be the {role}"
            raise self._header_error(problem, f"Choose one {choose}.")
        if found:
            self._column(found[0])
            self._taken[found[0]] = role
            return found[0]
        if required:
            problem = f"there is no {role} column among {listed(self.headers)}"
            raise self._header_error(problem, f"Head one {quoted(role)}, or choose it {choose}.")
        return None

    def _named(self, role: str, named: str) -> list[str]:
        wanted = tidy(named)
        found = [header for header in self._columns if header == wanted] or [
            header for header in self._columns if header_key(header) == header_key(wanted)
        ]
        if not found:
            problem = f"there is no column {quoted(named)} to take as the {role}"
            raise self._header_error(problem, f"Its columns are {listed(self.headers)}.")
        if (other := self._taken.get(found[0], role)) != role:
            problem = f"the column {quoted(found[0])} cannot be both the {other} and the {role}"
            raise self._header_error(problem, f"Choose another column for the {other}.")
        return found

    def _row_names_for(self, role: str) -> list[str]:
        if self.row_names is None or self.row_names in self._taken:
            return []
        if role in ("species", "focal"):
            return [] if self._are_numbered() else [self.row_names]
        if role == "year" and self._are_numbered() and len(self) < 500:
            years = [int(as_text(cell)) for cell in self._columns[self.row_names].cells]
            # Row numbers left by R's subsetting can be as large as years, but only in long tables.
            wide = not best_headers(self.headers, "species", ())
            return [self.row_names] if wide and min(years) >= 1700 and max(years) <= 2200 else []
        return []

    def rest(self) -> list[str]:
        """The headers that no role has taken, such as the species of a wide table."""
        for at, column in self._unnamed.items():
            if any(map(is_number, column.cells)):
                problem = f"column {at} holds numbers but has no header"
                raise self._header_error(problem, "Name the column, or delete it.")
        return [header for header in self.headers if header not in self._taken]

    def unit(self, header: str) -> str | None:
        """The unit given in `header`, as in `Area (km²)`, or in a row of units below it."""
        return split_unit(header)[1] or self._layout.units.get(header, "").strip("-–") or None

    def is_numeric(self, header: str) -> bool:
        """Whether most of what the column `header` holds is numbers, so that the rest is typos."""
        if header not in self._numeric:
            column = self._column(header)
            counts = np.bincount(column.codes[:2000])
            cells = zip(column.cells[: len(counts)].tolist(), counts.tolist(), strict=True)
            votes = (n if is_number(cell) else -n for cell, n in cells if not is_missing(cell))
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

    def require(self, ok: ArrayLike, header: str, problem: str, remedy: str) -> None:
        """Refuse the first row that is not `ok`, quoting its cell in the column `header`."""
        bad = np.flatnonzero(~np.asarray(ok, dtype=bool))
        if len(bad):
            column = self._column(header)
            found = quoted(as_text(column.cells[column.codes[bad[0]]]))
            more = f"; {len(bad):,} rows are like this" if len(bad) > 1 else ""
            problem = f"{problem.rstrip('.')} (found {found}{more})"
            raise self.error(int(bad[0]), header, problem, remedy)

    def require_unique(self, headers: Sequence[str | None], *, remedy: str | None = None) -> None:
        """Refuse two rows that agree in all of `headers`. None stands for an absent column."""
        present = [header for header in headers if header is not None]
        group = np.zeros(len(self), np.intp)
        for header in present:
            # A species may be called NA, or 1.0 beside another called 1; a year may not.
            named = self._taken.get(header, "species") in ("species", "focal", "neighbour")
            codes, distinct = pd.factorize(self.labels(header) if named else self.keys(header))
            group = pd.factorize(group * len(distinct) + codes)[0]
        # Groups are numbered in order of appearance, so the first repeat breaks the count.
        repeats = np.flatnonzero(group != np.arange(len(self)))
        if len(repeats):
            row = int(repeats[0])
            key = ", ".join(f"{h} {quoted(self.labels(h)[row])}" for h in present) or "the entry"
            problem = f"{key} is already in row {self.line(int(group[row]))}"
            remedy = remedy or "Keep one of the two rows, or correct the one that is mislabelled."
            raise self.error(row, None, problem, remedy)
