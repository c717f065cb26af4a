"""The census up to a size, against the full census."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from matrices import RECIPES, badly_scaled, listed, mask, simulated, systems, tied
from reference import census as twin
from sympatry import _core
from sympatry.community import kernel, sized
from sympatry.runs.pieces import Machine

WELL_SCALED = [recipe for recipe in RECIPES if recipe is not badly_scaled]


def rows(system, kind, sizes, **options):
    chunks = sized.list_of_sizes(system, kind, sizes, **options)
    return [tuple(row) for chunk in chunks for row in chunk.tolist()]


@settings(max_examples=60)
@given(systems([1, 3, 6, 9]), st.sampled_from([0, 1e-9]))
def test_every_size_together_is_the_full_census(monkeypatch, system, tolerance):
    n = len(system.r)
    [full] = kernel.tally([system], tolerance=tolerance)
    for path in _core.supported_simd():
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        for kind in ("solvable", "feasible", "saturated", "fragile"):
            expected = sorted(listed(system, kind, tolerance=tolerance), key=int.bit_count)
            found = rows(system, kind, range(1, n + 1), tolerance=tolerance)
            assert list(map(mask, found)) == expected
        [counts] = sized.tally_up_to([system], n, tolerance=tolerance)
        assert counts["feasible"][:, n].tolist() == full.feasible_by_size.tolist()
        assert counts["saturated"][:, :n].sum(axis=0).tolist() == full.saturated_with.tolist()
        assert counts["community"][:, n].sum() == full.n_communities
        assert counts["fragile_saturated"][:, n].sum() == full.n_fragile_saturated


@settings(max_examples=30)
@given(systems([4, 8], WELL_SCALED))
def test_stability_is_that_of_the_full_census(system):
    for kind in ("stable", "borderline", "saturated_stable"):
        found = rows(system, kind, range(1, len(system.r) + 1))
        assert sorted(map(mask, found)) == listed(system, kind)


def test_pairs_of_a_pool_too_large_for_a_mask_equal_rational_arithmetic():
    system = simulated(tied, 70, 3)
    A, r = system.A, system.r
    r[:66] = -abs(r[:66])  # so that some pairs repel every invader, or tie with it
    A[:66, 66:] = abs(A[:66, 66:])
    r[66:], A[66:, 66:] = 1, [[2, 1, 3, 3], [1, 2, 3, 3], [2, 1, 2, 1], [3, 3, 1, 2]]
    feasible, saturated = set(), set()
    for pair in combinations(range(70), 2):
        x = twin.equilibrium(A, r, pair)
        if x is not None and min(x) > 0:
            feasible.add(pair)
            if all(twin.invasion_rate(A, r, pair, x, j) <= 0 for j in range(70)):
                saturated.add(pair)
    assert (66, 67) in saturated
    assert set(rows(system, "feasible", [2])) == feasible
    assert set(rows(system, "saturated", [2])) == saturated


def test_pieces_and_threads_change_nothing(monkeypatch, tmp_path):
    rng = np.random.default_rng(1)
    system = kernel.System(np.eye(70) + rng.normal(0.3, 0.4, (70, 70)), np.ones(70))
    [whole] = sized.tally_up_to([system], 3, stability=True, machine=Machine(threads=1))
    monkeypatch.setattr(sized, "_PIECE_SUBSETS", 20_001)
    with ThreadPoolExecutor(2) as pool:
        [cut] = sized.tally_up_to([system], 3, stability=True, machine=Machine(2, pool, tmp_path))
    np.testing.assert_equal(cut, whole)
    resumed = sized.tally_up_to([system], 3, stability=True, machine=Machine(2, None, tmp_path))
    np.testing.assert_equal(list(resumed), [whole])
    assert whole["solvable"][:, -1].tolist() == [0, 70, 2415, 54740]
