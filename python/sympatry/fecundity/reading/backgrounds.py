"""Tables in which one column names the neighbour and another counts it."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.errors import as_column
from sympatry.fecundity.posterior.design import Indices
from sympatry.fecundity.reading import headers as naming
from sympatry.fecundity.reading.headers import candidates, columns_of_species
from sympatry.fecundity.reading.sheet import Names, Sheet, read_counts
from sympatry.tables import Table
from sympatry.tables.counts import judge_counts
from sympatry.tables.grid import MAX_CELLS
from sympatry.tables.names import listed, quoted
from sympatry.tables.numbers import is_missing
from sympatry.tables.roles import best_headers, header_key

_NAMING = ("background", "backgroundspecies", "backgroundsp", "bg", "competitorspecies", "resident")
_PLANT = re.compile(r"focalid|(?:plant|individual|indiv|ind|tag)(?:id|no|nr|num|number)?|id")


def naming_columns(table: Table, species: Names, focals: list[str]) -> list[str]:
    """The columns that may name a plant's neighbour, by their headers or by holding species."""
    text = [header for header in table.rest() if table.is_single(header)]
    text = [header for header in text if not table.is_numeric(header)]

    def holds_species(header: str) -> bool:
        levels = table.levels(header)
        known = naming.species_named(levels, focals) if len(levels) <= 4 * len(focals) + 4 else {}
        if 2 * len(known) < max(len(levels), 1):
            return False
        cells = pd.Series(table.labels(header, missing=True)).map(known)
        return bool((cells.to_numpy() != species).any())

    # Species may be numbered, but a column headed "neighbours" more often counts them.
    numbered = [
        header
        for header in table.rest()
        if header not in text and table.is_single(header) and _names_focals(table, header, focals)
    ]
    by_header = best_headers(text + numbered, "neighbour", _NAMING)
    return table.headers_of("neighbour") or by_header or list(filter(holds_species, text))


def _names_focals(table: Table, header: str, focals: Collection[str]) -> bool:
    """Whether a column holds several of the focal species, and at most a word for none."""
    levels = table.levels(header)
    known = len(naming.species_named(levels, focals)) if len(levels) <= len(focals) + 1 else 0
    return known >= max(2, len(levels) - 1)


def take_treatment_of_species(table: Table, species: Names) -> None:
    """Takes as the neighbour a column headed "treatment" that is the only one to name it."""
    found = [h for h in best_headers(table.rest(), "treatment") if not table.is_numeric(h)]
    if len(found) != 1 or table.headers_of("treatment") or not table.is_single(found[0]):
        return
    focals = sorted(set(species))
    if _names_focals(table, found[0], focals) and not columns_of_species(table, focals):
        is_the_only_one = naming_columns(table, species, focals) == found
        table.take(found if is_the_only_one else [], "neighbour")


def is_implied(table: Table, header: str, counts: dict[str, Floats]) -> bool:
    """Whether a column only names a species that the row counts anyway, if it counts any."""
    cells = table.labels(header, missing=True)
    implied = ~np.any(list(counts.values()), axis=0)
    for cell, name in naming.species_named(set(cells), counts).items():
        implied |= (cells == cell) & (counts[name] > 0)
    return bool(implied.all())


def take_columns(table: Table, naming_ones: list[str], *, is_wide: bool) -> tuple[str, str] | None:
    """Takes the column that names the neighbour, and the one that counts it, if there are such.

    A table that `is_wide`, with a column for each neighbour, has them only if the user says so.
    """
    if not naming_ones or (is_wide and not table.headers_of("neighbour")):
        return None
    table.refuse_several(naming_ones, "neighbour", "name the neighbour")
    table.take(naming_ones, "neighbour")
    numbers = [h for h in table.rest() if table.is_single(h) and table.is_numeric(h)]
    counting = list(filter(naming.means_count, numbers))
    found = (
        table.headers_of("count")
        # Beside "num_comp", a "density" is the one that was planned.
        or [h for h in counting if re.search("comp|neigh", h, re.I) and "total" not in h.lower()]
        or best_headers(numbers, "count")
        or counting
        or judge_counts(table, candidates(table)).species
    )
    job = f"count the neighbour that {quoted(naming_ones[0])} names"
    if not found:
        remedy = f"Choose it, as with {as_column('count')}."
        raise table.error(None, None, f"no column seems to {job}", remedy)
    table.refuse_several(found, "count", job)
    table.take(found, "count")
    return naming_ones[0], found[0]


