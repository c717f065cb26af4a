"""Fragile subsets and tolerances, against their definitions in fractions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from matrices import (
    competitive,
    consumers,
    listed,
    mask,
    nearly_tied,
    singular,
    sparse,
    systems,
    tied,
)
from reference import census as twin
from sympatry import _core
from sympatry.community import kernel
from sympatry.community.kernel import ROUNDING, System
from sympatry.runs.pieces import Machine

HARD = [sparse, tied, singular, nearly_tied, competitive, consumers]


def between(found, margins, tolerance):
    """Whether the subsets found are those whose margin is above the tolerance, give or take 30%."""
    must = {bits for bits, margin in margins.items() if margin > 1.3 * tolerance}
    may = {bits for bits, margin in margins.items() if margin > 0.7 * tolerance}
    return must <= set(found) <= may


@settings(max_examples=60)
@given(systems([2, 4, 5, 6], HARD), st.sampled_from([ROUNDING, 1e-11, 1e-6, 0.02]))
def test_verdicts_follow_the_first_order_bounds(monkeypatch, system, tolerance):
    exact = twin.census(system.A, system.r)
    margins = {mask(s): twin.sensitivity(system.A, system.r, s) for s in exact.solvable}
    solvable, feasible, invaded = ({m: v[k] for m, v in margins.items()} for k in range(3))
    for path in _core.supported_simd():
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        kept = listed(system, "feasible", tolerance=tolerance)
        assert between(listed(system, "solvable", tolerance=tolerance), solvable, tolerance)
        assert between(kept, feasible, tolerance)
        open_to_invasion = set(kept) - set(listed(system, "saturated", tolerance=tolerance))
        assert between(open_to_invasion, {bits: invaded[bits] for bits in kept}, tolerance)

        firm = set(map(mask, exact.feasible)) - set(listed(system, "fragile"))
        assert sorted(firm) == listed(system, "feasible", tolerance=ROUNDING)


@settings(max_examples=40)
@given(systems([3, 7, 11], HARD))
def test_the_firm_fields_are_those_of_a_census_with_a_tolerance(system):
    [exact] = kernel.tally([system], stability=True)
    [firm] = kernel.tally([system], stability=True, tolerance=ROUNDING)
    assert exact.n_feasible - exact.n_fragile == firm.n_feasible
    assert (firm.n_fragile, firm.fragile_roles, firm.fragile_largest) == (0, 0, False)
    for name in ("pair", "multispecies", "stable", "largest"):
        assert getattr(exact, f"firm_{name}") == getattr(firm, name)
    assert abs(exact.n_saturated - firm.n_saturated) <= exact.n_fragile_saturated
    [early] = kernel.tally([system], counts=False, machine=Machine(threads=2))
    assert early.fragile_roles == exact.fragile_roles
    [early] = kernel.tally([system], counts=False, tolerance=ROUNDING)
    assert (early.pair, early.multispecies) == (firm.pair, firm.multispecies & ~firm.pair)


@pytest.mark.parametrize("tolerance", [0, 1e-9])
@settings(max_examples=6)
@given(system=systems([15], HARD))
def test_paths_and_threads_agree_on_a_larger_system(tolerance, system, monkeypatch):
    found = set()
    for threads, path in enumerate(_core.supported_simd(), 1):
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        found.add(
            repr(kernel.tally([system], tolerance=tolerance, machine=Machine(threads=threads)))
        )
    assert len(found) == 1


def test_a_role_that_rests_on_rounding_is_named():
    """The second species is at 2⁻⁵² beside the first; the last two are safely together."""
    A = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0.5], [0, 0, 0.5, 1]])
    system = System(A, np.array([1, 1 + 2.0**-52, 1, 1]))
    [tally] = kernel.tally([system])
    assert (tally.pair, tally.fragile_roles) == (0b1111, 0b0011)
    assert (tally.largest, tally.firm_largest, tally.fragile_largest) == (4, 3, True)
