"""Simulated matrices that are hard on a census, and its listings as plain lists."""

import numpy as np
from hypothesis import strategies as st

from sympatry.community import kernel
from sympatry.community.kernel import System


def sparse(rng, n):
    keep = rng.random((n, n + 1)) < rng.uniform(0.15, 0.8)
    keep[:, n] |= rng.random() < 0.7
    return rng.normal(0.3, 1, (n, n + 1)) * keep


def tied(rng, n):
    return rng.integers(-1, 3, (n, n + 1)) * rng.choice([1, 0.1])


def singular(rng, n):
    """Of low rank, exactly or but for rounding, or with repeated species."""
    rank = rng.integers(1, max(n, 2))
    low = rng.integers(-3, 4, (n, rank)) @ rng.integers(-3, 4, (rank, n + 1)) * rng.choice([1, 0.3])
    repeated = rng.random((n, n + 1))[rng.integers(n, size=n)]
    return [low, repeated, rng.random((n, n + 1))[:, rng.integers(n + 1, size=n + 1)]][
        rng.integers(3)
    ]


def nearly_tied(rng, n):
    entries = rng.choice([tied, singular])(rng, n).astype(float)
    return entries * (1 + rng.integers(-1, 2, entries.shape) * 2.0 ** -rng.integers(30, 53))


def badly_scaled(rng, n):
    """No scaling of rows and columns brings these entries together."""
    span = rng.choice([12, 100, 1020])
    exponents = rng.integers(-span - span // 20, span, (n, n + 1))
    return np.ldexp(sparse(rng, n), exponents)


def competitive(rng, n):
    entries = rng.random((n, n + 1)) * rng.choice([0.1, 1, 5])
    entries[range(n), range(n)] = entries[:, n] = 1
    return entries


def consumers(rng, n):
    """Species that share fewer resources than there are of them: of low rank but for rounding."""
    uses = rng.random((n, rng.integers(1, max(n // 2, 1) + 1)))
    uses *= rng.random(uses.shape) < rng.choice([0.7, 1])
    growth = uses.sum(axis=1) if rng.random() < 0.5 else rng.random(n)
    return np.column_stack([uses @ uses.T, growth])


def simulated(recipe, n, seed):
    entries = recipe(np.random.default_rng(seed), n).astype(float)
    return System(entries[:, :n].copy(), entries[:, n].copy())


RECIPES = [sparse, tied, singular, nearly_tied, badly_scaled, competitive, consumers]
seeds = st.integers(0, 2**32)


def systems(sizes, recipes=RECIPES):
    return st.builds(simulated, st.sampled_from(recipes), st.sampled_from(sizes), seeds)


def mask(species):
    return sum(1 << int(i) for i in species)


def listed(system, kind, threads=1, tolerance=0):
    return np.concatenate(
        list(kernel.list_subsets(system, kind, threads, tolerance=tolerance))
    ).tolist()
