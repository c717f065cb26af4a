"""Which columns of numbers count neighbours, judged over all the tables together.

One species' file alone would make a rare neighbour look like a constant, or like a treatment.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.fecundity.reading import headers as naming
from sympatry.tables import Table
from sympatry.tables.counts import judge_values

_FEWEST_ROWS = 10


@dataclass(frozen=True)
class Verdict:
    """The headers of columns of numbers, sorted by what they hold.

    Attributes:
        counts: Those to take for neighbours.
        guessed: Those of `counts` that name no focal species, each with any reason to doubt it.
        totals: Those that add up the neighbours.
        unlike: Those to leave out for their values, each with the reason.
    """

    counts: list[str]
    guessed: dict[str, str]
    totals: list[str]
    unlike: dict[str, str]


@dataclass(frozen=True)
class JointTables:
    """The tables that have a row for each plant, each row's plot in each, and the focal species."""

    tables: Sequence[Table]
    plots: Sequence[NDArray[Any] | None]
    focals: list[str]

    @cached_property
    def named(self) -> dict[str, str]:
        """The headers that name a species in any table, each with that species."""
        found = (naming.columns_of_species(table, self.focals) for table in self.tables)
        return {header: name for each in found for header, name in each.items()}

    @cached_property
    def verdict(self) -> Verdict:
        """What the columns hold. Ask once the first table's other columns have their roles."""
        offered = (header for table in self.tables for header in naming.candidates(table))
        values = {
            header: self._stacked(header) for header in dict.fromkeys([*self.named, *offered])
        }
        seeds = np.concatenate([table.readable(table.find("seeds")) for table in self.tables])
        judged = judge_values(values, self._places())
        # A header that says whom it counts outweighs the values, which an experiment may have set.
        sure = [
            h for h in values if h in self.named or naming.means_own(h) or naming.means_others(h)
        ]
        open_ = {h: values[h] for h in judged.species if h not in sure}
        unlike = {h: why for h, why in judged.unlike.items() if h not in sure}
        unlike |= _unlike_counts(open_, [values[h] for h in sure], seeds)
        kept = {h: values[h] for h in values if h in sure or (h in open_ and h not in unlike)}
        totals = _totals({h: column[seeds >= 0] for h, column in kept.items()}, self.named)
        counts = [header for header in kept if header not in totals]
        doubts = {
            h: "it has few values, as a treatment has" for h in counts if is_factor(values[h])
        }
        fractional = [h for h in open_ if _measures(values[h], [values[each] for each in sure])]
        doubts |= dict.fromkeys(fractional, "it has fractions among whole counts")
        doubts |= judged.suspects
        guessed = {header: doubts.get(header, "") for header in counts if header not in self.named}
        return Verdict(counts, guessed, totals, unlike)

    def _stacked(self, header: str) -> Floats:
        parts = [
            table.readable(header) if header in table.headers else np.full(len(table), np.nan)
            for table in self.tables
        ]
        return np.concatenate(parts)

    def _places(self) -> NDArray[Any]:
        parts = [
            np.full(len(table), "") if plots is None else plots.astype(str)
            for table, plots in zip(self.tables, self.plots, strict=True)
        ]
        return np.concatenate(parts)


def is_factor(values: Floats) -> bool:
    """Whether a column has a few values, each about as often, as a designed experiment has."""
    times = np.unique(values[~np.isnan(values)], return_counts=True)[1]
    several = len(times) > 1 or bool(np.nan_to_num(values).any())
    return bool(
        several and len(times) <= 4 and times.sum() >= 16 and times.min() >= 0.8 * times.max()
    )


def _unlike_counts(
    columns: Mapping[str, Floats], sure: list[Floats], seeds: Floats
) -> dict[str, str]:
    """The reasons that only a table of plants gives to leave out some of `columns`."""
    unlike = dict.fromkeys(_parts_of(seeds, columns), "the seeds are computed from it")
    for header, values in columns.items():
        peers = sure or [other for name, other in columns.items() if name != header]
        # A few negative counts are codes for "missing", to be refused. Many are a code for groups.
        if (values < 0).mean() > 0.25:
            unlike[header] = "it has negative values"
        elif header in unlike:
            continue
        elif _measures(values, sure) and (np.diff(values) == 0).mean() > 0.5:
            unlike[header] = "it has fractions and no zeros, and mostly repeats the row above"
        elif _identifies(values, peers):
            unlike[header] = "it is far larger than the counts and seldom repeats, as an identifier"
    return unlike


def _measures(values: Floats, sure: list[Floats]) -> bool:
    """Whether a column has fractions and no zeros, beside counts that are whole."""
    known = values[~np.isnan(values)]
    if len(known) < _FEWEST_ROWS or not sure or any((counts % 1 > 0).any() for counts in sure):
        return False
    return bool((known % 1 > 0).mean() > 0.5 and known.min() > 0)


def _identifies(values: Floats, peers: list[Floats]) -> bool:
    """Whether a column numbers the plants or their pots, in a table whose counts are small."""
    known = values[~np.isnan(values)]
    if len(known) < _FEWEST_ROWS or not peers or (known % 1).any() or (known == 0).sum() > 1:
        return False
    largest = max(float(np.median([np.nan_to_num(peer).max() for peer in peers])), 1)
    size, distinct = np.median(known) / largest, len(np.unique(known)) / len(known)
    ascending = (np.diff(known) >= 0).all()
    return bool((distinct > 0.95 and size > 2) or (ascending and distinct >= 0.2 and size > 5))


def _parts_of(seeds: Floats, columns: Mapping[str, Floats]) -> list[str]:
    """The columns of which the seeds are a sum, a multiple or a product."""
    table = np.nan_to_num(np.column_stack([seeds, *columns.values()]))[seeds > 0]
    headers = np.array(list(columns), dtype=object)
    if found := list(headers[_terms(table[:, 0], table[:, 1:]) != 0]):
        return found
    positive = (table > 0).all(axis=0)
    logs = np.log(table[:, positive])
    powers = _terms(logs[:, 0], logs[:, 1:])
    is_product = np.allclose(powers[powers != 0], 1, atol=0.05)
    return list(headers[positive[1:]][powers != 0]) if is_product else []


def _terms(whole: Floats, columns: Floats) -> Floats:
    """The multiple of each column in a sum that gives `whole`; all 0 if there is no such sum."""
    nothing = np.zeros(columns.shape[1])
    if not columns.size or len(whole) < _FEWEST_ROWS or not 0 < np.abs(columns).max() < 1e50:
        return nothing
    multiples, _, rank, _ = np.linalg.lstsq(columns, whole)
    # Seeds may have been rounded.
    slack = 0.02 * whole.std()
    if len(whole) < rank + 5 or not np.abs(whole - columns @ multiples).mean() < slack:
        return nothing
    return np.where(np.abs(multiples * columns).max(axis=0) > 5 * slack, multiples, 0.0)


def _totals(columns: Mapping[str, Floats], named: Mapping[str, str]) -> list[str]:
    """The columns that add up all the others, or all the species but the focal plant's."""
    values = {header: np.nan_to_num(column) for header, column in columns.items()}
    whole = sum(values.values())
    # Of two columns that are equal, neither is more the total than the other.
    several = sum(bool(column.any()) for column in values.values()) > 2

    def is_total(header: str) -> bool:
        if naming.means_others(header):
            return bool(named)
        return several and not naming.means_own(header) and np.allclose(2 * values[header], whole)

    return [header for header in values if header not in named and is_total(header)]
