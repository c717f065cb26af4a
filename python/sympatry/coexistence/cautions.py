"""What a user must know before relying on a coexistence–area curve."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sympatry._wording import counted
from sympatry.coexistence.assessment import Assessment
from sympatry.coexistence.communities import MOST_LISTED, MOST_WALKED, can_list_all
from sympatry.coexistence.roles import ABSENT, DOMINANT, TRANSIENT
from sympatry.study.cautions import some_places
from sympatry.study.study import Study


def about_census(found: Assessment, summary: pd.DataFrame, rule: str) -> Iterator[str]:
    """Cautions about what the census found, or did not look for."""
    study = found.study
    occupied, noun = summary["species"] > 0, study.places[0].noun
    if "saturated" in summary and (open_ := occupied & (summary["saturated"] == 0)).any():
        diagonal = np.concatenate([system.A.diagonal() for system in found.systems])
        unlimited = int((diagonal <= 0).sum())
        yield (
            f"No subset is saturated in {open_.sum():,} of the "
            f"{counted(occupied.sum(), noun)} with species: no feasible set there is safe "
            "from invasion"
            + (", so they count as 0 under this rule." if rule == "saturated" else ".")
            + (
                f" In {unlimited:,} of {len(diagonal):,} cases a species does not limit itself "
                "(its own α is negative, 0 or missing), which is the usual cause."
                if unlimited
                else ""
            )
        )
    if "stable" in summary:
        total, stable = summary["communities"].sum(), summary["stable_communities"].sum()
        if rule != "stable" and 2 * stable < total:
            verdict = (
                f"Most communities are not locally stable ({total - stable:,} of {total:,})"
                if stable
                else f"No community is locally stable ({total:,} found)"
            )
            yield (
                f"{verdict}. The rule “{rule}” counts species whether or not their "
                "equilibrium would survive a disturbance; the rule “stable” does not."
            )
        if borderline := summary["borderline"].sum():
            yield (
                f"Stability is borderline for {counted(borderline, 'feasible set')} (in "
                f"{some_places(study, summary['borderline'] > 0)}): the Jacobian's spectral "
                "radius is within rounding error of 1. They are not counted as stable."
            )
        if study.published:
            yield (
                "The published growth rates give equilibria that are not those of the seed-bank "
                "model with your λ. Stability refers to the model in which they are, where λ is "
                "multiplied by ((1 − (1−g)s) / g)². Use the default rates to judge stability."
            )
    yield from _about_roles(found, rule)


def _about_roles(found: Assessment, rule: str) -> Iterator[str]:
    study = found.study
    modelled, counting = int(study.modelled().sum()), round(found.counted.share.sum())
    if rule == "any" and len(study.places) > 1 and counting > 0.95 * modelled:
        yield (
            f"Species count as coexisting almost wherever they have a λ ({counting:,} of "
            f"{modelled:,} cases), so the curve mostly shows where they were sampled. The other "
            "rules are stricter."
        )
    declining = sum(
        int(((found.roles[site.place, site.species] == DOMINANT) & (system.r <= 0)).sum())
        for site, system in zip(study.sites, found.systems, strict=True)
    )
    if declining and rule == "any" and not study.published:
        yield (
            f"In {counted(declining, 'case')} a dominant species counts as coexisting although its "
            "growth rate is not above 0: it only declines more slowly than its rivals."
        )
    alone = np.zeros(found.roles.shape, dtype=bool)
    for site, tally in zip(study.sites, found.tallies, strict=True):
        alone[site.place, site.species] = [not rivals for rivals in tally.rivals]
    if (alone := alone & np.isin(found.roles, (TRANSIENT, ABSENT))).any():
        yield (
            f"In {counted(alone.sum(), 'case')} a species has a λ but no rivals (in "
            f"{some_places(study, alone.any(axis=1))}). Its role there is transient if it was "
            "counted and absent if not, even if it could persist alone."
        )


def about_listing(found: Assessment, curve: pd.DataFrame, *, listed: bool) -> Iterator[str]:
    """Cautions about work that was cut short because it would not fit."""
    if listed and not can_list_all(found):
        total = sum(tally.n_communities for tally in found.tallies)
        yield (
            f"There are {total:,} communities, but their table has only each plot's largest. Roles "
            f"and curves use them all. A full list needs at most {MOST_LISTED:,} communities, "
            f"among at most {MOST_WALKED:.1e} subsets."
        )
    if "range_exact" in curve and not curve["range_exact"].all():
        yield (
            "There are too many ways to break ties to try each, so where range_exact is false, "
            "coexisting_min and coexisting_max are outer bounds. The mean and its spread are exact."
        )


def about_comparison(first: Study, second: Study, rules: tuple[str, str]) -> Iterator[str]:
    """Cautions about whatever differs between two analyses besides their parameters."""
    if rules[0] != rules[1]:
        yield (
            f"The comparison is not like for like: it sets the rule “{rules[0]}” against the rule "
            f"“{rules[1]}”, so the gain mixes the effect of the rule with that of the parameters."
        )
    ours, theirs = (
        {(site.place, study.species[i]) for site in study.sites for i in site.species}
        for study in (first, second)
    )
    if ours != theirs:
        yield (
            f"In {counted(len(ours ^ theirs), 'case')} a species has a λ in a plot-year in only "
            "one of the two parameter sets, which accounts for some of their difference."
        )


def about_sample(count: int, noun: str, interval: float) -> Iterator[str]:
    """A caution if there are too few draws or replicates to place the edges of a band."""
    if count < (enough := round(2 / (1 - interval))):
        yield (
            f"A {100 * interval:g}% band from {counted(count, noun)} is too narrow. Use at least "
            f"{enough:,}."
        )


def about_posterior(curve: pd.DataFrame, interval: float) -> Iterator[str]:
    """A caution if the curve from the mean parameters is unlike those from the draws."""
    real = curve["coexisting"]
    outside = (real < curve["posterior_low"] - 1e-9) | (real > curve["posterior_high"] + 1e-9)
    if outside.mean() > 1 - interval:
        yield (
            f"The curve from the mean parameters lies outside the posterior band at "
            f"{outside.sum():,} of its {len(curve):,} points. Averaging α smooths the matrix, so "
            "that curve is not a typical one: go by posterior_mean and its band."
        )
