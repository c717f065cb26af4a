"""Columns headed "treatment" that describe a plant's neighbours rather than its conditions."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats
from sympatry.errors import as_column
from sympatry.fecundity.posterior.design import Indices
from sympatry.fecundity.reading.sheet import Sheet
from sympatry.study.design import Design
from sympatry.tables import Table
from sympatry.tables.names import listed

# Agreement among fewer repeated neighbourhoods than this may be chance.
_FEWEST_REPEATS = 8


def without_competition_treatments(table: Table, design: Design, sheet: Sheet) -> Design:
    """The design, less treatments such as alone and mixed, which only together give λ and α."""
    if "treatment" not in design.keys or not sheet.counts:
        return design
    level = pd.factorize(design.keys["treatment"][sheet.row])[0]
    species = pd.factorize(sheet.species)[0]
    counts = np.column_stack(list(sheet.counts.values()))
    if _is_fixed_by(level, species[:, None]) or not _follows(level, species, counts):
        return design
    headers = design.columns("treatment")
    table.take(headers, "label of the neighbourhood")
    table.caution(
        f"The treatments in {listed(headers)} ({listed(table.levels(headers[0]), 4)}) follow from "
        "the counts of neighbours, so they were fitted together. If they also differ in their "
        f"conditions, use {as_column('treatment', ','.join(headers))}."
    )
    return replace(
        design,
        keys={role: keys for role, keys in design.keys.items() if role != "treatment"},
        headers={role: found for role, found in design.headers.items() if role != "treatment"},
    )


def _follows(level: Indices, species: Indices, counts: Floats) -> bool:
    """Whether the kinds or the numbers of a plant's neighbours tell its treatment."""
    crowded = counts.any(axis=1)
    if len(set(level[crowded])) == 1 and set(level[crowded]) & set(level[~crowded]):
        return False
    density = pd.factorize(counts.sum(axis=1))[0]
    if _is_fixed_by(level, density, repeats=_FEWEST_REPEATS) and _is_fixed_by(density, level):
        return True
    # Plants without neighbours may be listed under any background.
    for feature in (counts > 0, counts):
        keys = np.column_stack([species, feature])[crowded]
        if _is_fixed_by(level[crowded], keys, repeats=max(_FEWEST_REPEATS, len(keys) // 4)):
            return True
    return False


def _is_fixed_by(level: Indices, keys: ArrayLike, repeats: int = 0) -> bool:
    """Whether rows with equal keys have one level, and at least `repeats` rows repeat a key."""
    rows = pd.DataFrame(np.asarray(keys))
    repeated = int(rows.duplicated().sum())
    return repeats <= repeated == int(rows.assign(level=level).duplicated().sum())
