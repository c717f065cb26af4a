"""The table of focal plants, checked and split by species."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.fecundity.model import Indices
from sympatry.fecundity.neighbours import read_neighbours
from sympatry.tables import Source, Table, check_roles, natural_key, read_table
from sympatry.tables.names import listed

_MOST_SEEDS = 1e9


@dataclass(frozen=True, kw_only=True)
class Focal:
    """The plants of one species, in an order that does not depend on the table's."""

    name: str
    seeds: Floats  # [plant]
    seen: NDArray[np.bool_]  # [every neighbour]: whether any of these plants had it
    counts: Floats  # [plant, neighbour seen]
    cells: pd.DataFrame  # the years and plots where it was observed; one row if there are none
    cell: Indices  # [plant]


@dataclass(frozen=True, kw_only=True)
class Observations:
    """Every focal species, and how the table was read."""

    focals: list[Focal]
    neighbours: list[str]
    levels: dict[str, list[Any]]  # the years and the plots in order, if the table has them
    origin: dict[str, str]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]


def read_observations(
    source: Source, *, columns: Mapping[str, str] | None, neighbours: Sequence[str] | None
) -> Observations:
    """Reads one row for each focal plant. Plants without a usable seed count are left out."""
    named = check_roles(columns, ("focal", "seeds", "year", "plot"))
    table = read_table(source, what="the observations")
    # The user's choices go first, so that no guess takes one of their columns.
    for role, header in named.items():
        table.find(role, named=header)
    species = table.labels(table.find("focal"))
    cautions: list[str] = []
    seeds = _seeds(table, species, cautions)
    keys = {
        role: table.keys(column)
        for role in ("year", "plot")
        if (column := table.find(role, required=False)) is not None
    }
    cautions += table.cautions
    usable = ~np.isnan(seeds)
    found = read_neighbours(table, sorted(set(species), key=natural_key), usable, neighbours)
    cautions += found.cautions

    levels = {role: sorted(set(values.tolist()), key=natural_key) for role, values in keys.items()}
    place = np.zeros(len(table), dtype=np.intp)
    for role, values in keys.items():
        place = place * len(levels[role]) + pd.Index(levels[role]).get_indexer(pd.Index(values))
    order = np.lexsort([*found.counts.T, seeds, place])
    order = order[usable[order]]
    focals = []
    for name in sorted(set(species[usable]), key=natural_key):
        rows = order[species[order] == name]
        _, first, cell = np.unique(place[rows], return_index=True, return_inverse=True)
        cells = {role: values[rows[first]] for role, values in keys.items()}
        seen = found.counts[rows].any(axis=0)
        focals.append(
            Focal(
                name=name,
                seeds=seeds[rows],
                seen=seen,
                counts=found.counts[np.ix_(rows, seen)],
                cells=pd.DataFrame(cells, index=range(len(first))),
                cell=cell,
            )
        )
    return Observations(
        focals=focals,
        neighbours=found.names,
        levels=levels,
        origin=table.origin,
        notes=(*table.notes, *found.notes),
        cautions=tuple(cautions),
    )


def _seeds(table: Table, species: NDArray[Any], cautions: list[str]) -> Floats:
    """Whole seed counts, with NaN for plants to leave out. Adds to `cautions` what it changed."""
    header = table.find("seeds")
    seeds = table.numbers(header, missing=True)
    table.require(
        ~(seeds > _MOST_SEEDS), header, "no plant sets over 10⁹ seeds", "Correct the count."
    )
    if not (seeds >= 0).any():
        raise table.error(None, header, "no plant has a seed count", "Give counts of 0 or more.")

    def about(rows: NDArray[np.bool_], what: str, done: str) -> None:
        if rows.any():
            names = listed(sorted(set(species[rows]), key=natural_key), 8)
            plants = counted(int(rows.sum()), "plant has", "plants have")
            where = f"{'first ' * (int(rows.sum()) > 1)}in row {table.line(int(rows.argmax()))}"
            cautions.append(f"{plants} {what} ({names}; {where}). {done}")

    about(np.isnan(seeds), "no seed count", "Left out; write 0 for a plant that set none.")
    about(seeds < 0, "a negative seed count", "Left out.")
    seeds = np.where(seeds >= 0, seeds, np.nan)
    about(
        np.abs(seeds - np.rint(seeds)) > 1e-6,
        "a seed count that is not a whole number",
        "Rounded to the nearest: the model is for counts, not for mass or cover.",
    )
    if lost := set(species) - set(species[~np.isnan(seeds)]):
        cautions.append(f"Not fitted, for want of seed counts: {listed(sorted(lost))}.")
    return np.rint(seeds)
