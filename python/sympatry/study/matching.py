"""Joins the input tables by place and species name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import counted, some
from sympatry.errors import InputError
from sympatry.models import DEFAULT_MODEL, model_named
from sympatry.study.cautions import about_gaps, about_sign, about_solitude
from sympatry.study.design import Place, levels_of, ordered
from sympatry.study.places import require_overlap
from sympatry.study.records import PLACE, RATES, Records, shared_draws
from sympatry.study.study import Site, Study
from sympatry.tables import Source, natural_key
from sympatry.tables.names import listed, quoted

Places = tuple[Place, ...]

# The α of all places and draws together: 2 GB.
_MOST_ALPHAS = 250_000_000


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """How the user wants the tables taken. These are the options of `sympatry.parameters`."""

    model: str | None
    published: bool
    negate: bool
    zero_gaps: bool
    draws: int | None

    def of_draws(self, available: int) -> int:
        """How many of so many draws to use."""
        return available if self.draws is None else min(self.draws, available)


@dataclass(frozen=True)
class YearlyTables:
    """The tables of one set of α and λ, as read.

    Attributes:
        fecundity: λ.
        alpha: α, with positive as competition.
        traits: The seed rates. Without them there is no seed bank.
        seed_source: Where the user gave those, if not in the λ table.
        conventions: How to take the tables. Its model is None if nothing named one.
        inherited: The cautions of the fit that they came from.
        chosen_model: The model that the user named, if any.
    """

    fecundity: Records
    alpha: Records
    traits: Records | None
    seed_source: Source | None
    conventions: Conventions
    inherited: tuple[str, ...]
    chosen_model: str | None = None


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
    given: YearlyTables, counts: Records | None, places: Places, within: Study | None = None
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
    shared = [
        key for key in PLACE if not fecundity.resolves(key) and len(levels_of(places, key)) > 1
    ]
    allowed: Flags = np.ones(abundance.shape, dtype=bool)
    if shared and within is not None:
        known = pd.DataFrame(within.modelled(), columns=list(within.species))
        allowed = known.reindex(columns=species, fill_value=False).to_numpy(dtype=bool)
    if shared:
        allowed = np.where(np.isnan(abundance), allowed, abundance > 0)

    conventions = given.conventions
    draws = shared_draws(fecundity, alpha)
    # Seed rates come from a trial of their own, so any of their draws goes with any of the fit's.
    draws = conventions.of_draws(draws or (len(given.traits.draw_names) if given.traits else 0))
    sites = _sites(given, places, species, allowed, draws)
    germination, survival = _seed_rates(given.traits, places, species, fitted, draws)
    study, *drawn = (
        Study(
            places,
            tuple(species),
            sites[layer],
            germination[layer % len(germination)],
            survival[layer % len(survival)],
            abundance,
            model_named(conventions.model or DEFAULT_MODEL).key,
            conventions.published,
            conventions.zero_gaps,
        )
        for layer in range(1 + draws)
    )
    matrices = [site.alpha for site in study.sites]
    cautions = list(about_sign(matrices, alpha.name, negated=conventions.negate))
    cautions += _unmatched(study, given)
    cautions += about_gaps(matrices, alpha.name)
    cautions += about_solitude(fecundity)
    notes = [
        f"{records.name}: Left out {key}s {some(ordered(spare))}, which have no λ."
        for records in filter(None, (alpha, counts))
        for key in filter(records.resolves, PLACE)
        if (spare := records.levels(key).difference(levels_of(places, key)))
    ]
    if gaps := sum(int(np.isnan(matrix).sum()) for matrix in matrices):
        notes.append(f"{alpha.name} has no value for {gaps:,} of the α among species with a λ.")
    if shared:
        seen = not np.isnan(abundance).all()
        # Where only the seed rates vary, as in a storage effect, one λ is what the user means.
        meant = not seen and not any(map(alpha.resolves, shared))
        (notes if meant else cautions).append(_about_sharing(fecundity, shared, counted=seen))
    return Matched(study, tuple(drawn), tuple(notes), tuple(cautions))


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
        n = len(levels_of(places, key))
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
    traits: Records | None, places: Places, species: list[str], fitted: list[str], draws: int
) -> tuple[Floats, Floats]:
    """Germination and survival as [layer, place, species]: the estimate, then any draws."""
    layers = 1 + draws if traits is not None and traits.draws else 1
    rates = np.full((2, layers, len(places), len(species)), np.nan)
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
        at = _positions(traits, "species", species)
        for place, rows in enumerate(traits.rows_at(places)):
            known = rows[at[rows] >= 0]
            for rate, role in zip(rates, RATES, strict=True):
                rate[:, place, at[known]] = traits.layers(role, known, draws)
    rates[..., ~np.isin(species, fitted)] = np.nan
    return rates[0], rates[1]


def require_seed_rates(study: Study, traits: Records | None) -> None:
    """Refuses a species that has a λ in a place, but no seed rates there."""
    lacking = study.modelled() & np.isnan(study.germination)
    if traits is not None and lacking.any():
        place, species = np.argwhere(lacking)[0]
        problem = (
            f"there are no traits for {quoted(study.species[species])} in {study.places[place]}"
        )
        remedy = "Add that row, or give each species one row that holds everywhere."
        raise traits.table.error(None, None, problem, remedy)


def _sites(
    given: YearlyTables, places: Places, species: list[str], allowed: Flags, draws: int
) -> list[tuple[Site, ...]]:
    """The sites at the point estimates, and then in each draw."""
    fecundity, alpha = given.fecundity, given.alpha
    owner = _positions(fecundity, "species", species)
    focal, neighbour = (_positions(alpha, role, species) for role in ("focal", "neighbour"))
    has_lambda = fecundity.rows["value"].notna().to_numpy()
    measured = alpha.rows["measured"].to_numpy() if alpha.has("measured") else None
    layers: list[list[Site]] = [[] for _ in range(1 + draws)]
    held = 0
    rows = zip(fecundity.rows_at(places), alpha.rows_at(places), strict=True)
    for place, (own, pairs) in enumerate(rows):
        own = own[has_lambda[own] & allowed[place, owner[own]]]
        own = own[np.argsort(owner[own])]
        members, n = owner[own], len(own)
        if not n:
            continue
        if (held := held + (draws if alpha.draws and draws else 1) * n * n) > _MOST_ALPHAS:
            raise InputError(
                f"With {n:,} species in {places[place]}, the study has over {_MOST_ALPHAS:,} α, "
                "which is the limit. Analyse fewer species, plots or draws at a time."
            )
        # One entry longer, so that the position −1 of an unknown name finds −1 again.
        local = np.full(len(species) + 1, -1)
        local[members] = np.arange(n)
        pairs = pairs[(local[focal[pairs]] >= 0) & (local[neighbour[pairs]] >= 0)]
        cells = local[focal[pairs]], local[neighbour[pairs]]
        values = alpha.layers("value", pairs, draws)
        effects = np.full((len(values), n, n), np.nan)
        effects[:, *cells] = values
        predicted = np.zeros((n, n), dtype=bool)
        if measured is not None:
            predicted[cells] = ~measured[pairs]
        if given.conventions.zero_gaps:
            effects[:, predicted] = np.nan
        predicted &= ~np.isnan(effects[0])
        seeds = fecundity.layers("value", own, draws)
        for d, layer in enumerate(layers):
            own_effects, own_seeds = effects[d % len(effects)], seeds[d % len(seeds)]
            layer.append(Site(place, members, own_effects, own_seeds, predicted))
    return [tuple(layer) for layer in layers]


def _about_sharing(fecundity: Records, shared: list[str], *, counted: bool) -> str:
    where = " where the abundance table shows it" if counted else ""
    within = " of a site or block" if fecundity.parents else ""
    return (
        f"{fecundity.name} has no {' or '.join(shared)} column, so each species has the "
        f"same λ in every {' and '.join(shared)}{within}{where}."
    )


def _unmatched(study: Study, given: YearlyTables) -> Iterator[str]:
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
