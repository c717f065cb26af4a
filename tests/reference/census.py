"""The census kernel's naive twin: every subset solved afresh, in fractions."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np


def solve(matrix, rhs):
    """The exact solution, or None if the matrix is singular."""
    rows = [[*map(Fraction, row), Fraction(b)] for row, b in zip(matrix, rhs, strict=True)]
    for k in range(len(rows)):
        pivot = next((i for i in range(k, len(rows)) if rows[i][k] != 0), None)
        if pivot is None:
            return None
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k] != 0:
                rows[i] = [a - row[k] * b for a, b in zip(row, rows[k], strict=True)]
    return [row[-1] for row in rows]


def equilibrium(A, r, subset):
    return solve([[A[i, j] for j in subset] for i in subset], [r[i] for i in subset])


def invasion_rate(A, r, subset, x, species):
    return Fraction(r[species]) - sum(
        Fraction(A[species, j]) * value for j, value in zip(subset, x, strict=True)
    )


@dataclass
class Verdicts:
    solvable: list
    feasible: list
    saturated: list
    communities: list
    rivals: list


def census(A, r):
    """Each kind of subset, as tuples of indices, and each species' set of rivals."""
    n = len(r)
    interact = (A != 0) | (A.T != 0)
    found = Verdicts([], [], [], [], [set(np.flatnonzero(interact[i])) - {i} for i in range(n)])
    for subset in (s for size in range(1, n + 1) for s in combinations(range(n), size)):
        x = equilibrium(A, r, subset)
        if x is None:
            continue
        found.solvable.append(subset)
        for i in subset if len(subset) > 2 else ():
            found.rivals[i] |= set(subset) - {i}
        if min(x) <= 0:
            continue
        found.feasible.append(subset)
        if len(subset) > 2 or (len(subset) == 2 and interact[subset]):
            found.communities.append(subset)
        if all(invasion_rate(A, r, subset, x, j) <= 0 for j in range(n) if j not in subset):
            found.saturated.append(subset)
    return found


def stability_margin(A, r, subset, renewal=None):
    """How far the leading eigenvalue lies on the stable side; negative if unstable."""
    x = np.array(equilibrium(A, r, subset), dtype=float)
    jacobian = -x[:, None] * A[np.ix_(subset, subset)]
    if renewal is None:
        return -np.linalg.eigvals(jacobian).real.max()
    yearly = np.eye(len(subset)) + renewal[list(subset), None] * jacobian
    return 1 - np.abs(np.linalg.eigvals(yearly)).max()


def sensitivity(A, r, subset):
    """The least tolerances at which a solvable subset is singular, infeasible and saturated.

    The last is negative if no species can invade: its size is then the least that makes a tie.
    """
    members = list(subset)
    exact = np.vectorize(Fraction, otypes=[object])
    A, r = exact(A), exact(r)
    part = A[np.ix_(members, members)]
    inverse = np.array([solve(part, column) for column in np.eye(len(part), dtype=int).tolist()]).T
    x = inverse @ r[members]
    push = abs(r[members]) + abs(part) @ abs(x)
    radius = np.abs(np.linalg.eigvals((abs(inverse) @ abs(part)).astype(float))).max()
    feasible = min(a / b if b else 0 for a, b in zip(x, abs(inverse) @ push, strict=True))
    rates = [-np.inf]
    for j in set(range(len(r))) - set(members):
        row = A[j, members]
        if reach := abs(r[j]) + abs(row) @ abs(x) + abs(row @ inverse) @ push:
            rates.append((r[j] - row @ x) / reach)
    return 1 / radius, float(feasible), float(max(rates))
