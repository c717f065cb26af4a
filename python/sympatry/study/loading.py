"""Reads and joins everything that one coexistence–area analysis was given."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from sympatry.models import DEFAULT_MODEL, model_named
from sympatry.study.cautions import about_data
from sympatry.study.matching import Matched, lay_out, match, species_pool
from sympatry.study.records import Fecundities, Reader, Records
from sympatry.study.study import Study
from sympatry.tables import Source


@dataclass(frozen=True)
class Inputs:
    """The parameters, their posterior draws, a second set to compare, and where they came from."""

    study: Study
    draws: tuple[Study, ...]
    compared: Study | None
    labels: tuple[str, str]
    origins: dict[str, dict[str, str]]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]


def load_inputs(
    parameters: tuple[Source, Fecundities],
    traits: Source,
    abundances: Source | None = None,
    compared: tuple[Source, Fecundities] | None = None,
    *,
    model: str | None = None,
    published: bool = False,
    skip_unlisted: bool = False,
    columns: Mapping[str, str] | None = None,
) -> Inputs:
    """Reads the tables. `parameters` and `compared` are each an α and a λ table."""
    if model is not None:
        model = model_named(model).key
    reader = Reader(columns)
    sets = []
    for prefix, sources in {"": parameters, "compared_": compared}.items():
        if sources is not None:
            fecundity, named = reader.fecundities(sources[1], prefix)
            pool, fitted = species_pool(fecundity)
            alpha = reader.interactions(sources[0], pool, prefix)
            rates = reader.seed_rates(traits, fitted).reindex(pool)
            sets.append((fecundity, alpha, rates, _model(fecundity, named, model, published)))
    fecundity, alpha, rates, _ = sets[0]
    counts = None if abundances is None else reader.counts(abundances, list(rates.index))
    reader.require_all_used()

    places = lay_out([fecundity, alpha, *filter(None, [counts])], skip_unlisted=skip_unlisted)
    matched: list[Matched] = []
    for fecundity, alpha, rates, model in sets:
        within = matched[0].study if matched else None
        matched.append(
            match(
                fecundity,
                alpha,
                rates,
                counts,
                places,
                model=model,
                published=published,
                within=within,
            )
        )
    first = matched[0]
    second = None if compared is None else matched[1].study
    if second is not None and first.study.sites and not second.sites:
        problem = "it has no λ for any year and plot of the first set of parameters"
        raise fecundity.table.error(None, None, problem, "Name years and plots alike in both.")

    notes = [note for table in reader.tables.values() for note in table.notes]
    notes += [note for found in matched for note in found.notes]
    if counts is not None and counts.rows.drop(columns="value").duplicated().any():
        notes.append(f"{counts.name}: Added up the rows of each year, plot and species.")
    cautions = [caution for table in reader.tables.values() for caution in table.cautions]
    cautions += [caution for found in matched for caution in found.cautions]
    cautions += about_data(first.study, counts)
    return Inputs(
        first.study,
        first.draws,
        second,
        _labels([alpha.table.origin["name"] for _, alpha, _, _ in sets]),
        {role: table.origin for role, table in reader.tables.items()},
        tuple(dict.fromkeys(notes)),
        tuple(dict.fromkeys(re.sub("^the ", "The ", caution) for caution in cautions)),
    )


def _model(fecundity: Records, named: str | None, chosen: str | None, published: bool) -> str:
    if named and chosen and named != chosen:
        problem = f"it says that the model is {named}, but the model option says {chosen}"
        raise fecundity.table.error(None, None, problem, "Leave the option out.")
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
