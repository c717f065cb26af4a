import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from sympatry import feasibility_domain
from sympatry.community.domain import shares


def omega(A, seed=0, rtol=1e-3):
    return shares.omega(np.asarray(A, dtype=float), rtol, np.random.default_rng(seed))


def assert_estimates(share, log_truth):
    assert share.relative_error < 2e-3
    assert abs(share.log - log_truth) < 5 * share.relative_error + 1e-12


def wedge(angle):
    return np.array([[1, math.cos(angle)], [0, math.sin(angle)]])


@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 12, 40])
def test_species_that_do_not_interact_have_one_orthant(n):
    domain = feasibility_domain(np.eye(n), seed=1)
    assert domain.omega == pytest.approx(2.0**-n, rel=1e-12, abs=0)
    assert domain.positive_share == pytest.approx(1)
    assert n == 1 or domain.differential == pytest.approx(0, abs=1e-12)


@given(st.integers(0, 2**32), st.sampled_from([2, 3]))
def test_closed_forms_equal_sheppards_formula(seed, n):
    A = np.random.default_rng(seed).normal(size=(n, n))
    normals = np.linalg.inv(A)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    arcs = np.arcsin((normals @ normals.T)[np.triu_indices(n, 1)]).sum()
    assert omega(A).value == pytest.approx(2.0**-n + arcs / (2 ** (n - 1) * math.pi), abs=1e-9)
    assert omega(A).error == 0


def test_closed_form_keeps_its_digits_for_a_thin_cone():
    gap = 2.0**-40
    # A flat triangle with sides √2·gap, at a distance √3 from the origin.
    area = math.sqrt(3) / 2 * gap**2 / 3
    assert omega(1 + gap * np.eye(3)).value == pytest.approx(area / (4 * math.pi), rel=1e-9, abs=0)


@pytest.mark.parametrize("n", [4, 8, 12, 25])
def test_ordered_growth_rates_have_a_factorial_share(n):
    # The domain is r[0] > r[1] > … > 0, one of 2ⁿ·n! alike.
    assert_estimates(omega(np.triu(np.ones((n, n)))), -n * math.log(2) - math.lgamma(n + 1))


@pytest.mark.parametrize("n", [4, 12])
def test_abundances_correlated_by_a_half_have_one_in_n_plus_one(n):
    assert_estimates(omega(np.linalg.inv(np.linalg.cholesky(np.eye(n) + 1))), -math.log(n + 1))


@pytest.mark.parametrize("angles", [[1e-8] * 6, [1e-3, 3.14159, 0.5, 1e-6], [3.1415] * 3])
def test_relative_error_holds_however_small_the_domain(angles):
    n = 2 * len(angles)
    turn = np.linalg.qr(np.random.default_rng(3).normal(size=(n, n)))[0]
    A = turn @ block_diag(*map(wedge, angles))
    assert_estimates(omega(A), sum(math.log(angle / (2 * math.pi)) for angle in angles))


def test_logarithm_survives_where_omega_underflows():
    n, gap = 40, 2.0**-33
    A = np.diag([1] + [gap] * (n - 1))
    A[0] = 1
    domain = feasibility_domain(A, rtol=0.02, seed=1)
    # The cone is so thin that its solid angle is the volume of a flat simplex.
    sphere = math.log(2) + n / 2 * math.log(math.pi) - math.lgamma(n / 2)
    truth = (n - 1) * math.log(gap) - math.lgamma(n) - sphere
    assert domain.omega == 0
    assert domain.log10_omega == pytest.approx(truth / math.log(10), abs=0.05)
    # For the pairs, each other rate must be below gap·r[0]: a flat cube in place of the simplex.
    rough = shares.pairs_share(A, 0.02, np.random.default_rng(1))
    cube = n * math.log(2) + (n - 1) * math.log(gap) - sphere
    assert rough.log == pytest.approx(cube, abs=0.05)
    assert "10^-42" in domain.findings()[0]


