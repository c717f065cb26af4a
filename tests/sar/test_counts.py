"""The Poisson, negative-binomial and log-normal families."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import sympatry
from reference.sar import FORMULAS, brute_force, count_law, deviance_residuals, simulated_table
from sympatry import InputError, fit_sar
from sympatry.sar import MODELS, Model, fit_model

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
AREA = np.logspace(-1, 3, 30)
MEAN = 12 * AREA**0.3
RICHNESS = count_law(MEAN, 8).rvs(random_state=2)
COUNTS = pytest.mark.parametrize("family", ["poisson", "negative_binomial"])


@pytest.fixture(scope="module")
def result():
    models = ["power", "loga", "heleg"]
    return fit_sar(AREA, RICHNESS, family="negative_binomial", models=models, predict=20, seed=1)


def test_the_galapagos_power_law(data):
    path = data / "islands" / "galapagos.csv"
    for family, z, aic in (("negative_binomial", 0.3086, 174.36), ("poisson", 0.3176, 661.04)):
        fit = fit_sar(path, family=family, models="power", bootstrap=0)
        assert fit.parameters["estimate"][1] == pytest.approx(z, abs=5e-5)
        assert fit.table["aic"].item() == pytest.approx(aic, abs=5e-3)
    fit = fit_model("power", *pd.read_csv(path).to_numpy().T, family="negative_binomial")
    assert (fit.size, fit.aic) == pytest.approx((2.522, 174.362), abs=1e-3)


@pytest.mark.parametrize(("family", "seed"), [("poisson", 9), ("negative_binomial", 1)])
def test_brute_force_finds_no_likelier_curve(family, seed):
    area, richness = simulated_table(seed)
    for name in MODELS:
        fit = fit_model(name, area, richness, family=family)
        mean, left_by = np.maximum(fit.predict(area), 1e-200), deviance_residuals(fit.size)
        likelihood = count_law(mean, fit.size).logpmf(richness).sum()
        assert fit.log_likelihood == pytest.approx(likelihood, abs=1e-5), name
        rng = np.random.default_rng(seed)
        theirs, _ = brute_force(name, area, richness, rng, starts=3, draws=500, left_by=left_by)
        slack = 1.002 if "on a bound" in fit.flags else 1.00001
        assert np.sum(left_by(richness, mean) ** 2) <= theirs * slack, name


def test_the_lower_of_two_minima_of_a_line_is_found():
    fit = fit_model("linear", *simulated_table(5), family="negative_binomial")
    assert fit.log_likelihood > -236  # The other is at −242.


@settings(max_examples=6, deadline=None)
@given(seed=st.integers(0, 10_000), name=st.sampled_from(["power", "loga", "monod"]))
def test_curve_and_size_are_likeliest_together(seed, name):
    richness = count_law(MEAN, 5).rvs(random_state=seed)
    fit = fit_model(name, AREA, richness, family="negative_binomial")

    def cost(x):
        mean = FORMULAS[name](AREA, **dict(zip(fit.parameters, x, strict=False)))
        return -count_law(mean, np.exp(x[2])).logpmf(richness).sum() if mean.min() > 0 else 1e9

    start = [*fit.parameters.values(), np.log(fit.size)]
    found = optimize.minimize(cost, start, method="Nelder-Mead", options={"maxfev": 120})
    assert -found.fun == pytest.approx(fit.log_likelihood, abs=1e-5)


def test_counts_that_vary_less_than_poisson_ones_get_the_poisson_fit():
    one, other = (
        fit_model("power", AREA, MEAN.round(), family=f) for f in ("negative-binomial", "Poisson")
    )
    assert one.size == np.inf
    assert one.parameters == pytest.approx(other.parameters)
    assert one.aic == pytest.approx(other.aic + 2)


@COUNTS
def test_standard_errors_are_those_of_a_log_linear_model(family):
    fit = fit_sar(AREA, RICHNESS, family=family, models="power", bootstrap=0)
    mean, design = fit.islands["fitted"].to_numpy(), np.array([AREA**0, np.log(AREA)])
    size = fit.table.iloc[0].get("size", np.inf)
    se = np.sqrt(np.linalg.inv(design * (mean / (1 + mean / size)) @ design.T)[1, 1])
    z = fit.parameters.iloc[1]
    quantile = (stats.norm if family == "poisson" else stats.t(28)).ppf(0.975)
    assert (z["se"], z["high"] - z["estimate"]) == pytest.approx((se, quantile * se), rel=1e-4)


@COUNTS
def test_a_line_stays_above_zero_at_empty_islands(family):
    richness = np.floor(np.maximum(4 * np.log(AREA), 0))
    fit = fit_model("loga", AREA, richness, family=family)
    assert fit.flags == ("on a bound",)
    assert 0 <= FORMULAS["loga"](AREA[0], **fit.parameters) < 1e-6


def test_a_new_island_falls_within_its_limits():
    area = np.logspace(-1, 3, 400)
    richness = count_law(12 * area**0.3, 8).rvs(random_state=0)
    fit = fit_sar(area, richness, family="negative_binomial", models="power", seed=0)
    limits = fit.predict(AREA)
    truth = count_law(MEAN, 8)
    held = truth.cdf(limits["new_high"]) - truth.cdf(limits["new_low"] - 1)
    assert 0.93 < held.min() <= held.max() < 0.99


def test_limits_nest_and_are_saved(result, tmp_path):
    ordered = result.curve[["new_low", "low", "average", "high", "new_high"]].to_numpy()
    assert (np.diff(ordered, prepend=0) >= 0).all()
    assert "The interval for one new island is" in result.findings()[-1]
    loaded = sympatry.load(result.save(tmp_path / "out", report=False))
    assert_frame_equal(loaded.predict(20), result.predictions)
    assert "negative-binomial errors" in loaded.methods()
    assert "400 parametric bootstrap replicates (seed 1)" in loaded.methods()


def test_quantile_residuals_lie_in_the_step_of_each_count(result):
    best = result.table.iloc[0]
    law = count_law(result.predict(AREA)[best["model"]], best["size"])
    share = stats.norm.cdf(result.islands["quantile_residual"])
    assert ((law.cdf(RICHNESS - 1) <= share) & (share <= law.cdf(RICHNESS))).all()
    assert best["normality_p"] == pytest.approx(stats.shapiro(stats.norm.ppf(share)).pvalue)


@pytest.mark.parametrize(
    ("family", "richness", "advised"),
    [
        ("normal", RICHNESS, "negative_binomial"),
        ("normal", RICHNESS + 0.5, "lognormal"),
        ("normal", MEAN + np.resize([2, -2, 1, -1, 0], 30), None),
        ("poisson", RICHNESS, "negative_binomial"),
        ("poisson", count_law(MEAN, np.inf).rvs(random_state=0), None),
        ("negative_binomial", RICHNESS, None),
    ],
)
def test_scatter_that_the_family_does_not_expect_names_the_option(family, richness, advised):
    fit = fit_sar(AREA, richness, family=family, models=["power", "loga"], bootstrap=0)
    named = [caution.split("--family ")[1] for caution in fit.cautions if "--family" in caution]
    assert [words.split()[0] for words in named] == [advised] * bool(advised)


def test_the_default_band_holds_at_the_largest_of_ten_overdispersed_islands():
    area, mean, hits = AREA[::3], MEAN[::3], 0
    for seed in range(60):
        richness = count_law(mean, 10).rvs(random_state=seed)
        fit = fit_sar(area, richness, models="power", bootstrap=199, seed=seed)
        hits += fit.curve["low"].iloc[-1] < mean[-1] < fit.curve["high"].iloc[-1]
    assert hits >= 52


def test_the_log_normal_power_law_is_the_log_log_line():
    fit = fit_sar(AREA, RICHNESS, family="lognormal", models="power", bootstrap=3000, seed=0)
    line, z = fit.lines.iloc[1], fit.parameters.iloc[1]
    assert (z["estimate"], z["low"]) == pytest.approx((line["z"], line["z_low"]), rel=1e-5)
    middle = fit.predict(10).iloc[0]
    reach = stats.t.ppf(0.975, 28) * np.sqrt(fit.table["rss"].item() / 28 / 30)
    assert np.log(middle["high"] / middle["low"]) == pytest.approx(2 * reach, rel=0.06)
    new = np.log(middle["new_high"] / middle["new_low"])
    assert new == pytest.approx(2 * reach * np.sqrt(31), rel=0.03)


@pytest.mark.parametrize(("family", "bad"), [("poisson", 2.5), ("lognormal", 0)])
def test_richness_that_the_family_cannot_fit_names_its_row(family, bad, tmp_path):
    with pytest.raises(InputError, match=rf"richness\[1\] is {bad}, but .* the {family} family"):
        fit_sar([1, 2, 3], [1, bad, 3], family=family)
    (path := tmp_path / "t.csv").write_text(f"area,species\n1,2\n2,{bad}\n5,4\n")
    with pytest.raises(InputError, match=rf"row 3, column .species.: .* the {family} family"):
        fit_sar(path, family=family)


@COUNTS
@pytest.mark.parametrize("richness", [[0] * 6, [4] * 6, [0, 0, 0, 0, 0, 9], [2, 5, 9]])
def test_degenerate_counts_give_no_nonsense(family, richness):
    models = ["power", "loga", "asymp", "weibull3"]
    fit = fit_sar(AREA[: len(richness)], richness, family=family, models=models, seed=0)
    assert fit.cautions
    assert "nan" not in " ".join([*fit.findings(), *fit.cautions]).split()
    assert not (fit.curve < 0).any(axis=None)


@pytest.mark.parametrize("term", [lambda A: 1 / 0, lambda A: np.log(-A), np.log])
def test_one_model_failing_loses_no_other(term):
    broken = Model("broken", "?", linear=["c"], terms=lambda A: [term(A)])
    fit = fit_sar(AREA, RICHNESS, family="negative_binomial", models=[broken, "power"], seed=0)
    assert fit.table[["model", "flags"]].to_numpy().tolist() == [
        ["power", ""],
        ["broken", "failed"],
    ]
    assert fit.curve["new_high"].notna().all()
