"""What the integrator accepts and reports, for one community and for many islands alike."""

import math
import numbers

from sympatry._checks import real_number
from sympatry.errors import InputError

# In the order of the kernel's codes.
STATUSES = ("equilibrium", "changing", "diverged")
EQUILIBRIUM, CHANGING, DIVERGED = STATUSES
STABILITIES = ("undetermined", "stable", "neutral", "unstable")
UNDETERMINED, STABLE, NEUTRAL, UNSTABLE = STABILITIES
WHY_UNDETERMINED = "eigenvalues are found for at most 300 surviving species"

MOST_SPECIES = 5000
# Products of two such numbers, and of these with a step's length, stay within a double.
LARGEST = 1e50


def checked_time(time: object) -> float:
    """The time to run for; infinity stands for "until equilibrium"."""
    if isinstance(time, numbers.Real) and 0 <= float(time) <= 1e30 and not isinstance(time, bool):
        return float(time)
    if isinstance(time, str | float) and time in (EQUILIBRIUM, math.inf):
        return math.inf
    raise InputError(f'time must be one number from 0 to 1e30, or "equilibrium"; got {time!r}.')


def stated_time(time: float) -> float | str:
    """A time as it is recorded in settings, where infinity has no spelling."""
    return EQUILIBRIUM if math.isinf(time) else time


def checked_rtol(rtol: object) -> float:
    return real_number(rtol, "rtol", at_least=1e-13, at_most=0.01)


def refuse_too_many_species(count: int) -> None:
    if count > MOST_SPECIES:
        raise InputError(
            f"There are {count:,} species, and the limit is {MOST_SPECIES:,}: their interactions "
            f"would take {24 * count**2 / 1e9:,.1f} GB. Split the community, or merge species."
        )
