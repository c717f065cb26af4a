"""Who persists, in one plot and with dispersal, and what grows without bound."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import sympatry
from annuals import BH, one_plot, tables
from sympatry.persistence.kernel import (
    HALVINGS,
    LONGEST,
    YEARS,
    Fate,
    Group,
    Schedule,
    require_affordable,
    simulate,
)
from sympatry.persistence.richness import (
    Space,
    expected_seconds,
    persistence_by_place,
    persistence_with_dispersal,
)
from sympatry.persistence.unbounded import about_unbounded, unbounded_places
from sympatry.runs.pieces import Machine
from sympatry.study.parameters import yearly_parameters

P, L, U = Fate.PERSISTS, Fate.LOST, Fate.UNDECIDED


def fates(land, start=None, runs=10):
    halvings = HALVINGS if start is None else 0
    schedule = Schedule(runs=runs, seed=1, halvings=halvings, tested=YEARS, longest=LONGEST)
    start = land.highest_starts() if start is None else start[None]
    found = simulate(land, start, [Group([0], 0)], schedule)
    assert not found.unbounded.any()
    return found.fates[0]


def study(*given_tables, model=BH):
    return yearly_parameters(*given_tables[:3], model=model).study


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), n=st.integers(2, 5), overlap=st.sampled_from([0.4, 0.9, 1.6]))
def test_persistence_agrees_with_the_invasion_graph(seed, n, overlap):
    rng = np.random.default_rng(seed)
    A = np.where(np.eye(n), 1, rng.uniform(0, overlap, (n, n))) * rng.uniform(0.01, 1, n)
    rates = rng.uniform(15, 40, n), rng.uniform(0.3, 1, n), rng.uniform(0, 0.7, n)
    land = one_plot(BH, A, *rates)
    r, _ = land.model.equilibrium(*rates)
    graph = sympatry.invasion_graph(A, r, threads=1)
    assume(graph.verdict != "undecided")
    equilibria = np.zeros(graph.members.shape)
    for x, members in zip(equilibria, graph.members, strict=True):
        x[members] = np.linalg.solve(A[np.ix_(members, members)], r[members])
    invasion = (r - equilibria @ A.T) / r
    close = np.abs(invasion[~graph.members]).min() < 0.005

    found, saturated = fates(land), graph.nodes["saturated"].to_numpy()
    decided = (found != U).all(axis=1)
    assert close or decided.all()
    ends = {tuple(members) for members in graph.members[saturated]}
    assert {tuple(run == P) for run in found[decided]} <= ends
    if graph.verdict == "permanent":
        assert (found != L).all()
    elif not close:
        near = np.where(graph.members, equilibria, 1e-9)[saturated]
        assert any((fates(land, start, 1) == L).any() for start in near)


@pytest.mark.parametrize(
    ("weaker", "expected"),
    [(0.1, [P, L]), (1e-3, [P, L]), (1e-5, [P, U]), (1e-7, [P, U]), (0, [P, P])],
)
def test_a_slow_exclusion_is_never_called_persistence(weaker, expected):
    land = one_plot(BH, np.ones((2, 2)), [20, 20 * (1 - weaker)])
    assert (fates(land, np.array([9.0, 3.0]), 1) == expected).all()


def test_a_decline_like_one_over_time_is_undecided():
    assert (fates(one_plot(BH, [[1, 0.5], [1, 1]], 20))[:, 1] == U).all()


def test_a_rare_but_steady_species_persists():
    land = one_plot(BH, [[1, 0], [0.5, 1e9]], 20)
    assert (fates(land, np.array([10.0, 10.0]), 1) == P).all()


@pytest.mark.parametrize("seeds", [5, 10, 20, 100, 3000, 1e5])
@pytest.mark.parametrize("g", [0.7, 1])
def test_cycles_and_chaos_are_no_loss(seeds, g):
    found = fates(one_plot("ricker", [[0.1]], seeds, g=g))
    assert (found != L).all()
    # Without a bank, the largest λ spend thousands of years in one trough.
    assert (found == P).all() or (g == 1 and seeds > 100)


def test_an_exclusion_shows_through_chaos():
    land = one_plot("ricker", np.full((2, 2), 0.1), [30, 29.9], g=1)
    assert (fates(land) == [P, L]).all()


@pytest.mark.parametrize(("loser", "expected"), [(1.2, P), (2.5, U)])
def test_rock_paper_scissors_persists_only_if_it_spirals_in(loser, expected):
    A = np.array([np.roll([1, loser, 0.6], k) for k in range(3)])
    assert (fates(one_plot(BH, A, 20), runs=40) == expected).all()


def test_a_priority_effect_pair_counts_as_one_species():
    found = persistence_by_place(study(*tables([[1, 2], [2, 1]], 20)), seed=1, starts=400)
    assert found.richness.tolist() == [1] and not found.undecided.any()
    np.testing.assert_allclose(found.share, 0.5, atol=0.08)


def test_dispersal_keeps_two_specialists_until_it_swamps_the_weaker():
    plots = study(*tables(np.ones((2, 2)), [[40, 10], [20, 22]], by="plot"))
    little, much = (persistence_with_dispersal(plots, Space(d), seed=1) for d in (0.01, 1))
    assert little.members == ((0,), (1,), (0, 1)) and little.curve_rows(plots).tolist() == [0, 0, 1]
    assert little.richness.tolist() == [1, 1, 2] and much.richness.tolist() == [1, 1, 1]


def test_a_plot_without_the_species_is_a_sink():
    plots = study(*tables(np.eye(2), [[1.5, 9], [np.nan, 9]], g=1, by="plot"))
    assert persistence_with_dispersal(plots, Space(0.2), seed=1).share[-1].tolist() == [1, 1]
    assert persistence_with_dispersal(plots, Space(0.9), seed=1).share[-1].tolist() == [0, 1]


def test_many_plots_are_sampled_by_the_seed_and_not_by_the_threads():
    plots = study(*tables([[1]], np.full((30, 1), 9), by="plot"))
    options = {"starts": 1, "years": 64}
    one, again, other = (
        persistence_with_dispersal(
            plots, Space(0.1), seed=seed, machine=Machine(threads=threads), **options
        )
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert one.members == again.members != other.members
    assert np.bincount(one.curve_rows(plots)).tolist() == [30, *[28] * 28, 1]
    assert len(set(one.members)) == len(one.members)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(one)).share, again.share)


@pytest.mark.parametrize(
    ("model", "A", "pole", "why"),
    [
        ("ricker", [[0, 0], [0, 1]], False, "a does not limit itself"),
        ("ricker", [[1, 0], [0, np.nan]], False, "b does not limit itself"),
        (BH, [[-0.01, 0], [0, 1]], True, "a does not limit itself"),
        ("ricker", [[1, -2], [-2, 1]], False, "facilitation of"),
        (BH, [[1e-13, 0], [0, 1]], False, "the self-limitation of a is too weak"),
    ],
)
def test_an_unbounded_plot_has_a_cause_and_no_richness(model, A, pole, why):
    plots = study(*tables([A, np.eye(2)], 5, by="plot"), model=model)
    (found,) = unbounded_places(plots)
    assert (found.group, found.share, found.pole) == (0, 1, pole) and found.why.startswith(why)
    assert "1 of 2 plots" in about_unbounded(plots, [found])
    np.testing.assert_array_equal(persistence_by_place(plots, seed=1).richness, [np.nan, 2])
    assert persistence_with_dispersal(plots, Space(1e-3), seed=1).unbounded.tolist()[:2] == [
        True,
        False,
    ]


def test_a_species_without_self_limitation_is_harmless_if_it_is_excluded():
    plots = study(*tables([[1, 0], [3, 0]], [20, 1.6]))
    assert unbounded_places(plots) == ()
    assert persistence_by_place(plots, seed=1).share.tolist() == [[1, 0]]


def test_forty_of_the_41_plot_years_of_caracoles_are_unbounded(data):
    files = "alpha_heterogeneous.csv", "lambda_heterogeneous.csv", "traits.csv"
    caracoles = study(*(data / "caracoles" / name for name in files), model=None)
    text = about_unbounded(caracoles, unbounded_places(caracoles))
    for part in ("40 of 41 plot-years", "in 3 years", "do not limit themselves", "--competitive"):
        assert part in text


def test_a_metacommunity_that_is_too_large_is_refused_with_its_cost():
    plots = study(*tables(np.eye(5), np.full((100, 5), 9), by="plot"))
    require_affordable(expected_seconds(plots, Space()) * 200, "This", "")
    with pytest.raises(sympatry.InputError, match=r"about [\d.]+ hours"):
        require_affordable(expected_seconds(plots, Space(0.1)) * 200, "This", "")


def test_plots_with_different_species_keep_their_names():
    seeds = [[9, np.nan, np.nan], [np.nan, 9, 1], [np.nan, np.nan, 9], [np.nan] * 3]
    alpha, fecundity, traits = tables(np.diag([1, 1, 0]), seeds, by="plot")
    plots = study(alpha, fecundity, traits)
    found = persistence_by_place(plots, seed=1)
    np.testing.assert_array_equal(found.share, [[1, 0, 0], [0, 1, 0], [np.nan] * 3, [0, 0, 0]])
    assert [each.blamed for each in (*found.escapes, *unbounded_places(plots))] == [("c",)] * 2
    nobody = replace(plots, sites=())
    assert not persistence_with_dispersal(nobody, Space(0.1), seed=1).richness.any()
    assert unbounded_places(nobody) == ()
