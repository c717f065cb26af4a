"""A nested Laplace approximation of the posterior.

Given the spreads σ and the dispersion φ, the weights are nearly normal. Plugging in one value of
σ would make intervals too narrow, as a few years say little about it. So each σ, and φ, gets its
own posterior on a grid, with the others held at typical values. `mixture.py` mixes over those.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from sympatry._checks import Floats
from sympatry.fecundity.posterior.design import SpeciesDesign
from sympatry.fecundity.posterior.likelihood import curvature, log_likelihood
from sympatry.fecundity.posterior.precision import Arrow, Factor, information, term_covariances
from sympatry.fecundity.posterior.spreads import (
    LogGrid,
    SpreadEvidence,
    dispersion_posterior,
    evidence_of,
    spread_posterior,
)

_MOST_ROUNDS = 200
_DAMPING = 0.75  # all σ move at once, and two that explain the same variation would overshoot
_TOLERANCE = 0.01  # in posterior standard deviations
_MOST_BEND = 2.0  # likewise
_MOST_LOG_STEP = 2.0  # a longer step could strand log α where the likelihood is flat


@dataclass(frozen=True, kw_only=True)
class Expansion:
    """The log likelihood as a quadratic about some free weights, at one value of σ and φ."""

    free: Floats  # [term, column]
    phi: float
    log_mean: Floats  # [plant]
    share: Floats  # [plant]: μ/(μ + φ)
    curvature: Floats  # [plant]
    gradient: Floats  # [plant, term], as `SpeciesDesign.derivatives` gives it
    diagonal: Floats  # likewise
    score: Floats  # [term, column]: the gradient of the log likelihood
    wall: Floats  # [term]: see `_wall`
    information: Arrow  # from the data alone
    factor: Factor
    leverage: Floats  # [plant]


@dataclass(frozen=True, kw_only=True)
class Approximation:
    """The expansion at the posterior mode, and the posteriors of σ and φ."""

    mode: Expansion
    pull: Floats  # [term, column]: the likelihood is exp(pull·w − wᵀ·information·w/2)
    bend: Floats  # [term, column]
    evidence: list[SpreadEvidence]
    spread: LogGrid  # [block]
    dispersion: LogGrid  # of 1/√φ
    converged: bool


def approximate(design: SpeciesDesign) -> Approximation:
    """Takes turns at a Newton step on the weights and an update of σ and φ, until none moves."""
    free, phi = _start(design), 2.0
    spread = np.array([block.scale / 2 for block in design.blocks])
    dispersion = LogGrid(np.array([-1.5, 0.0]), np.array([0.5, 0.5]))
    for rounds in range(_MOST_ROUNDS):
        sd = design.prior_sd(spread)
        here = _expand(design, free, sd, phi)
        whitened = here.factor.whiten((here.score - (free - design.prior_mean) / sd**2)[None])
        step = here.factor.colour(whitened)[0]
        evidence = evidence_of(design, here.factor.covariance, free + step, spread)
        spreads = spread_posterior(design, evidence)
        free, log_mean = _uphill(design, here, step, sd)
        dispersion = dispersion_posterior(design, log_mean, here.leverage, dispersion)

        spread_move = np.log(spreads.typical() / spread)
        phi_move = float(-2 * np.log(dispersion.typical()) - np.log(phi))
        distance = max(
            np.abs(whitened).max(),
            np.abs(spread_move / spreads.log_moments()[1]).max(initial=0),
            abs(phi_move / 2 / dispersion.log_moments()[1]),
        )
        if distance < _TOLERANCE:
            break
        damping = _DAMPING / (1 + rounds // 25)
        spread = spread * np.exp(damping * spread_move)
        phi *= np.exp(damping * phi_move)

    # The third derivative of the log likelihood moves the posterior mean off the mode.
    skew = design.gather(here.gradient * (here.leverage * (here.share - 0.5))[:, None])
    return Approximation(
        mode=here,
        pull=here.information.times(here.free) + here.score + skew,
        bend=_bend(design, here),
        evidence=evidence,
        spread=spreads,
        dispersion=dispersion,
        converged=bool(distance < _TOLERANCE),
    )


def _start(design: SpeciesDesign) -> Floats:
    """Free weights under which every plant sets about the mean seeds."""
    plants, scale = design.plants, design.scale
    free = np.zeros(design.shape)
    free[0, 0] = np.log((plants.seeds.mean() + 0.5) / np.exp(plants.offset).mean())
    if scale.link.positive:
        weak = 1 / (1 + plants.counts.sum(axis=1).max())
        free[1:, 0] = min(scale.mean, scale.link.inverse(weak / scale.unit))
    return free


def _expand(design: SpeciesDesign, free: Floats, sd: Floats, phi: float) -> Expansion:
    seeds, weights = design.plants.seeds, design.mix(free)
    log_mean, (gradient, diagonal) = design.log_mean(weights), design.derivatives(weights)
    share, weight = expit(log_mean - np.log(phi)), curvature(seeds, log_mean, phi)
    residual = seeds - (seeds + phi) * share
    known, wall = information(design, gradient, weight), _wall(residual, diagonal)
    averages = np.arange(len(wall)) * design.head
    known.head[averages, averages] += wall
    factor = Factor(known, sd)
    leverage = np.empty(len(seeds))
    for run, covariance in term_covariances(design, factor.covariance):
        moved = (covariance @ gradient[run, :, None])[..., 0]
        leverage[run] = weight[run] * np.maximum((moved * gradient[run]).sum(axis=1), 0)
    return Expansion(
        free=free,
        phi=phi,
        log_mean=log_mean,
        share=share,
        curvature=weight,
        gradient=gradient,
        diagonal=diagonal,
        score=design.gather(gradient * residual[:, None]),
        wall=wall,
        information=known,
        factor=factor,
        leverage=leverage,
    )


def _wall(residual: Floats, diagonal: Floats) -> Floats:
    """The curvature in each average that linearising the log mean leaves out, where it is positive.

    Where the data would have α below 0, the likelihood of log α is flat on one side and a wall on
    the other, and this is most of its curvature. Elsewhere the residuals cancel.
    """
    return np.asarray(np.maximum(-residual @ diagonal, 0))


def _uphill(
    design: SpeciesDesign, here: Expansion, step: Floats, sd: Floats
) -> tuple[Floats, Floats]:
    """The free weights and log means after a step, halved until the posterior does not fall."""

    def height(free: Floats, log_mean: Floats) -> float:
        fit = log_likelihood(design.plants.seeds, log_mean, here.phi).sum()
        return float(fit - 0.5 * (((free - design.prior_mean) / sd) ** 2).sum())

    if not design.scale.link.linear:
        step = step * _MOST_LOG_STEP / np.abs(step[1:]).max(initial=_MOST_LOG_STEP)
    start = height(here.free, here.log_mean)
    for _ in range(40):
        # A step may overflow; its height is then not a number, and it is halved.
        with np.errstate(over="ignore", invalid="ignore"):
            log_mean = design.log_mean(design.mix(here.free + step))
            if height(here.free + step, log_mean) >= start:
                return here.free + step, log_mean
        step = step / 2
    return here.free, here.log_mean


def _bend(design: SpeciesDesign, here: Expansion) -> Floats:
    """How far the weights' mean is from that of the linearised model, to second order.

    Most of the posterior's mass lies on the side of its mode where the data say less: above it for
    a large Beverton–Holt α, and below it for the logarithm of an α near 0.
    """
    if np.isinf(design.model.shape) and not here.diagonal.any():
        return np.zeros(design.shape)
    covariances = here.factor.covariance
    variance = covariances.diagonal()
    pull = np.empty_like(here.gradient)
    for run, covariance in term_covariances(design, covariances):
        gradient, diagonal = here.gradient[run], here.diagonal[run]
        in_alpha = gradient * design.by_term(0, design.model.shape**-0.5)
        moved = (covariance @ gradient[..., None])[..., 0]
        along = in_alpha * (in_alpha * moved).sum(axis=1, keepdims=True) + diagonal * moved
        trace = ((covariance @ in_alpha[..., None])[..., 0] * in_alpha).sum(axis=1)
        trace += (covariance.diagonal(axis1=1, axis2=2) * diagonal).sum(axis=1)
        pull[run] = -here.curvature[run, None] * (along + 0.5 * trace[:, None] * gradient)
    total = design.gather(pull)
    total[:, 0] -= 0.5 * here.wall * variance[:, 0]
    shift = here.factor.solve(total)
    # With a handful of plants the expansion fails, and would throw the weights far off.
    reach = np.abs(shift / np.sqrt(variance)).max()
    return np.asarray(shift * _MOST_BEND / max(reach, _MOST_BEND))
