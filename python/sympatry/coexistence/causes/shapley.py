"""Each cause's share of the rise among isolated plots: its Shapley value.

Each plot is taken as the first in turn. An added plot is a copy of it, apart from the causes that
are switched on, for which it has its own part. With v(S) the richness when the set S of causes is
on, the gain of cause c is

    Σ |S|!·(3 − |S|)!/4! · (v(S ∪ {c}) − v(S)),   over the sets S of the other three causes.

With none on, richness stays at that of one plot, and with all four it is the curve. So the gains
add up to the rise.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.coexistence.causes.swaps import Hybrid, Parts, Trial
from sympatry.coexistence.curves.closed_form import products_along
from sympatry.persistence.kernel import Schedule
from sympatry.persistence.neighbours import Orders
from sympatry.persistence.richness import STARTS, Space, schedule_alone, seconds_a_run
from sympatry.study.study import Study

PLAYERS = ("pool", "lambda", "alpha", "priority")
_COALITIONS = list(product((False, True), repeat=len(PLAYERS)))


def _shapley_weights() -> Floats:
    """Coalitions × players: what each coalition's value adds to each gain."""
    n, weights = len(PLAYERS), []
    for coalition in _COALITIONS:
        size = sum(coalition)
        joining = 1 / (n * math.comb(n - 1, size - 1)) if size else 0
        lacking = 1 / (n * math.comb(n - 1, size)) if size < n else 0
        weights.append([joining if member else -lacking for member in coalition])
    return np.array(weights)


def isolated_gains(study: Study, space: Space, seed: int, probes: int, threads: int) -> Floats:
    """Rows of `Study.curve_rows` × `PLAYERS`, in species.

    As in the curve, plots that grow without bound are left out. A survey in which a hybrid of the
    others does so has NaN. A hybrid whose first `probes` starts end alike is taken to have one end
    state.
    """
    gains = np.full((len(study.places), len(PLAYERS)), np.nan)
    for places in study.surveys().values():
        own = gains_among(Parts.of(study, places), space.nesting(places), seed, probes, threads)
        gains[places][: len(own)] = own
    return gains


def gains_among(
    parts: Parts, positions: Floats | None, seed: int, probes: int, threads: int
) -> Floats:
    """Number of plots × `PLAYERS`, for one survey. With `positions`, sets of plots are nested."""
    values = _values(parts, positions, schedule_alone(seed), probes, threads)
    # Rounding must not turn a gain of exactly 0 into a band that excludes it.
    return (values @ _shapley_weights()).round(12) + 0.0


def expected_seconds(study: Study, probes: int) -> float:
    """Roughly the processor time of `isolated_gains`, if every part differs between plots."""
    sizes, seconds = study.modelled().sum(axis=1), 0.0
    starts = min(2 * probes, STARTS)
    for places in study.surveys().values():
        count = places.stop - places.start
        seconds += 6 * count**2 * (starts * seconds_a_run(sizes[places].mean(), study.model) + 5e-5)
    return seconds


def _values(
    parts: Parts, positions: Floats | None, schedule: Schedule, probes: int, threads: int
) -> Floats:
    """Number of plots × coalitions: mean richness."""
    if not parts.listed.any():
        return np.zeros((len(parts.listed), len(_COALITIONS)))
    real = [(hybrid, plot) for plot, hybrid in enumerate(parts.alike)]
    known = dict(zip(real, parts.persistence(real, schedule, threads), strict=True))
    plots = np.array([trial[1] for trial in real if known[trial] is not None], dtype=np.intp)
    if not parts.listed[plots].any():
        return np.empty((0, len(_COALITIONS)))
    orders = Orders.at_random(len(plots))
    if positions is not None:
        orders = Orders.nearest_first(positions[plots])
    trials = [_trials(parts, order) for order in plots[orders.plots].tolist()]
    _run_new(parts, [trial for own in trials for trial in own], known, schedule, probes, threads)
    if any(known[trial] is None for own in trials for trial in own):
        return np.empty((0, len(_COALITIONS)))

    total = np.zeros((len(plots), len(_COALITIONS)))
    for own, rings in zip(trials, orders.rings, strict=True):
        persists = np.array([known[trial] for trial in own])
        by_step = persists.reshape(len(plots), len(_COALITIONS), *persists.shape[1:])
        total += _richness(by_step, rings[None])
    return total / len(plots)


def _trials(parts: Parts, order: list[int]) -> list[Trial]:
    """For each plot of an order, and each coalition, the plot that is added."""
    alike, first = parts.alike, order[0]
    trials = []
    for added in order:
        pools, rates, effects = zip(alike[first], alike[added], strict=True)
        trials += [
            (Hybrid(pool, fecundity, alpha), key)
            for pool, fecundity, alpha, key in product(pools, rates, effects, (first, added))
        ]
    return trials


def _run_new(
    parts: Parts,
    trials: list[Trial],
    known: dict[Trial, Flags | None],
    schedule: Schedule,
    probes: int,
    threads: int,
) -> None:
    """Adds the trials to `known`. Where starts do not matter, a hybrid is run only once."""
    samples = {hybrid: found for (hybrid, _), found in known.items()}
    first_keys = dict(reversed([trial for trial in trials if trial[0] not in samples]))
    probing = list(first_keys.items())
    probed = parts.persistence(probing, replace(schedule, runs=probes), threads)
    if probes == schedule.runs:
        known.update(zip(probing, probed, strict=True))
    samples.update(zip(first_keys, probed, strict=True))

    shape = schedule.runs, parts.listed.shape[1]
    whatever_start: dict[Hybrid, Flags | None] = {}
    for hybrid, found in samples.items():
        if found is None:
            whatever_start[hybrid] = None
        elif (found == found[0]).all():
            whatever_start[hybrid] = np.broadcast_to(found[0], shape)
    waiting = []
    for trial in dict.fromkeys(trials):
        if trial in known:
            continue
        if trial[0] in whatever_start:
            known[trial] = whatever_start[trial[0]]
        else:
            waiting.append(trial)
    known.update(zip(waiting, parts.persistence(waiting, schedule, threads), strict=True))


def _richness(persists: Flags, rings: NDArray[np.intp]) -> Floats:
    """Steps × coalitions, from steps × coalitions × starts × species.

    Coalitions alternate between the first plot's starts and each plot's own. With the same starts,
    plots are joined start by start. With their own, a species is in each by its share of starts.
    """

    def joined(absent: Floats) -> Floats:
        columns = absent.reshape(1, len(absent), -1)
        present = 1 - products_along(columns, rings).reshape(absent.shape)
        return np.asarray(present.sum(axis=-1))

    richness = np.empty(persists.shape[:2])
    richness[:, 0::2] = joined(np.where(persists[:, 0::2], 0.0, 1.0)).mean(axis=-1)
    richness[:, 1::2] = joined(1 - persists[:, 1::2].mean(axis=2))
    return richness
