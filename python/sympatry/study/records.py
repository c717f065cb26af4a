"""The long form in which every table of a study is held, whatever its layout."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.errors import InputError, as_column
from sympatry.results import intervals
from sympatry.study.design import WITHIN, Design, Place, joined, ordered, read_design
from sympatry.tables import Table, match_names
from sympatry.tables.cells import Codes
from sympatry.tables.counts import means_something_else, named_as_total
from sympatry.tables.matrix import find_square
from sympatry.tables.names import listed, quoted
from sympatry.tables.parameters import parameter_column
from sympatry.tables.roles import best_headers, header_key, is_usual_header, usual_role
from sympatry.tables.table import KEEP_ONE

PLACE = Place._fields
RATES = ("germination", "survival")
_NAMES = ("species", "focal", "neighbour")
# As a spreadsheet saves them in English, German, French, Spanish and Portuguese.
_FLAGS = {
    **dict.fromkeys(["true", "1", "wahr", "vrai", "verdadero", "verdadeiro"], True),
    **dict.fromkeys(["false", "0", "falsch", "faux", "falso"], False),
}


@dataclass(frozen=True)
class Records:
    """A table's rows under standard headers. Its design is text, where present.

    Attributes:
        rows: The rows, indexed by their position in the table.
        table: Where they came from.
        design: The table's design.
        parents: For a table of sites or blocks, the one that each plot of the study lies in.
        draws: For each column of numbers that has draws, those as [draw, row].
        draw_names: What the table called them.
    """

    rows: pd.DataFrame
    table: Table
    design: Design
    parents: Mapping[str, str] = field(default_factory=dict)
    draws: Mapping[str, NDArray[np.floating[Any]]] = field(default_factory=dict)
    draw_names: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """What notes and cautions call the table."""
        return self.table.short_name

    def has(self, key: str) -> bool:
        """Whether the table has a column, such as the year."""
        return key in self.rows

    def resolves(self, key: str) -> bool:
        """Whether the table tells the study's years, plots or treatments apart."""
        return self.has(key) and not (key == "plot" and self.parents)

    def levels(self, key: str) -> set[str]:
        """The distinct values of a column; none if it is absent."""
        return set(self.rows[key].unique()) if self.has(key) else set()

    def rows_at(self, places: Sequence[Place]) -> list[NDArray[np.intp]]:
        """The rows that apply to each place. A column that is absent matches anything."""
        keys = self.rows.reindex(columns=list(PLACE), fill_value="")
        groups: Mapping[Any, Any] = keys.groupby(list(PLACE), sort=False).indices
        present, nothing = list(map(self.has, PLACE)), np.empty(0, dtype=np.intp)
        found = []
        for place in places:
            own = place._replace(plot=self.parents.get(str(place.plot), place.plot))
            key = tuple(str(level) if has else "" for level, has in zip(own, present, strict=True))
            found.append(groups.get(key, nothing))
        return found

    def layers(self, column: str, rows: NDArray[np.intp], draws: int) -> Floats:
        """Some rows of a column: the point estimate, and then so many draws if it has any.

        A table with fewer draws than that repeats them.
        """
        estimate = self.rows[column].to_numpy(dtype=float)[rows]
        if column not in self.draws:
            return estimate[None]
        own = self.draws[column]
        return np.vstack([estimate, own[np.ix_(np.arange(draws) % len(own), rows)]])

    def within(self, wanted: Mapping[str, set[str]]) -> "Records":
        """The rows of the wanted years, plots, treatments and species."""
        kept = np.ones(len(self.rows), dtype=bool)
        for column in filter(self.resolves, (*PLACE, *_NAMES)):
            if levels := wanted.get("species" if column in _NAMES else column):
                kept &= self.rows[column].isin(levels).to_numpy()
        draws = {column: values[:, kept] for column, values in self.draws.items()}
        return replace(self, rows=self.rows[kept], draws=draws)

    def folded(self, *columns: str) -> "Records":
        """One row for each key, with the draws of `columns` apart, and their centre in the rows.

        The centre is the fit's own estimate, if the table gives that, and otherwise the median.
        """
        if not self.has("draw"):
            return self
        names = [str(name) for name in ordered(self.levels("draw"))]
        draw = pd.Index(names, dtype=object).get_indexer(pd.Index(self.rows["draw"], dtype=object))
        keys = list(filter(self.has, (*PLACE, *_NAMES)))
        cell = self.rows.groupby(keys, sort=False).ngroup().to_numpy()
        rows = self.rows.iloc[np.unique(cell, return_index=True)[1]].drop(columns="draw")
        draws = {}
        for column in columns:
            values = self.rows[column].to_numpy(dtype=float)
            known = np.bincount(cell, ~np.isnan(values))
            if len(partial := np.flatnonzero((known > 0) & (known < len(names)))):
                held = draw[(cell == partial[0]) & ~np.isnan(values)]
                lacking = names[np.setdiff1d(np.arange(len(names)), held)[0]]
                who = ", ".join(f"{key} {quoted(rows[key].iloc[partial[0]])}" for key in keys)
                problem = f"{who} has a value in some draws but not in others, such as {lacking}"
                raise self.table.error(None, None, problem, "Give every draw the same rows.")
            draws[column] = np.full((len(names), len(rows)), np.nan)
            draws[column][draw, cell] = values
            rows[column] = rows["centre"] if "centre" in rows else intervals.centre(draws[column])
        return replace(self, rows=rows, draws=draws, draw_names=tuple(names))

    def with_draws(self, draws: NDArray[np.floating[Any]] | None) -> "Records":
        """The records of a fit's table, with the fit's draws of its rows."""
        if draws is None or not len(draws):
            return self
        if not len(self.rows) == len(self.table) == draws.shape[1]:
            raise InputError(f"The fit's draws do not match the rows of {self.name}. Fit it again.")
        names = tuple(str(draw + 1) for draw in range(len(draws)))
        return replace(self, draws={"value": draws}, draw_names=names)


