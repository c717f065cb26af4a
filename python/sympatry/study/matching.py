"""Joins the input tables by place and species name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import counted, some
from sympatry.errors import InputError
from sympatry.study.cautions import about_gaps, about_sign, about_solitude
from sympatry.study.design import Key, Place, ordered
from sympatry.study.places import require_overlap
from sympatry.study.records import PLACE, RATES, Records
from sympatry.study.study import Site, Study
from sympatry.tables import natural_key
from sympatry.tables.names import listed, quoted

Places = tuple[Place, ...]

# The α of all places and draws together: 2 GB.
_MOST_ALPHAS = 250_000_000


@dataclass(frozen=True)
class Parameters:
    """The tables of one set of parameters. Without `traits` there is no seed bank.

    `assumed` says that nothing named the model.
    """

    fecundity: Records
    alpha: Records
    traits: Records | None
    model: str
    published: bool
    negated: bool
    assumed: bool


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


def match(
    given: Parameters, counts: Records | None, places: Places, within: Study | None = None
) -> Matched:
    """Builds each place's community. A table without years, plots or treatments applies to all.

    A λ that is shared between places holds only where the species was counted or, failing counts,
    where `within` has it.
    """
    fecundity, alpha = given.fecundity, given.alpha
    species, fitted = species_pool(fecundity)
    for column in ("focal", "neighbour"):
        require_overlap(alpha, column, set(species), fecundity.name)
    abundance = abundance_matrix(counts, places, species)
    shared = [key for key in PLACE if not fecundity.resolves(key) and len(_levels(places, key)) > 1]
    allowed: Flags = np.ones(abundance.shape, dtype=bool)
    if shared and within is not None:
        known = pd.DataFrame(within.modelled(), columns=list(within.species))
        allowed = known.reindex(columns=species, fill_value=False).to_numpy(dtype=bool)
    if shared:
        allowed = np.where(np.isnan(abundance), allowed, abundance > 0)

    sites, drawn = _sites(given, places, species, allowed)
    germination, survival = _seed_rates(given.traits, places, species, fitted)
    study = Study(
        places,
        tuple(species),
        sites,
        germination,
        survival,
        abundance,
        given.model,
        given.published,
    )
    _require_seed_rates(study, given.traits)
    cautions = list(about_sign([s.alpha for s in sites], alpha.name, negated=given.negated))
    cautions += _unmatched(study, given)
    cautions += about_gaps([s.alpha for s in sites], alpha.name)
    cautions += about_solitude(fecundity)
    notes = [
        f"{records.name}: Left out {key}s {some(ordered(spare))}, which have no λ."
        for records in filter(None, (alpha, counts))
        for key in filter(records.resolves, PLACE)
        if (spare := records.levels(key) - _levels(places, key))
    ]
    if gaps := sum(int(np.isnan(site.alpha).sum()) for site in sites):
        notes.append(f"{alpha.name} has no value for {gaps:,} of the α among species with a λ.")
    if shared:
        seen = not np.isnan(abundance).all()
        # Where only the seed rates vary, as in a storage effect, one λ is what the user means.
        meant = not seen and not any(map(alpha.resolves, shared))
        (notes if meant else cautions).append(_about_sharing(fecundity, shared, counted=seen))
    replicas = tuple(replace(study, sites=draw) for draw in drawn)
    return Matched(study, replicas, tuple(notes), tuple(cautions))


def _levels(places: Places, key: str) -> set[str]:
    return {str(getattr(place, key)) for place in places}


def _positions(records: Records, column: str, names: Sequence[str]) -> NDArray[np.intp]:
    return pd.Index(list(names), dtype=object).get_indexer(
        pd.Index(records.rows[column], dtype=object)
    )


def abundance_matrix(counts: Records | None, places: Places, species: list[str]) -> Floats:
    """Individuals by place and species, summed over rows; NaN in surveys without any count."""
    abundance = np.full((len(places), len(species)), np.nan)
    if counts is None:
        return abundance
    told_apart = {tuple(getattr(p, key) for key in filter(counts.resolves, PLACE)) for p in places}
    for key in PLACE:
        n = len(_levels(places, key))
        if not counts.resolves(key) and n > 1 and len(told_apart) < len(places):
            problem = f"there is no {key} column, but the parameters have {n} {key}s"
            remedy = f"Add one, or name it with --column {key}=HEADER."
            raise counts.table.error(None, None, problem, remedy)
    require_overlap(counts, "species", set(species), "the λ table")
    at, values = _positions(counts, "species", species), counts.rows["value"].fillna(0).to_numpy()
    found = counts.rows_at(places)
    surveyed = {(p.treatment, p.year) for p, rows in zip(places, found, strict=True) if len(rows)}
    for i, (place, rows) in enumerate(zip(places, found, strict=True)):
        if (place.treatment, place.year) in surveyed:
            known = rows[at[rows] >= 0]
            # Sorted, so that the order of rows cannot change a sum's last digit.
            known = known[np.argsort(values[known])]
            abundance[i] = np.bincount(at[known], values[known], len(species))
    return abundance


def _seed_rates(
    traits: Records | None, places: Places, species: list[str], fitted: list[str]
) -> tuple[Floats, Floats]:
    """Germination and survival, places × species."""
    rates = np.full((2, len(places), len(species)), np.nan)
    if traits is None:
        rates[0], rates[1] = 1.0, 0.0
    else:
        names = traits.levels("species")
        if lacking := [name for name in fitted if name not in names]:
            spare = sorted(names.difference(fitted), key=natural_key)
            remedy = "Add a row for each, spelt as in the λ table." + (
                f" The traits table also has {listed(spare, 6)}." if spare else ""
            )
            problem = f"there are no traits for {listed(lacking)}"
            raise traits.table.error(None, traits.table.find("species"), problem, remedy)
        at, values = _positions(traits, "species", species), traits.rows[list(RATES)].to_numpy()
        for place, rows in enumerate(traits.rows_at(places)):
            known = rows[at[rows] >= 0]
            rates[:, place, at[known]] = values[known].T
    rates[:, :, ~np.isin(species, fitted)] = np.nan
    return rates[0], rates[1]


def _require_seed_rates(study: Study, traits: Records | None) -> None:
    lacking = study.modelled() & np.isnan(study.germination)
    if traits is not None and lacking.any():
        place, species = np.argwhere(lacking)[0]
        problem = (
            f"there are no traits for {quoted(study.species[species])} in {study.places[place]}"
        )
        remedy = "Add that row, or give each species one row that holds everywhere."
        raise traits.table.error(None, None, problem, remedy)


def _draw_codes(records: Records, draws: list[Key]) -> tuple[NDArray[np.intp], int]:
    if not records.has("draw"):
        return np.zeros(len(records.rows), dtype=np.intp), 1
    return _positions(records, "draw", [str(draw) for draw in draws]), len(draws)


def shared_draws(first: Records, second: Records) -> list[Key]:
    """The draws of two tables, of which either may have none."""
    ours, theirs = first.levels("draw"), second.levels("draw")
    if ours and theirs and ours != theirs:
        problem = f"it and {first.name} do not both have the draws "
        remedy = "Take both tables from one fit, with the same draws."
        raise second.table.error(None, None, problem + listed(ordered(ours ^ theirs), 4), remedy)
    return ordered(ours | theirs)


def _require_every_draw(values: Floats, records: Records, names: list[str], place: Place) -> None:
    missing = np.isnan(values)
    if len(cells := np.argwhere(missing.any(axis=0) & ~missing.all(axis=0))):
        who = " with the neighbour ".join(quoted(names[i]) for i in cells[0])
        problem = f"{who} has a value in some draws but not in others, in {place}"
        raise records.table.error(None, None, problem, "Give every draw the same rows.")


def _sites(
    given: Parameters, places: Places, species: list[str], allowed: Flags
) -> tuple[tuple[Site, ...], list[tuple[Site, ...]]]:
    """The sites with the mean parameters, and the sites of each draw."""
    draws = shared_draws(given.fecundity, given.alpha)
    sites: list[Site] = []
    drawn: list[list[Site]] = [[] for _ in draws]
    for place, members, seeds, effects in _arrays(given, places, species, allowed, draws):
        names = [species[i] for i in members]
        _require_every_draw(seeds, given.fecundity, names, places[place])
        _require_every_draw(effects, given.alpha, names, places[place])
        # The geometric mean, as in a fit's lambda.csv. A single λ must keep every digit.
        typical = seeds[0] if len(seeds) == 1 else np.exp(np.log(seeds).mean(axis=0))
        sites.append(Site(place, members, effects.mean(axis=0), typical))
        for d, draw in enumerate(drawn):
            draw.append(Site(place, members, effects[d % len(effects)], seeds[d % len(seeds)]))
    return tuple(sites), list(map(tuple, drawn))


def _arrays(
    given: Parameters, places: Places, species: list[str], allowed: Flags, draws: list[Key]
) -> Iterator[tuple[int, NDArray[np.intp], Floats, Floats]]:
    """Each place that has species: its position, its species, and their λ and α by draw."""
    fecundity, alpha = given.fecundity, given.alpha
    lambda_draw, n_lambda = _draw_codes(fecundity, draws)
    alpha_draw, n_alpha = _draw_codes(alpha, draws)
    owner = _positions(fecundity, "species", species)
    focal, neighbour = (_positions(alpha, role, species) for role in ("focal", "neighbour"))
    lambdas, alphas = fecundity.rows["value"].to_numpy(), alpha.rows["value"].to_numpy()
    held = 0
    rows = zip(fecundity.rows_at(places), alpha.rows_at(places), strict=True)
    for place, (own, pairs) in enumerate(rows):
        own = own[~np.isnan(lambdas[own])]
        own = own[allowed[place, owner[own]]]
        members = np.unique(owner[own])
        if not (n := len(members)):
            continue
        if (held := held + n_alpha * n * n) > _MOST_ALPHAS:
            raise InputError(
                f"With {n:,} species in {places[place]}, the study has over {_MOST_ALPHAS:,} α, "
                "which is the limit. Analyse fewer species, plots or draws at a time."
            )
        # One entry longer, so that the position −1 of an unknown name finds −1 again.
        local = np.full(len(species) + 1, -1)
        local[members] = np.arange(n)
        pairs = pairs[(local[focal[pairs]] >= 0) & (local[neighbour[pairs]] >= 0)]
        seeds, effects = np.full((n_lambda, n), np.nan), np.full((n_alpha, n, n), np.nan)
        seeds[lambda_draw[own], local[owner[own]]] = lambdas[own]
        effects[alpha_draw[pairs], local[focal[pairs]], local[neighbour[pairs]]] = alphas[pairs]
        yield place, members, seeds, effects


def _about_sharing(fecundity: Records, shared: list[str], *, counted: bool) -> str:
    where = " where the abundance table shows it" if counted else ""
    within = " of a site or block" if fecundity.parents else ""
    return (
        f"{fecundity.name} has no {' or '.join(shared)} column, so each species has the "
        f"same λ in every {' and '.join(shared)}{within}{where}."
    )


def _unmatched(study: Study, given: Parameters) -> Iterator[str]:
    """Cautions about names and places that the α and λ tables do not share."""
    fecundity, alpha = given.fecundity, given.alpha
    _, fitted = species_pool(fecundity)
    known = alpha.rows[alpha.rows["value"].notna()]
    named = {*known["focal"].unique(), *known["neighbour"].unique()}
    if spare := sorted(named.difference(fitted), key=natural_key):
        yield (
            f"Left out {counted(len(spare), 'species', 'species')} with an α in "
            f"{alpha.name} but no λ in {fecundity.name}: {some(spare)}."
        )
    focals = set(known["focal"].unique())
    if lacking := [name for name in fitted if name not in focals]:
        yield (
            f"{alpha.name} has no α for these focal species, so they can be in no "
            f"community; check their spelling: {some(lacking)}."
        )
    blank = [
        study.places[site.place]
        for site in study.sites
        if len(site.species) > 1 and np.isnan(site.alpha).all()
    ]
    if blank:
        yield f"{alpha.name} has no α, and so there is no community, for {some(blank)}."