def test_the_domains_of_all_sign_patterns_fill_the_sphere():
    A = np.random.default_rng(5).normal(size=(4, 4))
    parts = [omega(A * signs, k) for k, signs in enumerate(itertools.product([1, -1], repeat=4))]
    error = math.hypot(*(part.error for part in parts))
    assert sum(part.value for part in parts) == pytest.approx(1, abs=4 * error)


def test_the_stated_error_is_the_real_one():
    estimates = [omega(np.triu(np.ones((6, 6))), seed, rtol=0.5) for seed in range(60)]
    scores = [(share.value - 1 / (64 * 720)) / share.error for share in estimates]
    assert abs(np.mean(scores)) < 0.5
    assert 0.7 < np.std(scores) < 1.5


@pytest.mark.parametrize("n", [2, 3, 4, 6, 9, 12])
def test_all_three_shares_match_brute_force(n):
    rng = np.random.default_rng(n)
    A = np.eye(n) + rng.normal(0, 0.6 / n, (n, n))
    A[0, 1], A[1, 0] = -0.3, 0.2
    domain = feasibility_domain(A, seed=n, rtol=3e-3)

    draws = 400_000
    r = rng.normal(size=(n, draws))
    pairs = np.ones(draws, dtype=bool)
    for pair in map(list, itertools.combinations(range(n), 2)):
        pairs &= (np.linalg.inv(A[pair][:, pair]) @ np.abs(r[pair]) > 0).all(axis=0)
    for value, error, hits in [
        (domain.omega, domain.omega_error, (np.linalg.inv(A) @ r > 0).all(axis=0)),
        (
            domain.positive_share,
            domain.positive_share_error,
            (np.linalg.inv(A) @ np.abs(r) > 0).all(axis=0),
        ),
        (domain.pairs_share, domain.pairs_share_error, pairs),
    ]:
        assert hits.sum() > 30
        noise = math.hypot(error, math.sqrt(value * (1 - value) / draws))
        assert hits.mean() == pytest.approx(value, abs=4 * noise)


def test_a_tiny_positive_share_is_the_product_of_its_independent_parts():
    # Each block's domain is a wedge that reaches only 1e-8 radians into positive r.
    block = np.array([[1, 1], [-0.5, 1e-8]])
    domain = feasibility_domain(block_diag(*[block] * 4), seed=1)
    truth = (math.atan(1e-8) / (math.pi / 2)) ** 4
    assert domain.positive_share == pytest.approx(truth, rel=5e-3, abs=0)


def test_facilitation_does_not_push_the_positive_share_past_one():
    domain = feasibility_domain(1.2 * np.eye(4) - 0.2, seed=1)
    assert domain.omega * 2**4 > 2
    assert domain.positive_share == 1


@pytest.mark.parametrize("n", [3, 5])
def test_a_domain_can_miss_the_positive_rates(n):
    A = np.eye(n)
    A[:2, :2] = [[1, -2], [-2, 1]]
    domain = feasibility_domain(A, seed=1)
    assert domain.omega > 0
    assert domain.positive_share == domain.pairs_share == 0


@pytest.mark.parametrize("n", [3, 5])
def test_an_intransitive_loop_is_feasible_where_its_pairs_never_all_are(n):
    A = np.eye(n)
    A[:3, :3] = [[1, 1.5, 0.8], [0.8, 1, 1.5], [1.5, 0.8, 1]]
    domain = feasibility_domain(A, seed=1)
    assert domain.pairs_share == 0
    assert domain.differential == domain.positive_share > 0


def test_the_unit_of_each_abundance_changes_nothing():
    A = np.eye(5) + np.random.default_rng(2).normal(0.1, 0.2, (5, 5))
    first = feasibility_domain(A, np.ones(5), seed=1, rtol=0.01)
    second = feasibility_domain(
        A * 2.0 ** np.r_[-600, 0, 40, 600, 3], np.ones(5), seed=1, rtol=0.01
    )
    np.testing.assert_allclose(first.summary["value"], second.summary["value"], rtol=1e-9)
