"""The stages of a coexistence–area analysis: plan, judge, tabulate, compare and rerun."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats, thread_count
from sympatry.coexistence import bands, cautions, communities, gaps
from sympatry.coexistence import curve_tables as curves
from sympatry.coexistence.area_result import CoexistenceArea
from sympatry.coexistence.assessment import Assessment, Method, assess
from sympatry.coexistence.causes.table import find_gains, require_affordable_causes
from sympatry.coexistence.causes.wording import about_hidden_competition
from sympatry.coexistence.replicates import POSTERIOR, planned, rerun
from sympatry.coexistence.rules import Rule
from sympatry.coexistence.transience import transience_table
from sympatry.errors import InputError, Remedy
from sympatry.models import model_named
from sympatry.persistence.richness import Space
from sympatry.persistence.unbounded import about_unbounded, unbounded_places
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Machine
from sympatry.study.identity import as_given
from sympatry.study.parameters import YearlyParameters
from sympatry.study.study import Study

# Stability is judged unasked only if a second census and its eigenvalues take about a second.
_CHEAP_SUBSETS, _CHEAP_FEASIBLE = 2**26, 50_000
# A census of this many species takes over ten seconds, and each one more doubles that.
_SLOW_CENSUS = 30


@dataclass(frozen=True, kw_only=True)
class Request:
    """The checked options of `coexistence_area` that do not concern reading."""

    rule: Rule
    compare_rule: Rule | None
    dispersals: tuple[float, ...]
    distance: float | None
    nested: bool
    causes: bool
    tolerance: float
    plot_area: float
    area_unit: str
    communities: bool
    stability: bool | None
    labels: tuple[str, str] | None
    nulls: bool
    seed_rates: bool
    replicates: int
    interval: float
    seed: int | None
    positions: Floats | None = None

    def __post_init__(self) -> None:
        remedy = f"which tests each plot's equilibria. Use {Remedy(rule='persistent')}."
        several, rule = len(self.dispersals) > 1, self.rule.name
        if (several and not self.rule.simulation) or (self.dispersals[0] and not self.simulates):
            raise InputError(f"Dispersal changes nothing under the rule “{rule}”, {remedy}")
        if self.causes and not self.rule.simulation:
            raise InputError(f"The causes cannot be found under the rule “{rule}”, {remedy}")

    def space(self, dispersal: float) -> Space:
        """How plots are joined at one of the dispersals."""
        return Space(dispersal, self.distance if dispersal else None, self.positions, self.nested)

    @property
    def simulates(self) -> bool:
        """Whether either rule runs the model."""
        return any(rule and rule.simulation for rule in (self.rule, self.compare_rule))


@dataclass(frozen=True)
class _Stages:
    """The method of each stage, once none is too large, and the seed if anything is random."""

    main: Method
    compared: Method | None
    reruns: Method
    counts: dict[str, int]
    seed: int | None


@dataclass
class _Output:
    """The result's fields and cautions so far."""

    fields: dict[str, Any] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)


def analyse(inputs: YearlyParameters, request: Request, machine: Machine) -> CoexistenceArea:
    """Runs every stage that the request calls for."""
    plan = _plan(inputs, request, machine)
    _tell_of_shortcut(inputs, plan.main)
    found = _judge(inputs, request, plan.main, machine)
    output, notes = _Output(cautions=[*inputs.cautions]), inputs.notes
    if request.simulates:
        output.cautions += inputs.assumed
    else:
        notes += inputs.assumed
    _add_dynamics(output, found, machine)
    output.cautions += inputs.curve_cautions
    output.cautions += cautions.about_options(
        found, seed_rates=request.seed_rates, dispersal=max(request.dispersals)
    )
    _add_tables(output, found, request, counted="abundances" in inputs.inputs)
    if plan.compared is not None:
        _add_comparison(output, found, inputs, plan.compared, request, machine)
    curves_found = _add_reruns(output, inputs, plan, request, machine)
    if request.causes:
        gains = find_gains(
            inputs.study, inputs.draws, curves_found, plan.main, machine.at("causes")
        )
        rows = inputs.study.curve_rows(request.plot_area)
        output.fields["causes"] = gains.table(rows, request.interval)
        output.cautions += gains.cautions(inputs.study)
        output.cautions += about_hidden_competition(output.fields["causes"])
    if len(request.dispersals) > 1:
        _add_dispersals(output, inputs, plan.reruns, request, machine)
    return CoexistenceArea(
        **output.fields,
        settings=_settings(found, inputs, plan, request),
        inputs=inputs.inputs,
        notes=notes,
        cautions=tuple(output.cautions),
    )


