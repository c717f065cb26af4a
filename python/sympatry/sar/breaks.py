"""Whether a broken line fits better than every smooth curve.

Any curve that bends is fitted better by a broken line than by a straight one, so a break counts
only against the smooth models. Its lead is

    (least AICc of the twenty smooth models) − (AICc of the broken line),

where all are fitted to richness by least squares, with the same weights: the scatter that each
island has about the best smooth curve. So the verdict holds under any family, and on either pair
of axes. Each model is linearised about its own fit, which makes the weighted refit a regression.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.sar.catalogue import MODELS
from sympatry.sar.fitting.estimate import POLE, TOO_FEW, FittedCurve, estimate
from sympatry.sar.fitting.noise import Noise, noise_floor
from sympatry.sar.fitting.places import Places
from sympatry.sar.inference import criteria, estimate_criteria, tangents
from sympatry.sar.lines import STRAIGHT, TWO_SLOPES, possible_breaks
from sympatry.sar.simulation import likeliest_deviation

# The lead that a break needs. The breakpoint is chosen to fit, so a small lead comes by chance.
# This one was set on simulated power laws, of which about one in twenty reaches it.
NEEDED_LEAD = 1.0
# The weight that broken lines need against the straight one, to be compared with the curves.
_CLEAR = 0.9
_KNOTS = 40
# The least richness at which a curve's logarithm is taken.
_LEAST_MEAN = 0.5


def leads_over_smooth(
    lines: pd.DataFrame, fits: Sequence[FittedCurve], noise: Noise, places: Places, richness: Floats
) -> "pd.Series[float]":
    """The lead of each row of the table of breakpoints; NaN unless its axes show a clear bend.

    `fits` are the models that are already fitted, to which the other smooth ones are added.
    """
    broken = lines[lines["form"] != STRAIGHT]
    bent = broken[broken.groupby("axes")["weight"].transform("sum") > _CLEAR]
    leads = pd.Series(math.nan, lines.index)
    if bent.empty:
        return leads
    smooth = [fit for fit in fits if not fit.model.covariates]
    fitted = {fit.model.name for fit in smooth}
    smooth += [
        estimate(m, noise, places, richness) for m in MODELS.values() if m.name not in fitted
    ]
    smooth = [f for f in smooth if math.isfinite(f.r2) and not {POLE, TOO_FEW} & set(f.flags)]
    if not smooth:
        return leads
    best = min(smooth, key=lambda fit: estimate_criteria(fit)["aicc"])
    mean, deviation = best.mean(places), likeliest_deviation(best, places, richness)

    def aicc(origin: Floats, directions: Floats, n_parameters: int) -> float:
        """Of the best curve among `origin` plus any sum of the rows of `directions`."""
        design, left = (directions / deviation).T, (richness - origin) / deviation
        left -= design @ np.linalg.lstsq(design, left)[0]
        squares = max(float(left @ left), noise_floor(richness / deviation))
        return float(criteria(squares, len(richness), n_parameters)["aicc"])

    least = min(aicc(fit.mean(places), tangents(fit, places), len(fit.point)) for fit in smooth)
    x = np.log(places.area)
    for index, row in zip(bent.index, bent.to_dict("records"), strict=True):
        origin, factor = _linearised(row["axes"], mean)
        scores = []
        for knot in (math.log(row["breakpoint"]), *_knots(x)):
            terms = [np.ones_like(x), np.maximum(x - knot, 0)]
            if row["form"] == TWO_SLOPES:
                terms.append(x)
            scores.append(aicc(origin, np.array(terms) * factor, len(terms) + 1))
        leads[index] = least - min(scores)
    return leads


def _knots(x: Floats) -> Floats:
    """Breakpoints to try, spread as the islands are."""
    return np.asarray(np.quantile(possible_breaks(x), np.linspace(0, 1, _KNOTS)))


def _linearised(axes: str, mean: Floats) -> tuple[Floats, Floats]:
    """The a and b with which a line η on these axes gives a richness of a + b·η."""
    if axes == "semi-log":
        return np.zeros_like(mean), np.ones_like(mean)
    # Near the smooth curve μ, e^η ≈ μ·(1 − ln μ) + μ·η.
    mean = np.maximum(mean, _LEAST_MEAN)
    return mean * (1 - np.log(mean)), mean
