"""The verdict on each pair: from its two invasions, and from running the two together."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sympatry.persistence.kernel import Fate, Schedule
from sympatry.persistence.mechanisms import invasion
from sympatry.persistence.mechanisms.arena import Arena
from sympatry.persistence.mechanisms.invasion import FAILS, INVADES, OUTCOMES, UNDECIDED

COEXIST, EXCLUSION, PRIORITY = "coexist", "exclusion", "priority effect"
TOGETHER, RUNAWAY = "persist together", "unbounded together"
FIRST_WINS, SECOND_WINS = "the first wins", "the second wins"
# A pair without two signs takes the first of these that either invasion has.
_REASONS = (
    invasion.MISSING,
    invasion.UNBOUNDED,
    invasion.FACILITATED,
    invasion.FEEBLE,
    invasion.UNSETTLED,
    UNDECIDED,
)
# Arrays and checkpoints hold a verdict's position here, so new ones must go at the end. Of equally
# probable verdicts the earlier is given, which claims less.
VERDICTS = (*_REASONS, RUNAWAY, PRIORITY, FIRST_WINS, SECOND_WINS, TOGETHER, COEXIST)
_BY_SIGNS = {
    (INVADES, INVADES): COEXIST,
    (INVADES, FAILS): FIRST_WINS,
    (FAILS, INVADES): SECOND_WINS,
    (FAILS, FAILS): PRIORITY,
}
STARTS_TOGETHER, LONGEST_TOGETHER = 8, 8000
# Pairs are run in batches of about this many plots.
_PLOTS_AT_ONCE = 20_000


def _verdict(first: str, second: str) -> int:
    reasons = (reason for reason in _REASONS if reason in (first, second))
    return VERDICTS.index(_BY_SIGNS.get((first, second)) or next(reasons))


_BY_OUTCOMES = np.array([[_verdict(a, b) for b in OUTCOMES] for a in OUTCOMES], dtype=np.int8)


def both_ways(n: int) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """Each pair of `n` species, and the rows of `Trials.in_pairs` in which its first species
    invades, and its second.
    """
    first, second = np.triu_indices(n, 1)
    return np.column_stack([first, second]), second * (n - 1) + first, first * (n - 1) + second - 1


def judge_pairs(
    arena: Arena, outcomes: NDArray[np.int8], like: Schedule, threads: int
) -> NDArray[np.int8]:
    """Each pair's position in `VERDICTS`, given the outcomes of `Trials.in_pairs`.

    Invasion says only what happens when one of the two is rare. One that cannot invade may still
    persist once it is common, and two that facilitate each other may grow without bound.
    """
    pairs, there, back = both_ways(len(arena.missing))
    verdicts = _BY_OUTCOMES[outcomes[there], outcomes[back]]
    one_fails = np.isin(verdicts, [VERDICTS.index(v) for v in (FIRST_WINS, SECOND_WINS, PRIORITY)])
    helps = np.asarray((arena.land.alpha < 0).any(axis=(0, 1)))
    facilitation = (helps | helps.T)[pairs[:, 0], pairs[:, 1]]
    may_run_away = (verdicts == VERDICTS.index(COEXIST)) & facilitation

    longest = max(LONGEST_TOGETHER, like.tested)
    schedule = replace(like, runs=min(like.runs, STARTS_TOGETHER), longest=longest, watched=0)
    doubted, step = np.flatnonzero(one_fails | may_run_away), _PLOTS_AT_ONCE // arena.plots + 1
    for start in range(0, len(doubted), step):
        batch = doubted[start : start + step]
        runs = arena.run_pairs(pairs[batch], schedule, threads)
        both_persist = (runs.fates == Fate.PERSISTS).all(axis=2).any(axis=1)
        verdicts[batch[both_persist & one_fails[batch]]] = VERDICTS.index(TOGETHER)
        verdicts[batch[runs.unbounded.any(axis=1)]] = VERDICTS.index(RUNAWAY)
    return np.asarray(verdicts)
