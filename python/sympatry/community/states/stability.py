"""Local stability of states of any size, by the census's rule and against invaders."""

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._core import census as census_core
from sympatry._core import states as core
from sympatry.community.kernel import System
from sympatry.community.states.search import SubsetEquilibria
from sympatry.runs.progress import progress

STABILITIES = ("stable", "borderline", "unstable")
STABLE, BORDERLINE, UNSTABLE = range(len(STABILITIES))

# Where the certificate has proved stability, eigenvalues are found only up to this size.
_MOST_WHEN_PROVED = 300
_ENTRIES_AT_ONCE = 500_000


def local_stability(
    system: System, members: Flags, found: SubsetEquilibria, *, certified: bool
) -> tuple[NDArray[np.int8], Floats]:
    """Each state's position in `STABILITIES`, and the rate at which it recovers from a nudge.

    That rate is minus the leading eigenvalue's real part; for a yearly map, 1 less its modulus.
    """
    sizes = members.sum(axis=1)
    proved = certified and system.renewal is None
    rates, norms = np.full((2, len(members)), np.nan)
    with progress("Stability", len(members)) as advance:
        for size in np.unique(sizes[~(proved & (sizes > _MOST_WHEN_PROVED))]):
            alike = np.flatnonzero(sizes == size)
            parts = min(len(alike), len(alike) * size**2 // _ENTRIES_AT_ONCE + 1)
            for rows in np.array_split(alike, parts):
                rates[rows], norms[rows] = _recovery(system, members[rows], found.values[rows])
                advance(len(rows))
    edge = (core.STABILITY_TOLERANCE + found.doubt) * norms
    verdicts = np.where(rates > edge, STABLE, np.where(rates < -edge, UNSTABLE, BORDERLINE))
    verdicts[proved & (sizes > census_core.MAX_SPECIES)] = STABLE
    if not proved:
        # An absent species whose invasion rate is 0 neither fades nor grows, to first order.
        neutral = found.tied | (~members & (found.signs == 0)).any(axis=1)
        verdicts[neutral & (verdicts == STABLE)] = BORDERLINE
    return verdicts.astype(np.int8), rates


def _recovery(system: System, members: Flags, values: Floats) -> tuple[Floats, Floats]:
    """For states of one size: the rate of recovery, and the norm of the Jacobian."""
    species = np.nonzero(members)[1].reshape(len(members), -1)
    x = np.take_along_axis(values, species, axis=1)
    with np.errstate(all="ignore"):
        # A·diag(x) has the eigenvalues of diag(x)·A, and does not depend on the units of x.
        damping = system.A[species[:, :, None], species[:, None, :]] * x[:, None, :]
        if system.renewal is not None:
            damping *= system.renewal[species][:, :, None]
        norms = np.abs(damping).sum(axis=2).max(axis=1)
        usable = np.isfinite(norms) & ((x > 0) & np.isfinite(x)).all(axis=1)
        mu = np.linalg.eigvals(np.where(usable[:, None, None], damping, 0))
        rates = mu.real
        if system.renewal is not None:  # 1 − |1 − μ|, written so that a small μ loses no digits
            rates = (2 * mu.real - np.abs(mu) ** 2) / (1 + np.abs(1 - mu))
    return np.where(usable, rates.min(axis=1), np.nan), norms
