from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from reference import frequency as twin
from sympatry import _core
from sympatry._core import frequency as core

DRAWS = 200_000
LEVELS = np.concatenate([[1e-4, 1e-3], np.linspace(0.01, 0.99, 30), [0.999, 0.9999]])


def draw(mean, size):
    return core.sample_counts(
        np.full((DRAWS // 100, 100), mean), np.full(100, size), seed=7
    ).ravel()


def assert_follows(counts, distribution, edges):
    assert_array_equal(counts, np.round(counts))
    edges = np.unique(np.floor(edges))
    edges = edges[np.minimum(distribution.cdf(edges), distribution.sf(edges)) * len(counts) > 5]
    observed = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(counts)
    assert len(edges) > 0
    assert stats.chisquare(observed, expected).pvalue > 1e-4


@pytest.mark.parametrize("mean", [1e-4, 0.1, 1, 4.5, 9.999, 10, 14.2, 60, 1e3, 1e6])
def test_poisson_follows_scipy(mean):
    poisson = stats.poisson(mean)
    assert_follows(draw(mean, np.inf), poisson, [0, *poisson.ppf(LEVELS)])


@pytest.mark.parametrize("mean", [1e9, 1e12, 1e15])
def test_poisson_is_normal_at_huge_means(mean):
    # The skew is under 10⁻⁴ here, and SciPy's Poisson tails are less accurate than that.
    normal = stats.norm(mean - 0.5, np.sqrt(mean))
    assert_follows(draw(mean, np.inf), normal, normal.ppf(LEVELS))


@pytest.mark.parametrize(
    ("mean", "size"), list(product([0.01, 3, 80, 1e9], [0.01, 0.37, 1, 2.7, 100]))
)
def test_negative_binomial_follows_scipy(mean, size):
    nbinom = stats.nbinom(size, size / (size + mean))
    edges = stats.gamma(size, scale=mean / size).ppf(LEVELS)
    assert_follows(draw(mean, size), nbinom, [0, 1, 2, *edges])


def test_a_mean_of_zero_or_next_to_it_gives_zero():
    assert not draw(0, 1).any()
    assert not draw(1e-300, np.inf).any()


def test_draws_depend_on_neither_path_nor_threads_nor_batch(monkeypatch):
    means = 10 ** np.random.default_rng(0).uniform(-2, 4, (37, 40))
    sizes = np.resize([np.inf, 0.2, 1, 5], 40)
    model = {"start": means[:2, :6], "growth": means[2:4, :6] / 1e4, "slope": -means[4:6, :6] / 1e3}
    options = {"shuffled": True, "immigration": 0.1, "steps": 15, "seed": 2}
    counts = core.sample_counts(means, sizes, seed=2)
    runs = core.simulate(**model, **options, runs=37)[0]
    for path, threads in product(_core.supported_simd(), (1, 2)):
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        part = {"first": 3, "threads": threads}
        assert_array_equal(core.sample_counts(means[3:], sizes, seed=2, **part), counts[3:])
        assert_array_equal(core.simulate(**model, **options, **part, runs=34)[0], runs[3:])


@given(st.integers(0, 2**32), st.integers(1, 6), st.sampled_from([0, 0.1, 0.3, 1]), st.booleans())
def test_every_step_is_poisson_about_the_twins_mean(simd, seed, species, m, lotka_volterra):
    rng = np.random.default_rng(seed)
    start = 10 ** rng.uniform(0, 8, (2, species))
    growth, slope = rng.uniform(0, 1.5, (2, species)), rng.uniform(-3, 0, (2, species))
    alpha = (2e-8, 1e-8) if lotka_volterra else None
    (run,), _, _ = core.simulate(
        start, growth, slope, alpha=alpha, immigration=m, steps=4, runs=1, seed=seed
    )
    assert_array_equal(run[0], start)
    for before, after in pairwise(run):
        born = np.linalg.solve([[1 - m, m], [m, 1 - m]], after)
        means = np.array([twin.expected(before[c], growth[c], slope[c], alpha) for c in (0, 1)])
        assert_allclose(born, np.round(born), atol=1e-4)
        assert (np.abs(born - means) <= 6 * np.sqrt(means) + 3 * (means > 0) + 1e-4).all()


def test_final_abundances_are_distributed_as_the_twins():
    f = np.array([[0.02, 0.28, 0.7], [0.7, 0.28, 0.02]])
    slope, rng = -np.ones_like(f), np.random.default_rng(1)
    runs = core.simulate(60 * f, f, slope, immigration=0.02, steps=8, runs=50_000, seed=1)[0]
    twins = np.array([twin.simulate(60 * f, f, slope, 0.02, 8, rng) for _ in range(8000)])
    # Abundances are multiples of 0.02, and rounding errors must not break their ties.
    ours, theirs = (each[:, -1].reshape(-1, 6).round(2) for each in (runs, twins))
    assert stats.ks_2samp(ours, theirs).pvalue.min() > 1e-4 / 6


def test_shuffled_parameters_are_permuted_independently():
    values = np.tile([1.0, 2, 3], (2, 1))
    _, growth, slope = core.simulate(
        values, values, -values, shuffled=True, immigration=0, steps=0, runs=20_000, seed=1
    )
    assert (np.sort(growth) == values).all()
    _, times = np.unique(np.hstack([growth, slope]).reshape(-1, 12), axis=0, return_counts=True)
    assert len(times) == 6**4
    assert stats.chisquare(times).pvalue > 1e-3
