"""The fast fit: a nested Laplace approximation, with no Markov chain.

Given the spreads σ and the dispersion φ, the weights are nearly normal. Plugging in one value of
σ would make intervals too narrow, as a few years say little about it. So each σ, and φ, gets its
own posterior on a grid, with the others held at typical values, and the weights' posterior is a
mixture of normals over all of those.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dtrtri
from scipy.special import expit

from sympatry._checks import Floats
from sympatry.fecundity.model import Design, Posterior, Sample, log_likelihood, pointwise_waic

COMPONENTS = 48
_PAIRS = 20  # of mirrored points in each component, for estimates and intervals
_MOST_ROUNDS = 200
_DAMPING = 0.75  # all σ move at once, and two that explain the same variation would overshoot
_TOLERANCE = 0.01  # in posterior standard deviations
_MOST_BEND = 2.0  # likewise


@dataclass(frozen=True)
class Grid:
    """Distributions of positive numbers, each on even steps of the logarithm (the last axis)."""

    logs: Floats
    mass: Floats

    @classmethod
    def posterior(cls, logs: Floats, log_evidence: Floats, scale: Floats | float) -> "Grid":
        """The posterior under a half-normal prior of that scale."""
        log_mass = log_evidence + logs - 0.5 * (np.exp(logs) / scale) ** 2
        mass = np.exp(log_mass - log_mass.max(axis=-1, keepdims=True))
        return cls(logs, mass / mass.sum(axis=-1, keepdims=True))

    def log_moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the logarithm; a step's own width counts."""
        mean = (self.mass * self.logs).sum(axis=-1)
        variance = (self.mass * (self.logs - mean[..., None]) ** 2).sum(axis=-1)
        return mean, np.sqrt(variance + (self.logs[..., 1] - self.logs[..., 0]) ** 2 / 12)

    def typical(self) -> Floats:
        """The root mean square."""
        return np.asarray(np.sqrt((self.mass * np.exp(2 * self.logs)).sum(axis=-1)))

    def strata(self, n: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube: each distribution's n mid-quantiles, shuffled, as the first axis."""
        steps = self.logs.shape[-1]
        below = (self.mass.cumsum(axis=-1) - self.mass / 2).reshape(-1, steps)
        logs = [
            np.interp((rng.permutation(n) + 0.5) / n, cumulative, values)
            for cumulative, values in zip(below, self.logs.reshape(-1, steps), strict=True)
        ]
        return np.asarray(np.exp(logs)).T.reshape(n, *self.logs.shape[:-1])


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the data say about the effects w, with all other weights integrated out.

    For each term, w = rotation @ u, and each u has the likelihood exp(pull·u − precision·u²/2).
    """

    rotation: Floats  # [term, column, column]
    precision: Floats  # [term, column]
    pull: Floats  # [term, column]


@dataclass(frozen=True, kw_only=True)
class Approximation:
    """The log likelihood as a quadratic at the posterior mode, and the posteriors of σ and φ."""

    mode: Floats  # [term, column]
    jacobian: Floats  # [plant, weight]
    information: Floats  # [weight, weight], from the data alone
    pull: Floats  # [weight]: the likelihood is exp(pull·w − wᵀ·information·w/2)
    bend: Floats  # [weight]
    leverage: Floats  # [plant]
    phi: float
    evidence: Evidence
    spread: Grid  # [term, grouping]
    dispersion: Grid  # of 1/√φ
    converged: bool


def _curvature(seeds: Floats, log_mean: Floats, phi: Floats | float) -> Floats:
    """Minus the second derivative of the log likelihood by the log mean."""
    odds = log_mean - np.log(phi)
    return np.maximum((seeds + phi) * expit(odds) * expit(-odds), 1e-300)


def _factor(information: Floats, sd: Floats) -> Floats:
    """The lower Cholesky factor of the posterior precision."""
    precision = information.copy()
    # The relative nudge keeps collinear neighbours factorable under the vaguest priors.
    np.fill_diagonal(precision, information.diagonal() * (1 + 1e-12) + sd.ravel() ** -2.0)
    return np.asarray(cholesky(precision, lower=True, overwrite_a=True, check_finite=False))


def _bend(design: Design, jacobian: Floats, curvature: Floats, root: Floats) -> Floats:
    """How far the weights' mean is from that of the linearised model.

    Under Beverton–Holt a larger α is less well determined, so most of the posterior's mass lies
    above its mode. This is the second-order term for that; the log mean's Hessian is the outer
    product of its gradient in α.
    """
    if design.model == "ricker":
        return np.zeros(len(root))
    in_alpha = jacobian.copy()
    in_alpha[:, : design.shape[1]] = 0
    whole, part = jacobian @ root.T, in_alpha @ root.T
    shared, own = (whole * part).sum(axis=1), (part**2).sum(axis=1)
    pull = -(curvature * shared) @ in_alpha - 0.5 * (curvature * own) @ jacobian
    shift = root.T @ (root @ pull)
    # With a handful of plants the expansion fails, and would throw the weights far off.
    reach = np.abs(shift / np.linalg.norm(root, axis=0)).max()
    return np.asarray(shift * _MOST_BEND / max(reach, _MOST_BEND))


def _uphill(design: Design, weights: Floats, step: Floats, sd: Floats, phi: float) -> Floats:
    """The weights after a Newton step, halved until the posterior density does not fall."""
    centre = design.prior_mean

    def height(at: Floats) -> float:
        fit = log_likelihood(design.seeds, design.log_mean(at), phi).sum()
        return float(fit - 0.5 * (((at - centre) / sd) ** 2).sum())

    start = height(weights)
    for _ in range(40):
        if height(weights + step) >= start:
            return weights + step
        step = step / 2
    return weights


def _evidence(design: Design, root: Floats, weights: Floats, sd: Floats) -> Evidence:
    """Divides each block of effects' prior out of its posterior; the covariance is rootᵀ·root."""
    n_terms, n_columns = design.shape
    rotation = np.zeros((n_terms, n_columns, n_columns))
    precision, pull = np.zeros(design.shape), np.zeros(design.shape)
    by_term = root.T.reshape(n_terms, n_columns, -1)
    for columns in design.groupings.values():
        block = by_term[:, columns]
        variance, vectors = np.linalg.eigh(block @ block.transpose(0, 2, 1))
        variance = np.maximum(variance, 1e-14 * variance[:, -1:])
        rotation[:, columns, columns] = vectors
        precision[:, columns] = np.maximum(1 / variance - sd[:, columns] ** -2.0, 0)
        pull[:, columns] = np.einsum("tcu,tc->tu", vectors, weights[:, columns]) / variance
    return Evidence(rotation=rotation, precision=precision, pull=pull)


def _spread_posterior(design: Design, evidence: Evidence) -> Grid:
    """The posterior of each σ; given the evidence, its marginal likelihood has a closed form."""
    scale = design.spread_scale
    steps = np.linspace(0, 1, 120)
    logs = np.empty((len(scale), len(design.groupings), len(steps)))
    log_evidence = np.empty_like(logs)
    for g, columns in enumerate(design.groupings.values()):
        precision, pull = evidence.precision[:, columns], evidence.pull[:, columns]
        # From too small for the data to tell from 0, to far beyond the prior.
        low = np.log(0.01) - 0.5 * np.log(precision.max(axis=1) + scale**-2.0)
        logs[:, g] = low[:, None] + (np.log(30 * scale) - low)[:, None] * steps
        variance = np.exp(2 * logs[:, g, None, :])
        gain = 1 + precision[..., None] * variance
        log_evidence[:, g] = 0.5 * (pull[..., None] ** 2 * variance / gain - np.log(gain)).sum(1)
    return Grid.posterior(logs, log_evidence, scale[:, None, None])


def _dispersion_posterior(design: Design, log_mean: Floats, leverage: Floats, last: Grid) -> Grid:
    """The posterior of 1/√φ, on a grid that follows the last one's mass."""
    centre, width = map(float, last.log_moments())
    # At 1/√φ = e⁻⁸ counts are Poisson in effect, and beyond it log Γ loses its digits.
    low = max(centre - 6 * width, -8.0)
    logs = np.linspace(low, np.clip(centre + 6 * width, low + 0.01, 4.0), 32)
    phi = np.exp(-2 * logs)[:, None]
    # Integrating out the weights gives back the degrees of freedom that they used, as in REML.
    used = 0.5 * np.log(_curvature(design.seeds, log_mean, phi)) @ leverage
    fit = log_likelihood(design.seeds, log_mean, phi).sum(axis=1)
    return Grid.posterior(logs, fit - used, design.priors.dispersion)


def approximate(design: Design) -> Approximation:
    """Takes turns at a Newton step on the weights and an update of σ and φ, until none moves."""
    seeds, centre = design.seeds, design.prior_mean
    weights = np.zeros(design.shape)
    weights[0, 0] = np.log(seeds.mean() + 0.5)
    spread = np.outer(design.spread_scale / 2, np.ones(len(design.groupings)))
    dispersion = Grid(np.array([-1.5, 0.0]), np.array([0.5, 0.5]))
    phi = 2.0
    for rounds in range(_MOST_ROUNDS):
        sd = design.prior_sd(spread)
        log_mean, jacobian = design.log_mean(weights), design.jacobian(weights)
        share = expit(log_mean - np.log(phi))
        curvature = _curvature(seeds, log_mean, phi)
        scaled = jacobian * np.sqrt(curvature)[:, None]
        information = scaled.T @ scaled
        root = dtrtri(_factor(information, sd), lower=1)[0]
        gradient = jacobian.T @ (seeds - (seeds + phi) * share)
        whitened = root @ (gradient - ((weights - centre) / sd**2).ravel())
        step = (root.T @ whitened).reshape(design.shape)
        leverage = ((scaled @ root.T) ** 2).sum(axis=1)
        evidence = _evidence(design, root, weights + step, sd)
        spreads = _spread_posterior(design, evidence)
        moved = _uphill(design, weights, step, sd, phi)
        dispersion = _dispersion_posterior(design, design.log_mean(moved), leverage, dispersion)

        spread_move = np.log(spreads.typical() / spread)
        phi_move = float(-2 * np.log(dispersion.typical()) - np.log(phi))
        distance = max(
            np.abs(whitened).max(),
            np.abs(spread_move / spreads.log_moments()[1]).max(initial=0),
            abs(phi_move / 2 / dispersion.log_moments()[1]),
        )
        if distance < _TOLERANCE or rounds == _MOST_ROUNDS - 1:
            break
        damping = _DAMPING / (1 + rounds // 25)
        weights = moved
        spread = spread * np.exp(damping * spread_move)
        phi *= np.exp(damping * phi_move)

    # The third derivative of the log likelihood moves the posterior mean off the mode.
    skew = jacobian.T @ (leverage * (share - 0.5))
    return Approximation(
        mode=weights,
        jacobian=jacobian,
        information=information,
        pull=information @ weights.ravel() + gradient + skew,
        bend=_bend(design, jacobian, curvature, root),
        leverage=leverage,
        phi=phi,
        evidence=evidence,
        spread=spreads,
        dispersion=dispersion,
        converged=bool(distance < _TOLERANCE),
    )


def fit_fast(design: Design, draws: int, rng: np.random.Generator) -> Posterior:
    """The approximate posterior of one species. Only its `draws` depend on `rng`."""
    near = approximate(design)
    # These points are a rule of integration, so they are the same in every run.
    rule = np.random.default_rng(0)
    spread = near.spread.strata(COMPONENTS, rule)
    phi = near.dispersion.strata(COMPONENTS, rule) ** -2.0
    log_mean = design.log_mean(near.mode)
    # Another φ scales every plant's information by nearly the same factor.
    ratio = _curvature(design.seeds, log_mean, phi[:, None])
    ratio /= _curvature(design.seeds, log_mean, near.phi)
    trust = np.average(ratio, axis=1, weights=near.leverage + 1e-12)

    size, centre = near.mode.size, design.prior_mean
    component = rng.integers(COMPONENTS, size=draws)
    drawn = rng.standard_normal((draws, size))
    points = np.empty((2, _PAIRS, COMPONENTS, size))
    for m in range(COMPONENTS):
        sd = design.prior_sd(spread[m])
        factor = _factor(trust[m] * near.information, sd)
        pull = trust[m] * near.pull + (centre / sd**2).ravel()
        mean = cho_solve((factor, True), pull, check_finite=False)
        noise = np.vstack([rule.standard_normal((_PAIRS, size)), drawn[component == m]])
        offsets = solve_triangular(factor, noise.T, lower=True, trans="T", check_finite=False).T
        points[:, :, m] = mean + offsets[:_PAIRS], mean - offsets[:_PAIRS]
        drawn[component == m] = mean + offsets[_PAIRS:]

    # The approximation is of the linearised model, so that is the one to score.
    scored = points[:, : _PAIRS // 2].reshape(-1, size) - near.mode.ravel()
    waic = pointwise_waic(design.seeds, log_mean + scored @ near.jacobian.T, np.tile(phi, _PAIRS))
    return Posterior(
        sample=Sample(
            weights=(points + near.bend).reshape(-1, *design.shape),
            spread=np.tile(spread, (2 * _PAIRS, 1, 1)),
            phi=np.tile(phi, 2 * _PAIRS),
        ),
        draws=(drawn + near.bend).reshape(draws, *design.shape),
        waic=waic,
        diagnostics={"converged": near.converged},
    )
