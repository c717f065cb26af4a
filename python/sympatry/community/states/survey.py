"""From one system to its states, each judged and with its stability."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.community.kernel import System
from sympatry.community.states.basins import survivors
from sympatry.community.states.rounds import Rounds
from sympatry.community.states.search import Limits, Searched, SubsetEquilibria, equilibria, search
from sympatry.community.states.stability import local_stability
from sympatry.community.states.uniqueness.certificate import certified_state
from sympatry.community.states.uniqueness.pivoting import followed, guessed

# Guesses follow a search that ran out of time, for this share of its time or for these seconds.
_GUESSING_SHARE, _LEAST_GUESSING = 0.1, 0.3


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


def survey(
    system: System, limits: Limits, rounds: Rounds | None = None, starts: int = 0, seed: int = 0
) -> JudgedStates:
    """Tries the certificate, and then searches. `limits.threads` is for each piece of `rounds`."""
    began = time.time()
    found = certified_state(system, limits)
    found = found or (rounds.search(system, limits) if rounds else search(system, limits))
    if found.open and starts and len(found.members) < limits.states:
        deadline = time.time() + max(_GUESSING_SHARE * (time.time() - began), _LEAST_GUESSING)
        found = with_guesses(system, found, replace(limits, deadline=deadline), starts, seed)
    judged = equilibria(system, found.members, replace(limits, deadline=math.inf))
    stability, recovery = local_stability(system, found.members, judged, certified=found.certified)
    order = np.lexsort([*~found.members.T[::-1], -found.members.sum(axis=1), stability])
    return JudgedStates(
        replace(found, members=found.members[order]),
        SubsetEquilibria(*(getattr(judged, field.name)[order] for field in fields(judged))),
        stability[order],
        recovery[order],
    )


def with_guesses(
    system: System, found: Searched, limits: Limits, starts: int = 0, seed: int = 0
) -> Searched:
    """Adds the states that pivots and random starts suggest, which a search may come to last."""
    known, rows = {row.tobytes() for row in found.members}, [found.members]
    with suppress(TimeoutError), np.errstate(all="ignore"):
        for start in _starting_sets(system, limits, starts, seed):
            row = guessed(system.A, system.r, start, limits, most=12)[None]
            if row.any() and row.tobytes() not in known:
                known.add(row.tobytes())
                rows.append(row[equilibria(system, row, limits).saturated(row, limits.tolerance)])
    return replace(found, members=np.concatenate(rows))


def _starting_sets(system: System, limits: Limits, starts: int, seed: int) -> Iterator[Flags]:
    yield system.r > 0
    yield followed(system.A, system.r, limits)
    if starts:
        yield from survivors(system, limits, starts, seed)
