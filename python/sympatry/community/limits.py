"""How large a census may be, so that one that cannot finish is refused before it starts."""

from collections.abc import Iterable

from sympatry._checks import thread_count
from sympatry._core import census as core
from sympatry.errors import InputError

# On one core, for a dense matrix; see docs/performance.md. Stability costs about a thousand times
# as much for each subset that is feasible, and the estimate supposes that one in ten is.
_SECONDS_PER_SUBSET = 1.5e-8
_SECONDS_WITH_STABILITY = 3e-6

_HOUR = 3600.0
_UNITS = (("years", 8766 * _HOUR), ("days", 24 * _HOUR), ("hours", _HOUR))
# Processor time. With checkpoints or a cluster, the user has shown that they mean a long run.
_LIMIT_PER_THREAD = 2 * _HOUR
_LIMIT_DISTRIBUTED = 10 * 8766 * _HOUR


def _in_words(seconds: float) -> str:
    name, unit = next((each for each in _UNITS if seconds >= 2 * each[1]), _UNITS[-1])
    count = seconds / unit
    return f"{count:,.0f} {name}" if count < 1e9 else f"{count:.0e} {name}"


def refuse_if_too_large(
    sizes: Iterable[int],
    *,
    stability: bool = False,
    threads: int | None = None,
    distributed: bool = False,
) -> None:
    """Raises InputError if censuses of these numbers of species would take too long.

    `distributed` says that there is an executor or a checkpoint.
    """
    counts = [int(n) for n in sizes]
    most = max(counts, default=0)
    subsets = sum(2.0 ** min(n, 1000) for n in counts)
    seconds = subsets * (_SECONDS_WITH_STABILITY if stability else _SECONDS_PER_SUBSET)
    cores = thread_count(threads)
    possible = seconds <= _LIMIT_DISTRIBUTED and most <= core.MAX_SPECIES
    if possible and (distributed or seconds <= _LIMIT_PER_THREAD * cores):
        return
    what = f"A census of {most:,} species"
    if len(counts) > 1:
        what = f"A run of {len(counts):,} censuses of up to {most:,} species"
    over = "over " if most > 1000 else "about "
    remedies = ["leave species out: each one halves the time"]
    if stability:
        remedies.append("do without stability, which costs the most")
    if possible:
        remedies.append(
            "run it all the same with --checkpoint FOLDER (checkpoint= in Python), or on a "
            "cluster with --scheduler ADDRESS (executor=)"
        )
    raise InputError(
        f"{what} has {over}{subsets:.2g} subsets and would take {over}"
        f"{_in_words(seconds / cores)} on {cores} core{'s' * (cores > 1)}. "
        f"To go on, {'; or '.join(remedies)}."
    )
