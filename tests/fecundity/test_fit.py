import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sympatry
from reference.fecundity import quiet_fit, unpooled_fit
from surveys import FieldSurvey
from sympatry import InputError, SympatryWarning
from sympatry.fecundity.example import simulate_survey

PAIR = ["year", "plot", "focal", "neighbour"]


def test_tables_have_their_promised_columns(plants):
    fit = quiet_fit(plants, draws=3)
    assert list(fit.alpha) == [*PAIR, "alpha", "se", "lower", "upper", "together", "measured"]
    assert list(fit.lambda_) == "year plot species lambda lower upper plants model phi".split()  # noqa: SIM905
    assert list(fit.alpha_draws) == ["draw", *PAIR, "alpha", "measured", "alpha_centre"]
    of_lambda = ["lambda", "model", "phi", "lambda_centre"]
    assert list(fit.lambda_draws) == ["draw", "year", "plot", "species", *of_lambda]
    counted = (plants["s1"] > 0).groupby([plants["year"], plants["plot"], plants["focal"]]).sum()
    assert list(fit.alpha.query("neighbour == 's1'")["together"]) == list(counted)
    assert fit.cautions == ()
    assert quiet_fit(plants).alpha_draws is None


def test_unseen_pairs_have_no_alpha_and_unseen_places_no_lambda(plants):
    plants.loc[plants["focal"] == "s0", "s1"] = 0
    fit = unpooled_fit(plants.query("not (focal == 's1' and plot == 2 and year == 1)"), draws=2)
    for table in (fit.alpha, fit.alpha_average, fit.alpha_draws):
        assert table["alpha"].isna().equals(table.eval("focal == 's0' and neighbour == 's1'"))
    assert len(fit.lambda_) == 7
    assert fit.lambda_.query("species == 's1' and plot == 2 and year == 1").empty
    assert fit.alpha.query("focal == 's1' and plot == 2 and year == 1").empty


def test_homogeneous_parameters_vary_by_year_only(plants):
    fit = quiet_fit(plants, parameters="homogeneous")
    assert (fit.alpha.groupby(["year", "focal", "neighbour"])["alpha"].nunique() == 1).all()
    assert fit.alpha["alpha"].nunique() == 8
    assert set(fit.spread["among"]) == {"year"}
    assert quiet_fit(plants).alpha["alpha"].nunique() == 16


def test_a_grouping_with_one_level_drops_out(plants):
    one = plants.query("year == 1")
    kept, dropped = quiet_fit(one), quiet_fit(one.drop(columns="year"))
    assert_frame_equal(kept.alpha.drop(columns="year"), dropped.alpha)
    assert set(kept.spread["among"]) == {"plot"}


def test_draws_follow_the_intervals_and_keep_their_correlation(plants):
    fit = quiet_fit(plants, draws=2000, level=0.8)
    drawn = fit.alpha_draws.merge(fit.alpha.drop(columns="alpha"), on=PAIR)
    inside = drawn["alpha"].between(drawn["lower"], drawn["upper"])
    assert inside.groupby([drawn[key] for key in PAIR]).mean().between(0.74, 0.86).all()
    alpha = fit.alpha_draws.query("year == 1 and plot == 1 and focal == 's0' and neighbour == 's1'")
    lambdas = fit.lambda_draws.query("year == 1 and plot == 1 and species == 's0'")
    # Stronger competition goes with more seeds in its absence.
    assert np.corrcoef(alpha["alpha"], np.log(lambdas["lambda"]))[0, 1] > 0.4


def test_the_seed_decides_the_draws_and_nothing_else(plants):
    first = quiet_fit(plants, draws=5, seed=None)
    same = quiet_fit(plants, draws=5, seed=first.settings["seed"])
    other = quiet_fit(plants, draws=5, seed=first.settings["seed"] + 1)
    assert_frame_equal(first.alpha_draws, same.alpha_draws, check_exact=True)
    assert (first.alpha_draws["alpha"] != other.alpha_draws["alpha"]).all()
    assert_frame_equal(first.alpha, other.alpha, check_exact=True)


