"""A table of abundances as samples: when and where each was taken, and what it held."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.errors import as_column
from sympatry.study.abundances import units
from sympatry.study.abundances.clock import find_clock
from sympatry.study.abundances.purpose import Choices, Purpose
from sympatry.study.abundances.shape import amount_column, species_column, unnamed_species_column
from sympatry.study.abundances.species import (
    leave_out_blanks,
    long_species,
    may_be_species,
    species_among,
    wide_species,
)
from sympatry.study.abundances.times import Times, read_censuses, read_times
from sympatry.study.abundances.values import read_amounts, without_logarithm
from sympatry.study.design import read_design
from sympatry.tables import Table, natural_key
from sympatry.tables.accounting import FITTED, account
from sympatry.tables.cells import Codes
from sympatry.tables.counts import named_as_total
from sympatry.tables.names import listed, split_names
from sympatry.tables.roles import IGNORE
from sympatry.tables.totals import check_totals, choosing

Rows = NDArray[np.intp]

MOST_CELLS = 5_000_000


@dataclass(frozen=True)
class Abundances:
    """What some samples held.

    Attributes:
        species: In order of name, so that the order of the columns changes no seeded result.
        values: A row for each sample and a column for each species; NaN where it is missing.
        totals: The sum of each sample, with the species that the user did not choose.
        rows: The first row of each in the table.
    """

    species: list[str]
    values: Floats
    totals: Floats
    rows: Rows


class Samples:
    """Gives the columns of a table their roles. Call `table.claim` with the user's choices first.

    Attributes:
        clock: The columns of time.
        names: The column of species, if the table is long.
        treatments: The columns whose groups are analysed apart.
        units: The columns that tell series or communities apart within those groups.
        times: Each row's time, which is 0 if the analysis has no use for it.
        codes: A number for each row, shared by the rows of one sample.
    """

    def __init__(self, table: Table, purpose: Purpose, choices: Choices) -> None:
        self.table, self._purpose, self._choices = table, purpose, choices
        self.clock = find_clock(table, purpose)
        self.names = species_column(table, purpose)
        treatments = read_design(table, ["treatment"]).columns()
        self.treatments = [*table.headers_of("community"), *treatments]
        self.units = units.named_units(table, purpose, [*self.treatments, *self.clock, *self.names])
        if self.clock and not self.names:
            self.names = unnamed_species_column(table, purpose, [*self.series, *self.clock])
        self._amount = amount_column(table, purpose, bool(self.units)) if self.names else None
        self.units = self.units or table.headers_of("plot")
        if purpose.time:
            self.clock = self.clock or [table.find(purpose.time)]
        units.drop_blanks(table, self.series)
        if self.clock:
            units.drop_copies(table, [*self.series, *self.clock, *self.names])
        self.times = self._times()
        self._once: list[str] = []
        self.codes = self._told_apart() if self.clock or self.names else np.arange(len(table))

    @property
    def series(self) -> list[str]:
        """The columns that together name a series."""
        return [*self.treatments, *self.units]

    def _times(self) -> Times:
        if not self.clock:
            return Times(np.zeros(len(self.table)))
        if self._purpose.censuses:
            series = self.table.groups([*self.series, *self.names])
            return read_censuses(self.table, self.clock, series)
        return read_times(self.table, self.clock)

    def _told_apart(self) -> Codes:
        table, time = self.table, self.times.values
        # A name that lasts for only one time is that of a sample, not of a series.
        once = [h for h in self.units if np.ptp(time) and not units.lasts(table, h, time)]
        self.units = [header for header in self.units if header not in once]
        table.take(once, "sample")
        group = table.groups([*self.series, *self.names], time)
        if not table.repeats([], group):
            return table.groups(self.series, time)
        self.units += units.guessed_units(table, self._purpose, group, self._choices.species or ())
        keys = [*self.series, *self.names]
        if table.repeats(keys, time):
            self._once = once
        group = table.groups([*keys, *self._once], time)
        units.require_distinct(table, self._purpose, [*keys, *self.clock], group)
        return table.groups([*self.series, *self._once], time)

    def abundances(
        self, groups: Sequence[Rows] = (), spared: Collection[str] = ()
    ) -> list[Abundances]:
        """Those of each of `groups` of rows, or of all. `spared` columns are not taken unasked."""
        table = self.table
        groups = groups or [np.arange(len(table))]
        places = table.groups(self.series if self.clock else [])
        if self._amount is None:
            species, values, totals = self._columns(places, spared, max(map(len, groups)))
            found = [Abundances(species, values[rows], totals[rows], rows) for rows in groups]
        else:
            names = table.labels(self.names[0])
            kept = long_species(table, sorted(set(names), key=natural_key), self._choices)
            amounts = read_amounts(table, [self._amount], self._purpose)[:, 0]
            table.show([self._amount], self._purpose.amount, amounts)
            entries = pd.DataFrame({"name": names, "amount": amounts, "place": places})
            found = [self._spread(entries.iloc[rows], rows, kept) for rows in groups]
        return list(map(self._averaged, found)) if self._once else found

    def _columns(
        self, places: Codes, spared: Collection[str], rows: int
    ) -> tuple[list[str], Floats, Floats]:
        """The species of a wide table, their abundances, and each row's total."""
        table, chosen = self.table, self._choices.species
        free = [h for h in table.unaccounted() if h != table.row_names and table.is_single(h)]
        free = [header for header in free if may_be_species(table, header)]
        if chosen is None and free:
            self._require_size(rows, free)
        columns = {header: table.readable(header) for header in free}
        if not table.headers_of("blank"):
            asked = split_names(chosen or (), free)
            leave_out_blanks(table, columns, asked)
        headers = sorted(wide_species(table, self._choices, places, spared), key=natural_key)
        self._require_size(rows, headers)
        table.use(headers)
        table.note(f"Took {listed(headers, 200)} as species.")
        values = read_amounts(table, headers, self._purpose)
        for header, column in zip(headers, values.T, strict=True):
            table.show([header], "species", column)
        others = set(table.headers_of(IGNORE)).intersection(columns).difference(spared)
        totals = values.sum(axis=1) + sum(np.fmax(columns[h], 0) for h in sorted(others))
        names = list(map(without_logarithm, headers))
        return names if len(set(names)) == len(names) else headers, values, totals

    def _spread(self, entries: pd.DataFrame, rows: Rows, kept: list[str]) -> Abundances:
        """Some rows of a long table, with a column for each species."""
        table = self.table
        sums = entries.groupby("name")["amount"].sum()
        amounts = sums.sort_values(ascending=False, kind="stable")
        commonest = list(amounts.index[amounts.index.isin(kept)])
        _, first, sample = np.unique(self.codes[rows], return_index=True, return_inverse=True)
        self._require_size(len(first), commonest)
        species = sorted(commonest, key=natural_key)
        if len(rows) < len(first) * len(species):
            table.note("A species with no row in a sample was taken as 0 there.")
        # The species that are left out go into one last column.
        values = np.zeros((len(first), len(species) + 1))
        column = pd.Index(species).get_indexer(pd.Index(entries["name"]))
        is_total = (column < 0) & entries["name"].isin(list(filter(named_as_total, amounts.index)))
        np.add.at(values, (sample, column), entries["amount"].mask(is_total, 0))
        # A row such as "2012, Wren, NA" alone marks a year that was not surveyed.
        values[np.bincount(sample, entries["amount"].notna()) == 0] = np.nan
        columns = dict(zip(species, values.T, strict=False))
        if self._choices.species is None:
            for blank in leave_out_blanks(table, columns, ()):
                del columns[blank]
            places = entries["place"].to_numpy()[first]
            species = species_among(table, columns, places) or list(columns)
        chosen = np.column_stack([columns[name] for name in species])
        return Abundances(species, chosen, chosen.sum(axis=1) + values[:, -1], rows[first])

    def _averaged(self, found: Abundances) -> Abundances:
        """Units that were each sampled once, as the mean of those of each series and time."""
        table, time = self.table, self.times.values[found.rows]
        together = table.groups(self.series, self.times.values)[found.rows]
        series = table.groups(self.series)[found.rows]
        is_first = time == pd.Series(time).groupby(series).transform("min")
        starts = pd.DataFrame(found.values[is_first]).groupby(series[is_first])
        # Counts as small as these differ by chance.
        slack = 5 if (found.values == np.round(found.values)).all() else 0
        if (starts.max() > 3 * starts.min() + slack).any(axis=None):
            problem = "each was sampled once, and the first are too unlike to be of one series"
            remedy = (
                "Add a column that says which units were sown alike, and name it with "
                f"{as_column(self._purpose.unit)}. If all were, give their mean at each time."
            )
            raise table.error(None, self._once[0], problem, remedy)
        table.note(
            f"Each of {listed(self._once)} was sampled once, so those of one time were averaged "
            "as samples of one series."
        )
        means = pd.DataFrame(np.column_stack([found.values, found.totals])).groupby(together).mean()
        first = np.unique(together, return_index=True)[1]
        values = means.to_numpy(copy=True)
        return Abundances(found.species, values[:, :-1], values[:, -1], found.rows[first])

    def _require_size(self, samples: int, species: Sequence[str]) -> None:
        """Refuses a table with no species, or with too many to hold a cell for each."""
        count, most = len(species), self._purpose.most_species
        remedy = f"Choose a few, as with {choosing(species[:8])}, or divide the table."
        if not species:
            problem = "no column holds the counts of a species"
            remedy = "Give a column for each species, or the columns species and abundance."
        elif count > most:
            problem = f"it has {count:,} species, and the limit for reading them is {most:,}"
        elif samples * count > MOST_CELLS:
            problem = (
                f"{counted(samples, 'sample')} of {count:,} species make {samples * count:,} "
                f"counts, and the limit is {MOST_CELLS:,}"
            )
        else:
            return
        raise self.table.error(None, None, problem, remedy)

    def account(self) -> None:
        """Names rows that seem to be totals, and the columns that are left without a role."""
        table = self.table
        labels = [h for h in table.free() if not table.is_numeric(h)]
        nested = self.series if self.clock else self.series + labels
        check_totals(table, nested, self.clock + self.names)
        if self.names:
            # A name for each sample sorts nothing into groups.
            names = [h for h in labels if len(table.levels(h)) == self.codes.max() + 1]
            table.take([h for h in names if not table.varies_within(h, self.codes)], "sample")
        apart = self.treatments + self.names
        account(table, apart, pooled=FITTED, roles=("treatment", self._purpose.unit))
