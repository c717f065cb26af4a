import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import sympatry
from reference import glv as twin
from sympatry import InputError, integrate_glv

PREDATION = np.array([1.0, -1.0]), np.array([[0.0, -1.0], [1.0, 0.0]])


def pool(seed, n=100, connectance=1.0):
    rng = np.random.default_rng(seed)
    B = rng.normal(-1, 0.2, (n, n))
    if connectance < 1:
        linked = np.triu(rng.random((n, n)) < connectance, 1)
        B = -rng.exponential(2, (n, n)) * (linked | linked.T)
    return rng.normal(1, 0.2, n), rng.normal(500, 30, n), B


def island(seed, area, **options):
    r, K, B = pool(seed, **options)
    return r, twin.island(r, K, B, area, reference_area=15000)


@st.composite
def communities(draw):
    """Bounded communities of competitors or food webs, in units of any size."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from([1, 2, 3, 7, 8, 9, 21]))
    M = -rng.exponential(draw(st.sampled_from([0.05, 0.5, 2])), (n, n))
    if draw(st.booleans()):
        M = np.triu(M, 1) - 0.6 * np.triu(M, 1).T
    if draw(st.booleans()):
        linked = rng.random((n, n)) < 0.07
        M *= linked | linked.T
    np.fill_diagonal(M, -rng.uniform(0.3, 1.5, n))
    x0 = 10 ** -rng.uniform(0, draw(st.sampled_from([2, 12])), n)
    m = draw(st.sampled_from([0, 1e-2, 1e-9, 1e-20])) * rng.random(n) * (rng.random(n) < 0.8)
    unit = 10 ** (draw(st.sampled_from([0, 6])) * rng.uniform(-1, 1, n))
    return rng.normal(0.5, 0.7, n), M / unit, np.maximum(x0, m) * unit, m * unit


@given(communities(), st.sampled_from([0.3, 8.0, 60.0]))
def test_trajectories_match_the_twin_however_rare_a_species_is(community, time):
    r, M, x0, m = community
    times = np.linspace(0, time, 9)[1:]
    wanted = twin.log_abundances(r, M, x0, times, m, tolerance=1e-10)
    found = integrate_glv(r, M, x0, time, m, record=times)
    seen = wanted > -690
    with np.errstate(divide="ignore"):
        error = np.where(seen, np.log(found.trajectory.to_numpy()) - wanted, 0)
    assert np.abs(error).max() < 1e-4
    assert np.abs(error[-1]).max() < 3e-6


@given(communities())
def test_vector_paths_and_recording_change_no_bit(monkeypatch, community):
    r, M, x0, m = community
    wanted = integrate_glv(r, M, x0, 100, m, record=[1, 50], extinction_times=True).abundance
    for path in sympatry._core.supported_simd():
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        assert np.array_equal(integrate_glv(r, M, x0, 100, m).abundance, wanted)


@pytest.mark.parametrize(("connectance", "immigration"), [(1, 0), (1, 0.01), (0.1, 0), (0.1, 0.01)])
def test_richness_equals_lsoda_on_every_island_of_a_ladder(connectance, immigration):
    for area in 15000 * 0.85 ** np.arange(15):
        r, M = island(1, area, connectance=connectance)
        m = immigration * math.exp(-1000 / math.sqrt(area))
        wanted = twin.lsoda(r, M, np.full(100, 10.0), 1000, m, atol=1e-18)
        found = integrate_glv(r, M, 10, 1000, m)
        assert np.array_equal(found.abundance > 1e-5, wanted > 1e-5)
        assert found.abundance == pytest.approx(wanted, rel=2e-6, abs=1e-12)


@pytest.mark.parametrize("time", [20, 1000])
def test_error_falls_with_rtol(time):
    r, M = island(2, 2000, n=40)
    wanted = np.exp(twin.log_abundances(r, M, np.full(40, 10.0), [time])[0])
    errors = [
        np.abs(integrate_glv(r, M, 10, time, rtol=rtol).abundance / wanted - 1).max()
        for rtol in (1e-3, 1e-6, 1e-9)
    ]
    assert errors[0] > 10 * errors[1] > 100 * errors[2]
    assert (np.array(errors) < [3e-3, 3e-6, 3e-9]).all()


def test_logistic_growth_matches_its_closed_form(simd):
    times = np.linspace(0, 30, 61)
    found = integrate_glv([0.7], [[-0.7 / 500]], [2], 30, rtol=1e-9, record=times)
    assert found.trajectory[0].to_numpy() == pytest.approx(
        500 / (1 + 249 * np.exp(-0.7 * times)), rel=1e-8
    )


@pytest.mark.parametrize("peak", [3.0, 100.0, 690.0, 2000.0])
def test_predator_and_prey_return_from_deep_troughs_on_time(peak):
    times = np.linspace(0, 4 * peak + 20, 200)
    wanted = twin.log_abundances(*PREDATION, [peak, 1.0], times, method="DOP853")
    found = integrate_glv(*PREDATION, [peak, 1], times[-1], record=times)
    seen = wanted > -700
    assert wanted.min() < -0.9 * peak + 1
    # On a steep slope, being late by a ten-millionth of the time elapsed is a large error.
    rates = PREDATION[0] + np.exp(wanted) @ PREDATION[1].T
    allowed = 1e-4 + 1e-7 * times[:, None] * np.abs(rates)
    assert (np.abs(np.log(found.trajectory.to_numpy()[seen]) - wanted[seen]) < allowed[seen]).all()
    assert found.status == "changing"


def test_a_thousand_cycles_keep_their_invariant():
    x = integrate_glv(*PREDATION, [3, 1], 7400).abundance
    assert (x - np.log(x)).sum() == pytest.approx(4 - math.log(3), rel=2e-5)


def test_a_species_at_1e_300_invades_on_time():
    found = integrate_glv([1, 2], [[-1, -1], [0, -1]], [1, 1e-300], 345)
    assert found.abundance[1] == pytest.approx(2 / (1 + 2e300 * math.exp(-690)), rel=1e-6)


def test_rates_nine_orders_apart():
    rng = np.random.default_rng(3)
    speed = np.logspace(-4, 5, 30)
    M = -(0.08 * rng.random((30, 30)) + np.eye(30)) * speed[:, None]
    times = np.logspace(-5, 6, 12)
    wanted = twin.log_abundances(speed, M, np.full(30, 0.01), times, tolerance=1e-11)
    found = integrate_glv(speed, M, 0.01, 1e6, record=times)
    assert found.trajectory.to_numpy() == pytest.approx(np.exp(wanted), rel=2e-5, abs=1e-100)


def test_a_slow_species_is_not_taken_for_a_steady_one():
    r, M = [1e-9, 1], [[-1e-9, -0.5e-9], [-2, -1]]
    assert integrate_glv(r, M, [0.01, 0.1], 1000).status == "changing"
    assert integrate_glv(r, M, [0.01, 0.1], "equilibrium").abundance == pytest.approx([1, 0])


def test_a_hidden_invader_is_not_an_equilibrium():
    assert integrate_glv([1, 1], [[-1, 0], [-0.9, -1]], [1, 1e-200], 100).status == "changing"


def test_an_absent_species_stays_absent_unless_it_immigrates():
    found = integrate_glv([5, -2, 1], -np.eye(3) * [1, 0, 1], [0, 0, 1], 1.5, [0, 3, 0])
    assert found.abundance[0] == 0
    assert found.abundance[1] == pytest.approx(1.5 * (1 - math.exp(-3)), rel=1e-7)


def test_mutualists_settle_or_blow_up_at_the_right_time():
    assert integrate_glv([1, 1], [[-1, 0.9], [0.9, -1]], 1, 100).abundance == pytest.approx(10)
    found = integrate_glv([1, 1], [[-1, 2], [2, -1]], 1, 100, record=[0.5, 1])
    assert found.status == "diverged"
    assert found.time == pytest.approx(math.log(2), rel=1e-6)
    assert np.isfinite(found.abundance).all()
    assert list(found.trajectory[0].isna()) == [False, True]


@pytest.mark.parametrize(
    ("r", "M", "x0"),
    [
        ([1], [[0]], [1]),
        ([1, 1], [[-1, 1], [1, -1]], [1, 2]),
        ([0.5, 0, 0], [[0, 0, 0], [1, 0, -1], [-1, 1, 0]], [1, 2, 1]),
    ],
    ids=["exponential", "mutualism that just balances", "ever faster cycles"],
)
def test_slower_runaways_are_found_too(r, M, x0):
    found = integrate_glv(r, M, x0, 1000)
    assert found.status == "diverged"
    assert 0 < found.time < 1000
    assert np.isfinite(found.abundance).all()


def test_balanced_mutualism_is_never_called_an_equilibrium():
    statuses = {integrate_glv([1, 1], [[-1, 1], [1, -1]], 1, t).status for t in range(5, 40)}
    assert statuses == {"changing", "diverged"}


def test_identical_competitors_keep_their_shares_for_ever():
    x0 = np.random.default_rng(0).random(50)
    found = integrate_glv(np.ones(50), np.full((50, 50), -0.37), x0, 1e25, record=[1e24])
    assert found.abundance == pytest.approx(x0 / x0.sum() / 0.37, rel=1e-6)
    assert found.trajectory.iloc[0].to_numpy() == pytest.approx(found.abundance)


def test_extinction_times():
    r, M = np.array([-2.0, 1, -1, 1]), np.diag([0.0, -1, 0, -1])
    found = integrate_glv(r, M, [3, 1, 1e-9, 1e-9], 100, extinction_times=True)
    assert found.extinction_time == pytest.approx(
        [math.log(3e5) / 2, np.nan, 0, np.nan], nan_ok=True
    )


def test_the_extinction_time_is_the_last_of_several_falls():
    times = np.linspace(0, 80, 16001)
    found = integrate_glv(*PREDATION, [30, 1], 80, record=times, extinction_times=True)
    above = found.trajectory[0].to_numpy() > 1e-5
    falls = times[1:][above[:-1] & ~above[1:]]
    assert len(falls) > 1
    assert found.extinction_time[0] == pytest.approx(falls[-1], abs=0.005)


@pytest.mark.parametrize("connectance", [1, 0.1])
def test_the_direct_equilibrium_matches_a_long_integration(connectance):
    r, M = island(4, 3000 if connectance == 1 else 9000, connectance=connectance)
    direct, long = (integrate_glv(r, M, 10, time) for time in ("equilibrium", 1e9))
    assert (direct.time, direct.status, long.status) == (math.inf, "equilibrium", "equilibrium")
    assert direct.richness < 100
    assert direct.abundance == pytest.approx(long.abundance, rel=1e-7, abs=1e-9)


@given(st.integers(0, 2**32), st.integers(1, 7))
def test_the_direct_equilibrium_is_the_saturated_subset(seed, n):
    rng = np.random.default_rng(seed)
    root, skew = rng.normal(size=(2, n, n))
    r, M = rng.normal(0.5, 1, n), -(root @ root.T + 0.01 * np.eye(n) + skew - skew.T)
    found = integrate_glv(r, M, 1, math.inf)
    (wanted,) = twin.saturated_equilibria(r, M)
    assert found.time == math.inf
    assert found.abundance == pytest.approx(wanted, rel=1e-8)
    members = tuple(np.flatnonzero(found.abundance))
    assert list(sympatry.census(-M, r).subsets("saturated")) == ([members] if members else [])


def test_equilibrium_depends_on_the_start_where_it_is_not_certain():
    for x0, wanted in (([0.2, 0.1], [1, 0]), ([0.1, 0.1 + 1e-9], [0, 1])):
        found = integrate_glv([1, 1], [[-1, -2], [-2, -1]], x0, "equilibrium")
        assert found.abundance == pytest.approx(wanted, abs=1e-9)
        assert found.status == "equilibrium"
        assert found.time < 1000
    assert list(integrate_glv([1, 1], -np.eye(2), [0, 3], "equilibrium").abundance) == [0, 1]


@pytest.mark.parametrize(
    "system", [PREDATION, (np.ones(3), -1 - np.cross(np.eye(3), [0.3] * 3) - 0.1 * (1 - np.eye(3)))]
)
def test_cycles_are_given_up(system):
    found = integrate_glv(*system, np.linspace(0.1, 0.3, len(system[0])), "equilibrium")
    assert found.status == "changing"
    assert "No equilibrium" in found.cautions[0]


def test_species_are_matched_by_name_and_survive_saving(tmp_path):
    names = ["$a_b$", "NA", "=1+1"]
    M = pd.DataFrame([[-1, -0.5, 0], [0, -1, -2], [-0.1, 0, -1]], names, names)
    r = pd.Series([1, 0.5, 2], names)
    found = integrate_glv(r[::-1], M[names[::-1]], 1, 50, record=[0, 9], extinction_times=True)
    wanted = integrate_glv(r.to_numpy(), sparse.csr_array(M.to_numpy()), 1, 50)
    assert found.abundance.to_dict() == dict(zip(names, wanted.abundance, strict=True))
    again = sympatry.load(found.save(tmp_path / "out"))
    pd.testing.assert_frame_equal(again.trajectory, found.trajectory)
    pd.testing.assert_frame_equal(again.species, found.species)
    assert "2 of 3 species remain" in repr(again)


def test_a_direct_equilibrium_survives_saving(tmp_path):
    found = integrate_glv([1], [[-2]], 1, "equilibrium")
    again = sympatry.load(found.save(tmp_path / "out", report=False))
    assert (again.time, again.abundance[0]) == (math.inf, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"r": [1, np.nan]}, r"r\[1\] is NaN"),
        ({"M": [[-1, np.inf], [0, -1]]}, r"M\[0, 1\] is inf"),
        ({"M": -np.eye(3)}, r"M has shape \(3, 3\), and r has 2"),
        ({"r": [], "M": np.empty((0, 0))}, "at least one species"),
        ({"x0": [1, -1]}, r"x0\[1\] is -1"),
        ({"x0": [1, 1, 1]}, "x0 has shape"),
        ({"x0": 1e200}, "x0 has a value beyond"),
        ({"immigration": -1}, "immigration is -1"),
        ({"time": -1}, "time must be"),
        ({"time": math.nan}, "time must be"),
        ({"time": [0, 1]}, "time must be one number"),
        ({"rtol": 0}, "rtol must be"),
        ({"record": [2, 1]}, "ascending"),
        ({"record": [11]}, "ascending"),
        ({"r": pd.Series({"a": 1, "b": 1}), "x0": pd.Series({"a": 1, "c": 1})}, "x0 does not name"),
        ({"M": sparse.eye_array(100_000)}, "limit is 5,000"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        integrate_glv(**{"r": [1, 1], "M": -np.eye(2), "x0": 1, "time": 10} | change)


def test_masked_values_are_missing():
    with pytest.raises(InputError, match=r"r\[1\] is masked"):
        integrate_glv(np.ma.array([1, 1], mask=[0, 1]), -np.eye(2), 1, 10)
    with pytest.raises(InputError, match=r"M\[0, 1\] is masked"):
        integrate_glv([1, 1], np.ma.masked_equal(-np.eye(2), 0), 1, 10)


def test_xarrays_are_matched_by_name():
    xarray = pytest.importorskip("xarray")
    M = xarray.DataArray([[0, -1], [-2, 0]], {"focal": ["a", "b"], "neighbour": ["b", "a"]})
    r = xarray.DataArray([1, 3], {"species": ["b", "a"]})
    assert integrate_glv(r, M, 1, 100).abundance.to_dict() == pytest.approx({"a": 3, "b": 0.5})


def test_a_matrix_of_the_opposite_sign_is_pointed_out():
    assert "M = -A" in integrate_glv([1, 1], [[1, 0.5], [0.5, 1]], 1, 10).cautions[1]
