"""What a user must know before relying on a coexistence–area curve."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry._wording import counted, percent, some
from sympatry.coexistence.assessment import OPEN, Assessment
from sympatry.coexistence.replicates import Reruns
from sympatry.coexistence.roles import ABSENT, DOMINANT, TRANSIENT, UNDECIDED
from sympatry.coexistence.rules import ANY, SATURATED
from sympatry.coexistence.tables.communities import MOST_LISTED, MOST_WALKED, can_list_all
from sympatry.community.kernel import Tally
from sympatry.models import model_named
from sympatry.results.cautions import grave
from sympatry.study.cautions import some_places


def about_unbounded(found: Assessment, unbounded: int) -> Iterator[str]:
    """What it means for the curve that the model grows without bound in some places."""
    places = f"{unbounded:,} of {counted(len(found.study.sites), found.study.places[0].noun)}"
    if unbounded and found.simulated is None:
        yield grave(
            f"The model grows without bound in {places}, so the species that this rule counts "
            "there are not shown to persist."
        )
    elif unbounded:
        yield grave(
            f"Runs grow without bound in {places}. Those have no richness, so the curve averages "
            "only the combinations of plots that stay bounded; its column “unbounded” gives the "
            "share left out."
        )


def about_options(found: Assessment, *, seed_rates: bool, dispersal: float) -> Iterator[str]:
    """Cautions about options that do less here than their names suggest."""
    study = found.study
    if dispersal and len(study.places) == len(study.surveys()):
        yield "Dispersal changes nothing, since there is no second plot to exchange seeds with."
    if study.published and found.simulated is not None:
        yield (
            "The published growth rates apply only to the roles, the communities and the feasible "
            "curve. Persistence is that of the seed-bank model with your λ."
        )
    rates = {"germination": study.germination, "seed survival": study.survival}
    same = [name for name, values in rates.items() if not _varies(values)]
    if seed_rates and same and study.sites:
        yield (
            f"Seed rates are shifted by their spread across species, but every species has the "
            f"same {' and '.join(same)}. Those scenarios therefore test nothing."
        )


def _varies(rates: Floats) -> bool:
    most = np.fmax.reduce(rates, axis=1, initial=-np.inf)
    return bool((most > np.fmin.reduce(rates, axis=1, initial=np.inf)).any())


def about_census(found: Assessment, summary: pd.DataFrame) -> Iterator[str]:
    """Cautions about what the census found, or did not look for."""
    yield from _about_fragility(found)
    yield from _about_search(found)
    if found.simulated is None:
        yield from _about_saturation(found, summary)
        yield from _about_invasion(found)
        if "stable" in summary:
            yield from _about_stability(found, summary)
        yield from _about_roles(found)


def _about_fragility(found: Assessment) -> Iterator[str]:
    tallies, study = found.tallies(), found.study
    resting: dict[str, Callable[[Tally], object]] = {
        "Who counts": found.method.rule.fragile,
        "Some species' role": lambda tally: tally.fragile_roles,
        "The size of the largest community": lambda tally: tally.fragile_largest,
        "The count of feasible subsets": lambda tally: tally.n_fragile,
    }
    for rank, (what, rests) in enumerate(resting.items()):
        sites = [site for site, tally in tallies if rests(tally)]
        sites += [own.site for own in found.evidence if own.fragile and not rank]
        if places := [study.places[site.place] for site in sites]:
            text = (
                f"{what} rests on fragile subsets in {some(places, 4)}: rounding errors in α or λ "
                "could undo their verdicts, as when α is built from a few resources or traits. To "
                "leave them out, use --tolerance 1e-12 (in Python, tolerance=), or the precision "
                "of your numbers."
            )
            yield text if rank else grave(text)
            return


def _about_search(found: Assessment) -> Iterator[str]:
    study = found.study
    searched = [study.places[own.site.place] for own in found.evidence if own.tally is None]
    if searched and found.method.counts:
        yield (
            f"A census of {some(searched, 4)} would take too long, so roles were proved by a "
            "search. Counts of subsets are empty there, and communities are not listed; `sympatry "
            "states` gives a plot's end states."
        )
    if study.sites and not found.evidence:
        label = model_named(study.model).label
        yield f"The {label} model has no linear equilibrium, so there are no roles or communities."
    elif roles := int((found.roles == UNDECIDED).sum()):
        yield f"The search stopped before it settled {counted(roles, 'role')}, which are undecided."
    if (gap := found.gap()) > OPEN:
        why = "The runs were too close to call" if found.simulated else "The search left it open"
        yield (
            f"{why} whether some species count, by up to {gap:.2f} species on the curve. "
            "“coexisting” and any bands leave them out, and “coexisting_upper” has them."
        )


def _about_saturation(found: Assessment, summary: pd.DataFrame) -> Iterator[str]:
    occupied = summary["species"] > 0
    if "saturated" not in summary or not (n := (occupied & (summary["saturated"] == 0)).sum()):
        return
    diagonal = np.concatenate([own.system.A.diagonal() for own in found.evidence])
    text = (
        f"No subset is saturated in {n:,} of the "
        f"{counted(occupied.sum(), found.study.places[0].noun)} with species: no feasible set "
        "there is safe from invasion"
    )
    text += ", so they count as 0 under this rule." if found.method.rule is SATURATED else "."
    if unlimited := int((diagonal <= 0).sum()):
        text += (
            f" In {unlimited:,} of {len(diagonal):,} cases a species does not limit itself (its "
            "own α is negative, 0 or missing), which is the usual cause."
        )
    yield text


def _about_invasion(found: Assessment) -> Iterator[str]:
    """A caution if most of the species that count are not in the sets where invasions end."""
    if not found.method.counts or found.method.rule is SATURATED:
        return
    safe, judged = np.zeros(found.roles.shape, bool), np.zeros(found.roles.shape, bool)
    for site, tally in found.tallies():
        safe[site.place, site.species] = tally.saturated_with > 0
        judged[site.place] = tally.n_saturated > 0
    counts = (found.counted.share > 0) & judged
    if 2 * (exposed := int((counts & ~safe).sum())) <= counts.sum():
        return
    text = (
        f"In {exposed:,} of {counted(counts.sum(), 'case')}, a species that counts is only in sets "
        "that another species can invade, so it may be displaced."
    )
    if len(winners := np.flatnonzero((safe & ~counts).any(axis=0))):
        names = some(found.study.species[i] for i in winners)
        text += f" Meanwhile {names} can be safe from invasion without counting."
    yield f"{text} For who lasts, use the rule “saturated” or “persistent”."


def _about_stability(found: Assessment, summary: pd.DataFrame) -> Iterator[str]:
    study, rule = found.study, found.method.rule
    total, stable = summary["communities"].sum(), summary["stable_communities"].sum()
    if not rule.stability and 2 * stable < total:
        verdict = (
            f"Most communities are not locally stable ({total - stable:,} of {total:,})"
            if stable
            else f"No community is locally stable ({total:,} found)"
        )
        text = (
            f"{verdict}. The rule “{rule.name}” counts species whether or not their equilibrium "
            "would survive a disturbance; the rules “stable” and “persistent” do not."
        )
        model = model_named(study.model)
        if not model.saturates:
            text += (
                f" Under {model.label}, plants that set many seeds overshoot and cycle, so "
                "check that this model suits the data: a fit of fecundity can compare the models."
            )
        yield text
    if borderline := summary["borderline"].sum():
        places = some_places(study, summary["borderline"].fillna(0).to_numpy(dtype=bool))
        yield (
            f"Stability is borderline for {counted(borderline, 'feasible set')} (in {places}): the "
            "Jacobian's spectral radius is within rounding error of 1. They are not counted as "
            "stable."
        )
    if study.published:
        yield (
            "The published growth rates give equilibria that are not those of the seed-bank "
            "model with your λ. Stability refers to the model in which they are, where λ is "
            "multiplied by ((1 − (1−g)s) / g)². Use the default rates to judge stability."
        )


def _about_roles(found: Assessment) -> Iterator[str]:
    study, by_any = found.study, found.method.rule is ANY
    modelled, counting = int(study.modelled().sum()), round(found.counted.share.sum())
    if by_any and len(study.places) > len(study.surveys()) and counting > 0.95 * modelled:
        yield (
            f"Species count almost wherever they have a λ ({counting:,} of {modelled:,} cases), "
            "so the curve mostly shows where they were sampled. The other rules are stricter."
        )
    declining, alone = 0, np.zeros(found.roles.shape, dtype=bool)
    for own in found.evidence:
        here = own.site.place, own.site.species
        declining += int(((found.roles[here] == DOMINANT) & (own.system.r <= 0)).sum())
        alone[here] = ~own.known.contested
    if declining and by_any and not study.published:
        yield (
            f"In {counted(declining, 'case')} a dominant species counts although its growth rate "
            "is not above 0: it only declines more slowly than its rivals."
        )
    if (alone := alone & np.isin(found.roles, (TRANSIENT, ABSENT))).any():
        yield (
            f"In {counted(alone.sum(), 'case')} a species has a λ but no rivals (in "
            f"{some_places(study, alone.any(axis=1))}). Its role there is transient if it was "
            "counted and absent if not, even if it could persist alone."
        )


def about_reruns(reruns: Mapping[str, Reruns], real: Floats) -> Iterator[str]:
    """Cautions if some draws or replicates are undecided, or lack points of the real curve."""
    lacking = sum(
        int(np.isnan(r.curves[:, ~np.isnan(real)]).any(axis=1).sum()) for r in reruns.values()
    )
    if unsure := sum(each.undecided for each in reruns.values()):
        yield (
            f"In {counted(unsure, 'draw or replicate', 'draws or replicates')} it is undecided "
            "whether some species count. Bands and tests leave those species out."
        )
    if lacking:
        total = sum(len(each.curves) for each in reruns.values())
        yield (
            f"In {lacking:,} of {total:,} draws or replicates, more plots grow without bound than "
            "with the real parameters. Bands and tests use only what stayed bounded."
        )


def about_listing(found: Assessment, curve: pd.DataFrame, *, listed: bool) -> Iterator[str]:
    """Cautions about work that was cut short because it would not fit."""
    if listed and not can_list_all(found):
        total = sum(tally.n_communities for _, tally in found.tallies())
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


def about_comparison(first: Assessment, second: Assessment) -> Iterator[str]:
    """Cautions about whatever differs between two analyses besides their parameters."""
    rules = first.method.rule.name, second.method.rule.name
    if rules[0] != rules[1]:
        gain = "mixes the effect of the rule with that of the parameters"
        if second.study is first.study:
            gain = "is the effect of the rule alone"
        yield (
            f"The comparison is not like for like: it sets the rule “{rules[0]}” against the rule "
            f"“{rules[1]}”, so the gain {gain}."
        )
    if (gap := second.gap()) > OPEN:
        yield f"The compared curve leaves out up to {gap:.2f} species that are undecided."
    ended = [np.isnan(each.counted.share).any(axis=1) for each in (first, second)]
    if n := int(np.sum(ended[0] != ended[1])):
        yield (
            "The two curves do not average the same plots: one leaves out "
            f"{counted(n, first.study.places[0].noun)} for growing without bound, and the other "
            "does not."
        )
    ours, theirs = (
        {(site.place, study.species[i]) for site in study.sites for i in site.species}
        for study in (first.study, second.study)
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
            f"A {percent(interval)} band from {counted(count, noun)} is too narrow. Use at least "
            f"{enough:,}."
        )


def about_posterior(curve: pd.DataFrame, interval: float, *, nulls: bool) -> Iterator[str]:
    """A caution if the curve at the point estimates is unlike those from the draws."""
    real = curve["coexisting"]
    outside = (real < curve["posterior_low"] - 1e-9) | (real > curve["posterior_high"] + 1e-9)
    if outside.mean() > 1 - interval:
        text = (
            f"The curve at the point estimates lies outside the posterior band at "
            f"{outside.sum():,} of its {len(curve):,} points, so it is not a typical one: go by "
            "posterior_mean."
        )
        yield f"{text} The null tests are of the point estimates too." if nulls else text
