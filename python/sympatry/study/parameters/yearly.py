"""The parameters of a yearly map: α, λ and seed rates, read and then joined by place."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.models import model_named
from sympatry.study.cautions import ASSUMED_MODEL, NEGATED, NO_SEED_BANK, about_data
from sympatry.study.design import Place
from sympatry.study.fits import Handover, marks_on
from sympatry.study.matching import (
    Conventions,
    Matched,
    YearlyTables,
    match,
    require_seed_rates,
    species_pool,
)
from sympatry.study.parameters.base import Coefficients, Parameters, sentences
from sympatry.study.places import aligned, lay_out
from sympatry.study.reader import Reader
from sympatry.study.records import RATES, Records
from sympatry.study.study import Study
from sympatry.tables import Source, Table
from sympatry.tables.roles import best_headers


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class YearlyParameters(Parameters):
    """α, λ and seed rates by place.

    Attributes:
        study: The point estimates.
        draws: Each posterior draw.
        tables: What those were matched from.
        reader: The tables' reader, with the columns that the user chose.
        wanted: The years, plots, treatments and species that were selected.
        compared: A second set of parameters on the same places, if one was joined.
        start: Counts to simulate from, likewise.
        curve_cautions: Cautions that matter only to curves of richness against area.
    """

    study: Study
    draws: tuple[Study, ...]
    tables: YearlyTables
    reader: Reader
    wanted: Mapping[str, set[str]] = field(default_factory=dict)
    compared: Matched | None = None
    start: Records | None = None
    curve_cautions: tuple[str, ...] = ()

    @property
    def assumed(self) -> tuple[str, ...]:
        """A caution, if nothing named the model."""
        return () if self.tables.conventions.model else (ASSUMED_MODEL,)

    @property
    def dispersion(self) -> Floats:
        """The size φ of each species' negative binomial seed counts; NaN where it is not known."""
        rows = self.tables.fecundity.rows.reindex(columns=["species", "phi"])
        by_species = rows.groupby("species")["phi"].median()
        return by_species.reindex(list(self.study.species)).to_numpy(dtype=float)

    def by_place(self) -> dict[Place, Coefficients]:
        self.reader.require_all_used()
        require_seed_rates(self.study, self.tables.traits)
        study, layers = self.study, (self.study, *self.draws)
        if not study.sites:
            raise InputError("No species has a λ in any plot. Check the λ table.")
        equilibria = [layer.equilibria() for layer in layers]
        found = {}
        for k, site in enumerate(study.sites):
            effects = np.array([layer.sites[k].alpha for layer in layers])
            rates, weights = zip(*(own[k] for own in equilibria), strict=True)
            found[study.places[site.place]] = Coefficients(
                tuple(study.species[i] for i in site.species),
                np.where(np.isnan(effects), 0.0, effects),
                np.array(rates),
                np.array(weights),
                study.unmeasured(site),
            )
        return found

    def joined(
        self,
        abundances: Source | None,
        start: Source | None,
        compared: "YearlyParameters | None",
        *,
        skip_unlisted: bool,
    ) -> "YearlyParameters":
        """The same with an analysis's other tables, which may add places to the study."""
        reader, sets = Reader(None, earlier=self.reader), [self.tables]
        if compared is not None:
            sets.append(compared.tables)
            for role in ("lambda", "alpha"):
                reader.tables[f"compared_{role}"] = compared.reader.tables[role]
        pool, _ = species_pool(self.tables.fecundity)
        counts = None if abundances is None else reader.counts(abundances, pool)
        initial = None if start is None else reader.counts(start, pool, latest=True)
        reader.require_all_used()
        whole = self
        if compared or counts or initial or skip_unlisted:
            whole = _matched(
                reader, sets, self.wanted, counts, initial, skip_unlisted=skip_unlisted
            )
        require_seed_rates(whole.study, self.tables.traits)
        if compared and whole.compared:
            require_seed_rates(whole.compared.study, compared.tables.traits)
        return whole

    def _extent(self) -> tuple[Sequence[Place], Sequence[Hashable]]:
        return self.study.places, self.study.species

    def _within(self, wanted: Mapping[str, set[str]]) -> Self:
        part = _matched(self.reader, [self.tables], {**self.wanted, **wanted})
        return replace(self, **vars(part))


def read_yearly(
    source: Any,
    lambda_: Any,
    traits: Source | None,
    conventions: Conventions,
    columns: Mapping[str, str] | None,
) -> YearlyParameters:
    """Reads α and λ from tables or a fit, or gives further options to those already read."""
    if isinstance(source, YearlyParameters):
        reader = Reader(columns, earlier=source.reader)
        tables, wanted = source.tables, source.wanted
    else:
        reader, wanted = Reader(columns), {}
        tables = _read(reader, source, lambda_, conventions, with_rates=traits is None)
    tables = replace(
        tables,
        conventions=_combined(tables, conventions),
        chosen_model=conventions.model or tables.chosen_model,
    )
    if traits is not None:
        _, fitted = species_pool(tables.fecundity)
        tables = replace(tables, traits=reader.seed_rates(traits, fitted), seed_source=traits)
    elif isinstance(source, YearlyParameters) and tables.conventions == source.tables.conventions:
        return replace(source, tables=tables, reader=reader)
    return _matched(reader, [tables], wanted)


