import math

import numpy as np
import pandas as pd
import pytest

import sympatry
from annuals import BH, tables
from studies import assert_same_tables, one_plot, with_draws
from sympatry import InputError, coexistence_mechanisms
from sympatry.persistence.example import simulated_tables
from sympatry.persistence.mechanisms.terms import TERMS

EVEN = np.full((2, 2), 0.1)
STORING = tables(EVEN, 50, g=[[0.8, 0.2], [0.2, 0.8]], s=0.8)
NUMBERS = ["growth", *TERMS]


def mechanisms(given, model=BH, **options):
    return coexistence_mechanisms(*given, model, 1, **{"runs": 8, "years": 500} | options)


def outcomes(found):
    return found.table.set_index(["invader", "resident"])["outcome"].to_dict()


def test_germination_in_different_years_is_all_storage():
    found = coexistence_mechanisms(*STORING, BH, 1)
    np.testing.assert_allclose(found.table[NUMBERS], [[0.364, 0, 0, 0, 0, 0.364]] * 2, atol=1e-3)
    assert found.pairs["outcome"].tolist() == ["coexist"] and not found.cautions
    assert "only with the storage effect in 2 cases" in " ".join(found.findings())


def test_variation_in_fecundity_alone_stores_nothing():
    found = mechanisms(tables(EVEN, [[80, 20], [20, 80]], g=0.5, s=0.8))
    np.testing.assert_allclose(found.table[NUMBERS], 0, atol=1e-9)
    assert found.pairs["outcome"].tolist() == ["undecided"]


def test_one_environment_is_all_baseline():
    A, seeds = np.array([[0.3, 0.1], [0.5, 0.2]]), np.array([40, 25])
    g, s = np.array([0.6, 0.9]), np.array([0.5, 0.2])
    r = seeds * g / (1 - (1 - g) * s) - 1
    found = mechanisms(tables(A, seeds, g, s))
    for i, j in [(0, 1), (1, 0)]:
        growth = math.log((1 - g[i]) * s[i] + g[i] * seeds[i] / (1 + A[i, j] * r[j] / A[j, j]))
        np.testing.assert_allclose(found.table[NUMBERS].iloc[i], [growth] * 2 + [0] * 4, atol=1e-9)
    assert found.pairs[["outcome", "winner"]].values.tolist() == [["exclusion", "a"]]


def test_the_drought_experiment_as_its_authors_saved_it(data):
    parameters, rates = data / "drought/published_parameters.csv", data / "drought/seed_rates.csv"
    found = coexistence_mechanisms(parameters, parameters, rates, BH, 1)
    expected = pd.read_csv(data / "drought/mechanisms_reference.csv")
    pd.testing.assert_frame_equal(found.table[expected.columns], expected, atol=0.003, rtol=0)
    assert (found.pairs["outcome"] == "coexist").sum() == 5 and not found.cautions
    assert "5 of 15 pairs" in found.findings()[0]


@pytest.mark.parametrize("count", [2, 12])
def test_the_errors_are_the_scatter_between_seeds(count):
    rng = np.random.default_rng(1)
    given = tables(EVEN, rng.uniform(9, 90, (count, 2)), g=rng.uniform(0.1, 0.9, (count, 2)))
    rows = [
        coexistence_mechanisms(*given, BH, k, runs=8, years=100).table.iloc[0] for k in range(12)
    ]
    found = pd.DataFrame(rows)
    assert 0.6 < found["growth"].std() / found["se"].mean() < 1.6
    np.testing.assert_allclose(found[list(TERMS)].sum(axis=1), found["growth"])


def test_ricker_chaos_without_a_bank_gives_the_lotka_volterra_rate():
    found = mechanisms(tables([[0.1, 0.05], [0.07, 0.2]], [60, 200], g=1), "ricker", years=4000)
    expected = [math.log(60) - math.log(200) / 4, math.log(200) - 0.7 * math.log(60)]
    np.testing.assert_allclose(found.table["growth"], expected, atol=0.005)


