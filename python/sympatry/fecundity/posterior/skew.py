"""Gives each average log α the skew that a normal approximation lacks.

Data that barely tell α from 0 cannot tell it from a hundredth of itself either, so the posterior of
log α has a long lower tail. The likelihood is closer to normal in a power κ of α, which its third
derivative gives. Each average is moved, quantile for quantile, to the marginal that this implies.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtr

from sympatry._checks import Floats
from sympatry.fecundity.posterior.design import SpeciesDesign
from sympatry.fecundity.posterior.laplace import Expansion

_STEPS = np.linspace(-1, 1, 801)


@dataclass(frozen=True)
class Skew:
    """For one term, the move from a normal marginal to a skewed one."""

    term: int
    centre: float
    sd: float
    below: Floats  # the probability below each of `values`
    values: Floats

    def apply(self, free: Floats) -> None:
        """Moves free weights, given as […, term, column], in place."""
        below = ndtr((free[..., self.term, 0] - self.centre) / self.sd)
        free[..., self.term, 0] = np.interp(below, self.below, self.values)


def skews(design: SpeciesDesign, mode: Expansion, averages: Floats) -> list[Skew]:
    """The move for each α, given normal draws of the averages as [draw, term]."""
    scale, found = design.scale, []
    for term, (variance, third) in enumerate(zip(*_along_lines(design, mode), strict=True), 1):
        centre, sd = float(averages[:, term].mean()), float(averages[:, term].std())
        known = 1 / variance - scale.sd**-2 - mode.wall[term]
        if known * variance < 1e-3:
            continue
        power = np.clip(third / (3 * known), 0, 1)
        # The draws are off the mode partly for this skew, and partly for the other weights. Those
        # pull through α, and so cease to when it is near 0. Draws also spread with σ and φ.
        own = -(3 * power * known + mode.wall[term]) * variance**2 / 2
        others = (centre - mode.free[term, 0] - own) / variance
        steps = sd * np.sinh(_STEPS * np.arcsinh(8 * scale.sd / sd))
        powered = steps * exprel(np.minimum(power * steps, 100))
        prior = (mode.free[term, 0] - scale.mean) / scale.sd**2
        log_density = (prior + others) * powered - known * (variance / sd**2) * powered**2 / 2
        log_density -= prior * steps + (steps / scale.sd) ** 2 / 2
        mass = np.exp(log_density - log_density.max()) * np.gradient(steps)
        below = (mass.cumsum() - mass / 2) / mass.sum()
        # Rounding can take a probability to 0 or 1, which must not mean the end of the grid.
        kept = (below > 1e-9) & (below < 1 - 1e-9)
        values = mode.free[term, 0] + steps
        found.append(Skew(term, centre, sd, below[kept], values[kept]))
    return found


def _along_lines(design: SpeciesDesign, mode: Expansion) -> tuple[Floats, Floats]:
    """For each average α: its variance, and minus the log likelihood's third derivative by it.

    The other weights follow it, at their conditional means.
    """
    terms = np.arange(1, design.shape[0])
    lines = np.zeros((len(terms), *design.shape))
    lines[terms - 1, terms, 0] = 1
    lines = mode.factor.colour(mode.factor.whiten(lines))
    variance = lines[terms - 1, terms, 0]
    lines = design.mix(lines / variance[:, None, None])
    third = np.zeros(len(terms))
    for run, plants in design.plants.pieces(design.shape[0] ** 2):
        moves = plants.cells.terms(lines)[:, plants.cell]  # [line, plant, term]
        parts = moves * mode.gradient[run]
        first = parts.sum(axis=2)
        second = (first - parts[..., 0]) ** 2 / design.model.shape
        second += (moves**2 * mode.diagonal[run]).sum(axis=2)
        third += (3 * first * second + (1 - 2 * mode.share[run]) * first**3) @ mode.curvature[run]
    return variance, third
