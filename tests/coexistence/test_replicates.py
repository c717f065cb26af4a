"""Null models, posterior draws and seed rates, here and on executors."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from studies import assert_same_tables, simulated, with_draws
from sympatry import InputError, coexistence_area
from sympatry.coexistence import replicates
from sympatry.coexistence.assessment import Method, assess
from sympatry.coexistence.replicates import NULLS, perturbed
from sympatry.coexistence.roles import ROLES
from sympatry.coexistence.rules import RULES
from sympatry.coexistence.tables.bands import against_null
from sympatry.runs.pieces import Machine
from sympatry.study.parameters import yearly_parameters

ALPHA, LAMBDA, TRAITS, COUNTS = simulated()
DRAWN = with_draws(ALPHA, "alpha", 4), with_draws(LAMBDA, "lambda", 4, seed=1), TRAITS, COUNTS
EVERYTHING = {"nulls": True, "seed_rates": True, "replicates": 25, "seed": 7}


@pytest.fixture(scope="module")
def study():
    return yearly_parameters(ALPHA, LAMBDA, TRAITS).study


@pytest.fixture(scope="module")
def serial():
    return coexistence_area(*DRAWN, **EVERYTHING, threads=1)


@pytest.mark.parametrize("null", NULLS)
def test_a_shuffle_keeps_values_gaps_and_fecundities(study, null):
    same_diagonal = []
    for real, shuffled in zip(study.sites, perturbed(study, null, 0, 1).sites, strict=True):
        np.testing.assert_array_equal(np.isnan(real.alpha), np.isnan(shuffled.alpha))
        np.testing.assert_array_equal(np.sort(real.alpha, None), np.sort(shuffled.alpha, None))
        np.testing.assert_array_equal(real.fecundity, shuffled.fecundity)
        assert not np.array_equal(real.alpha, shuffled.alpha, equal_nan=True)
        same_diagonal.append(np.array_equal(np.diag(real.alpha), np.diag(shuffled.alpha), True))
    assert all(same_diagonal) == (null == "shuffle_interspecific")


def test_a_shuffle_sends_a_value_to_every_known_cell_alike(study):
    known = ~np.isnan(study.sites[0].alpha)
    ends = [perturbed(study, NULLS[0], i, 1).sites[0].alpha[known].argmax() for i in range(600)]
    expected = 600 / known.sum()
    assert np.abs(np.bincount(ends, minlength=known.sum()) - expected).max() < 4 * expected**0.5


def test_seed_rates_shift_by_one_standard_deviation(study):
    g, s = study.germination[0], study.survival[0]
    up = perturbed(study, "germination_up", 0, 1)
    np.testing.assert_allclose(up.germination[-1], np.minimum(g + g.std(ddof=1), 1))
    np.testing.assert_array_equal(up.survival[-1], s)
    down = perturbed(study, "survival_down", 0, 1)
    np.testing.assert_allclose(down.survival[-1], np.maximum(s - s.std(ddof=1), 0.01))
    np.testing.assert_array_equal(down.germination[-1], g)
    moves = np.array([perturbed(study, "both_uniform", i, 1).germination - g for i in range(99)])
    assert 0.95 < -moves.min() / g.std(ddof=1) <= 1


def test_a_seed_rate_scenario_is_the_analysis_of_shifted_traits():
    rates = TRAITS[["germination", "survival"]]
    traits = TRAITS.assign(**(rates - rates.std()).clip(0.01, 1))
    table = coexistence_area(ALPHA, LAMBDA, TRAITS, seed_rates=True, replicates=1).seed_rates
    expected = coexistence_area(ALPHA, LAMBDA, traits).curve["coexisting"]
    assert table.query("scenario == 'both_down'")["shifted_mean"].tolist() == expected.tolist()


def test_p_values_add_one_and_count_ties_in_both_tails():
    null = np.array([[1, 5, 0.1 + 0.2], [2, 5, 0.3], [3, 5, 0.3], [4, 5, 0.3]])
    test = against_null(np.array([9, 4, 0.3]), null, 0.5)
    assert test["p_upper"].tolist() == [0.2, 1, 1]
    assert test["p_lower"].tolist() == [1, 0.2, 1]
    assert test["p_two_sided"].tolist() == [0.4, 0.4, 1]
    np.testing.assert_allclose(test["effect_size"], [6.5 / np.sqrt(5 / 3), np.nan, np.nan])
    assert (test["null_low"][0], test["null_high"][0]) == (1.75, 3.25)


@pytest.mark.parametrize("rule", [name for name, rule in RULES.items() if rule.count])
def test_nulls_summarise_full_analyses(study, rule):
    result = coexistence_area(ALPHA, LAMBDA, TRAITS, rule=rule, nulls=True, replicates=5, seed=3)
    for null in NULLS:
        shuffled = [perturbed(study, null, i, 3) for i in range(5)]
        curves = np.array(
            [
                found.curve()
                for found in assess(
                    shuffled, Method(rule=RULES[rule], counts=True, seed=3), Machine()
                )
            ]
        )
        points, tests = (t[t["null"] == null] for t in (result.nulls, result.null_tests))
        np.testing.assert_allclose(points["null_mean"], curves.mean(axis=0))
        assert tests["year"].tolist() == ["2001", "2002", "all"]
        heights = [curves[:, :3].mean(), curves[:, 3:].mean(), curves.mean()]
        np.testing.assert_allclose(tests["null_mean"], heights)


def test_the_posterior_is_each_draw_analysed_alone(serial):
    alone = [
        coexistence_area(*(t[t["draw"] == d].drop(columns="draw") for t in DRAWN[:2]), *DRAWN[2:])
        for d in range(1, 5)
    ]
    curves = [result.curve["coexisting"] for result in alone]
    np.testing.assert_allclose(serial.curve["posterior_mean"], np.mean(curves, axis=0))
    np.testing.assert_allclose(serial.curve["posterior_low"], np.quantile(curves, 0.025, axis=0))
    for role in ROLES:
        shares = np.mean([result.roles["role"] == role for result in alone], axis=0)
        np.testing.assert_array_equal(serial.role_probabilities[role], shares)
    assert serial.role_probabilities["pair"].between(0.1, 0.9).any()
    assert "too narrow" in " ".join(serial.cautions)


def test_the_central_curve_uses_the_medians(serial):
    medians = [
        table.groupby(list(table.columns.drop(["draw", value])), as_index=False)[value].median()
        for table, value in zip(DRAWN, ("alpha", "lambda"), strict=False)
    ]
    central = coexistence_area(*medians, *DRAWN[2:])
    columns = ["coexisting", "growth_rate"]
    pd.testing.assert_frame_equal(serial.roles[columns], central.roles[columns])


def test_one_seed_gives_one_result_anywhere(serial):
    assert_same_tables(serial, coexistence_area(*DRAWN, **EVERYTHING, threads=2))
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn)):
        with executor:
            assert_same_tables(serial, coexistence_area(*DRAWN, **EVERYTHING, executor=executor))
    other = coexistence_area(*DRAWN, **EVERYTHING | {"seed": 8})
    assert not other.nulls.equals(serial.nulls)


def test_on_a_dask_cluster(serial, dask_client):
    assert_same_tables(serial, coexistence_area(*DRAWN, **EVERYTHING, executor=dask_client))


def test_an_interrupted_run_resumes(serial, tmp_path, monkeypatch):
    ran, run = [], replicates._run

    def failing_once(*arguments):
        ran.append((arguments[-1].analysis, arguments[-1].replicates))
        if len(ran) == 4:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(replicates, "_run", failing_once)
    with pytest.raises(KeyboardInterrupt):
        coexistence_area(*DRAWN, **EVERYTHING, checkpoint=tmp_path)
    resumed = coexistence_area(*DRAWN, **EVERYTHING | {"seed": None}, checkpoint=tmp_path)
    assert_same_tables(serial, resumed)
    assert len(ran) == len(set(ran)) + 1
    with pytest.raises(InputError, match="other inputs"):
        coexistence_area(*DRAWN, **EVERYTHING | {"seed": 8}, checkpoint=tmp_path)
