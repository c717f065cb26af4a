"""Plants to predict. Unlike observations they need no seeds, and every row is kept in its place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sympatry._checks import Floats
from sympatry.fecundity.reading import backgrounds, layouts, neighbours, totals
from sympatry.fecundity.reading.files import Keys
from sympatry.fecundity.reading.headers import (
    candidates,
    columns_of_species,
    means_others,
    means_own,
)
from sympatry.fecundity.reading.judging import JointTables
from sympatry.fecundity.reading.sheet import Sheet
from sympatry.study import design
from sympatry.tables import Source, Table, read_table
from sympatry.tables.names import listed, split_names


@dataclass(frozen=True, kw_only=True)
class NewPlants:
    """A table's plants. Seeds that are not given are NaN.

    Attributes:
        keys: Each plant's treatment, year and plot, of those that the table has.
        nested: Each plant's plot, named with its site or block, as a larger table might need.
    """

    table: Table
    sheet: Sheet
    keys: Keys
    nested: list[str]
    covariates: Floats  # [plant, covariate]
    counts: Floats  # [plant, neighbour]
    cautions: list[str]


def read_new_plants(
    source: Source, *, known: list[str], covariates: Sequence[str], columns: Mapping[str, str]
) -> NewPlants:
    """Reads counts of the `known` neighbours, with those of a fit's `columns` that there are."""
    table = read_table(source, what="the plants to predict")
    words = {role: columns[role] for role in ("plants", "seeds") if role in columns}
    table.claim(
        {
            role: headers
            for role, headers in columns.items()
            if all(map(table.has, split_names(headers, table.headers)))
        }
    )
    values = [table.numbers(table.find("covariate", named=name)) for name in covariates]
    seeds = table.look_for("seeds", synonyms=layouts.SEEDS)
    focal = table.look_for("focal")
    pairs = {} if seeds or focal else totals.paired_columns(table, words)
    where = design.read_design(table)
    if pairs:
        sheet = totals.read_pairs(table, pairs)
        sheet = sheet.only(sheet.plants > 0)
    else:
        sheet = _rows(table, seeds, known, where.columns())

    strangers = [name for name, each in sheet.counts.items() if name not in known and each.any()]
    if not set(known) <= set(sheet.counts):
        # One of these may be a known neighbour, misspelt.
        strangers += [h for h in candidates(table) if h not in known]
    caution = f"No neighbour of the fit is called {listed(strangers)}, so that was left out."
    none = np.zeros(len(sheet.row))
    levels = [level[sheet.row] for level in where.levels]
    return NewPlants(
        table=table,
        sheet=sheet,
        keys={role: keys[sheet.row] for role, keys in where.keys.items()},
        nested=list(map(str, design.joined(levels, design.WITHIN))) if levels else [],
        covariates=np.array(values).reshape(len(covariates), len(table)).T[sheet.row],
        counts=np.array([sheet.counts.get(name, none) for name in known]).reshape(-1, len(none)).T,
        cautions=[caution] if strangers else [],
    )


def _rows(table: Table, seeds: str | None, known: list[str], places: list[str]) -> Sheet:
    species, every = table.labels(table.find("focal")), np.ones(len(table), dtype=bool)
    totals.take_plants(table, sure=True)
    naming = backgrounds.naming_columns(table, species, known)
    is_wide = bool(columns_of_species(table, known))
    background = backgrounds.take_columns(table, naming, is_wide=is_wide)
    header = totals.take_plants(table, sure=False)
    plants = totals.read_plants(table, header)
    if header:
        table.require(plants > 0, header, "the number of plants must be above 0", "Correct it.")

    counts = {}
    if background:
        counts = backgrounds.read_backgrounds(table, background, species, every, known)
    elif header and not (is_wide or neighbours.names_own(table)):
        counts = totals.count_companions(table, species, plants, places, needed=False)
    if not counts:
        named = columns_of_species(table, known)
        roles = [h for h in candidates(table) if means_own(h) or means_others(h)]
        together = JointTables([table], [None], known)
        counts = neighbours.read_neighbours(table, species, every, together, [*named, *roles])
    given = table.numbers(seeds, missing=True) if seeds else np.full(len(table), np.nan)
    return Sheet(
        row=np.arange(len(table)),
        species=species,
        seeds=np.where(given >= 0, given, np.nan),
        plants=plants,
        counts=counts,
    )
