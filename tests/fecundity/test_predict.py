from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import sympatry
from reference.fecundity import quiet_fit, unpooled_fit
from surveys import Experiment, FieldSurvey
from sympatry import InputError, SympatryWarning


@pytest.fixture(scope="module")
def table():
    survey = FieldSurvey(species=2, years=2, plots=6, plants=40)
    return survey.simulate(np.random.default_rng(0)).observations


@pytest.fixture(scope="module")
def fit(table):
    return quiet_fit(table[::2])


def test_intervals_hold_nine_left_out_plants_in_ten_in_their_own_order(table, fit, tmp_path):
    left_out = table[1::2].sample(frac=1, random_state=0)
    found = fit.predict(left_out)
    assert list(found) == [
        *("year", "plot", "focal"),
        *("expected", "low", "high", "seeds", "log_density"),
    ]
    assert list(found["seeds"]) == list(left_out["seeds"])
    assert found["seeds"].between(found["low"], found["high"]).mean() == pytest.approx(
        0.9, abs=0.05
    )
    reloaded = sympatry.load(fit.save(tmp_path, report=False))
    assert_frame_equal(reloaded.predict(left_out.drop(columns="seeds")), found.iloc[:, :-2])


def test_a_prediction_is_the_mixture_over_the_kept_draws(fit):
    (found,) = fit.predict(
        pd.DataFrame({"year": [1], "plot": 1, "focal": "s0", "s1": 3, "seeds": 70})
    ).itertuples()
    kept = fit.posterior
    mean, phi = kept["lambda"][:, 0] * np.exp(-3 * kept["alpha"][:, 1]), kept["phi"][:, 0]
    seeds = stats.nbinom(phi, phi / (phi + mean))
    assert found.expected == pytest.approx(np.median(mean), rel=1e-4)
    assert found.log_density == pytest.approx(np.log(seeds.pmf(70).mean()), abs=1e-3)
    assert seeds.cdf(found.low).mean() == pytest.approx(0.05, abs=0.015)
    assert seeds.cdf(found.high).mean() == pytest.approx(0.95, abs=0.015)


def test_a_new_plot_is_less_certain_than_a_known_one(fit):
    found = fit.predict(pd.DataFrame({"year": 1, "plot": range(1, 8), "focal": "s0", "s0": 0}))
    spans = np.log(found["high"] / found["low"])
    assert spans[6] > spans[:6].median()
    assert found["expected"][:6].min() < found["expected"][6] < found["expected"][:6].max()


@pytest.mark.parametrize("fit_of", [quiet_fit, unpooled_fit])
def test_treatments_covariates_and_totals_are_predicted_as_they_were_fitted(fit_of):
    experiment = Experiment(species=2, treatments=2, gradient=True, totals=True, phi=30)
    table = experiment.simulate(np.random.default_rng(0)).observations
    table = table.assign(plot=(table["rain"] > 0) + 1)
    fit = fit_of(table, model="beverton-holt", covariates=["rain"])
    keys = ["treatment", "plot", "focal"]
    totals = (each.groupby(keys)["expected"].sum() for each in (fit.predict(table), fit.fitted))
    np.testing.assert_allclose(*totals, rtol=0.03)
    with pytest.raises(InputError, match="no treatment column"):
        fit.predict(table.drop(columns="treatment"))


def test_a_background_and_its_density_are_read(cases):
    table = pd.read_csv(cases / "background_and_density.csv")
    fit = quiet_fit(table)
    counts = pd.get_dummies(table["background"]).mul(table["num_comp"], axis=0)
    wide = table.drop(columns=["background", "num_comp"]).join(counts)
    assert_frame_equal(fit.predict(table), fit.predict(wide))
    assert fit.predict(table)["expected"].nunique() > 10


def test_what_the_fit_never_saw_is_named(fit):
    with pytest.raises(InputError, match="no plants of Poa"):
        fit.predict(pd.DataFrame({"focal": ["s0", "Poa"], "s0": 1}))
    with pytest.warns(SympatryWarning, match='No neighbour of the fit is called "Poa"'):
        fit.predict(pd.DataFrame({"focal": "s0", "s0": [1, 2], "Poa": [3, 0]}))
    stored = Path(__file__).parents[1] / "results" / "format1" / "fecundity.FecundityFit"
    with pytest.raises(InputError, match="Fit the observations again"):
        sympatry.load(stored).predict(pd.DataFrame({"focal": ["NA"], "NA": 1}))
