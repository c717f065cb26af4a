"""From fecundity and seed rates to the linear equilibrium problem A·x = r.

With germination g and seed survival s, seeds follow N' = (1−g)s·N + g·N·F(x), where x = g·N are
the germinants and F is λ·exp(−A·x) (Ricker) or λ / (1 + A·x) (Beverton–Holt).
"""

import numpy as np

from sympatry._checks import Floats
from sympatry.errors import InputError

MODELS = ("ricker", "beverton_holt")


def growth_rates(
    fecundity: Floats, germination: Floats, survival: Floats, *, model: str, published: bool
) -> tuple[Floats, Floats]:
    """The rates r, and the weights w that make I − diag(w·x)·A similar to the map's Jacobian.

    The published sign gives the equilibria of a Ricker map whose λ is multiplied by
    ((1 − (1−g)s) / g)². Its Jacobian has the same w, so stability then refers to that map.
    """
    # Equal to 1 − (1−g)s, without the cancellation when g is tiny and s is near 1.
    renewal = (1 - survival) + germination * survival
    with np.errstate(all="ignore"):
        replacement = renewal / germination
        if model == "beverton_holt":
            ratio = fecundity / replacement
            rates, weights = ratio - 1, renewal / ratio
        else:
            sign = 1 if published else -1
            rates, weights = np.log(fecundity) + sign * np.log(replacement), renewal
    for i in np.flatnonzero(~np.isfinite(rates) | ~np.isfinite(weights))[:1]:
        raise InputError(
            f"λ = {fecundity[i]:g} with germination {germination[i]:g} gives a growth rate beyond "
            "the range of floating point. Correct those values in the λ and traits tables."
        )
    return rates, weights
