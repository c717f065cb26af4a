"""Roles and curves by their definitions, in plain floating point, for well-conditioned input."""

from itertools import combinations, product

import numpy as np


def feasible_sets(A, r):
    """Each solvable subset, and the equilibrium of each feasible one."""
    solvable, feasible = [], {}
    for size in range(1, len(r) + 1):
        for members in combinations(range(len(r)), size):
            block = A[np.ix_(members, members)]
            if np.linalg.matrix_rank(block) == size:
                solvable.append(members)
                x = np.linalg.solve(block, r[list(members)])
                if (x > 0).all():
                    feasible[members] = x
    return solvable, feasible


def communities(A, r):
    return [
        s
        for s in feasible_sets(A, r)[1]
        if len(s) > 2 or (len(s) == 2 and (A[s[0], s[1]] or A[s[1], s[0]]))
    ]


def roles(A, r):
    solvable, found = feasible_sets(A, r)[0], communities(A, r)
    for i in range(len(r)):
        rivals = {j for j in range(len(r)) if A[i, j] or A[j, i]}
        rivals = rivals.union(*(s for s in solvable if len(s) > 2 and i in s)) - {i}
        sizes = {len(s) for s in found if i in s}
        if sizes:
            yield "pair" if 2 in sizes else "multispecies"
        elif not rivals:
            yield "absent"
        else:
            yield "transient" if any(r[j] > r[i] for j in rivals) else "dominant"


def seed_map(seeds, A, fecundity, g, s, model):
    """Next year's seeds."""
    crowding = A @ (g * seeds)
    per_plant = fecundity * (np.exp(-crowding) if model == "ricker" else 1 / (1 + crowding))
    return (1 - g) * s * seeds + g * seeds * per_plant


def spectral_radius(step, point):
    """Of the Jacobian of `step`, by central differences."""
    columns = [(step(point + h) - step(point - h)) / (2 * h.sum()) for h in np.diag(1e-6 * point)]
    return np.abs(np.linalg.eigvals(np.column_stack(columns))).max()


def richness(options, k):
    """For each combination of k plots, its richness under every choice of one set per plot."""
    return [
        np.array([len(set().union(*choice)) for choice in product(*plots)])
        for plots in combinations(options, k)
    ]
