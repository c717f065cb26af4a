"""A species' role in a plot."""

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats

Codes = NDArray[np.int8]

# In order of precedence, so a species' role over several plots is its smallest code.
ROLES = ("pair", "multispecies", "dominant", "transient", "absent")
PAIR, MULTISPECIES, DOMINANT, TRANSIENT, ABSENT = range(len(ROLES))


def roles_from(pair: Flags, larger: Flags, rivals: Flags, rates: Floats, otherwise: Codes) -> Codes:
    """The first role that applies to each species; `otherwise` for one without any rival."""
    contested = rivals.any(axis=1)
    outranked = (rivals & (rates > rates[:, None])).any(axis=1)
    holds = np.array([pair, larger, contested & ~outranked, contested])
    return np.where(holds.any(axis=0), holds.argmax(axis=0), otherwise).astype(np.int8)
