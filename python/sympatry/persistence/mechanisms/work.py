"""The work of an analysis of mechanisms: what it costs, and the pieces it is run in."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.persistence.environments import Block
from sympatry.persistence.kernel import HALVINGS, LONGEST, Schedule, seconds_a_year
from sympatry.persistence.landscape import Landscape, landscape_of
from sympatry.persistence.mechanisms.arena import Arena
from sympatry.persistence.mechanisms.invasion import (
    Invasions,
    Trials,
    invade,
    outcomes_without_fluctuations,
)
from sympatry.persistence.mechanisms.pairs import STARTS_TOGETHER, judge_pairs
from sympatry.runs.checkpoint import Arrays
from sympatry.runs.pieces import Machine, joined_arrays, run_jobs
from sympatry.study.study import Study

RESIDENTS: dict[str, Callable[[int], Trials]] = {"each": Trials.in_pairs, "all": Trials.among_all}
MISSING: dict[str, Callable[[Landscape], Landscape]] = {
    "skip": lambda land: land,
    "mean": Landscape.with_gaps_filled,
}
# Draws differ by far more than the error of this much simulation.
RUNS_A_DRAW, YEARS_A_DRAW = 4, 1000
_SECONDS_A_CALL = 2e-3
# A piece follows about this many species in one plot of one run.
_CELLS_IN_A_PIECE = 100_000
_MOST_DRAWS_IN_A_PIECE = 25


@dataclass(frozen=True)
class Venue:
    """One plot, or a landscape, with the species that invade each other there.

    Attributes:
        block: Its plots and environments.
        species: Positions in `Study.species`.
        positions: Those of its plots, if they are known.
        settings: Those of the result.
    """

    block: Block
    species: NDArray[np.intp]
    positions: Floats | None
    settings: Mapping[str, Any]

    def land(self, study: Study) -> Landscape:
        """Its parameters in a study or a draw, with their gaps."""
        land = landscape_of(study, self.block.places).among(self.species)
        return replace(land, positions=self.positions)

    def arena(self, study: Study) -> Arena:
        """Likewise, ready to run."""
        land = MISSING[self.settings["missing"]](self.land(study))
        dispersal, distance = self.settings["dispersal"], self.settings["dispersal_distance"]
        return Arena(land, self.block.climate, dispersal or 0, distance)

    def trials(self, kind: str | None = None) -> Trials:
        """Those of one kind of residents; by default the kind that was asked for."""
        return RESIDENTS[kind or self.settings["residents"]](len(self.species))

    def kinds(self) -> list[str]:
        """The kinds of invasion to make, with the one asked for last: pairs are always judged."""
        return list(dict.fromkeys(["each", self.settings["residents"]]))

    def schedule(self, draw: int) -> Schedule:
        """Draws are numbered from 1, and 0 is the point estimate."""
        # The years hold whole orders. So does each half of them, in which a landscape is compared.
        period = len(self.block.climate.order) or 1
        if len(self.block.plots) > 1:
            period *= 2
        years = YEARS_A_DRAW if draw else self.settings["years"]
        return Schedule(
            runs=RUNS_A_DRAW if draw else self.settings["runs"],
            seed=self.settings["seed"] + draw,
            halvings=HALVINGS,
            tested=self.block.first_test,
            longest=LONGEST // 8 if draw else LONGEST,
            watched=-(-years // period) * period,
        )

    def seconds(self, draw: int) -> float:
        """Roughly the processor time of the point estimate, or of a draw."""
        n, plots, count = len(self.species), len(self.block.plots), len(self.block.environments)
        schedule = self.schedule(draw)
        reach = 0 if self.settings["dispersal_distance"] is None else plots
        tried = count if count <= 8 and not self.block.climate.order else 1

        def year(species: int) -> float:
            return plots * seconds_a_year(species, self.settings["model"], reach=reach)

        # In a landscape, every invader's seeds move too.
        following = year(n + 4) / 2 if plots > 1 else 0
        total = _SECONDS_A_CALL
        for kind in self.kinds():
            sown = 1 if kind == "each" else n - 1
            scoring = tried * (plots * 2e-10 * (sown + 8) + 6e-10 * (count + 1)) * (n + 4)
            # Like years are scored together, for a lone resident or in a landscape at rest.
            if (plots == 1 and sown == 1) or (plots > 1 and count == 1):
                scoring /= 8
            watching = schedule.watched * (3e-8 + year(sown) + scoring + following)
            total += n * schedule.runs * (4 * schedule.tested * year(sown) + watching)
        together = min(schedule.runs, STARTS_TOGETHER) * 2 * schedule.tested * year(2)
        return total + n * (n - 1) / 2 * together


@dataclass(frozen=True)
class DrawnInvasions:
    """What is kept of each posterior draw, along the first axis.

    Attributes:
        estimates: Those of `Invasions`.
        outcomes: Its outcomes, by the sign of growth.
        verdicts: Each pair's position in `VERDICTS`.
    """

    estimates: Floats
    outcomes: NDArray[np.int8]
    verdicts: NDArray[np.int8]


@dataclass(frozen=True)
class Trialled:
    """All that was run in one venue.

    Attributes:
        asked: The invasions of the residents that were asked for.
        calm: Their outcomes without fluctuations.
        in_pairs: The invasions of each species alone.
        verdicts: Each pair's position in `VERDICTS`; None if the draws give the verdicts.
        draws: Those of the posterior, if there is one.
    """

    asked: Invasions
    calm: NDArray[np.int8]
    in_pairs: Invasions
    verdicts: NDArray[np.int8] | None
    draws: DrawnInvasions | None


def _call(function: Callable[..., Arrays], threads: int, arguments: tuple[Any, ...]) -> Arrays:
    return function(*arguments, threads)


def run_venues(
    venues: Sequence[Venue],
    study: Study,
    draws: Sequence[Study],
    machine: Machine,
    fingerprint: object,
) -> Iterator[Trialled]:
    """Makes every invasion, with the point estimates and with each draw."""

    def run(stage: str, function: Callable[..., Arrays], jobs: Sequence[Any]) -> list[Arrays]:
        """Calls `function(*piece, threads)` for each piece, and joins the arrays of each job."""
        call = partial(_call, function, machine.piece_threads)
        label, there = stage.capitalize(), machine.at(stage)
        done = run_jobs(call, jobs, there, label=label, fingerprint=fingerprint)
        return [joined_arrays(parts) for parts in done]

    kinds = venues[0].kinds()
    arenas = [venue.arena(study) for venue in venues]
    jobs = [
        [(venue, arena, kind, groups) for groups in _runs_of_groups(venue)]
        for venue, arena in zip(venues, arenas, strict=True)
        for kind in kinds
    ]
    invaded = run("invasions", _invade, jobs)
    in_pairs, asked = invaded[:: len(kinds)], invaded[len(kinds) - 1 :: len(kinds)]
    if draws:
        judged = run("draws", _invade_draws, [_draw_pieces(v, draws) for v in venues])
    else:
        sides = zip(venues, arenas, in_pairs, strict=True)
        judged = run("pairs", _judge, [[(v, a, each["outcome"])] for v, a, each in sides])
    for own, paired, verdicts in zip(asked, in_pairs, judged, strict=True):
        yield Trialled(
            asked=_invasions(own),
            calm=own["calm"],
            in_pairs=_invasions(paired),
            verdicts=None if draws else verdicts["verdicts"],
            draws=DrawnInvasions(**verdicts) if draws else None,
        )


def _invasions(arrays: Arrays) -> Invasions:
    return Invasions(**{field.name: arrays[field.name] for field in fields(Invasions)})


def _runs_of_groups(venue: Venue) -> list[range]:
    n = len(venue.species)
    cells = venue.settings["runs"] * n * len(venue.block.plots)
    step = max(_CELLS_IN_A_PIECE // cells, 1)
    return [range(n)[start : start + step] for start in range(0, n, step)]


def _draw_pieces(venue: Venue, draws: Sequence[Study]) -> list[tuple[Venue, int, list[Study]]]:
    cells = RUNS_A_DRAW * len(venue.species) ** 2 * len(venue.block.plots)
    step = min(_CELLS_IN_A_PIECE // cells + 1, _MOST_DRAWS_IN_A_PIECE)
    return [(venue, at + 1, list(draws[at : at + step])) for at in range(0, len(draws), step)]


def _invade(venue: Venue, arena: Arena, kind: str, groups: range, threads: int) -> Arrays:
    trials = venue.trials(kind).of(groups)
    arrays = dict(vars(invade(arena, trials, venue.schedule(0), threads)))
    if kind == venue.settings["residents"]:
        arrays["calm"] = outcomes_without_fluctuations(arena, trials, threads)
    return arrays


def _judge(venue: Venue, arena: Arena, outcomes: NDArray[np.int8], threads: int) -> Arrays:
    return {"verdicts": judge_pairs(arena, outcomes, venue.schedule(0), threads)}


def _invade_draws(venue: Venue, first: int, draws: Sequence[Study], threads: int) -> Arrays:
    rows = []
    for number, study in enumerate(draws, first):
        arena, schedule = venue.arena(study), venue.schedule(number)
        found = [invade(arena, venue.trials(kind), schedule, threads) for kind in venue.kinds()]
        verdicts = judge_pairs(arena, found[0].by_sign(), schedule, threads)
        rows.append((found[-1].estimate, found[-1].by_sign(), verdicts))
    names = [field.name for field in fields(DrawnInvasions)]
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
