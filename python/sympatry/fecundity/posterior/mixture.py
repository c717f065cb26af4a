"""The fast fit: a mixture of normal posteriors over values of σ and φ, with no Markov chain."""

import numpy as np

from sympatry._checks import Floats
from sympatry.fecundity.posterior.design import Posterior, Sample, SpeciesDesign
from sympatry.fecundity.posterior.laplace import Expansion, approximate
from sympatry.fecundity.posterior.likelihood import curvature, pointwise_waic
from sympatry.fecundity.posterior.precision import Factor
from sympatry.fecundity.posterior.skew import skews

_COMPONENTS = 48
# Pairs of mirrored points in each component, for estimates and intervals: at least and at most.
_PAIRS = (5, 20)
_MOST_POINT_NUMBERS = 12_000_000  # beyond this, there are fewer pairs
_MOST_SCORES = 5_000_000  # of a plant at a point; beyond this, WAIC uses fewer points


def fit_fast(design: SpeciesDesign, draws: int, rng: np.random.Generator) -> Posterior:
    """The approximate posterior of one species. Only its `draws` depend on `rng`."""
    near = approximate(design)
    # These points are a rule of integration, so they are the same in every run.
    rule = np.random.default_rng(0)
    spread = near.spread.strata(_COMPONENTS, rule)
    phi = near.dispersion.strata(_COMPONENTS, rule) ** -2.0
    pairs = int(np.clip(_MOST_POINT_NUMBERS // (2 * _COMPONENTS * near.pull.size), *_PAIRS))

    component = rng.integers(_COMPONENTS, size=draws)
    drawn = rng.standard_normal((draws, *design.shape))
    points: Floats = np.empty((2, pairs, _COMPONENTS, *design.shape))
    for m, trust in enumerate(_trust(design, near.mode, phi)):
        sd = design.prior_sd(spread[m])
        factor = Factor(near.mode.information, sd, trust)
        mean = factor.solve(trust * near.pull + design.prior_mean / sd**2)
        noise = np.vstack([rule.standard_normal((pairs, *design.shape)), drawn[component == m]])
        offsets = factor.colour(noise)
        points[:, :, m] = mean + offsets[:pairs], mean - offsets[:pairs]
        drawn[component == m] = mean + offsets[pairs:]

    waic = _waic(design, near.mode, points, phi)
    points, drawn = points.reshape(-1, *design.shape), drawn + near.bend
    points += near.bend
    if not design.scale.link.linear and design.shape[0] > 1:
        for skew in skews(design, near.mode, points[:, :, 0]):
            skew.apply(points)
            skew.apply(drawn)
    return Posterior(
        sample=Sample(
            weights=design.weights(points),
            spread=np.tile(spread, (2 * pairs, 1)),
            phi=np.tile(phi, 2 * pairs),
        ),
        draws=design.weights(drawn),
        waic=waic,
        diagnostics={"converged": near.converged},
    )


def _trust(design: SpeciesDesign, mode: Expansion, phis: Floats) -> list[float]:
    """The factor by which each φ scales the information, which is much alike for all plants."""
    seeds, weights = design.plants.seeds, mode.leverage + 1e-12
    ratios = (curvature(seeds, mode.log_mean, phi) / mode.curvature for phi in phis)
    return [float(np.average(ratio, weights=weights)) for ratio in ratios]


def _waic(design: SpeciesDesign, mode: Expansion, points: Floats, phi: Floats) -> Floats:
    """Each plant's WAIC. The approximation is of the linearised model, so that is scored."""
    afforded = _MOST_SCORES // (2 * _COMPONENTS * len(design.plants))
    scored = points[:, : np.clip(afforded, 1, points.shape[1] // 2)]
    moves = design.mix(scored - mode.free).reshape(-1, *design.shape)
    waic = np.empty(len(design.plants))
    for run, plants in design.plants.pieces(len(moves) * design.shape[0]):
        terms = np.ascontiguousarray(plants.cells.terms(moves).transpose(1, 2, 0))
        change = (mode.gradient[run, None, :] @ terms[plants.cell])[:, 0].T
        log_mean = (mode.log_mean[run] + change).reshape(-1, len(phi), len(plants))
        waic[run] = pointwise_waic(plants.seeds, log_mean, phi)
    return waic
