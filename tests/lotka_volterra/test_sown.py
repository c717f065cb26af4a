"""Cultures that were sown with known species, and sampled a few times."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

import sympatry
from fits import NAMES, A, R, said, sown
from sympatry import InputError
from sympatry.lotka_volterra.fitting.series_table import read_series
from sympatry.lotka_volterra.fitting.sown import pace, search
from sympatry.lotka_volterra.fitting.sown.experiment import SownExperiment
from sympatry.lotka_volterra.fitting.sown.information import information

# Oat drives rye out.
EXCLUDING = A * [[1, 1, 1], [1, 1, 1], [6, 1, 1]]


def fit(table, **options):
    return sympatry.fit_time_series(table, 1, **{"check": False, "draws": 20} | options)


def test_exact_data_give_the_coefficients():
    found = fit(sown(0, copies=1, days=(0, 2, 5, 20), sizes=(1, 2, 3)).pipe(twice))
    assert (found.settings["methods"], found.settings["kinds"]) == (["trajectories"], ["sown"])
    assert found.matrix.to_numpy() == pytest.approx(A, abs=2e-6)
    assert found.growth.to_numpy() == pytest.approx(R, rel=1e-3)
    assert not found.cautions


def twice(table):
    return pd.concat([table, table.assign(flask=table["flask"] + 100)], ignore_index=True)


def test_intervals_cover():
    truth = np.column_stack([R, A]).ravel()
    tables = [fit(sown(0.15, seed), draws=39).coefficients for seed in range(15)]
    assert 0.82 < np.mean([(t["low"] <= truth) & (truth <= t["high"]) for t in tables]) < 0.97


def sampled_once(rng):
    """Eight competitors in 100 cultures, read once when most have settled; and their r."""
    growth = rng.uniform(0.3, 0.9, 8)
    shares = np.where(np.eye(8), 1, rng.uniform(0, 1.1, (8, 8)))
    members = rng.random((100, 8)).argsort(axis=1) < rng.integers(1, 6, (100, 1))
    starts = 0.01 * members
    ends = [sympatry.integrate_glv(growth, -growth[:, None] * shares, x, 24) for x in starts]
    read = np.array([end.abundance for end in ends]) * rng.lognormal(0, 0.15, starts.shape)
    table = pd.DataFrame(np.vstack([starts, read * (read > 0.003)]), columns=list("abcdefgh"))
    return table.assign(flask=np.tile(range(100), 2), day=np.repeat([0, 24], 100)), growth


def test_one_late_sample_does_not_make_species_seem_alike_in_pace():
    """Exact draws would miss by 0.85 standard deviations on average, and a plain prior's by 1.8."""
    scores = []
    for seed in range(18):
        table, truth = sampled_once(np.random.default_rng(seed))
        growth = fit(table).draws["growth"].to_numpy().reshape(20, 8, 8)[:, :, 0]
        errors = np.log(np.abs(growth) / truth)
        errors -= errors.mean(axis=1, keepdims=True)
        scores.append(errors.mean(axis=0) / errors.std(axis=0, ddof=1))
    assert 0.6 < np.mean(np.abs(scores)) < 1.2


@pytest.mark.parametrize("blocks", [1, 3])
def test_information_on_relative_coefficients_follows_the_chain_rule(blocks):
    rng = np.random.default_rng(0)
    rows, size = rng.normal(0, 1, (3, 5)), 15 // blocks
    nudges = 1e-6 * np.eye(15).reshape(15, 3, 5)
    changes = [(pace.absolute(rows + d) - pace.absolute(rows - d)).ravel() for d in nudges]
    slopes = np.transpose(changes) / 2e-6
    roots = rng.normal(0, 1, (blocks, size, size))
    given = roots @ roots.mT
    found = block_diag(*pace.relative_information(given, rows))
    assert found == pytest.approx(slopes.T @ block_diag(*given) @ slopes, abs=1e-6)


