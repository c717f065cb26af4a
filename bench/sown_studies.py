"""Simulated sown experiments, for the benchmarks of their speed and their calibration."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.courses import Forecaster
from sympatry.lotka_volterra.cultures import Sowing

# A simulated table, and the true r and A side by side.
Study = tuple[pd.DataFrame, Floats]
Generator = np.random.Generator
INOCULUM = 0.01


def named(values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, columns=[f"species {i + 1}" for i in range(values.shape[1])])


def competitors(rng: Generator, n: int, strength: float = 1.0) -> Floats:
    """r and A. Most effects are harmful, a few helpful, and some strong enough to exclude."""
    r, capacity = rng.uniform(0.3, 0.9, n), rng.lognormal(0, 0.4, n)
    shares = strength * (rng.gamma(2, 0.28, (n, n)) - 0.12)
    np.fill_diagonal(shares, 1)
    return np.column_stack([r, shares * r[:, None] / capacity])


def unrelated(rng: Generator, n: int, strength: float = 1.0) -> Floats:
    """r and A, where effects are normal and have nothing to do with the species' growth rates."""
    effects = strength * rng.normal(0.3, 0.2, (n, n))
    np.fill_diagonal(effects, rng.uniform(0.5, 1, n))
    return np.column_stack([0.5 * rng.lognormal(0, 0.4, n), effects])


def unequal(rng: Generator, n: int, strength: float = 1.0) -> Floats:
    """Competitors whose carrying capacities span a hundredfold."""
    return competitors(rng, n, strength) / [1, *np.geomspace(1, 100, n)]


def mixtures(rng: Generator, n: int, count: int, largest: int) -> Flags:
    """Each species alone twice, and then mixtures of random sizes."""
    sizes = rng.integers(2, largest + 1, (count - 2 * n, 1))
    ranks = rng.random((count - 2 * n, n)).argsort(axis=1)
    return np.vstack([np.eye(n, dtype=bool), np.eye(n, dtype=bool), ranks < sizes])


def grown(truth: Floats, starts: Floats, times: Floats) -> Floats:
    """Abundances by culture, time and species. The first time is that of the starts."""
    count, later = len(starts), len(times) - 1
    lengths = np.tile(np.diff(times), count)
    sowing = Sowing(starts > 0, np.full(count, later), lengths, np.zeros((len(lengths), 0)))
    values = np.zeros(sowing.cells.shape)
    values[sowing.cells] = Forecaster(truth[None]).estimate(sowing, starts)
    return np.concatenate([starts[:, None], values.reshape(count, later, -1)], axis=1)


def sown_study(
    rng: Generator,
    n: int = 8,
    count: int = 100,
    *,
    largest: int = 5,
    times: tuple[float, ...] = (0, 6, 12, 36),
    noise: float = 0.15,
    limit: float = 0.003,
    blank: float = 0.0,
    measured_starts: bool = False,
    strength: float = 1.0,
    community: Callable[[Generator, int, float], Floats] = competitors,
) -> Study:
    """Readings have a lognormal error, and an added one of `blank`. Those below `limit` are 0."""
    truth, members = community(rng, n, strength), mixtures(rng, n, count, largest)
    true = grown(truth, INOCULUM * members, np.array(times, float))
    read = true * rng.lognormal(0, noise, true.shape) + rng.normal(0, blank, true.shape) * (
        true > 0
    )
    read[read < limit] = 0
    if not measured_starts:
        read[:, 0] = true[:, 0]
    keys = {"culture": np.repeat(np.arange(count), len(times)), "time": np.tile(times, count)}
    return named(read.reshape(-1, n)).assign(**keys), truth
