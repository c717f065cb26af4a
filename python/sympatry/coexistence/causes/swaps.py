"""Plots made from the parts of two real ones, and who persists in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.persistence.kernel import Fate, Group, Schedule, simulate
from sympatry.persistence.landscape import Landscape, landscape_of
from sympatry.results.intervals import average
from sympatry.study.study import Study

# Systems are run in batches of about this many α.
_EFFECTS_AT_ONCE = 2_000_000


class Hybrid(NamedTuple):
    """The plots from which a made plot has its list of species, its λ and seed rates, and its α."""

    pool: int
    fecundity: int
    alpha: int


# A hybrid, and the plot whose random starts it has.
Trial = tuple[Hybrid, int]


@dataclass(frozen=True)
class Parts:
    """The plots of one survey, with a value of every parameter for every species in each.

    Attributes:
        land: One environment. Where a plot lacks a species, that has its geometric mean λ, and
            its mean α, over the other plots.
        listed: Plots × species: whether the plot has the species.
        first_place: The position of the first plot in `Study.places`.
    """

    land: Landscape
    listed: Flags
    first_place: int

    @classmethod
    def of(cls, study: Study, places: slice) -> "Parts":
        """Those of a survey's run of places."""
        land = landscape_of(study, np.arange(places.start, places.stop)[None])
        land = land.among(np.flatnonzero(land.modelled[0].any(axis=0)))
        listed = land.modelled[0]
        fecundity = _filled(np.where(listed, land.fecundity[0], np.nan), listed, geometric=True)
        alpha = _filled(land.alpha[0], land.meeting[0])
        whole = replace(land, fecundity=fecundity[None], alpha=alpha[None])
        return cls(whole, listed, places.start)

    @cached_property
    def alike(self) -> list[Hybrid]:
        """Each real plot, with each part named by the first plot in which it is the same."""
        land = self.land
        rates = np.stack([land.fecundity[0], land.germination[0], land.survival[0]], axis=1)
        firsts = (_first_alike(part) for part in (self.listed, rates, land.alpha[0]))
        return [Hybrid(*plot) for plot in zip(*firsts, strict=True)]

    def persistence(
        self, trials: Sequence[Trial], schedule: Schedule, threads: int
    ) -> list[Flags | None]:
        """For each trial, starts × species: who persists. None if any start is unbounded."""
        step = _EFFECTS_AT_ONCE // self.listed.shape[1] ** 2 + 1
        batches = (trials[start : start + step] for start in range(0, len(trials), step))
        return [found for batch in batches for found in self._run(batch, schedule, threads)]

    def _run(self, trials: Sequence[Trial], schedule: Schedule, threads: int) -> list[Flags | None]:
        pool, fecundity, alpha = np.array([hybrid for hybrid, _ in trials]).T[..., None]
        keys = np.array([key for _, key in trials])
        # The kernel deals out random starts in order of species. So that a species has the same
        # start whoever else is there, the species of the plot that gives the starts come first,
        # and those of them that the hybrid lacks are sown too, without seeds or effects.
        slots = np.argsort(~self.listed[keys], axis=1, kind="stable")
        present = self.listed[pool, slots]
        placeholder = self.listed[keys[:, None], slots] & ~present
        effects = self.land.alpha[0][alpha[..., None], slots[:, :, None], slots[:, None, :]]
        land = Landscape(
            self.land.model,
            np.where(present[:, :, None] & present[:, None, :], effects, np.nan)[None],
            np.where(present, self.land.fecundity[0][fecundity, slots], 0)[None],
            np.where(present, self.land.germination[0][fecundity, slots], 0.5)[None],
            np.where(present, self.land.survival[0][fecundity, slots], 0.5)[None],
        )
        start = np.where(placeholder, 1, land.highest_starts())
        groups = [Group((at,), self.first_place + key) for at, key in enumerate(keys.tolist())]
        runs = simulate(land, start, groups, schedule, threads=threads, label="Swapping")
        persists = (runs.fates == Fate.PERSISTS) & present[:, None]
        persists = np.take_along_axis(persists, np.argsort(slots, axis=1)[:, None], axis=2)
        unbounded = np.asarray(runs.unbounded.any(axis=1))
        return [None if gone else found for found, gone in zip(persists, unbounded, strict=True)]


def _filled(values: Floats, own: Flags, *, geometric: bool = False) -> Floats:
    """Plots × …: the values where they are the plot's `own`, and elsewhere the mean of those."""
    mean = np.exp(average(np.log(values))) if geometric else average(values)
    # Plots that agree must stay exactly alike, whatever the rounding of a mean.
    mean = np.clip(mean, np.fmin.reduce(values), np.fmax.reduce(values))
    return np.where(own, values, mean)


def _first_alike(part: NDArray[np.generic]) -> list[int]:
    first: dict[bytes, int] = {}
    rows = np.nan_to_num(part.astype(float), nan=np.inf)
    return [first.setdefault(row.tobytes(), plot) for plot, row in enumerate(rows)]
