"""How richness scatters about its curve: normally, log-normally, or as a count."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sympatry._checks import Floats

# Natural logarithms of the negative binomial's size. Past the last it is taken to be Poisson.
_LOG_SIZES = np.linspace(-6.0, 16.0, 23)
_ZOOM = np.linspace(-1.0, 1.0, 17)
# A count of 0 is fitted as this, which keeps the curve just above zero at every island.
_NEARLY_NONE = 1e-9
_TINY = 1e-200
# No residual is taken to be rarer than this, which is 37 standard deviations.
_RAREST = 1e-300


def noise_floor(response: Floats) -> float:
    """The sum of squares below which a fit is exact, and exact fits tie."""
    return max(1e-14 * float(response @ response), 1e-300)


def normal_log_likelihood(rss: Floats | float, n: int) -> Floats:
    """The full normal log-likelihood, at the variance that maximises it."""
    return np.asarray(-n * (np.log(2 * np.pi * np.asarray(rss) / max(n, 1)) + 1) / 2)


class Noise:
    """Normal scatter of one unknown variance; the other kinds override what differs."""

    @property
    def n_parameters(self) -> int:
        """How many parameters of its own the noise adds to the curve's."""
        return 1

    @property
    def tunable(self) -> bool:
        """Whether it has a parameter that changes which curve is best."""
        return False

    def tuned(self, richness: Floats, mean: Floats) -> "Noise":
        """The likeliest noise of this kind about a curve."""
        return self

    def response(self, richness: Floats) -> Floats:
        """Richness on the scale on which islands are averaged and squares are summed."""
        return richness

    def variance(self, mean: Floats) -> Floats:
        """The variance of richness, but for the factor `scale`."""
        return np.ones_like(mean)

    def scale(self, rss: float, freedom: int) -> float:
        """The factor of the variance."""
        return rss / freedom

    def log_likelihood(self, richness: Floats, mean: Floats) -> float:
        """The log-likelihood of the response."""
        left = self.residuals(richness, mean)
        rss = max(float(left @ left), noise_floor(self.response(richness)))
        return float(normal_log_likelihood(rss, len(left)))

    def residuals(self, richness: Floats, mean: Floats) -> Floats:
        """Residuals that are normal, with one variance, if the model is right."""
        return self.response(richness) - self.response(mean)

    def summary(self, richness: Floats, mean: Floats, freedom: int) -> dict[str, float]:
        """What the table of models says of this noise, by column."""
        return {}


class Skewed(Noise, ABC):
    """Noise about a positive curve, which is fitted by its deviance."""

    @abstractmethod
    def observed(self, response: Floats) -> Floats:
        """Positive richness, from the mean response of a class."""

    @abstractmethod
    def deviance(self, observed: Floats, mean: Floats) -> Floats:
        """Each island's deviance; NaN where the curve is negative."""

    @abstractmethod
    def slopes(self, observed: Floats, mean: Floats) -> tuple[Floats, Floats]:
        """The derivative of half the deviance in the mean, and a positive curvature."""

    @abstractmethod
    def multiplier(self, observed: Floats, term: Floats, count: Floats) -> Floats:
        """The multiple of each row of `term` that has the least deviance, as a column."""


class LogNormal(Skewed):
    """Normal scatter of ln S, so that the curve is the median."""

    def response(self, richness: Floats) -> Floats:
        return np.log(richness)

    def variance(self, mean: Floats) -> Floats:
        return mean * mean

    def observed(self, response: Floats) -> Floats:
        return np.exp(response)

    def deviance(self, observed: Floats, mean: Floats) -> Floats:
        return np.square(np.log(observed / mean))

    def slopes(self, observed: Floats, mean: Floats) -> tuple[Floats, Floats]:
        short = np.log(observed / mean)
        return -short / mean, np.maximum(1 + short, 0.25) / (mean * mean)

    def multiplier(self, observed: Floats, term: Floats, count: Floats) -> Floats:
        size: Floats = np.exp(np.log(observed / np.abs(term)) @ count / count.sum())
        return size[:, None] * np.sign(term[:, :1])


