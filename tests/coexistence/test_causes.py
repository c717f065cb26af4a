from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sympatry
from annuals import BH, tables
from reference import causes as twin
from studies import assert_same_tables
from sympatry import InputError, coexistence_area
from sympatry.coexistence.causes import swaps
from sympatry.coexistence.causes.shapley import PLAYERS, gains_among
from sympatry.coexistence.causes.swaps import Parts
from sympatry.models import MODELS
from sympatry.persistence import richness
from sympatry.persistence.landscape import Landscape

EVEN = np.full((2, 2), 0.1)
MIRROR = tables(EVEN, [[80, 20], [20, 80]], by="plot")
NO_SPECIES = np.nan


def causes(given, **options):
    defaults = {"model": BH, "rule": "persistent", "causes": True, "seed": 1}
    return coexistence_area(*given, **defaults | options)


def by_cause(found, column="gain"):
    return found.causes.pivot(index="n_plots", columns="cause", values=column)


def one_resource(seeds, effects, listed):
    """Each species feels all neighbours alike, so the one with the highest (λ − 1)/α wins."""
    alpha = np.repeat(effects[..., None], effects.shape[1], axis=2)
    bankless = np.ones((1, *seeds.shape)), np.zeros((1, *seeds.shape))
    return Parts(Landscape(MODELS[BH], alpha[None], seeds[None], *bankless), listed, 0)


def with_noise(given, draws, spread):
    alpha, seeds, traits = given
    rng = np.random.default_rng(0)
    drawn = pd.concat([seeds.assign(draw=k) for k in range(draws)], ignore_index=True)
    drawn["lambda"] *= rng.lognormal(0, spread, len(drawn))
    return alpha, drawn, traits


def test_the_reference_case(data):
    case = pd.read_csv(data / "space/causes_case.csv")
    expected = pd.read_csv(data / "space/causes_reference.csv")
    seeds, effects, listed = (
        case.pivot(index="plot", columns="species", values=name).to_numpy()
        for name in ("lambda", "alpha_from_every_neighbour", "listed")
    )
    found = gains_among(one_resource(seeds, effects, listed > 0), None, 1, 20, 1)
    np.testing.assert_allclose(found, expected[list(PLAYERS)], atol=1e-8)

    # A user's tables have no parameters for a species in a plot that lacks it.
    rows = case[case["listed"] == 1]
    alpha = rows.merge(rows[["plot", "species"]].rename(columns={"species": "neighbour"}))
    alpha = alpha.rename(columns={"species": "focal", "alpha_from_every_neighbour": "alpha"})
    given = alpha[["plot", "focal", "neighbour", "alpha"]], rows[["plot", "species", "lambda"]]
    result = causes(given)
    np.testing.assert_allclose(result.curve["coexisting"], expected["persistent"], atol=1e-8)
    np.testing.assert_allclose(by_cause(result).sum(axis=1), expected["persistent"] - 1, atol=1e-8)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), plots=st.integers(2, 4), nested=st.booleans())
def test_the_gains_are_those_of_the_twin(seed, plots, nested):
    rng, shape = np.random.default_rng(seed), (plots, 4)
    # No two species come close to a tie, which no run could settle.
    seeds = 1 + 10 * 1.2 ** (np.arange(4) + 4 * rng.integers(0, 3, shape))
    effects = 0.1 / 1.2 ** (4 * rng.integers(0, 3, shape))
    listed, positions = rng.random(shape) < 0.7, rng.integers(0, 3, (plots, 2)) if nested else None

    def survivors(pool, fecundity, alpha):
        ability = (seeds[fecundity] - 1) / effects[alpha] * listed[pool]
        return {ability.argmax()} if ability.any() else set()

    found = gains_among(one_resource(seeds, effects, listed), positions, 1, 4, 1)
    np.testing.assert_allclose(found[:, :3], twin.gains(survivors, plots, positions), atol=1e-9)
    assert not found[:, 3].any()


