"""The census kernel as the analyses see it: systems in, tallies out, here or on an executor.

A set of species is an int whose bit i is species i.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sympatry._checks import Floats, one_of, real_number, thread_count
from sympatry._core import census as core
from sympatry.runs.pieces import HERE, Machine, run_pieces
from sympatry.runs.progress import progress

KINDS = tuple(core.Kind.__members__)
STABILITY_KINDS = ("stable", "borderline", "saturated_stable")
# A verdict is fragile if changing each input by this share could undo it.
ROUNDING = core.ROUNDING

# A piece holds about 2 to this power subsets: a second's work, or less. Stored checkpoints depend
# on how the work is cut, so a change to these three needs a migration.
_PIECE_SPECIES = 26
_PIECE_SPECIES_WITH_STABILITY = 18
_MOST_SPLIT_SPECIES = 14

# The first release's pieces lack the later fields. This many are cheap enough to walk again.
_MOST_COMPLETED = 4

_LISTED_SPECIES = 20
_NO_RENEWAL = np.empty(0)

Counts = NDArray[np.int64]
Job = tuple[Floats, Floats, Floats, int, int]


def checked_tolerance(tolerance: object) -> float:
    """The tolerance to use: 0, or at least `ROUNDING`, below which arithmetic cannot tell."""
    given = real_number(tolerance, "tolerance", at_least=0, below=1)
    return max(given, ROUNDING) if given else 0.0


@dataclass(frozen=True, eq=False)
class System:
    """The equilibria of `A x = r`.

    Without `renewal`, stability is that of Lotka–Volterra dynamics. With it, that of the yearly
    map whose Jacobian is `I − diag(renewal·x)·A`.
    """

    A: Floats
    r: Floats
    renewal: Floats | None = None

    def described(self) -> dict[str, Floats | None]:
        """For a checkpoint's fingerprint: the fields of the first release, in their order."""
        return {"A": self.A, "r": self.r, "renewal": self.renewal}

    def part(self, varied: int, index: int) -> Job:
        """The subsets whose mask, without its lowest `varied` bits, is `index`."""
        fixed = (1 << len(self.r)) - (1 << varied)
        renewal = _NO_RENEWAL if self.renewal is None else self.renewal
        return self.A, self.r, renewal, index << varied, fixed & ~(index << varied)


# Not frozen, which would make building one take as long as a small census.
@dataclass(slots=True, eq=False, kw_only=True)
class SubsetCounts:
    """What a census of one system found, whether of every subset or of those up to a size.

    A feasible subset is fragile if rounding could undo it; with a tolerance none is. The `firm_`
    fields leave those out. `n_fragile_saturated` counts the feasible subsets whose being saturated
    or not rests on rounding. These and the `saturated_stable` fields hold only if `checked`, which
    is False after resuming a large checkpoint of the first release.
    """

    pair: int
    multispecies: int
    n_solvable: int
    n_communities: int
    n_stable: int
    n_borderline: int
    feasible_by_size: Counts
    saturated_by_size: Counts
    feasible_with: Counts
    saturated_with: Counts
    largest: int
    n_largest: int
    n_saturated_stable: int
    saturated_stable_with: Counts
    n_fragile: int
    n_fragile_saturated: int
    firm_pair: int
    firm_multispecies: int
    firm_largest: int
    checked: bool = True

    @property
    def fragile_roles(self) -> int:
        """The species whose role, pair or multispecies, rests on fragile subsets alone."""
        larger = self.multispecies & ~self.pair & ~self.firm_multispecies
        return (self.pair & ~self.firm_pair) | larger if self.checked else 0

    @property
    def fragile_largest(self) -> bool:
        """Whether every community of the largest size is fragile."""
        return self.checked and self.firm_largest < self.largest

    @property
    def n_feasible(self) -> int:
        return int(sum(self.feasible_by_size.tolist()))

    @property
    def n_saturated(self) -> int:
        return int(sum(self.saturated_by_size.tolist()))


@dataclass(slots=True, eq=False, kw_only=True)
class Tally(SubsetCounts):
    """What a census of every subset found.

    When only roles were asked for, the counts are 0, `multispecies` leaves out the species of
    `pair`, and `rivals` is complete only as far as the roles depend on it.
    """

    stable: int
    rivals: tuple[int, ...]
    n_stable_communities: int
    largest_sets: tuple[int, ...]
    firm_stable: int

    @property
    def fragile_stable(self) -> int:
        """The species that are in `stable` through fragile subsets alone."""
        return self.stable & ~self.firm_stable if self.checked else 0


def _rows(arrays: Mapping[str, Any]) -> Iterator[dict[str, Counts]]:
    """The arrays of each job of a piece, as if it had been run alone."""
    listed = np.minimum(arrays["n_largest"], core.MAX_LARGEST_SETS)
    for k, (start, end) in enumerate(pairwise([0, *np.cumsum(listed).tolist()])):
        row = {name: array[k : k + 1] for name, array in arrays.items()}
        yield row | {"largest_sets": arrays["largest_sets"][start:end]}


