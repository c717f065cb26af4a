"""The multilevel negative-binomial model of one focal species' seeds.

A plant's expected seeds are λ·exp(−Σ α N) (Ricker) or λ/(1 + Σ α N) (Beverton–Holt). Each *term*
(log λ, then one α for each neighbour) is an average plus a year effect plus a plot effect.

The *weights* are a matrix with a row for each term. Column 0 is the average. The other columns are
orthonormal contrasts among years, then among plots, each N(0, σ²) with a σ for each term and
grouping. That equals independent random effects with their mean moved into the average, and it
spares both fits the ridge between the two.
"""

from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert
from scipy.special import gammaln

from sympatry._checks import Floats
from sympatry.fecundity.priors import Priors

Indices = NDArray[np.intp]

MODELS = ("ricker", "beverton-holt")

# Facilitation can take the Beverton–Holt denominator to 0. Below this value its logarithm goes on
# along its tangent, so that the likelihood is finite and smooth for every α.
_LEAST_DENOMINATOR = 0.1


@dataclass(frozen=True, kw_only=True)
class Design:
    """The plants of one focal species. A *cell* is a year and plot in which it was observed."""

    seeds: Floats  # [plant]
    counts: Floats  # [plant, neighbour], for the neighbours seen beside this species
    cell: Indices  # [plant]
    basis: Floats  # [cell, column]: the terms of the cells are basis @ weights.T
    groupings: dict[str, slice]  # the columns of each grouping that has two or more levels
    model: str
    priors: Priors

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the weights."""
        return 1 + self.counts.shape[1], self.basis.shape[1]

    def by_term(self, log_lambda: float, alpha: float) -> Floats:
        """One value for log λ and another for every α."""
        return np.append(log_lambda, np.full(self.counts.shape[1], alpha))

    @property
    def prior_mean(self) -> Floats:
        """The prior mean of the weights."""
        centre = self.priors.log_lambda_mean
        if centre is None:
            # Half a seed keeps the logarithm finite for a species that set none.
            centre = np.log(max(self.seeds.sum(), 0.5) / len(self.seeds))
        mean = np.zeros(self.shape)
        mean[:, 0] = self.by_term(centre, self.priors.alpha_mean)
        return mean

    @property
    def average_sd(self) -> Floats:
        """The prior standard deviation of each term's average."""
        return self.by_term(self.priors.log_lambda_sd, self.priors.alpha_sd)

    @property
    def spread_scale(self) -> Floats:
        """The scale of the half-normal prior on each term's σ."""
        return self.by_term(self.priors.log_lambda_spread, self.priors.alpha_spread)

    def prior_sd(self, spread: Floats) -> Floats:
        """The prior standard deviation of the weights, given σ as [term, grouping]."""
        sd = np.empty(self.shape)
        sd[:, 0] = self.average_sd
        for g, columns in enumerate(self.groupings.values()):
            sd[:, columns] = spread[:, g, None]
        return sd

    def log_mean(self, weights: Floats) -> Floats:
        """The log of each plant's expected seeds."""
        terms = (self.basis @ weights.T)[self.cell]
        crowding = (terms[:, 1:] * self.counts).sum(axis=1)
        return np.asarray(terms[:, 0] - log_reduction(crowding, self.model))

    def jacobian(self, weights: Floats) -> Floats:
        """The derivatives of `log_mean` by the flattened weights."""
        basis, counts = self.basis[self.cell], self.counts
        if self.model != "ricker":
            crowding = (basis @ weights[1:].T * counts).sum(axis=1, keepdims=True)
            counts = counts / np.maximum(1 + crowding, _LEAST_DENOMINATOR)
        by_term = np.column_stack([np.ones(len(counts)), -counts])
        return np.asarray(by_term[:, :, None] * basis[:, None, :]).reshape(len(counts), -1)


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Draws from a species' posterior, along the first axis."""

    weights: Floats  # [draw, term, column]
    spread: Floats  # [draw, term, grouping]
    phi: Floats  # [draw]


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """What either method gives for one species."""

    sample: Sample  # large; estimates and intervals come from it
    draws: Floats  # [draw, term, column]: the weights that the user asked for
    waic: Floats  # [plant]
    diagnostics: dict[str, float | int | bool]


def contrasts(levels: dict[str, Indices], n_cells: int) -> tuple[Floats, dict[str, slice]]:
    """The basis and groupings of a `Design`, from each cell's level in each grouping."""
    basis, groupings = np.ones((n_cells, 1)), {}
    for name, codes in levels.items():
        present, level = np.unique(codes, return_inverse=True)
        if len(present) > 1:
            groupings[name] = slice(basis.shape[1], basis.shape[1] + len(present) - 1)
            basis = np.column_stack([basis, helmert(len(present)).T[level]])
    return basis, groupings


def log_reduction(crowding: Floats, model: str, xp: ModuleType = np) -> Floats:
    """log(λ / expected seeds) at a crowding of Σ α N; `xp` is NumPy or its JAX counterpart."""
    if model == "ricker":
        return crowding
    floored = xp.maximum(1 + crowding, _LEAST_DENOMINATOR)
    reduction: Floats = xp.log(floored) + (1 + crowding - floored) / _LEAST_DENOMINATOR
    return reduction


def log_likelihood(seeds: Floats, log_mean: Floats, phi: Floats | float) -> Floats:
    """The negative-binomial log probability of each count; the variance is μ + μ²/φ."""
    odds = log_mean - np.log(phi)
    ways = gammaln(seeds + phi) - gammaln(phi) - gammaln(seeds + 1)
    return np.asarray(ways + seeds * odds - (seeds + phi) * np.logaddexp(0, odds))


def pointwise_waic(seeds: Floats, log_mean: Floats, phi: Floats) -> Floats:
    """Each plant's share of Watanabe's information criterion, from draws along the first axis."""
    log_p = log_likelihood(seeds, log_mean, phi[:, None])
    top = log_p.max(axis=0)
    density = top + np.log(np.exp(log_p - top).mean(axis=0))
    return np.asarray(-2 * (density - log_p.var(axis=0, ddof=1)))
