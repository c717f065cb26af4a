"""The end-state search's naive twin: every subset tried in turn, in fractions."""

from fractions import Fraction
from itertools import combinations

from reference.census import equilibrium, invasion_rate


def states(A, r):
    """For each saturated subset, every species' abundance or else its invasion rate."""
    n, found = len(r), {}
    for subset in (s for size in range(1, n + 1) for s in combinations(range(n), size)):
        x = equilibrium(A, r, subset)
        if x is None or min(x) <= 0:
            continue
        rates = [invasion_rate(A, r, subset, x, j) for j in range(n)]
        if max(rates) <= 0:
            found[subset] = [x[subset.index(j)] if j in subset else rates[j] for j in range(n)]
    return found


def is_positive_definite(A, left, right):
    """Whether B + Bᵀ is, for B = diag(left)·A·diag(right)."""
    n = len(A)
    B = [
        [Fraction(left[i]) * Fraction(A[i, j]) * Fraction(right[j]) for j in range(n)]
        for i in range(n)
    ]
    M = [[B[i][j] + B[j][i] for j in range(n)] for i in range(n)]
    for k in range(n):
        if M[k][k] <= 0:
            return False
        for i in range(k + 1, n):
            M[i] = [a - M[i][k] / M[k][k] * b for a, b in zip(M[i], M[k], strict=True)]
    return True
