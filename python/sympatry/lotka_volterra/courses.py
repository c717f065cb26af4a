"""The courses of new cultures under fitted coefficients and their draws."""

from dataclasses import dataclass, replace

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry._core import glv
from sympatry.lotka_volterra.cultures import Sowing
from sympatry.results.intervals import quantiles

# A species that passes a million times its start and its carrying capacity has run away.
_RUNAWAY = np.log(1e6)
_TOLERANCE, _MOST_STEPS = 1e-6, 5000
# Chance acts on a flow at most this often between two samples.
_MOST_PIECES = 200
_MOST_VALUES = 4_000_000
# A carrying capacity of more than this many times the greatest start is no guide to size.
_MOST_GROWTH = 1e20


@dataclass(frozen=True)
class Scatter:
    """How a new culture would stray from its fitted course. Each array has a value per species.

    Attributes:
        sampling: The standard deviation of a reading, on the scale log(x + offset).
        offsets: The abundance below which errors stop shrinking with it.
        process: The standard deviation that chance adds to log abundance in one `step` of time.
    """

    sampling: Floats
    offsets: Floats
    process: Floats
    step: float


@dataclass(frozen=True)
class Forecaster:
    """Follows cultures from their starts.

    Attributes:
        layers: The estimate and then any draws. A species' row holds r, its row of A, and each
            driver's effect.
        generation: The time that a step of the Ricker model takes; None for continuous growth.
        scatter: If given, draws include it.
    """

    layers: Floats
    generation: float | None = None
    scatter: Scatter | None = None
    threads: int = 1

    def estimate(self, sowing: Sowing, starts: Floats) -> Floats:
        """The abundance in each cell. It is infinite for a species that ran away."""
        return self._follow(self.layers[:1], sowing, starts, None).ravel()

    def draws(self, sowing: Sowing, starts: Floats, rng: np.random.Generator) -> Floats:
        """Likewise for each draw, or for the estimate if there is none."""
        layers = self.layers[1:] if len(self.layers) > 1 else self.layers
        if self.scatter is None:
            return self._follow(layers, sowing, starts, None)
        found = self._follow(layers, sowing, starts, rng if self.scatter.process.any() else None)
        species = np.nonzero(sowing.cells)[1]
        offsets = self.scatter.offsets[species]
        errors = rng.lognormal(0, self.scatter.sampling[species], found.shape)
        return np.asarray(np.maximum((found + offsets) * errors - offsets, 0))

    def bands(
        self, sowing: Sowing, starts: Floats, interval: float, rng: np.random.Generator
    ) -> Floats:
        """By sample and species: the estimate, and the ends of an interval that holds it."""
        cells = np.cumsum(sowing.counts * sowing.members.sum(axis=1))
        batch = cells * len(self.layers) // _MOST_VALUES
        table, tail = np.zeros((3, *sowing.cells.shape)), (1 - interval) / 2
        for kept in (batch == k for k in np.unique(batch)):
            part = sowing.only(kept)
            estimate = self.estimate(part, starts[kept])
            low, high = quantiles(self.draws(part, starts[kept], rng), [tail, 1 - tail], few=True)
            places = sowing.cells & kept[sowing.culture, None]
            table[:, places] = estimate, np.fmin(low, estimate), np.fmax(high, estimate)
        return table

    def sizes(self, starts: Floats) -> Floats:
        """Each species' carrying capacity alone, or else its greatest start."""
        growth, own = self.layers[0, :, 0], self.layers[0, :, 1:].diagonal()
        capacity = np.divide(growth, own, out=np.zeros_like(own), where=(growth > 0) & (own > 0))
        # Where the data say nothing of a species, its r and its own α are both rounding errors.
        plausible = (capacity > 0) & (capacity < _MOST_GROWTH * starts.max(initial=1))
        sizes = np.where(plausible, capacity, starts.max(axis=0))
        return np.where(sizes > 0, sizes, 1)

    def _follow(
        self, layers: Floats, sowing: Sowing, starts: Floats, rng: np.random.Generator | None
    ) -> Floats:
        """With `rng`, chance adds to each growth rate anew in every piece of time."""
        n = starts.shape[1]
        sizes = np.maximum(self.sizes(starts), starts.max(axis=0))
        units = np.concatenate([[1], sizes, np.ones(sowing.levels.shape[1])])
        logs = np.log((starts / sizes)[sowing.members])
        fine, wanted = self._divided(sowing, by_chance=rng is not None)
        spread = np.zeros((len(fine.lengths), n))
        if rng is not None and self.scatter is not None:
            spans = np.maximum(fine.lengths, 1e-300) * self.scatter.step
            spread = self.scatter.process / np.sqrt(spans[:, None])
        found = np.empty((len(layers), np.count_nonzero(wanted)))
        for k, layer in enumerate(layers):
            coefficients, driven = layer * units, fine
            if rng is not None:
                # Chance is one more driver for each species.
                coefficients = np.hstack([coefficients, np.eye(n)])
                driven = replace(fine, levels=np.hstack([fine.levels, rng.normal(0, spread)]))
            if self.generation is None:
                found[k] = _flow(coefficients, driven, logs, self.threads)[wanted]
            else:
                found[k] = _generations(coefficients, driven, logs)[wanted]
        abundances = np.exp(np.where(found > _RUNAWAY, np.inf, found))
        return np.asarray(abundances * sizes[np.nonzero(sowing.cells)[1]])

    def _divided(self, sowing: Sowing, by_chance: bool) -> tuple[Sowing, Flags]:
        """The cultures with their intervals cut into steps, and which cells were asked for."""
        cuts: Floats = np.ones(len(sowing.lengths))
        if self.generation is not None:
            cuts = np.round(sowing.lengths / self.generation)
        elif by_chance and self.scatter is not None:
            cuts = np.minimum(np.ceil(2 * sowing.lengths / self.scatter.step), _MOST_PIECES)
        pieces = np.maximum(cuts, 1).astype(np.intp)
        fine = Sowing(
            sowing.members,
            np.bincount(sowing.culture, pieces, len(sowing.counts)).astype(np.intp),
            np.repeat(sowing.lengths / pieces, pieces),
            np.repeat(sowing.levels, pieces, axis=0),
        )
        is_sample = np.zeros(fine.cells.shape, dtype=bool)
        is_sample[np.cumsum(pieces) - 1] = True
        return fine, is_sample[fine.cells]


