"""Matrices of niche overlap, which are positive semidefinite only within rounding."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sympatry
from matrices import listed, mask, seeds
from sympatry.community.kernel import System
from sympatry.community.states.search import Limits
from sympatry.community.states.uniqueness.overlap import is_alone, overlapping_state


def niches(n, span, seed):
    """Simulated: Gaussian niches on one axis, with each species in units of its own."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, span, n)
    rows, columns = 10 ** rng.uniform(-3, 3, (2, n))
    overlap = np.exp(-((places[:, None] - places) ** 2))
    return rows[:, None] * overlap * columns, rows * np.exp(-(((places - span / 2) / span) ** 2))


@given(seed=seeds, span=st.sampled_from([0.5, 2, 6]))
def test_the_state_proved_alone_is_the_only_one_in_the_census(seed, span):
    system = System(*niches(15, span, seed))
    found = overlapping_state(system, Limits())
    assert found is not None and found.alone and not found.certified
    assert [mask(np.flatnonzero(row)) for row in found.members] == listed(system, "saturated")


def test_a_hundred_overlapping_niches_need_no_search():
    A, r = niches(100, 10, 1)
    found = sympatry.end_states(A, r, time_limit=5, starts=0)
    assert found.complete and not found.certified and found.n_saturated == 1
    assert "too near the edge of stability to tell" in found.findings()[0]
    assert "semidefinite" in found.methods() and "branching" not in found.methods()
    x = found.abundances["abundance"].to_numpy()
    assert (x >= 0).all() and (1 - A @ x / r).max() < 1e-12


def test_identical_species_are_left_to_the_search():
    A, r = niches(15, 6, 1)
    twice = [*range(15), next(sympatry.end_states(A, r).subsets())[0]]
    A, r = A[np.ix_(twice, twice)], r[twice]
    assert overlapping_state(System(A, r), Limits()) is None
    found = sympatry.end_states(A, r)
    assert found.n_saturated == 2 and found.continuum


@pytest.mark.parametrize(("other", "alone"), [(1.0, False), (0.999, True)])
def test_a_priority_effect_within_rounding_is_not_taken_for_one_state(other, alone):
    B, r = np.array([[1, 1 + 1e-12], [1 + 1e-12, 1]]), np.array([1, other])
    assert (sympatry.census(B, r).n_saturated == 1) == alone
    assert is_alone(B, r, np.array([True, False]), 1e-12) == alone