@pytest.mark.parametrize(
    ("cause", "A", "seeds"),
    [
        (None, EVEN, [[80, 20]] * 3),
        ("pool", EVEN, [[80, 20], [NO_SPECIES, 20], [80, NO_SPECIES]]),
        ("lambda", EVEN, [[80, 20], [20, 80], [70, 30]]),
        ("alpha", [[[1, 1], [2, 2]], [[2, 2], [1, 1]], [[1, 1], [3, 3]]], 20),
        ("priority", [[1, 2], [2, 1]], [[20, 20]] * 3),
    ],
)
def test_with_one_true_cause_the_others_are_exactly_0(cause, A, seeds):
    found = causes(tables(A, seeds, by="plot"))
    gains, curve = by_cause(found), found.curve["coexisting"].to_numpy()
    assert not gains.drop(columns=[cause] if cause else []).to_numpy().any()
    np.testing.assert_allclose(gains.sum(axis=1), curve - curve[0], atol=1e-9)
    assert (curve[-1] - curve[0] > 0.5) == (cause is not None)
    assert "The causes have no band" in " ".join(found.cautions)


def test_a_species_has_the_same_start_whoever_else_is_listed():
    # b and c have a priority effect. Listing a, which is always lost, must not reshuffle them.
    A = [[1, 5, 5], [0, 1, 2], [0, 2, 1]]
    gains = by_cause(causes(tables(A, [[3, 20, 20], [NO_SPECIES, 20, 20]], by="plot")))
    assert gains.loc[2, "priority"] > 0.3 and abs(gains.loc[2, "pool"]) < 0.03


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), dispersal=st.sampled_from([0, 0.1]), nested=st.booleans())
def test_the_five_gains_add_up_to_the_rise(seed, dispersal, nested):
    rng = np.random.default_rng(seed)
    seeds = np.where(rng.random((4, 4)) < 0.8, rng.uniform(5, 30, (4, 4)), NO_SPECIES)
    given = tables(rng.uniform(0.05, 0.15, (4, 4, 4)), seeds, by="plot")
    where = pd.DataFrame({"plot": range(1, 5), "x": [0, 10, 20, 50], "y": 0})
    options = {"model": "ricker", "coordinates": where, "nested": nested}
    found = causes(given, dispersal=dispersal, **options)
    curve, gains = found.curve["coexisting"].to_numpy(), by_cause(found)
    np.testing.assert_allclose(gains.sum(axis=1), curve - curve[0], atol=1e-8)
    isolated = causes(given, causes=False, **options).curve["coexisting"]
    np.testing.assert_allclose(gains["dispersal"], curve - isolated, atol=1e-8)


def test_dispersal_is_a_last_step_and_hides_no_gain_that_it_erases():
    found = causes(tables(EVEN, [[80, 20], [20, 40]], by="plot"), dispersal=1)
    assert by_cause(found).loc[2, ["lambda", "dispersal"]].tolist() == [1, -1]


def test_only_a_cause_whose_band_excludes_0_is_announced():
    real = causes(with_noise(MIRROR, 40, 0.1))
    assert by_cause(real, "low").loc[2, "lambda"] == 1
    (sentence,) = (text for text in real.findings() if text.startswith("From one plot"))
    assert "(λ) add 1.0 species (95% interval 1.0 to 1.0)" in sentence
    assert "(α)" not in sentence
    assert "weak evidence of none" in " ".join(real.cautions)

    noise = causes(with_noise(tables(EVEN, [[50, 50]] * 2, by="plot"), 40, 0.1))
    assert by_cause(noise).loc[2, "lambda"] > 0.2
    assert "the data show no cause" in " ".join(noise.findings())
    rise = noise.curve["posterior_mean"].diff().iloc[1]
    assert by_cause(noise).loc[2].sum() == pytest.approx(rise)


def test_the_feasible_curve_beside_a_posterior_one_is_that_of_the_same_draws():
    given = with_noise(tables([[1, 0.8], [0.8, 1]], [[20, 20]] * 2, by="plot"), 10, 0.3)
    curve = causes(given, causes=False).curve
    expected = causes(given, causes=False, rule="any").curve["posterior_mean"]
    assert curve["posterior_feasible"].tolist() == pytest.approx(expected.tolist())
    assert curve["posterior_feasible"][0] != curve["feasible"][0]


