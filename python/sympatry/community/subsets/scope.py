"""Which subsets a census judges, and how: a front for the full kernel and the one up to a size."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags
from sympatry.community import kernel, sized
from sympatry.community.kernel import Counts, SubsetCounts, System
from sympatry.community.limits import subset_count
from sympatry.community.species_set import gaps_among, gaps_within
from sympatry.runs.pieces import Machine

# Listing walks the subsets again and holds what it finds, so it is done only while that is light.
_MOST_WALKED = 1 << 28
_MOST_HELD = 20_000_000


def _from_counts(counts: dict[str, Counts]) -> SubsetCounts:
    def holding(trait: str, sizes: slice) -> int:
        return sum(1 << int(i) for i in np.flatnonzero(counts[trait][sizes, :-1].any(axis=0)))

    def largest(trait: str) -> int:
        return int(np.flatnonzero(counts[trait][:, -1]).max(initial=0))

    totals: dict[str, Any] = {
        f"n_{trait}": int(counts[trait][:, -1].sum())
        for trait in (*kernel.KINDS, "fragile_saturated")
        if trait not in ("feasible", "saturated")
    }
    return SubsetCounts(
        feasible_by_size=counts["feasible"][:, -1],
        saturated_by_size=counts["saturated"][:, -1],
        feasible_with=counts["feasible"][:, :-1].sum(axis=0),
        saturated_with=counts["saturated"][:, :-1].sum(axis=0),
        saturated_stable_with=counts["saturated_stable"][:, :-1].sum(axis=0),
        n_communities=int(counts["community"][:, -1].sum()),
        largest=largest("community"),
        n_largest=int(counts["community"][largest("community"), -1]),
        firm_largest=largest("firm_community"),
        pair=holding("community", slice(2, 3)),
        firm_pair=holding("firm_community", slice(2, 3)),
        multispecies=holding("community", slice(3, None)),
        firm_multispecies=holding("firm_community", slice(3, None)),
        **totals,
    )


@dataclass(frozen=True)
class Scope:
    """The subsets of at most `max_size` among `n` species, and the options to judge them with."""

    n: int
    max_size: int
    stability: bool
    tolerance: float
    threads: int | None

    @classmethod
    def of(cls, n: int, settings: dict[str, Any]) -> "Scope":
        """From a census's settings, where those of older results lack the later options."""
        max_size, tolerance = min(settings.get("max_size") or n, n), settings.get("tolerance", 0)
        return cls(n, max_size, settings["stability"], tolerance, settings["threads"])

    @property
    def is_whole(self) -> bool:
        return self.max_size == self.n

    @property
    def n_subsets(self) -> int:
        return subset_count(self.n, self.max_size)

    def can_list(self, found: Sequence[SubsetCounts]) -> bool:
        """Whether the feasible subsets of all these systems are few enough to be gone through."""
        held = sum(each.n_feasible for each in found)
        return self.n_subsets * len(found) <= _MOST_WALKED and held <= _MOST_HELD

    def count(
        self, systems: Sequence[System], machine: Machine, identity: object = None
    ) -> list[SubsetCounts]:
        """The census of each system."""
        options: dict[str, Any] = {
            "stability": self.stability,
            "tolerance": self.tolerance,
            "machine": machine,
            "identity": identity,
        }
        if self.is_whole:
            return list(kernel.tally(systems, **options))
        return list(map(_from_counts, sized.tally_up_to(systems, self.max_size, **options)))

    def _indices(self, masks: NDArray[np.uint64]) -> Iterator[tuple[int, ...]]:
        return (tuple(i for i in range(self.n) if mask >> i & 1) for mask in masks.tolist())

    def _masks(self, system: System, kind: str) -> Iterator[NDArray[np.uint64]]:
        return kernel.list_subsets(system, kind, self.threads, tolerance=self.tolerance)

    def _rows(self, system: System, kind: str) -> Iterator[NDArray[np.int32]]:
        sizes = range(1, self.max_size + 1)
        return sized.list_of_sizes(system, kind, sizes, self.threads, tolerance=self.tolerance)

    def subsets(self, system: System, kind: str) -> Iterator[tuple[int, ...]]:
        """The subsets of one kind, as the indices of their species."""
        if self.is_whole:
            return chain.from_iterable(map(self._indices, self._masks(system, kind)))
        return (tuple(row) for chunk in self._rows(system, kind) for row in chunk.tolist())

    def holding_gaps(self, system: System, kind: str, unmeasured: Flags) -> int:
        """How many subsets of one kind hold an α that was never measured."""
        if not self.is_whole:
            gaps = (gaps_among(rows, unmeasured) for rows in self._rows(system, kind))
            return sum(int(np.count_nonzero(each)) for each in gaps)
        bits = np.uint64(1) << np.arange(self.n, dtype=np.uint64)
        members = ((masks[:, None] & bits) != 0 for masks in self._masks(system, kind))
        return sum(int(np.count_nonzero(gaps_within(each, unmeasured))) for each in members)

    def occurrences(self, systems: Iterable[System], kind: str) -> dict[tuple[int, ...], int]:
        """For each subset that is of this kind in any of the systems, in how many it is."""
        if not self.is_whole:
            return Counter(subset for system in systems for subset in self.subsets(system, kind))
        masks = np.concatenate([chunk for system in systems for chunk in self._masks(system, kind)])
        distinct, counts = np.unique(masks, return_counts=True)
        return dict(zip(self._indices(distinct), counts.tolist(), strict=True))
