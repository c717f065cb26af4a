"""Disturbances that do not die away must be followed, however small and in whatever company."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from reference import glv as twin
from sympatry import integrate_glv

PREDATION = np.array([1.0, -1.0]), np.array([[0.0, -1.0], [1.0, 0.0]])


def may_leonard(a, b):
    return np.ones(3), -np.array([[1, a, b], [b, 1, a], [a, b, 1]])


def among(others, r, M, x0, connectance=1.0):
    """A community beside competitors that start far from rest, some of which fade slowly."""
    rng = np.random.default_rng(others)
    rivals = -rng.uniform(0, 0.3, (others, others)) * (rng.random((others, others)) < connectance)
    np.fill_diagonal(rivals, -1)
    growth, start = rng.uniform(0.7, 1.3, others), np.full(others, 0.01)
    return np.r_[r, growth], block_diag(M, rivals), np.r_[x0, start]


def test_a_growing_oscillation_is_not_damped_into_an_equilibrium():
    found = integrate_glv(*may_leonard(1.6, 0.5), np.array([1.00001, 1, 1]) / 3.1, 1280)
    assert (found.status, found.stability) == ("changing", None)
    assert found.abundance[:2] == pytest.approx([0.9933, 0.0063], abs=1e-4)
    assert 1e-18 < found.abundance[2] < 3e-18


@pytest.mark.parametrize(("others", "connectance"), [(0, 1), (20, 1), (80, 1), (80, 0.05)])
@pytest.mark.parametrize("speed", [1, 1e-3])
def test_it_is_followed_in_any_company_and_at_any_speed(others, connectance, speed):
    r, M = may_leonard(1.6, 0.5)
    x0 = np.array([1 + 1e-7, 1, 1]) / 3.1
    wanted = np.exp(twin.log_abundances(r, M, x0, [900], method="DOP853", tolerance=1e-14)[0])
    found = integrate_glv(*among(others, speed * r, speed * M, x0, connectance), 900 / speed)
    assert np.ptp(wanted) > 0.03
    assert found.abundance[:3] == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("others", [0, 60])
def test_it_is_followed_from_a_start_far_from_rest(others):
    """The three fall straight towards their equilibrium, and only then spiral away."""
    r, M = may_leonard(1.6, 0.5)
    x0 = np.array([1 + 1e-6, 1, 1]) * 2
    wanted = np.exp(twin.log_abundances(r, M, x0, [800], method="DOP853", tolerance=1e-14)[0])
    assert np.ptp(wanted) > 0.03
    found = integrate_glv(*among(others, r, M, x0), 800)
    assert found.abundance[:3] == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("amplitude", [1e-2, 1e-4, 1e-5, 1e-7])
@pytest.mark.parametrize("others", [0, 40])
def test_a_neutral_cycle_keeps_its_amplitude(amplitude, others):
    found = integrate_glv(*among(others, *PREDATION, [1 + amplitude, 1]), 3000)
    assert np.hypot(*(found.abundance[:2] - 1)) == pytest.approx(amplitude, rel=0.01)
    assert found.stability in (None, "neutral")
    assert found.status == "changing" or amplitude < 1e-6


def test_a_weakly_damped_cycle_fades_at_its_own_rate_and_then_settles():
    r, M = PREDATION[0], PREDATION[1] - np.diag([0.004, 0])
    x0 = [1 + 1e-5, 0.996]
    wanted = np.exp(twin.log_abundances(r, M, x0, [500], method="DOP853", tolerance=1e-14)[0])
    assert integrate_glv(r, M, x0, 500).abundance == pytest.approx(wanted, abs=1e-8)
    for time in (1e12, "equilibrium"):
        assert integrate_glv(r, M, x0, time).stability == "stable"


@pytest.mark.parametrize("time", [500, "equilibrium"])
@pytest.mark.parametrize("others", [0, 40])
def test_a_saddle_is_left_from_however_near(time, others):
    found = integrate_glv(
        *among(others, [1, 1], [[-1, -2], [-2, -1]], [1 / 3, 1 / 3 + 1e-11]), time
    )
    assert found.abundance[:2] == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("system", "x0", "stability"),
    [
        (may_leonard(0.8, 0.5), [0.1, 0.2, 0.3], "stable"),
        (([1, -1], [[-0.5, -1], [1, 0]]), [1, 1], "stable"),
        (PREDATION, [1, 1], "neutral"),
        (([1, 1], -np.ones((2, 2))), [0.1, 0.3], "neutral"),
        (may_leonard(1.6, 0.5), 1 / 3.1, "unstable"),
        (([1, 1], [[-1, -2], [-2, -1]]), 1 / 3, "unstable"),
    ],
)
@pytest.mark.parametrize("time", [1e20, "equilibrium"])
def test_an_equilibrium_comes_with_its_stability(system, x0, stability, time):
    found = integrate_glv(*system, x0, time)
    assert (found.status, found.stability) == ("equilibrium", stability)
    assert f" {stability} equilibrium" in found.findings()[0]
    assert bool(found.cautions) == (stability == "unstable")


def test_a_community_that_is_leaving_an_equilibrium_is_not_at_one():
    found = integrate_glv(*may_leonard(1.6, 0.5), np.array([1 + 1e-9, 1, 1]) / 3.1, 5)
    assert found.status == "changing"


@given(st.integers(0, 2**32), st.sampled_from([2, 3, 5, 12, 40, 150]), st.sampled_from([0.5, 3]))
def test_stability_is_that_of_the_jacobian(seed, n, strength):
    rng = np.random.default_rng(seed)
    M = -np.eye(n) + strength * rng.normal(size=(n, n)) / n**0.5 * (1 - np.eye(n))
    x, m = rng.uniform(0.1, 2, n), rng.choice([0, 0.3]) * rng.random(n)
    growing = np.linalg.eigvals(x[:, None] * M - np.diag(m / x)).real.max() > 0
    found = integrate_glv(-M @ x - m / x, M, x, 0, m)
    assert found.stability == ("unstable" if growing else "stable")


def test_stability_that_is_out_of_reach_is_not_claimed():
    M = -np.eye(400)
    assert integrate_glv(np.ones(400), M, 1, 0).stability == "stable"
    M[-1, -2] = M[-2, -1] = -2
    found = integrate_glv(-M.sum(axis=1), M, 1, 0)
    assert found.stability == "undetermined"
    assert "could not be proved stable" in found.cautions[0]


def test_the_integrator_loads_no_scipy():
    code = "import sys, sympatry.lotka_volterra.dynamics; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
