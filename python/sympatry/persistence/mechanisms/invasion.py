"""Invasion growth rates, split into five terms after Ellner, Snyder, Adler & Hooker (2019)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.persistence.kernel import Climate, Fate, Group, Runs, Schedule, simulate
from sympatry.persistence.landscape import Landscape
from sympatry.runs.progress import Advance

TERMS = ("baseline", "environment", "competition", "interaction", "storage")

INVADES, FAILS, UNDECIDED = "invades", "does not invade", "undecided"
MISSING = "missing from some years"
UNBOUNDED = "resident is unbounded"
FEEBLE = "resident cannot persist alone"
UNSETTLED = "residents do not settle"
FACILITATED = "invader is unbounded"

# A growth rate has a sign if it is this many standard errors, and more than rounding, from 0.
_ERRORS, _ROUNDING = 3, 1e-8


@dataclass(frozen=True)
class Invasions:
    """Each of some invaders among its residents. Numbers are NaN where `outcome` gives a reason.

    Attributes:
        estimate: Invasions × (growth, then `TERMS`).
        error: The Monte Carlo standard error of each.
        outcome: One of the names above.
        residents: Invasions × species: those that were not lost, in the commonest end state.
        share: The share of runs that reached that state.
        runs: The runs behind them, with a group for each set of residents.
        runaway: Whether the invader and its one resident grow without bound together.
    """

    estimate: Floats
    error: Floats
    outcome: NDArray[np.object_]
    residents: Flags
    share: Floats
    runs: Runs
    runaway: Flags


@dataclass(frozen=True)
class Trials:
    """Who invades whom: `invader[k]` among the species flagged in `sown[group[k]]`."""

    sown: Flags
    group: NDArray[np.intp]
    invader: NDArray[np.intp]

    @classmethod
    def in_pairs(cls, n: int) -> "Trials":
        """Each species among each other species."""
        invader, resident = np.nonzero(~np.eye(n, dtype=bool))
        return cls(np.eye(n, dtype=bool), resident, invader)

    @classmethod
    def among_all(cls, n: int) -> "Trials":
        """Each species among all the others together."""
        return cls(~np.eye(n, dtype=bool), np.arange(n), np.arange(n))

    def groups(self, land: Landscape) -> list[Group]:
        """What to simulate. A species that is missing from some years is no resident."""
        return [Group([0], 0, sown) for sown in (self.sown & ~land.gaps).tolist()]


def invade(
    land: Landscape,
    climate: Climate,
    trials: Trials,
    schedule: Schedule,
    threads: int,
    advance: Advance | None = None,
) -> Invasions:
    """Lets the residents of a landscape of one plot settle, and follows the invaders."""
    start, groups = land.highest_starts(), trials.groups(land)
    runs = simulate(
        land, start, groups, schedule, climate=climate, threads=threads, advance=advance
    )
    residents, alike = _end_states(runs)
    group, invader = trials.group, trials.invader
    with np.errstate(all="ignore"):
        terms = _terms(land, np.array(climate.weights), runs.averages)
        estimate, error = _differences(terms, trials, residents, alike)

    # One species persists alone exactly if it grows when rare, however slow the test is to say so.
    grows = np.average(land.growth_when_alone()[:, 0], axis=0, weights=climate.weights) > 0
    steady = (runs.fates == Fate.PERSISTS).any(axis=(1, 2)) | (residents.sum(axis=1) == 1)
    margin = _ERRORS * error[:, 0] + _ROUNDING
    reasons = {
        MISSING: land.gaps[0, invader] | ~(trials.sown[group] & ~land.gaps).any(axis=1),
        UNBOUNDED: runs.unbounded[group].any(axis=1),
        FEEBLE: ~np.where(residents.sum(axis=1) > 1, True, (residents & grows).any(axis=1))[group],
        UNSETTLED: ~steady[group] | (alike.sum(axis=1)[group] < 2),
        FACILITATED: ~np.isfinite(estimate).all(axis=1),
    }
    signs = {INVADES: estimate[:, 0] > margin, FAILS: estimate[:, 0] < -margin}
    outcome = np.select([*reasons.values(), *signs.values()], [*reasons, *signs], UNDECIDED)
    without = np.any(list(reasons.values()), axis=0)
    estimate[without] = error[without] = np.nan
    # Terms that are 0 but for rounding are shown as 0.
    estimate, error = estimate.round(11) + 0.0, error.round(11)
    share = alike.mean(axis=1)[group]
    runaway = _runaways(land, climate, trials, estimate[:, 0] > 0, schedule, threads)
    return Invasions(
        estimate, error, outcome.astype(object), residents[group], share, runs, runaway
    )


def _differences(
    terms: Floats, trials: Trials, residents: Flags, alike: Flags
) -> tuple[Floats, Floats]:
    """Each invader's terms less its residents' mean, after their sum, and the errors of those."""
    group = trials.group
    theirs = np.mean(terms, axis=2, where=residents[:, None, :, None] | _none(residents))
    gaps = terms[group, :, trials.invader] - theirs[group]
    gaps = np.concatenate([gaps.sum(axis=2, keepdims=True), gaps], axis=2)
    used, count = alike[group, :, None], alike.sum(axis=1)[group, None]
    estimate = np.mean(gaps, axis=1, where=used)
    squares = np.sum((gaps - estimate[:, None]) ** 2, axis=1, where=used)
    return estimate, np.sqrt(squares / (count * (count - 1)))


def _runaways(
    land: Landscape, climate: Climate, trials: Trials, grows: Flags, like: Schedule, threads: int
) -> Flags:
    """Runs together each pair that can invade each other, if facilitation could unbound it.

    Mutual invasibility shows coexistence only where growth is bounded.
    """
    if (trials.sown.sum(axis=1) > 1).any():
        return np.zeros(len(grows), dtype=bool)
    n, cells = trials.sown.shape[1], (trials.invader, trials.sown[trials.group].argmax(axis=1))
    invades, runaway = np.zeros((2, n, n), dtype=bool)
    invades[cells] = grows
    helped = np.asarray((land.alpha[:, 0] < 0).any(axis=0))
    pairs = np.argwhere(np.triu(invades & invades.T & (helped | helped.T)))
    if len(pairs):
        groups = [Group([0], 0, np.isin(np.arange(n), pair).tolist()) for pair in pairs]
        schedule = replace(like, longest=0, watched=0)
        start = land.highest_starts()
        runs = simulate(land, start, groups, schedule, climate=climate, threads=threads)
        runaway[pairs[:, 0], pairs[:, 1]] = runs.unbounded.any(axis=1)
    return np.asarray((runaway | runaway.T)[cells])


def _none(residents: Flags) -> Flags:
    """Where no resident is left, so that a mean over them is not empty; it is never reported."""
    return ~np.asarray(residents.any(axis=1))[:, None, None, None]


def _end_states(runs: Runs) -> tuple[Flags, Flags]:
    """Each group's commonest set of species that were not lost, and the runs that have it."""
    kept = runs.fates >= Fate.UNDECIDED
    commonest = kept[:, 0].copy()
    for group in np.flatnonzero((kept != kept[:, :1]).any(axis=(1, 2))):
        states, counts = np.unique(kept[group], axis=0, return_counts=True)
        commonest[group] = states[np.argmax(counts)]
    return commonest, (kept == commonest[:, None]).all(axis=2)


def _terms(land: Landscape, weights: Floats, averages: Floats) -> Floats:
    """Groups × runs × species × terms: each species' own ε."""
    crowding, at_mean, independent, together = np.moveaxis(averages, 2, 0)[:4]
    shape = land.model.shape
    # Exact up to the pole, where the model's own `log_reduction` is eased for fitting.
    reduction = crowding if math.isinf(shape) else shape * np.log1p(crowding / shape)

    def growth(fecundity: Floats, g: Floats, s: Floats) -> Floats:
        rate: Floats = np.logaddexp(np.log((1 - g) * s), np.log(g * fecundity) - reduction)
        return rate

    rates = land.fecundity[:, 0], land.germination[:, 0], land.survival[:, 0]
    baseline = growth(*(weights @ rate for rate in rates))
    varying = sum(w * growth(*each) for w, *each in zip(weights, *rates, strict=True))
    environment, competition = varying - baseline, at_mean - baseline
    interaction = independent - baseline - environment - competition
    return np.stack([baseline, environment, competition, interaction, together - independent], -1)
