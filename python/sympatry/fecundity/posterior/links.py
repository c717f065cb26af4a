"""The scales on which α is fitted.

α = unit·f(θ), and it is θ that has normal priors and adds up its effects of year, plot and
covariate. On every scale, `alpha_mean` is the prior's median, five sixths of the prior lie below
that plus `alpha_sd`, and `alpha_spread` is in units of α at the median.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from scipy.special import wrightomega

from sympatry._checks import Floats
from sympatry.fecundity.posterior.priors import Priors
from sympatry.models import PopulationModel
from sympatry.results.intervals import centre


@dataclass(frozen=True, kw_only=True)
class Link:
    """The function f, its first two derivatives and its inverse.

    Attributes:
        name: What the sampler's kernel calls it.
        prior: How a methods paragraph describes the prior of α.
        value: Takes θ, and NumPy or its JAX counterpart.
        linear: Whether α is θ itself.
        positive: Whether α is always above 0.
    """

    name: str
    prior: str
    value: Callable[[Floats, ModuleType], Floats]
    slope: Callable[[Floats], Floats]
    curve: Callable[[Floats], Floats]
    inverse: Callable[[Any], Any]
    linear: bool = False
    positive: bool = False


def _exp(theta: Floats, xp: ModuleType = np) -> Floats:
    # No α comes near e⁴⁰, but a trial step may.
    grown: Floats = xp.exp(xp.minimum(theta, 40.0))
    return grown


PLAIN = Link(
    name="plain",
    prior="a normal prior",
    value=lambda theta, _: theta,
    slope=np.ones_like,
    curve=np.zeros_like,
    inverse=lambda alpha: alpha,
    linear=True,
)
LOG = Link(
    name="log",
    prior="a lognormal prior",
    value=_exp,
    slope=_exp,
    curve=_exp,
    inverse=np.log,
    positive=True,
)
# Linear through 0, which allows facilitation, and logarithmic for large α.
SOFT_LOG = Link(
    name="soft-log",
    prior="a prior that was normal on a scale linear near 0 and logarithmic for large α",
    value=lambda theta, xp: (_exp(theta, xp) - 1 + theta) / 2,
    slope=lambda theta: (_exp(theta) + 1) / 2,
    curve=lambda theta: _exp(theta) / 2,
    inverse=lambda alpha: 2 * alpha + 1 - np.real(wrightomega(2 * alpha + 1)),
)


@dataclass(frozen=True, kw_only=True)
class AlphaScale:
    """A link, its unit, and the priors on α as priors on θ."""

    link: Link
    unit: float
    mean: float
    sd: float
    spread: float
    pooled: bool

    def alpha(self, theta: Floats) -> Floats:
        """α at θ."""
        return self.unit * self.link.value(theta, np)

    def estimate(self, terms: Floats) -> Floats:
        """The median of draws along the first axis, or their mean where they are about normal."""
        is_normal = self.link.linear and not self.pooled
        return np.asarray(terms.mean(axis=0)) if is_normal else centre(terms)


def link_for(model: PopulationModel, *, competitive: bool) -> Link:
    """The link that suits a model, with or without the constraint that α is positive."""
    if competitive:
        return LOG
    return SOFT_LOG if model.saturates else PLAIN


def scale_for(
    model: PopulationModel, priors: Priors, *, competitive: bool, pooled: bool = False
) -> AlphaScale:
    """The scale of a model's α under those priors."""
    link = link_for(model, competitive=competitive)
    unit = 1.0 if link.linear else priors.alpha_scale
    median = priors.alpha_mean if priors.alpha_mean > 0 or not link.positive else unit
    mean = link.inverse(median / unit)
    return AlphaScale(
        link=link,
        pooled=pooled,
        unit=unit,
        mean=mean,
        sd=link.inverse((median + priors.alpha_sd) / unit) - mean,
        spread=priors.alpha_spread / (unit * float(link.slope(np.array(mean)))),
    )