def _n_subsets(job: Job) -> int:
    return 1 << (len(job[1]) - (job[3] | job[4]).bit_count())


def _walk(
    jobs: Sequence[Job], *, counts: bool, stability: bool, tolerance: float, threads: int
) -> list[dict[str, Any]]:
    with progress("Census", sum(map(_n_subsets, jobs))) as advance:
        return core.tally(jobs, counts, stability, tolerance, threads, advance)


def _piece(jobs: Sequence[Job], **options: Any) -> dict[str, Counts]:
    """The tallies as a checkpoint stores them: an array for each field, with a row for each job."""
    tallies = _walk(jobs, **options)
    width = max(len(job[1]) for job in jobs) + 1
    sets = [each for fields in tallies for each in fields.pop("largest_sets")]
    arrays = {"largest_sets": np.array(sets, np.int64)}
    for name, first in tallies[0].items():
        rows = [fields[name] for fields in tallies]
        if not isinstance(first, int):
            rows = [[*row, *[0] * (width - len(row))] for row in rows]
        arrays[name] = np.array(rows, np.int64)
    return arrays


def _cut(systems: Sequence[System], most: int) -> tuple[list[list[Job]], list[tuple[int, int]]]:
    """Pieces of about 2^most subsets, and each system's number of species and of jobs."""
    pieces: list[list[Job]] = []
    parts, room = [], 0
    for system in systems:
        n = len(system.r)
        fixed = min(max(n - most, 0), _MOST_SPLIT_SPECIES)
        parts.append((n, 1 << fixed))
        for index in range(1 << fixed):
            if room <= 0:
                pieces.append([])
                room = 1 << most
            pieces[-1].append(system.part(n - fixed, index))
            room -= 1 << (n - fixed)
    return pieces, parts


def _joined(
    results: Sequence[Mapping[str, Any]],
    pieces: Sequence[Sequence[Job]],
    parts: Sequence[tuple[int, int]],
    run: Callable[[Sequence[Job]], Mapping[str, Any]],
) -> Iterator[Tally]:
    """The tally of each system, given its number of species and of jobs."""
    older = sum("n_fragile" not in arrays for arrays in results)
    checked = older <= _MOST_COMPLETED
    whole = (
        {**run(jobs), **arrays} if checked and "n_fragile" not in arrays else arrays
        for arrays, jobs in zip(results, pieces, strict=True)
    )
    rows = (row for arrays in whole for row in _rows(arrays))
    for n, count in parts:
        yield Tally(**core.merge(islice(rows, count), n), checked=checked)


def tally(
    systems: Sequence[System],
    *,
    counts: bool = True,
    stability: bool = False,
    tolerance: float = 0,
    machine: Machine = HERE,
    identity: object = None,
) -> list[Tally]:
    """The census of each system.

    Args:
        systems: Any number; they share the threads.
        counts: If False, and without `stability`, stop as soon as every role is certain.
        stability: Whether to judge the stability of each feasible subset.
        tolerance: 0 for exact verdicts, or the share by which each input may be wrong.
        machine: Where to run the pieces, and to keep them.
        identity: What the user gave, to identify the checkpoint in place of the systems, whose
            last digits may depend on the processor.
    """
    tolerance = checked_tolerance(tolerance)
    options: dict[str, Any] = {"counts": counts, "stability": stability, "tolerance": tolerance}
    options["threads"] = machine.piece_threads
    if not machine.distributed:
        jobs = [system.part(len(system.r), 0) for system in systems]
        return [Tally(**fields) for fields in _walk(jobs, **options)]

    run = partial(_piece, **options)
    pieces, parts = _cut(systems, _PIECE_SPECIES_WITH_STABILITY if stability else _PIECE_SPECIES)
    settings = ["census", counts, stability, *([tolerance] if tolerance else [])]
    described = [system.described() for system in systems]
    results = run_pieces(
        run,
        pieces,
        machine,
        label="Census",
        fingerprint=[*settings, described if identity is None else identity],
        released=lambda: [*settings, described],
    )
    return list(_joined(results, pieces, parts, run))


def list_subsets(
    system: System, kind: str, threads: int | None = None, *, tolerance: float = 0
) -> Iterator[NDArray[np.uint64]]:
    """The masks of the subsets of one kind, ascending, in chunks of at most a million."""
    sought = core.Kind.__members__[one_of(kind, "kind", KINDS)]
    varied, threads = min(len(system.r), _LISTED_SPECIES), thread_count(threads)
    tolerance = checked_tolerance(tolerance)
    return (
        core.subsets(system.part(varied, index), sought, tolerance, threads)
        for index in range(1 << (len(system.r) - varied))
    )


def invasion_signs(system: System, masks: ArrayLike) -> NDArray[np.int8]:
    """For each solvable set S and species j, the exact sign of `r[j] − A[j,S]·x`; 0 for j in S."""
    return core.invasion_signs(system.part(len(system.r), 0), np.asarray(masks, dtype=np.uint64))
