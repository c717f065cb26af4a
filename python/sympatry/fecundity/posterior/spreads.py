"""The posteriors of each spread σ and of the dispersion φ, on grids."""

from dataclasses import dataclass

import numpy as np

from sympatry._checks import Floats
from sympatry.fecundity.posterior.design import SpeciesDesign
from sympatry.fecundity.posterior.likelihood import curvature, log_likelihood
from sympatry.fecundity.posterior.precision import Arrow

_STEPS = np.linspace(0, 1, 120)
# Of 1/√φ. At e⁻⁸ counts are Poisson in effect, and beyond it log Γ loses its digits.
_LEAST_LOG, _MOST_LOG = -8.0, 4.0


@dataclass(frozen=True)
class LogGrid:
    """Distributions of positive numbers, each on even steps of the logarithm (the last axis)."""

    logs: Floats
    mass: Floats

    @classmethod
    def posterior(cls, logs: Floats, log_evidence: Floats, scale: Floats | float) -> "LogGrid":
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
class SpreadEvidence:
    """What the data say about a block's weights w, with all other weights integrated out.

    w = rotation @ u, and each u has the likelihood exp(pull·u − precision·u²/2). The levels of a
    tail are so many that they are nearly independent as they stand, and have no rotation.
    """

    rotation: Floats | None
    precision: Floats
    pull: Floats


def evidence_of(
    design: SpeciesDesign, covariance: Arrow, free: Floats, spread: Floats
) -> list[SpreadEvidence]:
    """Divides each block's prior out of its posterior."""
    found = []
    for block, sigma in zip(design.blocks, spread, strict=True):
        mean, rotation = free[block.term, block.column], None
        if block.column[0] < design.head:
            at = block.term * design.head + block.column
            variance, rotation = np.linalg.eigh(covariance.head[at[:, None], at])
            mean = mean @ rotation
        else:
            variance = covariance.tail[block.column - design.head, block.term, block.term]
        variance = np.maximum(variance, 1e-14 * variance.max())
        precision = np.maximum(1 / variance - sigma**-2.0, 0)
        found.append(SpreadEvidence(rotation=rotation, precision=precision, pull=mean / variance))
    return found


def spread_posterior(design: SpeciesDesign, evidence: list[SpreadEvidence]) -> LogGrid:
    """The posterior of each σ; given the evidence, its marginal likelihood has a closed form."""
    scales = np.array([block.scale for block in design.blocks])
    logs, log_evidence = np.empty((2, len(scales), len(_STEPS)))
    for b, (scale, said) in enumerate(zip(scales, evidence, strict=True)):
        # From too small for the data to tell from 0, to far beyond the prior.
        low = np.log(0.01) - 0.5 * np.log(said.precision.max() + scale**-2.0)
        logs[b] = low + (np.log(30 * scale) - low) * _STEPS
        variance = np.exp(2 * logs[b])
        gain = 1 + said.precision[:, None] * variance
        log_evidence[b] = 0.5 * (said.pull[:, None] ** 2 * variance / gain - np.log(gain)).sum(0)
    return LogGrid.posterior(logs, log_evidence, scales[:, None])


def dispersion_posterior(
    design: SpeciesDesign, log_mean: Floats, leverage: Floats, last: LogGrid
) -> LogGrid:
    """The posterior of 1/√φ, on a grid that follows the last one's mass."""
    centre, width = map(float, last.log_moments())
    while True:
        low = max(centre - 6 * width, _LEAST_LOG)
        logs = np.linspace(low, np.clip(centre + 6 * width, low + 0.01, _MOST_LOG), 32)
        grid = _dispersion_on(logs, design, log_mean, leverage)
        # With very many plants the mass can leave the grid, which would then shrink onto its end.
        lost_low = grid.mass.argmax() == 0 and logs[0] > _LEAST_LOG
        if not (lost_low or (grid.mass.argmax() == len(logs) - 1 and logs[-1] < _MOST_LOG)):
            return grid
        width *= 4


def _dispersion_on(
    logs: Floats, design: SpeciesDesign, log_mean: Floats, leverage: Floats
) -> LogGrid:
    phi, log_evidence = np.exp(-2 * logs)[:, None], np.zeros(len(logs))
    for run, plants in design.plants.pieces(8 * len(logs)):
        log_evidence += log_likelihood(plants.seeds, log_mean[run], phi).sum(axis=1)
        # Integrating out the weights gives back the degrees of freedom that they used, as in REML.
        log_evidence -= 0.5 * np.log(curvature(plants.seeds, log_mean[run], phi)) @ leverage[run]
    return LogGrid.posterior(logs, log_evidence, design.priors.dispersion)