def _read(
    reader: Reader, source: Any, lambda_: Any, conventions: Conventions, *, with_rates: bool
) -> YearlyTables:
    """`with_rates` says to take any seed rates that stand in the λ table."""
    handed = source if isinstance(source, Handover) else None
    if handed is not None:
        source, lambda_ = handed.effects, handed.rates
    fecundity, named = reader.fecundities(lambda_)
    pool, fitted = species_pool(fecundity)
    alpha, beside = reader.interactions(source, pool)
    reader.compare_labels("lambda", "alpha")
    if named and beside and named != beside:
        problem = f"it says that the model is {beside}, but {fecundity.name} says {named}"
        raise alpha.table.error(None, None, problem, "Take both tables from one fit.")
    if handed is None:
        inherited = tuple(marks_on(source, alpha.table, of_flow=False).cautions)
    else:
        fecundity = fecundity.with_draws(handed.rate_draws)
        alpha, inherited = alpha.with_draws(handed.effect_draws), handed.cautions
        reader.fit = handed.name
    if conventions.negate:
        rows = alpha.rows.assign(value=0.0 - alpha.rows["value"])
        draws = {column: 0.0 - values for column, values in alpha.draws.items()}
        alpha = replace(alpha, rows=rows, draws=draws)
    rates = None
    if with_rates and all(best_headers(fecundity.table.rest(), role) for role in RATES):
        table = lambda_.reset_index() if isinstance(lambda_, pd.Series) else lambda_
        rates = reader.seed_rates(table, fitted)
    as_read = replace(conventions, model=named or beside)
    return YearlyTables(fecundity, alpha, rates, None, as_read, inherited)


def _combined(tables: YearlyTables, asked: Conventions) -> Conventions:
    """The conventions that the tables already have, with those now asked for."""
    had = tables.conventions
    model = had.model if asked.model is None else model_named(asked.model).key
    if had.model and had.model != model:
        problem = f"it says that the model is {had.model}, but the model option says {model}"
        raise tables.fecundity.table.error(None, None, problem, "Leave the option out.")
    published = had.published or asked.published
    if published and model:
        model_named(model).require_equilibrium(published=True)
    return replace(
        had,
        model=model,
        published=published,
        zero_gaps=had.zero_gaps or asked.zero_gaps,
        draws=had.draws if asked.draws is None else asked.draws,
    )


def _matched(
    reader: Reader,
    given: list[YearlyTables],
    wanted: Mapping[str, set[str]],
    counts: Records | None = None,
    start: Records | None = None,
    *,
    skip_unlisted: bool = False,
) -> YearlyParameters:
    """Joins one or two sets of tables. `start` adds only its plots to the study's design."""
    sets, (counts, start) = _aligned(given, [counts, start], wanted)
    main = sets[0]
    started = start and replace(start, rows=start.rows.filter(["plot", "species"]))
    designed = filter(None, [main.fecundity, main.alpha, counts, main.traits, started])
    places = lay_out(list(designed), skip_unlisted=skip_unlisted)
    first = match(main, counts, places)
    others = [match(each, counts, places, first.study) for each in sets[1:]]
    if others and first.study.sites and not others[0].study.sites:
        problem = "it has no λ for any year and plot of the first set of parameters"
        raise sets[1].fecundity.table.error(
            None, None, problem, "Name years and plots alike in both."
        )

    sources: list[Table | Matched] = [*reader.tables.values(), first, *others]
    # How a fit's own tables were read is of no interest.
    handed = [main.alpha.table, main.fecundity.table] if reader.fit else []
    notes = [note for source in sources if source not in handed for note in source.notes]
    cautions = [caution for each in sets for caution in each.inherited]
    cautions += [caution for source in sources for caution in source.cautions]
    if any(each.traits is None for each in sets):
        cautions.append(NO_SEED_BANK)
    settings: dict[str, Any] = {"model": first.study.model, "published": first.study.published}
    if main.conventions.negate:
        notes.append(NEGATED)
        settings["negate"] = True
    if main.conventions.zero_gaps:
        settings["zero_gaps"] = True
    if first.draws:
        settings["draws"] = len(first.draws)
    return YearlyParameters(
        study=first.study,
        draws=first.draws,
        tables=given[0],
        reader=reader,
        wanted=wanted,
        compared=others[0] if others else None,
        start=start,
        curve_cautions=sentences(about_data(first.study, counts)),
        settings=settings,
        inputs=reader.origins(),
        notes=tuple(dict.fromkeys(notes)),
        cautions=sentences(cautions),
    )


def _aligned(
    sets: list[YearlyTables], counts: list[Records | None], wanted: Mapping[str, set[str]]
) -> tuple[list[YearlyTables], list[Records | None]]:
    """The tables with their plots named alike, and only their wanted rows."""
    tables = [*counts, *(t for each in sets for t in (each.fecundity, each.alpha, each.traits))]
    renamed = aligned(list(filter(None, tables)))
    done = (records.within(wanted) if wanted else records for records in renamed)
    counts = [each and next(done) for each in counts]
    return [
        replace(each, fecundity=next(done), alpha=next(done), traits=each.traits and next(done))
        for each in sets
    ], counts
