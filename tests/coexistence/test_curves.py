"""The closed forms, against listing every combination and every choice of ties."""

from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reference.coexistence_area import richness
from sympatry.coexistence.curves import closed_form as curves
from sympatry.coexistence.curves import combinations
from sympatry.coexistence.curves.closed_form import (
    Occupancy,
    Ties,
    mean_richness,
    richness_sd,
    tie_bounds,
)

POOL = 6


def tied_sets(size):
    members = st.frozensets(st.integers(0, POOL - 1), min_size=size, max_size=size)
    return st.lists(members, min_size=1, max_size=3, unique=True)


PLOTS = st.lists(st.integers(0, 4).flatmap(tied_sets), min_size=1, max_size=5)


def occupancy(options, pool=POOL):
    share, ties = np.zeros((len(options), pool)), {}
    for plot, sets in enumerate(options):
        flags = np.array([[i in members for i in range(pool)] for members in sets])
        share[plot] = flags.mean(axis=0)
        if len(sets) > 1:
            own = np.flatnonzero(share[plot])
            ties[plot] = Ties.among(own, [flags[:1, own], flags[1:, own]])
    return Occupancy(share, ties)


@given(PLOTS)
def test_mean_and_spread(options):
    found = occupancy(options)
    for k, (mean, sd) in enumerate(
        zip(mean_richness(found.share), richness_sd(found), strict=True)
    ):
        listed = richness(options, k + 1)
        assert mean == pytest.approx(np.mean([each.mean() for each in listed]))
        variance = np.mean([((each - mean) ** 2).mean() for each in listed])
        assert sd == pytest.approx(np.sqrt(variance), abs=1e-9)


@given(PLOTS)
def test_each_combination_and_its_range_over_ties(options):
    found = occupancy(options)
    by_size = [richness(options, k + 1) for k in range(len(options))]
    listed = [each for size in by_size for each in size]
    means = combinations.combined_richness(found.share)
    assert means == pytest.approx([each.mean() for each in listed])
    least, greatest = combinations.tie_range(found)
    assert least.tolist() == [each.min() for each in listed]
    assert greatest.tolist() == [each.max() for each in listed]

    low, high = tie_bounds(found.share)
    assert low[0] == pytest.approx(high[0])
    for k, size in enumerate(by_size):
        assert low[k] <= np.mean([each.min() for each in size]) + 1e-9
        assert high[k] >= np.mean([each.max() for each in size]) - 1e-9


def test_two_hundred_plots_match_the_hypergeometric():
    present = np.arange(200)[:, None] < np.array([0, 1, 7, 150, 200])
    expected = [
        sum(1 - comb(200 - m, k) / comb(200, k) for m in (1, 7, 150, 200)) for k in range(1, 201)
    ]
    assert mean_richness(present) == pytest.approx(expected, rel=1e-12)
    assert richness_sd(Occupancy.certain(present))[-1] == 0


def test_two_hundred_tied_plots():
    # Each plot tosses a coin between two species, so k plots agree with chance 2^(1−k).
    found = occupancy([[{0}, {1}]] * 200, pool=2)
    agree = 0.5 ** np.arange(200)
    assert mean_richness(found.share) == pytest.approx(2 - agree)
    assert richness_sd(found) == pytest.approx(np.sqrt(agree * (1 - agree)), abs=1e-6)


@pytest.mark.parametrize(
    ("module", "limit"), [(combinations, "_MOST_UNIONS"), (curves, "_KEPT_SETS")]
)
def test_too_many_ties_give_no_exact_range(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    assert combinations.tie_range(occupancy([[{0}, {1}, {2}]] * 2)) is None
