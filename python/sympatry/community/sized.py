"""The census kernel for subsets up to a size, in a pool of any number of species."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from math import comb

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import one_of, thread_count
from sympatry._core import census as core
from sympatry.community.kernel import KINDS, Counts, System, checked_tolerance
from sympatry.runs.pieces import HERE, Machine, run_pieces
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
    piece: tuple[System, Stretch], *, stability: bool, tolerance: float, threads: int
) -> dict[str, Counts]:
    system, stretch = piece
    job = system.part(len(system.r), 0)
    with progress("Census", stretch[2]) as advance:
        return {"counts": core.tally_sized(job, stretch, stability, tolerance, threads, advance)}


def tally_up_to(
    systems: Sequence[System],
    max_size: int,
    *,
    stability: bool = False,
    tolerance: float = 0,
    machine: Machine = HERE,
    identity: object = None,
) -> Iterator[dict[str, Counts]]:
    """The census of the subsets of at most `max_size` species, in systems of equally many.

    The options are those of `kernel.tally`.

    Yields:
        For each of `TRAITS`, a row for each size from 0. A row has the number of such subsets
        that hold each species (not counted for "solvable"), and then the number in all.
    """
    n, tolerance = len(systems[0].r), checked_tolerance(tolerance)
    cuts: list[Stretch] = []
    for size in range(1, max_size + 1):
        cuts += _stretches(n, size, max(_PIECE_SUBSETS, comb(n, size) // _MOST_PIECES_OF_A_SIZE))
    given = [system.described() for system in systems] if identity is None else identity
    results = run_pieces(
        partial(_run, stability=stability, tolerance=tolerance, threads=machine.piece_threads),
        product(systems, cuts),
        machine,
        label="Census",
        fingerprint=["census up to a size", max_size, stability, tolerance, given],
    )
    for first in range(0, len(results), len(cuts)):
        counts = np.zeros((len(TRAITS), max_size + 1, n + 1), dtype=np.int64)
        for place, (size, _, _) in enumerate(cuts, first):
            counts[:, size] += results[place]["counts"]
        yield dict(zip(TRAITS, counts, strict=True))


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
