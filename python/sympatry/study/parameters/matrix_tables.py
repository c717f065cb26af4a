"""A and r from tables: one matrix, or one for each year, plot, treatment and draw."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.errors import Remedy, as_column
from sympatry.study import design
from sympatry.study.design import Place
from sympatry.study.fits import Handover
from sympatry.study.parameters.base import Coefficients
from sympatry.study.places import aligned, lay_out
from sympatry.study.reader import Reader
from sympatry.study.records import (
    Records,
    from_fit,
    keys_of,
    once_each,
    pairs_in,
    shared_draws,
    species_column,
    stack_if_wide,
)
from sympatry.tables import Source, Table, natural_key
from sympatry.tables.accounting import account
from sympatry.tables.matrix import find_square, matrix_in
from sympatry.tables.names import listed, quoted
from sympatry.tables.parameters import growth_in, parameter_column
from sympatry.tables.roles import best_headers, header_key, usual_role

ROLES = {
    "matrix": (*design.ROLES, "draw", "focal", "neighbour", "alpha", "growth"),
    "growth": (*design.ROLES, "draw", "species", "growth"),
}


@dataclass(frozen=True)
class Opened:
    """A table, and whether it has a design or draws."""

    table: Table
    stacked: bool


def open_matrix(reader: Reader, source: Source) -> Opened:
    """The table of interactions, with its column of growth rates taken if it has one."""
    table = reader.open(source, "matrix", "the interaction matrix")
    square = find_square(table)
    labels = square.labels if square else None
    species = set() if labels is None else set(table.labels(labels, missing=True))
    table.take(
        [h for h in table.rest() if h in ("alpha_centre", "growth_centre")], "point estimate"
    )
    if not table.chosen("growth"):
        free = [h for h in table.rest() if usual_role(h) == "growth" or header_key(h) == "r"]
        table.take(best_headers([h for h in free if h not in species], "growth"), "growth")
    _leave_out_capacities(table, species)
    # One square's species may be called anything, even "plot".
    if len(species) == len(table) and len(table.rest()) <= len(table) + 1:
        return Opened(table, False)
    keys = [labels] if labels else table.candidates("focal")[:1] + table.candidates("neighbour")[:1]
    repeated = bool(keys) and table.repeats(keys)
    flagged = square is None and "measured" in from_fit(table, "alpha")
    return Opened(table, bool(keys_of(table, draws=True)[1]) or repeated or flagged)


def _leave_out_capacities(table: Table, species: set[str]) -> None:
    """Beside r and K, a matrix usually holds the textbook's coefficients, which are not A."""
    free = [header for header in table.rest() if header not in species]
    rates = table.headers_of("growth") or best_headers(free, "growth")
    found = best_headers(free, "capacity", ("K", "carrying capacity"))
    if rates and found and table.is_single(found[0]) and table.is_numeric(found[0]):
        as_rates = Remedy(columns={"growth": found[0], "ignore": rates[0]})
        table.take(found, "carrying capacity, which is not used")
        table.caution(
            f"The carrying capacities in {quoted(found[0])} were not used: here growth is "
            "r − Σ A N. If your model is r (1 − Σ α N / K), multiply each row of α by its r / K. "
            f"For equilibria and invasion alone, {as_rates} gives the same verdicts."
        )


def open_growth(reader: Reader, source: Source) -> Opened:
    """The table of growth rates. Only one with a repeated species is searched for a design."""
    table = reader.open(source, "growth", "the growth rates")
    if len(table) > 1:
        if not (table.candidates("species") or table.candidates("focal")):
            stack_if_wide(table, "growth")
        _leave_out_capacities(table, set())
    keys = table.candidates("species") or table.candidates("focal")
    return Opened(table, bool(keys) and len(table.levels(keys[0])) < len(table))


def plain_matrix(table: Table) -> tuple[pd.DataFrame, "pd.Series[float] | None"]:
    """One matrix, by order of name, and the growth rates beside it, if any."""
    matrix = matrix_in(table)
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


def plain_growth(table: Table) -> "pd.Series[float]":
    """One growth rate for each species."""
    growth = growth_in(table)
    for role in ("treatment", "year"):
        for header in table.candidates(role)[:1]:
            if len(levels := table.levels(header)) > 1 and header not in growth.index:
                table.caution(
                    f"Growth rates of different {role}s ({listed(levels, 4)} in {quoted(header)}) "
                    f"were taken as one community's. Give every species a rate in each, or use "
                    f"{as_column('ignore', header)}."
                )
    account(table)
    return growth


