"""A species' role in a plot, from a census or, where the plot is too large, from a search."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.community.kernel import System, Tally
from sympatry.community.states.budgeted import Roles
from sympatry.study.study import Site

Codes = NDArray[np.int8]

# In order of precedence, so a species' role over several plots is its smallest code.
ROLES = ("pair", "multispecies", "dominant", "transient", "absent")
PAIR, MULTISPECIES, DOMINANT, TRANSIENT, ABSENT, UNDECIDED = range(len(ROLES) + 1)
ROLE_NAMES = (*ROLES, "undecided")


@dataclass(frozen=True)
class Standing:
    """What is proved of each of a site's species.

    Attributes:
        pair: It is in a community of two.
        larger: It is in a larger one.
        contested: It has rivals.
        dominant: It has, and none has a higher growth rate.
        open: It is in no community that was found, but may be in one.
        may_dominate: It is dominant, or might be if every rivalry were settled.
    """

    pair: Flags
    larger: Flags
    contested: Flags
    dominant: Flags
    open: Flags
    may_dominate: Flags

    @classmethod
    def counted(cls, site: Site, system: System, tally: Tally) -> "Standing":
        """From a census, which leaves nothing open."""
        masks = np.array([tally.pair, tally.multispecies, *tally.rivals], dtype=np.uint64)
        flags = site.flags(masks)
        pair, larger, rivals, contested = flags[0], flags[1], flags[2:], masks[2:] != 0
        dominant = contested & ~_outranked(rivals, system.r)
        return cls(pair, larger, contested, dominant, np.zeros(len(pair), bool), dominant)

    @classmethod
    def searched(cls, found: Roles) -> "Standing":
        """From a search for one witness for each species."""
        unbeaten = ~found.outranked
        dominant = unbeaten & found.contested & found.ranked
        possible = unbeaten & (found.contested | ~found.ranked)
        contested = found.contested | found.pair | found.larger
        return cls(found.pair, found.larger, contested, dominant, found.undecided, possible)

    @property
    def in_community(self) -> Flags:
        """It is in some community."""
        return self.pair | self.larger

    @property
    def undecided(self) -> Flags:
        """Its role is not proved."""
        return ~self.in_community & (self.open | (self.may_dominate & ~self.dominant))

    def roles(self, otherwise: Codes) -> Codes:
        """The first role that applies to each species; `otherwise` for one without any rival."""
        codes = otherwise.copy()
        codes[self.contested] = TRANSIENT
        codes[self.dominant] = DOMINANT
        codes[self.undecided] = UNDECIDED
        codes[self.larger] = MULTISPECIES
        codes[self.pair] = PAIR
        return codes


def _outranked(rivals: Flags, rates: Floats) -> Flags:
    return np.asarray((rivals & (rates > rates[:, None])).any(axis=1))
