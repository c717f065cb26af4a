"""From one system to its states, each judged and with its stability."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.community.kernel import System
from sympatry.community.states.blocks import by_blocks
from sympatry.community.states.lookout import Lookout
from sympatry.community.states.search import Limits, Searched, SubsetEquilibria, equilibria, search
from sympatry.community.states.stability import local_stability
from sympatry.community.states.uniqueness.certificate import certified_state


@dataclass(frozen=True)
class JudgedStates:
    """The states of one system: stable ones first, and then the larger before the smaller."""

    found: Searched
    equilibria: SubsetEquilibria
    stability: NDArray[np.int8]
    recovery: Floats

    @property
    def members(self) -> Flags:
        """A row of flags for each state."""
        return self.found.members


def survey(system: System, limits: Limits, lookout: Lookout | None = None) -> JudgedStates:
    """Tries the certificate, and then searches. Only a `lookout` adds to an incomplete list."""
    found = certified_state(system, limits) or _searched(system, limits, lookout)
    judged = equilibria(system, found.members, replace(limits, deadline=math.inf))
    stability, recovery = local_stability(system, found.members, judged, certified=found.certified)
    order = np.lexsort([*~found.members.T[::-1], -found.members.sum(axis=1), stability])
    return JudgedStates(
        replace(found, members=found.members[order]),
        SubsetEquilibria(*(getattr(judged, field.name)[order] for field in fields(judged))),
        stability[order],
        recovery[order],
    )


def _searched(system: System, limits: Limits, lookout: Lookout | None) -> Searched:
    if lookout is None:
        found = by_blocks(system, limits, lambda part, own, paths, _: search(part, own, paths))
        return found or search(system, limits)
    found = None
    if not (lookout.rounds and lookout.rounds.has_begun_whole()):
        found = by_blocks(system, limits, lookout.search)
    found = found or lookout.search(system, limits)
    if found.open and len(found.members) < limits.states:
        return found.including(lookout.attractors())
    return found
