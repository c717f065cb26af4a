"""A and r from tables: one matrix, or one for each year, plot, treatment and draw."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.community.given import Labelled
from sympatry.community.kernel import System
from sympatry.study import design
from sympatry.study.design import Place
from sympatry.study.matching import shared_draws
from sympatry.study.places import aligned, lay_out
from sympatry.study.reader import Reader
from sympatry.study.records import Records, keys_of, once_each, pairs_in, species_column
from sympatry.tables import Source, Table, natural_key
from sympatry.tables.accounting import account, group_codes
from sympatry.tables.matrix import matrix_in, vector_in
from sympatry.tables.names import listed, quoted
from sympatry.tables.parameters import parameter_column
from sympatry.tables.roles import best_headers, header_key, usual_role
from sympatry.tables.squares import find_square

ROLES = {
    "matrix": (*design.ROLES, "draw", "focal", "neighbour", "alpha", "growth"),
    "growth": (*design.ROLES, "draw", "species", "growth"),
}


@dataclass(frozen=True)
class Opened:
    """A table, the headers that the user chose for it, and whether it has a design or draws."""

    table: Table
    named: Mapping[str, str]
    stacked: bool


def open_matrix(reader: Reader, source: Source) -> Opened:
    """The table of interactions, with its column of growth rates taken if it has one."""
    table, named = reader.open(source, "matrix", "the interaction matrix", "matrix")
    square = find_square(table, named)
    labels = square.labels if square else None
    species = set() if labels is None else set(table.labels(labels, missing=True))
    if "growth" not in named:
        free = [h for h in table.rest() if usual_role(h) == "growth" or header_key(h) == "r"]
        table.take(best_headers([h for h in free if h not in species], "growth", ()), "growth")
    _leave_out_capacities(table, species)
    # One square's species may be called anything, even "plot".
    if len(species) == len(table) and len(table.rest()) <= len(table) + 1:
        return Opened(table, named, False)
    keys = [labels] if labels else [*_candidates(table, "focal"), *_candidates(table, "neighbour")]
    repeated = bool(keys) and group_codes(table, keys).max(initial=-1) + 1 < len(table)
    return Opened(table, named, bool(keys_of(table, draws=True)[1]) or repeated)


def _leave_out_capacities(table: Table, species: set[str]) -> None:
    """Beside r and K, a matrix usually holds the textbook's coefficients, which are not A."""
    free = [header for header in table.rest() if header not in species]
    rates = table.headers_of("growth") or best_headers(free, "growth", ())
    found = best_headers(free, "capacity", ("K", "carrying capacity"))
    if rates and found and table.is_single(found[0]) and table.is_numeric(found[0]):
        table.take(found, "carrying capacity, which is not used")
        table.caution(
            f"The carrying capacities in {quoted(found[0])} were not used: here growth is "
            "r − Σ A N. If your model is r (1 − Σ α N / K), multiply each row of α by its r / K. "
            f"For equilibria and invasion alone, --column {quoted(f'growth={found[0]}')} --column "
            f"{quoted(f'ignore={rates[0]}')} gives the same verdicts."
        )


def _candidates(table: Table, role: str) -> list[str]:
    """The column that would take a role, if any, without taking it."""
    return (table.headers_of(role) or best_headers(table.rest(), role, ()))[:1]


def open_growth(reader: Reader, source: Source) -> Opened:
    """The table of growth rates. Only one with a repeated species is searched for a design."""
    table, named = reader.open(source, "growth", "the growth rates", "growth")
    if len(table) > 1:
        _leave_out_capacities(table, set())
    keys = _candidates(table, "species") or _candidates(table, "focal")
    return Opened(table, named, bool(keys) and len(table.levels(keys[0])) < len(table))


def plain_matrix(opened: Opened) -> tuple[pd.DataFrame, "pd.Series[float] | None"]:
    """One matrix, by order of name, and the growth rates beside it, if any."""
    table = opened.table
    matrix = matrix_in(table, opened.named)
    growth = None
    if table.headers_of("growth"):
        value = table.find("growth")
        names = _row_species(table)
        kept = once_each(table, names, [value]) if names else np.ones(len(table), dtype=bool)
        index = table.labels(names[0])[kept] if names else matrix.index
        growth = pd.Series(table.numbers(value)[kept], list(index), name="growth")
    account(table)
    return matrix.loc[sorted(matrix.index, key=natural_key)], growth


def _row_species(table: Table) -> list[str]:
    """The column, if any, of the species whose growth rate stands in each row of a matrix."""
    return [h for role in ("focal", "species", "neighbour") for h in table.headers_of(role)][:1]


