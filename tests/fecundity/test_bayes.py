"""The sampler is compiled twice here. `bench/fecundity.py season` checks it on real data."""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reference.fecundity import first_design, log_posterior, unpooled_fit
from surveys import Experiment, FieldSurvey
from sympatry import InputError, load
from sympatry.fecundity.cautions import of_convergence
from sympatry.fecundity.posterior.guide import PaddedShape, pose
from sympatry.fecundity.posterior.laplace import approximate
from sympatry.fecundity.posterior.mixing import diagnose
from sympatry.models import MODELS, PopulationModel

SHORT = {"method": "bayes", "chains": 2, "iterations": 400, "acceptance": 0.8}


@pytest.fixture(scope="module")
def extra():
    pytest.importorskip("numpyro")


@pytest.fixture(scope="module")
def simulated():
    simulated = FieldSurvey(species=6, years=3, plots=3).simulate(np.random.default_rng(1))
    table = simulated.observations
    # One species is smaller in every dimension, and so is padded.
    table.loc[table["focal"] == "s5", "s0"] = 0
    kept = table.query("focal != 's5' or (plot == 1 and year < 3)")
    return replace(simulated, observations=kept)


@pytest.fixture(scope="module")
def sampled(extra, simulated):
    return unpooled_fit(simulated.observations, draws=50, threads=1, **SHORT)


def test_intervals_cover_nine_true_values_in_ten(simulated, sampled):
    lambdas, alphas = simulated.coverage(sampled).values()
    assert lambdas > 0.78
    assert 0.83 < alphas < 0.97


def test_the_fast_fit_agrees_with_the_sampler(simulated, sampled):
    fast = unpooled_fit(simulated.observations)
    assert fast.alpha["alpha"].isna().equals(sampled.alpha["alpha"].isna())
    shift = (fast.alpha["alpha"] - sampled.alpha["alpha"]) / sampled.alpha["se"]
    ratio = fast.alpha["se"] / sampled.alpha["se"]
    assert shift.abs().max() < 0.35
    assert ratio.groupby(fast.alpha["focal"]).median().between(0.88, 1.12).all()
    np.testing.assert_allclose(fast.lambda_["lambda"], sampled.lambda_["lambda"], rtol=0.1)
    np.testing.assert_allclose(fast.diagnostics["waic"], sampled.diagnostics["waic"], atol=5)


def test_threads_and_other_species_change_nothing(simulated, sampled):
    again = unpooled_fit(
        simulated.observations.query("focal == 's1'"), draws=50, threads=2, **SHORT
    )
    first = sampled.alpha_draws.query("focal == 's1'").reset_index(drop=True)
    pd.testing.assert_frame_equal(again.alpha_draws, first, check_exact=True)


def test_short_chains_are_reported_and_jax_is_left_as_it_was(sampled):
    import jax

    assert sampled.diagnostics["r_hat"].between(1, 1.2).all()
    assert not sampled.diagnostics["converged"].any()
    assert any("have not mixed" in caution for caution in sampled.cautions)
    assert jax.numpy.ones(1).dtype == np.float32


def test_a_sampled_fit_reloads(sampled, tmp_path):
    saved = load(sampled.save(tmp_path / "fit", report=False))
    pd.testing.assert_frame_equal(saved.diagnostics, sampled.diagnostics, check_exact=True)
    assert saved.settings == sampled.settings