def test_the_prior_is_plain_only_where_the_model_misses():
    def is_plain(table):
        (series,) = read_series(table, None, None, None)[0].values()
        return search.best_fit(SownExperiment.of(series), 1)[0].prior.plain

    table = sown(0.05)
    assert not is_plain(table)
    # Oat thrives when both of the others are there, which no pairwise effects can give.
    in_trio = (table[NAMES] > 0).all(axis=1) & (table["day"] > 0)
    assert is_plain(table.assign(oat=table["oat"] * np.where(in_trio, 3, 1)))


def test_late_samples_that_are_large_or_0_show_an_extinction():
    for seed in range(10):
        found = fit(sown(seed=seed, matrix=EXCLUDING, days=(0, 30, 60), limit=1))
        rye = found.predict({"oat": 2, "rye": 2}, 60).query("species == 'rye'")
        assert rye["predicted"].item() < 1


def test_an_extinction_is_evidence():
    table = sown(matrix=EXCLUDING, days=(0, 1, 30, 60), limit=1)
    both = table["flask"].isin(table.query("oat > 0 and rye > 0")["flask"])
    late = both & (table["day"] > 1)
    assert (table.loc[late, "rye"] == 0).all()
    # The others' abundances would also show that rye had gone.
    table.loc[late, ["oat", "pea"]] = np.nan

    def rye_beside_oat(found):
        return found.predict({"oat": 2, "rye": 2}, 60).query("species == 'rye'")["predicted"].item()

    found = fit(table, draws=60)
    assert "below the limit of detection" in said(found)
    assert rye_beside_oat(found) < 2
    rye = found.draws.query("focal == 'rye' and neighbour == 'oat'")
    assert (rye["growth"] - 100 * rye["alpha"] < 0).mean() > 0.9
    without_zeros = table.assign(rye=table["rye"].mask(late))
    assert rye_beside_oat(fit(without_zeros)) > 20


def test_readings_below_zero_are_zeros():
    table = sown(matrix=EXCLUDING, limit=1)
    below = table.copy()
    below.loc[table.query("oat > 2 and rye == 0 and flask > 16").index[:2], "rye"] = -0.01
    pd.testing.assert_frame_equal(fit(below).matrix, fit(table).matrix)


def test_an_empty_cell_costs_only_itself_and_a_spike_is_named():
    table = sown(0.03)
    table.loc[[77, 80], "pea"] = np.nan
    table.loc[74, "oat"] *= 10
    found = fit(table)
    assert found.matrix.to_numpy() == pytest.approx(A, abs=4e-4)
    assert "2 empty cells meant not counted" in said(found)
    assert '"oat" at time 20 in "25"' in said(found)


def test_a_pair_that_was_never_sown_together_is_named():
    table = sown(sizes=(1, 2))
    both = table.query("oat > 0 and rye > 0")["flask"]
    found = fit(table[~table["flask"].isin(both)])
    gaps = found.coefficients.query("not measured")
    assert list(gaps["focal"] + gaps["by"]) == ["oatrye", "ryeoat"]
    assert not gaps["determined"].any()
    assert 'never grew together: "oat" and "rye"' in said(found)


def test_a_species_that_was_not_recorded_at_the_start_is_taken_as_sown():
    table = sown(0.03)
    table.loc[81, "pea"] = 0
    found = fit(table)
    assert 'not at the start: "pea" in "28"' in said(found)
    assert found.matrix.to_numpy() == pytest.approx(A, abs=4e-4)


def test_units_and_threads_change_nothing_else():
    table = sown()
    wanted = fit(table, threads=1)
    found = fit(table.assign(day=24 * table["day"], **1e7 * table[NAMES]), threads=3)
    assert 24e7 * found.matrix.to_numpy() == pytest.approx(wanted.matrix.to_numpy(), rel=2e-3)


def test_shares_with_totals_are_abundances():
    table = sown()
    totals = table[NAMES].sum(axis=1)
    shares = table.assign(**table[NAMES].div(totals, axis=0), total=totals)
    assert fit(shares).matrix.to_numpy() == pytest.approx(fit(table).matrix.to_numpy(), abs=2e-5)


