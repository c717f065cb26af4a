"""One table of observations, whatever its layout, as a row for each count of seeds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import counted
from sympatry.errors import Remedy
from sympatry.fecundity.posterior.design import Indices
from sympatry.tables import Table, natural_key
from sympatry.tables.names import listed

Names = NDArray[np.object_]

_MOST_SEEDS = 1e9
_MOST_NEIGHBOURS = 1e6


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """The usable rows of a table.

    Attributes:
        row: Where each stands in the table. A row that holds several species is there for each.
        plants: How many plants set the seeds, or how many seeds were sown.
        counts: The neighbours of each species.
    """

    row: Indices
    species: Names
    seeds: Floats
    plants: Floats
    counts: dict[str, Floats]

    def only(self, kept: Flags | Indices) -> "Sheet":
        """Some of its rows."""
        return Sheet(
            row=self.row[kept],
            species=self.species[kept],
            seeds=self.seeds[kept],
            plants=self.plants[kept],
            counts={name: column[kept] for name, column in self.counts.items()},
        )


def remark_on(table: Table, rows: Indices, species: Names, what: str, done: str) -> None:
    """Cautions that the `species` in some `rows` have `what`, and says what was `done` about it."""
    if count := len(set(rows)):
        names = listed(sorted(set(species), key=natural_key), 8)
        plants = counted(count, "plant has", "plants have")
        line = table.line(rows.min())
        where = f"first in row {line}" if count > 1 else f"in row {line}"
        table.caution(f"{plants} {what} ({names}; {where}). {done}")


def read_seeds(table: Table, header: str, species: Names, plants: Floats) -> Floats:
    """Seeds as written, with NaN for rows to leave out, such as those without `plants`."""
    seeds = table.numbers(header, missing=True)
    table.require(
        ~(seeds > _MOST_SEEDS), header, "no plant sets over 10⁹ seeds", "Correct the count."
    )
    grown = plants > 0
    faults = (
        (np.isnan(seeds) & grown, "no seed count", "Left out; write 0 for a plant that set none."),
        (seeds < 0, "a negative seed count", "Left out."),
        (
            (seeds > 0) & ~grown,
            "seeds, though none of its kind was sown or counted",
            "Left out; correct the number of plants.",
        ),
    )
    for which, what, done in faults:
        remark_on(table, np.flatnonzero(which), species[which], what, done)
    return np.where((seeds >= 0) & grown, seeds, np.nan)


def read_counts(table: Table, headers: list[str], needed: NDArray[np.bool_]) -> Floats:
    """Counts of plants as [row, header]. They are 0 where they are not `needed`."""
    counts = np.column_stack([table.numbers(header, missing=True) for header in headers])
    needed = np.broadcast_to(needed.reshape(len(counts), -1), counts.shape)
    # A sheet with no zero anywhere leaves zeros blank. Beside zeros, blank may mean not counted.
    blank_is_zero = not (counts[needed] == 0).any()
    counts[~needed] = 0
    for header, column in zip(headers, counts.T, strict=True):
        table.require(
            ~((column < 0) | (column > _MOST_NEIGHBOURS)),
            header,
            "a neighbour count must be from 0 to a million",
            "Correct it. If this column is not a neighbour species, delete it or name the "
            f"neighbour columns with {Remedy(neighbours=...)}.",
        )
        table.require(
            ~np.isnan(column) | blank_is_zero,
            header,
            "the neighbour count is missing",
            "Write 0 if there were none, or delete the row if they were not counted.",
        )
    if np.isnan(counts).any():
        table.caution(
            f"No neighbour count is 0, so the {np.isnan(counts).sum():,} empty ones were read as 0."
        )
    table.use(headers)
    return np.nan_to_num(counts)
