from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from matrices import (
    RECIPES,
    competitive,
    consumers,
    listed,
    mask,
    nearly_tied,
    seeds,
    simulated,
    singular,
    sparse,
    systems,
    tied,
)
from reference import census as twin
from sympatry import InputError, _core
from sympatry.community import kernel
from sympatry.community.kernel import System
from sympatry.runs.pieces import Machine


def as_lists(tally):
    return {f.name: np.asarray(getattr(tally, f.name)).tolist() for f in fields(tally)}


def check_against_twin(system, monkeypatch):
    n, expected = len(system.r), twin.census(system.A, system.r)
    largest = max(map(len, expected.communities), default=0)
    largest_sets = sorted(mask(s) for s in expected.communities if len(s) == largest)
    counts = {
        "n_solvable": len(expected.solvable),
        "n_communities": len(expected.communities),
        "pair": mask({i for s in expected.communities if len(s) == 2 for i in s}),
        "multispecies": mask({i for s in expected.communities if len(s) > 2 for i in s}),
        "rivals": [mask(rivals) for rivals in expected.rivals],
        "largest": largest,
        "n_largest": len(largest_sets),
        "largest_sets": largest_sets,
    }
    for kind in ("feasible", "saturated"):
        sets = getattr(expected, kind)
        counts[f"{kind}_by_size"] = [sum(len(s) == k for s in sets) for k in range(n + 1)]
        counts[f"{kind}_with"] = [sum(i in s for s in sets) for i in range(n)]
    for path in _core.supported_simd():
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        for threads in (1, 2):
            for kind in ("solvable", "feasible", "saturated"):
                assert listed(system, kind, threads) == sorted(map(mask, getattr(expected, kind)))
            found = as_lists(kernel.tally([system], machine=Machine(threads=threads))[0])
            assert {name: found[name] for name in counts} == counts


@pytest.mark.parametrize("recipe", RECIPES)
@settings(max_examples=25)
@given(n=st.sampled_from([7, 6, 5, 4, 3, 2, 1]), seed=seeds)
def test_verdicts_equal_rational_arithmetic(recipe, n, seed, monkeypatch):
    check_against_twin(simulated(recipe, n, seed), monkeypatch)


@pytest.mark.parametrize("recipe", [sparse, tied, singular, nearly_tied, competitive, consumers])
def test_a_deeper_walk_equals_rational_arithmetic(recipe, monkeypatch):
    check_against_twin(simulated(recipe, 10, 1), monkeypatch)


@settings(max_examples=12)
@given(systems([16], [sparse, competitive]), seeds)
def test_a_threaded_walk_equals_rational_arithmetic_on_a_sample(system, seed):
    found = {kind: set(listed(system, kind, 3)) for kind in ("solvable", "feasible")}
    rng = np.random.default_rng(seed)
    sample = [*rng.integers(1, 2**16, 25), *rng.permutation(sorted(found["feasible"]))[:10]]
    for bits in sample:
        x = twin.equilibrium(system.A, system.r, [i for i in range(16) if bits >> i & 1])
        assert (bits in found["solvable"]) == (x is not None)
        assert (bits in found["feasible"]) == (x is not None and min(x) > 0)


@settings(max_examples=20)
@given(systems([12, 15], [sparse, competitive]), seeds)
def test_scaling_by_powers_of_two_and_reordering_change_nothing(system, seed):
    rng, n = np.random.default_rng(seed), len(system.r)
    rows, columns = rng.integers(-450, 450, (2, n))
    scaled = System(np.ldexp(system.A, rows[:, None] + columns), np.ldexp(system.r, rows))
    order = rng.permutation(n)
    reordered = System(system.A[np.ix_(order, order)], system.r[order])
    plain, after_scaling, after_reordering = kernel.tally([system, scaled, reordered])
    assert as_lists(after_scaling) == as_lists(plain)
    assert after_reordering.n_solvable == plain.n_solvable
    assert after_reordering.feasible_with.tolist() == plain.feasible_with[order].tolist()
    assert after_reordering.saturated_with.tolist() == plain.saturated_with[order].tolist()


def roles(system, tally):
    def role(i):
        rivals = [j for j in range(len(system.r)) if tally.rivals[i] >> j & 1]
        if (tally.pair | tally.multispecies) >> i & 1:
            return "pair" if tally.pair >> i & 1 else "multispecies"
        return rivals and ("transient" if system.r[rivals].max() > system.r[i] else "dominant")

    return [role(i) for i in range(len(system.r))]


@settings(max_examples=150)
@given(systems([2, 4, 6, 9]) | systems([16], [sparse]))
def test_stopping_early_changes_no_role(system):
    [full] = kernel.tally([system])
    [one], [two] = (
        kernel.tally([system], counts=False, machine=Machine(threads=n)) for n in (1, 2)
    )
    assert roles(system, one) == roles(system, full)
    assert as_lists(one) == as_lists(two)


