"""Are the transient species simply the rare ones? A logistic regression on log abundance."""

import numpy as np
import pandas as pd
from scipy import optimize, special

from sympatry._checks import Flags, Floats
from sympatry.coexistence.roles import DOMINANT, TRANSIENT, Codes
from sympatry.study.study import Study

_ESTIMATES = ("intercept", "slope", "slope_se", "slope_low", "slope_high", "p_two_sided")


def transience_table(study: Study, roles: Codes) -> pd.DataFrame:
    """Regresses being transient on log total yearly abundance, over all plots, without dominants.

    A species that was seen but has no λ is transient by definition, and is usually rare. The
    second row leaves those out, to show whether the pattern is more than that.
    """
    years = study.surveys().values()
    role = np.array([roles[year].min(axis=0) for year in years])
    total = np.array([study.abundance[year].sum(axis=0) for year in years])
    modelled = np.array([study.modelled()[year].any(axis=0) for year in years])
    seen = (total > 0) & (role != DOMINANT)
    return pd.DataFrame(
        {"sample": sample} | logistic(np.log(total[kept]), role[kept] == TRANSIENT)
        for sample, kept in {"observed": seen, "modelled": seen & modelled}.items()
    )


def logistic(x: Floats, outcome: Flags) -> dict[str, object]:
    """The maximum-likelihood fit of logit P(outcome) = intercept + slope·x, with Wald's test."""
    row: dict[str, object] = {"n": len(x), "n_transient": int(outcome.sum())}
    row |= dict.fromkeys(_ESTIMATES, np.nan)
    if outcome.all() or not outcome.any():
        return row | {"status": "undefined: all species or none are transient"}
    if np.ptp(x) == 0:
        return row | {"status": "undefined: all abundances are equal"}
    if x[outcome].max() <= x[~outcome].min() or x[outcome].min() >= x[~outcome].max():
        return row | {"status": "undefined: abundance separates the transients perfectly"}

    design = np.column_stack([np.ones_like(x), x - x.mean()])

    def score(beta: Floats) -> Floats:
        gradient: Floats = design.T @ (special.expit(design @ beta) - outcome)
        return gradient

    def information(beta: Floats) -> Floats:
        chance = special.expit(design @ beta)
        matrix: Floats = design.T * (chance * (1 - chance)) @ design
        return matrix

    # The log-likelihood is concave, so the one root of the score is its maximum.
    fit = optimize.root(score, np.zeros(2), jac=information)
    if np.abs(fit.fun).max() > 1e-6 * len(x):
        return row | {"status": "undefined: the fit did not converge"}
    level, slope = fit.x
    error = np.sqrt(np.linalg.inv(information(fit.x))[1, 1])
    margin = special.ndtri(0.975) * error
    p_value = 2 * special.ndtr(-abs(slope) / error)
    estimates = (level - slope * x.mean(), slope, error, slope - margin, slope + margin, p_value)
    return row | dict(zip(_ESTIMATES, estimates, strict=True)) | {"status": "ok"}