def _flow(coefficients: Floats, sowing: Sowing, logs: Floats, threads: int) -> Floats:
    kernel = sowing.kernel(_RUNAWAY + 1, threads, _MOST_STEPS)
    found = kernel.predict(coefficients, logs, _TOLERANCE)
    if not found.unfinished.any():
        return found.logs
    # The implicit integrator takes the cultures that are stiff, or that go on for very long.
    table, n = sowing.spread(found.logs), len(coefficients)
    starts = np.zeros(sowing.members.shape)
    starts[sowing.members] = np.exp(logs)
    for culture in np.flatnonzero(found.unfinished):
        x = starts[culture]
        for sample in np.flatnonzero(sowing.culture == culture):
            growth = coefficients[:, 0] + coefficients[:, n + 1 :] @ sowing.levels[sample]
            x = glv.integrate(
                *(growth, -coefficients[:, 1 : n + 1], x, np.zeros(n), sowing.lengths[sample]),
                *(_TOLERANCE, 0.0, np.empty(0), False, None),
            ).abundance
            table[sample] = np.log(np.maximum(x, 1e-300))
    return table[sowing.cells]


def _generations(coefficients: Floats, sowing: Sowing, logs: Floats) -> Floats:
    """The Ricker model: log x gains Δt·(r − A·x + D·d) in each step."""
    n = len(coefficients)
    growth = coefficients[:, 0] + sowing.levels @ coefficients[:, n + 1 :].T
    state = np.full(sowing.members.shape, -np.inf)
    state[sowing.members] = logs
    table, first = np.empty(sowing.cells.shape), np.cumsum(sowing.counts) - sowing.counts
    for k in range(sowing.counts.max()):
        going = sowing.counts > k
        samples = first[going] + k
        crowding = np.exp(np.minimum(state[going], _RUNAWAY + 1)) @ coefficients[:, 1 : n + 1].T
        state[going] += sowing.lengths[samples, None] * (growth[samples] - crowding)
        table[samples] = state[going]
    return table[sowing.cells]
