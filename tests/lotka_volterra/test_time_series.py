from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sympatry
from fits import NAMES, STARTS, A, R, censuses, cultures, said
from sympatry import InputError
from sympatry.lotka_volterra.courses import Forecaster
from sympatry.lotka_volterra.cultures import Sowing
from sympatry.lotka_volterra.fitting.series.kalman import FilterSetting
from sympatry.lotka_volterra.fitting.series.trajectories import Trajectories
from sympatry.lotka_volterra.fitting.series_table import read_series


def fit(table, **options):
    return sympatry.fit_time_series(table, 1, **{"check": False} | options)


def covered(found):
    table, truth = found.coefficients, np.column_stack([R, A]).ravel()
    return ((table["low"] <= truth) & (truth <= table["high"])).mean()


@pytest.mark.parametrize(("make", "method"), [(censuses, "regression"), (cultures, "trajectories")])
def test_exact_data_give_the_coefficients(make, method):
    found = fit(make())
    assert found.settings["methods"] == [method]
    assert found.matrix.loc[NAMES, NAMES].to_numpy() == pytest.approx(A, abs=2e-6)
    assert found.growth[NAMES].to_numpy() == pytest.approx(R, rel=1e-3)
    assert not found.cautions


def test_generations_are_recognised_under_any_header():
    found = fit(censuses(0.1).rename(columns={"year": "time"}))
    assert found.settings["methods"] == ["regression"]


def test_trajectories_remove_the_bias_of_steps():
    """Steps make the two faster species seem a tenth slower. One study errs by 3% either way."""
    tables = [cultures(0.05, seed) for seed in range(24)]

    def bias(method):
        rates = [fit(table, method=method, draws=20).growth[NAMES] for table in tables]
        return np.mean(rates, axis=0) / R - 1

    assert bias("regression")[:2].max() < -0.06
    assert np.abs(bias(None)).max() < 0.03


@pytest.mark.parametrize(("make", "studies"), [(censuses, 25), (cultures, 12)])
def test_intervals_cover(make, studies):
    assert 0.82 < np.mean([covered(fit(make(0.15, seed))) for seed in range(studies)]) < 0.97


@pytest.mark.parametrize(("make", "stepped"), [(cultures, False), (censuses, True)])
@pytest.mark.parametrize("offset", [0, 5])
def test_the_filter_s_derivatives_are_those_of_its_predictions(make, stepped, offset):
    (series,) = read_series(make(0.1), None, None, None)[0].values()
    model = Trajectories(series, FilterSetting(stepped, np.full(3, offset), nominal=False))
    best = model.at(0.5)
    run = model.filter.run(best.coefficients, best.gains.correction)
    nudge = 1e-4 * best.coefficients * np.random.default_rng(0).normal(size=(3, 4))
    moved = run.errors - model.filter.run(best.coefficients + nudge, best.gains.correction).errors
    slopes = model.filter.derivatives(best.coefficients, run, best.gains, model.free)
    assert slopes @ nudge.ravel() == pytest.approx(moved, abs=0.002 * np.abs(moved).max())


def test_monocultures_and_mixtures_are_fitted_together():
    starts = [[2, 0, 0], [0, 2, 0], [0, 0, 2], [2, 2, 0], [2, 0, 2], [0, 2, 2]]
    table = cultures(starts=starts).rename(columns={"flask": "treatment"})
    found = fit(table, check=True)
    assert found.matrix.to_numpy() == pytest.approx(A, abs=2e-6)
    assert "taken for mixtures" in said(found)
    assert "better than" in found.findings()[0]


def test_a_predator_has_a_negative_growth_rate():
    r, M, days = [0.55, -0.8], [[0, -0.028], [0.024, 0]], np.arange(0, 30.0, 1.5)
    table = sympatry.integrate_glv(r, M, [30, 4], 30, record=days).trajectory
    table = table.set_axis(["hare", "lynx"], axis=1) * np.random.default_rng(0).lognormal(
        0, 0.05, (20, 2)
    )
    found = fit(table.reset_index(), check=True)
    assert found.predicts_better
    assert found.growth.to_numpy() == pytest.approx(r, rel=0.15)
    assert found.matrix.to_numpy() == pytest.approx(-np.array(M), abs=0.004)


