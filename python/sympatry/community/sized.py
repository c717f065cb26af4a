"""The census kernel for subsets up to a size, in a pool of any number of species."""

import os
from collections.abc import Iterable, Iterator
from functools import partial
from math import comb

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import one_of, thread_count
from sympatry._core import census as core
from sympatry.community.kernel import KINDS, Counts, System, checked_tolerance
from sympatry.runs.pieces import Executor, piece_threads, run_pieces
from sympatry.runs.progress import progress

# In the kernel's order. A firm community is one that is not fragile.
TRAITS = (*KINDS, "fragile_saturated", "community", "firm_community")

# Stored checkpoints depend on how the work is cut, so a change to these two needs a migration.
_PIECE_SUBSETS = 1 << 24
_MOST_PIECES_OF_A_SIZE = 1 << 14

_LISTED_SUBSETS = 1 << 20

# The subsets' size, the place of the first among those of that size, and how many there are.
Stretch = tuple[int, int, int]


def _stretches(n: int, size: int, length: int) -> Iterator[Stretch]:
    total = comb(n, size)
    return ((size, start, min(length, total - start)) for start in range(0, total, length))


def _run(
    stretch: Stretch, *, system: System, stability: bool, tolerance: float, threads: int
) -> dict[str, Counts]:
    job = system.part(len(system.r), 0)
    with progress("Census", stretch[2]) as advance:
        return {"counts": core.tally_sized(job, stretch, stability, tolerance, threads, advance)}


def tally_up_to(
    system: System,
    max_size: int,
    *,
    stability: bool = False,
    tolerance: float = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> dict[str, Counts]:
    """The census of the subsets of at most `max_size` species, which is at most the pool's size.

    Returns:
        For each of `TRAITS`, a row for each size from 0. A row has the number of such subsets
        that hold each species (not counted for "solvable"), and then the number in all.
    """
    n, tolerance = len(system.r), checked_tolerance(tolerance)
    threads = piece_threads(threads, executor)
    pieces: list[Stretch] = []
    for size in range(1, max_size + 1):
        pieces += _stretches(n, size, max(_PIECE_SUBSETS, comb(n, size) // _MOST_PIECES_OF_A_SIZE))
    results = run_pieces(
        partial(_run, system=system, stability=stability, tolerance=tolerance, threads=threads),
        pieces,
        label="Census",
        executor=executor,
        checkpoint=checkpoint,
        fingerprint=["census up to a size", max_size, stability, tolerance, system.described()],
    )
    counts = np.zeros((len(TRAITS), max_size + 1, n + 1), dtype=np.int64)
    for (size, _, _), arrays in zip(pieces, results, strict=True):
        counts[:, size] += arrays["counts"]
    return dict(zip(TRAITS, counts, strict=True))


def list_of_sizes(
    system: System,
    kind: str,
    sizes: Iterable[int],
    threads: int | None = None,
    *,
    tolerance: float = 0,
) -> Iterator[NDArray[np.int32]]:
    """The subsets of one kind, size by size, in chunks with a row of species' indices for each.

    Rows are in the order of their masks. A species can invade from anywhere in the pool.
    """
    sought = core.Kind.__members__[one_of(kind, "kind", KINDS)]
    n, tolerance, threads = len(system.r), checked_tolerance(tolerance), thread_count(threads)
    return (
        core.subsets_sized(system.part(n, 0), stretch, sought, tolerance, threads)
        for size in sizes
        for stretch in _stretches(n, size, _LISTED_SUBSETS)
    )
