"""Drawing species pools, and assembling them on islands a piece at a time."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry._core import glv
from sympatry.islands.own import Own
from sympatry.islands.scenario import Scenario
from sympatry.runs.progress import progress

# A piece is enough islands to keep many threads busy, unless its matrices would be too large.
_ISLANDS_IN_PIECE = 256
_ENTRIES_IN_PIECE = 2_000_000


def _positive_normal(rng: np.random.Generator, mean: float, sd: float, count: int) -> Floats:
    """Normal draws, with any that are not positive drawn again."""
    values = rng.normal(mean, sd, count)
    while (again := values <= 0).any():
        values[again] = rng.normal(mean, sd, np.count_nonzero(again))
    return values


def _interactions(rng: np.random.Generator, scenario: Scenario) -> Floats:
    size = (scenario.n_species, scenario.n_species)
    if scenario.distribution == "normal":
        matrix = rng.normal(scenario.interaction_mean, scenario.interaction_sd, size)
    elif scenario.distribution == "exponential":
        matrix = rng.exponential(1 / scenario.rate, size) * -1.0
    else:
        # NumPy's Pareto is the Lomax of scale 1, whose mean is 1 / (shape − 1).
        matrix = rng.pareto(scenario.shape, size) * ((1 - scenario.shape) / scenario.rate)
    if scenario.connectance < 1:
        linked = np.triu(rng.random(size) < scenario.connectance, 1)
        matrix *= linked | linked.T
    return matrix


def draw_pool(
    scenario: Scenario, own: Own, seed: int, replicate: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """r, K, B and the starting abundances.

    A replicate has the same stream in every scenario, so scenarios are compared on like pools.
    """
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replicate,)))
    count = scenario.n_species
    start = scenario.start * rng.uniform(0.9, 1.1, count)
    matrix = _interactions(rng, scenario) if own.interactions is None else own.interactions
    if own.traits is not None:
        return own.traits[0], own.traits[1], matrix, start
    growth = _positive_normal(rng, scenario.growth_mean, scenario.growth_sd, count)
    capacity = _positive_normal(rng, scenario.capacity_mean, scenario.capacity_sd, count)
    return growth, capacity, matrix, start


@dataclass(frozen=True)
class Job:
    """What every piece of a run shares."""

    own: Own
    seed: int
    rtol: float
    threads: int

    def areas(self, scenario: Scenario) -> Floats:
        return scenario.ladder() if self.own.areas is None else self.own.areas

    def pieces(self, scenario: Scenario, pools: int) -> Iterator[tuple[Scenario, range]]:
        most = min(
            _ISLANDS_IN_PIECE // len(self.areas(scenario)),
            _ENTRIES_IN_PIECE // scenario.n_species**2,
        )
        step = max(most, 1)
        return ((scenario, range(at, min(at + step, pools))) for at in range(0, pools, step))

    def __call__(self, piece: tuple[Scenario, range]) -> dict[str, NDArray[Any]]:
        """Richness, status, stability and end time by pool and area; and pool 0's abundances."""
        scenario, replicates = piece
        draw = partial(draw_pool, scenario, self.own, self.seed)
        if self.threads == 1:
            pools = list(map(draw, replicates))
        else:
            # NumPy draws without the GIL, and on one thread this would hold the others back.
            with ThreadPoolExecutor(min(self.threads, 8)) as drawers:
                pools = list(drawers.map(draw, replicates))
        islands = scenario.islands(self.areas(scenario)).tolist()
        shape = (len(pools), len(islands))
        with progress("Assembling", shape[0] * shape[1]) as advance:
            abundance, status, time, stability = glv.assemble(
                pools, islands, scenario.time, self.rtol, scenario.threshold, self.threads, advance
            )
        by_island = abundance.reshape(*shape, scenario.n_species)
        return {
            "richness": np.count_nonzero(by_island > scenario.threshold, axis=2),
            "status": status.reshape(shape),
            "stability": stability.reshape(shape),
            "time": time.reshape(shape),
            "abundance": by_island[: 1 if replicates.start == 0 else 0].copy(),
        }
