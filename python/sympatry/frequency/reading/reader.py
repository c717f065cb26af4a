"""Reads time series: wide, long, or with a column for each year."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.frequency.reading import columns as roles
from sympatry.frequency.reading.choices import Choices
from sympatry.frequency.reading.places import with_places
from sympatry.frequency.reading.years import find_year, read_years
from sympatry.frequency.series import Series, ranked
from sympatry.study.design import ALL, WITHIN, joined
from sympatry.tables import Source, Table, read_table
from sympatry.tables.accounting import FITTED, account
from sympatry.tables.counts import judge_values, named_as_total
from sympatry.tables.names import listed, split_names, tidy
from sympatry.tables.roles import IGNORE, best_headers
from sympatry.tables.totals import check_totals

MOST_CELLS = 5_000_000
# The kernel's range, within which no sum of squares overflows.
_SMALLEST, _LARGEST = 1e-60, 1e60
_YEAR_HEADER = re.compile(r"(?:[XxYy]|[Yy]ear[ _.]?)?((?:1[7-9]|2[01])\d\d)(?:\.0)?")
_MEASURES = ("biomass", "cover", "cpue", "catch")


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
    part = re.fullmatch(r".*\.(?:xls[xmb]?|ods|rds|rda|rdata|zip)#(.+)", name, re.IGNORECASE)
    unpacked = re.sub(r"(?i)\.(gz|bz2|xz|zst|zip)$", "", name)
    return tidy(part[1] if part else PurePath(unpacked).stem) or "community"


def read_series(source: Source, choices: Choices, name: str, *, whole: bool = False) -> Reading:
    """The communities in a table: one for each treatment, and each entry of a community column.

    With `whole`, treatments are not kept apart, and a caution says so.
    """
    table = read_table(source, what="the time series")
    table.claim(choices.columns)
    communities = _Reader(table, choices, name, whole).read()
    apart = [*table.headers_of("community"), *table.headers_of("treatment")]
    places = [header for role in ("site", "block", "plot") for header in table.headers_of(role)]
    within = [header for role in ("year", "species") for header in table.headers_of(role)]
    check_totals(table, [*apart, *places], within)
    account(table, apart, pooled=FITTED)
    # A file's name may not say which community of a batch is meant.
    own = f"{table.short_name}: "
    prefix = own if PurePath(table.short_name).stem == name else f"{name}: "
    notes = [prefix + note.removeprefix(own) for note in table.notes]
    cautions = [prefix + caution.removeprefix(own) for caution in table.cautions]
    return Reading(communities, table.origin, notes, cautions)


class _Reader:
    def __init__(self, table: Table, choices: Choices, name: str, whole: bool) -> None:
        self.table, self.choices, self.chosen = table, choices, choices.columns
        self.name, self.whole = name, whole

    def read(self) -> list[Series]:
        table = self.table
        authors = roles.has_authors_layout(table, self.chosen)
        excluded = set(split_names(self.choices.exclude, table.headers)).intersection(table.rest())
        table.take(best_headers(sorted(excluded), "treatment", ()), IGNORE)
        free = table.rest()
        by_year = {h: int(match[1]) for h in free if (match := _YEAR_HEADER.fullmatch(h))}
        if len(by_year) >= 2 and "year" not in self.chosen and not best_headers(free, "year", ()):
            entries = self._year_columns(by_year)
        elif self._is_long(authors):
            entries = self._long()
        else:
            return self._wide(authors)
        entries = entries[entries["species"].isin(self._wanted(list(entries["species"].unique())))]
        if entries.empty:
            raise table.error(None, None, "no species is left", "Exclude fewer.")
        return [
            self._only_species(self._spread(name, treatment, entries[rows]))
            for name, treatment, rows in self._split(entries)
        ]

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
        for header in table.headers_of("community"):
            keys["community"] = table.labels(header)
        frame = with_places(table, pd.DataFrame(keys), second_is_site=authors)
        if self.whole and frame["treatment"].nunique() > 1:
            table.caution(
                f"The treatments of {listed(table.headers_of('treatment'))} were taken as sites of "
                "one community. To copy one of them, name it with --treatment (in Python, "
                "treatment=)."
            )
            sites = joined([frame[key].to_numpy() for key in ("treatment", "site")], WITHIN)
            return frame.assign(site=sites, treatment=ALL)
        return frame

    def _years(self, authors: bool) -> NDArray[np.int64]:
        return read_years(self.table, find_year(self.table, authors))

    def _wanted(self, names: Sequence[str]) -> list[str]:
        """Those of `names` that the user's `species` and `exclude` let through."""
        keep = None if self.choices.species is None else split_names(self.choices.species, names)
        drop = split_names(self.choices.exclude, names)
        if unknown := [name for name in keep or () if name not in names]:
            problem = f"there is no species {listed(unknown)} among {listed(names)}"
            raise self.table.error(None, None, problem, "Spell each as the table does.")
        self.table.take([name for name in drop if name in self.table.rest()], IGNORE)
        ignored = self.table.headers_of(IGNORE)
        if unknown := [name for name in drop if name not in names and name not in ignored]:
            self.table.caution(f"There is no {listed(unknown)} to exclude.")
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

    def _split(self, keys: pd.DataFrame) -> Iterator[tuple[str, str, NDArray[np.bool_]]]:
        """The name, treatment and rows of each community."""
        given = keys.get("community", pd.Series(self.name, keys.index))
        in_community, communities = ranked(given.to_numpy(dtype=object))
        in_treatment, treatments = ranked(keys["treatment"].to_numpy(dtype=object))
        codes = in_community * len(treatments) + in_treatment
        for code in np.unique(codes):
            name, treatment = (
                communities[code // len(treatments)],
                treatments[code % len(treatments)],
            )
            under = f" / {treatment}" if len(treatments) > 1 else ""
            yield f"{name}{under}", treatment, codes == code

    def _wide(self, authors: bool) -> list[Series]:
        table = self.table
        keys = self._keys(authors, year=self._years(authors))
        if authors and "total" not in self.chosen and self.choices.species is None:
            table.find("total", named=table.headers[2])
        species = self._species_columns(keys)
        # In order of name, so that the order of the columns changes no seeded result.
        places, names = ranked(np.array(species, dtype=object))
        counts = self._checked(species, roles.counts_in(table, species))[:, np.argsort(places)]
        sites, years = keys["site"].to_numpy(dtype=object), keys["year"].to_numpy()
        communities = []
        for name, treatment, rows in self._split(keys):
            self._require_size(int(rows.sum()), len(names))
            communities.append(
                Series(name, names, sites[rows], years[rows], counts[rows], treatment)
            )
        return communities

    def _species_columns(self, keys: pd.DataFrame) -> list[str]:
        table, free = self.table, self.table.rest()
        species = self._wanted(free)
        if self.choices.species is None:
            excluded = list(filter(table.is_single, table.headers_of(IGNORE)))
            places = keys.groupby([key for key in keys if key != "year"]).ngroup().to_numpy()
            species = roles.find_species(table, species, excluded, places)
        else:
            others = [h for h in table.rest() if h not in species and table.is_single(h)]
            table.take(filter(table.is_numeric, others), IGNORE)
            table.use(species)
        if not species:
            remedy = "Give a column of counts for each species, or the columns species and count."
            raise table.error(None, None, "no column holds the counts of a species", remedy)
        return species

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
        table.use(years)
        table.note(f"Took {listed(list(years), 3)} as years.")
        entries = keys.iloc[np.repeat(np.arange(len(keys)), len(years))]
        return self._without_totals(
            entries.assign(year=np.tile(list(years.values()), len(keys)), count=counts.ravel())
        )

    def _without_totals(self, entries: pd.DataFrame) -> pd.DataFrame:
        totals = [name for name in entries["species"].unique() if named_as_total(name)]
        if not totals or self.choices.species is not None:
            return entries
        self.table.note(f"Left out {listed(totals)}: a total, not a species.")
        return entries[~entries["species"].isin(totals)]

    def _spread(self, name: str, treatment: str, entries: pd.DataFrame) -> Series:
        """A species with no entry in a site and year that has others was not found there."""
        columns, species = ranked(entries["species"].to_numpy(dtype=object))
        site_codes, sites = ranked(entries["site"].to_numpy(dtype=object))
        keys = np.column_stack([site_codes, entries["year"].to_numpy(dtype=np.int64)])
        visits, rows = np.unique(keys, axis=0, return_inverse=True)
        self._require_size(len(visits), len(species))
        counts = np.zeros((len(visits), len(species)))
        counts[rows.ravel(), columns] = entries["count"]
        # An entry such as "2012, Wren, NA" alone marks a year that was not surveyed.
        surveyed = np.bincount(rows.ravel(), entries["count"].notna()) > 0
        counts[~surveyed] = np.nan
        if absent := int(surveyed.sum() * len(species) - surveyed[rows.ravel()].sum()):
            self.table.note(
                f"Took {counted(absent, 'count')} as 0: a species had no row that year."
            )
        return Series(name, species, sites[visits[:, 0]], visits[:, 1], counts, treatment)

    def _only_species(self, series: Series) -> Series:
        """Effort and weather may be listed among the species of a long table too."""
        if self.choices.species is not None:
            return series
        judged = judge_values(dict(zip(series.species, series.counts.T, strict=True)), series.sites)
        if not judged.species:
            return series
        # Here a name such as LAT may well be a species' code, so leaving it out needs a caution.
        unlike = dict.fromkeys(judged.named, "its name means something else") | judged.unlike
        for caution in replace(judged, unlike=unlike).cautions(roles.TO_KEEP, roles.TO_DROP):
            self.table.caution(caution)
        return series.of_species(np.isin(series.species, judged.species))
