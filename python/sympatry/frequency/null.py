"""The shuffle null of many communities, cut into pieces for threads, executors and checkpoints."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry._core import frequency as core
from sympatry.errors import InputError
from sympatry.frequency.series import Flags
from sympatry.runs.pieces import Executor, piece_threads, run_pieces
from sympatry.runs.progress import progress

MOST_SHUFFLES = 10_000_000
MOST_KEPT = 200_000_000
# A rough, fixed price of moving one positive count. Pieces are cut by it, so it must not be timed.
SECONDS_PER_COUNT = 1e-8
PIECE_SECONDS = 2.0
_MOST_HOURS = 24


@dataclass(frozen=True)
class Compute:
    """Where work runs. None of it changes a result."""

    threads: int
    executor: Executor | None = None
    checkpoint: str | os.PathLike[str] | None = None

    @classmethod
    def of(
        cls,
        threads: int | None,
        executor: Executor | None,
        checkpoint: str | os.PathLike[str] | None,
    ) -> "Compute":
        return cls(piece_threads(threads, executor), executor, checkpoint)

    def refuse_if_too_long(self, seconds: float, what: str) -> None:
        hours = seconds / 3600 / self.threads
        if hours > _MOST_HOURS and self.executor is None:
            raise InputError(
                f"This would take about {hours:,.0f} hours on {self.threads} thread(s), and the "
                f"limit on one machine is {_MOST_HOURS}. Ask for fewer {what}, or run on a cluster "
                "with --scheduler (in Python, executor=)."
            )


@dataclass(frozen=True)
class Design:
    """A table as the kernel takes it."""

    counts: Floats
    paired: Flags
    groups: NDArray[np.intp]
    log_frequency: bool

    @property
    def seconds_per_shuffle(self) -> float:
        return (int(np.count_nonzero(self.counts)) + len(self.counts)) * SECONDS_PER_COUNT


@dataclass(frozen=True)
class _Piece:
    community: int
    design: Design
    first: int
    shuffles: int
    seed: int
    threads: int


def _shuffle(piece: _Piece) -> dict[str, Floats]:
    design = piece.design
    with progress("Shuffling", piece.shuffles) as advance:
        _, null = core.shuffle_test(
            design.counts[None],
            design.paired,
            design.groups,
            log_frequency=design.log_frequency,
            shuffles=piece.shuffles,
            first_shuffle=piece.first,
            seed=piece.seed,
            threads=piece.threads,
            advance=advance,
        )
    return {"null": null[0]}


def null_patterns(
    designs: Sequence[Design | None], shuffles: int, seed: int, compute: Compute
) -> Floats:
    """A row of null patterns for each design; NaN for a shuffle without one, and for None.

    Every community is shuffled from the same seed, so its p-value is the same in any batch.
    """
    if (kept := len(designs) * shuffles) > MOST_KEPT:
        raise InputError(
            f"{kept:,} null patterns would need {kept * 16 / 1e9:.1f} GB, and the limit is "
            f"{MOST_KEPT:,}. Ask for fewer shuffles, or give fewer tables at a time."
        )
    todo = {i: design for i, design in enumerate(designs) if design is not None}
    compute.refuse_if_too_long(
        shuffles * sum(d.seconds_per_shuffle for d in todo.values()), "shuffles"
    )
    pieces = []
    for i, design in todo.items():
        # At least 16 blocks, so that a large table still keeps many threads busy.
        size = core.BLOCK * max(16, int(PIECE_SECONDS / design.seconds_per_shuffle / core.BLOCK))
        pieces += [
            _Piece(i, design, first, min(size, shuffles - first), seed, compute.threads)
            for first in range(0, shuffles, size)
        ]
    results = run_pieces(
        _shuffle,
        pieces,
        label="Shuffling",
        executor=compute.executor,
        checkpoint=compute.checkpoint,
        fingerprint=["frequency", list(designs), shuffles, seed],
    )
    null = np.full((len(designs), shuffles), np.nan)
    for piece, result in zip(pieces, results, strict=True):
        null[piece.community, piece.first : piece.first + piece.shuffles] = result["null"]
    return null
