"""Opens one table of observations, finds its layout, and accounts for all its columns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.errors import HEADER, Remedy, as_column
from sympatry.fecundity.reading import backgrounds, neighbours, totals
from sympatry.fecundity.reading.headers import (
    candidates,
    columns_of_species,
    means_own,
    species_named,
)
from sympatry.fecundity.reading.judging import JointTables
from sympatry.fecundity.reading.sheet import Names, Sheet, read_seeds, remark_on
from sympatry.study.design import Design, read_design
from sympatry.tables import Table
from sympatry.tables.accounting import FITTED, account
from sympatry.tables.names import listed, split_names

ROLES = ("focal", "seeds", "plants", "own", "neighbour", "count", "pot")

SEEDS = """numseeds noseeds numberofseeds totalseeds seedsout seedout harvested seedsharvested
    seedsproduced seedoutput seednum seedno seedtotal""".split()  # noqa: SIM905


@dataclass(frozen=True, kw_only=True)
class PlantTable:
    """A table of which all is known but the neighbours, for which all focal species are needed.

    Attributes:
        covariates: As [row, covariate], with NaN where one is missing.
        pairs: The columns of each species, if it has a pair of them.
        species: Each row's focal species otherwise.
    """

    table: Table
    design: Design
    covariates: Floats
    pairs: dict[str, dict[str, str]]
    species: Names

    @property
    def focals(self) -> set[str]:
        """Its focal species."""
        return set(self.pairs["seeds"] if self.pairs else self.species)


def open_table(
    table: Table, named: Mapping[str, str], covariates: Sequence[str], name: str, *, is_focal: bool
) -> PlantTable:
    """Takes the design, the covariates and the focal species.

    Args:
        table: The table.
        named: The user's choices of header for each role.
        covariates: The headers of the covariates.
        name: The file's name, which stands for the focal species if no column does.
        is_focal: Whether the user said that it does.
    """
    words = {r: h for r, h in named.items() if r in ("plants", "seeds") and not table.has(h)}
    pairs = totals.paired_columns(table, words) if words else {}
    table.claim({role: h for role, h in named.items() if not (pairs and role in words)})
    # Whoever is told that a covariate holds groups adds that option to the one they gave.
    asked = split_names(covariates, table.headers)
    asked = [h for h in asked if h not in table.headers_of("treatment") or table.is_numeric(h)]
    chosen = list(dict.fromkeys(table.find("covariate", named=h) for h in asked))
    if not pairs and not table.look_for("seeds", synonyms=SEEDS):
        pairs = totals.paired_columns(table, words)
    species = np.empty(0, dtype=object)
    if not pairs:
        species = _species(table, name, is_focal=is_focal)
        table.find("seeds")
        backgrounds.take_treatment_of_species(table, species)
    return PlantTable(
        table=table,
        design=read_design(table),
        covariates=np.array([_covariate(table, h) for h in chosen]).reshape(-1, len(table)).T,
        pairs=pairs,
        species=species,
    )


def _species(table: Table, name: str, *, is_focal: bool) -> Names:
    if not is_focal:
        # A file for each species has no such column, but is named after one of its neighbours.
        named_after = species_named([name], table.rest())
        header = table.look_for("focal") if named_after else table.find("focal")
        if header:
            return table.labels(header)
    name = species_named([name], table.rest()).get(name, name)
    table.note(f"The focal species is {listed([name])}, from the file's name.")
    return np.full(len(table), name, dtype=object)


def _covariate(table: Table, header: str) -> Floats:
    if not table.is_numeric(header):
        remedy = f"For groups, such as wet and dry, use {as_column('treatment', header)} instead."
        raise table.error(None, header, "a covariate must hold numbers", remedy)
    return table.numbers(header, missing=True)


def read_sheets(
    opened: Collection[PlantTable], focals: list[str], chosen: Sequence[str] | None
) -> list[Sheet]:
    """Each table's usable rows. All its columns are then in its notes or cautions."""
    for each in opened:
        backgrounds.check_size(each.table, len(focals), "focal species")
    plain = [each for each in opened if not each.pairs]
    plots = [each.design.keys.get("plot") for each in plain]
    together = JointTables([each.table for each in plain], plots, focals)
    return [_sheet(each, together, chosen) for each in opened]


def _sheet(opened: PlantTable, together: JointTables, chosen: Sequence[str] | None) -> Sheet:
    table = opened.table
    sheet = (
        totals.read_pairs(table, opened.pairs) if opened.pairs else _rows(opened, together, chosen)
    )
    sheet = sheet.only(~np.isnan(sheet.seeds))
    unknown = np.isnan(opened.covariates.sum(axis=1))[sheet.row]
    lost = sheet.only(unknown)
    remark_on(table, lost.row, lost.species, "no value of a covariate", "Left out.")
    _account(opened, sheet)
    return sheet.only(~unknown)


