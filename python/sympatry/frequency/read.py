"""Reads time series: wide, long, or with a column for each year."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.frequency import columns as roles
from sympatry.frequency.series import Series, ranked
from sympatry.tables import Source, Table, check_roles, read_table
from sympatry.tables.names import listed, split_names, tidy
from sympatry.tables.roles import best_headers

ROLES = ("year", "site", "total", "species", "count", "community")
MOST_CELLS = 5_000_000
# The kernel's range, within which no sum of squares overflows.
_SMALLEST, _LARGEST = 1e-60, 1e60
_YEAR_HEADER = re.compile(r"(?:[XxYy]|[Yy]ear[ _.]?)?((?:1[7-9]|2[01])\d\d)(?:\.0)?")
_MEASURES = ("biomass", "cover", "cpue", "catch")


@dataclass(frozen=True)
class Choices:
    """What the user said about the columns and species of the tables."""

    columns: Mapping[str, str]
    species: Sequence[str] | None
    exclude: Sequence[str]

    def settings(self) -> dict[str, Any]:
        """Those that were given, for the record of a run."""
        return {name: value for name, value in asdict(self).items() if value}


def choices_of(
    columns: Mapping[str, str] | None, species: Iterable[str] | None, exclude: Iterable[str] | None
) -> Choices:
    """The user's options, checked."""

    def names(given: Iterable[str]) -> list[str]:
        one = isinstance(given, str) or not isinstance(given, Iterable)
        return [tidy(str(name)) for name in ([given] if one else given)]

    return Choices(
        check_roles(columns, ROLES),
        None if species is None else names(species),
        [] if exclude is None else names(exclude),
    )


@dataclass(frozen=True)
class Reading:
    """The communities of one table."""

    communities: list[Series]
    origin: dict[str, str]
    notes: list[str]
    cautions: list[str]


def name_of(source: object) -> str:
    """What to call a table's community: its file's name, or its sheet's."""
    if not isinstance(source, str | os.PathLike):
        return "community"
    name = PurePath(os.fsdecode(source)).name.encode(errors="replace").decode()
    sheet = re.fullmatch(r".*\.(?:xls[xmb]?|ods)#(.+)", name, re.IGNORECASE)
    return tidy(sheet[1] if sheet else PurePath(name).stem) or "community"


def read_series(source: Source, choices: Choices, name: str) -> Reading:
    """The communities in a table: one, unless the user named a community column."""
    table = read_table(source, what="the time series")
    reader = _Reader(table, choices)
    communities = reader.read(name)
    prefix = f"{name}: "
    return Reading(
        communities,
        table.origin,
        [*table.notes, *(prefix + note for note in reader.notes)],
        [*table.cautions, *(prefix + caution for caution in reader.cautions)],
    )


