"""Fits of interactions: their time on the real tables, and how often their intervals cover.

`python bench/interactions.py coverage` measures coverage on 100 simulated studies of each design.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from harness import DATA, Row, best_times, show
from sympatry import integrate_glv
from sympatry._checks import Floats
from sympatry.lotka_volterra import InteractionFit, fit_endpoints, fit_time_series

# A simulated table, and the true r and A side by side.
Study = tuple[pd.DataFrame, Floats]
Generator = np.random.Generator


def community(rng: Generator, n: int) -> tuple[Floats, Floats, Floats]:
    """r, A and the equilibrium of competitors that all coexist."""
    x, r = rng.uniform(30, 150, n), rng.uniform(0.4, 1.1, n)
    shares = np.eye(n) + rng.uniform(-0.2, 1, (n, n)) * (1 - np.eye(n)) / (n - 0.5)
    return r, shares * (r / shares.sum(axis=1))[:, None] / x, x


def named(values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, columns=[f"species {i + 1}" for i in range(values.shape[1])])


def censuses(rng: Generator) -> Study:
    """Four species in four plots for 25 years, by the Ricker model with noise of 0.2 a year."""
    r, A, x = community(rng, 4)
    plots = []
    for plot in range(4):
        counts = [x * rng.lognormal(-0.5, 0.7, 4)]
        for _ in range(24):
            counts.append(counts[-1] * np.exp(r - A @ counts[-1] + rng.normal(0, 0.2, 4)))
        plots.append(named(np.array(counts)).assign(plot=plot, year=range(2001, 2026)))
    return pd.concat(plots), np.column_stack([r, A])


def cultures(rng: Generator, sampling: float, process: float) -> Study:
    """Three species in four flasks, sampled 12 times at uneven steps, in continuous time."""
    r, A, x = community(rng, 3)
    days, flasks = np.array([0, 1, 2, 3, 4, 5, 7, 9, 11, 14, 17, 20]), []
    for flask in range(4):
        path = [x * 10 ** rng.uniform(-1.7, 0.2, 3)]
        for _ in range(4 * days[-1]):
            growth = r + rng.normal(0, 2 * process, 3)
            path.append(np.asarray(integrate_glv(growth, -A, path[-1], 0.25).abundance))
        counts = np.array(path)[4 * days] * rng.lognormal(0, sampling, (len(days), 3))
        flasks.append(named(counts).assign(flask=flask, day=days))
    return pd.concat(flasks), np.column_stack([r, A])


def harvests(rng: Generator, noise: float, copies: int) -> Study:
    """The feasible combinations of up to three of four species."""
    r, A, _ = community(rng, 4)
    B, ends = A / r[:, None], []
    for sown in map(np.array, product([False, True], repeat=4)):
        x = np.zeros(4)
        x[sown] = np.linalg.solve(B[np.ix_(sown, sown)], np.ones(sown.sum()))
        ends += [x] * copies * bool(0 < sown.sum() < 4 and (x[sown] > 0).all())
    return named(ends * rng.lognormal(0, noise, (len(ends), 4))), np.column_stack([r * np.nan, B])


DESIGNS: dict[str, tuple[Callable[[Generator], Study], Callable[..., InteractionFit]]] = {
    "yearly censuses": (censuses, fit_time_series),
    "cultures, sampling error": (partial(cultures, sampling=0.15, process=0), fit_time_series),
    "cultures, process noise": (partial(cultures, sampling=0, process=0.1), fit_time_series),
    "cultures, both": (partial(cultures, sampling=0.15, process=0.1), fit_time_series),
    "endpoints, five replicates": (partial(harvests, noise=0.25, copies=5), fit_endpoints),
    "endpoints, unreplicated": (partial(harvests, noise=0.15, copies=1), fit_endpoints),
}


def coverage(studies: int) -> Iterator[Row]:
    for case, (simulate, fit) in DESIGNS.items():
        shares, seconds = [], 0.0
        for seed in range(studies):
            table, truth = simulate(np.random.default_rng(seed))
            start = time.process_time()
            found = fit(table, seed, check=False, draws=59).coefficients
            seconds += time.process_time() - start
            inside = (found["low"] <= truth.ravel()) & (truth.ravel() <= found["high"])
            shares.append(inside[~np.isnan(truth.ravel())].mean())
        error = np.std(shares, ddof=1) / np.sqrt(studies)
        note = f"90% intervals cover {np.mean(shares):.1%} ± {error:.1%}, in {studies} studies"
        yield Row(f"Interactions from simulated {case}", seconds / studies, note=note)


def rows() -> Iterator[Row]:
    for name, fit in (
        ("microbiome/series.csv", fit_time_series),
        ("endpoints/native_plants.csv", fit_endpoints),
        ("endpoints/algae.csv", fit_endpoints),
    ):
        if (DATA / name).exists():
            (seconds,) = best_times(partial(fit, DATA / name, seed=1), rounds=2)
            yield Row(f"Interactions from {name}, with checks", seconds)
    yield from coverage(15)


if __name__ == "__main__":
    show(coverage(100) if sys.argv[1:] == ["coverage"] else rows())
