"""Looks for one state by moving species in and out, which cannot fail given a certificate."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.community.kernel import System
from sympatry.community.states.search import Limits, equilibria


def guessed(A: Floats, r: Floats, start: Flags, limits: Limits, most: int = 30) -> Flags:
    """A subset that may be saturated, from floating point.

    Raises:
        TimeoutError: The deadline came first.
    """
    return _pivoted(partial(_positive, A, r, limits), start, most)


def followed(A: Floats, r: Floats, limits: Limits) -> Flags:
    """The same by a slower way, which copes with a nearly singular A.

    It begins with a mortality so high that nobody lives, and lowers it to 0, moving one species in
    or out at a time. Unequal mortalities keep two from moving at once.
    """
    n = len(r)
    tableau = np.column_stack([A, -r, np.random.default_rng(0).uniform(1, 2, n)])
    members = np.zeros(n, bool)
    for _ in range(20 * n):
        limits.check()
        value, slope = tableau[:, n:].T
        crossing = np.divide(-value, slope, out=np.zeros(n), where=slope > 0)
        i = crossing.argmax()
        if not (crossing[i] > 0 and tableau[i, i] > 0):
            break
        row, column = tableau[i] / -tableau[i, i], tableau[:, i].copy()
        row[i], tableau[:, i] = 1 / column[i], 0
        tableau += np.outer(column, row)
        tableau[i], members[i] = row, not members[i]
    return members


def corrected(system: System, guess: Flags, limits: Limits) -> Flags:
    """The same from exact signs, which differ where a species is nearly tied."""
    return _pivoted(lambda row: equilibria(system, row[None], limits).signs[0] > 0, guess, 100)


def _positive(A: Floats, r: Floats, limits: Limits, members: Flags) -> Flags:
    limits.check()
    x = np.zeros(len(r))
    try:
        x[members] = np.linalg.solve(A[np.ix_(members, members)], r[members])
    except np.linalg.LinAlgError:
        return members
    with np.errstate(all="ignore"):
        return np.asarray(np.where(members, x, r - A @ x) > 0)


def _pivoted(positive: Callable[[Flags], Flags], members: Flags, most: int) -> Flags:
    """Moves species in and out until the members are those with a positive abundance or rate.

    Moving all at once is quick but may cycle. Moving only the first cannot (Murty's rule), and is
    done while the number of misplaced species fails to fall.
    """
    fewest, patience = len(members) + 1, 3
    for _ in range(most):
        misplaced = positive(members) != members
        if not (count := int(misplaced.sum())):
            break
        fewest, patience = (count, 3) if count < fewest else (fewest, patience - 1)
        if patience < 0:
            misplaced[misplaced.argmax() + 1 :] = False
        members = members ^ misplaced
    return members
