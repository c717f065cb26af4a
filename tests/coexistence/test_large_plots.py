"""Plots too large for a census are searched, and what the search leaves open has bounds."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sympatry
from studies import one_plot
from sympatry import InputError, coexistence_area
from sympatry.coexistence import assessment, rules


def competitors(n, seed=1):
    rng = np.random.default_rng(seed)
    A = rng.gamma(0.7**2 / 0.09, 0.09 / 0.7, (n, n))
    np.fill_diagonal(A, 1)
    return A, rng.uniform(0.5, 1.5, n), [f"s{i}" for i in range(n)]


@settings(max_examples=20)
@given(seed=st.integers(0, 9999), rule=st.sampled_from(["any", "saturated"]), tied=st.booleans())
def test_a_search_gives_the_roles_and_curve_of_the_census(seed, rule, tied):
    rng = np.random.default_rng(seed)
    A = rng.normal(0.8, 0.9, (6, 6)) * (rng.random((6, 6)) < 0.6)
    tables = one_plot(A.round() if tied else A, rng.normal(0.5, 1, 6))
    counted = coexistence_area(*tables, rule=rule)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(assessment, "QUICK_CENSUS", 0)
        patch.setattr(
            assessment.Method, "fitted", lambda self, *_: assessment.replace(self, most_species=0)
        )
        searched = coexistence_area(*tables, rule=rule)
    assert searched.settings["searched"] == 1
    pd.testing.assert_frame_equal(searched.roles, counted.roles)
    pd.testing.assert_frame_equal(searched.curve, counted.curve)


def test_a_plot_of_100_species_beside_a_small_one(tmp_path):
    A, r, names = competitors(100)
    large, small = one_plot(A, r, names), one_plot(A[:3, :3], r[:3], names[:3])
    alpha, seeds = (pd.concat([large[k].assign(plot=1), small[k].assign(plot=2)]) for k in (0, 1))
    result = coexistence_area(alpha, seeds, large[2], rule="saturated")
    states = sympatry.end_states(pd.DataFrame(A, names, names), np.log(np.exp(pd.Series(r, names))))
    held = {name for state in states.subsets("saturated") for name in state}
    assert set(result.roles.query("plot == 1 and coexisting == 1")["species"]) == held != set()
    assert "undecided" not in set(result.roles["role"])
    assert result.summary["feasible"].isna().tolist() == [True, False]
    assert set(result.communities["plot"]) == {2}
    assert "sympatry states" in " ".join(result.cautions)
    pd.testing.assert_frame_equal(
        sympatry.load(result.save(tmp_path, report=False)).summary, result.summary
    )


def test_nulls_run_in_a_large_plot():
    result = coexistence_area(*one_plot(*competitors(70)), nulls=True, replicates=2, seed=1)
    assert result.null_tests["null_mean"].between(60, 70).all()


def test_a_search_that_stops_early_gives_bounds(monkeypatch):
    tables = one_plot(*competitors(60))
    exact = coexistence_area(*tables, rule="saturated").curve["coexisting"].item()
    monkeypatch.setattr(rules, "saturated_within", partial(rules.saturated_within, nodes=5))
    result = coexistence_area(*tables, rule="saturated")
    (point,) = result.curve.itertuples()
    assert point.coexisting < exact < point.coexisting_upper
    assert f"{point.coexisting:.1f} to {point.coexisting_upper:.1f} species" in result.findings()[0]
    assert "coexisting_upper" in " ".join(result.cautions)


def test_a_role_that_is_not_proved_is_undecided(monkeypatch):
    cycle = [[1, 1.4, 0.5], [0.5, 1, 1.4], [1.4, 0.5, 1]]
    A = np.kron(np.eye(20), cycle) + 1.0 * np.kron(1 - np.eye(20), np.ones((3, 3)))
    tables = one_plot(A, 1 + np.arange(60) // 3 / 10, competitors(60)[2])
    assert "undecided" not in set(coexistence_area(*tables).roles["role"])
    monkeypatch.setattr(rules, "roles_within", partial(rules.roles_within, nodes=1))
    result = coexistence_area(*tables)
    assert result.role_curve["undecided"].item() == (result.roles["role"] == "undecided").sum() > 0
    assert result.curve["coexisting"].item() < result.curve["coexisting_upper"].item()


@pytest.mark.parametrize("options", [{"rule": "largest"}, {"rule": "stable"}, {"stability": True}])
def test_what_needs_a_census_is_refused_with_a_way_on(options):
    with pytest.raises(InputError, match="“any”, “saturated” and “persistent” also work"):
        coexistence_area(*one_plot(*competitors(70)), **options)


@pytest.mark.parametrize("communities", [True, False])
def test_a_long_census_is_announced_before_it_starts(communities, caplog, monkeypatch):
    monkeypatch.setattr("sympatry.coexistence.stages.assess", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        coexistence_area(*one_plot(np.eye(33), np.ones(33)), communities=communities)
    assert ("--no-communities" in caplog.text) == communities


def test_too_many_searches_are_refused_with_their_cost():
    tables = one_plot(np.eye(150), np.ones(150), [f"s{i}" for i in range(150)])
    with pytest.raises(InputError, match=r"2,000 searches of up to 150 species .* hours"):
        coexistence_area(*tables, rule="saturated", nulls=True, replicates=1000)