def plain_growth(opened: Opened) -> "pd.Series[float]":
    """One growth rate for each species."""
    growth = vector_in(opened.table, opened.named)
    for role in ("treatment", "year"):
        for header in _candidates(opened.table, role):
            if len(levels := opened.table.levels(header)) > 1 and header not in growth.index:
                opened.table.caution(
                    f"Growth rates of different {role}s ({listed(levels, 4)} in {quoted(header)}) "
                    f"were taken as one community's. Give every species a rate in each, or use "
                    f"--column {quoted(f'ignore={header}')}."
                )
    account(opened.table)
    return growth


def stacked_communities(
    matrix: Opened, growth: Opened | None, *, negate: bool
) -> dict[Place, Labelled]:
    """The community of each place, from tables of which one has a design or draws."""
    pairs = pairs_in(matrix.table, matrix.named, ())
    rates = _stacked_growth(pairs, growth)
    account(matrix.table)
    pairs, *others = aligned([pairs, *filter(None, [rates])])
    rates = others[0] if others else None
    places = lay_out([pairs, *others], skip_unlisted=True)
    draws = [str(draw) for draw in shared_draws(pairs, rates or pairs)]
    found = {}
    for i, (place, rows) in enumerate(zip(places, pairs.rows_at(places), strict=True)):
        own = pairs.rows.iloc[rows]
        # Square blocks have an empty column for a species that only other places hold.
        own = own[own["value"].notna() | own["neighbour"].isin(own["focal"])]
        names = sorted({*own["focal"], *own["neighbour"]}, key=natural_key)
        if spare := sorted(set(names).difference(own["focal"]).intersection(pairs.table.headers)):
            remedy = f"Add its row, or leave it out with --column {quoted(f'ignore={spare[0]}')}."
            raise pairs.table.error(None, spare[0], f"this column has no row in {place}", remedy)
        A = _filled(pairs, own, ["focal", "neighbour"], names, draws, place)
        A, r = 0.0 - A if negate else A, np.zeros((1, len(names)))
        if rates is not None:
            own = rates.rows.iloc[rates.rows_at(places[i : i + 1])[0]]
            r = _filled(rates, own, ["species"], names, draws, place)
        found[place] = Labelled(
            System(A.mean(axis=0), r.mean(axis=0)),
            tuple(names),
            has_growth=rates is not None,
            draws=tuple(System(A[d % len(A)], r[d % len(r)]) for d in range(len(draws))),
        )
    return found


def _stacked_growth(pairs: Records, growth: Opened | None) -> Records | None:
    table = pairs.table if growth is None else growth.table
    if growth is None and not table.headers_of("growth"):
        return None
    found, headers, rows = keys_of(table, draws=True)
    if growth is not None and not growth.stacked and not headers:
        plain = plain_growth(growth)
        return Records(pd.DataFrame({"species": plain.index, "value": plain.values}), table, found)
    species = _row_species(table)[0] if growth is None else species_column(table)
    value = parameter_column(table, "growth", guess=False)
    kept = once_each(table, [*headers, species], [value])
    rows |= {"species": table.labels(species), "value": table.numbers(value)}
    account(table)
    return Records(pd.DataFrame(rows)[kept], table, found)


def _filled(
    records: Records,
    rows: pd.DataFrame,
    axes: list[str],
    names: list[str],
    draws: list[str],
    place: Place,
) -> Floats:
    """A place's values by draw and species. Every one must be there."""
    drawn = records.has("draw")
    values = np.full([len(draws) if drawn else 1, *[len(names)] * len(axes)], np.nan)
    at = [pd.Index(names, dtype=object).get_indexer(pd.Index(rows[axis])) for axis in axes]
    if (at[0] < 0).any():
        problem = f"{quoted(rows[axes[0]].iloc[np.argmin(at[0])])} is not in the matrix of {place}"
        raise records.table.error(
            None, None, problem, "Name the same species in both, spelt alike."
        )
    draw = pd.Index(draws, dtype=object).get_indexer(pd.Index(rows["draw"])) if drawn else 0
    values[draw, *at] = rows["value"].to_numpy()
    if len(absent := np.argwhere(np.isnan(values))):
        draw, *cell = absent[0]
        who = " and ".join(f"{a} {quoted(names[i])}" for a, i in zip(axes, cell, strict=True))
        problem = f"there is no value for {who} in {place}" + (
            f", draw {draws[draw]}" * drawn if draws else ""
        )
        remedy = "Check the spelling, and add it: 0 if two species do not interact."
        raise records.table.error(None, None, problem, remedy)
    return values
