"""Who persists in each plot, and in combinations of plots that exchange seeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.models import model_named
from sympatry.persistence.geometry import Coordinates
from sympatry.persistence.kernel import (
    HALVINGS,
    LONGEST,
    YEARS,
    Fate,
    Group,
    Schedule,
    seconds_a_year,
    simulate,
)
from sympatry.persistence.landscape import packed
from sympatry.persistence.unbounded import Unbounded, find_unbounded
from sympatry.runs.progress import progress
from sympatry.study.study import Study

STARTS = 20
# A metacommunity costs more, and has hundreds of combinations to average over.
LONGEST_WITH_DISPERSAL = 16_000
# How many times the first test's years a run is expected to need.
_USUAL_LENGTH = 4


@dataclass(frozen=True)
class Persistence:
    """The fates of the species in some groups of plots, over random starts.

    Attributes:
        members: The places of each group.
        share: Groups × species: the share of starts in which the species persists. A group with
            an unbounded start has NaN throughout.
        undecided: Likewise, the share in which the test could not tell.
        escapes: A description of each unbounded group.
    """

    members: tuple[tuple[int, ...], ...]
    share: Floats
    undecided: Floats
    escapes: tuple[Unbounded, ...]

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

    def curve_rows(self, study: Study) -> NDArray[np.intp]:
        """Each group's row in `Study.curve_rows`."""
        first = np.zeros(len(study.places), dtype=np.intp)
        for run in study.surveys().values():
            first[run] = run.start
        return np.array([first[plots[0]] + len(plots) - 1 for plots in self.members], np.intp)


def persistence_by_place(
    study: Study, *, seed: int, threads: int = 1, starts: int = STARTS, years: int = YEARS
) -> Persistence:
    """Runs each place alone, in its own constant environment. The groups are `Study.places`."""
    members = [(place,) for place in range(len(study.places))]
    schedule = Schedule(runs=starts, seed=seed, halvings=HALVINGS, tested=years, longest=LONGEST)
    units = [slice(at, at + 1) for (at,) in members]
    return _persistence(study, units, members, schedule, 0, threads)


def persistence_with_dispersal(
    study: Study,
    dispersal: float,
    *,
    seed: int,
    threads: int = 1,
    starts: int = STARTS,
    years: int = YEARS,
    longest: int = LONGEST_WITH_DISPERSAL,
    coordinates: Coordinates | None = None,
    distance: float | None = None,
) -> Persistence:
    """Runs each combination of a survey's plots as one system, or a sample where they are many."""
    rng = np.random.default_rng(seed)
    members = [
        plots
        for run in study.surveys().values()
        for size in range(1, run.stop - run.start + 1)
        for plots in _combinations(range(run.start, run.stop), size, rng)
    ]
    schedule = Schedule(runs=starts, seed=seed, halvings=HALVINGS, tested=years, longest=longest)
    units = list(study.surveys().values())
    return _persistence(study, units, members, schedule, dispersal, threads, coordinates, distance)


def combinations_tried(plots: int, size: int) -> int:
    """All of them for single plots and for up to 10 plots; beyond, a sample of at least 10."""
    every = math.comb(plots, size)
    return every if size == 1 else min(every, max(10, 26_000 // plots**2))


def expected_seconds(
    study: Study, dispersal: float = 0, *, starts: int = STARTS, years: int = YEARS
) -> float:
    """Roughly the processor time of one analysis: see `kernel.require_affordable`."""
    linear, modelled = model_named(study.model).linear, study.modelled()
    if dispersal == 0:
        year = sum(seconds_a_year(len(site.species), linear=linear) for site in study.sites)
    else:
        year = 0.0
        for run in study.surveys().values():
            count = run.stop - run.start
            plots = sum(size * combinations_tried(count, size) for size in range(1, count + 1))
            year += plots * seconds_a_year(int(modelled[run].any(axis=0).sum()), linear=linear)
    return year * starts * years * _USUAL_LENGTH


def _combinations(places: range, size: int, rng: np.random.Generator) -> list[tuple[int, ...]]:
    wanted = combinations_tried(len(places), size)
    if wanted == math.comb(len(places), size):
        return list(combinations(places, size))
    chosen: set[tuple[int, ...]] = set()
    while len(chosen) < wanted:
        picked = np.sort(np.argsort(rng.random(len(places)))[:size]) + places.start
        chosen.add(tuple(picked.tolist()))
    return sorted(chosen)


def _persistence(
    study: Study,
    units: list[slice],
    members: Sequence[tuple[int, ...]],
    schedule: Schedule,
    dispersal: float,
    threads: int,
    coordinates: Coordinates | None = None,
    distance: float | None = None,
) -> Persistence:
    land, slots = packed(study, units)
    if coordinates is not None:
        plots = [place.plot for place in study.places]
        land = replace(land, positions=coordinates.positions_of(plots))
    # A single plot has the same starts with dispersal as without.
    groups = [
        Group(plots, plots[0] if len(plots) == 1 else len(study.places) + at)
        for at, plots in enumerate(members)
    ]
    with progress("Simulating", len(groups) * schedule.runs) as advance:
        runs = simulate(
            land,
            land.highest_starts(),
            groups,
            schedule,
            dispersal=dispersal,
            distance=distance,
            threads=threads,
            advance=advance,
        )
    # One column more, for the empty slots.
    shares = np.zeros((2, len(groups), len(study.species) + 1))
    cells = np.arange(len(groups))[:, None], slots[[plots[0] for plots in members]]
    for share, fate in zip(shares, (Fate.PERSISTS, Fate.UNDECIDED), strict=True):
        share[cells] = (runs.fates == fate).mean(axis=1)
    shares[:, runs.unbounded.any(axis=1)] = np.nan
    escapes = find_unbounded(land, study.species, groups, runs, slots)
    return Persistence(tuple(members), shares[0, :, :-1], shares[1, :, :-1], escapes)
