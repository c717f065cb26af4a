"""The shuffle null of many communities, cut into pieces for threads, executors and checkpoints."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._core import frequency as core
from sympatry.errors import InputError
from sympatry.frequency.series import Censuses
from sympatry.runs.checkpoint import Checkpoint
from sympatry.runs.pieces import Machine, joined_arrays, run_jobs
from sympatry.runs.progress import progress

MOST_SHUFFLES = 10_000_000
MOST_KEPT = 200_000_000
# A rough, fixed price of moving one positive count. Pieces are cut by it, so it must not be timed.
SECONDS_PER_COUNT = 1e-8
PIECE_SECONDS = 2.0
_CORRECTED = "corrected"


@dataclass(frozen=True)
class ShuffleDesign:
    """A table as the kernel takes it."""

    counts: Floats
    paired: Flags
    groups: NDArray[np.intp]
    log_frequency: bool
    skip_cancelling: bool

    @classmethod
    def of(
        cls, series: Censuses, published: bool, log_frequency: bool, within_sites: bool
    ) -> "ShuffleDesign":
        groups = series.site_numbers if within_sites else np.zeros(len(series.years), np.intp)
        return cls(series.filled, series.paired(published), groups, log_frequency, published)

    @property
    def seconds_per_shuffle(self) -> float:
        return (int(np.count_nonzero(self.counts)) + len(self.counts)) * SECONDS_PER_COUNT


@dataclass(frozen=True)
class _Shuffles:
    design: ShuffleDesign
    first: int
    shuffles: int
    seed: int
    threads: int


def _shuffle(piece: _Shuffles) -> dict[str, Floats]:
    design = piece.design
    with progress("Shuffling", piece.shuffles) as advance:
        _, null = core.shuffle_test(
            design.counts[None],
            design.paired,
            design.groups,
            log_frequency=design.log_frequency,
            skip_cancelling=design.skip_cancelling,
            shuffles=piece.shuffles,
            first_shuffle=piece.first,
            seed=piece.seed,
            threads=piece.threads,
            advance=advance,
        )
    return {"null": null[0]}


def null_patterns(
    designs: Sequence[ShuffleDesign | None], shuffles: int, seed: int, machine: Machine
) -> Floats:
    """A row of null patterns for each design; NaN for a shuffle without one, and for None.

    Every community is shuffled from the same seed, so its p-value is the same in any batch.
    """
    if (kept := len(designs) * shuffles) > MOST_KEPT:
        raise InputError(
            f"{kept:,} null patterns would need {kept * 16 / 1e9:.1f} GB, and the limit is "
            f"{MOST_KEPT:,}. Ask for fewer shuffles, or give fewer tables at a time."
        )
    seconds = shuffles * sum(design.seconds_per_shuffle for design in designs if design)
    machine.refuse_if_too_long(seconds, "shuffles")
    done = run_jobs(
        _shuffle,
        [_cut(design, shuffles, seed, machine.piece_threads) for design in designs],
        machine,
        label="Shuffling",
        fingerprint=[
            "frequency",
            [design and _given(design) for design in designs],
            shuffles,
            seed,
        ],
        released=lambda: _released(designs, shuffles, seed),
    )
    null = np.full((len(designs), shuffles), np.nan)
    for row, parts in zip(null, done, strict=True):
        if parts:
            row[:] = joined_arrays(parts)["null"]
    return null


def _cut(design: ShuffleDesign | None, shuffles: int, seed: int, threads: int) -> list[_Shuffles]:
    if design is None:
        return []
    # At least 16 blocks, so that a large table still keeps many threads busy.
    size = core.BLOCK * max(16, int(PIECE_SECONDS / design.seconds_per_shuffle / core.BLOCK))
    return [
        _Shuffles(design, first, min(size, shuffles - first), seed, threads)
        for first in range(0, shuffles, size)
    ]


def _given(design: ShuffleDesign) -> dict[str, object]:
    """The counts as they were read, and what the user's options made of their rows."""
    return {
        "counts": design.counts,
        "paired": design.paired,
        "groups": design.groups.tolist(),
        "log_frequency": design.log_frequency,
        "published": design.skip_cancelling,
    }


def _released(designs: Sequence[ShuffleDesign | None], shuffles: int, seed: int) -> object:
    """The fingerprint in a checkpoint of format 1."""
    fields = ("counts", "paired", "groups", "log_frequency")
    described = [design and {name: getattr(design, name) for name in fields} for design in designs]
    return ["frequency", described, shuffles, seed]


def began_in_format_1(machine: Machine) -> bool:
    """Whether the checkpoint is of the first format."""
    if machine.checkpoint is not None:
        with suppress(OSError, ValueError, TypeError, KeyError):
            header = machine.checkpoint / "checkpoint.json"
            return bool(json.loads(header.read_bytes())["format"] == 1)
    return False


def beside_outdated(
    machine: Machine, designs: Sequence[ShuffleDesign | None], shuffles: int, seed: int
) -> tuple[Machine, str]:
    """A folder for new shuffles inside a checkpoint of format 1 whose own must not be used.

    `designs` are as that checkpoint had them; one of another run is refused. Also gives a caution.
    """
    folder = Path(machine.checkpoint or "")
    pieces = sum(len(_cut(design, shuffles, seed, machine.piece_threads)) for design in designs)
    Checkpoint(folder, None, pieces, lambda: _released(designs, shuffles, seed))
    caution = (
        "The checkpoint's shuffles were drawn before the null was corrected (for unsurveyed years, "
        "and for the species that the authors skip), so they were not used. They are left as they "
        f'were, and the new ones are kept in its subfolder "{_CORRECTED}".'
    )
    return replace(machine, checkpoint=folder / _CORRECTED), caution