def shared_draws(first: Records, second: Records) -> int:
    """The number of draws in two tables, of which either may have none."""
    ours, theirs = set(first.draw_names), set(second.draw_names)
    if ours and theirs and ours != theirs:
        problem = f"it and {first.name} do not both have the draws "
        remedy = "Take both tables from one fit, with the same draws."
        raise second.table.error(None, None, problem + listed(ordered(ours ^ theirs), 4), remedy)
    return len(ours | theirs)


def from_fit(table: Table, role: str) -> dict[str, Any]:
    """What a fit writes beside a parameter: its point estimate, and whether it was measured."""
    found: dict[str, Any] = {}
    if (centre := f"{role}_centre") in table.headers:
        table.take([centre], "point estimate")
        found["centre"] = table.numbers(centre, missing=True)
    if role == "alpha" and "measured" in table.headers:
        flags = pd.Series(table.labels("measured", missing=True)).str.casefold().map(_FLAGS)
        if flags.notna().all():
            table.take(["measured"], "whether the pair was measured")
            found["measured"] = flags.to_numpy(dtype=bool)
    return found


def keys_of(table: Table, *, draws: bool = False) -> tuple[Design, list[str], dict[str, Any]]:
    """The table's design, the headers of that and of its draws, and their cells as text."""
    found = read_design(table)
    keys, headers = dict(found.keys), found.columns()
    if draws and (header := table.look_for("draw")):
        # A sampler numbers the iterations of each chain afresh.
        free = [*table.headers_of("chain"), *table.unaccounted()]
        chains = [h for h in free if header_key(h) == "chain"]
        chains = [h for h in chains if table.varies_within(h, table.codes(header))]
        table.take(chains, "chain")
        keys["draw"] = joined([table.keys(h) for h in [*chains, header]], WITHIN)
        headers += [*chains, header]
    return found, headers, {role: as_texts(cells) for role, cells in keys.items()}


def as_texts(cells: NDArray[Any]) -> NDArray[Any]:
    """Keys as an array of str."""
    codes, distinct = pd.factorize(cells)
    return np.array([str(key) for key in distinct], dtype=object)[codes]


def species_column(table: Table) -> str:
    """The header of the species, which a table of pairs calls focal."""
    named = table.candidates("species")
    focal = None if named else best_headers(table.rest(), "focal")
    return table.find("species", named=focal[0] if focal and len(focal) == 1 else None)


