"""Joins the input tables by year, plot and species name."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import counted, some
from sympatry.errors import InputError
from sympatry.study.cautions import about_sign
from sympatry.study.records import PLACE, Records
from sympatry.study.study import ALL, Key, Site, Study, describe
from sympatry.tables import natural_key
from sympatry.tables.names import listed, quoted

Places = tuple[tuple[Key, Key], ...]

# Rows of the table of roles.
_MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Matched:
    """A set of parameters, its posterior draws if any, and what to tell the user about them."""

    study: Study
    draws: tuple[Study, ...]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]


def species_pool(fecundity: Records) -> tuple[list[str], list[str]]:
    """The species that the λ table lists, in order, and those of them that have a λ somewhere."""
    rows = fecundity.rows
    pool = sorted(fecundity.levels("species"), key=natural_key)
    fitted = set(rows["species"][rows["value"].notna()].unique())
    return pool, [name for name in pool if name in fitted]


def lay_out(tables: list[Records], *, skip_unlisted: bool) -> Places:
    """The years of the first table that has any, each with the plots of every table."""
    leaders = {key: next((t for t in tables if t.has(key)), None) for key in PLACE}
    for key, leader in leaders.items():
        for other in tables:
            if leader is not None:
                _require_overlap(other, key, leader.levels(key), leader.name)
    years = leaders["year"].levels("year") if leaders["year"] else {ALL}
    plots: set[str] = set()
    for records in tables:
        rows = records.rows
        if records.has("plot"):
            plots.update(rows["plot"][rows["year"].isin(years)] if "year" in rows else rows["plot"])
    if (cells := len(years) * len(plots) * len(tables[0].levels("species"))) > _MOST_CELLS:
        raise InputError(
            f"{len(years):,} years and {len(plots):,} plots make {cells:,} roles, and the limit is "
            f"{_MOST_CELLS:,}. Check the year and plot columns, or analyse each year by itself."
        )
    places = [(year, plot) for year in _ordered(years) for plot in _ordered(plots or {ALL})]
    for leader in leaders.values():
        if skip_unlisted and leader is not None:
            found = leader.rows_at(places)
            places = [place for place, rows in zip(places, found, strict=True) if len(rows)]
    return tuple(places)


def _ordered(levels: set[str]) -> list[Key]:
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,15}", level) for level in levels):
        return [*sorted(map(int, levels))]
    return [*sorted(levels, key=natural_key)]


def _require_overlap(records: Records, key: str, wanted: set[str], elsewhere: str) -> None:
    own = records.levels(key)
    if own and wanted and not own & wanted:
        raise records.table.error(
            None,
            None,
            f"its {key} names ({listed(_ordered(own), 4)}) match none of those in {elsewhere} "
            f"({listed(_ordered(wanted), 4)})",
            "Spell them the same way in every table.",
        )


def _positions(records: Records, column: str, species: list[str]) -> NDArray[np.intp]:
    return pd.Index(species, dtype=object).get_indexer(pd.Index(records.rows[column], dtype=object))


def abundance_matrix(counts: Records | None, places: Places, species: list[str]) -> Floats:
    """Individuals by place and species, summed over rows; NaN in years without any count."""
    abundance = np.full((len(places), len(species)), np.nan)
    if counts is None:
        return abundance
    for key, levels in zip(PLACE, zip(*places, strict=True), strict=True):
        if not counts.has(key) and len(set(levels)) > 1:
            problem = f"there is no {key} column, but the parameters have {len(set(levels))} {key}s"
            remedy = f"Add one, or name it with --column {key}=HEADER."
            raise counts.table.error(None, None, problem, remedy)
    _require_overlap(counts, "species", set(species), "the λ table")
    at, values = _positions(counts, "species", species), counts.rows["value"].fillna(0).to_numpy()
    found = counts.rows_at(places)
    surveyed = {year for (year, _), rows in zip(places, found, strict=True) if len(rows)}
    for place, rows in enumerate(found):
        if places[place][0] in surveyed:
            known = rows[at[rows] >= 0]
            # Sorted, so that the order of rows cannot change a sum's last digit.
            known = known[np.argsort(values[known])]
            abundance[place] = np.bincount(at[known], values[known], len(species))
    return abundance


def _draw_codes(records: Records, draws: list[Key]) -> tuple[NDArray[np.intp], int]:
    if not records.has("draw"):
        return np.zeros(len(records.rows), dtype=np.intp), 1
    return _positions(records, "draw", [str(draw) for draw in draws]), len(draws)


def _shared_draws(fecundity: Records, alpha: Records) -> list[Key]:
    ours, theirs = fecundity.levels("draw"), alpha.levels("draw")
    if ours and theirs and ours != theirs:
        problem = f"it and {fecundity.name} do not both have the draws "
        remedy = "Take both tables from one fit, with the same draws."
        raise alpha.table.error(None, None, problem + listed(_ordered(ours ^ theirs), 4), remedy)
    return _ordered(ours | theirs)


def _require_every_draw(
    values: Floats, records: Records, names: list[str], place: tuple[Key, Key]
) -> None:
    missing = np.isnan(values)
    for cell in np.argwhere(missing.any(axis=0) & ~missing.all(axis=0))[:1]:
        who = " with the neighbour ".join(quoted(names[i]) for i in cell)
        problem = f"{who} has a value in some draws but not in others, in {describe(place)}"
        raise records.table.error(None, None, problem, "Give every draw the same rows.")


def match(
    fecundity: Records,
    alpha: Records,
    rates: pd.DataFrame,
    counts: Records | None,
    places: Places,
    *,
    model: str,
    published: bool,
    within: Study | None = None,
) -> Matched:
    """Builds each place's community. A table without years or plots applies to all of them.

    A λ that is shared between years or plots holds only where the species was counted or,
    failing counts, where `within` has it.
    """
    species = list(rates.index)
    for column in ("focal", "neighbour"):
        _require_overlap(alpha, column, set(species), fecundity.name)
    abundance = abundance_matrix(counts, places, species)
    shared = [
        key
        for key, levels in zip(PLACE, zip(*places, strict=True), strict=True)
        if not fecundity.has(key) and len(set(levels)) > 1
    ]
    allowed: Flags = np.ones(abundance.shape, dtype=bool)
    if shared and within is not None:
        known = pd.DataFrame(within.modelled(), columns=list(within.species))
        allowed = known.reindex(columns=species, fill_value=False).to_numpy(dtype=bool)
    if shared:
        allowed = np.where(np.isnan(abundance), allowed, abundance > 0)

    draws = _shared_draws(fecundity, alpha)
    (lambda_draw, n_lambda), (alpha_draw, n_alpha) = (
        _draw_codes(records, draws) for records in (fecundity, alpha)
    )
    owner = _positions(fecundity, "species", species)
    focal, neighbour = (_positions(alpha, role, species) for role in ("focal", "neighbour"))
    lambdas, alphas = fecundity.rows["value"].to_numpy(), alpha.rows["value"].to_numpy()
    sites: list[Site] = []
    drawn: list[list[Site]] = [[] for _ in draws]
    for place, (own, pairs) in enumerate(
        zip(fecundity.rows_at(places), alpha.rows_at(places), strict=True)
    ):
        own = own[~np.isnan(lambdas[own])]
        own = own[allowed[place, owner[own]]]
        members = np.unique(owner[own])
        if not (n := len(members)):
            continue
        # One entry longer, so that the position −1 of an unknown name finds −1 again.
        local = np.full(len(species) + 1, -1)
        local[members] = np.arange(n)
        pairs = pairs[(local[focal[pairs]] >= 0) & (local[neighbour[pairs]] >= 0)]
        seeds, effects = np.full((n_lambda, n), np.nan), np.full((n_alpha, n, n), np.nan)
        seeds[lambda_draw[own], local[owner[own]]] = lambdas[own]
        effects[alpha_draw[pairs], local[focal[pairs]], local[neighbour[pairs]]] = alphas[pairs]
        names = [species[i] for i in members]
        _require_every_draw(seeds, fecundity, names, places[place])
        _require_every_draw(effects, alpha, names, places[place])
        # The geometric mean, as in a fit's lambda.csv. A single λ must keep every digit.
        typical = seeds[0] if n_lambda == 1 else np.exp(np.log(seeds).mean(axis=0))
        sites.append(Site(place, members, effects.mean(axis=0), typical))
        for d, draw in enumerate(drawn):
            draw.append(Site(place, members, effects[d % n_alpha], seeds[d % n_lambda]))

    germination, survival = (rates[name].to_numpy() for name in ("germination", "survival"))
    study = Study(
        places, tuple(species), tuple(sites), germination, survival, abundance, model, published
    )
    cautions = [*about_sign(study, alpha.name), *_unmatched(study, fecundity, alpha)]
    if shared:
        where = "" if np.isnan(abundance).all() else " where the abundance table shows it"
        cautions.append(
            f"{fecundity.name} has no {' or '.join(shared)} column, so each species has the "
            f"same λ in every {' and '.join(shared)}{where}."
        )
    notes = [
        f"{records.name}: Left out {key}s {some(_ordered(spare))}, which have no λ."
        for records in (alpha, counts)
        if records is not None
        for key, levels in zip(PLACE, zip(*places, strict=True), strict=True)
        if (spare := records.levels(key) - set(map(str, levels)))
    ]
    replicas = tuple(replace(study, sites=tuple(draw)) for draw in drawn)
    return Matched(study, replicas, tuple(notes), tuple(cautions))


def _unmatched(study: Study, fecundity: Records, alpha: Records) -> list[str]:
    """Cautions about names and places that the α and λ tables do not share."""
    cautions, (_, fitted) = [], species_pool(fecundity)
    known = alpha.rows[alpha.rows["value"].notna()]
    named = {*known["focal"].unique(), *known["neighbour"].unique()}
    if spare := sorted(named.difference(fitted), key=natural_key):
        cautions.append(
            f"Left out {counted(len(spare), 'species', 'species')} with an α in "
            f"{alpha.name} but no λ in {fecundity.name}: {some(spare)}."
        )
    focals = set(known["focal"].unique())
    if lacking := [name for name in fitted if name not in focals]:
        cautions.append(
            f"{alpha.name} has no α for these focal species, so they can be in no "
            f"community; check their spelling: {some(lacking)}."
        )
    blank = [
        describe(study.places[site.place])
        for site in study.sites
        if len(site.species) > 1 and np.isnan(site.alpha).all()
    ]
    if blank:
        cautions.append(f"{alpha.name} has no α, and so there is no community, for {some(blank)}.")
    return cautions