def test_weights_and_order_choose_the_years():
    by_treatment = [table.rename(columns={"year": "treatment"}) for table in STORING]
    only = mechanisms(by_treatment, weights={1: 3})
    assert only.pairs["winner"].tolist() == ["a"] and only.table["storage"].abs().max() < 1e-9
    mostly = mechanisms(by_treatment, weights={1: 9, "2": 1})
    assert mostly.settings["weights"] == [0.9, 0.1]
    assert only.table["growth"][1] < mostly.table["growth"][1] < 0.3
    alternating = mechanisms(STORING, order=[1, 2])
    assert alternating.table["se"].max() < 1e-9
    assert abs(alternating.table["growth"][0] - 0.364) > 0.05


def test_all_residents_together_names_those_that_were_lost():
    A = np.array([[1, 0.2, 0.3], [0.4, 1, 0.5], [3, 0.1, 1]])
    found = mechanisms(tables(A, 21, g=1), residents="all")
    assert found.table["resident"].tolist() == ["b + c", "a", "a + b"]
    assert found.table["left_out"].tolist() == ["", "c", ""] and len(found.pairs) == 3
    x = np.linalg.solve(A[:2, :2], [20, 20])
    assert found.table["growth"][2] == pytest.approx(math.log(21 / (1 + A[2, :2] @ x)))


def test_residents_with_a_priority_effect_or_a_cycle_are_flagged():
    A = np.array([[1, 0.1, 0.1], [0.1, 1, 2], [0.1, 2, 1]])
    found = mechanisms(tables(A, 21), residents="all", runs=32)
    assert 0.5 <= found.table["share_of_starts"][0] < 1 and "commonest" in found.cautions[0]
    assert found.pairs["outcome"].tolist() == ["coexist", "coexist", "priority effect"]
    A = np.eye(4)
    A[1:, 1:] = [np.roll([1, 2.5, 0.6], k) for k in range(3)]
    assert (
        mechanisms(tables(A, 21), residents="all").table["outcome"][0] == "residents do not settle"
    )


@pytest.mark.parametrize(
    ("A", "seeds", "outcome", "remedy"),
    [
        ([[1, 0.1], [0.1, 0]], 20, "resident is unbounded", "--competitive"),
        ([[1, -1], [0.1, 1]], 20, "invader is unbounded", "--competitive"),
        (np.eye(2), [20, 1.4], "resident cannot persist alone", "Check its λ"),
        (np.eye(2), [20, 1.499999], "resident cannot persist alone", "Check its λ"),
        (np.eye(2), [[20, 20], [20, np.nan]], "missing from some years", "--missing mean"),
    ],
)
def test_an_invasion_without_a_number_has_a_reason_and_a_remedy(A, seeds, outcome, remedy):
    found = mechanisms(tables(A, seeds))
    assert outcomes(found)["a", "b"] == outcome and found.pairs["outcome"].tolist() == [outcome]
    assert found.table[NUMBERS].iloc[0].isna().all()
    assert remedy in found.cautions[0]
    assert "nan" not in repr(found).lower().replace("varian", "")


def test_a_missing_year_can_be_filled_or_left_out():
    given, whole = (
        tables(np.eye(2), [[20, 30], [20, np.nan]]),
        mechanisms(tables(np.eye(2), [20, 30])),
    )
    for options in ({"missing": "mean"}, {"weights": {1: 1}}):
        np.testing.assert_allclose(
            mechanisms(given, **options).table["growth"], whole.table["growth"]
        )


@pytest.mark.parametrize("draws", [0, 3])
def test_a_pair_with_an_unmeasured_effect_is_unknown(draws):
    alpha, *rest = tables([[1, np.nan, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]], 20)
    found = mechanisms((with_draws(alpha, "alpha", draws) if draws else alpha, *rest))
    assert found.pairs["outcome"].tolist() == ["unknown", "coexist", "coexist"]
    assert found.pairs["unmeasured"].tolist() == ["b on a", "", ""]
    assert outcomes(found)["a", "b"] == "unknown" and outcomes(found)["b", "a"] == "invades"
    assert "b on a" in found.cautions[0] and "a + b" not in " ".join(found.findings())
    if draws:
        assert found.pairs["probability"].isna().tolist() == [True, False, False]