def stacked_communities(matrix: Opened, growth: Opened | None) -> dict[Place, Coefficients]:
    """The community of each place, from tables of which one has a design or draws."""
    return _by_place(*_stacked_records(matrix, growth))


def fitted_communities(reader: Reader, handed: Handover) -> dict[Place, Coefficients]:
    """The community of each treatment of a fit."""
    matrix, growth = open_matrix(reader, handed.effects), open_growth(reader, handed.rates)
    pairs, rates = _stacked_records(matrix, replace(growth, stacked=True))
    reader.fit = handed.name
    rates = rates and rates.with_draws(handed.rate_draws)
    return _by_place(pairs.with_draws(handed.effect_draws), rates)


def _stacked_records(matrix: Opened, growth: Opened | None) -> tuple[Records, Records | None]:
    table = matrix.table if growth is None else growth.table
    beside = from_fit(matrix.table, "growth")
    pairs, rates = pairs_in(matrix.table, ()), None
    if growth is not None or table.headers_of("growth"):
        found, headers, rows = keys_of(table, draws=True)
        if growth is not None and not growth.stacked and not headers:
            plain = plain_growth(table)
            frame = pd.DataFrame({"species": plain.index, "value": plain.values})
        else:
            species = _row_species(table)[0] if growth is None else species_column(table)
            value = parameter_column(table, "growth", guess=False)
            kept = once_each(table, [*headers, species], [value])
            rows |= {"species": table.labels(species), "value": table.numbers(value)}
            frame = pd.DataFrame(rows | beside if growth is None else rows)[kept]
            account(table)
        rates = Records(frame, table, found).folded("value")
    account(matrix.table)
    return pairs, rates


def _by_place(pairs: Records, rates: Records | None) -> dict[Place, Coefficients]:
    pairs, *others = aligned([pairs, *filter(None, [rates])])
    rates = others[0] if others else None
    places = lay_out([pairs, *others], skip_unlisted=True)
    draws = shared_draws(pairs, rates or pairs)
    found = {}
    for place, rows in zip(places, pairs.rows_at(places), strict=True):
        own = pairs.rows.iloc[rows]
        # Square blocks have an empty column for a species that only other places hold.
        rows = rows[(own["value"].notna() | own["neighbour"].isin(own["focal"])).to_numpy()]
        own = pairs.rows.iloc[rows]
        names = sorted({*own["focal"], *own["neighbour"]}, key=natural_key)
        if spare := sorted(set(names).difference(own["focal"]).intersection(pairs.table.headers)):
            remedy = f"Add its row, or leave it out with {as_column('ignore', spare[0])}."
            raise pairs.table.error(None, spare[0], f"this column has no row in {place}", remedy)
        A, unmeasured = _filled(pairs, rows, ["focal", "neighbour"], names, draws, place)
        r = None
        if rates is not None:
            r, _ = _filled(rates, rates.rows_at([place])[0], ["species"], names, draws, place)
        found[place] = Coefficients(tuple(names), A, r, None, unmeasured)
    return found


def _filled(
    records: Records,
    rows: NDArray[np.intp],
    axes: list[str],
    names: list[str],
    draws: int,
    place: Place,
) -> tuple[Floats, Flags]:
    """A place's values by layer and species, and which are marked as never measured.

    Each of the others must be there.
    """
    own = records.rows.iloc[rows]
    at = [pd.Index(names, dtype=object).get_indexer(pd.Index(own[axis])) for axis in axes]
    if (at[0] < 0).any():
        problem = f"{quoted(own[axes[0]].iloc[np.argmin(at[0])])} is not in the matrix of {place}"
        remedy = "Name the same species in both, spelt alike."
        raise records.table.error(None, None, problem, remedy)
    values = np.full([1 + draws, *[len(names)] * len(axes)], np.nan)
    cells: tuple[Any, ...] = (slice(None), *at)
    values[cells] = records.layers("value", rows, draws)
    unmeasured = np.zeros(values.shape[1:], dtype=bool)
    if "measured" in own:
        unmeasured[tuple(at)] = ~own["measured"].to_numpy()
    if len(absent := np.argwhere(np.isnan(values[0]) & ~unmeasured)):
        who = " and ".join(f"{a} {quoted(names[i])}" for a, i in zip(axes, absent[0], strict=True))
        remedy = "Check the spelling, and add it: 0 if two species do not interact."
        raise records.table.error(None, None, f"there is no value for {who} in {place}", remedy)
    return np.where(np.isnan(values), 0.0, values), unmeasured
