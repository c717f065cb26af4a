"""Who persists in each plot, and in combinations of plots that exchange seeds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.persistence.kernel import (
    ENDINGS,
    HALVINGS,
    LONGEST,
    YEARS,
    Endings,
    Fate,
    Group,
    Schedule,
    seconds_a_year,
    simulate,
)
from sympatry.persistence.landscape import Landscape, packed
from sympatry.persistence.neighbours import sets_by_size
from sympatry.persistence.unbounded import Unbounded, find_unbounded
from sympatry.runs.checkpoint import Arrays
from sympatry.runs.pieces import Machine, joined_arrays, run_pieces
from sympatry.study.study import Study

STARTS = 20
# A metacommunity costs more, and has hundreds of combinations to average over.
LONGEST_WITH_DISPERSAL = 16_000
# How many times the first test's years a run is expected to need.
_USUAL_LENGTH = 4
# A posterior draw runs this many sets of each size, from this many starts. Draws differ by more
# than the error of that. Up to a few plots, it is as cheap to run them in full.
SETS_A_DRAW, STARTS_A_DRAW, _FEW_PLOTS = 16, 4, 5
_PLOTS_IN_A_PIECE = 100
_ONE_THREAD = Machine(1)


@dataclass(frozen=True)
class Space:
    """How the plots of a survey are joined.

    Attributes:
        dispersal: The share of each plot's new seeds that spreads over the plots of a set.
        distance: The scale of that spread; None if it is even.
        positions: Places × axes, if they are known.
        nested: Whether a set is a plot and its nearest neighbours, and not any combination.
        draw: The number, from 1, of a posterior draw, which runs a small sample of its own.
    """

    dispersal: float = 0
    distance: float | None = None
    positions: Floats | None = None
    nested: bool = False
    draw: int = 0

    def nesting(self, places: slice) -> Floats | None:
        """The positions of these places if sets are nested, and otherwise None."""
        return self.positions[places] if self.nested and self.positions is not None else None

    def most_sets(self, plots: int) -> int:
        """How many sets of one size are run: all for up to 10 plots, and at least 10."""
        most = max(10, 26_000 // plots**2)
        return min(most, SETS_A_DRAW) if self.draw else most


@dataclass(frozen=True)
class Persistence:
    """The fates of the species in some groups of plots, over random starts.

    Attributes:
        members: The places of each group.
        share: Groups × species: the share of starts in which the species persists. A group with
            an unbounded start has NaN throughout.
        undecided: Likewise, the share in which the test could not tell.
        escapes: A description of each unbounded group.
        weights: Each group's weight among those of its survey and size.
    """

    members: tuple[tuple[int, ...], ...]
    share: Floats
    undecided: Floats
    escapes: tuple[Unbounded, ...]
    weights: Floats

    @property
    def unbounded(self) -> Flags:
        """Whether each group is."""
        flags = np.zeros(len(self.members), dtype=bool)
        flags[[escape.group for escape in self.escapes]] = True
        return flags

    @property
    def richness(self) -> Floats:
        """The mean number of species that persist in each group; NaN if it is unbounded."""
        richness: Floats = self.share.sum(axis=1)
        return richness

    def means(self, study: Study, values: Floats | Flags) -> Floats:
        """The mean of a value of each group, for each row of the curve. NaN is left out."""
        rows, known = self.curve_rows(study), ~np.isnan(values)
        total = np.bincount(rows, self.weights * np.where(known, values, 0))
        with np.errstate(invalid="ignore"):
            return np.asarray(total / np.bincount(rows, self.weights * known))

    def curve_rows(self, study: Study) -> NDArray[np.intp]:
        """Each group's row in `Study.curve_rows`."""
        first = np.zeros(len(study.places), dtype=np.intp)
        for run in study.surveys().values():
            first[run] = run.start
        return np.array([first[plots[0]] + len(plots) - 1 for plots in self.members], np.intp)


def schedule_alone(seed: int, starts: int = STARTS, years: int = YEARS) -> Schedule:
    """That of a plot by itself, whose group has its place for a key."""
    return Schedule(runs=starts, seed=seed, halvings=HALVINGS, tested=years, longest=LONGEST)


def persistence_by_place(
    study: Study,
    seed: int,
    machine: Machine = _ONE_THREAD,
    fingerprint: object = None,
    starts: int = STARTS,
) -> Persistence:
    """Runs each place alone, in its own constant environment. The groups are `Study.places`."""
    places = range(len(study.places))
    land, slots = packed(study, [slice(at, at + 1) for at in places])
    groups = [Group((at,), at) for at in places]
    run = partial(_run, land, schedule_alone(seed, starts), Space(), machine.piece_threads)
    runs = _in_pieces(run, groups, machine, fingerprint)
    return _persistence(study, land, slots, groups, runs, np.ones(len(groups)))


