"""Settles matrices of niche overlap, which are positive semidefinite but for rounding.

They have no certificate, and are the search's hardest case. Let B be A with its rows and columns
weighted so that dᵀ·B·d ≥ −e·|d|² for every d, with e tiny. Let x be a state, y another, and
d = y − x. In y, let z be the abundances of the species that x lacks and the w = B·y − r of those
that it holds; in x, let m be the former's w and the latter's abundances. Then m·z = −dᵀ·B·d.

The z fix d, so |d| ≤ K·(m·z) ≤ K·e·|d|² for a K that x's tableau gives. Without facilitation no
species passes its abundance alone, which bounds |d|. If that bound is below 1 / (K·e), d is 0.
"""

import numpy as np
from numpy.linalg import LinAlgError

from sympatry._checks import Flags, Floats
from sympatry._core import states as core
from sympatry.community.kernel import System
from sympatry.community.states.search import Limits, Searched, equilibria, only_one
from sympatry.community.states.uniqueness.pivoting import followed, guessed
from sympatry.runs.progress import progress

_ROUNDING = 2.0**-53
# Entries within this factor of 1 neither overflow nor lose more to underflow than `_TINY`.
_RANGE, _TINY = 1e100, 1e-200


def overlapping_state(system: System, limits: Limits) -> Searched | None:
    """The one state, if A is such a matrix and no other state can be near it."""
    A, n = system.A, len(system.r)
    if n <= core.FEW_SPECIES or (A < 0).any() or not (A.diagonal() > 0).all():
        return None
    with progress("Certificate", None) as advance, np.errstate(all="ignore"):
        unit = A.diagonal() ** -0.5
        balance = _symmetrising(unit[:, None] * A * unit)
        if balance is None:
            return None
        left, right, lift = unit * balance, unit / balance, 2 * (n + 8) ** 2 * _ROUNDING
        lifted = A + np.diag(lift * A.diagonal())
        if not core.certifies(lifted, system.r, left, right, limits.threads, advance):
            return None
        B, r = left[:, None] * A * right, left * system.r
        try:
            row = guessed(B, r, followed(B, r, limits), limits, most=5 * n)[None]
            if not is_alone(B, r, row[0], 1.01 * lift):
                return None
            judged = equilibria(system, row, limits)
        except (LinAlgError, TimeoutError):
            return None
    return only_one(row, judged, limits, certified=False)


def _symmetrising(B: Floats) -> Floats | None:
    """Weights s that make sᵢ·Bᵢⱼ / sⱼ symmetric along a tree of the strongest mutual effects.

    None if some pair is unstable, which no weights can mend.
    """
    mutual = B * B.T
    if not mutual.max() < 1 + 1e-12:
        return None
    n = len(B)
    weights, strength, partner = np.ones(n), np.zeros(n), np.zeros(n, int)
    waiting = np.ones(n, bool)
    for _ in range(n):
        i = np.where(waiting, strength, -1).argmax()
        if strength[i] > 0:
            weights[i] = weights[partner[i]] * np.sqrt(B[partner[i], i] / B[i, partner[i]])
        waiting[i] = False
        closer = mutual[i] > strength
        strength[closer], partner[closer] = mutual[i, closer], i
    return weights


def is_alone(B: Floats, r: Floats, members: Flags, excess: float) -> bool:
    """Whether these members are proved to be the only state, given that e is at most `excess`.

    B has no negative entry and a diagonal of 1. It and r may each be a few roundings out.
    """
    if not (B.max() < _RANGE and 1 / _RANGE < np.abs(r).max() < _RANGE):
        return False
    n, k = len(r), int(members.sum())
    rounding = 2 * (k + 8) * _ROUNDING
    among, absent = B[np.ix_(members, members)], B[np.ix_(~members, members)]
    sides = np.column_stack([np.eye(k), B[np.ix_(members, ~members)], r[members]])
    solved = np.linalg.solve(among, sides)
    sizes = np.abs(solved)
    residuals = np.abs(among @ solved - sides) + rounding * (among @ sizes + np.abs(sides)) + _TINY
    # In sums of magnitudes, this makes the inverse at most twice that computed.
    if not (residuals[:, :k].sum(axis=0) < 0.4).all():
        return False
    errors = 2 * sizes[:, :k].sum(axis=0).max(initial=0) * residuals.sum(axis=0)
    # An abundance and a w are both a row times x. Each takes on the residual through that row
    # times the inverse, which for a w is far smaller than the inverse itself.
    rows, offsets = np.vstack([np.eye(k), absent]), np.append(np.zeros(k), r[~members])
    through = np.abs(rows @ solved[:, :k]) + rounding * rows @ sizes[:, :k]
    through += np.outer(rows.max(axis=1, initial=0), errors[:k])
    doubts = through @ residuals[:, -1] + rounding * (rows @ sizes[:, -1] + np.abs(offsets)) + _TINY
    margins = rows @ solved[:, -1] - offsets - 2 * doubts
    steps = np.hypot(np.linalg.norm(solved[:, :-1], axis=0), np.arange(n) >= k) + errors[:-1]
    return bool((margins > 2 * excess * np.linalg.norm(np.maximum(r, 0)) * steps).all())