def test_a_driver_has_its_effect_in_the_fit_and_in_forecasts(monkeypatch):
    plain = sown(0.02).assign(heat=20)
    monkeypatch.setattr("fits.R", R + 0.2)
    warm = sown(0.02, 1).assign(heat=30, flask=plain["flask"] + 100)
    found = fit(pd.concat([plain, warm]), drivers=["heat"], test=warm)
    effects = found.coefficients.query("by == 'heat'")["estimate"]
    assert effects.to_numpy() == pytest.approx(0.02, rel=0.05)
    ends = found.predict(pd.DataFrame({"oat": 2, "heat": [20, 30]}), 50).query("species == 'oat'")
    assert ends["predicted"].to_numpy() == pytest.approx([0.9 / 0.009, 1.1 / 0.009], rel=0.03)
    assert found.test_scores["correlation"][0] > 0.995


def test_interactions_are_told_better_only_if_there_are_any():
    assert fit(sown(), check=True).predicts_better is True
    apart = [fit(sown(seed=k, matrix=np.diag(A.diagonal())), check=True) for k in range(6)]
    assert sum(found.predicts_better for found in apart) <= 1
    assert fit(sown()).predicts_better is None


def test_a_fit_that_did_not_converge_says_so_first(monkeypatch):
    def stalled(loss, origin, **_):
        return SimpleNamespace(x=origin, jac=loss(origin)[1])

    monkeypatch.setattr("scipy.optimize.minimize", stalled)
    found = fit(sown(), check=True)
    assert "did not converge" in found.cautions[0]
    assert "did not converge" in found.findings()[0]


@pytest.mark.parametrize("doubt", [0, 0.3])
def test_the_information_is_that_of_the_slopes_by_differences(doubt):
    (series,) = read_series(sown(copies=1), None, None, None)[0].values()
    sowing = SownExperiment.of(series).sowing
    rng = np.random.default_rng(0)
    rows = np.column_stack([np.ones(3), np.eye(3)]) + rng.uniform(0, 0.4, (3, 4))
    starts, weights = np.full((7, 3), -3.0), rng.uniform(1, 5, sowing.cells.shape)

    def weighted(flat):
        logs = sowing.kernel(5).predict(flat[:12], flat[12:], 1e-10).logs
        return logs * weights[sowing.cells]

    point = np.concatenate([rows.ravel(), starts[sowing.members]])
    nudges = 1e-5 * np.eye(len(point))
    slopes = np.transpose([weighted(point + d) - weighted(point - d) for d in nudges]) / 2e-5
    own, others = slopes[:, :12], slopes[:, 12:] * doubt
    wanted = own.T @ np.linalg.solve(np.eye(len(own)) + others @ others.T, own)
    given = sowing, rows, starts, doubt * sowing.members, weights
    (whole,), _ = information(*given, coupled=True, ceiling=5, threads=1)
    blocks, _ = information(*given, coupled=False, ceiling=5, threads=1)
    assert whole == pytest.approx(wanted, rel=0.02, abs=0.005 * wanted.max())
    assert blocks[1] == pytest.approx(whole[4:8, 4:8])


def test_many_species_get_the_same_fit_from_blocks(monkeypatch):
    wanted = fit(sown()).matrix.to_numpy()
    monkeypatch.setattr(search, "_MOST_COUPLED", 0)
    assert fit(sown()).matrix.to_numpy() == pytest.approx(wanted, abs=1e-4)


def test_a_test_with_an_unknown_species_is_refused():
    with pytest.raises(InputError, match='"weed", of which the fit knows nothing'):
        fit(sown(), test=sown().rename(columns={"rye": "weed"}))


def test_soil_trios_are_predicted_from_pairs(data):
    found = fit(data / "cultures/soil_pairs.csv", test=data / "cultures/soil_trios.csv")
    scores = found.test_scores.iloc[0]
    assert scores["bray_curtis"] <= 0.14
    assert scores["survival_right"] >= 0.87


def test_large_gut_cultures_are_predicted_when_left_out(data):
    table = pd.read_csv(data / "cultures/gut.csv")
    sizes = (table.query("time == 0").set_index("replicate") > 0).sum(axis=1)
    held = table["replicate"].isin(sorted(sizes.index[sizes > 10])[::3])
    assert fit(table[~held], test=table[held]).test_scores["correlation"][0] >= 0.9
