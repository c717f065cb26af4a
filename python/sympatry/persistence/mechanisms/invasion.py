"""Invasions: the residents settle, and species too rare to affect them are followed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.persistence.kernel import HALVINGS, Fate, Runs, Schedule
from sympatry.persistence.mechanisms.arena import Arena
from sympatry.persistence.mechanisms.terms import drift, own_terms

INVADES, FAILS, UNDECIDED = "invades", "does not invade", "undecided"
MISSING = "missing from some years"
UNKNOWN = "unknown"
UNBOUNDED = "resident is unbounded"
FEEBLE = "resident cannot persist alone"
UNSETTLED = "residents do not settle"
FACILITATED = "invader is unbounded"
# Arrays and checkpoints hold an outcome's position here, so new ones must go at the end.
OUTCOMES = (UNDECIDED, FAILS, INVADES, MISSING, UNBOUNDED, FEEBLE, UNSETTLED, FACILITATED)

# A growth rate has a sign if it is this many standard errors, and more than rounding, from 0.
_ERRORS, _ROUNDING = 3, 1e-8
# Growth is still changing if its drift is this many from 0, which takes enough runs to tell.
_DRIFT_ERRORS, _RUNS_TO_TELL = 5, 8
_CALM = Schedule(runs=4, seed=0, halvings=HALVINGS, tested=2000, longest=16_000, watched=200)


@dataclass(frozen=True)
class Trials:
    """Who invades whom: `invader[k]` among the species flagged in `sown[group[k]]`."""

    sown: Flags
    group: NDArray[np.intp]
    invader: NDArray[np.intp]

    @classmethod
    def in_pairs(cls, n: int) -> "Trials":
        """Each species among each other species."""
        resident, invader = np.nonzero(~np.eye(n, dtype=bool))
        return cls(np.eye(n, dtype=bool), resident, invader)

    @classmethod
    def among_all(cls, n: int) -> "Trials":
        """Each species among all the others together."""
        return cls(~np.eye(n, dtype=bool), np.arange(n), np.arange(n))

    def of(self, groups: range) -> "Trials":
        """Those of a run of groups. Trials are in order of group, so such parts join up again."""
        kept = (self.group >= groups.start) & (self.group < groups.stop)
        return Trials(self.sown[groups], self.group[kept] - groups.start, self.invader[kept])


@dataclass(frozen=True)
class Invasions:
    """What became of some `Trials`. Numbers are NaN where `outcome` gives a reason.

    Attributes:
        estimate: Invasions × (growth, then `ALL_TERMS`).
        error: The Monte Carlo standard error of each.
        outcome: Each invasion's position in `OUTCOMES`.
        residents: Groups × species: those that were not lost, in the commonest end state.
        share: The share of each group's runs that reached that state.
        escapes: Groups × runs × (species, pole, year), as in `Runs`.
    """

    estimate: Floats
    error: Floats
    outcome: NDArray[np.int8]
    residents: Flags
    share: Floats
    escapes: NDArray[np.int64]

    def has(self, outcome: str) -> Flags:
        """Whether each invasion has that outcome."""
        return np.asarray(self.outcome == OUTCOMES.index(outcome))

    def by_sign(self) -> NDArray[np.int8]:
        """The outcomes, had growth no Monte Carlo error: that of a draw averages out over draws."""
        growth = self.estimate[:, 0]
        signs = {INVADES: growth > _ROUNDING, FAILS: growth < -_ROUNDING}
        return _first_true(signs, self.outcome)


def invade(arena: Arena, trials: Trials, schedule: Schedule, threads: int) -> Invasions:
    """Lets each group of residents settle, and follows its invaders."""
    arena = arena.crowded_everywhere()
    runs = arena.run(arena.groups(trials.sown), schedule, threads)
    residents, alike = _end_states(runs)
    with np.errstate(all="ignore"):
        gaps = _less_residents(own_terms(arena, runs.averages), trials, residents)
        with_growth = np.concatenate([gaps.sum(axis=2, keepdims=True), gaps], axis=2)
        estimate, error = _over_runs(with_growth, alike[trials.group])
        drifts = _less_residents(drift(runs.averages)[..., None], trials, residents)
        change, change_error = _over_runs(drifts, alike[trials.group])

    # Where few seeds move, an invader takes long to gather in its best plots.
    changing = (np.abs(change) > _DRIFT_ERRORS * change_error + _ROUNDING)[:, 0]
    if changing.any() and schedule.runs >= _RUNS_TO_TELL:
        if 8 * schedule.tested <= schedule.longest:
            return invade(arena, trials, replace(schedule, tested=8 * schedule.tested), threads)
        # What change is left counts as error, in growth and in `fitness_density`.
        for column in (0, -1):
            error[changing, column] = np.hypot(error[changing, column], change[changing, 0])

    reasons = _reasons(arena, trials, runs, residents, alike)
    reasons[FACILITATED] = ~np.asarray(np.isfinite(estimate).all(axis=1))
    margin = _ERRORS * error[:, 0] + _ROUNDING
    signs = {INVADES: estimate[:, 0] > margin, FAILS: estimate[:, 0] < -margin}
    outcome = _first_true(reasons | signs, OUTCOMES.index(UNDECIDED))
    without = np.any(list(reasons.values()), axis=0)
    estimate[without] = error[without] = np.nan
    return Invasions(
        # Terms that are 0 but for rounding are shown as 0.
        estimate=estimate.round(11) + 0.0,
        error=error.round(11),
        outcome=outcome,
        residents=residents,
        share=alike.mean(axis=1),
        escapes=np.stack([runs.escaped, runs.pole, runs.escape_year], axis=-1),
    )


def outcomes_without_fluctuations(arena: Arena, trials: Trials, threads: int) -> NDArray[np.int8]:
    """The outcome of each invasion in the mean year, with the residents at an equilibrium."""
    return invade(arena.without_fluctuations(), trials, _CALM, threads).outcome


def _first_true(
    conditions: dict[str, Flags], otherwise: NDArray[np.int8] | int
) -> NDArray[np.int8]:
    codes = [OUTCOMES.index(name) for name in conditions]
    return np.select(list(conditions.values()), codes, otherwise).astype(np.int8)


def _reasons(
    arena: Arena, trials: Trials, runs: Runs, residents: Flags, alike: Flags
) -> dict[str, Flags]:
    """Why each invasion may have nothing to invade."""
    count = residents.sum(axis=1)
    nobody = ~np.asarray((trials.sown & ~arena.missing).any(axis=1))
    # The test may be slow to say that a lone species is lost, or that it persists.
    viable = (count > 1) | (residents & arena.may_grow_alone()).any(axis=1)
    steady = (runs.fates == Fate.PERSISTS).any(axis=(1, 2)) | (count == 1)
    return {
        MISSING: arena.missing[trials.invader] | nobody[trials.group],
        UNBOUNDED: np.asarray(runs.unbounded.any(axis=1))[trials.group],
        FEEBLE: ~viable[trials.group],
        UNSETTLED: (~steady | (alike.sum(axis=1) < 2))[trials.group],
    }


def _end_states(runs: Runs) -> tuple[Flags, Flags]:
    """Each group's commonest set of species that were not lost, and the runs that have it."""
    kept = runs.fates >= Fate.UNDECIDED
    commonest = kept[:, 0].copy()
    for group in np.flatnonzero((kept != kept[:, :1]).any(axis=(1, 2))):
        states, counts = np.unique(kept[group], axis=0, return_counts=True)
        commonest[group] = states[np.argmax(counts)]
    return commonest, (kept == commonest[:, None]).all(axis=2)


def _less_residents(values: Floats, trials: Trials, residents: Flags) -> Floats:
    """Invasions × runs × terms: the invader's values less the mean of its residents'."""
    total = np.sum(values, axis=2, where=residents[:, None, :, None])
    theirs = total / residents.sum(axis=1)[:, None, None]
    return np.asarray(values[trials.group, :, trials.invader] - theirs[trials.group])


def _over_runs(values: Floats, used: Flags) -> tuple[Floats, Floats]:
    """The mean over the runs that are `used`, and its standard error."""
    count = used.sum(axis=1, keepdims=True)
    mean = np.sum(values, axis=1, where=used[..., None]) / count
    squares = np.sum((values - mean[:, None]) ** 2, axis=1, where=used[..., None])
    return mean, np.sqrt(squares / (count * (count - 1)))
