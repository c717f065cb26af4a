"""Models with further columns."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sympatry
from sympatry import InputError, fit_sar
from sympatry.sar import MODELS, Exponent, Model, fit_model

RNG = np.random.default_rng(0)
AREA = RNG.permutation(np.logspace(-1, 3, 20))
HABITATS = np.ceil(3 * AREA**0.25 * RNG.uniform(0.4, 2, 20))
AGE = RNG.uniform(0, 8, 20)
RICHNESS = RNG.poisson(8 * (AREA * HABITATS) ** 0.25)
TABLE = pd.DataFrame({"area": AREA, "richness": RICHNESS, "habitats": HABITATS, "Age (Ma)": AGE})


def test_the_snails_of_skyros(data):
    expected = pd.DataFrame(
        {"z": [0.1768, 0.1475, 0.1794, 0.0863], "aic": [3.444, -0.772, 5.436, -3.100]},
        ["power", "choros", "kallimanis", "jigsaw"],
    )
    path = data / "islands" / "habitats.csv"
    fit = fit_sar(path, family="lognormal", models=expected.index, bootstrap=0)
    z = fit.parameters.query("parameter == 'z'").set_index("model")["estimate"]
    np.testing.assert_allclose(z[expected.index], expected["z"], atol=5e-5)
    aic = fit.table.set_index("model")["aic"]
    np.testing.assert_allclose(aic[expected.index], expected["aic"], atol=5e-4)


def test_the_general_dynamic_model_is_a_regression():
    fit = fit_sar(TABLE, models="gdm", bootstrap=0)
    design = np.column_stack([AREA**0, np.log(AREA), AGE, AGE**2])
    coefficients, (rss,), *_ = np.linalg.lstsq(design, RICHNESS)
    se = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * rss / 16)
    np.testing.assert_allclose(fit.parameters[["estimate", "se"]].T, [coefficients, se], rtol=1e-6)
    assert (fit.curve["age"] == np.median(AGE)).all()


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_noiseless_kallimanis_curve_is_recovered_for_any_range_of_habitats(scale):
    richness = 7 * AREA ** (0.2 + 0.01 * HABITATS)
    fit = fit_model("kallimanis", AREA, richness, covariates={"habitats": HABITATS * scale})
    assert fit.parameters == pytest.approx({"c": 7, "z": 0.2, "d": 0.01 / scale})
    assert fit.predict(100, covariates={"habitats": 30 * scale}) == pytest.approx(70)


def test_islands_of_one_area_keep_their_own_habitats():
    area, habitats = np.repeat([1, 10, 100], 3), np.tile([1, 3, 9], 3)
    fit = fit_model("jigsaw", area, 2 * habitats * area**0.5, covariates={"habitats": habitats})
    assert fit.parameters == pytest.approx({"c": 2, "z": 0.5, "d": 1.5})


def test_naming_the_column_adds_its_models():
    fit = fit_sar(TABLE[:8], columns={"habitats": "habitats"}, bootstrap=0)
    assert set(fit.table["model"]) == {*MODELS, "choros", "kallimanis", "jigsaw"}
    plain = fit_sar(TABLE, models="power", bootstrap=0)
    assert not any("habitats" in caution for caution in plain.cautions)
    assert any('--column "habitats=habitats"' in note for note in plain.notes)


def test_predictions_take_habitats_or_follow_their_trend(tmp_path):
    options = {"family": "poisson", "models": ["choros", "power"], "seed": 0}
    fit = fit_sar(AREA, RICHNESS, covariates={"habitats": HABITATS}, **options)
    assert_frame_equal(fit.curve, fit_sar(TABLE, **options).curve)
    fit = sympatry.load(fit.save(tmp_path / "out", report=False))
    c, z = fit.parameters.query("model == 'choros'")["estimate"]
    given = fit.predict([10, 10], covariates={"habitats": [4, 400]})
    np.testing.assert_allclose(given["choros"], c * np.array([40, 4000]) ** z)
    assert list(given["extrapolated"]) == [False, True]
    trend = np.exp(np.polyval(np.polyfit(np.log(AREA), np.log(HABITATS), 1), np.log(10)))
    assert fit.predict(10)["choros"].item() == pytest.approx(c * (10 * trend) ** z)
    with pytest.raises(InputError, match="No fitted model uses the covariate 'age'"):
        fit.predict(10, covariates={"age": 1})


def test_a_users_model_takes_a_column_of_its_own():
    remote = Model(
        "remote",
        "c·A^z·e^(d·D)",
        linear=["c"],
        search={"z": Exponent(), "d": Exponent(lambda A, D: D)},
        covariates=["D"],
        terms=lambda A, z, d, D: [A**z * np.exp(d * D)],
    )
    table = TABLE.assign(km=100 * AGE, richness=9 * AREA**0.3 * np.exp(-0.1 * AGE))
    fit = fit_sar(table, models=[remote, "power"], columns={"D": "km"}, seed=0)
    np.testing.assert_allclose(fit.parameters["estimate"][:3], [9, 0.3, -0.001], rtol=1e-6)


@pytest.mark.parametrize("bad", ["", "0", "-2"])
def test_a_bad_habitat_count_names_its_row(bad, tmp_path):
    (path := tmp_path / "t.csv").write_text(f"area,species,Het\n1,2,1\n2,3,{bad}\n5,4,2\n")
    with pytest.raises(InputError, match=r"row 3, column .Het.: "):
        fit_sar(path, models="choros")
    with pytest.raises(InputError, match=r"habitats\[1\] is "):
        fit_sar([1, 2, 5], [2, 3, 4], covariates={"habitats": [1, float(bad or "nan"), 2]})
    assert len(fit_sar(path, models="power").table) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"models": "gdm"}, "A model needs age"),
        ({"covariates": {"habitat": HABITATS}}, "No chosen model uses the covariate 'habitat'"),
        ({"covariates": {"age": AGE[1:]}}, "20 areas but 19 values of age"),
        ({"covariates": HABITATS}, "must map names"),
    ],
)
def test_bad_covariates_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        fit_sar(AREA, RICHNESS, **options)


def test_a_constant_column_costs_only_its_models():
    fit = fit_sar(TABLE.assign(habitats=3), models=["jigsaw", "power"], seed=0)
    assert list(fit.table["flags"]) == ["", "covariate constant"]
    assert any(caution.endswith("does not vary: jigsaw.") for caution in fit.cautions)
