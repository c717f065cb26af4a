"""The scales on which α is fitted.

α = unit·f(θ), and it is θ that has normal priors and adds up its effects of year, plot and
covariate. On every scale, `alpha_mean` is the prior's median, five sixths of the prior lie below
that plus `alpha_sd`, and `alpha_spread` is in units of α at the median.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy.special import wrightomega

from sympatry._checks import Floats
from sympatry.fecundity.posterior.priors import Priors
from sympatry.models import PopulationModel


@dataclass(frozen=True, kw_only=True)
class Link:
    """The function f, its first two derivatives and its inverse.

    Attributes:
        prior: How a methods paragraph describes the prior of α.
        value: Takes θ, and NumPy or its JAX counterpart.
        linear: Whether α is θ itself.
        positive: Whether α is always above 0.
    """

    prior: str
    value: Callable[[Floats, ModuleType], Floats]
    slope: Callable[[Floats], Floats]
    curve: Callable[[Floats], Floats]
    inverse: Callable[[float], float]
    linear: bool = False
    positive: bool = False


def _exp(theta: Floats, xp: ModuleType = np) -> Floats:
    # No α comes near e⁴⁰, but a trial step may.
    grown: Floats = xp.exp(xp.minimum(theta, 40.0))
    return grown


PLAIN = Link(
    prior="a normal prior",
    value=lambda theta, _: theta,
    slope=np.ones_like,
    curve=np.zeros_like,
    inverse=float,
    linear=True,
)
LOG = Link(
    prior="a lognormal prior",
    value=_exp,
    slope=_exp,
    curve=_exp,
    inverse=lambda alpha: float(np.log(alpha)),
    positive=True,
)
# Linear through 0, which allows facilitation, and logarithmic for large α.
SOFT_LOG = Link(
    prior="a prior that was normal on a scale linear near 0 and logarithmic for large α",
    value=lambda theta, xp: (_exp(theta, xp) - 1 + theta) / 2,
    slope=lambda theta: (_exp(theta) + 1) / 2,
    curve=lambda theta: _exp(theta) / 2,
    inverse=lambda alpha: float(2 * alpha + 1 - np.real(wrightomega(2 * alpha + 1))),
)


@dataclass(frozen=True, kw_only=True)
class AlphaScale:
    """A link, its unit, and the priors on α as priors on θ."""

    link: Link
    unit: float
    mean: float
    sd: float
    spread: float

    def alpha(self, theta: Floats) -> Floats:
        """α at θ."""
        return self.unit * self.link.value(theta, np)

    def estimate(self, terms: Floats) -> Floats:
        """The mean of draws along the first axis, or on a skewed scale their median."""
        return np.asarray(terms.mean(axis=0) if self.link.linear else np.median(terms, axis=0))


def link_for(model: PopulationModel, *, competitive: bool) -> Link:
    """The link that suits a model, with or without the constraint that α is positive."""
    if competitive:
        return LOG
    return SOFT_LOG if model.saturates else PLAIN


def scale_for(model: PopulationModel, priors: Priors, *, competitive: bool) -> AlphaScale:
    """The scale of a model's α under those priors."""
    link = link_for(model, competitive=competitive)
    unit = 1.0 if link.linear else priors.alpha_scale
    median = priors.alpha_mean if priors.alpha_mean > 0 or not link.positive else unit
    mean = link.inverse(median / unit)
    return AlphaScale(
        link=link,
        unit=unit,
        mean=mean,
        sd=link.inverse((median + priors.alpha_sd) / unit) - mean,
        spread=priors.alpha_spread / (unit * float(link.slope(np.array(mean)))),
    )