def test_a_driver_has_its_effect():
    found = fit(censuses(rain=0.2), drivers=["rain"])
    assert list(found.coefficients.query("by == 'rain'")["estimate"]) == pytest.approx(
        [0.2] * 3, rel=1e-3
    )
    assert found.matrix.to_numpy() == pytest.approx(A, abs=2e-6)
    assert '"rain"' in said(fit(censuses(rain=0.2)))


def test_units_change_only_the_units():
    table = cultures(0.1)
    wanted, found = fit(table), fit(table.assign(day=24 * table["day"], pea=1e6 * table["pea"]))
    assert (24 * found.matrix * [1, 1e6, 1]).to_numpy() == pytest.approx(wanted.matrix, rel=1e-3)


@pytest.mark.parametrize(
    "reshape",
    [
        lambda t: t.sample(frac=1, random_state=0).iloc[:, ::-1],
        lambda t: t.melt(["plot", "year"], var_name="species", value_name="biomass"),
        lambda t: t.assign(site=t["plot"] > 2, plot=(t["plot"] - 1) % 2),
        lambda t: t.assign(year=(t["year"] - 5) % 100),
        lambda t: t.assign(total=t[NAMES].sum(axis=1), sample=np.arange(len(t))),
        lambda t: t.assign(date=t["year"].astype(str) + "-06-01"),
    ],
    ids=["shuffled", "long", "nested", "two-digit years", "total and id", "year and date"],
)
def test_layouts_give_one_result(reshape):
    table = censuses(0.1)
    found = fit(reshape(table)).matrix.loc[NAMES, NAMES]
    pd.testing.assert_frame_equal(found, fit(table).matrix)


def test_dates_are_days():
    table = cultures()
    dates = pd.Timestamp("2023-12-25") + pd.to_timedelta(table.pop("day"), unit="D")
    parts = {"year": dates.dt.year, "month": dates.dt.month, "day": dates.dt.day}
    for dated in (table.assign(date=dates), table.assign(**parts)):
        assert fit(dated).growth.to_numpy() == pytest.approx(R, rel=1e-3)


def test_treatments_are_fitted_apart():
    table = pd.concat(
        [censuses().assign(treatment="wet"), censuses(matrix=2 * A).assign(treatment="dry")]
    )
    found = fit(table)
    assert found.matrix.loc["dry"].to_numpy() == pytest.approx(2 * A, abs=4e-6)
    assert found.matrix.loc["wet"].to_numpy() == pytest.approx(A, abs=2e-6)
    assert "treatment=soil" in said(fit(table.rename(columns={"treatment": "soil"})))


def test_species_that_do_not_interact_are_said_to_predict_no_better():
    found = fit(censuses(0.2, matrix=np.diag(A.diagonal())), check=True)
    assert "no better" in found.findings()[0]
    assert "no better" in found.cautions[0]
    assert "left out better" in fit(censuses(0.05), check=True).findings()[0]


def test_what_is_left_out_does_not_inform_its_prediction():
    table = censuses(0.1)
    changed = table.copy()
    changed.loc[11, "oat"] *= 50
    one, other = (fit(t, check=True).predictions.query("left_out == 1") for t in (table, changed))
    assert other["predicted"].to_numpy() == pytest.approx(one["predicted"], rel=1e-9)


def test_collinear_species_get_no_confident_number():
    table = censuses(0.1)
    found = fit(table.assign(twin=2 * table["oat"]))
    rows = found.coefficients.query("by in ['oat', 'twin']")
    assert not rows["determined"].any()
    assert ((rows["low"] < 0) & (rows["high"] > 0)).all()
    assert '"oat" and "twin"' in said(found)


def test_zeros_gaps_and_rare_species_are_named():
    table = cultures(0.05).assign(weed=0.0)
    table.loc[[3, 12, 21, 29], "pea"], table.loc[5, "oat"], table.loc[[8, 20], "weed"] = (
        0,
        -99,
        [2, 3],
    )
    found = fit(table)
    assert found.matrix.to_numpy() == pytest.approx(A, abs=0.0015)
    for words in ("fell to 0 in 4 steps", "1 sample had an empty cell", 'Left out "weed"'):
        assert words in " ".join(found.cautions)


def test_short_series_are_cautioned():
    assert "too few rows" in fit(censuses(0.1, years=6).query("plot == 1")).cautions[0]


