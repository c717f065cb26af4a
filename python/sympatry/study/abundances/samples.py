"""A table of abundances as samples: when and where each was taken, and what it held."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.errors import Remedy
from sympatry.study.abundances import units
from sympatry.study.abundances.clock import find_clock
from sympatry.study.abundances.purpose import Choices, Purpose
from sympatry.study.abundances.shape import amount_column, species_column
from sympatry.study.abundances.species import long_species, species_among, wide_species
from sympatry.study.abundances.times import Times, read_times, read_years
from sympatry.study.abundances.values import read_amounts, require_size
from sympatry.study.design import read_design
from sympatry.tables import Table, natural_key
from sympatry.tables.accounting import FITTED, Codes, account, group_codes
from sympatry.tables.names import listed
from sympatry.tables.totals import check_totals

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Abundances:
    """A row of `values` for each sample, NaN where it is missing, and its first table row.

    Species are in order of name, so that the order of the columns changes no seeded result.
    """

    species: list[str]
    values: Floats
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
        self.treatments = (
            table.headers_of("community") + read_design(table, ["treatment"]).columns()
        )
        self.units = units.named_units(table, purpose, [*self.treatments, *self.clock, *self.names])
        self._amount = amount_column(table, purpose, bool(self.units)) if self.names else None
        self.units = self.units or table.headers_of("plot")
        self.times = Times(np.zeros(len(table)))
        if purpose.time:
            self.clock = table.headers_of(purpose.time) or [table.find(purpose.time)]
            self.times = (read_years if purpose.censuses else read_times)(table, self.clock)
        self.codes: Codes = (
            self._told_apart() if self.clock or self.names else np.arange(len(table))
        )

    @property
    def series(self) -> list[str]:
        """The columns that together name a series."""
        return [*self.treatments, *self.units]

    def _told_apart(self) -> Codes:
        table, time = self.table, self.times.values
        # A name that lasts for only one time is that of a sample, not of a series.
        if np.ptp(time):
            self.units = [header for header in self.units if units.lasts(table, header, time)]
        group = units.sample_codes(table, [*self.series, *self.names], time)
        spared = self._choices.species or ()
        self.units += units.guessed_units(table, self._purpose, group, spared)
        group = units.sample_codes(table, [*self.series, *self.names], time)
        units.require_distinct(
            table, self._purpose, [*self.series, *self.clock, *self.names], group
        )
        return units.sample_codes(table, self.series, time)

    def abundances(
        self, groups: Sequence[Rows] = (), spared: Collection[str] = ()
    ) -> list[Abundances]:
        """Those of each of `groups` of rows, or of all. `spared` columns are not taken unasked."""
        table, choices = self.table, self._choices
        groups = groups or [np.arange(len(table))]
        places = group_codes(table, self.series if self.clock else [])
        if self._amount is None:
            species = sorted(wide_species(table, choices, places, spared), key=natural_key)
            require_size(table, max(map(len, groups)), species)
            table.use(species)
            table.show(species, "species")
            table.note(f"Took {listed(species, 200)} as species.")
            values = read_amounts(table, species, self._purpose)
            return [Abundances(species, values[rows], rows) for rows in groups]
        names = table.labels(self.names[0])
        kept = long_species(table, sorted(set(names), key=natural_key), choices)
        amounts = read_amounts(table, [self._amount], self._purpose)[:, 0]
        entries = pd.DataFrame({"name": names, "amount": amounts, "place": places})
        return [self._spread(entries.iloc[rows], rows, kept) for rows in groups]

    def _spread(self, entries: pd.DataFrame, rows: Rows, kept: list[str]) -> Abundances:
        """Some rows of a long table, with a column for each species."""
        species = sorted(set(entries["name"]).intersection(kept), key=natural_key)
        _, first, sample = np.unique(self.codes[rows], return_index=True, return_inverse=True)
        require_size(self.table, len(first), species)
        if len(rows) < len(first) * len(species):
            self.table.note("A species with no row in a sample was taken as 0 there.")
        # The species that are left out go into one last column.
        values = np.zeros((len(first), len(species) + 1))
        values[sample, pd.Index(species).get_indexer(pd.Index(entries["name"]))] = entries["amount"]
        # A row such as "2012, Wren, NA" alone marks a year that was not surveyed.
        values[np.bincount(sample, entries["amount"].notna()) == 0] = np.nan
        columns = dict(zip(species, values.T, strict=False))
        if self._choices.species is None:
            places = entries["place"].to_numpy()[first]
            species = species_among(self.table, columns, places, Remedy(species=...)) or species
        return Abundances(species, np.column_stack([columns[s] for s in species]), rows[first])

    def account(self) -> None:
        """Names rows that seem to be totals, and the columns that are left without a role."""
        table = self.table
        labels = [h for h in table.unaccounted() if table.is_single(h) and not table.is_numeric(h)]
        check_totals(
            table, self.series if self.clock else self.series + labels, self.clock + self.names
        )
        account(table, self.treatments, pooled=FITTED, roles=("treatment", self._purpose.unit))