class _Reader:
    def __init__(self, table: Table, choices: Choices) -> None:
        self.table, self.choices, self.chosen = table, choices, choices.columns
        self.notes: list[str] = []
        self.cautions: list[str] = []
        named = {role: table.find(role, named=header) for role, header in self.chosen.items()}
        self.community = named.get("community")

    def read(self, name: str) -> list[Series]:
        table = self.table
        authors = roles.has_authors_layout(table, self.chosen)
        free = table.rest()
        by_year = {h: int(match[1]) for h in free if (match := _YEAR_HEADER.fullmatch(h))}
        if len(by_year) >= 2 and "year" not in self.chosen and not best_headers(free, "year", ()):
            entries = self._year_columns(by_year)
        elif self._is_long(authors):
            entries = self._long()
        else:
            return self._wide(name, authors)
        entries = entries[entries["species"].isin(self._wanted(list(entries["species"].unique())))]
        if entries.empty:
            raise table.error(None, None, "no species is left", "Exclude fewer.")
        return [self._spread(label, entries[rows]) for label, rows in self._split(name, entries)]

    def _is_long(self, authors: bool) -> bool:
        if "species" in self.chosen or "count" in self.chosen:
            return True
        table, free = self.table, self.table.rest()
        species, count = (best_headers(free, role, ()) for role in ("species", "count"))
        if not species:
            return False
        known = {*species, *count, *best_headers(free, "year", ())}
        others = sum(h not in known and roles.may_be_species(table, h) for h in free)
        if table.is_numeric(species[0]):
            # Species may be numbered; but a wide table may have a column "sp." of unknown ones.
            return bool(count) and others == 0
        return others <= 1 or (bool(best_headers(free, "count", _MEASURES)) and not authors)

    def _keys(self, authors: bool, **keys: NDArray[Any]) -> pd.DataFrame:
        """What identifies each row, its site and community included."""
        table = self.table
        if self.community is not None:
            keys["community"] = table.labels(self.community)
        frame = pd.DataFrame(keys)
        sites = roles.find_sites(table, self.chosen, authors, frame)
        names = np.full(len(table), "", dtype=object)
        for i, header in enumerate(sites):
            labels = table.keys(header).astype(str).astype(object)
            names = labels if i == 0 else names + " / " + labels
        frame["site"] = names
        if frame.duplicated().any():
            row = int(np.argmax(frame.duplicated()))
            first = int(np.argmax((frame == frame.iloc[row]).all(axis=1)))
            key = ", ".join(
                f"{role} {listed([v])}" for role, v in frame.iloc[row].items() if v != ""
            )
            raise table.error(
                row,
                None,
                f"{key} is already in row {table.line(first)}",
                "If the rows are of different sites, name that column with --column site=HEADER "
                '(in Python, columns={"site": "HEADER"}). If they are visits, add them up first.',
            )
        return frame

    def _years(self, authors: bool) -> NDArray[np.int64]:
        header = roles.find_year(self.table, self.chosen, authors)
        return roles.read_years(self.table, header, self.notes)

    def _wanted(self, names: Sequence[str]) -> list[str]:
        """Those of `names` that the user's `species` and `exclude` let through."""
        keep = None if self.choices.species is None else split_names(self.choices.species, names)
        drop = split_names(self.choices.exclude, names)
        if unknown := [name for name in keep or () if name not in names]:
            problem = f"there is no species {listed(unknown)} among {listed(names)}"
            raise self.table.error(None, None, problem, "Spell each as the table does.")
        if unknown := [name for name in drop if name not in names]:
            self.cautions.append(f"There is no {listed(unknown)} to exclude.")
        return [name for name in names if (keep is None or name in keep) and name not in drop]

    def _checked(self, headers: Sequence[str], counts: Floats) -> Floats:
        bad = (counts > _LARGEST) | ((counts > 0) & (counts < _SMALLEST))
        for j in np.flatnonzero(bad.any(axis=0)).tolist():
            problem = f"a count must be 0, or between {_SMALLEST:g} and {_LARGEST:g}"
            self.table.require(~bad[:, j], headers[j], problem, "Correct it, or change the unit.")
        return counts

    def _require_size(self, rows: int, species: int) -> None:
        if rows * species > MOST_CELLS:
            problem = (
                f"{counted(rows, 'row')} of {species:,} species make {rows * species:,} counts, "
                f"and the limit is {MOST_CELLS:,}"
            )
            remedy = "Analyse regions as separate communities, with --column community=HEADER."
            raise self.table.error(None, None, problem, remedy)

    def _split(self, name: str, keys: pd.DataFrame) -> list[tuple[str, NDArray[np.bool_]]]:
        if self.community is None:
            return [(name, np.ones(len(keys), dtype=bool))]
        codes, labels = ranked(keys["community"].to_numpy(dtype=object))
        return [(str(label), codes == i) for i, label in enumerate(labels)]

    def _wide(self, name: str, authors: bool) -> list[Series]:
        table = self.table
        keys = self._keys(authors, year=self._years(authors))
        if authors and "total" not in self.chosen and self.choices.species is None:
            table.find("total", named=table.headers[2])
        free = table.rest()
        species = self._wanted(free)
        if self.choices.species is None:
            excluded = [header for header in free if header not in species]
            species, counts = roles.find_species(
                table, species, excluded, self.notes, self.cautions
            )
        else:
            counts = roles.counts_in(table, species)
        if not species:
            remedy = "Give a column of counts for each species, or the columns species and count."
            raise table.error(None, None, "no column holds the counts of a species", remedy)
        # In order of name, so that the order of the columns changes no seeded result.
        places, names = ranked(np.array(species, dtype=object))
        counts = self._checked(species, counts)[:, np.argsort(places)]
        sites, years = keys["site"].to_numpy(dtype=object), keys["year"].to_numpy()
        communities = []
        for label, rows in self._split(name, keys):
            self._require_size(int(rows.sum()), len(names))
            communities.append(Series(label, names, sites[rows], years[rows], counts[rows]))
        return communities

    def _long(self) -> pd.DataFrame:
        table = self.table
        species = table.labels(table.find("species"))
        entries = self._keys(False, year=self._years(False), species=species)
        header = table.find("count", synonyms=_MEASURES, required=False)
        if header is None:
            numeric = [h for h in table.rest() if table.is_numeric(h)]
            header = table.find("count", named=numeric[0] if len(numeric) == 1 else None)
        counts = self._checked([header], roles.counts_in(table, [header]))
        return self._without_totals(entries.assign(count=counts[:, 0]))

    def _year_columns(self, years: Mapping[str, int]) -> pd.DataFrame:
        table = self.table
        if len(set(years.values())) < len(years):
            raise table.error(None, None, "two columns are of the same year", "Keep one of them.")
        header = table.find("species", required=False)
        if header is None:
            texts = [h for h in table.rest() if not table.is_numeric(h)]
            header = table.find("species", named=texts[0] if len(texts) == 1 else None)
        keys = self._keys(False, species=table.labels(header))
        counts = self._checked(list(years), roles.counts_in(table, list(years)))
        self.notes.append(f"Took {listed(list(years), 3)} as years.")
        entries = keys.iloc[np.repeat(np.arange(len(keys)), len(years))]
        return self._without_totals(
            entries.assign(year=np.tile(list(years.values()), len(keys)), count=counts.ravel())
        )

    def _without_totals(self, entries: pd.DataFrame) -> pd.DataFrame:
        totals = [name for name in entries["species"].unique() if roles.named_as_total(name)]
        if not totals or self.choices.species is not None:
            return entries
        self.notes.append(f"Left out {listed(totals)}: a total, not a species.")
        return entries[~entries["species"].isin(totals)]

    def _spread(self, name: str, entries: pd.DataFrame) -> Series:
        """A species with no entry in a site and year that has others was not found there."""
        columns, species = ranked(entries["species"].to_numpy(dtype=object))
        site_codes, sites = ranked(entries["site"].to_numpy(dtype=object))
        keys = np.column_stack([site_codes, entries["year"].to_numpy(dtype=np.int64)])
        visits, rows = np.unique(keys, axis=0, return_inverse=True)
        self._require_size(len(visits), len(species))
        counts = np.zeros((len(visits), len(species)))
        counts[rows.ravel(), columns] = entries["count"]
        if absent := counts.size - len(entries):
            self.notes.append(
                f"Took {counted(absent, 'count')} as 0: a species had no row that year."
            )
        return Series(name, species, sites[visits[:, 0]], visits[:, 1], counts)
