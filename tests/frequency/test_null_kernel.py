from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from reference import frequency as twin
from sympatry import InputError, _core
from sympatry._core import frequency as core

# Few distinct values make ties, and decimals make totals that are equal but for rounding.
PALETTES = ([1, 2], [1, 2, 4, 8], [0.1, 0.2, 0.3, 0.6], [1e-3, 1, 7, 1e3], range(1, 60))


@st.composite
def tables(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(3, 16)), draw(st.integers(1, 10))
    filled = draw(st.sampled_from([0.15, 0.5, 0.8, 1]))
    counts = rng.choice(draw(st.sampled_from(PALETTES)), shape) * (rng.random(shape) < filled)
    paired = np.append(rng.random(shape[0] - 1) < 0.9, False)
    return counts.astype(float), paired, rng.integers(draw(st.integers(1, 3)), size=shape[0])


def chain(rows):
    return np.arange(rows) < rows - 1


def null_of(counts, paired, group, **options):
    return core.shuffle_test(counts[None], paired, group, **options)[1][0]


@settings(max_examples=150)
@given(tables(), st.booleans())
def test_lines_match_sixty_digit_arithmetic(table, log_frequency):
    counts, paired, _ = table
    found = core.estimate(counts, paired, log_frequency=log_frequency)
    verdict, *numbers = zip(*twin.lines(counts, paired, log_frequency), strict=True)
    assert_array_equal(found["verdict"], verdict)
    for name, expected in zip(("intercept", "slope", "crossing"), numbers, strict=True):
        assert_allclose(found[name], expected, rtol=1e-6, atol=1e-9)
    assert_allclose(found["pattern"], twin.pattern(counts, paired, log_frequency), 1e-6, 1e-9)


@given(tables(), st.booleans(), st.integers(0, 2**63 - 1))
def test_each_shuffle_matches_the_twin(simd, table, log_frequency, seed):
    counts, paired, group = table
    null = null_of(counts, paired, group, shuffles=70, seed=seed, log_frequency=log_frequency)
    for number in (0, 21, 46, 69):
        expected = twin.pattern(twin.shuffled(counts, group, seed, number), paired, log_frequency)
        assert_allclose(null[number], expected, rtol=1e-6, atol=1e-9)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([(7, 1), (40, 0.18)]), st.booleans())
def test_cancelling_species_are_skipped_as_in_the_twin(simd, seed, shape, log_frequency):
    rng, (rows, filled) = np.random.default_rng(seed), shape
    counts = rng.choice([1.0, 2, 3, 5], (rows, 7)) * (rng.random((rows, 7)) < filled)
    paired, group = chain(rows), np.zeros(rows)
    options = {"log_frequency": log_frequency, "skip_cancelling": True}
    [observed], [null] = core.shuffle_test(
        counts[None], paired, group, shuffles=70, seed=seed, **options
    )
    assert_allclose(observed, twin.pattern(counts, paired, **options), rtol=1e-6, atol=1e-9)
    kept = null_of(counts, paired, group, shuffles=70, seed=seed, log_frequency=log_frequency)
    changed = ~np.isclose(null, kept, equal_nan=True)
    assert changed.any() or filled < 1
    for number in (*np.flatnonzero(changed)[-2:], *np.flatnonzero(~changed)[:3]):
        table = twin.shuffled(counts, group, seed, int(number))
        assert_allclose(null[number], twin.pattern(table, paired, **options), 1e-6, 1e-9)


@pytest.mark.parametrize(
    ("rows", "levels", "filled", "dense"),
    [
        (17, 16, 1, True),
        (60, 30, 0.9, True),
        (100, 45, 1, True),
        (129, 64, 1, True),
        (255, 1000, 1, True),
        (256, 9, 1, False),
        (120, 50, 0.15, False),
    ],
)
def test_long_tables_match_the_twin_on_every_path(monkeypatch, rows, levels, filled, dense):
    rng = np.random.default_rng(rows)
    counts = rng.integers(1, levels + 1, (rows, 5)) * (rng.random((rows, 5)) < filled) / 4
    group = np.zeros(rows)
    assert twin.is_dense(counts) == dense
    nulls = []
    for path, threads in product(_core.supported_simd(), (1, 2, 5)):
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        nulls.append(null_of(counts, chain(rows), group, shuffles=200, seed=3, threads=threads))
    assert all(null.tobytes() == nulls[0].tobytes() for null in nulls)
    for number in (3, 100, 199):
        expected = twin.pattern(twin.shuffled(counts, group, 3, number), chain(rows))
        assert_allclose(nulls[0][number], expected, rtol=1e-9)
    later = null_of(counts, chain(rows), group, shuffles=50, first_shuffle=128, seed=3)
    assert_array_equal(later, nulls[0][128:178])


@pytest.mark.parametrize("padding", [0, 60], ids=["dense", "sparse"])
def test_every_arrangement_is_equally_likely(padding):
    counts = np.array([[3.0, 10], [7, 6], [4, 17], [5, 9]])
    exact = np.array(
        [
            twin.pattern(np.column_stack(columns), chain(4))
            for columns in product(*map(permutations, counts.T))
        ]
    )
    # Empty rows in a group of their own change the kernel, and nothing else.
    padded = np.vstack([counts, np.zeros((padding, 2))])
    assert twin.is_dense(padded) == (padding == 0)
    rows = np.arange(len(padded))
    null = null_of(padded, rows < 3, rows >= 4, shuffles=60_000, seed=1)
    values, ways = np.unique(np.nan_to_num(exact, nan=99).round(7), return_counts=True)
    drawn, times = np.unique(np.nan_to_num(null, nan=99).round(7), return_counts=True)
    assert len(values) > 200
    assert_allclose(drawn, values, atol=2e-7)
    assert stats.chisquare(times, ways / ways.sum() * len(null)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("columns", "verdict"),
    [
        ([[0.1, 0.3, 0.7, 0.2], [0.2, 0.6, 1.4, 0.4]], 1),  # a third throughout, but for rounding
        ([[0.1, 0.3, 0.9, 2.7], [5, 1, 3, 2]], 2),  # trebles every year
        ([[1, 1, 1, 1], [5, 1, 3, 2]], 2),
        ([[8, 2, 1, 0], [32, 18, 5, 5]], 4),  # growth is proportional to frequency: f = 0
        ([[1, 3, 3, 0], [6, 0, 5, 5]], 6),  # no growth when alone: f = 1
    ],
)
def test_degenerate_regressions_do_not_hang_on_rounding(simd, columns, verdict):
    for unit in (1, 0.1, 1 / 3, 7e-9, 3e12):
        assert core.estimate(np.transpose(columns) * unit, chain(4))["verdict"][0] == verdict


def test_a_dominant_species_keeps_its_slope():
    rng = np.random.default_rng(1)
    counts = rng.poisson([1e9, 20, 30], (30, 3)).astype(float)
    slopes = [line[2] for line in twin.lines(counts, chain(30))]
    assert_allclose(core.estimate(counts, chain(30))["slope"], slopes, rtol=1e-6)


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, 1e-200])
def test_the_kernel_refuses_impossible_counts(bad):
    with pytest.raises(InputError, match="Counts must be"):
        core.estimate([[1, 2], [3, bad]], chain(2))
