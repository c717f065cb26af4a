"""New surveys of the same islands, simulated from a fit.

Their refits are to show what the true curve may be, which takes two corrections. A small table
says little about its own scatter, so each survey first draws how much there is; that widens a band
as Student's t widens a normal interval. And where the variance V grows with the mean, a low count
comes from a high mean more easily than the reverse. So an island's mean is raised by V′/2 times
its leverage, and its scatter is more skewed than the data's. For one Poisson count y this gives
Gamma(y + ½), which is Jeffreys' interval.

Each simulator gives the surveys, one to a row, and the dispersion that each drew.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.sar.fitting.estimate import FittedCurve
from sympatry.sar.fitting.noise import count_log_likelihoods
from sympatry.sar.fitting.places import Places
from sympatry.sar.inference import tangents

# The variance is a power of the mean, from 0 (even scatter) to 2 (proportional scatter).
POWERS = np.linspace(0.0, 2.0, 21)
# Richness is seldom as steady on rich islands as on poor ones, so higher powers are likelier.
_PRIOR = np.log(POWERS + 0.1)
# A least-squares curve can pass through zero where islands have species, and scatter.
_LEAST_MEAN = 0.05
# Counts that lie closer to their curve than this share of the Poisson's variance do so by luck.
_LEAST_FACTOR = 0.25
# An island's own scatter outweighs the curve's, so this many replicates are enough to mix.
_MOST_MIXED = 100


def _draw(log_odds: Floats, count: int, rng: Generator) -> NDArray[np.int64]:
    """Indices drawn in proportion to the exponentials of `log_odds`."""
    odds = np.nan_to_num(np.exp(log_odds - np.nanmax(log_odds)))
    return rng.choice(len(odds), count, p=odds / odds.sum())


def _log_determinants(tangent: Floats, variance: Floats) -> Floats:
    """ln det(T·diag(1/variance)·Tᵀ) for each row of variance: the cost of fitting the curve."""
    return np.array([np.linalg.slogdet(tangent / row @ tangent.T)[1] for row in variance])


def variance_powers(fit: FittedCurve, places: Places, richness: Floats) -> tuple[Floats, ...]:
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


def likeliest_deviation(fit: FittedCurve, places: Places, richness: Floats) -> Floats:
    """Each island's scatter about a fit, but for a common factor."""
    deviation, _, likelihood = variance_powers(fit, places, richness)
    odds = np.exp(likelihood + _PRIOR - (likelihood + _PRIOR).max())
    return np.asarray(np.exp(odds @ np.log(deviation) / odds.sum()))


