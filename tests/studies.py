"""Small simulated inputs for the coexistence–area tests."""

import numpy as np
import pandas as pd

from sympatry.community.species_set import choose


def as_system(A, r, columns=None):
    """One community, as the analyses of a matrix read it."""
    return choose(A, r, None, columns, empty=True)


def one_plot(A, r, names=None):
    """α, λ and traits without a seed bank, so that r = log λ."""
    names = list(names or "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"[: len(r)])
    pairs = pd.MultiIndex.from_product([names, names], names=["focal", "neighbour"])
    return (
        pairs.to_frame(index=False).assign(alpha=np.ravel(A).astype(float)),
        pd.DataFrame({"species": names, "lambda": np.exp(r)}),
        pd.DataFrame({"species": names, "germination": 1.0, "survival": 0.0}),
    )


def simulated(seed=0, *, years=(2001, 2002), plots=(1, 2, 3), names="abcde"):
    """α, λ, traits and abundances. Each plot-year lacks some species, and some of its α."""
    rng, names = np.random.default_rng(seed), list(names)
    n, alphas, lambdas = len(names), [], []
    for year in years:
        for plot in plots:
            A = rng.normal(0.3, 0.45, (n, n)) + 0.4 * np.eye(n)
            A[rng.random((n, n)) < 0.15] = np.nan
            alpha, fecundity, _ = one_plot(A, rng.uniform(0.8, 2.5, n), names)
            alphas.append(alpha.assign(year=year, plot=plot))
            lambdas.append(fecundity[rng.random(n) < 0.8].assign(year=year, plot=plot))
    fecundity = pd.concat(lambdas, ignore_index=True)
    traits = pd.DataFrame(
        {"species": names, "germination": rng.uniform(0.3, 0.9, n), "survival": rng.random(n)}
    )
    counts = fecundity.drop(columns="lambda").assign(abundance=rng.integers(1, 99, len(fecundity)))
    return pd.concat(alphas, ignore_index=True), fecundity, traits, counts


def with_draws(table, column, count, seed=0):
    """`count` noisy copies of a table."""
    rng = np.random.default_rng(seed)
    copies = [
        table.assign(draw=draw, **{column: table[column] * rng.lognormal(0, 0.4, len(table))})
        for draw in range(1, count + 1)
    ]
    return pd.concat(copies, ignore_index=True)


def assert_same_tables(first, second):
    for name, table in vars(first).items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(table, getattr(second, name), check_exact=True, obj=name)