def test_a_species_that_cannot_invade_may_still_persist_once_common():
    given = tables([[0.05, 0.08], [0.08, 0.07]], [13, 26], g=[0.4, 0.9], s=[0.6, 0.3])
    found = mechanisms(given, "ricker")
    assert outcomes(found) == {("a", "b"): "invades", ("b", "a"): "does not invade"}
    assert found.pairs[["outcome", "winner"]].values.tolist() == [["persist together", ""]]
    said = " ".join(found.findings())
    assert "b cannot invade a" in said and "excludes" not in said


def test_fluctuations_are_not_blamed_for_an_invader_that_shrinks_even_alone():
    given = tables([[0.02, 0.005], [0.006, 0.03]], [50, 80], g=[0.01, 0.8], s=[0.2, 0.1])
    found = mechanisms(given, "ricker")
    doomed = found.table.iloc[0]
    assert doomed["baseline"] > 0 > doomed["growth"]
    assert doomed["without_fluctuations"] == "does not invade"
    assert "only with fluctuations" not in " ".join(found.findings())


def test_without_fluctuations_is_the_sign_of_growth_at_the_resident_s_equilibrium():
    # The resident b cycles. At its equilibrium, a's growth changes sign at this effect.
    crowding = math.log(0.9 * 200 / (1 - 0.1 * 0.5))
    edge = math.log(0.5 * 10 / (1 - 0.25)) / crowding
    for effect, outcome in [(0.99 * edge, "invades"), (1.01 * edge, "does not invade")]:
        found = mechanisms(tables([[1, effect], [0.5, 1]], [10, 200], g=[0.5, 0.9]), "ricker")
        assert found.table["without_fluctuations"][0] == outcome


def test_the_verdict_is_the_most_probable_one_and_not_that_of_a_skewed_mean():
    alpha, seeds, traits = tables([[[1, a], [0.5, 1]] for a in (0.5, 0.6, 0.7, 9)], 20, by="draw")
    found = mechanisms((alpha, seeds, traits.query("draw == 1").drop(columns="draw")))
    assert found.pairs[["outcome", "outcome_probability"]].values.tolist() == [["coexist", 0.75]]
    assert found.table["outcome"].tolist() == ["invades"] * 2
    assert "a + b (probability 0.75)" in found.findings()[0]


def test_the_probability_is_the_share_of_draws_that_coexist():
    effects = [0.5, 0.8, 0.9, 1.5]
    alpha, seeds, traits = tables([[[1, a], [0.5, 1]] for a in effects], 20, by="draw")
    found = mechanisms((alpha, seeds, traits.query("draw == 1").drop(columns="draw")), interval=0.5)
    assert found.pairs[["probability", "draws"]].values.tolist() == [[0.75, 4]]
    assert found.table["probability"].tolist() == [0.75, 1]
    growth = np.log(0.25 + 10 / (1 + np.array(effects) * (10 / 0.75 - 1)))
    np.testing.assert_allclose(
        found.table[["low", "high"]].iloc[0], np.quantile(growth, [0.25, 0.75])
    )


def test_each_plot_is_analysed_by_itself():
    given = tables([[[1, 0.5], [0.5, 1]], [[1, 2], [2, 1]]], 20, by="plot")
    assert mechanisms(given).pairs["outcome"].tolist() == ["coexist", "priority effect"]
    assert mechanisms(given, plot="2").pairs["plot"].tolist() == [2]


