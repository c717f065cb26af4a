import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import sympatry
from reference.sar import FORMULAS
from sympatry import InputError, fit_sar
from sympatry.sar import Exponent, Model, Rate, Scale, fit_model

AREA = np.logspace(-1, 3, 24)
RICHNESS = np.random.default_rng(3).poisson(12 * AREA**0.28)
FEW = ["power", "loga", "monod", "heleg"]
HILL = Model(
    "hill",
    "d/(1 + c/A^z)",
    linear=["d"],
    search={"z": Exponent(), "c": Scale(lambda A, z: A**z)},
    terms=lambda A, z, c: [1 / (1 + c / A**z)],
)


@pytest.fixture(scope="module")
def result():
    return fit_sar(AREA, RICHNESS, models=FEW, seed=1, predict=[5, 5000])


def test_the_average_weighs_the_printed_formulas(result):
    table = result.table.set_index("model")
    support = np.exp(-(table["aicc"] - table["aicc"].min()) / 2)
    np.testing.assert_allclose(table["weight"], support / support.sum())
    assert table["aicc"].is_monotonic_increasing
    estimates = result.parameters.set_index(["model", "parameter"])["estimate"]
    area = np.array([5.0, 5000])
    expected = sum(table["weight"][m] * FORMULAS[m](area, **estimates[m]) for m in FEW)
    np.testing.assert_allclose(result.predictions["average"], expected)
    assert list(result.predictions["extrapolated"]) == [False, True]
    assert not result.predict(AREA)["extrapolated"].any()


@pytest.mark.parametrize("name", FEW)
def test_standard_errors_match_curve_fit(result, name):
    ours = result.parameters.query("model == @name")

    def curve(area, *values):
        return FORMULAS[name](area, **dict(zip(ours["parameter"], values, strict=True)))

    _, covariance = optimize.curve_fit(curve, AREA, RICHNESS, ours["estimate"].to_numpy())
    np.testing.assert_allclose(ours["se"], np.sqrt(np.diag(covariance)), rtol=1e-3)
    t = stats.t.ppf(0.975, len(AREA) - len(ours))
    np.testing.assert_allclose(ours["high"] - ours["low"], 2 * t * ours["se"])


def test_the_power_law_loses_its_closed_form(result):
    z = result.classic["power_z"].item()
    loss = result.species_lost([0, 0.75], area=40).query("model == 'power'")
    np.testing.assert_allclose(loss["share_lost"], [0, 1 - 0.25**z])
    assert loss["low"].iloc[1] < loss["species_lost"].iloc[1] < loss["high"].iloc[1]


def test_the_band_of_a_line_is_about_the_textbook_one():
    area = np.logspace(0, 4, 200)
    x = np.log(area)
    richness = 50 + 3 * x + np.random.default_rng(0).normal(0, 2, 200)
    fit = fit_sar(area, richness, models="loga", bootstrap=3000, seed=0)
    band = fit.predict(area[::40])
    variance = fit.table["rss"].item() / 198 * (1 + (x[::40] - x.mean()) ** 2 / x.var()) / 200
    np.testing.assert_allclose(band["high"] - band["low"], 2 * 1.96 * variance**0.5, rtol=0.12)


def test_the_band_covers_the_truth_when_scatter_grows_with_richness():
    rng, at, hits = np.random.default_rng(0), np.array([1, 30, 1000]), []
    for seed in range(30):
        richness = rng.poisson(12 * AREA**0.28)
        band = fit_sar(AREA, richness, models="power", bootstrap=199, seed=seed).predict(at)
        hits.append((band["low"] < 12 * at**0.28) & (12 * at**0.28 < band["high"]))
    assert np.mean(hits, axis=0).min() >= 0.8


def test_the_seed_fixes_the_band_in_any_row_order(result):
    again = fit_sar(AREA[::-1], RICHNESS[::-1], models=FEW, seed=1)
    assert_frame_equal(again.curve, result.curve, check_exact=True)
    assert not fit_sar(AREA, RICHNESS, models=FEW, seed=2).curve["low"].equals(result.curve["low"])


def test_a_saved_result_predicts_the_same(result, tmp_path):
    loaded = sympatry.load(result.save(tmp_path / "out", report=False))
    assert_frame_equal(loaded.predict([3, 70]), result.predict([3, 70]))
    assert_frame_equal(loaded.species_lost([0.1, 0.5, 0.9]), result.loss)
    assert loaded.findings() == result.findings()


