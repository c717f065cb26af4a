"""The pooled fit's compiled sampler, against its naive twin and against exact posteriors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from reference import pooling
from reference.fecundity import competitive_quantiles, log_probability, quiet_fit
from surveys import Experiment, FieldSurvey
from sympatry import InputError, _core
from sympatry.fecundity import specification
from sympatry.fecundity.pooling.chains import Effort, run_chains
from sympatry.fecundity.pooling.draws import PooledPosterior
from sympatry.fecundity.posterior import mixing
from sympatry.models import MODELS


def small_survey(seed, plots=2):
    rng = np.random.default_rng(seed)
    table = FieldSurvey(species=2, years=2, plots=plots, plants=3).simulate(rng).observations
    return table.assign(rain=rng.integers(3, size=len(table)))


def sampled(model, threads=1, **effort):
    return run_chains(model, Effort(**effort), seed=1, threads=threads, advance=lambda _: None)


@settings(max_examples=12)
@given(st.sampled_from([*MODELS]), st.booleans(), st.integers(0, 99))
def test_the_density_is_the_naive_one_in_other_coordinates(name, competitive, seed):
    model = pooling.layout_of(small_survey(seed), name, ["rain"], competitive=competitive).model
    rng, effects, phi = np.random.default_rng(seed), len(model.group), np.array([0.7, 12])
    centre = np.append(np.zeros(effects), np.where(model.hyper_sd > 0, model.hyper_mean / 2, -1))
    constants = []
    for position in centre + rng.normal(0, 0.5, (2, len(centre))):
        density, gradient, natural, by_plant = _core.fecundity.probe(model, position, phi)
        expected = pooling.log_probabilities(model, natural, phi)
        np.testing.assert_allclose(by_plant, expected, rtol=1e-8, atol=1e-8)
        direction = 1e-6 * rng.standard_normal(len(position))
        ahead, behind = (
            _core.fecundity.probe(model, position + d, phi) for d in (direction, -direction)
        )
        assert (ahead[0] - behind[0]) / 2 == pytest.approx(gradient @ direction, rel=1e-4)
        # The effects are linear in their coordinates.
        steps = np.eye(effects, len(position))
        jacobian = [_core.fecundity.probe(model, position + h, phi)[2] - natural for h in steps]
        naive = expected.sum() + pooling.log_prior(model, natural, position[effects:])
        constants.append(density - naive - np.linalg.slogdet(jacobian)[1])
    assert constants[0] == pytest.approx(constants[1], abs=1e-5)


@pytest.mark.parametrize("most_contrasted", [2, 30])
def test_each_species_weights_give_the_kernels_likelihood(monkeypatch, most_contrasted):
    monkeypatch.setattr(specification, "_MOST_CONTRASTED", most_contrasted)
    table = small_survey(0, plots=4).query("focal == 's0' or plot in (2, 3, 4) and year == 2")
    layout = pooling.layout_of(table, "beverton-holt", ["rain"])
    chains = sampled(layout.model, warmup=50, draws=20)
    posteriors, found = PooledPosterior(layout, chains).of_each_species(np.arange(0)), []
    for design, posterior in zip(layout.designs, posteriors, strict=True):
        mean = np.exp([design.log_mean(weights) for weights in posterior.sample.weights])
        log_p = log_probability(design.plants.seeds, mean, posterior.sample.phi[:, None])
        found += list(special.logsumexp(log_p, axis=0) - np.log(40))
    np.testing.assert_allclose(found, chains.log_density, atol=1e-4)


def test_no_shift_changes_a_coefficient():
    model = pooling.layout_of(small_survey(1, plots=3), covariates=["rain"]).model
    loadings = model.loadings.toarray()
    loadings[np.arange(model.rates), model.owner[: model.rates]] = 1
    assert model.shifts.shape[0] > 50
    assert not (model.shifts @ loadings.T).any()


def test_with_every_plant_left_out_the_chains_give_the_prior():
    layout = pooling.layout_of(small_survey(0), competitive=True)
    chains = sampled(replace(layout.model, counted=0 * layout.model.counted), draws=4000)
    found = PooledPosterior(layout, chains).heterogeneity()
    np.testing.assert_allclose(found["probability"], 0.5, atol=0.07)
    np.testing.assert_allclose(found["probability_alpha"], 0.25, atol=0.06)
    shared = next(each for each in layout.placed if each.family.grouping)
    sd = chains.sd[:, shared.group.flat[0]]
    shares = np.array([0.25, 0.5, 0.75])
    np.testing.assert_allclose(
        2 * stats.t.cdf(np.quantile(sd[sd > 0], shares), 3) - 1, shares, atol=0.07
    )
    np.testing.assert_allclose(
        stats.halfnorm.cdf(np.quantile(chains.phi**-0.5, shares)), shares, atol=0.04
    )


@pytest.mark.parametrize("ratio", [1, 1.6])
def test_the_probability_that_plots_differ_matches_quadrature(ratio):
    first = np.array([12, 31, 8, 22, 17, 40, 15, 26, 9, 19, 28, 13])
    second = np.rint(first[::-1] * ratio)
    table = pd.DataFrame({"plot": [1] * 12 + [2] * 12, "seeds": [*first, *second]})
    fit = quiet_fit(table.assign(focal="a", a=0), method="bayes", iterations=4000)
    exact = pooling.chance_that_two_plots_differ(first, second)
    assert fit.heterogeneity["probability"][0] == pytest.approx(exact, abs=0.04)
    assert fit.diagnostics["converged"].all()


@pytest.mark.parametrize("alpha", [0.001, 3])
def test_a_competitive_interval_matches_quadrature(alpha):
    experiment = Experiment(species=1, replicates=6, alpha=(alpha, alpha))
    table = experiment.simulate(np.random.default_rng(1)).observations
    exact = competitive_quantiles(table["seeds"], table["s0"], "beverton-holt", np.log(16))
    fit = quiet_fit(table, model="beverton-holt", competitive=True, method="bayes").alpha.iloc[0]
    found = fit[["lower", "alpha", "upper"]].astype(float)
    np.testing.assert_allclose(found, exact, atol=0.3 * fit["se"])


def test_threads_and_vector_paths_change_no_bit(monkeypatch):
    model = pooling.layout_of(small_survey(2), "law-watkinson", competitive=True).model
    first = sampled(model, warmup=30, draws=10)
    for path in _core.supported_simd():
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        np.testing.assert_array_equal(sampled(model, 2, warmup=30, draws=10).effects, first.effects)


def test_a_model_whose_indices_disagree_is_refused():
    model = pooling.layout_of(small_survey(0)).model
    with pytest.raises(InputError, match="do not agree"):
        sampled(replace(model, group=model.group + 1))


def test_the_diagnostics_know_an_autoregression_and_chains_apart():
    values = np.random.default_rng(0).normal(size=(4, 4000, 3))
    for t in range(1, 4000):
        values[:, t, 1] += 0.6 * values[:, t - 1, 1]
    values[0, :, 2] *= 3
    np.testing.assert_allclose(mixing.bulk_ess(values)[:2], [16_000, 16_000 * 0.4 / 1.6], rtol=0.2)
    assert mixing.tail_ess(values)[2] < 400 < mixing.tail_ess(values)[1]
    assert list(mixing.r_hat(values) > 1.01) == [False, False, True]
