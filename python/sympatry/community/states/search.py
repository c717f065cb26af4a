"""The search kernel as the analyses see it.

A subtree is the list of decisions that lead to it: 2i makes species i a member, and 2i + 1 makes
it absent. The empty list is the whole search.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._core import states as core
from sympatry.community.kernel import System
from sympatry.runs.progress import progress

Subtree = list[int]

UNLIMITED = 2**63


@dataclass(frozen=True)
class Limits:
    """How a search is run, and when it stops.

    Attributes:
        tolerance: As for the census, already checked.
        deadline: On the clock of `time.time`, which the workers of a cluster share.
        nodes: The most work. This limit gives one result, if there is one thread.
        states: The search stops once it has this many.
        careful: Whether to take only the steps of version 0.2, whose tree its checkpoints follow.
    """

    tolerance: float = 0
    threads: int = 1
    deadline: float = math.inf
    nodes: int = UNLIMITED
    states: int = UNLIMITED
    careful: bool = False

    def seconds(self) -> float:
        """The time that is left."""
        return max(0.0, self.deadline - time.time())

    def check(self, _units: float = 1) -> None:
        """Raises TimeoutError after the deadline. A kernel can call it to report progress."""
        if not self.seconds():
            raise TimeoutError


@dataclass(frozen=True)
class Searched:
    """What a search found.

    Attributes:
        members: A row of flags for each non-empty saturated subset.
        open: The subtrees that were not searched.
        continuum: The way to the first singular subset with an uninvadable, positive equilibrium.
        nearly_singular: Whether subsets were passed over as singular within the tolerance.
        certified: Whether the matrix was proved diagonally stable.
        alone: Whether it was proved, by that or otherwise, that there is no second state.
        nodes: The work of one call of the kernel.
    """

    members: Flags
    open: list[Subtree] = field(default_factory=list)
    continuum: Subtree | None = None
    nearly_singular: bool = False
    certified: bool = False
    alone: bool = False
    nodes: int = 0

    def continuum_members(self) -> list[int]:
        """The species of the continuum, if there is one."""
        return sorted(step // 2 for step in self.continuum or () if step % 2 == 0)

    def including(self, states: Flags) -> Self:
        """With those of some more states that it lacks."""
        known = {row.tobytes() for row in self.members}
        new = states[[row.tobytes() not in known for row in states]]
        return replace(self, members=np.concatenate([self.members, new]))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """What the searches of different subtrees found together."""
        return cls(
            np.concatenate([part.members for part in parts]),
            sorted(subtree for part in parts for subtree in part.open),
            min((part.continuum for part in parts if part.continuum), default=None),
            any(part.nearly_singular for part in parts),
        )


@dataclass(frozen=True)
class SubsetEquilibria:
    """The equilibria of some subsets, with a row for each.

    Attributes:
        solvable: Whether the subset is not singular.
        values: The abundance of each member, and the invasion rate of each other species.
        signs: The signs of those, as exact arithmetic gives them.
        doubt: The greatest relative error that an abundance may have.
        fragile: Whether the tolerance, or else rounding, could take an abundance to 0.
        tied: Whether it could take an invasion rate to 0.
    """

    solvable: Flags
    values: Floats
    signs: NDArray[np.int8]
    doubt: Floats
    fragile: Flags
    tied: Flags

    def saturated(self, members: Flags, tolerance: float) -> Flags:
        """Whether each subset is saturated."""
        firm = self.solvable & ~(self.fragile & (tolerance > 0))
        return np.asarray(firm & ((self.signs > 0) == members).all(axis=1))


def size_of(subtrees: Sequence[Subtree]) -> float:
    """The progress that a search of these subtrees reports."""
    return core.WHOLE_SEARCH * sum(map(core.share, subtrees))


def search(system: System, limits: Limits, subtrees: Sequence[Subtree] = ([],)) -> Searched:
    """The saturated subsets in some subtrees, by branch and prune."""
    stops = limits.seconds(), limits.nodes, limits.states
    manner = limits.threads, limits.careful
    with progress("End states", size_of(subtrees)) as advance:
        return Searched(
            **core.search(system.A, system.r, subtrees, limits.tolerance, *stops, *manner, advance)
        )


def equilibria(system: System, members: Flags, limits: Limits) -> SubsetEquilibria:
    """Judges each row of flags.

    Raises:
        TimeoutError: The deadline came first.
    """
    with progress("Equilibria", len(members)) as advance:
        found = core.equilibria(
            system.A, system.r, members, limits.tolerance, limits.seconds(), limits.threads, advance
        )
    if found is None:
        raise TimeoutError
    return SubsetEquilibria(**found)


def only_one(
    row: Flags, judged: SubsetEquilibria, limits: Limits, *, certified: bool
) -> Searched | None:
    """The result for a state proved to be the only one, unless the tolerance undoes that."""
    # Within a tolerance, a state that is nearly tied may be another, or several.
    if limits.tolerance > 0 and (judged.fragile[0] or judged.tied[0]):
        return None
    return Searched(row[row.any(axis=1)], certified=certified, alone=True)


def in_census_order(members: Flags) -> NDArray[np.intp]:
    """The order of the rows in which a census would list them."""
    return np.lexsort(members.T) if members.size else np.arange(len(members))
