"""What a fit implies: information criteria, standard errors and residual checks."""

import math

import numpy as np

from sympatry._checks import Floats
from sympatry.sar.fitting.estimate import ON_BOUND, OUT_OF_RANGE, FittedCurve
from sympatry.sar.fitting.noise import noise_floor, normal_log_likelihood
from sympatry.sar.fitting.places import Places

CRITERIA = {"aicc": "AICc", "aic": "AIC", "bic": "BIC"}

# The Shapiro–Wilk test has no accurate p-value for more.
_MOST_TESTED = 5000
_DETERMINED = 1e-7


def _criteria(log_likelihood: Floats | float, n: int, k: int) -> dict[str, Floats]:
    """The criteria of a likelihood with `k` parameters in all."""
    deviance = -2 * np.asarray(log_likelihood)
    correction = 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.nan
    return {
        "aic": deviance + 2 * k,
        "aicc": deviance + 2 * k + correction,
        "bic": deviance + k * math.log(max(n, 1)),
        "log_likelihood": -deviance / 2,
    }


def criteria(rss: Floats | float, n: int, n_parameters: int) -> dict[str, Floats]:
    """The full normal log-likelihood and its criteria, the variance counted as a parameter."""
    return _criteria(normal_log_likelihood(rss, n), n, n_parameters + 1)


def estimate_criteria(fit: FittedCurve) -> dict[str, float]:
    """A fit's criteria and log-likelihood, any variance or size counted as a parameter."""
    k = len(fit.point) + fit.noise.n_parameters
    return {name: float(value) for name, value in _criteria(fit.log_likelihood, fit.n, k).items()}


def akaike_weights(scores: Floats) -> Floats:
    """exp(−Δ/2), scaled to sum to 1 along the last axis."""
    support = np.exp((scores.min(axis=-1, keepdims=True) - scores) / 2)
    weights: Floats = support / support.sum(axis=-1, keepdims=True)
    return weights


def t_quantile(level: float, freedom: float) -> float:
    """The multiple of a standard error that gives a two-sided interval; NaN with no freedom."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + level) / 2)) if freedom > 0 else math.nan


def _derivatives(fit: FittedCurve, places: Places) -> tuple[Floats, Floats]:
    """Central differences of the curve and of its parameters, one row for each coordinate."""
    point, split = fit.point, len(fit.model.linear)
    step = np.full(len(point), 1e-6)
    step[:split] *= np.where(point[:split] == 0, 1, np.abs(point[:split]))
    near = np.vstack([point + np.diag(step), point - np.diag(step)])
    curve = fit.form.curves(near, places)
    named = np.column_stack(list(fit.form.parameters(near).values()))
    return curve[: len(point)] - curve[len(point) :], named[: len(point)] - named[len(point) :]


def tangents(fit: FittedCurve, places: Places) -> Floats:
    """Orthonormal rows that span the ways in which the parameters can move the curve."""
    curve = _derivatives(fit, places)[0]
    curve /= np.linalg.norm(curve, axis=1, keepdims=True)
    _, singular, right = np.linalg.svd(np.nan_to_num(curve, posinf=0, neginf=0), False)
    return np.asarray(right[singular > _DETERMINED])


def standard_errors(fit: FittedCurve, places: Places) -> Floats:
    """Each parameter's standard error, as R's nls or glm gives it; NaN where it has none."""
    unknown = np.full(len(fit.parameters), np.nan)
    if math.isnan(fit.r2) or fit.freedom <= 0 or {ON_BOUND, OUT_OF_RANGE} & set(fit.flags):
        return unknown
    curve, named = _derivatives(fit, places)
    curve /= np.sqrt(np.maximum(fit.noise.variance(fit.mean(places)), 1e-300))
    length = np.linalg.norm(curve, axis=1, keepdims=True)
    if not np.isfinite(curve / length).all():
        return unknown
    left, singular, _ = np.linalg.svd(curve / length, full_matrices=False)
    if singular.min() <= _DETERMINED:
        return unknown
    spread: Floats = np.hypot.reduce((left / singular).T @ (named / length), axis=0)
    return spread * math.sqrt(fit.noise.scale(fit.rss, fit.freedom))


def rank_correlation(x: Floats, y: Floats) -> tuple[float, float]:
    """Spearman's ρ and its p-value; NaN if either does not vary."""
    from scipy import stats

    if not (np.ptp(x) > 0 and np.ptp(y) > 0):
        return math.nan, math.nan
    found = stats.spearmanr(x, y)
    return float(found.statistic), float(found.pvalue)


def residual_checks(fit: FittedCurve, places: Places, richness: Floats) -> dict[str, float]:
    """P-values of the Shapiro–Wilk test, and of Spearman's test of |residual| against area.

    What SciPy would warn of is avoided, since silencing a warning is not safe on threads.
    """
    from scipy import stats

    normality = homogeneity = math.nan
    inexact = math.isfinite(fit.r2) and fit.rss > noise_floor(fit.noise.response(richness))
    if fit.freedom > 2 and inexact:
        residuals = fit.noise.residuals(richness, fit.mean(places)) / math.sqrt(fit.rss)
        sample = residuals[:: 1 + (len(residuals) - 1) // _MOST_TESTED]
        if np.ptp(sample) > 1e-15:
            normality = float(stats.shapiro(sample).pvalue)
        homogeneity = rank_correlation(places.area, np.abs(residuals))[1]
    return {"normality_p": normality, "homogeneity_p": homogeneity}
