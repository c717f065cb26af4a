"""A series as a sown experiment, in units in which abundances and growth rates are near 1."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.cultures import Sowing
from sympatry.lotka_volterra.fitting.readings import are_nominal, background, usual_sizes
from sympatry.lotka_volterra.fitting.series_table import Series

# A species that was not sown, and stays below this share of its size, is a stray reading.
_STRAY = 0.02

# No limit of detection is taken to be above this share of the usual abundance.
_HIGHEST_LIMIT = 0.05


def memberships(series: Series) -> tuple[Flags, Flags]:
    """By culture and species: who was recorded at the start, and who clearly turned up later."""
    values = np.concatenate([course.abundance for course in series.courses])
    first = np.array([course.abundance[0] for course in series.courses])
    greatest = np.array([np.fmax.reduce(course.abundance, initial=0) for course in series.courses])
    sown = first > 0
    if not are_nominal(first):
        sown &= greatest > background(values)
    clear = greatest > np.maximum(_STRAY * usual_sizes(values), background(values))
    uncounted = np.isnan(first) & (greatest > 0)
    return sown, ~sown & (clear | uncounted)


class Kin(NamedTuple):
    """The cells that hold one species in one mixture, whose errors may go together.

    Attributes:
        earlier: The cells that have a next sample.
        later: Those next samples.
        parallel: For each cell, a number that it shares with those at its time in other cultures.
        in_culture: For each cell, how many such cells its culture has.
        in_mixture: Likewise for all the cultures of its mixture.
    """

    earlier: NDArray[np.intp]
    later: NDArray[np.intp]
    parallel: NDArray[np.intp]
    in_culture: NDArray[np.intp]
    in_mixture: NDArray[np.intp]


@dataclass(frozen=True)
class SownExperiment:
    """The cultures, and what was read in them.

    Attributes:
        inocula: By culture and species: the first reading; NaN where it was not counted.
        exact: Whether the inocula are amounts that were sown, rather than readings with errors.
        readings: For each cell of `sowing`; NaN where it was not counted.
        limits: For each species, the limit of detection: at most the smallest reading above 0.
        unit: For each species, the size of the unit in which all species' errors are alike.
        sizes: The abundance of each species that counts as 1.
        speed: The rate that counts as 1.
        driver_sizes: The level of each driver that counts as 1.
    """

    sowing: Sowing
    inocula: Floats
    exact: bool
    readings: Floats
    limits: Floats
    unit: Floats
    sizes: Floats
    speed: float
    driver_sizes: Floats

    @classmethod
    def of(cls, series: Series) -> Self:
        courses = series.courses
        sown, unrecorded = memberships(series)
        values = np.concatenate([course.abundance for course in courses])
        first = np.array([course.abundance[0] for course in courses])
        later = np.concatenate([course.abundance[1:] for course in courses])
        lengths = np.concatenate([np.diff(course.time) for course in courses])
        levels = np.concatenate([course.drivers[:-1] for course in courses])

        sizes = usual_sizes(values)
        # Sizes further apart than this are not in one unit.
        common = sizes.max() < 3000 * sizes.min()
        if common:
            # A species that always lost is no smaller in kind than the others.
            sizes = np.maximum(sizes, np.median(sizes) / 4)
        unit = np.median(sizes) / sizes if common else np.ones(len(sizes))
        smallest = np.where(later > 0, later, np.inf).min(axis=0)
        # Late samples may all be either large or 0, which shows extinctions and not a high limit.
        # sizes·unit is the median species' size where all share a unit, and else each one's own.
        highest = _HIGHEST_LIMIT * sizes * unit
        limits = np.minimum(smallest.min() if common else smallest, highest)
        speed = _speed(series)
        driver_sizes = np.abs(levels).max(axis=0)
        driver_sizes[driver_sizes == 0] = 1

        counts = np.array([len(course.time) - 1 for course in courses])
        sowing = Sowing(sown | unrecorded, counts, lengths * speed, levels / driver_sizes)
        inocula = first / sizes
        readings = (later / sizes)[sowing.cells]
        exact = are_nominal(first)
        return cls(
            sowing, inocula, exact, readings, limits / sizes, unit, sizes, speed, driver_sizes
        )

    @property
    def n(self) -> int:
        return len(self.sizes)

    @cached_property
    def species(self) -> NDArray[np.intp]:
        """The species of each cell."""
        return np.nonzero(self.sowing.cells)[1]

    @cached_property
    def culture(self) -> NDArray[np.intp]:
        """The culture of each cell."""
        return self.sowing.culture[np.nonzero(self.sowing.cells)[0]]

    @cached_property
    def guesses(self) -> Floats:
        """By culture and species: the log inoculum, or a small one where none was recorded."""
        unseen = np.minimum(self.limits, np.median(self.inocula[self.inocula > 0]))
        return np.log(np.where(self.inocula > 0, self.inocula, unseen))

    @cached_property
    def mixture(self) -> NDArray[np.intp]:
        """For each culture, a number that those of the same species share."""
        return _numbered(self.sowing.members)

    @cached_property
    def kin(self) -> Kin:
        sowing = self.sowing
        sample = np.nonzero(sowing.cells)[0]
        first = np.concatenate([[0], np.cumsum(sowing.counts)])[self.culture]
        elapsed = np.concatenate([[0], np.cumsum(sowing.lengths)])
        time = np.round(elapsed[sample + 1] - elapsed[first], 3)
        in_mixture = _numbered(np.column_stack([self.mixture[self.culture], self.species]))
        later = np.flatnonzero(sample > first)
        return Kin(
            earlier=later - sowing.members.sum(axis=1)[self.culture[later]],
            later=later,
            parallel=_numbered(np.column_stack([in_mixture, time])),
            in_culture=sowing.counts[self.culture],
            in_mixture=np.bincount(in_mixture)[in_mixture],
        )

    @property
    def conversion(self) -> Floats:
        """What turns a row of coefficients back into the table's units."""
        return np.asarray(self.speed / np.concatenate([[1], self.sizes, self.driver_sizes]))

    def only(self, kept: Flags) -> Self:
        """Some of the cultures, in the same units."""
        return replace(
            self,
            sowing=self.sowing.only(kept),
            inocula=self.inocula[kept],
            readings=self.readings[kept[self.culture]],
        )


def _numbered(rows: NDArray[np.generic]) -> NDArray[np.intp]:
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _speed(series: Series) -> float:
    """A brisk rate of change in log abundance: about that of growth when rare, or less."""
    rates, lengths = [], []
    for course in series.courses:
        logs = np.log(np.where(course.abundance > 0, course.abundance, np.nan))
        # Taken from the start, so that the noise between close samples does not pass for growth.
        elapsed = course.time[1:] - course.time[0]
        changes = np.abs(logs[1:] - logs[0]) / elapsed[:, None]
        half = max(len(elapsed) // 2, 1)
        rates.append(changes[half // 2 : half].ravel())
        lengths.append(elapsed[-1])
    every = np.concatenate(rates)
    every = every[np.isfinite(every)]
    slowest = 1 / float(np.median(lengths))
    return max(float(np.quantile(every, 0.9)), slowest) if len(every) else slowest
