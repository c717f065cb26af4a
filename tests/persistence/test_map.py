"""The kernel against its naive twin, and against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from annuals import BH, one_plot
from reference import persistence as twin
from sympatry import InputError
from sympatry.models import MODELS, PopulationModel
from sympatry.persistence.kernel import Climate, Fate, Group, Schedule, simulate
from sympatry.persistence.landscape import Landscape

SHAPES = [*MODELS.values(), PopulationModel(name="hassell", label="Hassell", shape=2.5)]
ALONE = [Group([0], 0)]


def random_landscape(rng, model, shape, *, least=-0.004):
    alpha = rng.uniform(least, 0.2, (*shape, shape[-1])) * (1 if model.linear else 5)
    alpha[rng.random(alpha.shape) < 0.1] = np.nan
    g = np.where(rng.random(shape) < 0.3, 1, rng.uniform(0.1, 1, shape))
    return Landscape(model, alpha, rng.uniform(0.5, 30, shape), g, rng.uniform(0, 0.9, shape))


@given(
    seed=st.integers(0, 10**6),
    model=st.sampled_from(SHAPES),
    shape=st.tuples(st.integers(1, 3), st.integers(1, 3), st.sampled_from([1, 2, 5, 9, 26, 35])),
    dispersal=st.sampled_from([0.01, 0.3, 1]),
    area=st.sampled_from([1, 40]),
)
def test_the_map_is_that_of_the_twin(simd, seed, model, shape, dispersal, area):
    rng = np.random.default_rng(seed)
    land = random_landscape(rng, model, shape)
    land.fecundity[rng.random(shape) < 0.1] = 0
    start = rng.uniform(0, 5, shape[1:]) * (rng.random(shape[1:]) < 0.8)
    schedule = Schedule(runs=5, seed=seed, halvings=3, recorded=range(6))
    climate = Climate([1 / shape[0]] * shape[0])
    group = [Group(range(shape[1]), 0)]
    runs = simulate(land, start, group, schedule, climate=climate, dispersal=dispersal, area=area)
    run = seed % 5
    seeds, years = runs.seeds[0, run], runs.environments[0, run]
    expected = twin.trajectory(land, seeds[0] * land.germination[years[0]], years, dispersal, area)
    floored = np.where(expected > -np.inf, np.maximum(np.exp(expected), 1e-300), 0)
    np.testing.assert_allclose(seeds[: len(expected)], floored, rtol=1e-8)
    assert np.isnan(seeds[len(expected) :]).all()
    assert runs.unbounded[0, run] == (len(expected) < 6)


@given(
    seed=st.integers(0, 10**6),
    model=st.sampled_from(SHAPES),
    shape=st.tuples(st.integers(1, 2), st.integers(2, 15), st.sampled_from([1, 3, 7])),
    dispersal=st.sampled_from([0.05, 1]),
    distance=st.sampled_from([0.5, 10, 1e4]),
)
def test_seeds_move_over_distances_as_in_the_twin(simd, seed, model, shape, dispersal, distance):
    rng = np.random.default_rng(seed)
    land = random_landscape(rng, model, shape, least=0)
    land = replace(land, positions=rng.uniform(0, 30, (shape[1], 2)))
    start = rng.uniform(0, 5, shape[1:]) * (rng.random(shape[1:]) < 0.5)
    # The kernel is that of the group alone, whose plots may come in any order.
    plots = rng.permutation(shape[1])[: max(2, shape[1] - 2)]
    schedule = Schedule(runs=3, seed=seed, recorded=range(4))
    options = {"climate": Climate([1 / shape[0]] * shape[0]), "dispersal": dispersal}
    runs = simulate(land, start, [Group(plots, 0)], schedule, distance=distance, **options)
    arrays = (land.alpha, land.fecundity, land.germination, land.survival)
    own = Landscape(model, *(array[:, plots] for array in arrays), land.positions[plots])
    years = runs.environments[0, seed % 3]
    expected = twin.trajectory(own, start[plots], years, dispersal, distance=distance)
    found = runs.seeds[0, seed % 3, : len(expected)]
    np.testing.assert_allclose(found, np.exp(expected), rtol=1e-8, atol=1e-100)


@pytest.mark.parametrize("plots", [1, 2])
def test_a_species_comes_back_from_a_trough_that_no_double_holds(simd, plots):
    ones = np.ones((1, plots, 1))
    land = Landscape(MODELS["ricker"], ones[..., None], 3000 * ones, ones, 0 * ones)
    schedule, start = Schedule(runs=1, seed=1, recorded=range(142)), np.ones((plots, 1))
    seeds = simulate(land, start, [Group(range(plots), 0)], schedule, dispersal=0.1).seeds[0, 0]
    expected = twin.trajectory(land, start, [0] * 142, 0.1)
    assert expected.min() < -1000 and expected[-4:].max() > 0
    np.testing.assert_allclose(np.log(seeds), np.maximum(expected, math.log(1e-300)), atol=1e-6)


@pytest.mark.parametrize("noise", [False, True])
def test_a_chaotic_run_is_the_same_on_any_threads_path_and_batch(monkeypatch, simd, noise):
    land = random_landscape(np.random.default_rng(3), MODELS["ricker"], (2, 2, 5), least=0.01)
    land = replace(land, fecundity=land.fecundity * 20)

    def run(runs, threads):
        schedule = Schedule(runs=runs, seed=4, halvings=7, recorded=[300])
        schedule = schedule if noise else replace(schedule, tested=256, longest=1024)
        options = {"climate": Climate([0.3, 0.7]), "dispersal": 0.1, "noise": noise}
        return simulate(
            land, np.ones((2, 5)), [Group([0, 1], 0)], schedule, threads=threads, **options
        )

    many = run(50, 3)
    monkeypatch.setenv("SYMPATRY_SIMD", "plain")
    few = run(7, 1)
    np.testing.assert_array_equal(many.seeds[:, :7], few.seeds)
    np.testing.assert_array_equal(many.fates[:, :7], few.fates)
    assert len(np.unique(few.seeds[0, :, 0].sum(axis=(1, 2)))) > 3


def test_years_come_by_their_weights_and_plots_with_one_key_share_them():
    land = random_landscape(np.random.default_rng(1), MODELS[BH], (3, 2, 1), least=0.1)
    land = replace(land, alpha=np.nan_to_num(land.alpha, nan=0.1))
    schedule = Schedule(runs=20, seed=1, recorded=range(500))
    groups = [Group([0], 5), Group([1], 5), Group([1], 6)]
    climate = Climate([0.1, 0.6, 0.3], first=2)
    years = simulate(land, np.ones((2, 1)), groups, schedule, climate=climate).environments
    assert (
        (years[:, :, 0] == 2).all()
        and (years[0] == years[1]).all()
        and (years[1] != years[2]).any()
    )
    np.testing.assert_allclose(np.bincount(years[0].ravel()) / 1e4, climate.weights, atol=0.02)


def test_noisy_seeds_die_out_as_a_poisson_branching_process_does():
    schedule = Schedule(runs=20_000, seed=1, recorded=[1, 6])
    land = one_plot("ricker", [[0]], 1.5, g=1)
    seeds = simulate(land, np.ones((1, 1)), ALONE, schedule, noise=True).seeds[0, :, :, 0, 0]
    gone = 0.0
    for _ in range(6):
        gone = math.exp(1.5 * (gone - 1))
    assert (seeds == seeds.round()).all()
    assert seeds[:, 0].var() == pytest.approx(1.5, abs=0.06)
    assert (seeds[:, 1] == 0).mean() == pytest.approx(gone, abs=0.012)


@pytest.mark.parametrize(
    ("seeds", "g"), [(1, 0.3), (12, 0.4), (25, 0.45), (60, 0.9), (5000, 0.7), (10**11, 3e-11)]
)
def test_germination_is_binomial(simd, seeds, g):
    # Nothing germinates in the first year but the one plant of the start, which sets no seed.
    ones = np.ones((2, 1, 1))
    germination = np.reshape([1 / (seeds + 1), g], ones.shape)
    land = Landscape(MODELS[BH], ones[..., None], 0 * ones, germination, ones)
    schedule, climate = Schedule(runs=20_000, seed=2, recorded=[1]), Climate([0.5, 0.5], [0, 1])
    runs = simulate(land, ones[0], ALONE, schedule, climate=climate, noise=True)
    assert (runs.seeds == seeds).all()
    plants = runs.plants.ravel()
    counts = np.unique(plants)
    below = (plants[:, None] <= counts).mean(axis=0)
    # Dvoretzky–Kiefer–Wolfowitz: a right sampler fails this with a chance under 1e-4.
    assert np.abs(below - stats.binom.cdf(counts, seeds, g)).max() < 0.016


@pytest.mark.parametrize("model", SHAPES, ids=lambda model: model.name)
def test_a_year_of_chance_is_that_of_the_twin(model):
    rng = np.random.default_rng(5)
    land = random_landscape(rng, model, (1, 3, 2), least=0)
    land = replace(land, positions=rng.uniform(0, 9, (3, 2)))
    plants, dispersion = np.array([[3, 1], [0, 8], [2, 0]]), np.array([0.2, 3])
    schedule, group = Schedule(runs=20_000, seed=1, recorded=[0, 1]), [Group(range(3), 0)]
    options = {"dispersal": 0.3, "dispersion": dispersion, "distance": 4}
    runs = simulate(land, plants, group, schedule, noise=True, **options)
    assert (runs.plants[0, :, 0] == plants).all()
    seeds = runs.seeds[0, 0, 0].astype(int)
    expected = [twin.year_by_chance(rng, land, 0, plants, seeds, **options) for _ in range(800)]
    assert stats.ks_2samp(runs.seeds[0, :, 1], np.array(expected)).pvalue.min() > 1e-5


def rivals(rng, model, shape):
    """Species of which most are excluded, some soon and some late."""
    alpha = 0.1 * np.where(np.eye(shape[-1]), 1, rng.uniform(0, 1.3, (*shape, shape[-1])))
    rates = (rng.uniform(*ends, shape) for ends in [(2, 6), (0.3, 0.9), (0.1, 0.6)])
    return Landscape(model, alpha, *rates)


@given(
    seed=st.integers(0, 10**6),
    model=st.sampled_from([model for model in SHAPES if model.shape < math.inf]),
    shape=st.tuples(st.integers(1, 2), st.just(6), st.sampled_from([2, 7, 12])),
    size=st.sampled_from([1, 2]),
)
def test_the_shortcuts_change_no_verdict(seed, model, shape, size):
    land = rivals(np.random.default_rng(seed), model, shape)
    groups = [Group(range(at, at + size), at) for at in range(0, 6, size)]
    schedule = Schedule(runs=2, seed=seed, halvings=7, tested=1000, longest=4000)
    options = {"climate": Climate([1 / shape[0]] * shape[0]), "dispersal": 0.1}
    quick, whole = (
        simulate(land, land.highest_starts(), groups, each, **options).fates
        for each in (schedule, replace(schedule, exhaustive=True))
    )
    # They may decide what all the years leave open, but never the other way.
    assert not ((quick != whole) & (quick != Fate.UNDECIDED) & (whole != Fate.UNDECIDED)).any()
    assert (quick == Fate.UNDECIDED).sum() <= (whole == Fate.UNDECIDED).sum() + 2


def test_the_shortcuts_seldom_change_a_verdict_under_chaos():
    # A community can look settled for hundreds of years, and then let a sleeper back in.
    land = rivals(np.random.default_rng(0), MODELS["ricker"], (2, 1500, 12))
    groups, start = [Group([at], at) for at in range(1500)], land.highest_starts()
    schedule = Schedule(runs=1, seed=1, halvings=7, tested=1000, longest=4000)
    quick, whole = (
        simulate(land, start, groups, each, climate=Climate([0.5, 0.5])).fates
        for each in (schedule, replace(schedule, exhaustive=True))
    )
    opposed = (quick != whole) & (quick != Fate.UNDECIDED) & (whole != Fate.UNDECIDED)
    assert opposed.any(axis=2).mean() < 0.003
    assert (quick == Fate.PERSISTS).mean() == pytest.approx(
        (whole == Fate.PERSISTS).mean(), rel=0.005
    )


def test_a_species_that_falls_asleep_returns_when_its_rival_is_replaced():
    # a excludes c at once. b takes 1,500 years to replace a, and leaves room for c.
    A = [[1, 1, 0], [1, 1, 0], [9, 0, 1]]
    land = one_plot(BH, A, [20, 20.2, 20], g=1)
    schedule = Schedule(runs=1, seed=1, tested=1000, longest=64_000)
    start = np.array([[19, 1e-5, 1]])
    deepest = simulate(land, start, ALONE, Schedule(runs=1, seed=1, recorded=[250])).seeds
    assert deepest.ravel()[2] < 1e-200
    fates = simulate(land, start, ALONE, schedule).fates.ravel()
    assert fates.tolist() == [Fate.LOST, Fate.PERSISTS, Fate.PERSISTS]


@pytest.mark.parametrize(("environments", "species"), [(1, 9), (3, 9), (3, 40)])
def test_a_system_is_the_same_whatever_shares_its_batch(monkeypatch, simd, environments, species):
    rng = np.random.default_rng(2)
    land = rivals(rng, MODELS["ricker"], (environments, 12, species))
    land = replace(
        land, fecundity=land.fecundity * 30 * (rng.random(land.fecundity.shape[1:]) < 0.7)
    )
    groups, climate = (
        [Group([at], at) for at in range(12)],
        Climate([1 / environments] * environments),
    )

    def run(groups, runs, threads):
        schedule = Schedule(runs=runs, seed=3, halvings=7, recorded=[90], tested=1000, longest=2000)
        start = land.highest_starts()
        return simulate(land, start, groups, schedule, climate=climate, threads=threads)

    together = run(groups, 5, 3)
    monkeypatch.setenv("SYMPATRY_SIMD", "plain")
    for at in range(12):
        alone = run([replace(groups[at], first_run=3)], 1, 1)
        np.testing.assert_array_equal(alone.seeds[0, 0], together.seeds[at, 3])
        np.testing.assert_array_equal(alone.fates[0, 0], together.fates[at, 3])


def test_parameters_past_the_range_of_the_kernel_are_refused():
    with pytest.raises(InputError, match="Check their units"):
        simulate(one_plot(BH, [[1]], 1e40), np.ones((1, 1)), ALONE, Schedule(runs=1, seed=1))