def test_priors_can_be_changed(plants):
    tight = {"alpha_mean": 0.3, "alpha_sd": 1e-4, "alpha_spread": 1e-4}
    np.testing.assert_allclose(quiet_fit(plants, priors=tight).alpha["alpha"], 0.3, atol=1e-3)
    tight = {"log_lambda_mean": np.log(99), "log_lambda_sd": 1e-4, "log_lambda_spread": 1e-4}
    np.testing.assert_allclose(quiet_fit(plants, priors=tight).lambda_["lambda"], 99, rtol=1e-3)
    assert (quiet_fit(plants, priors={"dispersion": 1e-3}).diagnostics["phi"] > 100).all()


def test_a_prior_that_does_not_suit_the_units_is_pointed_out():
    table = FieldSurvey(species=2, alpha=0.2).simulate(np.random.default_rng(1)).observations
    counts = unpooled_fit(table)
    table[["s0", "s1"]] /= 1000
    assert any("raise the priors alpha_sd" in caution for caution in unpooled_fit(table).cautions)
    rescaled = unpooled_fit(table, priors={"alpha_sd": 500, "alpha_spread": 100})
    np.testing.assert_allclose(rescaled.alpha["alpha"] / 1000, counts.alpha["alpha"], atol=1e-6)
    assert rescaled.cautions == ()


@pytest.mark.parametrize(
    ("truth", "alpha"), [("ricker", 0.25), ("beverton-holt", 0.6), ("law-watkinson", 0.4)]
)
def test_the_comparison_finds_the_true_model(truth, alpha):
    survey = FieldSurvey(species=2, years=2, plots=2, plants=150, phi=30, alpha=alpha, model=truth)
    table = survey.simulate(np.random.default_rng(0)).observations
    fit = quiet_fit(table, compare=True)
    assert set(fit.comparison["best"]) == {truth}
    assert truth in set(fit.comparison["preferred"]) <= {truth, "neither"}
    assert list(fit.comparison["waic_ricker"]) == list(fit.diagnostics["waic"])


def test_beverton_holt_is_marked_as_such(plants):
    with pytest.warns(SympatryWarning, match="cannot stand in for Ricker"):
        fit = sympatry.fit_fecundity(plants, model="beverton-holt", draws=2)
    assert set(fit.lambda_["model"]) == set(fit.lambda_draws["model"]) == {"beverton-holt"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "logistic"}, "ricker, beverton-holt"),
        ({"method": "nuts"}, "fast, bayes"),
        ({"parameters": "both"}, "heterogeneous, homogeneous"),
        ({"draws": -1}, "draws must be"),
        ({"level": 90}, "level must be"),
        ({"priors": {"alpha": 1}}, "alpha_sd"),
        ({"priors": {"alpha_sd": 0}}, "The prior alpha_sd"),
        ({"priors": 0.5}, "priors must map"),
        ({"draws": 10**9}, "at most 1,250,000 draws"),
        ({"method": "bayes", "draws": 4001}, "give 4,000 draws"),
        ({"method": "bayes", "iterations": 10**9}, "GB for each species"),
    ],
)
def test_bad_options_are_refused(plants, options, message):
    with pytest.raises(InputError, match=message):
        quiet_fit(plants, **options)


def test_too_many_plots_are_refused_with_a_way_that_works():
    table = pd.DataFrame({"focal": "a", "plot": range(2100), "seeds": 5, "a": [0, 1] * 1050})
    with pytest.raises(InputError, match=r"4,200 coefficients.*fast method or homogeneous"):
        unpooled_fit(table, method="bayes")
    with pytest.raises(InputError, match=r"8,400 coefficients.*Use homogeneous"):
        unpooled_fit(table.assign(year=range(2100)))
    assert len(unpooled_fit(table, parameters="homogeneous").lambda_) == 2100


def test_memory_does_not_grow_by_kilobytes_a_plant():
    def peak(plants):
        survey = FieldSurvey(species=1, plants=plants // 20)
        table = survey.simulate(np.random.default_rng(0)).observations
        tracemalloc.start()
        try:
            unpooled_fit(table)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20_000) - peak(5_000) < 15_000 * 500


def test_the_demo_keeps_the_values_of_the_first_release():
    fit = unpooled_fit(simulate_survey(1)["observations"].query("focal == 'Aster'"), draws=2)
    found = [*fit.alpha.loc[0, ["alpha", "se", "lower"]], fit.alpha_draws["alpha"][0]]
    released = [0.215601125397, 0.0341474363734, 0.16125512634, 0.194833843101, 805.463539866]
    np.testing.assert_allclose([*found, fit.diagnostics["waic"][0]], released, rtol=1e-8)
