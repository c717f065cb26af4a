"""What a user who needs speed would write in Numba: the census, the shuffle null, the simulator.

They work in plain floating point, fully optimised for this processor.
"""

import numpy as np
from numba import njit

# All but the assumption that there is no NaN or infinity.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}
compiled = njit(fastmath=_FAST, error_model="numpy")


@compiled
def census(A, r):
    """The numbers of feasible and of saturated subsets, by depth-first Gauss–Jordan elimination.

    A subset's tableau follows from its parent's by one pivot, on the columns of the later species
    alone. Its last column holds each member's abundance and each other species' invasion rate.
    """
    n = len(r)
    tableaus = np.empty((n + 1, n + 1, n))  # depth, column, row
    tableaus[0, :n], tableaus[0, n] = A.T, r
    members = np.empty(n, np.int64)
    feasible = saturated = depth = species = 0
    while depth > 0 or species < n:
        if species == n:
            depth -= 1
            species = members[depth] + 1
            continue
        inverse = 1 / tableaus[depth, species, species]
        for column in range(species + 1, n + 1):
            factor = tableaus[depth, column, species] * inverse
            for row in range(n):
                change = factor * tableaus[depth, species, row]
                tableaus[depth + 1, column, row] = tableaus[depth, column, row] - change
            tableaus[depth + 1, column, species] = factor
        members[depth] = species
        depth, species = depth + 1, species + 1
        positive = True
        for k in range(depth):
            positive &= tableaus[depth, n, members[k]] > 0
        if positive:
            growing = 0
            for row in range(n):
                growing += tableaus[depth, n, row] > 0
            feasible += 1
            saturated += growing == depth
    return feasible, saturated


@compiled
def shuffle_null(counts, paired, shuffles):
    """The covariance of log equilibrium frequency and log slope, in each shuffle of the table.

    Logarithms are taken once, only the counts above 0 are dealt to rows, and the generator is an
    inline xorshift, which is several times as fast as Numba's own.
    """
    n_rows, n_species = counts.shape
    values, logs = np.zeros((2, n_species, n_rows))
    sizes = np.zeros(n_species, np.int64)
    for s in range(n_species):
        present = counts[:, s][counts[:, s] > 0]
        sizes[s] = len(present)
        values[s, : sizes[s]], logs[s, : sizes[s]] = present, np.log(present)
    rows = np.empty((n_species, n_rows), np.int32)
    rows[:] = np.arange(n_rows)
    shares, log_at = np.empty(n_rows), np.full(n_rows + 1, np.nan)
    patterns, state = np.empty(shuffles), np.uint64(88172645463325252)
    for shuffle in range(shuffles):
        shares[:] = 0
        for s in range(n_species):
            for i in range(sizes[s]):
                state ^= state << np.uint64(13)
                state ^= state >> np.uint64(7)
                state ^= state << np.uint64(17)
                j = i + np.int64((state >> np.uint64(32)) * np.uint64(n_rows - i) >> np.uint64(32))
                rows[s, i], rows[s, j] = rows[s, j], rows[s, i]
                shares[rows[s, i]] += values[s, i]
        for row in range(n_rows):
            shares[row] = 1 / shares[row] if paired[row] else np.nan
        m = sum_u = sum_v = sum_uv = 0.0
        for s in range(n_species):
            for i in range(sizes[s]):
                log_at[rows[s, i]] = logs[s, i]
            k = sum_x = sum_y = sum_xx = sum_xy = 0.0
            for i in range(sizes[s]):
                x, y = values[s, i] * shares[rows[s, i]], log_at[rows[s, i] + 1] - logs[s, i]
                is_pair = not np.isnan(x + y)
                x, y = (x, y) if is_pair else (0.0, 0.0)
                k, sum_x, sum_y = k + is_pair, sum_x + x, sum_y + y
                sum_xx, sum_xy = sum_xx + x * x, sum_xy + x * y
            for i in range(sizes[s]):
                log_at[rows[s, i]] = np.nan
            slope = (sum_xy - sum_x * sum_y / k) / (sum_xx - sum_x**2 / k)
            f = (sum_x - sum_y / slope) / k
            if k > 1 and slope < 0 and 0 < f <= 1:
                u, v = np.log(f), np.log(-slope)
                m, sum_u, sum_v, sum_uv = m + 1, sum_u + u, sum_v + v, sum_uv + u * v
        patterns[shuffle] = (sum_uv - sum_u * sum_v / m) / (m - 1)
    return patterns


@compiled
def simulation(f, runs, steps, rng):
    """The counts of an observer with k = 10f, in the first of two stabilized communities."""
    n = f.shape[1]
    observed = np.empty((runs, steps + 1, n))
    now, born = np.empty((2, 2, n))
    for run in range(runs):
        now[:] = 1000 * f
        for step in range(steps + 1):
            for s in range(n):
                size = 10 * f[0, s]
                observed[run, step, s] = rng.poisson(rng.standard_gamma(size) * now[0, s] / size)
            if step == steps:
                break
            for c in range(2):
                share = 1 / now[c].sum()
                for s in range(n):
                    born[c, s] = rng.poisson(now[c, s] * np.exp(f[c, s] - now[c, s] * share))
            for c in range(2):
                for s in range(n):
                    now[c, s] = 0.9 * born[c, s] + 0.1 * born[1 - c, s]
    return observed
