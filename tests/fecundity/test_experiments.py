"""Treatments, gradients, totals and competitive fits, on simulated and on real experiments."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from reference.fecundity import quiet_fit, said, unpooled_fit
from surveys import RAINS, Experiment, FieldSurvey
from sympatry import InputError, coexistence_area, load

pytestmark = pytest.mark.filterwarnings("ignore::sympatry.SympatryWarning")

BEVERTON_HOLT = {"model": "beverton-holt"}
COMPETITIVE = {"model": "beverton-holt", "competitive": True}


def test_each_treatment_has_its_own_parameters(cases):
    table = pd.read_csv(cases / "treatments.csv")
    fit = quiet_fit(cases / "treatments.csv", **BEVERTON_HOLT)
    assert list(fit.lambda_["treatment"]) == ["dry", "dry", "wet", "wet"]
    np.testing.assert_allclose(fit.lambda_["lambda"], [40, 40, 400, 400], rtol=0.1)
    assert_frame_equal(fit.alpha[:4], quiet_fit(table[32:], **BEVERTON_HOLT).alpha)
    lambdas = fit.contrasts.query("term == 'log_lambda'")
    assert set(lambdas["treatment"] + " - " + lambdas["reference"]) == {"wet - dry"}
    assert ((lambdas["lower"] < np.log(10)) & (np.log(10) < lambdas["upper"])).all()
    errors = fit.alpha["se"].to_numpy()
    alphas = fit.contrasts.query("term == 'alpha'")
    np.testing.assert_allclose(alphas["se"], np.hypot(errors[:4], errors[4:]), rtol=0.08)
    pooled = quiet_fit(table.rename(columns={"treatment": "agua"}), **BEVERTON_HOLT)
    assert said(pooled, '--column "treatment=agua"')


def test_plots_are_the_replicates_of_a_treatment_given_to_whole_plots():
    table = FieldSurvey(species=1, years=1, plots=8, plants=60).simulate(np.random.default_rng(1))
    table = table.observations.eval("seeds = seeds * plot")
    whole = quiet_fit(table.assign(treatment=table["plot"] % 2))
    split = quiet_fit(table.assign(treatment=table.index % 2))
    among_plots = np.log(whole.lambda_["lambda"]).groupby(whole.lambda_["treatment"]).sem()
    assert whole.contrasts["se"][0] > np.hypot(*among_plots) > 2 * split.contrasts["se"][0]


@pytest.fixture(scope="module")
def rainy():
    return Experiment(gradient=True, phi=30, replicates=5).simulate(np.random.default_rng(2))


def test_a_gradient_is_recovered_and_coexist_reads_it(rainy, tmp_path):
    fit = quiet_fit(
        rainy.observations, covariates=["rain"], at={"rain": RAINS}, draws=2, **COMPETITIVE
    )
    for name, usual_error in (("alpha", 0.2), ("lambda", 0.08)):
        found, true = getattr(fit, f"{name}_gradient"), rainy.truth[f"{name}_gradient"]
        assert list(found["treatment"]) == list(true["treatment"])
        errors = np.abs(np.log(found[name] / true["true"]))
        standard_errors = np.log(found["upper"] / found["lower"]) / 3.29
        assert errors.median() < usual_error and (errors < 4.5 * standard_errors).all()
    low, _, high = np.log(fit.lambda_gradient["lambda"]).to_numpy().reshape(3, 3)
    per_sd = (high - low) / 3 * rainy.observations["rain"].std()
    np.testing.assert_allclose(fit.slopes.query("term == 'log_lambda'")["slope"], per_sd, atol=2e-3)
    folder = fit.save(tmp_path / "fit", report=False)
    assert_frame_equal(load(folder).gradient, fit.gradient)
    for ending in ("", "_draws"):
        files = (folder / f"{name}_gradient{ending}.csv" for name in ("alpha", "lambda"))
        assert set(coexistence_area(*files, None).curve["treatment"]) == set(
            fit.gradient["treatment"]
        )


def test_the_unit_of_a_covariate_changes_nothing_and_alpha_can_be_constant(rainy):
    table = rainy.observations
    options = {"covariates": ["rain"], "alpha_slopes": False, **BEVERTON_HOLT}
    fit = quiet_fit(table, at={"rain": [0, 3]}, **options)
    other = quiet_fit(table.eval("rain = 500 + 100 * rain"), at={"rain": [500, 800]}, **options)
    np.testing.assert_allclose(fit.lambda_gradient["lambda"], other.lambda_gradient["lambda"])
    np.testing.assert_array_equal(*fit.alpha_gradient["alpha"].to_numpy().reshape(2, -1))
    assert set(fit.slopes["term"]) == {"log_lambda"}
    assert said(fit, "outside the data, for rain")


def test_each_plot_is_given_at_its_own_covariates(plants):
    plants["salt"] = plants["plot"] * 0.3
    plants["seeds"] *= plants["plot"] ** 3
    fit = unpooled_fit(plants, covariates=["salt"], parameters="homogeneous")
    assert list(fit.gradient["value"]) == [0.3, 0.375, 0.45, 0.525, 0.6]
    places = (
        np.log(fit.lambda_.set_index(["plot", "species"])["lambda"]).groupby(level=[0, 1]).mean()
    )
    np.testing.assert_allclose(np.exp(places), fit.lambda_gradient["lambda"][[0, 1, 8, 9]])
    assert not said(fit, "outside the data")


@pytest.mark.parametrize(
    ("rain", "options", "message"),
    [
        (1.0, {}, "is 1 for every plant"),
        ("wet", {}, "treatment=rain"),
        (range(128), {"at": {"snow": 1}}, 'the covariates are "rain"'),
        (range(128), {"at": {"rain": ["x"]}}, "A value of rain must be"),
        (range(128), {"at": {"rain": range(1001)}}, "the limit is 1,000"),
    ],
)
def test_bad_covariates_are_refused(plants, rain, options, message):
    with pytest.raises(InputError, match=message):
        quiet_fit(plants.assign(rain=rain), covariates=["rain"], **options)


def test_the_number_of_plants_multiplies_the_mean():
    trial = Experiment(totals=True, phi=50, species=2).simulate(np.random.default_rng(0))
    fit = quiet_fit(trial.observations, **BEVERTON_HOLT)
    np.testing.assert_allclose(fit.lambda_["lambda"], trial.truth["lambda_"]["true"], rtol=0.1)
    assert (fit.fitted["seeds"] / fit.fitted["expected"]).mean() == pytest.approx(1, abs=0.02)


def test_a_competitive_fit_has_no_facilitation_and_shows_the_cost(plants):
    helped = plants["seeds"] * np.exp(0.5 * plants["s1"].clip(upper=6) * (plants["focal"] == "s0"))
    table = plants.assign(seeds=helped.round(), s1=plants["s1"].clip(upper=6))
    table.loc[table["focal"] == "s1", "s1"] = 0
    fit = unpooled_fit(table, competitive=True, draws=50)
    assert (fit.alpha_draws["alpha"] > 0).all()
    assert list(fit.constraint["clear"]) == [True, False]
    assert list(fit.constraint["negative"]) == [1, 0]
    assert list(fit.constraint["waic_free"][:1]) == list(
        unpooled_fit(table).diagnostics["waic"][:1]
    )
    assert said(fit, "fits clearly better for s0.")
    assert said(fit, "Never seen beside its own kind: s1.")


def a_plant(seeds, **counts):
    return pd.DataFrame({"focal": "a", "seeds": seeds, **counts})


N = np.tile([0, 1, 2, 4, 8], 12)
SEEDS = np.random.default_rng(0).poisson(200 / (1 + 0.3 * N))


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (a_plant(SEEDS, a=N, b=2 * N), {}, "Serious: The design cannot separate"),
        (a_plant(SEEDS, a=N, b=8 - N), COMPETITIVE, "a and b on a"),
        (a_plant(SEEDS, a=3), {}, "a on a. The priors share"),
        (a_plant(SEEDS, a=N, rain=N + 0.5), {"covariates": ["rain"]}, "a and rain on a"),
        (a_plant(SEEDS * (N < 8), a=N % 8, b=N // 8), {}, "no upper limit on the effect of b on a"),
        (a_plant(SEEDS * (np.arange(60) % 4 > 0), a=N), {}, "More plants set no seed"),
        (a_plant(SEEDS, a=N % 2), {"model": "law-watkinson"}, "hardly narrow the prior"),
        (a_plant(9000 // (20 + N) + SEEDS % 2 * 200, a=20 + N), BEVERTON_HOLT, "grew alone"),
    ],
)
def test_data_that_cannot_settle_a_coefficient_are_pointed_out(table, options, words):
    assert said(quiet_fit(table, **options), words)


def test_the_drought_experiment_goes_as_saved_to_coexistence(data, tmp_path):
    folder = data / "drought"
    fit = quiet_fit(folder / "seeds.csv", parameters="homogeneous", **COMPETITIVE)
    keys = ["treatment", "focal", "neighbour"]
    both = fit.alpha_average.merge(pd.read_csv(folder / "likelihood_reference.csv"), on=keys)
    assert len(both) == 72
    assert both["alpha_x"].corr(both["alpha_y"], method="spearman") >= 0.95
    assert len(fit.cautions) == 2
    saved = fit.save(tmp_path / "fit", report=False)
    area = coexistence_area(saved / "alpha.csv", saved / "lambda.csv", folder / "seed_rates.csv")
    assert set(area.curve["treatment"]) == {"D", "W"}


def test_the_rainfall_experiment_goes_as_saved_to_coexistence(data):
    fit = quiet_fit(
        data / "rainfall" / "avena_erodium.csv", columns={"ignore": "plot"}, **COMPETITIVE
    )
    assert len(fit.fitted) == 255
    assert not said(fit, "tells them apart")
    assert (fit.fitted["seeds"].sum() / fit.fitted["expected"].sum()) == pytest.approx(1, abs=0.1)
    assert coexistence_area(fit.alpha, fit.lambda_, None).curve["treatment"].nunique() == 4


def test_a_competitive_fit_of_the_real_season_is_bounded(data):
    fit = quiet_fit(data / "fecundity" / "caracoles_neighbours.csv", competitive=True)
    assert fit.diagnostics["converged"].all()
    for plot, rows in fit.lambda_.groupby("plot"):
        names, lambdas = rows["species"], rows["lambda"].to_numpy()
        alpha = fit.alpha[fit.alpha["plot"] == plot].pivot(
            index="focal", columns="neighbour", values="alpha"
        )
        alpha = alpha.loc[names, names].fillna(0).to_numpy()
        plants = np.ones(len(names))
        for _ in range(200):
            plants = plants * lambdas * np.exp(-alpha @ plants)
            # The most that a Ricker map gives with no other neighbours.
            assert (plants <= lambdas / (np.e * alpha.diagonal()) * (1 + 1e-9)).all()
        assert (alpha.diagonal() > 0).all()
