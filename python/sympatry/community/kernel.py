"""The census kernel as the analyses see it: systems in, tallies out, here or on an executor.

A set of species is an int whose bit i is species i.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sympatry._checks import Floats, one_of, thread_count
from sympatry._core import census as core
from sympatry.community.limits import refuse_if_too_large
from sympatry.runs.pieces import Executor, piece_threads, run_pieces
from sympatry.runs.progress import progress

__all__ = [
    "KINDS",
    "System",
    "Tally",
    "invasion_signs",
    "list_subsets",
    "refuse_if_too_large",
    "tally",
]

KINDS = tuple(core.Kind.__members__)

# A piece holds about 2 to this power subsets: a second's work, or less. Stored checkpoints depend
# on how the work is cut, so a change to these three needs a migration.
_PIECE_SPECIES = 26
_PIECE_SPECIES_WITH_STABILITY = 18
_MOST_SPLIT_SPECIES = 14

_LISTED_SPECIES = 20
_NO_RENEWAL = np.empty(0)

Counts = NDArray[np.int64]
Job = tuple[Floats, Floats, Floats, int, int]


@dataclass(frozen=True, eq=False)
class System:
    """The equilibria of `A x = r`.

    Without `renewal`, stability is that of Lotka–Volterra dynamics. With it, that of the yearly
    map whose Jacobian is `I − diag(renewal·x)·A`.
    """

    A: Floats
    r: Floats
    renewal: Floats | None = None

    def part(self, varied: int, index: int) -> Job:
        """The subsets whose mask, without its lowest `varied` bits, is `index`."""
        fixed = (1 << len(self.r)) - (1 << varied)
        renewal = _NO_RENEWAL if self.renewal is None else self.renewal
        return self.A, self.r, renewal, index << varied, fixed & ~(index << varied)


@dataclass(frozen=True, eq=False)
class Tally:
    """What a census of one system found.

    When only roles were asked for, the counts are 0, `multispecies` leaves out the species of
    `pair`, and `rivals` is complete only as far as the roles depend on it.
    """

    pair: int
    multispecies: int
    stable: int
    rivals: tuple[int, ...]
    n_solvable: int
    n_communities: int
    n_stable: int
    n_borderline: int
    n_stable_communities: int
    feasible_by_size: Counts
    saturated_by_size: Counts
    feasible_with: Counts
    saturated_with: Counts
    largest: int
    n_largest: int
    largest_sets: tuple[int, ...]

    @property
    def n_feasible(self) -> int:
        return int(self.feasible_by_size.sum())

    @property
    def n_saturated(self) -> int:
        return int(self.saturated_by_size.sum())


def _unpacked(arrays: Mapping[str, Any], sizes: Sequence[int]) -> Iterator[Tally]:
    scalars = {name: array.tolist() for name, array in arrays.items() if array.ndim == 1}
    sets = scalars.pop("largest_sets")
    listed = np.minimum(arrays["n_largest"], core.MAX_LARGEST_SETS)
    for k, (start, end) in enumerate(pairwise([0, *np.cumsum(listed).tolist()])):
        n = sizes[k]
        yield Tally(
            rivals=tuple(arrays["rivals"][k, :n].tolist()),
            feasible_by_size=arrays["feasible_by_size"][k, : n + 1],
            saturated_by_size=arrays["saturated_by_size"][k, : n + 1],
            feasible_with=arrays["feasible_with"][k, :n],
            saturated_with=arrays["saturated_with"][k, :n],
            largest_sets=tuple(sets[start:end]),
            **{name: values[k] for name, values in scalars.items()},
        )


def _rows(arrays: Mapping[str, Any]) -> Iterator[dict[str, Counts]]:
    """The arrays of each job of a piece, as if it had been run alone."""
    listed = np.minimum(arrays["n_largest"], core.MAX_LARGEST_SETS)
    for k, (start, end) in enumerate(pairwise([0, *np.cumsum(listed).tolist()])):
        row = {name: array[k : k + 1] for name, array in arrays.items()}
        yield row | {"largest_sets": arrays["largest_sets"][start:end]}


def _n_subsets(job: Job) -> int:
    return 1 << (len(job[1]) - (job[3] | job[4]).bit_count())


def _run(
    jobs: Sequence[Job], *, counts: bool, stability: bool, threads: int
) -> dict[str, NDArray[np.int64]]:
    with progress("Census", sum(map(_n_subsets, jobs))) as advance:
        return core.tally(jobs, counts, stability, threads, advance)


def _cut(systems: Sequence[System], most: int) -> tuple[list[list[Job]], list[int]]:
    """Pieces of about 2^most subsets, and the number of jobs that each system became."""
    pieces: list[list[Job]] = []
    n_parts, room = [], 0
    for system in systems:
        n = len(system.r)
        fixed = min(max(n - most, 0), _MOST_SPLIT_SPECIES)
        n_parts.append(1 << fixed)
        for index in range(1 << fixed):
            if room <= 0:
                pieces.append([])
                room = 1 << most
            pieces[-1].append(system.part(n - fixed, index))
            room -= 1 << (n - fixed)
    return pieces, n_parts


def tally(
    systems: Sequence[System],
    *,
    counts: bool = True,
    stability: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    identity: object = None,
) -> list[Tally]:
    """The census of each system.

    Args:
        systems: Any number; they share the threads.
        counts: If False, and without `stability`, stop as soon as every role is certain.
        stability: Whether to judge the stability of each feasible subset.
        threads: By default every core here, or one for each piece on an executor.
        executor: Where to run the pieces.
        checkpoint: A folder for finished pieces.
        identity: What the user gave, to identify the checkpoint in place of the systems, whose
            last digits may depend on the processor.
    """
    threads = piece_threads(threads, executor)
    run = partial(_run, counts=counts, stability=stability, threads=threads)
    if executor is None and checkpoint is None:
        jobs = [system.part(len(system.r), 0) for system in systems]
        return list(_unpacked(run(jobs), [len(system.r) for system in systems]))

    pieces, n_parts = _cut(systems, _PIECE_SPECIES_WITH_STABILITY if stability else _PIECE_SPECIES)
    # Stored checkpoints hold a digest of System's fields, so it must gain none.
    released = ["census", counts, stability, list(systems)]
    results = run_pieces(
        run,
        pieces,
        label="Census",
        executor=executor,
        checkpoint=checkpoint,
        fingerprint=released if identity is None else ["census", counts, stability, identity],
    )
    rows = (row for arrays in results for row in _rows(arrays))
    tallies: list[Tally] = []
    for system, count in zip(systems, n_parts, strict=True):
        n = len(system.r)
        tallies += _unpacked(core.merge(islice(rows, count), n), [n])
    return tallies


def list_subsets(
    system: System, kind: str, threads: int | None = None
) -> Iterator[NDArray[np.uint64]]:
    """The masks of the subsets of one kind, ascending, in chunks of at most a million."""
    sought = core.Kind.__members__[one_of(kind, "kind", KINDS)]
    varied, threads = min(len(system.r), _LISTED_SPECIES), thread_count(threads)
    return (
        core.subsets(system.part(varied, index), sought, threads)
        for index in range(1 << (len(system.r) - varied))
    )


def invasion_signs(system: System, masks: ArrayLike) -> NDArray[np.int8]:
    """For each solvable set S and species j, the exact sign of `r[j] − A[j,S]·x`; 0 for j in S."""
    return core.invasion_signs(system.part(len(system.r), 0), np.asarray(masks, dtype=np.uint64))