def test_roles_of_fifty_species_need_no_full_census():
    A = np.eye(50) + 0.01
    A[:3, :3] = [[1, 1.5, 0.2], [0.2, 1, 1.5], [1.5, 0.2, 1]]
    A[:3, 3:] = A[3:, :3] = 0
    [tally] = kernel.tally([System(A, np.ones(50))], counts=False)
    assert (tally.pair, tally.multispecies) == (2**50 - 8, 7)


@given(systems([2, 4, 6], [sparse, tied, competitive]), st.booleans())
def test_stability_follows_the_eigenvalues(system, yearly):
    n = len(system.r)
    system = System(system.A, system.r, np.linspace(0.3, 2.5, n) if yearly else None)
    stable, borderline = listed(system, "stable"), listed(system, "borderline")
    expected = twin.census(system.A, system.r)
    members = set()
    for subset in expected.feasible:
        margin = twin.stability_margin(system.A, system.r, subset, system.renewal)
        if mask(subset) in borderline:
            assert abs(margin) < 1e-6
        else:
            assert (mask(subset) in stable) == (margin > 0)
        if mask(subset) in stable and (len(subset) == 1 or subset in expected.communities):
            members |= set(subset)
    [tally] = kernel.tally([system], stability=True)
    assert (tally.n_stable, tally.n_borderline) == (len(stable), len(borderline))
    assert tally.stable == mask(members)


def test_neutral_cycles_are_borderline():
    predator_and_prey = System(np.array([[0, 1.0], [-1, 0]]), np.array([1, -1.0]))
    assert listed(predator_and_prey, "borderline") == [3]
    assert listed(predator_and_prey, "stable") == []


@given(systems([1, 3, 5]))
def test_invasion_signs_are_exact(system):
    A, r, n = system.A, system.r, len(system.r)
    for subset in (s for size in range(n + 1) for s in combinations(range(n), size)):
        x = twin.equilibrium(A, r, subset)
        if x is None:
            with pytest.raises(InputError, match="solvable"):
                kernel.invasion_signs(system, [mask(subset)])
            continue
        rates = [twin.invasion_rate(A, r, subset, x, j) for j in range(n)]
        signs = kernel.invasion_signs(system, [mask(subset)])[0].tolist()
        assert signs == [(rate > 0) - (rate < 0) for rate in rates]


@pytest.mark.parametrize("seed", [6, 7, 9])
def test_entries_that_overflow_when_balanced(seed):
    """Among tiny entries, a huge one is scaled beyond the largest double, and its r nearly so."""
    rng = np.random.default_rng(seed)
    entries = np.ldexp(rng.uniform(0.5, 2, (7, 8)) * rng.choice([1, 1, -1], (7, 8)), -999)
    entries[6, 6:] = np.ldexp(entries[6, 6:], [1593, 1592])
    system = System(entries[:, :7].copy(), entries[:, 7].copy())
    assert listed(system, "feasible") == sorted(map(mask, twin.census(system.A, system.r).feasible))


def test_a_determinant_that_the_first_prime_divides_is_not_zero():
    prime = 2**62 - 57
    A = np.array([[2.0**31, 57], [1, 2.0**31]])
    nearly_singular = np.array([[1, 1], [1, 1 + 2.0**-52]])
    assert prime == 2**31 * 2**31 - 57
    system = System(np.kron(np.eye(2), A), np.ones(4))
    system.A[2:, 2:] = nearly_singular
    assert listed(system, "solvable") == list(range(1, 16))
    assert listed(system, "feasible") == sorted(map(mask, twin.census(system.A, system.r).feasible))


@pytest.mark.parametrize("stability", [False, True])
def test_pieces_add_up_to_the_whole(stability, monkeypatch, tmp_path):
    monkeypatch.setattr(kernel, "_PIECE_SPECIES", 5)
    monkeypatch.setattr(kernel, "_PIECE_SPECIES_WITH_STABILITY", 4)
    batch = [simulated(recipe, n, n) for recipe in RECIPES for n in (1, 3, 8)]
    whole = kernel.tally(batch, stability=stability)
    with ThreadPoolExecutor(2) as pool:
        cut = kernel.tally(
            batch, stability=stability, machine=Machine(executor=pool, checkpoint=tmp_path)
        )
        early = kernel.tally(batch, counts=False, machine=Machine(executor=pool))
    resumed = kernel.tally(batch, stability=stability, machine=Machine(checkpoint=tmp_path))
    assert list(map(as_lists, cut)) == list(map(as_lists, resumed)) == list(map(as_lists, whole))
    assert list(map(roles, batch, early)) == list(map(roles, batch, whole))


def test_many_tied_largest_communities_are_counted_and_the_lowest_kept():
    """In each of 13 pairs one species excludes the other, and pairs do not meet."""
    A = np.kron(np.eye(13), [[1, 2], [0.25, 1]])
    [tally] = kernel.tally([System(A, np.ones(26))])
    expected = sorted(mask(2 * k + (choice >> k & 1) for k in range(13)) for choice in range(2**13))
    assert (tally.largest, tally.n_largest) == (13, 2**13)
    assert list(tally.largest_sets) == expected[:4096]
    assert (tally.n_feasible, tally.n_saturated) == (3**13 - 1, 1)
