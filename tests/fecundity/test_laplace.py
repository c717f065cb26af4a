import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reference.fecundity import (
    competitive_quantiles,
    first_design,
    free_quantiles,
    jacobian,
    log_probability,
    posterior_by_quadrature,
    quiet_fit,
    unpooled_fit,
)
from surveys import Experiment, FieldSurvey
from sympatry.fecundity import specification
from sympatry.fecundity.posterior import design as designs
from sympatry.fecundity.posterior import laplace, precision
from sympatry.fecundity.posterior.likelihood import log_likelihood
from sympatry.fecundity.posterior.spreads import LogGrid, dispersion_posterior
from sympatry.models import MODELS


@given(st.integers(0, 10**5), st.floats(-5, 12), st.floats(0.05, 1e4))
def test_the_likelihood_is_scipys(seeds, log_mean, phi):
    expected = log_probability(seeds, np.exp(log_mean), phi)
    assert log_likelihood(seeds, log_mean, phi) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@settings(max_examples=20)
@given(st.sampled_from([*MODELS]), st.booleans(), st.booleans(), st.booleans(), st.integers(0, 99))
def test_the_arrow_is_the_dense_matrix(model, competitive, tail, slopes, seed):
    rng = np.random.default_rng(seed)
    table = FieldSurvey(species=3, years=2, plots=4, plants=5).simulate(rng).observations
    table["rain"] = rng.integers(3, size=len(table))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(specification, "_MOST_CONTRASTED", 3 if tail else 30)
        patch.setattr(designs, "PIECE", 1)
        design = first_design(table, model, ["rain"], competitive=competitive, alpha_slopes=slopes)
        free, sd = rng.normal(0, 0.2, design.shape), rng.uniform(0.5, 2, design.shape)
        weight, (gradient, _) = rng.random(40), design.derivatives(design.mix(free))
        arrow = precision.information(design, gradient, weight)
        factor = precision.Factor(arrow, sd)
        by_plant = np.vstack([v for _, v in precision.term_covariances(design, factor.covariance)])
    assert len(arrow.tail) == 4 * tail
    slope = jacobian(design, free)
    dense = slope.T * weight @ slope
    covariance = np.linalg.inv(dense + np.diag(sd.ravel() ** -2.0))
    for ours, expected in (
        (design.gather(gradient * weight[:, None]), weight @ slope),
        (arrow.times(free), dense @ free.ravel()),
        (factor.solve(free), covariance @ free.ravel()),
        (factor.covariance.diagonal(), covariance.diagonal()),
        (
            np.einsum("pt,ptu,pu->p", gradient, by_plant, gradient),
            (slope @ covariance * slope).sum(1),
        ),
    ):
        np.testing.assert_allclose(ours.ravel(), expected, rtol=1e-4, atol=1e-5)


def test_the_gradient_holds_past_a_zero_denominator():
    table = FieldSurvey(species=2, years=1, plots=1, plants=30).simulate(np.random.default_rng(0))
    design, free = first_design(table.observations, "beverton-holt"), np.array([[4], [0], [-4.0]])
    crowding = design.plants.counts @ design.scale.alpha(free[1:, 0])
    assert crowding.min() < -1 < crowding.max()
    np.testing.assert_allclose(design.derivatives(free)[0], jacobian(design, free), atol=1e-6)


def test_many_plots_give_the_posterior_that_contrasts_would(monkeypatch):
    survey = FieldSurvey(species=2, years=2, plots=32, plants=2)
    table = survey.simulate(np.random.default_rng(0)).observations
    tail = unpooled_fit(table, draws=1)
    monkeypatch.setattr(specification, "_MOST_CONTRASTED", 99)
    dense = unpooled_fit(table)
    for name in ("alpha", "alpha_average"):
        ours, theirs = getattr(tail, name), getattr(dense, name)
        assert ((ours["alpha"] - theirs["alpha"]) / theirs["se"]).abs().max() < 0.15
        assert (ours["se"] / theirs["se"]).between(0.85, 1.15).all()
    np.testing.assert_allclose(tail.spread["sd"], dense.spread["sd"], rtol=0.1)


@pytest.mark.parametrize("alpha", [0.001, 0.04, 3])
def test_a_competitive_interval_matches_quadrature(alpha):
    experiment = Experiment(species=1, replicates=6, alpha=(alpha, alpha))
    table = experiment.simulate(np.random.default_rng(1)).observations
    exact = competitive_quantiles(table["seeds"], table["s0"], "beverton-holt", np.log(16))
    fit = unpooled_fit(table, model="beverton-holt", competitive=True).alpha.iloc[0]
    np.testing.assert_allclose(
        fit[["lower", "alpha", "upper"]].astype(float), exact, atol=0.3 * fit["se"]
    )