def _plan(inputs: YearlyParameters, request: Request, machine: Machine) -> _Stages:
    """Chooses between census and search for each stage, and refuses what is too large for both."""
    study, rule = inputs.study, request.rule
    if request.stability or request.tolerance:
        _require_census(study.model)
    lean = Method(
        rule=rule, tolerance=request.tolerance, space=request.space(request.dispersals[0])
    )
    stability = bool(request.stability) or rule.stability
    full = replace(
        lean, counts=request.communities or stability or rule.counts, stability=stability
    )
    main = full.fitted(study, machine)
    counts = planned(
        draws=len(inputs.draws),
        nulls=request.nulls,
        seed_rates=request.seed_rates,
        replicates=request.replicates,
    )
    try:
        reruns = lean.fitted(study, machine, sum(counts.values()), len(inputs.draws))
        for dispersal in request.dispersals[1:]:
            # Each of them may take its share of the time, and no more.
            times = len(request.dispersals) - 1
            other = replace(lean, space=request.space(dispersal))
            other.fitted(study, machine, times * (1 + len(inputs.draws)), times * len(inputs.draws))
    except InputError as error:
        raise InputError(f"{error} Fewer replicates or draws would also help.") from None
    if request.causes:
        require_affordable_causes(study, len(inputs.draws), machine)
    compared = None
    if inputs.compared is not None or request.compare_rule is not None:
        other = replace(lean, rule=request.compare_rule or rule)
        compared = other.fitted(inputs.compared.study if inputs.compared else study, machine)
    seed = request.seed
    if request.nulls or request.seed_rates or request.simulates:
        seed = resumed_seed(seed, machine.checkpoint)
    main, reruns = (replace(method, seed=seed or 0) for method in (main, reruns))
    return _Stages(main, compared and replace(compared, seed=seed or 0), reruns, counts, seed)


def _require_census(model: str) -> None:
    if not (record := model_named(model)).linear:
        raise InputError(
            f"The {record.label} model has no linear equilibrium, so there is no census for "
            "--stability or --tolerance to change. Leave them out."
        )


