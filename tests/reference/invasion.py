"""The invasion graph straight from its definition, in rational arithmetic."""

from fractions import Fraction
from itertools import combinations, permutations


def determinant(rows):
    if not rows:
        return Fraction(1)
    return sum(
        (-1) ** j * top * determinant([row[:j] + row[j + 1 :] for row in rows[1:]])
        for j, top in enumerate(rows[0])
    )


def invasion_rates(A, r):
    """For the empty set and each feasible subset, the rate of every species."""
    A = [[Fraction(value) for value in row] for row in A.tolist()]
    r = [Fraction(value) for value in r.tolist()]
    everyone = range(len(r))
    rates = {}
    for size in range(len(r) + 1):
        for S in combinations(everyone, size):
            whole = determinant([[A[i][j] for j in S] for i in S])
            if whole == 0:
                continue
            x = {
                k: determinant([[r[i] if j == k else A[i][j] for j in S] for i in S]) / whole
                for k in S
            }
            if all(value > 0 for value in x.values()):
                rates[frozenset(S)] = [r[i] - sum(A[i][j] * x[j] for j in S) for i in everyone]
    return rates


def edges(rates):
    return {
        (S, T)
        for S, T in permutations(rates, 2)
        if all(rates[S][j] > 0 for j in T - S) and all(rates[T][i] < 0 for i in S - T)
    }


def on_cycles(edges):
    """The nodes that can reach themselves."""
    reach = set(edges)
    while longer := {(a, d) for a, b in reach for c, d in edges if b == c} - reach:
        reach |= longer
    return {a for a, b in reach if a == b}
