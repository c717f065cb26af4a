"""The states that pivots and random starts lead to, which a search may come to last."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sympatry._checks import Flags
from sympatry.community.kernel import System
from sympatry.community.states.basins import survivors
from sympatry.community.states.search import Limits, equilibria
from sympatry.community.states.uniqueness.pivoting import followed, guessed

# Starts are followed even if no basins are wanted.
_FEWEST_STARTS = 20
# They may take this share of a search's time, or else these seconds.
_SHARE_OF_TIME, _LEAST_SECONDS = 0.1, 0.3
# After these seconds, and a few starts, the rest are left out.
_ENOUGH_SECONDS, _ENOUGH_GUESSES = 3.0, 7


def attractors(system: System, limits: Limits, starts: int, seed: int, allowed: float) -> Flags:
    """The states that random starts suggest, for a search that is `allowed` so many seconds."""
    deadline = time.time() + max(_SHARE_OF_TIME * allowed, _LEAST_SECONDS)
    return guessed_states(
        system, replace(limits, deadline=deadline), max(starts, _FEWEST_STARTS), seed
    )


def guessed_states(system: System, limits: Limits, starts: int = 0, seed: int = 0) -> Flags:
    """A row for each guess that proves to be a state, as exactly as any other."""
    tried, rows = set(), [np.empty((0, len(system.r)), bool)]
    enough = time.time() + _ENOUGH_SECONDS
    with suppress(TimeoutError), np.errstate(all="ignore"):
        for count, start in enumerate(_starting_sets(system, limits, starts, seed), 1):
            row = guessed(system.A, system.r, start, limits, most=12)[None]
            if row.any() and row.tobytes() not in tried:
                tried.add(row.tobytes())
                rows.append(row[equilibria(system, row, limits).saturated(row, limits.tolerance)])
            if count >= _ENOUGH_GUESSES and time.time() > enough:
                break
    return np.concatenate(rows)


def _starting_sets(system: System, limits: Limits, starts: int, seed: int) -> Iterator[Flags]:
    yield system.r > 0
    yield followed(system.A, system.r, limits)
    if starts:
        yield from survivors(system, limits, starts, seed)
