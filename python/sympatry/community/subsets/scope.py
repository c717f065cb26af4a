"""Which subsets a census judges, and how: a front for the full kernel and the one up to a size."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags
from sympatry.community import kernel, sized
from sympatry.community.kernel import Counts, System
from sympatry.community.limits import subset_count
from sympatry.community.species_set import gaps_within
from sympatry.runs.pieces import Machine


class SubsetCounts(NamedTuple):
    """What either kernel found in one system. `kernel.Tally` explains the names.

    `lists` has the counts by size and by species. The masks may have any number of bits.
    """

    lists: dict[str, list[int]]
    n_solvable: int
    n_feasible: int
    n_saturated: int
    n_communities: int
    largest: int
    n_largest: int
    n_stable: int
    n_borderline: int
    n_saturated_stable: int
    n_fragile: int
    n_fragile_saturated: int
    fragile_roles: int
    fragile_largest: bool
    firm_largest: int
    pair: int
    multispecies: int
    checked: bool


_KINDS_BY_SIZE = ("feasible", "saturated")
_KINDS_BY_SPECIES = (*_KINDS_BY_SIZE, "saturated_stable")
_LISTS = (
    *(f"{kind}_by_size" for kind in _KINDS_BY_SIZE),
    *(f"{kind}_with" for kind in _KINDS_BY_SPECIES),
)
_numbers = attrgetter(*SubsetCounts._fields[1:])


def _from_tally(tally: kernel.Tally) -> SubsetCounts:
    return SubsetCounts({name: getattr(tally, name).tolist() for name in _LISTS}, *_numbers(tally))


def _from_counts(counts: dict[str, Counts]) -> SubsetCounts:
    def holding(trait: str, sizes: slice) -> int:
        return sum(1 << int(i) for i in np.flatnonzero(counts[trait][sizes, :-1].any(axis=0)))

    def largest(trait: str) -> int:
        return int(np.flatnonzero(counts[trait][:, -1]).max(initial=0))

    pair, firm_pair = (holding(trait, slice(2, 3)) for trait in ("community", "firm_community"))
    more, firm_more = (holding(trait, slice(3, None)) for trait in ("community", "firm_community"))
    lists = {f"{kind}_by_size": counts[kind][:, -1].tolist() for kind in _KINDS_BY_SIZE}
    lists |= {f"{k}_with": counts[k][:, :-1].sum(axis=0).tolist() for k in _KINDS_BY_SPECIES}
    totals: dict[str, Any] = {
        f"n_{trait}": int(counts[trait][:, -1].sum())
        for trait in (*kernel.KINDS, "fragile_saturated")
    }
    return SubsetCounts(
        n_communities=int(counts["community"][:, -1].sum()),
        largest=largest("community"),
        n_largest=int(counts["community"][largest("community"), -1]),
        fragile_roles=(pair & ~firm_pair) | (more & ~pair & ~firm_more),
        fragile_largest=largest("firm_community") < largest("community"),
        firm_largest=largest("firm_community"),
        pair=pair,
        multispecies=more,
        checked=True,
        lists=lists,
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
            return list(map(_from_tally, kernel.tally(systems, **options)))
        return list(map(_from_counts, sized.tally_up_to(systems, self.max_size, **options)))

    def _indices(self, masks: NDArray[np.uint64]) -> Iterator[tuple[int, ...]]:
        return (tuple(i for i in range(self.n) if mask >> i & 1) for mask in masks.tolist())

    def _masks(self, system: System, kind: str) -> Iterator[NDArray[np.uint64]]:
        return kernel.list_subsets(system, kind, self.threads, tolerance=self.tolerance)

    def subsets(self, system: System, kind: str) -> Iterator[tuple[int, ...]]:
        """The subsets of one kind, as the indices of their species."""
        if self.is_whole:
            return chain.from_iterable(map(self._indices, self._masks(system, kind)))
        sizes = range(1, self.max_size + 1)
        rows = sized.list_of_sizes(system, kind, sizes, self.threads, tolerance=self.tolerance)
        return (tuple(row) for chunk in rows for row in chunk.tolist())

    def holding_gaps(self, system: System, kind: str, unmeasured: Flags) -> int:
        """How many subsets of one kind hold an α that was never measured."""
        if not self.is_whole:
            sizes = range(1, self.max_size + 1)
            rows = sized.list_of_sizes(system, kind, sizes, self.threads, tolerance=self.tolerance)
            within = (unmeasured[chunk[:, :, None], chunk[:, None]] for chunk in rows)
            return sum(int(gaps.any(axis=(1, 2)).sum()) for gaps in within)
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
