import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sympatry import frequency_dependence, simulate_immigration

SHUFFLES = 2000


@pytest.fixture(scope="module")
def expected(data):
    table = pd.read_csv(data / "timeseries" / "expected.csv")
    return table.assign(path=[data / "timeseries" / name for name in table["file"]])


@pytest.fixture(scope="module")
def published(expected):
    return frequency_dependence(expected["path"], shuffles=SHUFFLES, seed=1, published=True)


def test_published_patterns(expected, published):
    assert len(expected) == 52
    assert_array_equal(
        published.species.groupby("community", sort=False).size(), expected["species"]
    )
    assert_array_equal(published.communities["persistent"], expected["persistent"])
    assert_allclose(published.pattern, expected["pattern"], rtol=0, atol=1e-6)


def test_default_patterns(expected):
    table = frequency_dependence(expected["path"], shuffles=0).communities
    assert_array_equal(table["persistent"], expected["persistent_consecutive_years"])
    assert_allclose(table["pattern"], expected["pattern_consecutive_years"], rtol=0, atol=1e-6)


def test_published_nulls(expected, published):
    """Of 104 normal errors, one passes 3 in a quarter of runs, and 4 in under a hundredth."""
    table, error = published.communities, np.sqrt(1 / SHUFFLES + 1 / 5000)
    p = (table["p"] + expected["p"]) / 2
    for gap in (
        (table["null_mean"] - expected["null_mean"]).abs() / table["null_sd"],
        (table["p"] - expected["p"]).abs() / np.sqrt(p * (1 - p)),
    ):
        assert gap.median() < 1.2 * error
        assert (gap < 3 * error).mean() > 0.97
        assert gap.max() < 4 * error


@pytest.mark.parametrize(
    ("name", "pattern"),
    [("mammals_jornada_grass", -0.609413), ("invertebrates_california_molluscs", -0.303406)],
)
def test_species_whose_growth_sums_to_zero_are_skipped(data, simd, name, pattern):
    path = data / "timeseries" / "cancelling" / f"{name}.txt"
    result = frequency_dependence(path, shuffles=0, published=True)
    assert result.pattern == pytest.approx(pattern, abs=1e-6)
    skipped = result.species.query("reason == 'growth rates sum to 0'")
    assert len(skipped) > 0
    assert not skipped["persistent"].any()
    assert "growth rates sum to 0" not in set(frequency_dependence(path, 0).species["reason"])


@pytest.mark.parametrize(
    ("scenario", "immigration", "extinct", "rates"),
    [
        ("stabilized", 0.1, 0.0, [0.01, 0.04, 0.05, 0.10]),
        ("stabilized", 0, 1.5, [0.15, 0.08, 0.05, 0.07]),
        ("randomized", 0.1, 0.7, [0.28, 0.07, 0.03, 0.13]),
        ("randomized", 0, 1.1, [0.27, 0.08, 0.01, 0.13]),
        ("asymmetric", 0, 1.4, [0.07, 0.07, 0.08, 0.06]),
    ],
)
def test_rates_match_an_independent_simulation(scenario, immigration, extinct, rates):
    """The reference is 150 replicates of 200 shuffles, written with NumPy."""
    result = simulate_immigration(
        scenario, immigration=immigration, replicates=600, shuffles=200, seed=1
    )
    error = np.sqrt(1 / 150 + 1 / 600)
    rate = result.rates["rate"]
    pooled = (4 * rate + rates) / 5
    assert ((rate - rates).abs() < 3 * error * np.sqrt(pooled * (1 - pooled)) + 0.005).all()
    spread = result.replicates["extinct"].std()
    assert abs(result.extinctions["extinct"].item() - extinct) < 3 * error * spread + 0.05
