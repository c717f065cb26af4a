"""Reads and joins the α, λ, traits and abundance tables of one analysis."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from sympatry.models import DEFAULT_MODEL, model_named
from sympatry.study.cautions import ASSUMED_MODEL, NEGATED, NO_SEED_BANK, about_data
from sympatry.study.matching import Parameters, match, species_pool
from sympatry.study.places import aligned, lay_out
from sympatry.study.provenance import inherited_cautions
from sympatry.study.reader import Fecundities, Reader
from sympatry.study.records import RATES, Records
from sympatry.study.study import Study
from sympatry.tables import Source
from sympatry.tables.roles import best_headers


@dataclass(frozen=True)
class Inputs:
    """The parameters, their posterior draws, a second set to compare, and where they came from.

    `cautions` concern the tables. `curve_cautions` matter only to curves of richness against area.
    `assumed` has a caution if nothing named the model.
    """

    study: Study
    draws: tuple[Study, ...]
    compared: Study | None
    compared_draws: tuple[Study, ...]
    labels: tuple[str, str]
    origins: dict[str, dict[str, str]]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    curve_cautions: tuple[str, ...]
    start: Records | None
    assumed: tuple[str, ...]


def load_inputs(
    parameters: tuple[Source, Fecundities],
    traits: Source | None,
    abundances: Source | None = None,
    compared: tuple[Source, Fecundities] | None = None,
    *,
    start: Source | None = None,
    model: str | None = None,
    published: bool = False,
    negate: bool = False,
    skip_unlisted: bool = False,
    columns: Mapping[str, str] | None = None,
) -> Inputs:
    """Reads the tables. `parameters` and `compared` are each an α and a λ table.

    Without `traits`, the seed rates are those in the λ table, or else there is no seed bank.
    `start` holds counts to simulate from, which add only their plots to the study's design.
    """
    chosen = None if model is None else model_named(model).key
    reader = Reader(columns)
    sets = [
        _read(reader, sources, traits, prefix, chosen, published=published, negate=negate)
        for prefix, sources in {"": parameters, "compared_": compared}.items()
        if sources is not None
    ]
    pool = species_pool(sets[0].fecundity)[0]
    counts = None if abundances is None else reader.counts(abundances, pool)
    initial = None if start is None else reader.counts(start, pool)
    reader.require_all_used()
    sets, (counts, initial) = _aligned(sets, [counts, initial])

    main = sets[0]
    started = initial and replace(initial, rows=initial.rows.filter(["plot", "species"]))
    designed = filter(None, [main.fecundity, main.alpha, counts, main.traits, started])
    places = lay_out(list(designed), skip_unlisted=skip_unlisted)
    matched = [first := match(main, counts, places)]
    if compared is not None:
        matched.append(match(sets[1], counts, places, first.study))
        if first.study.sites and not matched[1].study.sites:
            problem = "it has no λ for any year and plot of the first set of parameters"
            remedy = "Name years and plots alike in both."
            raise sets[1].fecundity.table.error(None, None, problem, remedy)

    notes = [note for table in reader.tables.values() for note in table.notes]
    notes += [note for found in matched for note in found.notes]
    notes += [NEGATED] * bool(negate)
    cautions = [caution for table in reader.tables.values() for caution in table.cautions]
    cautions += [caution for found in matched for caution in found.cautions]
    cautions += inherited_cautions(parameters[0], main.alpha.table)
    cautions += [NO_SEED_BANK] * any(each.traits is None for each in sets)
    return Inputs(
        first.study,
        first.draws,
        None if compared is None else matched[1].study,
        () if compared is None else matched[1].draws,
        _labels([each.alpha.table.origin["name"] for each in sets]),
        {role: table.origin for role, table in reader.tables.items()},
        tuple(dict.fromkeys(notes)),
        sentences(cautions),
        sentences(list(about_data(first.study, counts))),
        initial,
        (ASSUMED_MODEL,) * main.assumed,
    )


def sentences(cautions: list[str]) -> tuple[str, ...]:
    """Each caution once, with a capital where it opens with the name of a DataFrame."""
    return tuple(dict.fromkeys(re.sub("^the ", "The ", caution) for caution in cautions))


def _read(
    reader: Reader,
    sources: tuple[Source, Fecundities],
    traits: Source | None,
    prefix: str,
    model: str | None,
    *,
    published: bool,
    negate: bool,
) -> Parameters:
    fecundity, named = reader.fecundities(sources[1], prefix)
    pool, fitted = species_pool(fecundity)
    alpha, beside = reader.interactions(sources[0], pool, prefix)
    reader.compare_labels(f"{prefix}lambda", f"{prefix}alpha")
    if named and beside and named != beside:
        problem = f"it says that the model is {beside}, but {fecundity.name} says {named}"
        raise alpha.table.error(None, None, problem, "Take both tables from one fit.")
    if negate:
        alpha = replace(alpha, rows=alpha.rows.assign(value=0.0 - alpha.rows["value"]))
    bank = traits
    if traits is None and all(best_headers(fecundity.table.rest(), role, ()) for role in RATES):
        bank = sources[1].reset_index() if isinstance(sources[1], pd.Series) else sources[1]
    rates = None if bank is None else reader.seed_rates(bank, fitted)
    key = _model(fecundity if named else alpha, named or beside, model, published)
    assumed = not (named or beside or model)
    return Parameters(fecundity, alpha, rates, key, published, negate, assumed)


def _aligned(
    sets: list[Parameters], counts: list[Records | None]
) -> tuple[list[Parameters], list[Records | None]]:
    tables = [*counts, *(t for each in sets for t in (each.fecundity, each.alpha, each.traits))]
    done = iter(aligned(list(filter(None, tables))))
    counts = [each and next(done) for each in counts]
    return [
        replace(each, fecundity=next(done), alpha=next(done), traits=each.traits and next(done))
        for each in sets
    ], counts


def _model(naming: Records, named: str | None, chosen: str | None, published: bool) -> str:
    if named and chosen and named != chosen:
        problem = f"it says that the model is {named}, but the model option says {chosen}"
        raise naming.table.error(None, None, problem, "Leave the option out.")
    model = model_named(named or chosen or DEFAULT_MODEL)
    if published:
        model.require_equilibrium(published=True)
    return model.key


def _labels(files: list[str]) -> tuple[str, str]:
    """Names for the two sets: their α files', if those tell them apart."""
    stems = [file.rpartition(".")[0] or file for file in files]
    if len(set(stems)) == 2 and "DataFrame" not in stems:
        return stems[0], stems[1]
    return "the first set", "the second set" if len(files) == 2 else "the same set"
