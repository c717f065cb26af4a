"""Signs in the numbers that a table does not hold what a species–area fit assumes."""

import numpy as np

from sympatry._checks import Floats

_FEWEST_ISLANDS = 6
# The logarithm of no area is much larger: the Earth has e^34 square metres.
_LARGEST_LOGARITHM = 35
# How much better, in AIC, richness must fit as an exponential of area than as a power of it.
_EXPONENTIAL_LEAD = 8
_UNLIKELY = 0.01

ACCUMULATES = (
    "Richness never falls from one area to the next, as in an accumulation curve or nested plots. "
    "If each area includes the smaller ones, the rows are not independent islands: the curve "
    "describes them, but its intervals are too narrow and its weights too sure."
)
EXPONENTIAL = (
    "Richness grows exponentially with these areas, as it would if they were logarithms, which "
    "would make z wrong."
)


def may_be_logarithms(area: Floats, richness: Floats) -> bool:
    """If a is ln A, the power law makes ln S a straight line in a, and not in ln a."""
    area, richness = area[richness > 0], richness[richness > 0]
    if len(np.unique(area)) < _FEWEST_ISLANDS or area.max() > _LARGEST_LOGARITHM:
        return False
    with np.errstate(all="ignore"):
        exponential, power = np.corrcoef([np.log(richness), area, np.log(area)])[0, 1:]
        lead = len(area) * np.log((1 - power**2) / max(1 - exponential**2, 1e-15))
    return bool(exponential > 0.8 and lead > _EXPONENTIAL_LEAD)


def may_accumulate(area: Floats, richness: Floats) -> bool:
    """Whether richness never falls along ascending areas, by design or against the odds."""
    from scipy.special import ndtr

    steps, gains = np.diff(area), np.diff(richness)
    if len(area) < _FEWEST_ISLANDS or (steps == 0).any() or (gains < 0).any():
        return False
    # Samples are added one at a time, and nested plots are doubled.
    if np.allclose(steps, steps[0]) or np.allclose(area[1:], 2 * area[:-1]):
        return True
    # The difference of two Poisson counts has their sum for its variance.
    spread = np.sqrt(np.maximum(richness[1:] + richness[:-1], 1))
    return bool(ndtr((gains + 0.5) / spread).prod() < _UNLIKELY)