def test_groups_are_fitted_as_if_alone(result):
    area, richness = np.r_[AREA, 1, AREA], np.r_[RICHNESS, 4, RICHNESS[::-1]]
    group = ["b10"] * 24 + ["lone"] + ["b2"] * 24
    both = fit_sar(area, richness, group=group, models=FEW, seed=1)
    assert list(both.table["group"].unique()) == ["b2", "b10", "lone"]
    own = both.curve.query("group == 'b10'")[result.curve.columns].reset_index(drop=True)
    assert_frame_equal(own, result.curve)
    assert any(caution.startswith("lone: There are fewer than two") for caution in both.cautions)


def test_without_its_islets_the_aegean_is_semi_log(data):
    fit = fit_sar(data / "islands" / "aegean.csv", min_area=1, models=FEW, bootstrap=0)
    verdicts = fit.classic[["islands", "n", "better"]].to_numpy().tolist()
    assert verdicts == [["all", 90, "power"], ["large", 46, "loga"]]
    assert set(fit.table["n"]) == {46} == {fit.islands["used"].sum()}


def test_a_users_model_is_fitted_like_a_built_in_one(tmp_path):
    fit = fit_sar(AREA, RICHNESS, models=["heleg", HILL], bootstrap=100)
    assert fit.table["rss"][0] == pytest.approx(fit.table["rss"][1])
    np.testing.assert_allclose(fit.predict([2, 20])["hill"], fit.predict([2, 20])["heleg"], 1e-5)
    loaded = sympatry.load(fit.save(tmp_path / "out", report=False))
    with pytest.raises(InputError, match="'hill' is code"):
        loaded.predict(1)


@pytest.mark.parametrize("term", [lambda A: 1 / 0, lambda A: np.log(-A), lambda A: "text"])
def test_one_model_failing_loses_no_other(term):
    broken = Model("broken", "?", linear=["c"], terms=lambda A: [term(A)])
    fit = fit_sar(AREA, RICHNESS, models=[broken, "power"], seed=0)
    assert fit.table[["model", "weight", "flags"]].to_numpy().tolist() == [
        ["power", 1, ""],
        ["broken", 0, "failed"],
    ]
    assert fit.curve["low"].notna().all()
    assert any("broken" in caution for caution in fit.cautions)


def test_a_pole_among_the_islands_gets_no_weight():
    hyperbola = Model(
        "hyperbola",
        "c + b/(1 − dA)",
        linear=["c", "b"],
        search={"d": Rate()},
        terms=lambda A, d: [1, 1 / (1 - d * A)],
    )
    area = np.arange(1.0, 13)
    fit = fit_sar(area, 50 + 0.3 / (1 - area / 6.4), models=[hyperbola, "loga"], bootstrap=0)
    row = fit.table.set_index("model").loc["hyperbola"]
    assert (row["flags"], row["weight"]) == ("pole", 0)
    assert row["r2"] == pytest.approx(1)


def test_a_curve_that_explodes_beyond_the_data_does_not_swamp_the_average():
    area = np.arange(1.0, 15)
    richness = 3 * area + 0.02 * area**2 + np.random.default_rng(0).normal(0, 0.5, 14)
    far = fit_sar(area, richness, models=["linear", "asymp"], bootstrap=0).predict(3000).iloc[0]
    assert far["asymp"] > 1e9
    assert far["average"] == pytest.approx(far["linear"])


def test_a_parameter_too_small_to_write_is_flagged_and_the_curve_holds():
    area = np.logspace(-7, -4, 12)
    richness = 50 - 40 * np.exp(-area * 1e5)
    fit = fit_model("asymp", area, richness)
    assert fit.flags == ("parameter overflow",)
    np.testing.assert_allclose(fit.predict(area), richness, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"models": []}, "models is empty"),
        ({"models": [Model("power", "c", linear=["c"], terms=lambda A: [1])]}, "is taken"),
        ({"criterion": "r2"}, "criterion must be"),
        ({"level": 95}, "level must be"),
        ({"area_lost": 50}, "a share"),
        ({"predict": [0]}, "above 0"),
        ({"min_area": 1e4}, "largest island is 1000"),
        ({"min_area": {"north": 1}}, "not a group"),
        ({"group": ["a"]}, "for each of 24"),
        ({"group": range(24)}, "No group has two"),
        ({"bootstrap": 10**7}, "minutes"),
        ({"columns": {"area": "x"}}, "Only a table"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        fit_sar(AREA, RICHNESS, **options)


def test_series_of_different_islands_are_not_paired_by_position():
    with pytest.raises(InputError, match="different indexes"):
        fit_sar(pd.Series(AREA), pd.Series(RICHNESS)[::-1])


def test_predictions_are_among_the_findings(result):
    inside, outside = result.findings()[-2:]
    expected = result.predictions["average"].iloc[0]
    assert inside.startswith(f"At an area of 5 the model average predicts {expected:.3g} species (")
    assert "extrapolation" not in inside
    assert outside.startswith("At an area of 5,000 ")
    assert outside.endswith("by extrapolation.")
