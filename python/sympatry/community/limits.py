"""How large a census may be, so that one that cannot finish is refused before it starts."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import comb

from sympatry._checks import thread_count
from sympatry._core import census as core
from sympatry._wording import counted
from sympatry.errors import InputError
from sympatry.runs.pieces import Machine

# On one core, for a dense matrix; see docs/performance.md. Stability is paid for each subset that
# is feasible, and the estimate supposes that one in ten is.
_SECONDS_PER_SUBSET = 1e-8
_SECONDS_WITH_STABILITY = 2e-7
# Up to a size, each subset is solved afresh: a fixed cost, and one for each entry of its matrix.
_SECONDS_TO_SOLVE = 5e-8
_SECONDS_PER_ENTRY = 2e-9
_SOLVES_WITH_STABILITY = 2
# A wide tolerance leaves every subset to a slow test. The share that needs it goes roughly with the
# square root of the tolerance.
_WIDE_TOLERANCE = 1e-3
_SECONDS_WITH_WIDE_TOLERANCE = 2e-6

# The largest size that a refusal suggests takes no longer than this.
_SUGGESTED_SECONDS = 60.0
# Costs beyond that of this many species are not worked out, since they overflow.
_MOST_PRICED = 1000

_HOUR = 3600.0
_UNITS = (
    ("years", 8766 * _HOUR),
    ("days", 24 * _HOUR),
    ("hours", _HOUR),
    ("minutes", 60.0),
    ("seconds", 1.0),
)
# Processor time. With checkpoints or a cluster, the user has shown that they mean a long run.
_LIMIT_PER_THREAD = 2 * _HOUR
_LIMIT_DISTRIBUTED = 10 * 8766 * _HOUR


def in_words(seconds: float) -> str:
    """A length of time, in the largest unit of which it has two."""
    name, unit = next((each for each in _UNITS if seconds >= 2 * each[1]), _UNITS[-1])
    count = max(seconds / unit, 2)
    return f"{count:,.0f} {name}" if count < 1e9 else f"{count:.0e} {name}"


def subset_count(n: int, max_size: int) -> int:
    """The number of non-empty subsets of at most `max_size` among `n` species."""
    return 2**n - 1 if max_size >= n else sum(comb(n, k) for k in range(1, max_size + 1))


def _cost(pools: Mapping[int, int], max_size: int, stability: bool) -> tuple[float, float]:
    """The subsets and processor seconds of censuses, given how many have each number of species."""
    subsets = seconds = 0.0
    for n, times in pools.items():
        if max_size >= min(n, core.MAX_SPECIES):
            count = times * float(subset_count(min(n, _MOST_PRICED), min(max_size, _MOST_PRICED)))
            subsets += count
            seconds += count * (_SECONDS_WITH_STABILITY if stability else _SECONDS_PER_SUBSET)
            continue
        for k in range(1, max_size + 1):
            each = _SECONDS_TO_SOLVE + k * k * _SECONDS_PER_ENTRY
            subsets += times * comb(n, k)
            seconds += times * comb(n, k) * each * (_SOLVES_WITH_STABILITY if stability else 1)
    return subsets, seconds


def _remedies(pools: Mapping[int, int], max_size: int, stability: bool, cores: int) -> list[str]:
    size = 1
    while size + 1 < max_size and _cost(pools, size + 1, stability)[1] < _SUGGESTED_SECONDS * cores:
        size += 1
    remedies = [
        "find every saturated subset without a census, with `sympatry states` (end_states in "
        "Python)",
        f"judge only the small subsets, with `sympatry census --max-size {size}` (max_size=)",
        "leave species out, with --species (species=)",
    ]
    if stability:
        remedies.append("do without stability")
    return remedies


def refuse_if_too_large(
    sizes: Iterable[int],
    machine: Machine,
    *,
    max_size: int | None = None,
    stability: bool = False,
    tolerance: float = 0,
) -> None:
    """Raises InputError if censuses of these numbers of species would take too long there."""
    pools = Counter(map(int, sizes))
    most = max(pools, default=0)
    max_size = most if max_size is None else min(max_size, most)
    subsets, seconds = _cost(pools, max_size, stability)
    seconds += subsets * _SECONDS_WITH_WIDE_TOLERANCE * min(tolerance / _WIDE_TOLERANCE, 1) ** 0.5
    cores = thread_count(machine.threads)
    possible = seconds <= _LIMIT_DISTRIBUTED and max_size <= core.MAX_SPECIES
    if possible and (machine.distributed or seconds <= _LIMIT_PER_THREAD * cores):
        return
    what = f"A census of {most:,} species"
    if pools.total() > 1:
        what = f"A run of {pools.total():,} censuses of up to {most:,} species"
    over = "over" if most > _MOST_PRICED and max_size >= core.MAX_SPECIES else "about"
    which = f" of at most {max_size:,}" if max_size < most else ""
    remedies = _remedies(pools, max_size, stability, cores)
    if possible:
        remedies.append(
            "run it all the same with --checkpoint FOLDER (checkpoint=), or on a cluster with "
            "--scheduler ADDRESS (executor=)"
        )
    raise InputError(
        f"{what} has {over} {subsets:.2g} subsets{which} and would take {over} "
        f"{in_words(seconds / cores)} on {counted(cores, 'core')}. "
        f"To go on, {'; or '.join(remedies)}."
    )
