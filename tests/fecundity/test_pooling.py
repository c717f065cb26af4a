"""What the pooled fit says. `bench/calibration.py` measures it over many studies."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from reference.fecundity import quiet_fit, said, unpooled_fit
from sympatry import InputError, fit_fecundity
from sympatry.fecundity import engines
from sympatry.fecundity.pooling.chains import Effort


def survey(seed, *, alpha, plants, log_lambda=(0,), density=2.0):
    """Ricker seeds in a plot for each of `log_lambda`, given α as [focal, neighbour]."""
    rng, (focals, neighbours) = np.random.default_rng(seed), alpha.shape
    plot, focal, _ = np.indices((len(log_lambda), focals, plants)).reshape(3, -1)
    counts = rng.negative_binomial(0.7, 0.7 / (0.7 + density), (len(plot), neighbours))
    mean = 50 * np.exp(np.array(log_lambda)[plot] - (alpha[focal] * counts).sum(axis=1))
    table = pd.DataFrame(counts).add_prefix("s")
    seeds = rng.negative_binomial(4, 4 / (4 + mean))
    return table.assign(plot=plot + 1, focal=table.columns[focal], seeds=seeds)


NICHES = 0.05 + 0.1 * np.eye(4)


def test_identical_plots_get_identical_draws_and_different_ones_are_found():
    studies = [survey(seed, alpha=NICHES, plants=15, log_lambda=[0] * 4) for seed in range(3)]
    alike = min(map(quiet_fit, studies), key=lambda fit: fit.heterogeneity["probability"][0])
    (probability,) = alike.heterogeneity["probability"]
    assert probability < 0.2
    assert "Nothing shows that the plots differ" in alike.findings()[0]
    drawn = alike.handover().rate_draws.reshape(200, 4, 4)
    assert (np.ptp(drawn, axis=1) == 0).all(axis=1).mean() == pytest.approx(
        1 - probability, abs=0.1
    )

    apart = quiet_fit(survey(0, alpha=NICHES, plants=15, log_lambda=[0, 0.6, -0.6, 0.2]))
    assert list(apart.heterogeneity["grouping"]) == ["plot"]
    assert apart.findings()[0].startswith("The plots differ")
    assert "averaged over models with no effects of plot" in apart.methods()


def test_a_pair_never_seen_together_is_predicted_from_its_neighbour():
    alpha = np.tile([0.02, 0.02, 0.02, 0.02, 0.3], (5, 1))
    table = survey(0, alpha=alpha, plants=150).query("focal != 's0' or s4 == 0")
    fit = quiet_fit(table, competitive=True, draws=5)
    (row,) = fit.alpha[~fit.alpha["measured"]].itertuples()
    assert (row.focal, row.neighbour, row.together) == ("s0", "s4", 0)
    assert row.alpha > 0.1 and row.lower < 0.3 < row.upper
    assert row.upper - row.lower > 1.5 * fit.alpha.eval("upper - lower")[9]
    assert fit.alpha_draws["alpha"].notna().all()
    assert said(fit, "never seen together: s4 on s0")


def test_many_neighbours_do_not_inflate_lambda_or_hide_a_strong_one():
    alpha = np.full((4, 45), 0.02)
    alpha[0, 9] = 0.2
    table = survey(0, alpha=alpha, plants=150, density=1)
    fit = quiet_fit(table, competitive=True)
    assert np.log(fit.lambda_["lambda"] / 50).mean() == pytest.approx(0, abs=0.3)
    assert fit.alpha["alpha"].idxmax() == 9
    assert fit.alpha["upper"][9] > 0.12


def test_few_plants_among_many_neighbours_do_not_spread_free_alphas_far():
    """A plant has 20 neighbours, so α that differed by 0.05 would change its seeds threefold."""
    studies = [survey(seed, alpha=np.full((5, 5), 0.03), plants=6, density=4) for seed in range(7)]
    spreads = [quiet_fit(study).handover().effect_draws.std(axis=1).mean() for study in studies]
    assert np.median(spreads) < 0.046


def test_treatments_are_not_shrunk_together_and_each_has_its_heterogeneity():
    wet, dry = (survey(1, alpha=a, plants=20, log_lambda=[0, 1]) for a in (NICHES, 3 * NICHES))
    dry.loc[dry["focal"] == "s0", "s1"] = 0
    fit = quiet_fit(pd.concat([wet.assign(treatment="wet"), dry.assign(treatment="dry")]))
    ours = fit.alpha.query("treatment == 'wet'").drop(columns="treatment").reset_index(drop=True)
    assert_frame_equal(ours, quiet_fit(wet).alpha)
    assert list(fit.heterogeneity["treatment"]) == ["dry", "wet"]
    assert len(fit.contrasts) == 4 + 16 - 1


@pytest.mark.parametrize(
    ("alpha", "words"),
    [
        (np.array([[0.3, 0], [0, 0.3]]), "The data support an α for each pair"),
        (np.full((2, 2), 0.2), "Neighbours matter, but"),
        (np.zeros((2, 2)), "do not clearly support"),
    ],
)
def test_left_out_plants_say_whether_pairs_differ(alpha, words):
    fit = quiet_fit(survey(0, alpha=alpha, plants=80), compare=True)
    assert list(fit.left_out["interactions"]) == ["pairwise", "one", "none"]
    assert any(words in finding for finding in fit.findings())
    # WAIC estimates the same thing another way.
    by_waic = -fit.diagnostics["waic"].sum() / 2 / 160
    assert fit.left_out["log_density"][0] == pytest.approx(by_waic, abs=0.04)


def test_chains_that_do_not_settle_say_so(monkeypatch):
    monkeypatch.setattr(engines, "usual_effort", lambda *_: Effort(warmup=1, draws=4))
    assert said(quiet_fit(survey(0, alpha=NICHES, plants=200)), "Serious: The fast fit did not")


def test_too_large_a_model_is_refused_with_a_way_that_works(monkeypatch, tmp_path):
    monkeypatch.setattr("sympatry.fecundity.specification._MOST_POOLED", 50)
    survey(0, alpha=NICHES, plants=15, log_lambda=[0] * 3).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="80 coefficients") as refusal:
        quiet_fit(tmp_path / "a.csv")
    for remedy in refusal.value.remedies:
        assert len(quiet_fit(tmp_path / "a.csv", **remedy.options).lambda_) == 12


def test_the_real_season_agrees_with_the_paper(data):
    fit = quiet_fit(data / "fecundity" / "caracoles_neighbours.csv", parameters="homogeneous")
    published = pd.read_csv(data / "caracoles" / "alpha_homogeneous.csv", sep=";", decimal=",")
    published = published.query("year == 2016").groupby(["focal", "neighbour"])["magnitude"].mean()
    pairs = fit.alpha_average.join(published, on=["focal", "neighbour"])
    plants = pairs["focal"].map(fit.diagnostics.set_index("species")["plants"])
    well = pairs[(plants >= 70) & (pairs["together"] >= 15)].dropna()
    assert len(well) == 86
    assert well["alpha"].corr(well["magnitude"], method="spearman") >= 0.96


@pytest.fixture
def weighed():
    table = survey(0, alpha=NICHES[:2, :2], plants=200)
    mean = 0.8 * np.exp(-0.05 * (table["s0"] + table["s1"]))
    biomass = np.random.default_rng(0).gamma(3, mean / 3)
    return table.drop(columns="seeds").assign(biomass=biomass)


@pytest.mark.parametrize("fit_of", [quiet_fit, unpooled_fit])
def test_the_unit_of_a_continuous_response_changes_lambda_and_nothing_else(weighed, fit_of):
    grams = fit_of(weighed, response="continuous")
    np.testing.assert_allclose(grams.lambda_["lambda"], 0.8, rtol=0.25)
    np.testing.assert_allclose(grams.alpha["alpha"], 0.05, atol=0.05)
    np.testing.assert_allclose(grams.diagnostics["phi"], 3, rtol=0.4)
    assert sorted(grams.fitted["seeds"]) == sorted(weighed["biomass"])
    assert "gamma errors" in grams.methods()
    by_gamma = grams.predict(weighed)["log_density"].sum()
    assert -grams.diagnostics["waic"].sum() / 2 == pytest.approx(by_gamma - 6, abs=6)

    milligrams = fit_of(weighed.eval("biomass = 1000 * biomass"), response="continuous")
    np.testing.assert_allclose(milligrams.lambda_["lambda"], 1000 * grams.lambda_["lambda"])
    assert_frame_equal(milligrams.alpha, grams.alpha, atol=1e-6)


def test_a_response_of_the_wrong_kind_is_refused_by_the_name_of_the_option(weighed):
    small = weighed.rename(columns={"biomass": "seeds"})
    for table in (weighed.eval("biomass = 1000 * biomass"), small):
        with pytest.raises(InputError, match="--response continuous"):
            fit_fecundity(table)
    with pytest.raises(InputError, match=r"are 0.*half the least.*--response count"):
        fit_fecundity(small.round(), response="continuous")
