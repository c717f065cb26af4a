"""New surveys of the same islands, simulated from a fit.

A small table says little about its own scatter, so each survey first draws how much scatter there
is. That widens a band as Student's t widens a normal interval. Each simulator gives the surveys,
one to a row, and the dispersion that each drew.
"""

import math

import numpy as np
from numpy.random import Generator

from sympatry._checks import Floats
from sympatry.sar.fitting.estimate import Estimate
from sympatry.sar.fitting.noise import count_log_likelihoods
from sympatry.sar.fitting.places import Places
from sympatry.sar.inference import tangents

# The variance is a power of the mean, from 0 (even scatter) to 2 (proportional scatter).
POWERS = np.linspace(0.0, 2.0, 21)
# A least-squares curve can pass through zero where islands have species, and scatter.
_LEAST_MEAN = 0.05


def _draw(log_odds: Floats, count: int, rng: Generator) -> np.ndarray:
    """Indices drawn in proportion to the exponentials of `log_odds`."""
    odds = np.nan_to_num(np.exp(log_odds - np.nanmax(log_odds)))
    return rng.choice(len(odds), count, p=odds / odds.sum())


def _log_determinants(tangent: Floats, variance: Floats) -> Floats:
    """ln det(T·diag(1/variance)·Tᵀ) for each row of variance: the cost of fitting the curve."""
    return np.array([np.linalg.slogdet(tangent / row @ tangent.T)[1] for row in variance])


def variance_powers(fit: Estimate, places: Places, richness: Floats) -> tuple[Floats, ...]:
    """For each of `POWERS`: relative deviations, a sum of squares and the restricted likelihood.

    The restricted likelihood allows for the curve having been drawn towards the largest islands,
    whose residuals say least about their scatter.
    """
    mean, tangent = fit.mean(places), tangents(fit, places)
    deviation = np.maximum(mean / np.abs(mean).mean(), _LEAST_MEAN) ** (POWERS[:, None] / 2)
    q, r = np.linalg.qr(tangent.T / deviation[..., None])
    left = (richness - mean) / deviation
    left -= (q @ (left[:, None] @ q).swapaxes(1, 2))[..., 0]
    squares = np.maximum(np.vecdot(left, left), 1e-300)
    cost = np.log(deviation).sum(axis=1) + np.log(np.abs(r.diagonal(0, 1, 2))).sum(axis=1)
    return deviation, squares, -cost - (fit.n - len(tangent)) / 2 * np.log(squares)


def uneven(
    fit: Estimate, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Scatter whose variance is a power of the mean, skewed as in a Tweedie distribution."""
    deviation, squares, likelihood = variance_powers(fit, places, richness)
    mean, drawn = fit.mean(places), _draw(likelihood, count, rng)
    factor = squares[drawn] / rng.chisquare(fit.freedom, count)
    spread = deviation[drawn] * np.sqrt(factor)[:, None]
    skew = np.clip(POWERS[drawn, None] * spread / np.maximum(mean, spread), 1e-3, 2)
    shape = 4 / skew**2
    return mean + spread * (rng.standard_gamma(shape) - shape) / np.sqrt(shape), factor


def log_normal(
    fit: Estimate, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Normal scatter of ln S; the dispersion is its variance."""
    variance = fit.rss / rng.chisquare(fit.freedom, count)
    scatter = rng.standard_normal((count, fit.n)) * np.sqrt(variance)[:, None]
    return fit.mean(places) * np.exp(scatter), variance


def poisson(
    fit: Estimate, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Poisson counts, which have no dispersion to draw."""
    mean = np.maximum(fit.mean(places), 0)
    return rng.poisson(mean, (count, fit.n)).astype(float), np.zeros(count)


def _inverse_sizes(
    fit: Estimate, places: Places, richness: Floats, count: int, rng: Generator
) -> Floats:
    """Draws of 1/size from its adjusted profile likelihood (Cox & Reid 1987).

    The prior is flat in the logarithm of a typical island's variance.
    """
    mean, tangent = np.maximum(fit.mean(places), 1e-6), tangents(fit, places)
    typical = richness.mean()
    centre = math.log1p(typical * (fit.noise.variance(np.ones(1))[0] - 1))
    logs = centre + np.linspace(-8, 8, 65) * math.sqrt(2 / fit.freedom)
    inverse = np.expm1(np.r_[0, logs[logs > 0]]) / typical
    likelihood = count_log_likelihoods(richness, mean, 1 / inverse)
    likelihood -= _log_determinants(tangent, mean + inverse[:, None] * mean**2) / 2
    return np.asarray(inverse[_draw(likelihood, count, rng)])


def negative_binomial(
    fit: Estimate, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Negative-binomial counts; the dispersion is 1/size."""
    inverse = _inverse_sizes(fit, places, richness, count, rng)
    size = 1 / np.maximum(inverse, 1e-12)[:, None]
    mean = np.maximum(fit.mean(places), 0) * rng.standard_gamma(size, (count, fit.n)) / size
    return rng.poisson(mean).astype(float), inverse


def _known_mean(values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.asarray(np.where(known, values, 0).sum(axis=0) / known.sum(axis=0))


def new_count(centre: Floats, curves: Floats, dispersion: Floats, tails: Floats) -> Floats:
    """Quantiles of a new island's count: a negative binomial with all the variance there is."""
    from scipy import stats

    extra = _known_mean((curves - centre) ** 2 + dispersion[:, None] * curves**2)
    mean = np.maximum(centre, 1e-9)
    size = np.clip(mean**2 / extra, 1e-3, 1e9)
    known = np.isfinite(size)
    quantiles = np.full((len(tails), len(mean)), np.nan)
    size, mean = size[known], mean[known]
    quantiles[:, known] = stats.nbinom.ppf(tails[:, None], size, size / (size + mean))
    return quantiles


def new_log_normal(centre: Floats, curves: Floats, dispersion: Floats, tails: Floats) -> Floats:
    """Quantiles of a new island's richness, with the variance of the curve and of an island."""
    from scipy.special import ndtri

    variance = _known_mean(np.log(curves / centre) ** 2 + dispersion[:, None])
    return np.asarray(centre * np.exp(ndtri(tails)[:, None] * np.sqrt(variance)))
