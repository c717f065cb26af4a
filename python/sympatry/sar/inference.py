"""What a least-squares fit implies: information criteria, intervals and residual checks."""

import math
import warnings

import numpy as np
from scipy import stats

from sympatry._checks import Floats
from sympatry.sar.fit import ON_BOUND, OUT_OF_RANGE, Fit

CRITERIA = {"aicc": "AICc", "aic": "AIC", "bic": "BIC"}


def noise_floor(response: Floats) -> float:
    """The sum of squares below which a fit is exact, and exact fits tie."""
    return max(1e-14 * float(response @ response), 1e-300)


def criteria(rss: Floats | float, n: int, n_parameters: int) -> dict[str, Floats]:
    """The full normal log-likelihood and its criteria, the variance counted as a parameter."""
    k = n_parameters + 1
    deviance = n * (np.log(2 * np.pi * np.asarray(rss) / max(n, 1)) + 1)
    correction = 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.nan
    return {
        "aic": deviance + 2 * k,
        "aicc": deviance + 2 * k + correction,
        "bic": deviance + k * math.log(max(n, 1)),
        "log_likelihood": -deviance / 2,
    }


def akaike_weights(scores: Floats) -> Floats:
    """exp(−Δ/2), scaled to sum to 1 along the last axis."""
    support = np.exp((scores.min(axis=-1, keepdims=True) - scores) / 2)
    weights: Floats = support / support.sum(axis=-1, keepdims=True)
    return weights


def t_quantile(level: float, freedom: int) -> float:
    """The multiple of a standard error that gives a two-sided interval; NaN with no freedom."""
    return float(stats.t.ppf((1 + level) / 2, freedom)) if freedom > 0 else math.nan


def _derivatives(fit: Fit, area: Floats) -> tuple[Floats, Floats]:
    """Central differences of the curve and of its parameters, one row for each coordinate."""
    family, point = fit._family, fit._point
    step = np.full(len(point), 1e-6)
    split = len(family.model.linear)
    step[:split] *= np.where(point[:split] == 0, 1, np.abs(point[:split]))
    near = np.vstack([point + np.diag(step), point - np.diag(step)])
    curve = family.curves(near, area)
    named = np.column_stack(list(family.parameters(near).values()))
    return curve[: len(point)] - curve[len(point) :], named[: len(point)] - named[len(point) :]


def linearised(fit: Fit, area: Floats) -> tuple[Floats, Floats]:
    """The standard error of each parameter, as R's nls gives it, and each island's leverage.

    The errors are NaN where the data do not determine the parameters.
    """
    unknown, size = np.full(len(fit.parameters), np.nan), len(fit._point)
    even = np.full(fit.n, size / max(fit.n, 1))
    if math.isnan(fit.r2) or fit.n <= size:
        return unknown, even
    curve, named = _derivatives(fit, area)
    length = np.linalg.norm(curve, axis=1, keepdims=True)
    if not np.isfinite(curve / length).all():
        return unknown, even
    left, singular, right = np.linalg.svd(curve / length, full_matrices=False)
    determined = singular > 1e-7
    leverage = (right[determined] ** 2).sum(axis=0)
    if not determined.all() or {ON_BOUND, OUT_OF_RANGE} & set(fit.flags):
        return unknown, leverage
    spread = np.hypot.reduce((left / singular).T @ (named / length), axis=0)
    return spread * math.sqrt(fit.rss / (fit.n - size)), leverage


def residual_checks(fit: Fit, area: Floats, richness: Floats) -> dict[str, float]:
    """P-values of the Shapiro–Wilk test, and of Spearman's test of |residual| against area."""
    normality = homogeneity = math.nan
    if fit.n > len(fit._point) + 2 and fit.rss > noise_floor(richness):
        residuals = (richness - fit.predict(area)) / math.sqrt(fit.rss)
        with warnings.catch_warnings():
            # SciPy warns of residuals all of one size, and of approximate p-values past n = 5000.
            warnings.simplefilter("ignore")
            normality = float(stats.shapiro(residuals).pvalue)
            homogeneity = float(stats.spearmanr(area, np.abs(residuals)).pvalue)
    return {"normality_p": normality, "homogeneity_p": homogeneity}
