"""Are the transient species simply the rare ones? A logistic regression on log abundance."""

import math
from itertools import groupby
from statistics import NormalDist

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.coexistence.roles import DOMINANT, TRANSIENT, UNDECIDED, Codes
from sympatry.study.design import ALL
from sympatry.study.study import Study

_ESTIMATES = ("intercept", "slope", "slope_se", "slope_low", "slope_high", "p_two_sided")


def transience_table(study: Study, roles: Codes) -> pd.DataFrame:
    """Regresses being transient on log total yearly abundance, over all plots, without dominants.

    A species that was seen but has no λ is transient by definition, and is usually rare. The
    second row leaves those out, to show whether the pattern is more than that.
    """
    rows, has_lambda = [], study.modelled()
    for treatment, surveys in groupby(study.surveys().items(), key=lambda item: item[0][0]):
        years = [plots for _, plots in surveys]
        role = np.array([roles[year].min(axis=0) for year in years])
        total = np.array([study.abundance[year].sum(axis=0) for year in years])
        modelled = np.array([has_lambda[year].any(axis=0) for year in years])
        open_ = np.array([(roles[year] == UNDECIDED).any(axis=0) for year in years])
        seen = (total > 0) & (role != DOMINANT) & ~(open_ & (role > DOMINANT))
        key = {} if treatment == ALL else {"treatment": treatment}
        rows += [
            key | {"sample": sample} | logistic(np.log(total[kept]), role[kept] == TRANSIENT)
            for sample, kept in {"observed": seen, "modelled": seen & modelled}.items()
        ]
    return pd.DataFrame(rows)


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

    beta = _newton(design, outcome)
    if beta is None:
        return row | {"status": "undefined: the fit did not converge"}
    level, slope = beta
    error = np.sqrt(np.linalg.inv(_information(design, beta))[1, 1])
    margin = NormalDist().inv_cdf(0.975) * error
    p_value = math.erfc(abs(slope) / error / math.sqrt(2))
    estimates = (level - slope * x.mean(), slope, error, slope - margin, slope + margin, p_value)
    return row | dict(zip(_ESTIMATES, estimates, strict=True)) | {"status": "ok"}


def _chance(design: Floats, beta: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -design @ beta)))


def _information(design: Floats, beta: Floats) -> Floats:
    chance = _chance(design, beta)
    return np.asarray(design.T * (chance * (1 - chance)) @ design)


def _newton(design: Floats, outcome: Flags) -> Floats | None:
    """The root of the score, which is the one maximum of a concave log-likelihood.

    Importing SciPy's solvers for two parameters would take longer than the rest of the analysis.
    """
    beta = np.zeros(2)
    for _ in range(200):
        score = design.T @ (outcome - _chance(design, beta))
        step = np.linalg.lstsq(_information(design, beta), score)[0]
        # No log odds moves far in one step, so that none overshoots into the flat tails.
        beta = beta + step / max(1, np.abs(design @ step).max() / (2 + np.abs(design @ beta).max()))
        if np.abs(step).max() <= 1e-12 * (1 + np.abs(beta).max()):
            return beta if np.abs(score).max() <= 1e-6 * len(outcome) else None
    return None