def _tell_of_shortcut(inputs: YearlyParameters, method: Method) -> None:
    """Says at once, not after hours, that a long census serves only to count the communities."""
    sizes = (len(site.species) for site in inputs.study.sites)
    most = max((n for n in sizes if n <= method.most_species), default=0)
    optional = method.counts and not (method.stability or method.rule.counts)
    if optional and most >= _SLOW_CENSUS and model_named(inputs.study.model).linear:
        logging.getLogger("sympatry").warning(
            "Counting the communities of %d species means trying %.2g subsets, which can take "
            "minutes or hours. With --no-communities (in Python, communities=False), the curves "
            "and roles usually take a second.",
            most,
            2.0**most,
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


def _add_dynamics(output: _Output, found: Assessment, machine: Machine) -> None:
    """Says, under every rule, where the model grows without bound."""
    study = found.study
    if not study.sites:
        return
    if found.simulated is None:
        escapes = unbounded_places(study, threads=thread_count(machine.threads))
    else:
        escapes = found.simulated.alone.escapes
    output.fields["boundedness"] = about_unbounded(study, escapes)
    if escapes:
        output.fields["unbounded"] = communities.unbounded_table(study, escapes)
    output.cautions += cautions.about_unbounded(found, len(escapes))


def _add_tables(output: _Output, found: Assessment, request: Request, *, counted: bool) -> None:
    listing = curves.combination_table(found)
    curve = curves.curve_table(found, request.plot_area, listing)
    summary = communities.plot_summary(found)
    output.fields |= {
        "curve": curve,
        "fits": curves.power_laws(curve, ["observed", "coexisting"], found.study.survey_columns()),
        "summary": summary,
        "roles": curves.role_table(found),
        "role_curve": curves.role_curve(found, request.plot_area),
        "combinations": listing,
    }
    if gaps.has_gaps(found.study):
        curve["on_gaps"] = gaps.curve_on_gaps(found)
        output.fields["roles"]["unmeasured"] = gaps.unmeasured_neighbours(found.study)
        output.cautions += gaps.about_unmeasured_curve(found.study, curve)
    if request.communities:
        output.fields["communities"] = communities.community_table(found)
    if counted:
        output.fields["transience"] = transience_table(found.study, found.roles)
    output.cautions += cautions.about_census(found, summary)
    output.cautions += cautions.about_listing(found, curve, listed=request.communities)


def _add_comparison(
    output: _Output,
    found: Assessment,
    inputs: YearlyParameters,
    method: Method,
    request: Request,
    machine: Machine,
) -> None:
    compared = inputs.compared or inputs
    second = compared.study
    other = _at_estimates(second, compared.draws, method, machine.at("compared"))
    table = output.fields["comparison"] = curves.comparison_table(found, other, request.plot_area)
    fits = curves.power_laws(table, ["compared"], second.survey_columns())
    if len(fits):
        output.fields["fits"] = pd.concat([output.fields["fits"], fits], ignore_index=True)
    output.cautions[:0] = cautions.about_comparison(found, other)


def _add_reruns(
    output: _Output, inputs: YearlyParameters, plan: _Stages, request: Request, machine: Machine
) -> Floats:
    """Gives the curve of each draw, or else that of the point estimates."""
    study, curve, interval = inputs.study, output.fields["curve"], request.interval
    reruns = rerun(study, inputs.draws, plan.counts, plan.reruns, machine.at("replicates"))
    if inputs.draws:
        posterior = reruns[POSTERIOR]
        curve = curve.assign(**bands.band(posterior.curves, interval, "posterior_"))
        if posterior.feasible is not None:
            curve["posterior_feasible"] = posterior.feasible
        laws = curves.power_laws(curve, ["posterior_mean"], study.survey_columns())
        if len(laws):
            output.fields["fits"] = pd.concat([output.fields["fits"], laws], ignore_index=True)
        output.fields |= {
            "curve": curve,
            "rise": bands.rise_table(study, posterior.curves, interval),
            "roles": bands.likeliest_roles(output.fields["roles"], posterior),
            "role_probabilities": bands.role_probabilities(study, posterior),
        }
        output.cautions += cautions.about_sample(len(inputs.draws), "draw", interval)
        output.cautions += cautions.about_posterior(curve, interval, nulls=request.nulls)
    if request.nulls or request.seed_rates:
        output.cautions += cautions.about_sample(request.replicates, "replicate", interval)
    if request.nulls:
        output.fields |= bands.null_tables(study, curve, reruns, interval)
    if request.seed_rates:
        output.fields["seed_rates"] = bands.seed_rate_table(curve, reruns, interval)
    output.cautions += cautions.about_reruns(reruns, curve["coexisting"].to_numpy())
    return reruns[POSTERIOR].curves if inputs.draws else np.array([curve["coexisting"]])


def _add_dispersals(
    output: _Output, inputs: YearlyParameters, method: Method, request: Request, machine: Machine
) -> None:
    """Adds the curve at each dispersal, of which the first is already known."""
    study, draws = inputs.study, inputs.draws
    rows = study.curve_rows(request.plot_area)
    kept = [*rows, "coexisting", "unbounded", "posterior_mean", "posterior_low", "posterior_high"]
    tables = {request.dispersals[0]: output.fields["curve"]}
    for dispersal in request.dispersals[1:]:
        own = replace(method, space=request.space(dispersal))
        there = machine.at(f"dispersal-{dispersal}")
        found = _at_estimates(study, draws, own, there.at("census"))
        table = curves.curve_table(found, request.plot_area, None)
        if draws:
            drawn = rerun(study, draws, {POSTERIOR: len(draws)}, own, there.at("replicates"))
            table = table.assign(
                **bands.band(drawn[POSTERIOR].curves, request.interval, "posterior_")
            )
        tables[dispersal] = table
    ascending = {dispersal: tables[dispersal].filter(kept) for dispersal in sorted(tables)}
    joined = pd.concat(ascending, names=["dispersal"]).reset_index("dispersal")
    output.fields["dispersal_curves"] = joined.reset_index(drop=True)


def _labels(inputs: YearlyParameters) -> tuple[str, str]:
    """Names for the two sets: their α files', if those tell them apart."""
    files = [origin["name"] for role, origin in inputs.inputs.items() if role.endswith("alpha")]
    stems = [file.rpartition(".")[0] or file for file in files]
    if len(set(stems)) == 2 and not {"DataFrame", "the fit"} & set(stems):
        return stems[0], stems[1]
    return "the first set", "the second set" if len(files) == 2 else "the same set"


def _settings(
    found: Assessment, inputs: YearlyParameters, plan: _Stages, request: Request
) -> dict[str, Any]:
    return {
        "rule": request.rule.name,
        "dispersal": request.dispersals[0],
        "dispersals": list(request.dispersals),
        "dispersal_distance": request.distance,
        "nested": request.nested,
        "causes": request.causes,
        "published": found.study.published,
        "zero_gaps": found.study.zero_gaps,
        "model": found.study.model,
        "tolerance": request.tolerance,
        "plot_area": request.plot_area,
        "area_unit": request.area_unit,
        "communities": request.communities,
        "stability": found.method.stability,
        "searched": len(found.evidence) - len(found.tallies()),
        "compare_rule": plan.compared and plan.compared.rule.name,
        "two_sets": inputs.compared is not None,
        "labels": plan.compared and [*map(str, request.labels or _labels(inputs))],
        "draws": len(inputs.draws),
        "nulls": request.nulls,
        "seed_rates": request.seed_rates,
        "replicates": request.replicates,
        "interval": request.interval,
        "seed": plan.seed,
    }
