import _thread
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import sympatry
from sympatry import InputError, frequency_dependence
from sympatry.frequency import inference, null


@pytest.mark.parametrize("log_frequency", [False, True])
def test_the_tables_agree_with_scipy(wide, log_frequency):
    result = frequency_dependence(wide, shuffles=200, seed=1, log_frequency=log_frequency)
    species = result.species.set_index("species")
    for name, points in result.observations.dropna().groupby("species"):
        x = np.log(points["frequency"]) if log_frequency else points["frequency"]
        line = stats.linregress(x, points["growth"])
        crossing = -line.intercept / line.slope
        assert_allclose(
            species.loc[name, ["slope", "intercept", "equilibrium", "pairs"]].astype(float),
            [line.slope, line.intercept, np.exp(crossing) if log_frequency else crossing, len(x)],
        )
    kept = species[species["persistent"]]
    u, v = np.log(kept["equilibrium"]), np.log(-kept["slope"])
    row = result.communities.iloc[0]
    assert result.pattern == pytest.approx(u.cov(v))
    assert row["log_log_slope"] == pytest.approx(stats.linregress(u, v).slope)
    assert row["effect_size"] == pytest.approx(
        (result.pattern - result.null.mean()) / result.null.std(ddof=1)
    )
    assert result.p_value == (1 + (result.null <= result.pattern).sum()) / 201


def test_the_verdict_comes_first_and_the_methods_are_the_runs_own(wide):
    result = frequency_dependence(wide, shuffles=150, seed=7, within_sites=True)
    assert f"(p = {result.p_value:.2g})" in result.findings()[0]
    assert all(words in result.methods() for words in ("150 tables", "own site", "seed 7"))
    assert "exactly 0" in frequency_dependence(wide, shuffles=0, published=True).methods()


def test_p_counts_ties_and_leaves_out_shuffles_with_no_pattern():
    patterns = np.array([-2, -1 + 1e-13, -1 - 1e-13, 0, np.nan])
    assert inference.p_values(np.array(-1.0), patterns) == 4 / 5
    assert inference.p_values(np.array(-1.0), patterns, published=True) == 1 / 5
    assert np.isnan(inference.p_values(np.array(np.nan), patterns))


def test_q_values():
    p = np.array([0.01, np.nan, 0.02, 0.3, 0.4, 0.9])
    bh = np.array([0.05, np.nan, 0.05, 0.5, 0.5, 0.9])
    assert_allclose(inference.q_values(p, "bh"), bh)
    assert_allclose(inference.q_values(p, "storey"), bh * 0.8)
    assert_array_equal(inference.q_values(p, "none"), p)


@pytest.mark.parametrize("successes", [0, 3, 20])
def test_intervals_agree_with_scipy(successes):
    expected = stats.binomtest(successes, 20).proportion_ci()
    assert_allclose(inference.share_interval(successes, 20), [successes / 20, *expected])


def test_the_test_is_exact_when_years_are_exchangeable():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.poisson([3, 9, 30, 80], (3000, 4))).add_prefix("sp")
    table = table.assign(year=np.arange(3000) % 10, group=np.arange(3000) // 10)
    p = frequency_dependence(table, shuffles=199, seed=1, columns={"community": "group"}).p_value
    assert stats.kstest(p.dropna(), "uniform").pvalue > 0.01


def test_shuffling_within_sites_keeps_their_differences(wide):
    wide.loc[wide["site"] == "south", list("abcde")] *= [1000, 1, 50, 1, 1]
    within = frequency_dependence(wide, seed=1, shuffles=500, within_sites=True)
    across = frequency_dependence(wide, seed=1, shuffles=500)
    assert stats.ks_2samp(within.null, across.null, nan_policy="omit").pvalue < 1e-6


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda t: t.head(1), "two pairs of consecutive years"),
        (lambda t: t.assign(year=t["year"] * 2), "two pairs of consecutive years"),
        (lambda t: t[["year", "site", "e"]], "fewer than two species"),
        (lambda t: t.assign(**dict.fromkeys("abcde", 0)), "fewer than two species"),
        (lambda t: t.assign(**dict.fromkeys("abcde", 3)), "two persistent species"),
    ],
)
def test_too_little_data_is_undefined_with_the_reason(wide, change, reason):
    result = frequency_dependence(change(wide), shuffles=10)
    assert np.isnan([result.pattern, result.p_value]).all()
    assert result.communities["status"].item() == "undefined"
    assert reason in result.findings()[0]


def test_a_bad_table_does_not_lose_the_batch(wide, tmp_path):
    tables = {
        "good": wide,
        "lost": tmp_path / "none.csv",
        "short": wide.head(2),
        "half": wide.head(12),
    }
    batch = frequency_dependence(tables, shuffles=100, seed=1)
    assert list(batch.communities["status"]) == ["ok", "unreadable", "undefined", "ok"]
    assert "no such file" in batch.cautions[0]
    assert_array_equal(
        batch.community("half").null, frequency_dependence(wide.head(12), 100, 1).null
    )
    again = sympatry.load(batch.save(tmp_path / "out", report=False))
    assert_frame_equal(again.communities, batch.communities)
    assert again.findings() == batch.findings()
    with pytest.raises(InputError, match="None of the 2 tables"):
        frequency_dependence([tmp_path / "a.csv", tmp_path / "b.csv"])


def test_threads_executors_and_checkpoints_change_nothing(wide, tmp_path, monkeypatch):
    expected = frequency_dependence(wide, seed=5, threads=1).null
    assert_array_equal(frequency_dependence(wide, seed=5, threads=2).null, expected)
    assert not np.array_equal(frequency_dependence(wide, seed=6).null, expected)

    monkeypatch.setattr(null, "PIECE_SECONDS", 0)
    shuffle, done = null._shuffle, []

    def interrupted_once(piece):
        done.append(piece.first)
        if len(done) == 3:
            raise KeyboardInterrupt
        return shuffle(piece)

    monkeypatch.setattr(null, "_shuffle", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        frequency_dependence(wide, seed=5, checkpoint=tmp_path)
    with ThreadPoolExecutor(2) as pool:
        resumed = frequency_dependence(wide, checkpoint=tmp_path, executor=pool)
    assert_array_equal(resumed.null, expected)
    assert sorted(done[3:]) == [2048, 3072, 4096]
    with pytest.raises(InputError, match="checkpoint"):
        frequency_dependence(wide.assign(a=1), checkpoint=tmp_path)


def test_ctrl_c_stops_the_kernel():
    counts, calls = np.ones((1, 1000, 50)), []
    timer = threading.Timer(0.1, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        sympatry._core.frequency.shuffle_test(
            counts, np.zeros(1000), np.zeros(1000), shuffles=10**5, seed=1, advance=calls.append
        )
    assert sum(calls) < 10**5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shuffles": -1}, "shuffles must be"),
        ({"shuffles": 10**9}, "shuffles must be"),
        ({"fdr": "holm"}, "fdr must be"),
        ({"columns": {"focal": "a"}}, "no column role"),
        ({"species": ["a", "zebra"]}, 'no species "zebra"'),
    ],
)
def test_bad_options_are_named(wide, options, message):
    with pytest.raises(InputError, match=message):
        frequency_dependence(wide, **options)
