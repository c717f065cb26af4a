from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import sympatry
from sympatry import InputError, frequency_dependence, simulate_immigration
from sympatry.frequency.immigration import replicates
from sympatry.frequency.immigration.scenarios import FREQUENCIES

QUICK = {"replicates": 20, "shuffles": 39, "seed": 1}


def test_the_scenarios_have_the_appendixs_parameters():
    result = simulate_immigration(
        ["stabilized", "randomized", "asymmetric", "lotka_volterra"],
        immigration=0.1,
        observation="exact",
        **QUICK,
    )
    f, each = np.array(FREQUENCIES), dict(list(result.parameters.groupby("scenario")))
    assert_allclose(each["stabilized"][["slope", "growth"]].T, [-np.ones(10), f])
    assert_allclose(each["asymmetric"][["slope", "growth"]].T, [-(f**-0.5), f**0.5])
    slopes = np.linspace(-1.9, -1, 10)
    assert_allclose(np.sort(each["randomized"]["slope"]), slopes)
    assert_allclose(np.sort(each["randomized"]["growth"]), np.sort(-slopes * f))
    runs = result.trajectories.set_index(["scenario", "step"]).sort_index()
    assert_allclose(runs.loc[("stabilized", 0), "second_community"], 1000 * f[::-1])
    assert (runs.loc[("lotka_volterra", 0), "abundance"] == 2).all()
    assert runs.loc["lotka_volterra"].loc[50:, "abundance"].mean() == pytest.approx(
        1 / 0.011, rel=0.02
    )
    assert list(result.rates["steps"]) == [20, 20, 20, 200]
    assert list(result.rates["measure"] == "power") == [False, False, True, False]


def test_the_example_is_the_first_replicate_and_a_users_test_agrees():
    result = simulate_immigration(**QUICK)
    example, first = result.examples["stabilized"], result.replicates.head(4)
    for column in ("pattern", "p", "persistent"):
        assert_array_equal(example.communities[column], first[column])
    counts = example.community("k=1").observations[["year", "species", "count"]]
    assert frequency_dependence(counts, shuffles=0).pattern == pytest.approx(first["pattern"][1])


def test_rates_summarise_the_replicates():
    result = simulate_immigration(steps=[8, 15], significance=0.3, **QUICK)
    keys = ["immigration", "steps", "observation"]
    by_hand = (
        result.replicates.dropna(subset="p")
        .eval("hit = p <= 0.3")
        .groupby(keys, sort=False)["hit"]
        .mean()
    )
    assert_allclose(result.rates.set_index(keys)["rate"], by_hand)
    assert len(result.rates) == 16
    for table in (result.rates, result.extinctions):
        assert table.eval("low <= rate <= high and low < high").all()


def test_a_strong_asymmetry_is_found_more_often_in_longer_series():
    f = np.array([0.02, 0.04, 0.08, 0.16, 0.3, 0.4])
    options = {"immigration": 0, "steps": [10, 150], "observation": "exact"}
    rates = simulate_immigration(
        frequencies=f, slopes=-0.05 * f**-1.8 / 2, **options, **QUICK
    ).rates
    assert list(rates["measure"]) == ["power", "power"]
    assert rates["rate"][1] > max(0.9, rates["rate"][0])


def test_threads_pieces_executors_and_other_settings_change_nothing(tmp_path, monkeypatch):
    expected = simulate_immigration("randomized", threads=1, **QUICK).replicates
    assert_frame_equal(simulate_immigration("randomized", threads=2, **QUICK).replicates, expected)
    alone = simulate_immigration("randomized", immigration=0, observation="10f", **QUICK)
    part = expected.query("immigration == 0 and observation == 'k=10f'")
    assert_frame_equal(alone.replicates, part.reset_index(drop=True))

    monkeypatch.setattr(replicates, "PIECE_SECONDS", 0.003)
    with ThreadPoolExecutor(2) as pool:
        shared = simulate_immigration("randomized", executor=pool, checkpoint=tmp_path, **QUICK)
    assert_frame_equal(shared.replicates, expected)
    monkeypatch.setattr("sympatry.frequency.immigration.simulate.run_replicates", None)
    assert_frame_equal(
        simulate_immigration("randomized", checkpoint=tmp_path, **QUICK).replicates, expected
    )


@pytest.mark.parametrize(("growth", "status"), [(5, "exploded"), (-5, "died_out")])
def test_runs_that_explode_or_die_out_get_a_status(growth, status):
    result = simulate_immigration(slopes=0, growth=growth, immigration=0.1, **QUICK)
    assert set(result.replicates["status"]) == {status}
    assert result.extinctions[status].item() == 20
    assert result.rates["rate"].isna().all()
    assert status.replace("_", " ") in result.cautions[0]


def test_a_community_like_the_users(wide, tmp_path):
    table = wide.drop(index=5).assign(f=0)
    table.loc[2, "e"] = -1
    result = simulate_immigration(like=table, **QUICK)
    own = frequency_dependence(table, shuffles=39, seed=1)
    assert result.yours["p"] == own.p_value
    parameters = result.parameters.query("scenario == 'stabilized'")
    assert list(parameters["species"]) == list("abcde")
    assert_allclose(parameters["frequency"], own.species["mean_frequency"][:5])
    assert parameters["start"].sum() == pytest.approx(table[list("abcde")].sum(axis=1).median())
    copy = result.examples["stabilized"].community("exact")
    assert_array_equal(copy.communities[["rows", "pairs"]], own.communities[["rows", "pairs"]])
    assert copy.observations.query("species == 'e' and site == '1' and year == 2").empty
    assert set(result.rates["measure"]) == {"false_alarm", "power"}
    assert "with no asymmetry" in result.findings()[0]
    assert "mean frequencies of the observed counts" in result.methods()

    again = sympatry.load(result.save(tmp_path, report=False))
    assert_frame_equal(again.rates, result.rates)
    assert again.findings() == result.findings()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "neutral"}, "scenario must be one of"),
        ({"scenario": "custom"}, "needs slopes"),
        ({"immigration": [0.1, 1.5]}, "immigration must be"),
        ({"immigration": []}, "immigration is empty"),
        ({"steps": 1}, "steps must be"),
        ({"steps": 10**9}, "limit is"),
        ({"replicates": 10**9}, "limit is"),
        ({"replicates": 10**6, "shuffles": 10**6}, "hours"),
        ({"observation": "k=0"}, "observation must be"),
        ({"frequencies": [0.5, 0]}, "positive numbers"),
        ({"slopes": [-1, -2]}, "2 values for 10 species"),
        ({"slopes": np.nan}, "NaN"),
        ({"exponent": 1}, "belongs to the scenario asymmetric"),
        ({"exclude": "a"}, "describe the table in like"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate_immigration(**options)
