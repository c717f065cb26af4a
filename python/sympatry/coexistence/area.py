"""Coexistence–area curves from α, λ and seed rates."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sympatry._checks import chosen_seed, one_of, real_number, thread_count, whole_number
from sympatry.coexistence import bands, cautions, curve_tables
from sympatry.coexistence.area_result import CoexistenceArea
from sympatry.coexistence.assessment import Assessment, Machine, assess
from sympatry.coexistence.communities import community_table, plot_summary
from sympatry.coexistence.replicates import POSTERIOR, planned, rerun
from sympatry.coexistence.rules import RULES
from sympatry.coexistence.transience import transience_table
from sympatry.errors import InputError
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Executor
from sympatry.study.loading import load_inputs
from sympatry.study.reader import Fecundities
from sympatry.tables import Source

_MOST_REPLICATES = 10_000
# Stability is judged unasked only if a second census and its eigenvalues take about a second.
_CHEAP_SUBSETS, _CHEAP_FEASIBLE = 2**26, 50_000


def coexistence_area(
    alpha: Source,
    lambda_: Fecundities,
    traits: Source,
    abundances: Source | None = None,
    *,
    rule: str = "any",
    published: bool = False,
    model: str | None = None,
    plot_area: float | None = None,
    area_unit: str = "m²",
    skip_unlisted: bool = False,
    communities: bool = True,
    stability: bool | None = None,
    compare: tuple[Source, Fecundities] | None = None,
    compare_rule: str | None = None,
    labels: tuple[str, str] | None = None,
    nulls: bool = False,
    seed_rates: bool = False,
    replicates: int = 100,
    interval: float = 0.95,
    columns: Mapping[str, str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> CoexistenceArea:
    """Finds which species can coexist in each plot and year, and how that grows with area.

    Follows García-Callejas, Bartomeus & Godoy (2021). With germination g and seed survival s,
    seeds follow N' = (1−g)s·N + g·N·λ·exp(−Σ α·g·N), so the germinants x = g·N of a set of
    species are at equilibrium where A·x = r, with r = log λ − log((1 − (1−g)s) / g). Every subset
    of a plot's species is tried, and richness is averaged over all combinations of plots.

    Tables are paths or DataFrames. Their year and plot columns are optional. If α or λ has a
    `draw` column, the curve uses the means of the draws and gains a posterior band.

    Args:
        alpha: The effect of each neighbour on each focal species, long or square. Positive is
            competition, and a missing value is 0.
        lambda_: Each species' seeds per plant without neighbours; a Series will do. A species
            is modelled where it has one.
        traits: Each species' germination rate and seed survival.
        abundances: Counts of individuals, for the observed curve.
        rule: A species counts in a plot when it is in `"any"` community or is dominant; in the
            `"largest"` community; in a `"stable"` one or stable alone; or in a `"saturated"` set.
        published: Follow the authors' tables: add the seed-bank term to log λ instead of
            subtracting it, and do not count dominants.
        model: `"ricker"` or `"beverton_holt"`, for which r = λg / (1 − (1−g)s) − 1. By default
            the λ table's `model` column, or failing that Ricker.
        plot_area: The area of one plot. By default area is measured in plots.
        area_unit: The unit of `plot_area`, for labels.
        skip_unlisted: Leave out the plot-years for which the λ table has no row. By default
            every plot counts as area in every year.
        communities: Whether to count and list communities. Without them, the census under the
            rule `"any"` stops as soon as the roles are certain.
        stability: Whether to judge the local stability of every feasible set, from the seed-bank
            map's Jacobian. By default, when communities are counted and it is quick.
        compare: The α and λ tables of a second set of parameters for the same plots.
        compare_rule: The rule for the second set; by default `rule`, so like meets like. Without
            `compare`, two rules are compared on the one set.
        labels: What to call the two sets.
        nulls: Rerun the analysis with each plot-year's known α shuffled: all of them, and the
            interspecific ones only.
        seed_rates: Rerun it with g, s or both shifted by ±1 standard deviation across species,
            and uniformly within that.
        replicates: How many times to run each null model and each uniform shift.
        interval: The share of draws or replicates that a band holds.
        columns: Headers by role, such as `{"plot": "Site"}`, where they are not recognised. A role
            such as `"traits.species"` applies to one table only.
        seed: The seed for shuffles and shifts. By default a new one, which is recorded.
        threads: How many threads to use; by default every core. Changes no result.
        executor: A `concurrent.futures` executor or Dask client for the census and replicates.
        checkpoint: A folder in which to keep finished work, and from which to resume.

    Returns:
        The curves, roles and communities, and whatever else was asked for.

    Raises:
        InputError: If a table or an option is wrong, or the census would take too long.
    """
    rule = one_of(rule, "rule", RULES)
    rules = rule, rule if compare_rule is None else one_of(compare_rule, "compare_rule", RULES)
    area = 1.0 if plot_area is None else real_number(plot_area, "plot_area", above=0, below=1e100)
    replicates = whole_number(replicates, "replicates", at_least=1, at_most=_MOST_REPLICATES)
    interval = real_number(interval, "interval", above=0, below=1)
    seed = None if seed is None else chosen_seed(seed)
    _require_two(compare, "compare", "the α and λ tables of the second set")
    _require_two(labels, "labels", "a name for each set of parameters")
    if threads is not None:
        threads = thread_count(threads)
    if rule == "stable":
        stability = True
    machine = Machine(threads, executor, None if checkpoint is None else Path(checkpoint))

    inputs = load_inputs(
        (alpha, lambda_),
        traits,
        abundances,
        compare,
        model=model,
        published=bool(published),
        skip_unlisted=skip_unlisted,
        columns=columns,
    )
    study = inputs.study
    plan = planned(
        draws=len(inputs.draws), nulls=nulls, seed_rates=seed_rates, replicates=replicates
    )
    second = inputs.compared or (study if compare_rule is not None else None)
    sizes = [len(site.species) for site in study.sites]
    machine.refuse(sizes, stability=bool(stability))
    try:
        machine.refuse(sizes * sum(plan.values()), stability=rule == "stable")
    except InputError as error:
        raise InputError(f"{error} Fewer replicates or draws would also help.") from None
    if second is not None:
        machine.refuse([len(site.species) for site in second.sites], stability=rules[1] == "stable")
    if nulls or seed_rates:
        seed = resumed_seed(seed, checkpoint)

    counts = bool(communities or stability or rule != "any")
    (found,) = assess(
        [study], RULES[rule], machine.at("census"), counts=counts, stability=bool(stability)
    )
    if stability is None and counts and _stability_is_cheap(found):
        (found,) = assess([study], RULES[rule], Machine(threads), stability=(stability := True))
    stability = bool(stability)

    curve, combinations = curve_tables.richness_tables(found, rule, area)
    summary = plot_summary(found, counts=counts, stability=stability)
    fits = curve_tables.power_laws(curve, ["observed", "coexisting"])
    tables: dict[str, Any] = {"combinations": combinations}
    warnings = [
        *inputs.cautions,
        *inputs.curve_cautions,
        *cautions.about_census(found, summary, rule),
        *cautions.about_listing(found, curve, listed=communities),
    ]
    if communities:
        tables["communities"] = community_table(found, stability=stability, threads=threads)
    if abundances is not None:
        tables["transience"] = transience_table(study, found.roles)
    if second is not None:
        (other,) = assess([second], RULES[rules[1]], machine.at("compared"))
        table = tables["comparison"] = curve_tables.comparison_table(found, other, rules, area)
        fits = pd.concat([fits, curve_tables.power_laws(table, ["compared"])], ignore_index=True)
        warnings[:0] = cautions.about_comparison(study, second, rules)

    reruns = rerun(study, inputs.draws, plan, RULES[rule], machine.at("replicates"), seed=seed or 0)
    if inputs.draws:
        curve = curve.assign(**bands.band(reruns[POSTERIOR].curves, interval, "posterior_"))
        tables["role_probabilities"] = bands.role_probabilities(study, reruns[POSTERIOR])
        warnings += cautions.about_sample(len(inputs.draws), "draw", interval)
        warnings += cautions.about_posterior(curve, interval)
    if nulls or seed_rates:
        warnings += cautions.about_sample(replicates, "replicate", interval)
    if nulls:
        tables |= bands.null_tables(study, curve, reruns, interval)
    if seed_rates:
        tables["seed_rates"] = bands.seed_rate_table(curve, reruns, interval)

    return CoexistenceArea(
        curve=curve,
        fits=fits,
        summary=summary,
        roles=curve_tables.role_table(found),
        role_curve=curve_tables.role_curve(found, area),
        **tables,
        settings={
            "rule": rule,
            "published": study.published,
            "model": study.model,
            "plot_area": area,
            "area_unit": "plots" if plot_area is None else str(area_unit),
            "skip_unlisted": bool(skip_unlisted),
            "communities": bool(communities),
            "stability": stability,
            "compare_rule": None if second is None else rules[1],
            "labels": None if second is None else [*map(str, labels or inputs.labels)],
            "draws": len(inputs.draws),
            "nulls": bool(nulls),
            "seed_rates": bool(seed_rates),
            "replicates": replicates,
            "interval": interval,
            "columns": dict(columns or {}),
            "seed": seed,
        },
        inputs=inputs.origins,
        notes=inputs.notes,
        cautions=tuple(warnings),
    )


def _require_two(value: object, name: str, meaning: str) -> None:
    two = isinstance(value, Sequence) and not isinstance(value, str) and len(value) == 2
    if value is not None and not two:
        raise InputError(f"{name} must be a tuple of two: {meaning}.")


def _stability_is_cheap(found: Assessment) -> bool:
    feasible = sum(tally.n_feasible for tally in found.tallies)
    return found.study.n_subsets() <= _CHEAP_SUBSETS and feasible <= _CHEAP_FEASIBLE