@dataclass(frozen=True)
class Counts(Skewed):
    """Negative-binomial counts, with variance μ + μ²/size. An infinite size is the Poisson.

    Attributes:
        size: The size, or where its search starts.
        free: Whether the size is estimated.
    """

    size: float = math.inf
    free: bool = False

    @property
    def n_parameters(self) -> int:
        return int(self.free)

    @property
    def tunable(self) -> bool:
        return self.free

    def tuned(self, richness: Floats, mean: Floats) -> "Counts":
        logs, reach = _LOG_SIZES, 1.0
        likelihood = count_log_likelihoods(richness, mean, np.exp(logs))
        if likelihood.argmax() == len(logs) - 1:
            return replace(self, size=math.inf)
        for _ in range(5):
            logs, reach = logs[likelihood.argmax()] + reach * _ZOOM, reach / 8
            likelihood = count_log_likelihoods(richness, mean, np.exp(logs))
        return replace(self, size=math.exp(logs[likelihood.argmax()]))

    def variance(self, mean: Floats) -> Floats:
        return mean + mean * mean / self.size

    def scale(self, rss: float, freedom: int) -> float:
        return 1.0

    def log_likelihood(self, richness: Floats, mean: Floats) -> float:
        return float(count_log_likelihoods(richness, mean, np.array([self.size]))[0])

    def residuals(self, richness: Floats, mean: Floats) -> Floats:
        """Randomised quantile residuals (Dunn & Smyth 1996), the same on every call."""
        from scipy import special, stats

        mean, share = np.maximum(mean, _TINY), np.random.default_rng(0).random(len(richness))
        law: Any = stats.poisson(mean)
        if math.isfinite(self.size):
            law = stats.nbinom(self.size, self.size / (self.size + mean))
        own = law.pmf(richness)
        below, above = law.cdf(richness - 1) + share * own, law.sf(richness) + (1 - share) * own
        tail = special.ndtri(np.maximum(np.minimum(below, above), _RAREST))
        return np.asarray(np.where(below < above, tail, -tail))

    def summary(self, richness: Floats, mean: Floats, freedom: int) -> dict[str, float]:
        from scipy import special

        mean = np.maximum(mean, _TINY)
        deviance = float(self.deviance(self.observed(richness), mean).sum())
        if self.free:
            return {"deviance": deviance, "size": self.size}
        pearson = float(np.sum((richness - mean) ** 2 / mean)) if freedom > 0 else math.nan
        return {
            "deviance": deviance,
            "dispersion": pearson / max(freedom, 1),
            "dispersion_p": float(special.chdtrc(freedom, pearson)),
        }

    def observed(self, response: Floats) -> Floats:
        return np.maximum(response, _NEARLY_NONE)

    def deviance(self, observed: Floats, mean: Floats) -> Floats:
        excess = observed - mean
        if math.isfinite(self.size):
            excess = (observed + self.size) * np.log1p(excess / (mean + self.size))
        return 2 * np.abs(observed * np.log(observed / (mean + _TINY)) - excess)

    def slopes(self, observed: Floats, mean: Floats) -> tuple[Floats, Floats]:
        inflation = 1 + mean / self.size
        expected = 1 / (mean * inflation)
        exact = observed / (mean * mean) - (1 + observed / self.size) / self.size / inflation**2
        # The expected curvature stops a step towards an empty island just short of zero.
        least = np.where(observed < 0.5, expected, expected / 8)
        return (mean - observed) * expected, np.maximum(exact, least)

    def multiplier(self, observed: Floats, term: Floats, count: Floats) -> Floats:
        # Exact for the Poisson. Otherwise Newton's method in ln b, in which the deviance is convex.
        b: Floats = ((observed @ count) / (term @ count))[:, None]
        if math.isfinite(self.size):
            total = count * (observed + self.size)
            for _ in range(4):
                mean = b * term
                share = mean / (mean + self.size)
                score = observed @ count - np.vecdot(total, share)
                step = score / np.vecdot(total, share - share * share)
                b = b * np.exp(np.minimum(np.maximum(step, -1.5), 1.5))[:, None]
        return b


def count_log_likelihoods(richness: Floats, mean: Floats, sizes: Floats) -> Floats:
    """The negative-binomial log-likelihood at each size; an infinite one gives the Poisson's."""
    from scipy.special import gammaln

    mean, finite = np.maximum(mean, _TINY), np.isfinite(sizes)
    values, repeats = np.unique(richness, return_counts=True)
    k = np.where(finite, sizes, 1.0)[:, None]
    rising = (gammaln(values + k) - gammaln(k) - values * np.log(k)) @ repeats
    own = np.where(finite, rising - np.vecdot(richness + k, np.log1p(mean / k)), -mean.sum())
    return np.asarray(own + richness @ np.log(mean) - gammaln(values + 1) @ repeats)