def persistence_with_dispersal(
    study: Study,
    space: Space,
    seed: int,
    machine: Machine = _ONE_THREAD,
    fingerprint: object = None,
    starts: int = STARTS,
    years: int = YEARS,
) -> Persistence:
    """Runs each set of a survey's plots as one system, or a sample where they are many."""
    space = _sampled(study, space)
    rng, weights = np.random.default_rng(seed + space.draw), {}
    for places in study.surveys().values():
        count = places.stop - places.start
        for sets in sets_by_size(count, space.nesting(places), space.most_sets(count), rng):
            for plots, weight in sets.items():
                weights[tuple(places.start + plot for plot in plots)] = weight
    # A single plot has the same starts with dispersal as without.
    groups = [
        Group(plots, plots[0] if len(plots) == 1 else len(study.places) + at)
        for at, plots in enumerate(weights)
    ]
    land, slots = packed(study, study.surveys().values())
    land = replace(land, positions=space.positions)
    schedule = replace(schedule_alone(seed, starts, years), longest=LONGEST_WITH_DISPERSAL)
    run = partial(_run, land, schedule, space, machine.piece_threads)
    runs = _in_pieces(run, groups, machine, fingerprint)
    return _persistence(study, land, slots, groups, runs, np.array(list(weights.values())))


def seconds_a_run(species: float, model: str, reach: int = 0) -> float:
    """Roughly the processor time of one start of one plot."""
    return seconds_a_year(species, model, reach=reach) * YEARS * _USUAL_LENGTH


def expected_seconds(study: Study, space: Space) -> float:
    """Roughly the processor time of one analysis: see `kernel.require_affordable`."""
    space = _sampled(study, space)
    seconds = STARTS * sum(seconds_a_run(len(site.species), study.model) for site in study.sites)
    modelled, starts = study.modelled(), STARTS_A_DRAW if space.draw else STARTS
    for places in study.surveys().values() if space.dispersal else ():
        count, species = places.stop - places.start, int(modelled[places].any(axis=0).sum())
        # Rings of equally distant plots give a first plot a few sets of each size.
        most = min(space.most_sets(count), 4 * count if space.nested else math.inf)
        for size in range(2, count + 1):
            run = seconds_a_run(species, study.model, 0 if space.distance is None else size)
            seconds += min(math.comb(count, size), most) * size * starts * run
    return seconds


def _sampled(study: Study, space: Space) -> Space:
    plots = max(places.stop - places.start for places in study.surveys().values())
    return space if plots > _FEW_PLOTS else replace(space, draw=0)


def _in_pieces(
    run: Callable[[Sequence[Group]], Arrays],
    groups: list[Group],
    machine: Machine,
    fingerprint: object,
) -> Endings:
    if not machine.distributed:
        return Endings(**run(groups))
    piece = np.cumsum([len(group.plots) for group in groups]) // _PLOTS_IN_A_PIECE
    ends = [0, *(np.flatnonzero(np.diff(piece)) + 1).tolist(), len(groups)]
    pieces = [groups[start:end] for start, end in pairwise(ends)]
    done = run_pieces(run, pieces, machine, label="Simulating", fingerprint=fingerprint)
    return Endings(**joined_arrays(done))


def _run(
    land: Landscape, schedule: Schedule, space: Space, threads: int, groups: Sequence[Group]
) -> Arrays:
    """The fates and escapes of some groups, by group and start."""
    start, parts = land.highest_starts(), []
    for few, alike in groupby(groups, lambda group: space.draw > 0 and len(group.plots) > 1):
        starts = min(STARTS_A_DRAW, schedule.runs) if few else schedule.runs
        runs = simulate(
            land,
            start,
            list(alike),
            replace(schedule, runs=starts),
            dispersal=space.dispersal,
            distance=space.distance,
            threads=threads,
        )
        # Fewer starts are repeated, which leaves their shares as they are.
        repeated = np.arange(schedule.runs) % starts
        parts.append({name: getattr(runs, name)[:, repeated] for name in ENDINGS})
    return joined_arrays(parts)


def _persistence(
    study: Study,
    land: Landscape,
    slots: NDArray[np.intp],
    groups: Sequence[Group],
    runs: Endings,
    weights: Floats,
) -> Persistence:
    members = tuple(tuple(group.plots) for group in groups)
    # One column more, for the empty slots.
    shares = np.zeros((2, len(groups), len(study.species) + 1))
    cells = np.arange(len(groups))[:, None], slots[[plots[0] for plots in members]]
    for share, fate in zip(shares, (Fate.PERSISTS, Fate.UNDECIDED), strict=True):
        share[cells] = (runs.fates == fate).mean(axis=1)
    shares[:, runs.unbounded.any(axis=1)] = np.nan
    escapes = find_unbounded(land, study.species, groups, runs, slots)
    return Persistence(members, shares[0, :, :-1], shares[1, :, :-1], escapes, weights)
