"""The runs of a projection in plots that share their environments, and their summary."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.persistence.environments import Block
from sympatry.persistence.kernel import Fate, Group, Runs, Schedule, simulate
from sympatry.persistence.landscape import Landscape, landscape_of
from sympatry.persistence.unbounded import Unbounded, find_unbounded
from sympatry.results.intervals import average, band
from sympatry.runs.progress import Advance
from sympatry.study.study import Study

MISSING: dict[str, Callable[[Landscape], Landscape]] = {
    "mean": Landscape.with_gaps_filled,
    "sterile": lambda land: land,
}
PROJECTED, GAPS, UNBOUNDED = "projected", "missing from some years", "unbounded"
ABSENT, UNFITTED = "absent", "has no λ"

# Longer projections are reported in this many steps, so that memory does not grow with the years.
MOST_STEPS = 200
_LONGEST = 16_000


def reported_years(years: int) -> list[int]:
    """The years ahead that are reported."""
    steps = min(years, MOST_STEPS)
    return [years * step // steps for step in range(steps + 1)]


@dataclass(frozen=True)
class Futures:
    """Every run of a block of plots, over all draws.

    Attributes:
        land: The mean parameters, with their gaps.
        start: Plots × species: the plants that were counted.
        plants: Plots × runs × years × species; NaN once unbounded.
        seeded: Likewise, whether there is at least one seed.
        fates: Plots × runs × species.
        later: Plots × runs: whether the run became unbounded after the last year.
        escapes: A description of each plot, or joined set of plots, with an unbounded run.
    """

    land: Landscape
    start: Floats
    plants: Floats
    seeded: Flags
    fates: NDArray[np.uint8]
    later: Flags
    escapes: tuple[Unbounded, ...]


def runs_for_each_draw(block: Block, settings: Mapping[str, Any]) -> int:
    """One is enough where nothing is left to chance."""
    chance = settings["noise"] or (len(block.environments) > 1 and not block.climate.order)
    return -(-int(settings["runs"]) // max(int(settings["draws"]), 1)) if chance else 1


def run_block(
    study: Study,
    draws: Sequence[Study],
    block: Block,
    start: Floats,
    settings: Mapping[str, Any],
    threads: int,
    advance: Advance,
) -> Futures:
    """Projects the plots of a block from `start` plants (plots × species)."""
    plots, joined = range(len(block.plots)), settings["dispersal"] > 0
    groups = [Group(plots, 0)] if joined else [Group([plot], 0) for plot in plots]
    given = landscape_of(study, block.places)
    fitted = given.modelled.any(axis=0)
    sown = start * (fitted.any(axis=0) if joined else fitted)
    schedule = Schedule(
        runs=runs_for_each_draw(block, settings),
        seed=settings["seed"],
        recorded=reported_years(settings["years"]),
        tested=0 if settings["noise"] else block.first_test,
        longest=_LONGEST,
    )
    options = {key: settings[key] for key in ("dispersal", "area", "noise")}
    options |= {"climate": block.climate, "threads": threads, "advance": advance}
    parts = []
    for number, draw in enumerate(draws or [study]):
        land = MISSING[settings["missing"]](landscape_of(draw, block.places))
        own = replace(schedule, seed=schedule.seed + number)
        parts.append(vars(simulate(land, sown, groups, own, **options)))
    names = [name for name, value in parts[0].items() if value is not None]
    runs = Runs(**{name: np.concatenate([p[name] for p in parts], axis=1) for name in names})
    parts.clear()

    group = np.zeros(len(plots), dtype=np.intp) if joined else np.arange(len(plots))
    plants = np.moveaxis(runs.seeds[0], 2, 0) if joined else runs.seeds[:, :, :, 0]
    seeded = plants >= 1
    for plot in plots:
        plants[plot] *= given.germination[runs.environments[group[plot]], plot]
    later = runs.unbounded & (runs.escape_year > settings["years"])
    escapes = find_unbounded(given, study.species, groups, runs)
    return Futures(given, start, plants, seeded, runs.fates[group], later[group], escapes)


def summarise(
    futures: Futures, plot: int, species: Sequence[str], settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One plot's tables: a row for each species, and a row for each year and species."""
    plants, seeded = futures.plants[plot], futures.seeded[plot]
    bounded = ~np.isnan(plants[:, :, 0])
    unbounded = 1 - bounded.mean(axis=0)
    present = average(np.where(bounded[..., None], seeded, np.nan))
    numbers = np.array([*band(plants, settings["interval"]), average(plants), present])
    # Once half the runs are unbounded, the rest say little of the future.
    numbers[:, unbounded >= 0.5] = np.nan
    outcome = _outcomes(futures, plot, bool(unbounded[-1] >= 0.5))
    names = np.array(species, dtype=object)
    shown = ~np.isin(outcome, [ABSENT, UNFITTED])
    columns = ["median", "low", "high", "mean", "present"]
    abundance = pd.DataFrame(
        {
            "year": np.repeat(reported_years(settings["years"]), shown.sum()),
            "species": np.tile(names[shown], len(unbounded)),
            **{
                name: values[:, shown].ravel()
                for name, values in zip(columns, numbers, strict=True)
            },
            "unbounded": np.repeat(unbounded, shown.sum()),
        }
    )
    fates, last = futures.fates[plot, bounded[:, -1]], seeded[bounded[:, -1], -1]
    values = {"remaining": (last | (fates == Fate.PERSISTS)).sum(axis=0) / max(len(last), 1)}
    if not settings["noise"]:
        values |= _long_run(fates, futures.later[plot, bounded[:, -1]])
    values |= dict(zip(columns[:3], numbers[:3, -1], strict=True))
    known = np.isin(outcome, [PROJECTED, GAPS, ABSENT])
    table = pd.DataFrame({"species": names, "start": futures.start[plot], "outcome": outcome})
    table = table.assign(**{name: np.where(known, v, np.nan) for name, v in values.items()})
    listed = shown | (futures.start[plot] > 0) | futures.land.modelled[:, plot].any(axis=0)
    return table[listed], abundance


def _long_run(fates: NDArray[np.uint8], later: Flags) -> dict[str, Floats]:
    """The verdicts of the runs that stay bounded when they are continued, if most do."""
    share, kept = later.sum() / max(len(later), 1), fates[~later]
    runs = len(kept) if share < 0.5 and len(kept) else np.nan
    return {
        "persists": (kept == Fate.PERSISTS).sum(axis=0) / runs,
        "undecided": (kept == Fate.UNDECIDED).sum(axis=0) / runs,
        "unbounded_later": np.full(fates.shape[1], share),
    }


def _outcomes(futures: Futures, plot: int, unbounded: bool) -> NDArray[np.object_]:
    sown = futures.fates[plot, 0] != Fate.ABSENT
    outcomes = {
        UNFITTED: ~sown & (futures.start[plot] > 0),
        ABSENT: ~sown,
        UNBOUNDED: np.full(len(sown), unbounded),
        GAPS: futures.land.gaps[plot],
    }
    return np.select(list(outcomes.values()), list(outcomes), PROJECTED).astype(object)
