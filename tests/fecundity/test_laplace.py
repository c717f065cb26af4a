import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reference.fecundity import (
    log_probability,
    posterior_by_quadrature,
    quiet_fit,
)
from sympatry.fecundity import laplace
from sympatry.fecundity.fit import design_of
from sympatry.fecundity.model import MODELS, log_likelihood
from sympatry.fecundity.observations import read_observations
from sympatry.fecundity.priors import Priors
from sympatry.fecundity.simulate import Survey


@given(st.integers(0, 10**5), st.floats(-5, 12), st.floats(0.05, 1e4))
def test_the_likelihood_is_scipys(seeds, log_mean, phi):
    expected = log_probability(seeds, np.exp(log_mean), phi)
    assert log_likelihood(seeds, log_mean, phi) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_the_jacobian_matches_differences_even_past_a_zero_denominator(model):
    rng = np.random.default_rng(0)
    table = Survey(species=2, years=2, plots=3, plants=4).simulate(rng).observations
    focal = read_observations(table, columns=None, neighbours=None).focals[0]
    design = design_of(focal, "heterogeneous", model, Priors())
    weights = rng.normal(0, 0.2, design.shape)
    weights[2, 0] = -0.25
    crowding = (design.basis[design.cell] @ weights[1:].T * design.counts).sum(axis=1)
    assert crowding.min() < -1 < crowding.max()
    steps = 1e-6 * np.eye(weights.size).reshape(-1, *design.shape)
    slopes = [(design.log_mean(weights + h) - design.log_mean(weights - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(design.jacobian(weights), np.transpose(slopes), atol=1e-6)


def test_a_small_posterior_matches_quadrature():
    rng = np.random.default_rng(4)
    counts = rng.poisson(2.5, 15)
    seeds = rng.negative_binomial(3, 3 / (3 + 80 * np.exp(-0.15 * counts)))
    means, sds = posterior_by_quadrature(seeds, counts)
    fit = quiet_fit(pd.DataFrame({"focal": "a", "seeds": seeds, "a": counts}), draws=4000)
    estimates = [np.log(fit.lambda_["lambda"][0]), fit.alpha["alpha"][0]]
    drawn = [np.log(fit.lambda_draws["lambda"]).std(), fit.alpha_draws["alpha"].std()]
    np.testing.assert_allclose((np.array(estimates) - means) / sds, 0, atol=0.05)
    np.testing.assert_allclose(drawn, sds, rtol=0.08)
    assert fit.alpha["se"][0] == pytest.approx(sds[1], rel=0.08)


@pytest.mark.parametrize(
    ("survey", "options"),
    [
        (Survey(), {}),
        (Survey(plot_effects=False), {"parameters": "homogeneous"}),
        (Survey(model="beverton-holt", alpha=0.3), {"model": "beverton-holt"}),
    ],
    ids=["heterogeneous", "homogeneous", "beverton-holt"],
)
def test_intervals_cover_nine_true_values_in_ten(survey, options):
    simulated = [survey.simulate(np.random.default_rng(seed)) for seed in range(8)]
    shares = [each.coverage(quiet_fit(each.observations, **options)) for each in simulated]
    # The standard errors over eight data sets are about 0.025 for λ and 0.015 for α.
    lambdas, alphas = np.mean(shares, axis=0)
    assert 0.83 < lambdas < 0.97
    assert 0.85 < alphas < 0.95


def test_spreads_and_dispersion_are_recovered():
    survey = Survey(species=1, years=12, plots=12, plants=10, plot_effects=False)
    simulated = survey.simulate(np.random.default_rng(2))
    fit = quiet_fit(simulated.observations)
    spread = fit.spread[fit.spread["term"] == "log_lambda"].set_index("among")["sd"]
    assert spread["year"] == pytest.approx(simulated.log_lambda[:, 0].std(ddof=1), rel=0.25)
    assert spread["plot"] < 0.06
    assert fit.diagnostics["phi"][0] == pytest.approx(survey.phi, rel=0.1)


def test_the_real_season_agrees_with_the_paper_and_rare_species_stay_vague(data):
    fit = quiet_fit(data / "fecundity" / "caracoles_neighbours.csv", parameters="homogeneous")
    published = pd.read_csv(data / "caracoles" / "alpha_homogeneous.csv", sep=";", decimal=",")
    published = published.query("year == 2016").groupby(["focal", "neighbour"])["magnitude"].mean()
    pairs = fit.alpha_average.join(published, on=["focal", "neighbour"]).dropna(subset="alpha")
    plants = pairs["focal"].map(fit.diagnostics.set_index("species")["plants"])
    well = pairs[(plants >= 70) & (pairs["together"] >= 15)].dropna()
    assert len(well) == 86
    assert well["alpha"].corr(well["magnitude"], method="spearman") >= 0.96

    rare = pairs[plants <= 10]
    assert set(rare["focal"]) == {"CETE", "CHMI"}
    assert rare["alpha"].abs().max() < 1
    assert rare["se"].median() > 5 * well["se"].median()
    assert any("CETE (10), CHMI (5)" in caution for caution in fit.cautions)
    assert fit.diagnostics["converged"].all()


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.integers(1, 3),
            st.sampled_from([0, 0, 1, 7, 86, 10**4, 10**9]),
            st.sampled_from([0, 0, 1, 2, 100, 10**4]),
            st.sampled_from([0, 0.001, 1]),
        ),
        min_size=1,
        max_size=10,
    ),
    st.sampled_from(MODELS),
)
def test_hostile_samples_give_finite_estimates(rows, model):
    table = pd.DataFrame(rows, columns=["plot", "seeds", "a", "b"]).assign(focal="a")
    fit = quiet_fit(table, model=model, draws=20)
    for values in (fit.lambda_["lambda"], fit.lambda_draws["lambda"]):
        assert (np.isfinite(values) & (values > 0)).all()
    assert (fit.alpha_average["alpha"].notna() == table[["a", "b"]].any().to_numpy()).all()
    assert any("Too few plants" in caution for caution in fit.cautions)


def test_a_fit_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(laplace, "_MOST_ROUNDS", 2)
    fit = quiet_fit(Survey(species=1).simulate(np.random.default_rng(0)).observations, compare=True)
    assert not fit.diagnostics["converged"][0]
    assert "did not settle for s0" in fit.cautions[0]
    assert "comparison did not converge for s0" in fit.cautions[-1]