def test_plots_that_each_had_one_treatment_are_pooled():
    given = tables([EVEN * 0.5, EVEN * 1.5] * 2, [[25] * 2, [100] * 2] * 2, by="plot")
    alpha, seeds = (t.assign(treatment=(t["plot"] + 1) // 2) for t in given[:2])
    traits = STORING[2].rename(columns={"year": "treatment"})
    found = mechanisms((alpha, seeds, traits))
    np.testing.assert_allclose(found.table[NUMBERS], mechanisms(STORING).table[NUMBERS], atol=1e-9)
    assert "geometric mean λ of its plots" in found.findings()[-1]
    apart = mechanisms((alpha, seeds, traits), pool_plots=False)
    assert apart.pairs["plot"].tolist() == [1, 2, 3, 4] and not apart.table["storage"].any()
    assert "Each plot stayed in its one environment" in apart.findings()[-1]
    future = sympatry.project(alpha, seeds, traits, pd.Series({"a": 9, "b": 9}), model=BH, runs=9)
    assert future.species["persists"].tolist() == [1, 1]


@pytest.mark.filterwarnings("ignore::sympatry.SympatryWarning")
def test_the_drought_experiment_from_our_own_draws(data):
    options = {"model": BH, "competitive": True, "draws": 20, "seed": 1}
    fit = sympatry.fit_fecundity(data / "drought/seeds.csv", parameters="homogeneous", **options)
    found = mechanisms((fit.alpha_draws, fit.lambda_draws, data / "drought/seed_rates.csv"), None)
    assert found.settings["weights"] == [0.5, 0.5] and found.pairs["draws"].tolist() == [20] * 15
    published = pd.read_csv(data / "drought/mechanisms_reference.csv")
    assert found.table["growth"].corr(published["growth"]) > 0.9
    assert found.pairs["probability"].between(0.1, 0.9).any()


def test_threads_row_order_and_sign_change_nothing(tmp_path):
    alpha, seeds, traits = STORING
    alpha = with_draws(alpha, "alpha", 3)
    found = mechanisms((alpha, seeds, traits), threads=1)
    negated = alpha.assign(alpha=-alpha["alpha"])[::-1]
    assert_same_tables(found, mechanisms((negated, seeds[::-1], traits), negate=True, threads=3))
    assert_same_tables(found, sympatry.load(found.save(tmp_path / "out", report=False)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {2020: 1}}, "no year or treatment '2020'. Choose from 1, 2"),
        ({"weights": {1: -1}}, "weight of 1"),
        ({"weights": {1: 0}}, "above 0"),
        ({"weights": [0.5, 0.5]}, "must name"),
        ({"weights": {1: 1}, "order": [1]}, "not both"),
        ({"order": "12"}, "list"),
        ({"plot": 3}, "no plots"),
        ({"years": 10**12}, "hours of processor time"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        mechanisms(STORING, **options)


def test_the_demo_pair_coexists_only_through_storage():
    found = mechanisms(list(simulated_tables().values())[:3], None)
    row = found.table.query("invader == 'Pectocarya' and resident == 'Eschscholzia'").iloc[0]
    assert row["growth"] - row["storage"] < 0 < row["growth"]
    assert found.pairs["outcome"][0] == "coexist"


@pytest.mark.parametrize(("effect", "outcome"), [(-0.2, "unbounded together"), (-0.02, "coexist")])
def test_a_pair_that_grows_without_bound_together_does_not_coexist(effect, outcome):
    alpha, *rest = tables([[0.1, effect], [effect, 0.1]], 3)
    draws = pd.concat([alpha.assign(draw=k) for k in (1, 2)])
    found = mechanisms((draws, *rest), "ricker")
    assert set(found.table["outcome"]) == {"invades"}
    assert found.pairs[["outcome", "draws"]].values.tolist() == [[outcome, 2 * (effect > -0.1)]]
    assert ("not coexistence" in " ".join(found.cautions)) == (outcome != "coexist")


def test_the_findings_say_who_wins():
    found = coexistence_mechanisms(*one_plot([[1, 2], [0.5, 1]], [1, 1]), seed=1)
    assert "Who wins: b excludes a." in found.findings()
