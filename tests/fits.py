"""Simulated time series and endpoints of one known community."""

from itertools import product

import numpy as np
import pandas as pd

from reference import glv as twin

NAMES = ["oat", "pea", "rye"]
R = np.array([0.9, 0.7, 0.5])
A = np.array([[9, 4, 2], [3, 8, 3], [2, -1, 7]]) / 1000
STARTS = [[2, 2, 2], [60, 2, 2], [2, 60, 2], [2, 2, 60]]


def cultures(noise=0.0, seed=0, starts=STARTS, matrix=A):
    """Continuous growth, by SciPy's solver, with errors in the samples."""
    rng, days = np.random.default_rng(seed), np.array([0.0, 1, 2, 4, 6, 9, 12, 16])
    flasks = []
    for flask, start in enumerate(np.array(starts, float), 1):
        sown, counts = start > 0, np.zeros((len(days), 3))
        block = -matrix[np.ix_(sown, sown)]
        logs = twin.log_abundances(R[sown], block, start[sown], days, tolerance=1e-8)
        counts[:, sown] = np.exp(logs + rng.normal(0, noise, logs.shape))
        flasks.append(pd.DataFrame(counts, columns=NAMES).assign(flask=flask, day=days))
    return pd.concat(flasks, ignore_index=True)


def censuses(noise=0.0, seed=0, years=12, matrix=A, rain=0.0):
    """The Ricker model in four plots. With `rain`, that much of a driver is added to growth."""
    rng, plots = np.random.default_rng(seed), []
    for plot, start in enumerate(STARTS, 1):
        counts, wet = [np.array(start, float)], rng.normal(0, 1, years)
        for k in range(years - 1):
            growth = R - matrix @ counts[-1] + rain * wet[k] + rng.normal(0, noise, 3)
            counts.append(counts[-1] * np.exp(growth))
        table = pd.DataFrame(counts, columns=NAMES).assign(plot=plot, year=2001 + np.arange(years))
        plots.append(table.assign(rain=wet) if rain else table)
    return pd.concat(plots, ignore_index=True)


def harvests(noise=0.0, seed=0, copies=3, sizes=(1, 2), matrix=A):
    """The equilibria of every combination of some sizes."""
    ends = []
    for sown in map(np.array, product([False, True], repeat=3)):
        x = np.zeros(3)
        x[sown] = np.linalg.solve(matrix[np.ix_(sown, sown)], R[sown])
        ends += [x] * copies * (sown.sum() in sizes)
    errors = np.random.default_rng(seed).lognormal(0, noise, (len(ends), 3))
    return pd.DataFrame(ends * errors, columns=NAMES)


def sown(noise=0.1, seed=0, matrix=A, copies=4, sizes=(1, 2, 3), days=(0, 5, 20), limit=0.0):
    """Every combination of some sizes, from 2 of each species. Readings below `limit` are 0."""
    rng, days, parts = np.random.default_rng(seed), np.array(days, float), []
    for members in map(np.array, product([False, True], repeat=3)):
        if members.sum() not in sizes:
            continue
        block, start = -matrix[np.ix_(members, members)], np.full(members.sum(), 2.0)
        true = np.zeros((len(days), 3))
        true[:, members] = np.exp(
            twin.log_abundances(R[members], block, start, days, tolerance=1e-8)
        )
        for _ in range(copies):
            read = true * rng.lognormal(0, noise, true.shape)
            read[read < limit] = 0
            read[0] = 2 * members
            parts.append(pd.DataFrame(read, columns=NAMES).assign(flask=len(parts) + 1, day=days))
    return pd.concat(parts, ignore_index=True)


def said(fit):
    return " ".join([*fit.notes, *fit.cautions])