def _rows(opened: PlantTable, together: JointTables, chosen: Sequence[str] | None) -> Sheet:
    """Reads a table with a row for each focal plant, or for each species in each pot."""
    table, species, focals = opened.table, opened.species, together.focals
    totals.take_plants(table, sure=True)
    naming = backgrounds.naming_columns(table, species, focals)
    is_wide = chosen is not None or bool(columns_of_species(table, focals))
    background = backgrounds.take_columns(table, naming, is_wide=is_wide)
    plants = totals.read_plants(table, totals.take_plants(table, sure=False))
    seeds = read_seeds(table, table.find("seeds"), species, plants)
    usable = ~np.isnan(seeds)
    counts = (
        backgrounds.read_backgrounds(table, background, species, usable, focals)
        if background
        else _columns(opened, plants, usable, together, chosen)
    )
    sheet = Sheet(
        row=np.arange(len(table)), species=species, seeds=seeds, plants=plants, counts=counts
    )
    if background and (own := list(filter(means_own, candidates(table)))):
        table.caution(
            f"Only {listed(background)} give the neighbours, so {listed(own)} was left out. To "
            "use it too, give each neighbour species a column of counts."
        )
        table.leave_out(own)
    if background and usable.any():
        return backgrounds.join_rows_of_one_plant(table, background, sheet.only(usable))
    implied = [h for h in naming if not background and backgrounds.is_implied(table, h, counts)]
    neighbours.leave_out(table, implied, "the counts of neighbours already say as much")
    return sheet


def _columns(
    opened: PlantTable,
    plants: Floats,
    usable: Flags,
    together: JointTables,
    chosen: Sequence[str] | None,
) -> dict[str, Floats]:
    table, species, design = opened.table, opened.species, opened.design
    counted = chosen or neighbours.names_own(table) or columns_of_species(table, together.focals)
    if table.headers_of("plants") and not counted:
        needed = not candidates(table)
        if grown := totals.count_companions(
            table, species, plants, design.columns(), needed=needed
        ):
            return grown
    if counts := neighbours.read_neighbours(table, species, usable, together, chosen):
        return counts
    problem = "there are no columns of neighbour counts"
    if unlike := [] if chosen is not None else list(together.verdict.unlike):
        problem += f", since {listed(unlike)} seemed to hold something else"
        raise table.error(
            None, None, problem, f"To overrule that, use {Remedy(neighbours=unlike)}."
        )
    long = Remedy(columns={"neighbour": HEADER, "count": HEADER})
    remedy = (
        "Give a column of counts for each neighbour species; or one that names the neighbour and "
        f"one that counts it, with {long}; or one that counts the focal's own species, with "
        f"{as_column('own')}."
    )
    raise table.error(None, None, problem, remedy)


def _is_of_lost_plants(table: Table, header: str, sheet: Sheet) -> bool:
    """Whether a column has entries, but none in a row that is fitted."""
    entries = set(table.levels(header))
    fitted = table.labels(header, missing=True)[sheet.row]
    return bool(entries) and entries.isdisjoint(fitted)


def _account(opened: PlantTable, sheet: Sheet) -> None:
    table = opened.table
    free = table.free()
    measures = [header for header in free if neighbours.is_measure(table, header)]
    neighbours.leave_out(table, measures, "measures that the model does not use")
    remarks = [header for header in table.free() if _is_of_lost_plants(table, header, sheet)]
    neighbours.leave_out(table, remarks, "remarks on plants that were not fitted")
    # An experiment repeats a few mixtures, and may have a label for their density or proportions.
    mixture = np.full(len(table), -1)
    if sheet.counts and len(free) > len(measures):
        mixture[sheet.row] = pd.DataFrame(sheet.counts).groupby(list(sheet.counts)).ngroup()
    if 2 <= mixture.max() + 1 <= len(table) / 4:
        mixture[mixture < 0] = mixture.max() + 1 + np.arange((mixture < 0).sum())
        labels = [
            header
            for header in free
            if header not in measures
            and len(table.levels(header)) > 1
            and not table.varies_within(header, mixture)
        ]
        neighbours.leave_out(table, labels, "the counts of neighbours already say as much")
    apart = [*table.headers_of("focal"), *opened.design.columns("treatment")]
    account(table, apart, pooled=FITTED)
