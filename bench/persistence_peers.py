"""The bare seed-bank map in NumPy and in Numba: no peaks, and a deep trough becomes an extinction.

Each peer takes the constants of `folded`, start seeds as runs × species, and a number of years.
Numba has three forms, since the fastest depends on the species and runs.
"""

import numpy as np
from numba import njit

compiled = njit(fastmath=True, error_model="numpy", cache=True)


def folded(land):
    """By environment: bank, yield, and α·g as neighbour × focal. Last, whether it is Ricker's."""
    g = land.germination[:, 0]
    ricker = bool(land.model.shape == np.inf)
    effects = (land.alpha[:, 0] * g[:, None] * (-1 if ricker else 1)).transpose(0, 2, 1).copy()
    return (1 - g) * land.survival[:, 0], g * land.fecundity[:, 0], effects, ricker


def numpy_map(bank, seeds, effects, ricker, start, years):
    rng = np.random.default_rng(1)
    N = start.copy()
    C = np.empty_like(N)
    for _ in range(years):
        if len(bank) == 1:
            e = 0
            np.matmul(N, effects[0], out=C)
        else:
            e = rng.integers(len(bank), size=len(N))
            for kind, matrix in enumerate(effects):
                runs = np.flatnonzero(e == kind)
                C[runs] = N[runs] @ matrix
        if ricker:
            np.exp(C, out=C)
            C *= seeds[e]
        else:
            C += 1
            np.divide(seeds[e], C, out=C)
        C += bank[e]
        N *= C
    return N


@compiled
def _grow(N, C, bank, seeds, ricker):
    if ricker:
        for i in range(len(N)):
            N[i] *= bank[i] + seeds[i] * np.exp(C[i])
    else:
        for i in range(len(N)):
            N[i] *= bank[i] + seeds[i] / (1 + C[i])


@compiled
def run_by_run(bank, seeds, effects, ricker, start, years):
    """Each species' crowding is a dot product, which the compiler vectorises."""
    rows = np.ascontiguousarray(effects.transpose(0, 2, 1))
    N = start.copy()
    runs, n = N.shape
    C = np.empty(n)
    for run in range(runs):
        for _ in range(years):
            e = int(np.random.random() * len(bank)) if len(bank) > 1 else 0  # noqa: NPY002
            for i in range(n):
                total = 0.0
                for j in range(n):
                    total += rows[e, i, j] * N[run, j]
                C[i] = total
            for i in range(n):
                relief = np.exp(C[i]) if ricker else 1 / (1 + C[i])
                N[run, i] *= bank[e, i] + seeds[e, i] * relief
    return N


@compiled
def runs_in_lanes(bank, seeds, effects, ricker, start, years):
    """For a constant environment, with the runs as the inner loop."""
    N = start.T.copy()
    n, runs = N.shape
    C = np.empty_like(N)
    for _ in range(years):
        for i in range(n):
            first = effects[0, 0, i]
            for run in range(runs):
                C[i, run] = first * N[0, run]
            for j in range(1, n):
                effect = effects[0, j, i]
                for run in range(runs):
                    C[i, run] += effect * N[j, run]
        for i in range(n):
            a, b = bank[0, i], seeds[0, i]
            if ricker:
                for run in range(runs):
                    N[i, run] *= a + b * np.exp(C[i, run])
            else:
                for run in range(runs):
                    N[i, run] *= a + b / (1 + C[i, run])
    return N.T


@compiled
def through_blas(bank, seeds, effects, ricker, start, years):
    """For a constant environment, with one matrix product a year."""
    N = start.copy()
    C = np.empty_like(N)
    banks, yields = np.empty_like(N), np.empty_like(N)
    banks[:], yields[:] = bank[0], seeds[0]
    for _ in range(years):
        np.dot(N, effects[0], C)
        _grow(N.ravel(), C.ravel(), banks.ravel(), yields.ravel(), ricker)
    return N


def peers(environments):
    """By name, those that suit so many environments."""
    found = {"NumPy": numpy_map, "Numba, run by run": run_by_run}
    if environments == 1:
        found |= {"Numba, runs in lanes": runs_in_lanes, "Numba with BLAS": through_blas}
    return found