@pytest.mark.parametrize(
    ("size", "options"),
    [(3, {"model": "law-watkinson", "competitive": True, "covariates": ["rain"]}), (1, {})],
)
def test_the_change_of_variables_leaves_the_posterior_as_it_is(extra, size, options):
    import jax

    from sympatry.fecundity.posterior import nuts

    rng = np.random.default_rng(3)
    # All blocks are of one size, so that nothing is padded.
    survey = FieldSurvey(species=3, years=size, plots=size, plants=27 // size**2)
    table = survey.simulate(rng).observations
    table = table.assign(rain=rng.random(len(table)), n_focal=rng.integers(1, 4, len(table)))
    priors = {"alpha_mean": 0.1, "alpha_sd": 0.3, "alpha_spread": 0.02, "dispersion": 0.7}
    design = first_design(table, priors=priors, **options)
    problem = pose(design, approximate(design), PaddedShape.holding([design]))
    model = design.model, design.scale.link
    both = jax.jit(lambda x: (nuts.potential(x, problem, *model), nuts.unfold(x, problem)[:3]))

    def natural(position):
        weights, spread, phi = jax.device_get(both(position)[1])
        return np.concatenate([weights.ravel(), spread.ravel(), [phi**-0.5]])

    constants = []
    with nuts.double_precision():
        for position in rng.normal(size=(4, problem.size)):
            potential, values = jax.device_get(both(position))
            steps = 1e-5 * np.eye(len(position))
            jacobian = [(natural(position + h) - natural(position - h)) / 2e-5 for h in steps]
            constants.append(
                potential + log_posterior(design, *values) + np.linalg.slogdet(jacobian)[1]
            )
    assert np.ptp(constants) < 1e-6


def test_a_model_added_as_one_record_is_fitted_by_both_methods(extra, monkeypatch):
    toy = PopulationModel(name="toy", label="Toy", shape=2, priors={"alpha_sd": 1.0})
    monkeypatch.setitem(MODELS, "toy", toy)
    experiment = Experiment(species=2, treatments=2, totals=True, phi=20, model="toy")
    trial = experiment.simulate(np.random.default_rng(0))
    fast = unpooled_fit(trial.observations, model="toy", compare=True)
    sampled = unpooled_fit(trial.observations, model="toy", **SHORT)
    assert fast.settings["priors"]["alpha_sd"] == 1
    assert fast.comparison.filter(like="waic").sum().idxmin() == "waic_toy"
    assert ((fast.alpha["alpha"] - sampled.alpha["alpha"]) / fast.alpha["se"]).abs().max() < 0.35
    for fit in (fast, sampled):
        np.testing.assert_allclose(fit.alpha["alpha"], trial.truth["alpha"]["true"], 0.15, 0.015)
        assert set(fit.lambda_["model"]) == {"toy"}
        assert "Toy model" in fit.methods()
    np.testing.assert_allclose(fast.contrasts["se"], sampled.contrasts["se"], rtol=0.25)


def test_the_diagnostics_are_arvizs():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        arviz = pytest.importorskip("arviz")
    values = np.random.default_rng(0).normal(size=(4, 1000, 1))
    values[:, 1:] += 0.8 * values[:, :-1]
    values[0] += 0.1
    found, data = diagnose(values, 0), values[..., 0]
    assert found["r_hat"] == pytest.approx(arviz.rhat(data), abs=1e-6)
    assert found["ess_bulk"] == pytest.approx(arviz.ess(data, method="bulk"), rel=0.03)
    assert found["ess_tail"] == pytest.approx(arviz.ess(data, method="tail"), rel=0.03)


def test_diagnostics_notice_each_fault():
    good = np.random.default_rng(0).normal(size=(4, 500, 3))
    apart = good.copy()
    apart[0, :, 2] += 1
    rows = {"good": diagnose(good, 0), "apart": diagnose(apart, 0), "rough": diagnose(good, 3)}
    table = pd.DataFrame([{"species": name, **row} for name, row in rows.items()])
    assert list(table["converged"]) == [True, False, False]
    divergent, unmixed = of_convergence(table)
    assert "divergent transitions for rough (3)," in divergent
    assert "well enough for apart:" in unmixed


def test_without_the_extra_the_sampler_says_what_to_install(monkeypatch, simulated):
    for name in ("jax", "numpyro"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, "sympatry.fecundity.posterior.bayes", raising=False)
    monkeypatch.delitem(sys.modules, "sympatry.fecundity.posterior.nuts", raising=False)
    monkeypatch.delattr("sympatry.fecundity.posterior.nuts", raising=False)
    table = simulated.observations.query("focal == 's5'")
    with pytest.raises(InputError, match=r'pip install "\.\[bayes\]"'):
        unpooled_fit(table, method="bayes")
    assert len(unpooled_fit(table).lambda_) == 2