def test_a_swap_that_grows_without_bound_gives_no_gains():
    # Each plot lacks the species that would not limit itself there.
    alpha, seeds, traits = tables(
        [[[1, 0], [0, -1]], [[1, 0], [0, 1]]], [[20, 1], [20, 20]], by="plot"
    )
    found = causes((alpha, seeds, traits), model="ricker")
    assert found.curve["coexisting"].notna().all() and found.causes["gain"].isna().all()
    assert "swapped in from another, grows without bound" in " ".join(found.cautions)
    assert "From one plot" not in " ".join(found.findings())


def test_each_year_has_its_causes_and_all_is_stored(tmp_path):
    given = [pd.concat([table.assign(year=2001), table.assign(year=2002)]) for table in MIRROR]
    found = causes(given, dispersal=[0.1, 0, 1])
    assert list(found.causes)[:7] == ["year", "n_plots", "area", "cause", "gain", "low", "high"]
    assert "(in 2 of 2 years)" in " ".join(found.findings())
    assert_same_tables(found, sympatry.load(found.save(tmp_path / "out")))
    assert {"causes.png", "dispersal.png"} <= {path.name for path in tmp_path.rglob("*.png")}


@pytest.mark.parametrize("draws", [0, 3])
def test_several_dispersals_are_each_as_if_run_alone(draws):
    given = tables(EVEN, [[80, 20], [20, 40], [30, 35]], by="plot")
    given = with_noise(given, draws, 0.2) if draws else given
    found = causes(given, causes=False, dispersal=[0.05, 1, 0])
    for share, rows in found.dispersal_curves.groupby("dispersal"):
        rows = rows.drop(columns="dispersal").reset_index(drop=True)
        alone = causes(given, causes=False, dispersal=share).curve
        pd.testing.assert_frame_equal(rows, alone[rows.columns])
    assert found.settings["dispersal"] == 0.05
    assert "2.0 with 0%, 2.0 with 5%, 1.0 with 100%" in " ".join(found.findings())


@pytest.mark.parametrize("draws", [0, 3])
def test_a_finished_checkpoint_saves_every_simulation(tmp_path, monkeypatch, draws):
    given = with_noise(MIRROR, draws, 1) if draws else MIRROR
    with ThreadPoolExecutor(2) as pool:
        first = causes(given, dispersal=[0.1, 0.5], checkpoint=tmp_path, executor=pool, seed=None)
    assert_same_tables(first, causes(given, dispersal=[0.1, 0.5], seed=first.settings["seed"]))
    monkeypatch.delattr(richness, "simulate")
    monkeypatch.delattr(swaps, "simulate")
    assert_same_tables(first, causes(given, dispersal=[0.1, 0.5], checkpoint=tmp_path, seed=None))
    with pytest.raises(InputError, match="other settings"):
        causes(given, dispersal=0.2, checkpoint=tmp_path, seed=None)


def test_causes_under_another_rule_are_refused_with_a_remedy():
    with pytest.raises(InputError, match="causes cannot be found") as refusal:
        causes(MIRROR, rule="any")
    assert causes(MIRROR, **refusal.value.remedies[0].options).causes is not None


def test_causes_past_the_limit_are_refused_at_once(monkeypatch):
    monkeypatch.delattr(richness, "simulate")
    with pytest.raises(InputError, match=r"causes would take about [\d,.]+ hours"):
        causes(tables(EVEN, np.full((3000, 2), 20), by="plot"))


def test_draws_run_a_sample_of_the_sets_whose_mean_is_the_whole_curve():
    seeds = np.random.default_rng(2).uniform(20, 80, (8, 3))
    given = tables(np.full((3, 3), 0.1), seeds, by="plot")
    curve = causes(with_noise(given, 30, 0), causes=False, dispersal=0.2).curve
    assert (curve["posterior_high"] > curve["posterior_low"]).any()
    np.testing.assert_allclose(curve["posterior_mean"], curve["coexisting"], atol=0.08)
