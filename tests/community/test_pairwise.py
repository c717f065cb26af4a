import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sympatry import feasibility_domain, invasion_graph


def pair(A, r):
    return feasibility_domain(A, r).pairs.iloc[0]


def test_a_worked_pair():
    row = pair([[4, 1], [2, 8]], [3, 2])
    assert row["niche_difference"] == 0.75
    assert row["fitness_ratio"] == 3
    assert (row["outcome"], row["feasible"], row["reason"]) == ("coexistence", True, "")


@given(st.integers(0, 2**32))
def test_the_two_differences_predict_the_outcome(seed):
    rng = np.random.default_rng(seed)
    A, r = rng.lognormal(size=(2, 2)), rng.lognormal(0, 0.3, size=2)
    row = pair(A, r)
    overlap, ratio = 1 - row["niche_difference"], row["fitness_ratio"]
    expected, ends = {
        (True, True): ("coexistence", [[1, 1]]),
        (True, False): ("first wins", [[1, 0]]),
        (False, True): ("second wins", [[0, 1]]),
        (False, False): ("priority effect", [[1, 0], [0, 1], [1, 1]]),
    }[ratio > overlap, ratio < 1 / overlap]
    assert row["outcome"] == expected
    graph = invasion_graph(A, r)
    assert graph.members[graph.nodes["saturated"]].tolist() == ends


@pytest.mark.parametrize(
    ("A", "r", "niche", "outcome", "reason"),
    [
        (
            [[1, -0.5], [-0.5, 1]],
            [1, 1],
            math.nan,
            "coexistence",
            "1 facilitates 0; 0 facilitates 1",
        ),
        ([[1, -2], [-2, 1]], [1, 1], math.nan, "unbounded growth", "1 facilitates 0"),
        ([[-1, 1], [1, -1]], [1, 2], math.nan, "undefined", "0 does not limit itself"),
        ([[1, 1], [1, 0]], [1, 2], math.nan, "undefined", "1 does not limit itself"),
        ([[1, 0], [2, 1]], [1, 1], 1, "first wins", "1 has no effect on 0"),
        ([[1, 0.5], [0.5, 1]], [1, -1], 0.5, "undefined", "1 cannot grow alone"),
    ],
)
def test_what_the_signs_forbid_is_undefined_with_its_reason(A, r, niche, outcome, reason):
    row = pair(A, r)
    assert row["niche_difference"] == pytest.approx(niche, nan_ok=True)
    assert math.isnan(row["fitness_ratio"])
    assert row["outcome"] == outcome
    assert reason in row["reason"]


def test_identical_species_are_borderline():
    row = pair(np.full((2, 2), 0.1), [0.3, 0.3])
    assert (row["niche_difference"], row["fitness_ratio"], row["outcome"]) == (0, 1, "borderline")


def test_draws_of_unchecked_mutualists_are_unbounded_and_not_undefined():
    alpha = pd.DataFrame({"focal": list("aabb"), "neighbour": list("abab")})
    draws = pd.concat([alpha.assign(draw=k, alpha=[1, -k, -k, 1]) for k in (2, 3)])
    pair = feasibility_domain(draws, pd.Series({"a": 1, "b": 1})).pairs.iloc[0]
    assert (pair.outcome, pair.p_unbounded_growth, pair.p_undefined) == ("unbounded growth", 1, 0)