TABLE = censuses(0.1)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE[:3], {}, "too few rows"),
        (TABLE[:1], {}, "too few rows"),
        (TABLE.assign(**100 * TABLE[NAMES].div(TABLE[NAMES].sum(axis=1), axis=0)), {}, "relative"),
        (TABLE.drop(columns="year"), {}, "no time column"),
        (TABLE.drop(columns="plot"), {}, "replicate=HEADER"),
        (TABLE.assign(**dict.fromkeys(NAMES, -1)), {"species": NAMES}, "cannot be negative"),
        (TABLE.assign(treatment=TABLE["year"] > 2005), {}, "changes within a series"),
        (TABLE, {"species": ["oats"]}, 'no species "oats"'),
        (TABLE, {"drivers": ["wind"]}, 'no column "wind"'),
        (TABLE, {"method": "magic"}, "method must be"),
        (TABLE, {"draws": 3}, "draws must be"),
    ],
)
def test_bad_input_is_refused_by_name(table, options, message):
    with pytest.raises(InputError, match=message):
        fit(table, **options)


def test_the_microbiome_gives_the_published_coefficients(data):
    found = fit(data / "microbiome/series.csv")
    published = pd.read_csv(data / "microbiome/published_coefficients.csv", index_col=0)
    wanted = -published.loc[found.matrix.index, found.matrix.columns]
    assert np.corrcoef(found.matrix.to_numpy().ravel(), wanted.to_numpy().ravel())[0, 1] >= 0.98
    assert found.settings["drivers"] == ["clindamycin"]


CASES = Path(__file__).parent / "cases"
CILIATES = np.array([[0.004, 0.002], [0.001, 0.003]])


@pytest.mark.parametrize(
    ("name", "scale", "words"),
    [
        ("one_spike", 1, '546 for "Colpidium" at time 6 in "2"'),
        ("od_near_zero", 400, "below the limit of detection"),
        ("one_negative_od", 400, "below the limit of detection"),
    ],
)
def test_spikes_and_readings_near_zero_do_not_mislead(name, scale, words):
    found = fit(CASES / f"{name}.csv")
    assert found.growth.to_numpy() == pytest.approx([0.8, 0.6], rel=0.03)
    assert found.matrix.to_numpy() == pytest.approx(scale * CILIATES, rel=0.1)
    assert words in said(found)


def self_limitation_by_least_squares(table):
    logs = np.log(table[NAMES])
    changes = (logs.groupby(table["plot"]).shift(-1) - logs).dropna()
    predictors = np.column_stack([np.ones(len(changes)), table.loc[changes.index, NAMES]])
    slopes = np.linalg.lstsq(predictors, changes.to_numpy())[0][1:]
    return -slopes.diagonal()


def test_allowing_for_counting_errors_removes_most_of_the_excess_of_self_limitation():
    """Near equilibrium, least squares overstate it by about 60%, and the fit by about 15%."""
    truth, plain, fitted, inside = A.diagonal(), [], [], []
    for seed in range(24):
        table = censuses(0.15, seed, years=40).query("year > 2010")
        table[NAMES] *= np.random.default_rng(seed + 100).lognormal(0, 0.2, (len(table), 3))
        own = fit(table).coefficients.query("focal == by")
        plain.append(self_limitation_by_least_squares(table) / truth - 1)
        fitted.append(own["estimate"] / truth - 1)
        inside.append((own["low"] <= truth) & (truth <= own["high"]))
    assert abs(np.mean(fitted)) < np.mean(plain) / 2
    assert np.mean(inside) >= 0.75


def test_a_species_that_lies_within_one_fold_does_not_stop_the_check():
    table = cultures(0.05, starts=STARTS[:1] * 11)
    table.loc[~table["flask"].isin([1, 6, 11]), "rye"] = 0
    assert fit(table, check=True, draws=20).predicts_better is not None


def test_a_species_whose_coefficients_are_rounding_errors_is_forecast():
    layers = np.array([[[1, 0.01, -1e-17], [1e-71, 0, 5e-198]]])
    sowing = Sowing(np.ones((1, 2), bool), np.array([1]), np.array([50.0]), np.empty((1, 0)))
    ends = Forecaster(layers).estimate(sowing, np.array([[2.0, 3.0]]))
    np.testing.assert_allclose(ends, [100, 3], rtol=1e-3)
