"""A table whose columns are asked for by role, and which records what became of each."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sympatry._checks import Floats
from sympatry._wording import SERIOUS
from sympatry.errors import as_column
from sympatry.tables import preview
from sympatry.tables.cells import Cells, Codes
from sympatry.tables.grid import as_text
from sympatry.tables.layout import Layout
from sympatry.tables.names import listed, quoted, split_names, tidy
from sympatry.tables.numbers import is_number
from sympatry.tables.roles import IGNORE, SHARED_ROLES, best_headers, header_key, look_alikes

KEEP_ONE = "Keep one of the two rows, or correct the one that is mislabelled."
_MISSING_CODES = {999, 9999, 99999, 999999}


class Table(Cells):
    """The table that `read_table` found: its cells, and the role that each column has taken."""

    def __init__(self, name: str, layout: Layout, origin: dict[str, str]) -> None:
        super().__init__(name, layout, origin)
        self._taken: dict[str, str] = {}
        self._used: set[str] = set()
        self._chosen: set[str] = set()
        self._shown_roles: dict[str, str] = {}
        self._shown_values: dict[str, list[str]] = {}
        self._warnings = self._signed(layout.cautions)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self):,} rows of {listed(self.headers)}>"

    @property
    def origin(self) -> dict[str, Any]:
        """The file's name and checksum, and under "read" its first rows as understood so far."""
        if not (self._taken or self._used or self._shown_roles):
            return dict(self._origin)
        headers = [h for h in self._columns if h != self.row_names or self._role_of(h)]
        roles = {header: self._role_of(header) or preview.LEFT_OUT for header in headers}
        columns = {header: self._first_cells(header) for header in preview.columns_to_show(roles)}
        return {**self._origin, "read": preview.pack(roles, columns, len(self))}

    def show(self, headers: Iterable[str], role: str, values: ArrayLike | None = None) -> None:
        """Tells the report what became of some columns, where their role alone does not say.

        Args:
            headers: The columns.
            role: Such as "species", or "time, in days".
            values: What each row was taken to mean, if not what is written there.
        """
        for header in headers:
            self._shown_roles[header] = role
            if values is not None:
                first = np.asarray(values)[: preview.ROWS].tolist()
                self._shown_values[header] = [preview.value_text(value) for value in first]

    def _role_of(self, header: str) -> str | None:
        if header in self._shown_roles:
            return self._shown_roles[header]
        if header in self._taken:
            return preview.LEFT_OUT if self._taken[header] == IGNORE else self._taken[header]
        return "numbers" if header in self._parsed else None

    def _first_cells(self, header: str) -> list[str]:
        """The top of a column as it was understood, after what is written if the two differ."""
        column = self._columns[header]
        codes = column.codes[: preview.ROWS]
        written = [as_text(cell) for cell in column.cells[codes]]
        plain = written
        if header in self._parsed:
            plain = [preview.value_text(value) for value in self._parsed[header][0][codes].tolist()]
        shown = list(plain)
        for row, meant in enumerate(self._shown_values.get(header, [])[: len(shown)]):
            is_as_written = written[row] == "" or meant in (written[row], plain[row])
            shown[row] = meant if is_as_written else f"{written[row]} → {meant}"
        return shown

    @property
    def notes(self) -> list[str]:
        """Which column was taken for what so far, and what was left out or guessed."""
        notes = []
        if taken := [f"{quoted(h)} as {role}" for h, role in self._taken.items() if role != IGNORE]:
            notes.append(f"Took {', '.join(taken)}.")
        if ignored := self.headers_of(IGNORE):
            notes.append(f"Left out {listed(ignored, 200)}, as asked.")
        return self._signed(dict.fromkeys(notes + self._remarks))

    @property
    def cautions(self) -> list[str]:
        """What readers warned of, and names that may be one name typed in several ways."""
        return list(dict.fromkeys(self._warnings)) + self._signed(
            f"{listed(sorted(group))} differ only in case, accents or punctuation, but were kept "
            f"apart. If they are one {role}, spell them alike."
            for header, role in self._taken.items()
            if header in self._read_as_names
            and not all(map(is_number, self._columns[header].cells))
            for group in look_alikes(set(map(as_text, self._columns[header].cells)))[:10]
        )

    def _signed(self, remarks: Iterable[str]) -> list[str]:
        return [f"{self.short_name}: {remark}" for remark in remarks]

    def caution(self, warning: str, *, serious: bool = False) -> None:
        """Adds to `cautions`. A `serious` one means that the main finding may be wrong."""
        (signed,) = self._signed([warning])
        self._warnings.append(SERIOUS + signed if serious else signed)

    def numbers(self, header: str, *, missing: bool = False) -> Floats:
        """As for `Cells`, with a caution if a value far beyond the rest is a code for missing."""
        values = super().numbers(header, missing=missing)
        sizes = np.abs(values)
        if (most := np.fmax.reduce(sizes, initial=0)) in _MISSING_CODES:
            rest = sizes[sizes < most]
            if len(rest) and 10 * rest.max() < most:
                self.caution(
                    f"In column {quoted(header)}, {values[sizes == most][0]:.0f} is far beyond the "
                    "other values, and was taken as a number. If it means missing, empty its cells."
                )
        return values

    def claim(self, named: Mapping[str, str]) -> None:
        """Takes the columns that the user chose for each role, before any guess can."""
        for role, header in named.items():
            if role in SHARED_ROLES:
                for each in split_names([header], self._columns):
                    self.take(self._named(role, each), role)
            else:
                self._chosen.add(self.find(role, named=header))

    def is_chosen(self, header: str) -> bool:
        """Whether the user gave this column its one role, so that it is no guess."""
        return header in self._chosen

    def chosen(self, role: str) -> str | None:
        """The column to which the user gave a role, if any."""
        return next(filter(self.is_chosen, self.headers_of(role)), None)

    def take(self, headers: Iterable[str], role: str) -> None:
        """Gives a role to columns that the caller chose."""
        self._taken |= dict.fromkeys(headers, role)

    def headers_of(self, role: str) -> list[str]:
        """The columns that have taken a role so far."""
        return [header for header, taken in self._taken.items() if taken == role]

    def use(self, headers: Iterable[str]) -> None:
        """Marks columns as accounted for without a role, as the species of a wide table are."""
        self._used.update(headers)

    def leave_out(self, headers: Sequence[str]) -> None:
        """Marks columns as accounted for by a note or a caution which says that they are unused."""
        self.use(headers)
        self.show(headers, preview.LEFT_OUT)

    def left_out(self) -> list[str]:
        """The columns without a role that the analysis has not read as numbers."""
        return [h for h in self.headers if h not in self._taken and h not in self._parsed]

    def unaccounted(self) -> list[str]:
        """The columns that nothing has taken or used. Row names count, unless they are numbers."""
        names = [self.row_names] if self.row_names and not self._are_numbered() else []
        return [h for h in names + self.headers if h not in self._taken and h not in self._used]

    def free(self) -> list[str]:
        """Those of the `unaccounted` columns that can be read, since their headers are single."""
        return list(filter(self.is_single, self.unaccounted()))

    def candidates(self, role: str) -> list[str]:
        """The columns that have a role, or else those that fit it best. None is taken."""
        return self.headers_of(role) or best_headers(self.rest(), role)

    def find(self, role: str, *, named: str | None = None, synonyms: Iterable[str] = ()) -> str:
        """As `look_for`, but a table without the column is refused."""
        header = self.look_for(role, named=named, synonyms=synonyms)
        if header is None:
            problem = f"there is no {role} column among {listed(self.headers)}"
            remedy = f"Head one {quoted(role)}, or choose it with {as_column(role)}."
            raise self._header_error(problem, remedy)
        return header

    def look_for(
        self, role: str, *, named: str | None = None, synonyms: Iterable[str] = ()
    ) -> str | None:
        """The header of the column that plays `role`, if any, which no other role can then take.

        Args:
            role: What the column is for. Usual roles have synonyms built in.
            named: The header that the user chose, if any.
            synonyms: More headers that mean `role`.
        """
        if named is not None:
            found = self._named(role, named)
        else:
            free = [header for header in self.headers if header not in self._taken]
            found = self.headers_of(role) or best_headers(free, role, synonyms)
            found = found or self._row_names_for(role)
        self.refuse_several(found, role)
        if not found:
            return None
        self._column(found[0])
        self._taken[found[0]] = role
        return found[0]

    def refuse_several(self, found: Sequence[str], role: str, job: str = "") -> None:
        """Asks the user to choose, if several columns could each do the `job` of one `role`."""
        if len(found) > 1:
            problem = f"the columns {listed(found)} could each {job or f'be the {role}'}"
            choices = " or ".join(str(as_column(role, header)) for header in found[:3])
            raise self._header_error(problem, f"Choose one with {choices}.")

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
            wide = not best_headers(self.headers, "species")
            return [self.row_names] if wide and min(years) >= 1700 and max(years) <= 2200 else []
        return []

    def rest(self) -> list[str]:
        """The headers that no role has taken, such as the species of a wide table."""
        for at, column in self._unnamed.items():
            if any(map(is_number, column.cells)):
                problem = f"column {at} holds numbers but has no header"
                raise self._header_error(problem, "Name the column, or delete it.")
        return [header for header in self.headers if header not in self._taken]

    def require_unique(self, keys: Sequence[str], remedy: str = KEEP_ONE) -> None:
        """Refuses two rows that agree in all of `keys`, where a table may hold only one pool."""
        if not self.repeats(keys):
            return
        group = self.groups(keys)
        if apart := [header for header in self.free() if self.varies_within(header, group)]:
            apart.sort(key=lambda header: len(self.levels(header)))
            remedy += (
                f" Such rows differ in {listed(apart)}. A run takes one pool, so give each site or "
                "treatment a table of its own."
            )
        raise self.repeated_row(keys, group, remedy)

    def telling_apart(self, group: Codes) -> list[str]:
        """The columns without a role, of which each tells apart all the rows of every group."""
        return [header for header in self.free() if not self.repeats([header], group)]