def uneven(
    fit: FittedCurve, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Scatter whose variance is a power of the mean: normal if even, and otherwise skewed."""
    deviation, squares, likelihood = variance_powers(fit, places, richness)
    mean, drawn = fit.mean(places), _draw(likelihood + _PRIOR, count, rng)
    factor, power = squares[drawn] / rng.chisquare(fit.freedom, count), POWERS[drawn, None]
    spread = deviation[drawn] * np.sqrt(factor)[:, None]
    relative = spread / np.maximum(mean, 2 * spread)
    rise = np.square(tangents(fit, places)).sum(axis=0) * power / 2 * relative
    shape = 4 / np.clip(1.5 * power * relative, 1e-3, 2) ** 2
    scatter = (rng.standard_gamma(shape) - shape) / np.sqrt(shape)
    return mean + spread * (rise + scatter * (1 + rise * relative) ** (power / 2)), factor


def log_normal(
    fit: FittedCurve, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Normal scatter of ln S; the dispersion is its variance."""
    variance = fit.rss / rng.chisquare(fit.freedom, count)
    scatter = rng.standard_normal((count, fit.n)) * np.sqrt(variance)[:, None]
    return fit.mean(places) * np.exp(scatter), variance


def _counts(
    fit: FittedCurve, places: Places, inverse: Floats, factor: Floats, rng: Generator
) -> Floats:
    """A survey, not of whole numbers, with each variance factor·μ + inverse·μ²."""
    mean, inverse, factor = np.maximum(fit.mean(places), 1e-6), inverse[:, None], factor[:, None]
    weighted = tangents(fit, places) / np.sqrt(fit.noise.variance(mean))
    leverage = np.square(np.linalg.qr(weighted.T)[0]).sum(axis=1)
    variance = np.log1p(inverse)
    patchiness = rng.normal(-variance / 2, np.sqrt(variance), (len(inverse), fit.n))
    raised = mean + leverage * (factor / 2 + mean * np.minimum(inverse, 1))
    return np.asarray(factor * rng.standard_gamma(raised * np.exp(patchiness) / factor))


def poisson(
    fit: FittedCurve, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """The scatter of Poisson counts, which have no dispersion to draw."""
    return _counts(fit, places, np.zeros(count), np.ones(count), rng), np.zeros(count)


def negative_binomial(
    fit: FittedCurve, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """The scatter of negative-binomial counts; the dispersion is 1/size.

    What is drawn is a typical island's ratio of variance to mean, with a prior that is flat in its
    logarithm. Above 1 it has the size's adjusted profile likelihood (Cox & Reid 1987). Below 1 it
    has a quasi-likelihood: were it never less, the band of Poisson counts would be too wide.
    """
    mean, typical = np.maximum(fit.mean(places), 1e-6), richness.mean()
    reach = np.linspace(-8, 8, 97) * math.sqrt(2 / fit.freedom)
    ratio = (1 + typical / fit.size) * np.exp(reach)
    inverse, factor = np.maximum(ratio - 1, 0) / typical, np.minimum(ratio, 1)
    likelihood = count_log_likelihoods(richness, mean, 1 / inverse)
    likelihood -= _log_determinants(tangents(fit, places), mean + inverse[:, None] * mean**2) / 2
    pearson = np.sum((richness - mean) ** 2 / mean)
    likelihood += (pearson * (1 - 1 / factor) - fit.freedom * np.log(factor)) / 2
    drawn = _draw(likelihood, count, rng)
    factor = np.maximum(factor, _LEAST_FACTOR)
    return _counts(fit, places, inverse[drawn], factor[drawn], rng), inverse[drawn]


def _known_mean(values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.asarray(np.where(known, values, 0).sum(axis=0) / known.sum(axis=0))


def new_count(centre: Floats, curves: Floats, dispersion: Floats, tails: Floats) -> Floats:
    """Quantiles of a new island's count: those of the mixture of the replicates' distributions."""
    from scipy.special import betainc, pdtr

    every = slice(None, None, max(1, len(curves) // _MOST_MIXED))
    mean, inverse = curves[every, None], dispersion[every, None, None]
    size, plain = 1 / inverse, inverse.ravel() < 1e-9
    # No more than the upper tail's share of a distribution lies above this (Cantelli).
    far = mean + np.sqrt((mean + inverse * mean**2) / (1 - tails.max()))
    top = np.ceil(np.fmax.reduce(far, axis=0, initial=0))
    low, high = np.full((len(tails), len(centre)), -1.0), top.repeat(len(tails), axis=0)
    for _ in range(math.ceil(math.log2(min(top.max(initial=0), 1e300) + 1))):
        middle, below = np.floor((low + high + 1) / 2), np.empty((len(mean), *low.shape))
        below[plain] = pdtr(middle, mean[plain])
        below[~plain] = betainc(size[~plain], middle + 1, 1 / (1 + (inverse * mean)[~plain]))
        reached = _known_mean(below) >= tails[:, None]
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.asarray(high)


def new_log_normal(centre: Floats, curves: Floats, dispersion: Floats, tails: Floats) -> Floats:
    """Quantiles of a new island's richness, with the variance of the curve and of an island."""
    from scipy.special import ndtri

    variance = _known_mean(np.log(curves / centre) ** 2 + dispersion[:, None])
    return np.asarray(centre * np.exp(ndtri(tails)[:, None] * np.sqrt(variance)))
