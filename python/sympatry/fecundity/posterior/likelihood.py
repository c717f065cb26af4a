"""The negative-binomial likelihood of seed counts, whose variance is μ + μ²/φ."""

import numpy as np
from scipy.special import gammaln

from sympatry._checks import Floats


def _softplus(odds: Floats) -> Floats:
    # Several times faster than logaddexp, which is not vectorised.
    return np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds)))


def log_likelihood(seeds: Floats, log_mean: Floats, phi: Floats | float) -> Floats:
    """The log probability of each count. Several φ, as a column, give a row each."""
    counts, which = np.unique(seeds, return_inverse=True)
    ways = gammaln(counts + phi) - gammaln(phi) - gammaln(counts + 1)
    odds = log_mean - np.log(phi)
    return np.asarray(ways[..., which] + seeds * odds - (seeds + phi) * _softplus(odds))


def curvature(seeds: Floats, log_mean: Floats, phi: Floats | float) -> Floats:
    """Minus the second derivative of the log likelihood by the log mean."""
    odds = np.exp(-np.abs(log_mean - np.log(phi)))
    return np.asarray(np.maximum((seeds + phi) * odds / (1 + odds) ** 2, 1e-300))


def pointwise_waic(seeds: Floats, log_mean: Floats, phi: Floats) -> Floats:
    """Each plant's share of Watanabe's information criterion.

    `log_mean` is […, draw, plant], and `phi` is [draw].
    """
    log_p = log_likelihood(seeds, log_mean, phi[:, None]).reshape(-1, len(seeds))
    top = log_p.max(axis=0)
    density = top + np.log(np.exp(log_p - top).mean(axis=0))
    return np.asarray(-2 * (density - log_p.var(axis=0, ddof=1)))
