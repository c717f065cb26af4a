"""Many cultures at once, as the kernel follows them. cultures.hpp describes the kernel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._core import glv

# The log abundance of a species that is absent.
ABSENT = -1e9


@dataclass(frozen=True)
class Sowing:
    """Who was sown in each culture, and when it was sampled. Samples lie end to end.

    Attributes:
        members: By culture and species.
        counts: Each culture's samples after its start.
        lengths: The time to each sample from the one before.
        levels: Each driver's level during that time, by sample.
    """

    members: Flags
    counts: NDArray[np.intp]
    lengths: Floats
    levels: Floats

    @cached_property
    def culture(self) -> NDArray[np.intp]:
        """The culture of each sample."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def cells(self) -> Flags:
        """By sample and species: the places that the kernel's flat arrays fill, in order."""
        return self.members[self.culture]

    def only(self, kept: Flags) -> "Sowing":
        """Some of the cultures."""
        samples = kept[self.culture]
        return Sowing(
            self.members[kept], self.counts[kept], self.lengths[samples], self.levels[samples]
        )

    def kernel(self, ceiling: float, threads: int = 1, most_steps: int = 2000) -> glv.Cultures:
        """The kernel for these cultures. No log abundance counts for more than `ceiling`."""
        return glv.Cultures(
            species=self.members.shape[1],
            drivers=self.levels.shape[1],
            sizes=self.members.sum(axis=1),
            members=np.nonzero(self.members)[1],
            samples=self.counts,
            lengths=self.lengths,
            levels=self.levels,
            ceiling=ceiling,
            most_steps=most_steps,
            threads=threads,
        )

    def spread(self, logs: Floats) -> Floats:
        """The kernel's log abundances, by sample and species."""
        table = np.full(self.cells.shape, ABSENT)
        table[self.cells] = logs
        return table


def split_slopes(found: glv.Outcome, cultures: int, size: int) -> tuple[Floats, Floats]:
    """The slopes of cultures that all have `size` members, and as many samples as one another.

    They are by culture, sample and member, and then by the log abundances at the sample before, or
    by the members' coefficients, row after row.
    """
    samples = len(found.logs) // (cultures * size)
    slopes = found.slopes.reshape(cultures, samples, size, -1)
    return slopes[..., :size], slopes[..., size:]