def check_size(table: Table, n_species: int, whose: str) -> None:
    """Refuses a table whose counts, with a column for each species, would not fit in memory."""
    if n_species * len(table) > MAX_CELLS:
        problem = (
            f"its {len(table):,} rows and {n_species:,} {whose} make more than {MAX_CELLS:,} "
            "counts, the limit"
        )
        raise table.error(None, None, problem, f"Check the column that names the {whose}.")


def read_backgrounds(
    table: Table, headers: tuple[str, str], species: Names, usable: Flags, focals: list[str]
) -> dict[str, Floats]:
    """Each row's count, under the species that the row names."""
    name, count = headers
    cells, numbers = table.labels(name, missing=True), table.numbers(count, missing=True)
    check_size(table, len(set(cells)), "neighbour species")
    known = naming.species_named(set(cells), focals)
    # A plant grown alone has "none", "control" or nothing here, and no count above 0.
    alone = {cell for cell in set(cells) - set(known) if not (numbers[cells == cell] > 0).any()}
    counts = read_counts(table, [count], usable & ~np.isin(cells, list(alone)))[:, 0]
    nameless = [cell for cell in set(cells) - set(known) if is_missing(cell)]
    table.require(
        ~np.isin(cells, nameless) | (counts == 0),
        name,
        "the row counts neighbours but does not name them",
        "Name their species, or write a count of 0.",
    )
    own = [cell for cell in set(cells) - set(known) if naming.means_own(cell)]
    whose = np.array([known.get(cell, cell) for cell in cells], dtype=object)
    whose = np.where(np.isin(cells, own), species, whose)
    names = set(whose[~np.isin(cells, [*alone, *nameless])])
    if not names:
        raise table.error(None, count, "no plant has a neighbour", "Give counts above 0.")
    if strangers := sorted(names - set(focals)):
        table.caution(
            f"Taken for neighbour species, though never a focal one: {listed(strangers, 40)}, in "
            f"the column {quoted(name)}. If one is a focal species, spell it alike."
        )
    return {str(each): np.where(whose == each, counts, 0) for each in names}


def join_rows_of_one_plant(table: Table, headers: tuple[str, str], sheet: Sheet) -> Sheet:
    """Where a plant has a row for each of its neighbour species, makes those rows one."""
    others = [h for h in table.headers if h not in headers and table.is_single(h)]
    alike = pd.factorize(table.groups(others)[sheet.row])[0]
    neighbour = table.codes(headers[0])[sheet.row]
    rows = pd.DataFrame({"alike": alike, "neighbour": neighbour})
    turn = rows.groupby(["alike", "neighbour"]).cumcount().to_numpy()
    kinds = rows.groupby("alike")["neighbour"].transform("nunique").to_numpy()
    repeats = _repeats(sheet.seeds, alike, neighbour)
    if turn.any():
        # Plants that are alike can be paired off only if each lists every neighbour.
        times = rows.value_counts().groupby("alike").nunique()
        joins = (kinds == max(2, len(set(neighbour)))).all() and (times == 1).all()
    else:
        numbered = any(_PLANT.fullmatch(header_key(header)) for header in others)
        joins = repeats.any() or (kinds > 1).mean() > (0 if numbered else 0.5)
    if not joins:
        table.require(
            ~np.isin(np.arange(len(table)), sheet.row[1:][repeats]),
            headers[0],
            "this row repeats the one above with another neighbour, as if they were one plant, "
            "but some plants cannot be told apart",
            "Add a column that numbers the plants.",
        )
        return sheet
    plants = alike * (turn.max() + 1) + turn
    _, first, plant = np.unique(plants, return_index=True, return_inverse=True)
    say = table.caution if turn.any() else table.note
    say(
        f"Rows that differ only in {listed(headers)} were taken for one plant with several "
        f"neighbours, which makes {len(first):,} plants of {len(plant):,} rows. A column that "
        "numbers the plants would tell apart any that are alike."
    )
    sums = {name: np.bincount(plant, each).astype(float) for name, each in sheet.counts.items()}
    return replace(sheet.only(first), counts=sums)


def _repeats(seeds: Floats, alike: Indices, neighbour: Indices) -> Flags:
    """The rows that repeat the last with another neighbour, if far more do than chance explains."""
    changes = (np.diff(neighbour) != 0) & (seeds[1:] > 0)
    repeats = changes & (np.diff(alike) == 0)
    chance = ((np.unique(seeds[seeds > 0], return_counts=True)[1] / len(seeds)) ** 2).sum()
    # In a table sorted by seeds, equal counts follow each other anyway.
    is_sorted = min((np.diff(seeds) < 0).sum(), (np.diff(seeds) > 0).sum()) < 0.1 * len(seeds)
    telling = repeats.sum() >= max(8, (0.1 + 4 * chance) * changes.sum()) and not is_sorted
    return np.asarray(repeats & telling)