def stack_if_wide(table: Table, role: str) -> None:
    """Gives a parameter one column, if it has one for each species or for each year."""
    if table.candidates(role):
        return
    keys_of(table, draws=True)
    free = table.free()
    numbers = [h for h in free if h != table.row_names and table.is_numeric(h)]
    years = [header for header in numbers if re.fullmatch(r"X?(19|20)\d\d", header)]
    named = table.headers_of("species") or best_headers(free, "species")
    has_species = bool(named or best_headers(free, "focal")) or table.row_names in free
    if has_species and len(years) > 1 and not table.headers_of("year"):
        key, along = "year", years
    elif has_species or any(map(is_usual_header, numbers)):
        return
    else:
        key, along = "species", [h for h in numbers if not means_something_else(h)]
    if len(along) > 1 and not {key, role} & set(table.headers):
        table.stack(along, key, role)
        if key == "year":  # R writes X2020 for a header that is a number.
            table.put(key, np.char.lstrip(table.labels(key).astype(str), "X").astype(object))
        table.note(f"Took {listed(along)} as one {key} each, with {role} in their cells.")


def once_each(table: Table, keys: Sequence[str], values: Sequence[str]) -> Flags:
    """The first row with each combination of `keys`. A repeat must have the same `values`."""
    group = table.groups(keys)
    first = np.unique(group, return_index=True)[1]
    for header in values:
        numbers = table.numbers(header, missing=True)
        earlier = numbers[first[group]]
        if (differs := (numbers != earlier) & ~(np.isnan(numbers) & np.isnan(earlier))).any():
            row = int(np.argmax(differs))
            remedy = _about_repeats(table, group)
            raise table.repeated_row(keys, group, remedy, row, f", with another {header}")
    return np.isin(np.arange(len(table)), first)


def _about_repeats(table: Table, group: Codes) -> str:
    """The remedy for rows with the same keys, naming any column that tells them apart."""
    telling = table.telling_apart(group)
    if not telling:
        return KEEP_ONE
    header = min(telling, key=lambda h: len(table.levels(h)))
    return (
        f"The column {quoted(header)} tells them apart: if it is part of the design, use "
        f"{as_column('treatment', header)}, or the role year, site, plot or draw. Otherwise "
        "keep one of the two rows."
    )


def _require_unique(table: Table, keys: Sequence[str]) -> None:
    group = table.groups(keys)
    if table.repeats([], group):
        raise table.repeated_row(keys, group, _about_repeats(table, group))


def pairs_in(table: Table, species: Collection[str]) -> Records:
    """A row for each focal species and neighbour, from a long table or from square blocks."""
    found, headers, rows = keys_of(table, draws=True)
    square = find_square(table)
    if square is None:
        rows |= from_fit(table, "alpha")
        neighbour, focal = table.find("neighbour"), table.find("focal")
        value = parameter_column(table, "alpha", guess=False)
        _require_unique(table, [*headers, focal, neighbour])
        rows |= {"focal": table.labels(focal), "neighbour": table.labels(neighbour)}
        rows["value"] = table.numbers(value, missing=True)
        return Records(pd.DataFrame(rows), table, found).folded("value")
    rows[square.down] = table.labels(table.find(square.down, named=square.labels))
    names = match_names(table.rest(), {*species, *rows[square.down]})
    table.use(names)
    _require_unique(table, [*headers, square.labels])
    # Kept under their own headers, so that a misspelt neighbour is reported.
    names |= {h: h for h in table.rest() if h not in names and _may_be_neighbour(table, h)}
    table.use(names)
    table.show(names, square.along)
    columns = {name: table.numbers(header, missing=True) for header, name in names.items()}
    return Records(stacked(table, rows, square.along, columns), table, found).folded("value")


def _may_be_neighbour(table: Table, header: str) -> bool:
    rates = [best_headers(table.rest(), role) for role in RATES]
    if all(rates) and any(header in found for found in rates):
        return False
    other = usual_role(header) in ("lambda", "growth", *RATES) or named_as_total(header)
    return table.is_numeric(header) and not other


def stacked(
    table: Table, rows: dict[str, Any], role: str, columns: Mapping[str, Floats]
) -> pd.DataFrame:
    """A table with a column for each species, in long form."""
    index = pd.RangeIndex(len(table))
    return pd.concat(
        pd.DataFrame(rows | {role: name, "value": values}, index)
        for name, values in columns.items()
    )
