"""Where a curve is evaluated, and islands pooled by it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats

_MOST_CLASSES = 128


@dataclass(frozen=True)
class Places:
    """Islands, real or supposed: their areas and, by name, any further columns."""

    area: Floats
    covariates: Mapping[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.area)

    def take(self, rows: NDArray[np.intp] | Flags) -> "Places":
        """Some of the islands."""
        return Places(self.area[rows], {name: x[rows] for name, x in self.covariates.items()})

    def only(self, names: Iterable[str]) -> "Places":
        """The same islands, with these covariates alone."""
        return Places(self.area, {name: self.covariates[name] for name in names})


@dataclass(frozen=True)
class Classes:
    """Islands pooled by place. A fit to the weighted class means is a fit to all."""

    places: Places
    starts: NDArray[np.intp]
    weight: Floats

    @classmethod
    def distinct(cls, places: Places) -> "Classes":
        """One class for each run of equal places, whose areas ascend."""
        new = np.ones(len(places) + 1, dtype=bool)
        new[1:-1] = places.area[1:] != places.area[:-1]
        for column in places.covariates.values():
            new[1:-1] |= column[1:] != column[:-1]
        edges = new.nonzero()[0]
        return cls(places.take(edges[:-1]), edges[:-1], np.sqrt(edges[1:] - edges[:-1]))

    def coarse(self) -> "Classes":
        """Near areas pooled too, if there are very many, each class at its geometric mean."""
        if len(self.places) <= _MOST_CLASSES or self.places.covariates:
            return self
        logs, count = np.log(self.places.area), self.weight**2
        # Narrow in both rank and logarithm, so that sparse tails keep their islands apart.
        place = (logs - logs[0]) / (logs[-1] - logs[0]) + np.linspace(0, 1, len(logs))
        first = np.unique(np.floor(place * _MOST_CLASSES / 2), return_index=True)[1]
        total = np.add.reduceat(count, first)
        middle = np.exp(np.add.reduceat(count * logs, first) / total)
        return Classes(Places(middle), self.starts[first], np.sqrt(total))

    def target(self, response: Floats) -> Floats:
        """The weighted class means of each row of the response."""
        return np.add.reduceat(response, self.starts, axis=-1) / self.weight
