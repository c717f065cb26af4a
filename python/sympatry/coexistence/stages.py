"""The stages of a coexistence–area analysis: judge, tabulate, compare and rerun."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats, thread_count
from sympatry.coexistence.area_result import CoexistenceArea
from sympatry.coexistence.assessment import Assessment, Method, assess
from sympatry.coexistence.causes.table import find_gains
from sympatry.coexistence.causes.wording import about_hidden_competition
from sympatry.coexistence.plan import Request, Stages, plan_stages, settings_of
from sympatry.coexistence.replicates import POSTERIOR, rerun
from sympatry.coexistence.tables import bands, communities, curves, gaps
from sympatry.coexistence.tables.transience import transience_table
from sympatry.coexistence.wording import cautions
from sympatry.persistence.unbounded import about_unbounded, unbounded_places
from sympatry.runs.pieces import Machine
from sympatry.study.identity import as_given
from sympatry.study.parameters import YearlyParameters
from sympatry.study.study import Study

# Stability is judged unasked only if a second census and its eigenvalues take about a second.
_CHEAP_SUBSETS, _CHEAP_FEASIBLE = 2**26, 50_000
_BY_DISPERSAL = ("coexisting", "unbounded", "posterior_mean", "posterior_low", "posterior_high")


def analyse(inputs: YearlyParameters, request: Request, machine: Machine) -> CoexistenceArea:
    """Runs every stage that the request calls for."""
    plan = plan_stages(inputs, request, machine)
    found = _judge(inputs, request, plan.main, machine)
    draft, notes = _Draft(inputs, request, machine, found), inputs.notes
    if request.simulates:
        draft.cautions += inputs.assumed
    else:
        notes += inputs.assumed
    draft.add_dynamics()
    draft.cautions += inputs.curve_cautions
    draft.cautions += cautions.about_options(
        found, seed_rates=request.seed_rates, dispersal=max(request.dispersals)
    )
    draft.add_tables()
    if plan.compared is not None:
        draft.add_comparison(plan.compared)
    curves_found = draft.add_reruns(plan)
    if request.causes:
        draft.add_causes(plan.main, curves_found)
    if len(request.dispersals) > 1:
        draft.add_dispersals(plan.reruns)
    return CoexistenceArea(
        **draft.fields,
        settings=settings_of(found, inputs, plan, request),
        inputs=inputs.inputs,
        notes=notes,
        cautions=tuple(draft.cautions),
    )


def _at_estimates(
    study: Study, draws: Sequence[Study], method: Method, machine: Machine
) -> Assessment:
    """Beside draws its census is one in many, and it is kept in no checkpoint.

    Checkpoints of formats 1 and 2 hold the census of the draws' mean there, which is left unused.
    """
    given = machine.checkpoint and as_given(study, draws)
    simulator = _for_simulation(machine) if method.rule.simulation else None
    if draws:
        machine = replace(machine, checkpoint=None)
    return assess([study], method, machine, given, simulator)[0]


def _for_simulation(machine: Machine) -> Machine:
    """A simulation has a folder inside that of its census, made before the census begins.

    So a census without one was begun by sympatry 0.2.0, and resumes as it did then.
    """
    folder = machine.at("simulation").checkpoint
    if folder is None or (not folder.is_dir() and any(folder.parent.glob("*.json"))):
        return replace(machine, checkpoint=None)
    # The checkpoint itself says why a folder cannot be written.
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return machine.at("simulation")


def _judge(
    inputs: YearlyParameters, request: Request, method: Method, machine: Machine
) -> Assessment:
    study = inputs.study
    found = _at_estimates(study, inputs.draws, method, machine.at("census"))
    if request.stability is not None or method.stability or not method.counts:
        return found
    feasible = sum(tally.n_feasible for _, tally in found.tallies())
    if study.n_subsets() > _CHEAP_SUBSETS or feasible > _CHEAP_FEASIBLE or found.simulated:
        return found
    return assess([study], replace(method, stability=True), Machine(machine.threads))[0]


class _Draft:
    """The result's fields and cautions so far. `found` is what the point estimates gave."""

    def __init__(
        self, inputs: YearlyParameters, request: Request, machine: Machine, found: Assessment
    ) -> None:
        self.inputs, self.request, self.machine, self.found = inputs, request, machine, found
        self.study, self.draws = inputs.study, inputs.draws
        self.fields: dict[str, Any] = {}
        self.cautions = list(inputs.cautions)

    def add_dynamics(self) -> None:
        """Says, under every rule, where the model grows without bound."""
        if not self.study.sites:
            return
        if self.found.simulated is None:
            escapes = unbounded_places(self.study, threads=thread_count(self.machine.threads))
        else:
            escapes = self.found.simulated.alone.escapes
        self.fields["boundedness"] = about_unbounded(self.study, escapes)
        if escapes:
            self.fields["unbounded"] = communities.unbounded_table(self.study, escapes)
        self.cautions += cautions.about_unbounded(self.found, len(escapes))

    def add_tables(self) -> None:
        found, study, request = self.found, self.study, self.request
        listing = curves.combination_table(found)
        curve = curves.curve_table(found, request.plot_area, listing)
        summary = communities.plot_summary(found)
        self.fields |= {
            "curve": curve,
            "fits": curves.power_laws(curve, ["observed", "coexisting"], study.survey_columns()),
            "summary": summary,
            "roles": curves.role_table(found),
            "role_curve": curves.role_curve(found, request.plot_area),
            "combinations": listing,
        }
        if gaps.has_gaps(study):
            curve["on_gaps"] = gaps.curve_on_gaps(found)
            self.fields["roles"]["unmeasured"] = gaps.unmeasured_neighbours(study)
            self.cautions += gaps.about_unmeasured_curve(study, curve)
        if request.communities:
            self.fields["communities"] = communities.community_table(found)
        if "abundances" in self.inputs.inputs:
            self.fields["transience"] = transience_table(study, found.roles)
        self.cautions += cautions.about_census(found, summary)
        self.cautions += cautions.about_listing(found, curve, listed=request.communities)

    def _add_power_laws(self, table: pd.DataFrame, column: str) -> None:
        laws = curves.power_laws(table, [column], self.study.survey_columns())
        if len(laws):
            self.fields["fits"] = pd.concat([self.fields["fits"], laws], ignore_index=True)

    def add_comparison(self, method: Method) -> None:
        second = self.inputs.compared or self.inputs
        other = _at_estimates(second.study, second.draws, method, self.machine.at("compared"))
        table = curves.comparison_table(self.found, other, self.request.plot_area)
        self.fields["comparison"] = table
        self._add_power_laws(table, "compared")
        self.cautions[:0] = cautions.about_comparison(self.found, other)

    def add_reruns(self, plan: Stages) -> Floats:
        """Gives the curve of each draw, or else that of the point estimates."""
        study, draws, request = self.study, self.draws, self.request
        curve, interval = self.fields["curve"], request.interval
        reruns = rerun(study, draws, plan.counts, plan.reruns, self.machine.at("replicates"))
        if draws:
            posterior = reruns[POSTERIOR]
            curve = curve.assign(**bands.band(posterior.curves, interval, "posterior_"))
            if posterior.feasible is not None:
                curve["posterior_feasible"] = posterior.feasible
            self._add_power_laws(curve, "posterior_mean")
            self.fields |= {
                "curve": curve,
                "rise": bands.rise_table(study, posterior.curves, interval),
                "roles": bands.likeliest_roles(self.fields["roles"], posterior),
                "role_probabilities": bands.role_probabilities(study, posterior),
            }
            self.cautions += cautions.about_sample(len(draws), "draw", interval)
            self.cautions += cautions.about_posterior(curve, interval, nulls=request.nulls)
        if request.nulls or request.seed_rates:
            self.cautions += cautions.about_sample(request.replicates, "replicate", interval)
        if request.nulls:
            self.fields |= bands.null_tables(study, curve, reruns, interval)
        if request.seed_rates:
            self.fields["seed_rates"] = bands.seed_rate_table(curve, reruns, interval)
        self.cautions += cautions.about_reruns(reruns, curve["coexisting"].to_numpy())
        return reruns[POSTERIOR].curves if draws else np.array([curve["coexisting"]])

    def add_causes(self, method: Method, curves_found: Floats) -> None:
        gains = find_gains(self.study, self.draws, curves_found, method, self.machine.at("causes"))
        rows = self.study.curve_rows(self.request.plot_area)
        self.fields["causes"] = gains.table(rows, self.request.interval)
        self.cautions += gains.cautions(self.study)
        self.cautions += about_hidden_competition(self.fields["causes"])

    def add_dispersals(self, method: Method) -> None:
        """Adds the curve at each dispersal, of which the first is already known."""
        study, draws, request = self.study, self.draws, self.request
        kept = [*study.curve_rows(request.plot_area), *_BY_DISPERSAL]
        tables = {request.dispersals[0]: self.fields["curve"]}
        for dispersal in request.dispersals[1:]:
            own = replace(method, space=request.space(dispersal))
            there = self.machine.at(f"dispersal-{dispersal}")
            found = _at_estimates(study, draws, own, there.at("census"))
            table = curves.curve_table(found, request.plot_area, None)
            if draws:
                drawn = rerun(study, draws, {POSTERIOR: len(draws)}, own, there.at("replicates"))
                band = bands.band(drawn[POSTERIOR].curves, request.interval, "posterior_")
                table = table.assign(**band)
            tables[dispersal] = table
        ascending = {dispersal: tables[dispersal].filter(kept) for dispersal in sorted(tables)}
        joined = pd.concat(ascending, names=["dispersal"]).reset_index("dispersal")
        self.fields["dispersal_curves"] = joined.reset_index(drop=True)
