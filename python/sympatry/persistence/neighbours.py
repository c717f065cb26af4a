"""The sets of plots that a curve averages: any combination, or a plot and its neighbours."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats

# Distances that differ by less than this share of the longest are equal.
_TIE = 1e-6

# Sets of plots, each with its weight among the sets of its size.
Weighted = dict[tuple[int, ...], float]


@dataclass(frozen=True)
class Orders:
    """The order in which plots are added to each first plot.

    Attributes:
        plots: First plot × step: the plot added then. Step 0 is the first plot itself.
        rings: Likewise, a number that rises from step to step, except between plots that may come
            in any order.
    """

    plots: NDArray[np.intp]
    rings: NDArray[np.intp]

    @classmethod
    def at_random(cls, count: int) -> "Orders":
        """The other plots all make one ring, which gives every combination."""
        plots = np.argsort(~np.eye(count, dtype=bool), axis=1, kind="stable")
        return cls(plots, np.broadcast_to(np.minimum(np.arange(count), 1), plots.shape))

    @classmethod
    def nearest_first(cls, positions: Floats) -> "Orders":
        """Plots at equal distances from the first make a ring."""
        distances = np.sqrt(np.square(positions[:, None] - positions).sum(axis=2))
        tolerance = _TIE * distances.max(initial=0)
        np.fill_diagonal(distances, -1 - tolerance)
        plots = np.argsort(distances, axis=1, kind="stable")
        ascending = np.take_along_axis(distances, plots, axis=1)
        farther = np.diff(ascending, axis=1, prepend=ascending[:, :1]) > tolerance
        return cls(plots, np.cumsum(farther, axis=1))

    def _parts(self, first: int, size: int) -> tuple[list[int], list[int]]:
        """The plots that a set of `size` surely holds, and the ring that gives it the rest."""
        rings, plots = self.rings[first], self.plots[first]
        last = rings[size - 1]
        return plots[rings < last].tolist(), plots[rings == last].tolist()

    def nested_sets(self, size: int, most: int, rng: np.random.Generator) -> Weighted:
        """Every set of `size` plots in these orders, or a sample if there are over `most`."""
        parts = [self._parts(first, size) for first in range(len(self.plots))]
        ways = [math.comb(len(ring), size - len(inner)) for inner, ring in parts]
        if sum(ways) <= max(most, len(parts)) * 20:
            every: Weighted = {}
            for (inner, ring), count in zip(parts, ways, strict=True):
                for added in combinations(ring, size - len(inner)):
                    plots = tuple(sorted([*inner, *added]))
                    every[plots] = every.get(plots, 0) + 1 / count
            if len(every) <= most:
                return every
        sample = []
        for first in np.resize(rng.permutation(len(parts)), most).tolist():
            inner, ring = parts[first]
            chosen = rng.permutation(ring)[: size - len(inner)].tolist()
            sample.append(tuple(sorted(inner + chosen)))
        return dict(Counter(sample))


def any_sets(count: int, size: int, most: int, rng: np.random.Generator) -> Weighted:
    """Every combination of `size` plots out of `count`, or a sample if there are over `most`."""
    if math.comb(count, size) <= most:
        return dict.fromkeys(combinations(range(count), size), 1.0)
    chosen: set[tuple[int, ...]] = set()
    while len(chosen) < most:
        chosen.add(tuple(np.sort(np.argsort(rng.random(count))[:size]).tolist()))
    return dict.fromkeys(sorted(chosen), 1.0)


def sets_by_size(
    count: int, positions: Floats | None, most: int, rng: np.random.Generator
) -> Iterator[Weighted]:
    """The sets of 1…`count` plots: nested if there are `positions`. Single plots are all there."""
    orders = None if positions is None else Orders.nearest_first(positions)
    yield any_sets(count, 1, count, rng)
    for size in range(2, count + 1):
        yield orders.nested_sets(size, most, rng) if orders else any_sets(count, size, most, rng)