@pytest.mark.parametrize("alpha", [0.01, 1.5, 3])
def test_a_free_beverton_holt_interval_matches_quadrature(alpha):
    # Treatments are independent replicates, and are quicker than as many fits.
    experiment = Experiment(species=1, replicates=6, alpha=(alpha, alpha), treatments=10)
    table = experiment.simulate(np.random.default_rng(0)).observations
    exact = [free_quantiles(rows["seeds"], rows["s0"]) for _, rows in table.groupby("treatment")]
    fit = unpooled_fit(table, model="beverton-holt").alpha
    off = (fit[["lower", "alpha", "upper"]] - np.array(exact)).div(fit["se"], axis=0).abs()
    assert (off.median() < [0.2, 0.2, 0.5]).all()
    # The prior suits it. Near 0 even the exact median is a third of a standard error too high.
    assert abs(fit["alpha"].median() - alpha) < 2 * fit["se"].median()


def test_a_small_posterior_matches_quadrature():
    rng = np.random.default_rng(4)
    counts = rng.poisson(2.5, 15)
    seeds = rng.negative_binomial(3, 3 / (3 + 80 * np.exp(-0.15 * counts)))
    means, sds = posterior_by_quadrature(seeds, counts)
    fit = unpooled_fit(pd.DataFrame({"focal": "a", "seeds": seeds, "a": counts}), draws=4000)
    estimates = [np.log(fit.lambda_["lambda"][0]), fit.alpha["alpha"][0]]
    drawn = [np.log(fit.lambda_draws["lambda"]).std(), fit.alpha_draws["alpha"].std()]
    np.testing.assert_allclose((np.array(estimates) - means) / sds, 0, atol=0.05)
    np.testing.assert_allclose(drawn, sds, rtol=0.08)
    assert fit.alpha["se"][0] == pytest.approx(sds[1], rel=0.08)


@pytest.mark.parametrize(
    ("survey", "options"),
    [
        (FieldSurvey(), {}),
        (FieldSurvey(plot_effects=False), {"parameters": "homogeneous"}),
        (FieldSurvey(model="beverton-holt", alpha=0.3), {"model": "beverton-holt"}),
        (FieldSurvey(multiplied=True, species=3), {"competitive": True}),
    ],
    ids=["heterogeneous", "homogeneous", "beverton-holt", "competitive"],
)
def test_intervals_cover_nine_true_values_in_ten(survey, options):
    simulated = [survey.simulate(np.random.default_rng(seed)) for seed in range(8)]
    shares = [each.coverage(unpooled_fit(each.observations, **options)) for each in simulated]
    # The standard errors over eight data sets are about 0.025 for λ and 0.015 for α.
    lambdas, alphas = pd.DataFrame(shares).mean()
    assert 0.83 < lambdas < 0.97
    assert 0.85 < alphas < 0.95


def test_spreads_and_dispersion_are_recovered():
    survey = FieldSurvey(species=1, years=12, plots=12, plants=10, plot_effects=False)
    simulated = survey.simulate(np.random.default_rng(2))
    fit = unpooled_fit(simulated.observations)
    spread = fit.spread[fit.spread["term"] == "log_lambda"].set_index("among")["sd"]
    by_year = simulated.truth["lambda_"].query("plot == 1")["true"]
    assert spread["year"] == pytest.approx(np.log(by_year).std(ddof=1), rel=0.25)
    assert spread["plot"] < 0.06
    assert fit.diagnostics["phi"][0] == pytest.approx(survey.phi, rel=0.1)


def test_the_real_season_agrees_with_the_paper_and_rare_species_stay_vague(data):
    fit = unpooled_fit(data / "fecundity" / "caracoles_neighbours.csv", parameters="homogeneous")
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


@settings(max_examples=25)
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
    st.sampled_from([*MODELS]),
    st.booleans(),
    st.sampled_from(["shared", "none"]),
)
def test_hostile_samples_give_finite_estimates(rows, model, competitive, pooling):
    table = pd.DataFrame(rows, columns=["plot", "seeds", "a", "b"]).assign(focal="a")
    options = {"model": model, "competitive": competitive, "pooling": pooling}
    fit = quiet_fit(table, draws=20, neighbours=["a", "b"], **options)
    for values in (fit.lambda_["lambda"], fit.lambda_draws["lambda"]):
        assert (np.isfinite(values) & (values > 0)).all()
    known = table[["a", "b"]].any().to_numpy() | [competitive, False] | (pooling == "shared")
    assert (np.isfinite(fit.alpha_average["alpha"]) == known).all()
    assert any("Too few plants" in caution for caution in fit.cautions)


def test_a_fit_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(laplace, "_MOST_ROUNDS", 2)
    fit = unpooled_fit(
        FieldSurvey(species=1).simulate(np.random.default_rng(0)).observations, compare=True
    )
    assert not fit.diagnostics["converged"][0]
    assert "did not settle for s0" in fit.cautions[0]
    assert "comparison did not converge for s0" in fit.cautions[-1]


def test_the_dispersion_is_found_again_when_it_leaves_its_grid():
    survey = FieldSurvey(species=1, years=1, plots=1, plants=3000, alpha=0)
    design = first_design(survey.simulate(np.random.default_rng(0)).observations)
    mode = laplace.approximate(design).mode
    far_off = LogGrid(np.array([0.4, 0.401]), np.array([0.5, 0.5]))
    found = dispersion_posterior(design, mode.log_mean, mode.leverage, far_off)
    assert found.typical() ** -2 == pytest.approx(survey.phi, rel=0.2)
