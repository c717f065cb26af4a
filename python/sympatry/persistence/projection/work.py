"""The runs of a projection, cut into pieces that can be kept or sent to other workers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.errors import InputError, Remedy
from sympatry.persistence.environments import Block
from sympatry.persistence.kernel import (
    ENDINGS,
    Group,
    Runs,
    Schedule,
    require_affordable,
    seconds_a_year,
    simulate,
)
from sympatry.persistence.landscape import Landscape, landscape_of, side_by_side
from sympatry.runs.checkpoint import Arrays
from sympatry.study.study import Study

MISSING: dict[str, Callable[[Landscape], Landscape]] = {
    "mean": Landscape.with_gaps_filled,
    "sterile": lambda land: land,
}
# Longer projections are reported in this many steps, so that memory does not grow with the years.
MOST_STEPS = 200
# Beyond so many abundances, they are kept in single precision.
_MOST_DOUBLES = 16_000_000
# The abundances and α that are held at once.
_MOST_BYTES = 1e9
_LONGEST = 16_000
# How many times the first test's years a run is expected to need.
_USUAL_LENGTH = 6
# A piece takes a few seconds. Checkpoints depend on these, and on how `pieces_of` uses them.
_PRODUCTS_IN_PIECE, _VALUES_IN_PIECE = 10**10, 1_000_000


def reported_years(years: int) -> list[int]:
    """The years ahead that are reported."""
    steps = min(years, MOST_STEPS)
    return [years * step // steps for step in range(steps + 1)]


@dataclass(frozen=True)
class Outset:
    """A block of plots, and what its runs start from.

    Attributes:
        land: The point estimates, with their gaps and any positions.
        start: Plots × species: the plants that were counted.
        dispersion: With noise, each species' φ; infinite for Poisson seeds.
    """

    block: Block
    land: Landscape
    start: Floats
    dispersion: Floats | None
    settings: Mapping[str, Any]

    @property
    def joined(self) -> bool:
        """Whether the plots exchange seeds, and so are one system."""
        return bool(self.settings["dispersal"] > 0)

    @property
    def runs_a_draw(self) -> int:
        """One is enough where nothing is left to chance."""
        varies = len(self.block.environments) > 1 and not self.block.climate.order
        if not varies and not self.settings["noise"]:
            return 1
        return -(-int(self.settings["runs"]) // max(int(self.settings["draws"]), 1))

    @property
    def runs(self) -> int:
        """Those of each plot, over all draws."""
        return self.runs_a_draw * max(int(self.settings["draws"]), 1)

    def sown(self) -> Floats:
        """The plants that take part: those with a λ in their plot, or in one that seeds reach."""
        fitted = self.land.modelled.any(axis=0)
        return np.asarray(self.start * (fitted.any(axis=0) if self.joined else fitted))

    def groups(self, place: int = 0, draw: int = 0, first_run: int = 0) -> list[Group]:
        """The systems of one draw, whose plots lie at `place` among those of several."""
        count = len(self.start)
        plots = range(place * count, (place + 1) * count)
        systems: list[Sequence[int]] = [plots] if self.joined else [[plot] for plot in plots]
        return [Group(system, 0, (), draw, first_run, plots.start) for system in systems]

    def values_a_run(self) -> int:
        """The abundances that one run of all the plots reports."""
        return self.start.size * (min(int(self.settings["years"]), MOST_STEPS) + 1)

    def seconds_a_run(self) -> float:
        """Roughly the processor time of one run of all the plots."""
        (plots, n), noise = self.start.shape, self.settings["noise"]
        reach = 0 if self.settings["dispersal_distance"] is None else plots
        year = seconds_a_year(n, self.settings["model"], noise=noise, reach=reach)
        tested = 0 if noise else _USUAL_LENGTH * self.block.first_test
        return float(plots * year * (self.settings["years"] + tested))


@dataclass(frozen=True)
class Piece:
    """The `runs` of each of some consecutive draws."""

    outset: Outset
    studies: Sequence[Study]
    first_draw: int
    runs: range
    precision: type[np.floating[Any]]


def precision_for(outsets: Sequence[Outset]) -> type[np.floating[Any]]:
    """The type in which the plants of every run are kept."""
    values = sum(outset.runs * outset.values_a_run() for outset in outsets)
    return np.float64 if values <= _MOST_DOUBLES else np.float32


def require_feasible(outsets: Sequence[Outset], *, long_run: bool) -> None:
    """An executor or a checkpoint shows that the user means a long run, and lifts the limit on the
    whole: it then holds for one run.
    """
    years = counted(outsets[0].settings["years"], "year")
    longest = max(outset.seconds_a_run() for outset in outsets)
    require_affordable(longest, f"One run of {years}", "Use fewer years or plots.")

    runs = sum(len(outset.start) * outset.runs for outset in outsets)
    work = f"Projecting {counted(runs, 'run')} of a plot for {years}"
    remedy = f"Use fewer years, plots or runs, or fewer draws with {Remedy(draws=...)}."
    values = sum(outset.runs * outset.values_a_run() for outset in outsets)
    size = values * np.dtype(precision_for(outsets)).itemsize
    size += sum(outset.land.alpha.nbytes for outset in outsets)
    if size > _MOST_BYTES:
        raise InputError(
            f"{work} would hold {size / 1e9:,.1f} GB of numbers, and the limit is "
            f"{_MOST_BYTES / 1e9:g} GB. {remedy}"
        )
    if not long_run:
        seconds = sum(outset.runs * outset.seconds_a_run() for outset in outsets)
        require_affordable(seconds, work, f"{remedy} To run it all, use {Remedy(checkpoint=...)}.")


def pieces_of(
    outset: Outset, studies: Sequence[Study], precision: type[np.floating[Any]]
) -> Iterator[Piece]:
    """Several draws together, or else a part of one draw's runs."""
    each = outset.runs_a_draw
    (plots, n), years = outset.start.shape, outset.settings["years"]
    products = plots * n * (n + 20) * (years + outset.block.first_test)
    most = max(min(_PRODUCTS_IN_PIECE // products, _VALUES_IN_PIECE // outset.values_a_run()), 1)
    draws = max(min(most // each, _VALUES_IN_PIECE // outset.land.alpha.size), 1)
    parts = -(-each // most)
    for first in range(0, len(studies), draws):
        for part in range(parts):
            runs = range(each * part // parts, each * (part + 1) // parts)
            yield Piece(outset, studies[first : first + draws], first, runs, precision)


def run_piece(threads: int, piece: Piece) -> Arrays:
    """What its runs gave. Each array has them along its first axis, one draw after another.

    `plants` is runs × years × plots × species, and `seeded` counts the runs that have at least one
    seed there. `last` flags those of the last year. The rest are those of `Runs`, by group.
    """
    outset, draws = piece.outset, len(piece.studies)
    fill = MISSING[outset.settings["missing"]]
    lands = [fill(landscape_of(study, outset.block.places)) for study in piece.studies]
    runs = _simulate(piece, lands, threads)

    def by_run(values: Any) -> Any:
        """From (draw, group) × run × … to (draw, run) × group × …"""
        split = values.reshape(draws, -1, *values.shape[1:]).swapaxes(1, 2)
        return split.reshape(-1, *split.shape[2:])

    def by_plot(values: Floats) -> Floats:
        """Either a group has every plot, or each plot is a group."""
        years_first = by_run(values).swapaxes(1, 2)
        return np.asarray(years_first.reshape(*years_first.shape[:2], *outset.start.shape))

    seeds = by_plot(runs.seeds)
    if runs.plants is None:
        germination = np.array([land.germination for land in lands])
        draw = np.repeat(np.arange(draws), len(piece.runs))[:, None]
        # The groups of a run share their years, but one that is unbounded no longer records them.
        environment = by_run(runs.environments).max(axis=1)
        plants = seeds * germination[draw, environment]
    else:
        plants = by_plot(runs.plants)
    # A trough that the type cannot hold is still no extinction.
    least = np.finfo(piece.precision).smallest_subnormal
    np.maximum(plants, least, out=plants, where=plants > 0)
    seeded = seeds >= 1
    kept = {name: by_run(getattr(runs, name)) for name in ENDINGS}
    return {
        "plants": plants.astype(piece.precision, copy=False),
        "seeded": seeded.sum(axis=0, dtype=np.min_scalar_type(len(seeded)))[None],
        "last": seeded[:, -1].copy(),
        **kept,
    }


def _simulate(piece: Piece, lands: Sequence[Landscape], threads: int) -> Runs:
    """All the draws in one call, as the plots of one landscape."""
    outset, settings = piece.outset, piece.outset.settings
    land = side_by_side([replace(each, positions=outset.land.positions) for each in lands])
    groups = [
        group
        for place in range(len(lands))
        for group in outset.groups(place, piece.first_draw + place, piece.runs.start)
    ]
    schedule = Schedule(
        runs=len(piece.runs),
        seed=settings["seed"],
        recorded=reported_years(settings["years"]),
        tested=0 if settings["noise"] else outset.block.first_test,
        longest=_LONGEST,
    )
    return simulate(
        land,
        np.tile(outset.sown(), (len(lands), 1)),
        groups,
        schedule,
        climate=outset.block.climate,
        dispersal=settings["dispersal"],
        distance=settings["dispersal_distance"],
        area=settings["area"],
        noise=settings["noise"],
        dispersion=outset.dispersion,
        threads=threads,
        label="Projecting",
    )
