"""A community's counts through time, and which rows growth is measured between."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import counted
from sympatry.study.design import ALL, Key
from sympatry.tables import natural_key


def ranked(names: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """Each name's place among the distinct names, and those names, in natural order."""
    codes, distinct = pd.factorize(names)
    order = sorted(range(len(distinct)), key=lambda i: natural_key(distinct[i]))
    return np.argsort(order)[codes], distinct[order]


@dataclass(frozen=True)
class Censuses:
    """Counts with a row for each site and year, and a column for each species; NaN is missing."""

    name: str
    species: NDArray[Any]
    sites: NDArray[Any]
    years: NDArray[np.int64]
    counts: Floats
    treatment: Key = ALL

    @cached_property
    def site_numbers(self) -> NDArray[np.intp]:
        return ranked(self.sites)[0]

    @cached_property
    def filled(self) -> Floats:
        """The counts with 0 for what is missing, as the estimate and the null take them."""
        return np.where(np.isnan(self.counts), 0.0, self.counts)

    @cached_property
    def frequencies(self) -> Floats:
        totals = self.filled.sum(axis=1, keepdims=True)
        return self.filled / np.where(totals > 0, totals, 1)

    @property
    def mean_frequencies(self) -> Floats:
        """Averaged over the rows in which anything was counted."""
        visits = max(1, int(self.filled.any(axis=1).sum()))
        return np.asarray(self.frequencies.sum(axis=0) / visits)

    def in_order(self) -> "Censuses":
        """The same series, sorted by site and then by year."""
        order = np.lexsort((self.years, self.site_numbers))
        return self if (np.diff(order) == 1).all() else self._of_rows(order)

    @cached_property
    def unsurveyed(self) -> Flags:
        """The rows in which no count is known."""
        return np.asarray(np.isnan(self.counts).all(axis=1))

    def surveyed(self) -> "Censuses":
        """The same series without its `unsurveyed` rows, if that leaves any."""
        some = self.unsurveyed.any() and not self.unsurveyed.all()
        return self._of_rows(~self.unsurveyed) if some else self

    def of_species(self, kept: Flags) -> "Censuses":
        return replace(self, species=self.species[kept], counts=self.counts[:, kept])

    def _of_rows(self, rows: NDArray[Any]) -> "Censuses":
        return replace(
            self, sites=self.sites[rows], years=self.years[rows], counts=self.counts[rows]
        )

    def paired(self, published: bool = False) -> Flags:
        """For each row, whether growth is measured from it to the row below."""
        if published:
            return np.append(self.years[:-1] != self.years.max(), False)
        return np.append((np.diff(self.site_numbers) == 0) & (np.diff(self.years) == 1), False)


def remarks(given: Censuses, published: bool) -> tuple[list[str], list[str]]:
    """Notes and cautions on the order of a series' rows, its gaps and its missing counts."""
    notes, cautions = [], []
    series = given.surveyed().in_order()
    same_site = np.diff(series.site_numbers) == 0
    if published:
        if crossing := int((given.paired(published) & ~given.paired()).sum()):
            cautions.append(
                f"The published pairing measures growth across {counted(crossing, 'pair')} of rows "
                "that are not consecutive years at one site."
            )
    else:
        if given.surveyed().paired().sum() < series.paired().sum():
            notes.append("Sorted the rows by site and year.")
        if gaps := int((same_site & (np.diff(series.years) > 1)).sum()):
            notes.append(f"Growth is not measured across {counted(gaps, 'gap')} between years.")

    if blank := int(given.unsurveyed.sum()):
        done = (
            "the published null shuffles these as zeros" if published else "left out as unsurveyed"
        )
        notes.append(f"No count is known in {counted(blank, 'row')}; {done}.")
    if empty := int((~given.unsurveyed & ~given.filled.any(axis=1)).sum()):
        # Zeros are plausible where other surveys found next to nothing too.
        totals = given.filled.sum(axis=1)
        found = totals[totals > 0]
        apart = len(found) > 0 and found.min() > max(10, 0.2 * np.median(found))
        (cautions if apart else notes).append(
            f"Nothing was found in {counted(empty, 'row')}, whose zeros the null shuffles. If a "
            "year was not surveyed, write NA or delete its row."
        )
    if scattered := int(np.isnan(given.counts[~given.unsurveyed]).sum()):
        cautions.append(
            f"Took {counted(scattered, 'missing count')} as 0, which raises the frequencies of the "
            "other species in those years."
        )
    signed = f"{given.name}: "
    return [signed + note for note in notes], [signed + caution for caution in cautions]
