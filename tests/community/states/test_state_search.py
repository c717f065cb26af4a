"""The search, the certificate and the roles, against the census and against fractions."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import sympatry
from matrices import RECIPES, badly_scaled, consumers, listed, mask, seeds, simulated, systems, tied
from reference import states as twin
from sympatry._core import states as core
from sympatry.community import kernel
from sympatry.community.kernel import System
from sympatry.community.states import blocks, budgeted
from sympatry.community.states.budgeted import roles_within, saturated_within
from sympatry.community.states.search import Limits, search
from sympatry.runs.pieces import Machine

TAME = [recipe for recipe in RECIPES if recipe is not badly_scaled]
hostile = systems(range(1, 11), TAME) | systems(range(1, 7), [badly_scaled])


def masks(members):
    return sorted(mask(np.flatnonzero(row)) for row in members)


def competitors(n, seed):
    rng = np.random.default_rng(seed)
    A = rng.gamma(5.4, 0.13, (n, n))
    np.fill_diagonal(A, 1)
    return A, rng.uniform(0.5, 1.5, n)


@pytest.mark.parametrize("threads", [1, 3])
@settings(max_examples=60)
@given(system=hostile)
def test_the_states_are_those_of_the_census(simd, threads, system):
    expected = listed(system, "saturated")
    found = sympatry.end_states(system.A, system.r, threads)
    assert found.complete and list(map(mask, found.subsets("saturated"))) == expected
    # Without the certificate, which settles some of these at once.
    assert masks(search(system, Limits(threads=threads)).members) == expected


@given(system=systems([13, 16, 18], [r for r in TAME if r.__name__ in "sparse tied competitive"]))
def test_deeper_searches_and_their_stability_match_the_census(system):
    found = sympatry.end_states(system.A, system.r, 2)
    assert list(map(mask, found.subsets())) == listed(system, "saturated")
    # The census judges a subset's own species only, and so passes one with a neutral invader.
    absent = found.abundances.query("not present and invasion_rate == 0")["state"].to_numpy()
    tied_up = set(
        masks(found.members[absent - 1]) + masks(found.members[found._by_state["fragile"]])
    )
    stable, expected = set(map(mask, found.subsets("stable"))), listed(system, "saturated_stable")
    assert set(expected) - tied_up <= stable <= set(expected)


@settings(max_examples=12)
@given(system=systems([15, 16], TAME))
def test_quick_steps_lose_no_state_of_the_census(simd, system):
    assert masks(search(system, Limits()).members) == listed(system, "saturated")


@pytest.mark.parametrize("kind", ["competing", "mixed", "sparse", "rounded", "declining", "units"])
def test_quick_and_careful_steps_find_the_same_states_on_every_path(kind, monkeypatch):
    rng = np.random.default_rng(2)
    A, r = competitors(32, 2)[0], np.ones(32)
    if kind in ("mixed", "declining"):
        A = np.where(np.eye(32), 1, rng.normal(0.5, 0.5, A.shape))
    if kind == "declining":
        r = rng.normal(1, 0.7, 32)
    if kind == "sparse":
        A = np.where(np.eye(32), 1, 3 * A * (rng.random(A.shape) < 0.2))
    if kind == "rounded":
        A = A.round(1)
    if kind == "units":
        rows, columns = 10.0 ** rng.uniform(-30, 30, (2, 32))
        A, r = rows[:, None] * A * columns, rows * r
    careful, work = search(System(A, r), Limits(careful=True)), set()
    for path in sympatry._core.supported_simd():
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        quick = search(System(A, r), Limits())
        assert masks(quick.members) == masks(careful.members) != []
        work.add(quick.nodes)
    assert len(work) == 1 and careful.nodes not in work


@settings(max_examples=120)
@given(
    system=systems(range(2, 10), TAME),
    seed=seeds,
    links=st.sampled_from([0, 0.3, 1]),
    few=st.sampled_from([1, 3]),
    tolerance=st.sampled_from([0, 0, 1e-9]),
)
def test_blocks_have_the_states_of_the_whole(system, seed, links, few, tolerance):
    rng = np.random.default_rng(seed)
    block = rng.integers(4, size=len(system.r))
    one_way = (block[:, None] > block) & (rng.random((4, 4)) < links)[np.ix_(block, block)]
    system = System(system.A * ((block[:, None] == block) | one_way), system.r)
    whole = search(system, Limits(tolerance))
    with mock.patch.object(blocks, "_FEW", few):
        found = sympatry.end_states(system.A, system.r, 1, tolerance=tolerance)
    assert found.complete
    assert masks(found.members) == listed(system, "saturated", tolerance=tolerance)
    assert tolerance or bool(found.continuum) == bool(whole.continuum)


def test_blocks_reach_what_one_search_cannot():
    parts = [competitors(25, seed)[0] for seed in (1, 2, 3, 4)]
    counts = [sympatry.end_states(part, np.ones(25)).n_saturated for part in parts]
    order = np.random.default_rng(1).permutation(100)
    A = block_diag(*parts)[np.ix_(order, order)]
    found = sympatry.end_states(A, np.ones(100), time_limit=20)
    assert found.complete and found.n_saturated == np.prod(counts) > 10
    some = sympatry.end_states(A, np.ones(100), max_states=5)
    assert not some.complete and "--max-states" in some.cautions[0]
    assert set() < set(some.subsets()) < set(found.subsets())


def test_a_weak_block_downstream_is_settled_by_its_certificate():
    rng = np.random.default_rng(1)
    A = np.eye(152) + rng.normal(0.02, 0.04, (152, 152))
    A[:2] = 0
    A[:2, :2] = [[1, 2], [2, 1]]
    found = sympatry.end_states(A, np.ones(152), time_limit=20)
    assert found.complete and (found.n_saturated, found.n_stable) == (3, 2)


@given(system=systems([3, 6, 9, 15], TAME) | hostile, tolerance=st.sampled_from([1e-12, 1e-7]))
def test_a_tolerance_means_what_it_does_in_the_census(system, tolerance):
    found = sympatry.end_states(system.A, system.r, 1, tolerance=tolerance)
    assert list(map(mask, found.subsets())) == listed(system, "saturated", tolerance=tolerance)


@pytest.mark.parametrize(
    ("n", "seed", "tolerance", "subset", "saturated"),
    [  # In fractions, each of these subsets is feasible within the tolerance.
        (4, 2, 1e-12, 12, False),
        (5, 3, 1e-12, 6, False),
        (3, 7, 1e-7, 4, False),
        (4, 8, 1e-7, 7, True),
        (5, 507, 1e-12, 1, True),
        (7, 899, 1e-7, 98, True),
    ],
)
def test_bad_scaling_changes_no_verdict_within_a_tolerance(n, seed, tolerance, subset, saturated):
    system = simulated(badly_scaled, n, seed)
    found = sympatry.end_states(system.A, system.r, 1, tolerance=tolerance)
    assert subset in listed(system, "feasible", tolerance=tolerance)
    assert (subset in listed(system, "saturated", tolerance=tolerance)) == saturated
    assert (subset in map(mask, found.subsets())) == saturated


def test_a_tolerance_leaves_the_subsets_of_distant_niches_solvable():
    places = np.random.default_rng(1).permutation(12) * 2.0
    A = np.exp(-((places[:, None] - places) ** 2))
    found = sympatry.census(A, np.ones(12), tolerance=1e-3)
    assert found.n_solvable == found.n_feasible == 2**12 - 1 and found.n_saturated == 1


@given(system=systems(range(1, 7), TAME))
def test_abundances_and_invasion_rates_are_those_of_fractions(system):
    expected, found = twin.states(system.A, system.r), sympatry.end_states(system.A, system.r)
    assert set(found.subsets()) == set(expected)
    for _, state in found.abundances.groupby("state"):
        exact = np.array(expected[tuple(state["species"][state["present"]])], dtype=float)
        values = (state["abundance"] + state["invasion_rate"]).to_numpy()
        assert (np.sign(values) == np.sign(exact)).all()
        assert values == pytest.approx(exact, rel=1e-8, abs=1e-12)


@given(system=systems([2, 4, 7], [tied, consumers]), seed=seeds)
def test_units_change_no_state(system, seed):
    rows, columns = 2.0 ** np.random.default_rng(seed).integers(-200, 200, (2, len(system.r)))
    scaled = sympatry.end_states(rows[:, None] * system.A * columns, rows * system.r)
    assert list(map(mask, scaled.subsets())) == listed(system, "saturated")


def test_states_of_more_than_64_species_are_products_of_those_of_their_parts():
    A, r = competitors(12, 4)
    small = [set(state) for state in sympatry.census(A, r).subsets("saturated")]
    whole = np.eye(82)
    whole[70:, 70:] = A
    found = sympatry.end_states(whole, np.append(np.ones(70), r))
    assert len(small) > 1 and found.complete and not found.certified
    assert [{i - 70 for i in state[70:]} for state in found.subsets()] == small
    assert found.members[:, :70].all()


def test_ties_do_not_double_the_search():
    A = np.eye(60)
    A[:2, :2] = [[1, 2], [2, 1]]
    found = search(System(A, np.append([1.0, 1.0], np.zeros(58))), Limits(nodes=20_000))
    assert not found.open and masks(found.members) == [1, 2, 3]


def test_a_continuum_is_reported_only_where_there_is_one():
    twins = np.array([[1, 1, 0.2], [1, 1, 0.2], [0.3, 0.3, 1]])
    found = sympatry.end_states(twins, [1, 1, 1])
    assert list(found.subsets()) == [(0, 2), (1, 2)] and found.continuum == (0, 1, 2)
    assert any("continuum" in caution for caution in found.cautions)
    assert "continuum" in found.findings()[0]
    # Singular still, but one twin wins; and then the third species excludes both.
    assert sympatry.end_states(twins, [1, 0.9, 1]).continuum == ()
    assert sympatry.end_states(twins, [1, 1, 6]).continuum == ()


def test_neutral_species_and_few_resources_are_no_wall():
    neutral = sympatry.end_states(np.ones((70, 70)), np.ones(70), 2)
    assert neutral.complete and neutral.n_saturated == 70 and neutral.continuum
    uses = np.random.default_rng(1).random((10, 3))
    exact = sympatry.end_states(uses @ uses.T, uses.sum(axis=1))
    assert exact.n_fragile and exact.cautions[0].startswith("Serious: Fragile")
    tolerant = sympatry.end_states(uses @ uses.T, uses.sum(axis=1), tolerance=1e-12)
    assert set(tolerant.members.sum(axis=1)) == {3} and tolerant.n_fragile == 0


@settings(max_examples=150)
@given(n=st.integers(2, 6), seed=seeds, nudge=st.integers(-56, -36))
def test_the_certificate_is_never_given_in_error(n, seed, nudge):
    rng = np.random.default_rng(seed)
    factor, twist = rng.normal(size=(n, n - 1)), rng.normal(size=(n, n))
    left, right = rng.uniform(0.1, 10, (2, n))
    B = factor @ factor.T + twist - twist.T + rng.choice([-1, 1]) * 2.0**nudge * np.eye(n)
    A = B / left[:, None] / right
    if core.certifies(A, np.ones(n), left, right, 1, None):
        assert twin.is_positive_definite(A, left, right)
    assert core.certifies(A + 1e-9 * np.eye(n), np.ones(n), left, right, 1, None)


def test_the_certificate_is_found_where_no_simple_weights_serve():
    rng = np.random.default_rng(2)
    factor, twist = rng.normal(size=(2, 80, 80))
    B = factor @ factor.T / 80 + 0.01 * np.eye(80) + 0.05 * (twist - twist.T)
    A, r = rng.lognormal(0, 2, (80, 1)) * B, rng.normal(size=80)
    found = sympatry.end_states(A, r, time_limit=20)
    assert found.certified and found.complete and found.states["basin"].tolist() == [1]


def test_closely_packed_niches_are_settled_though_nearly_singular():
    places = np.arange(60)
    A = np.exp(-(((places[:, None] - places) / 3) ** 2))
    found = sympatry.end_states(A, np.ones(60), time_limit=20)
    [members] = found.members
    assert found.certified and (members == members[::-1]).all()


def test_a_large_stable_system_is_settled_by_the_certificate(simd):
    rng = np.random.default_rng(1)
    A, r = np.eye(600) + rng.normal(0.003, 0.02, (600, 600)), rng.uniform(0.5, 1.5, 600)
    found = sympatry.end_states(A, r, 2)
    x, [present] = found.abundances["abundance"].to_numpy(), found.members
    assert found.certified and found.n_stable == 1 and 300 < present.sum() < 600
    assert np.abs(r - A @ x)[present].max() < 1e-12 and (r - A @ x)[~present].max() < 0


def grassland(data, intensity):
    base, slope, growth = (
        pd.read_csv(data / "grassland" / f"{name}.csv", index_col=0)
        for name in ("interactions", "interactions_per_intensity", "growth")
    )
    return -(base + intensity * slope), growth["Intrinsic"] + intensity * growth["LUI"]


@pytest.mark.parametrize(
    ("intensity", "count"), [(0.5, 4), (1, 2), (1.5, 2), (2, 0), (2.5, 0), (3, 0)]
)
def test_grassland(data, intensity, count):
    A, r = grassland(data, intensity)
    some, every = sympatry.end_states(A, r, species=A.index[:26]), sympatry.end_states(A, r)
    assert some.complete and some.n_saturated == count
    assert len(every.labels) == 51 and every.complete and every.n_saturated == 0
    assert not every.continuum


@settings(max_examples=150)
@given(system=hostile, tolerance=st.sampled_from([0, 0, 1e-12, 1e-7]))
@example(system=simulated(badly_scaled, 4, 614), tolerance=1e-12)
def test_roles_are_those_of_the_census(system, tolerance):
    [tally] = kernel.tally([system], machine=Machine(threads=1), tolerance=tolerance)
    roles = roles_within(system, tolerance=tolerance)
    flags = lambda bits: (bits >> np.arange(len(system.r)) & 1).astype(bool)  # noqa: E731
    pair, rest = flags(tally.pair), ~flags(tally.pair | tally.multispecies)
    rivals = np.array([flags(bits) for bits in tally.rivals])
    higher = system.r > system.r[:, None]
    expected = [pair, ~pair & ~rest, rest, rest & rivals.any(1), rest & (rivals & higher).any(1)]
    found = [roles.pair, roles.larger, roles.none, roles.contested, roles.outranked]
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(roles.ranked, rest)


def test_a_small_budget_leaves_roles_undecided_but_never_wrong():
    rng = np.random.default_rng(1)
    A = rng.normal(0.3, 0.5, (100, 100)) * (rng.random((100, 100)) < 0.02)
    system = System(A + np.diag(rng.random(100) < 0.7), rng.normal(1, 1, 100))
    little, full = roles_within(system, 100), roles_within(system)
    assert little.undecided.any() and not full.undecided.any() and full.larger.any()
    assert (little.pair == full.pair).all()
    assert (little.larger <= full.larger).all() and (little.none <= full.none).all()


def test_a_budget_gives_one_partial_list_on_every_path(monkeypatch):
    system = System(*competitors(60, 4))
    full, lists = saturated_within(system), set()
    for path in sympatry._core.supported_simd():
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        part = saturated_within(system, 900)
        assert full.complete and not part.complete
        lists.add(tuple(masks(part.members)))
    assert len(lists) == 1 and set() < set(lists.pop()) < set(masks(full.members))
    assert not full.fragile.any()


def thinly_connected(n):
    rng = np.random.default_rng(1)
    A = rng.normal(0.5, 0.5, (n, n)) * (rng.random((n, n)) < 0.05)
    np.fill_diagonal(A, 1)
    return A, np.ones(n)


def test_a_budget_is_spent_only_while_the_search_may_finish(monkeypatch):
    system = System(*competitors(60, 4))
    whole = masks(saturated_within(system).members)
    monkeypatch.setattr(budgeted, "_TRIAL_NODES", 1500)
    resumed = saturated_within(system)
    assert resumed.complete and masks(resumed.members) == whole
    searches = []
    monkeypatch.setattr(budgeted, "search", lambda *a: searches.append(a) or search(*a))
    assert not saturated_within(System(*thinly_connected(100)), 24_000).complete
    assert len(searches) == 1


def test_what_a_tolerance_may_hide_among_many_species_is_said():
    A, r = competitors(15, 4)
    assert not sympatry.end_states(A, r, tolerance=1e-9).cautions
    tied_up = sympatry.end_states(np.ones((15, 15)), np.ones(15), tolerance=1e-9)
    assert any("which a census would list" in caution for caution in tied_up.cautions)


def test_a_search_that_gives_up_still_has_the_state_of_weak_competitors():
    A = np.random.default_rng(1).normal(0.1, 0.09, (100, 100))
    np.fill_diagonal(A, 1)
    part = saturated_within(System(A, np.ones(100)), 1000)
    x = sympatry.integrate_glv(np.ones(100), -A, np.full(100, 0.1), 1e5).abundance
    assert not part.complete and part.members.tolist() == [(x > 1e-6).tolist()]
