"""One group's cautions, the gravest first."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.errors import Remedy
from sympatry.sar.families import FAMILIES, NORMAL
from sympatry.sar.fitting import estimate
from sympatry.sar.fitting.places import Places
from sympatry.sar.inference import rank_correlation
from sympatry.sar.inputs.doubts import ACCUMULATES, may_accumulate
from sympatry.sar.inputs.options import SarPlan
from sympatry.sar.selection import CHECK_LEVEL, Selection
from sympatry.sar.simulation import variance_powers
from sympatry.sar.wording.findings import Tables

_WEIGHTLESS = {
    estimate.POLE: "Given no weight, because the curve shoots off between two islands",
    estimate.FAILED: "Could not be fitted",
    estimate.COVARIATE_CONSTANT: "Not fitted, because a column that it uses does not vary",
}
_DOUBTFUL = {
    estimate.NOT_CONVERGED: "Still improving slowly when the search stopped",
    estimate.ON_BOUND: "Best at a limit of the formula, so the curve holds but its parameters "
    "mean little",
    estimate.OUT_OF_RANGE: "The curve holds, but a parameter is too extreme to write in this unit "
    "of area",
}
# Twice the log-likelihood ratio that even scatter passes by chance once in forty tables.
_UNEVEN = 3.84


def group_cautions(
    ranked: Selection, places: Places, richness: Floats, tables: Tables, plan: SarPlan
) -> list[str]:
    """What about the islands, or the fits to them, needs the reader's attention."""
    if len(np.unique(places.area)) < 2:
        return ["There are fewer than two different areas, so nothing was fitted."]
    if not np.ptp(richness):
        return [f"Richness is {richness[0]:g} on every island, so no model is better than another."]
    return [
        *_about_the_islands(places.area, richness, ranked.table, tables),
        *_about_the_family(ranked, places, richness, plan),
        *_about_the_average(tables),
        *_about_the_checks(ranked, plan),
        *_about_zeros(richness),
        *_about_flags(ranked.table),
        *ranked.failures,
    ]


def _about_the_islands(
    area: Floats, richness: Floats, table: pd.DataFrame, tables: Tables
) -> Iterator[str]:
    if may_accumulate(area, richness):
        yield ACCUMULATES
    n, distinct = len(area), len(np.unique(area))
    if table["weight"].isna().all():
        yield (
            f"No model can be ranked or averaged on {n} islands: each needs three more islands "
            "than it has parameters, and a usable curve."
        )
    elif n < 10 or distinct < 5:
        yield f"{n} islands of {distinct} sizes can hardly tell one model from another."
    if tables["lines"]["z"].iloc[0] < 0:
        yield "Richness falls with area. Check the columns; koba, monod and negexpo cannot fall."


def _scatter_grows(fit: estimate.FittedCurve, places: Places, richness: Floats) -> bool:
    """Whether residuals grow with fitted richness, by their ranks or by their likelihood."""
    mean = fit.mean(places)
    rho, p = rank_correlation(mean, np.abs(richness - mean))
    likelihood = variance_powers(fit, places, richness)[2]
    return bool((rho > 0 and p < CHECK_LEVEL) or 2 * (likelihood.max() - likelihood[0]) > _UNEVEN)


def _about_the_family(
    ranked: Selection, places: Places, richness: Floats, plan: SarPlan
) -> Iterator[str]:
    best = ranked.table.iloc[0]
    # An exact fit has no checks.
    if not (best["weight"] > 0 and math.isfinite(best["normality_p"])):
        return
    if best.get("dispersion_p", math.nan) < CHECK_LEVEL:
        yield (
            f"Richness varies {best['dispersion']:.3g} times as much as Poisson counts do about "
            "the best model, so the bands are too narrow and the weights favour elaborate models. "
            f"Use {Remedy(family='negative_binomial')}."
        )
    if plan.family is NORMAL and _scatter_grows(ranked.fits[0], places, richness):
        suited = (
            f for f in ("negative_binomial", "lognormal") if FAMILIES[f].admits(richness).all()
        )
        family = next(suited, None)
        counts = (
            f"If richness is a count, give it whole and use {Remedy(family='negative_binomial')}."
        )
        yield (
            "The residuals grow with richness, so the richest islands rule the least-squares "
            "fits, and weights and parameter intervals are rough. "
        ) + (f"Use {Remedy(family=family)}, which expects that." if family else counts)


def _about_the_average(tables: Tables) -> Iterator[str]:
    average, predictions = tables["curve"]["average"], tables["predictions"]
    if tables["lines"]["z"].iloc[0] >= 0 and average.iloc[-1] < 0.99 * average.max():
        yield (
            "The model average turns down among the largest islands, so it can show a gain of "
            "species from a loss of area. Few islands decide this, so do not rely on its losses."
        )
    if (average == 0).any() or (predictions["average"] == 0).any():
        yield (
            "The fitted curves fall to zero or below at some areas. That is shown as 0, and says "
            "only that the formulas do not hold there."
        )
    if predictions["extrapolated"].any():
        yield "Some predictions lie outside the fitted areas, where models part widely."


def _about_the_checks(ranked: Selection, plan: SarPlan) -> Iterator[str]:
    checks, passing = "the residual checks (normality and even spread)", ranked.passing
    if not ranked.usable.any():
        return
    if not passing.any():
        yield (
            f"No model passes {checks}, so all usable models are weighed. Weights and "
            "parameter intervals assume both, and are rough"
        ) + ("; the band allows for uneven spread." if plan.family is NORMAL else ".")
    elif plan.screen and passing.sum() == 1 < ranked.usable.sum():
        only = ranked.table["model"][passing].iloc[0]
        yield f"Only {only} passes {checks}, so the average is that model alone."
    elif plan.screen and (left_out := int((ranked.usable & ~passing).sum())):
        yield (
            f"Screening gave no weight to the {left_out} of {ranked.usable.sum()} usable models "
            f"that fail {checks}. They may fit better than those kept: compare their criteria."
        )
    elif (failing := ranked.weights[~passing].sum()) > 0.5:
        yield (
            f"Models that fail {checks} hold {failing:.0%} of the weight, so weights and "
            "parameter intervals are rough."
        )


def _about_zeros(richness: Floats) -> Iterator[str]:
    if zeros := int((richness == 0).sum()):
        yield (
            f"Islands with no species ({zeros}) are left out of the log–log lines, which biases "
            "their slopes. Every other fit includes them."
        )


def _about_flags(table: pd.DataFrame) -> Iterator[str]:
    # Some flags cost a model its weight; the rest matter only if it has some.
    for meanings, models in ((_WEIGHTLESS, table), (_DOUBTFUL, table[table["weight"] >= 0.05])):
        for flag, meaning in meanings.items():
            if names := list(models["model"][[flag in flags for flags in models["flags"]]]):
                yield f"{meaning}: {', '.join(names)}."
