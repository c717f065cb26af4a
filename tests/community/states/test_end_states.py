"""What a user of `end_states` and `sympatry states` sees."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import sympatry
from sympatry import InputError
from sympatry._core import states as core
from sympatry.cli import app
from sympatry.community.example import example
from sympatry.community.kernel import System
from sympatry.community.states import basins, lookout, rounds
from sympatry.community.states.search import Limits, search
from sympatry.errors import remedies_in

PRIORITY = [[1, 2], [2, 1]], [1, 1]


def mixed(n, seed=1):
    rng = np.random.default_rng(seed)
    A = rng.normal(0.3, 0.4, (n, n))
    np.fill_diagonal(A, 1)
    return A, rng.uniform(0.5, 1.5, n)


def shares(result):
    return dict(zip(result.outcomes["outcome"], result.outcomes["share"], strict=True))


def test_a_priority_effect_has_two_basins_and_a_saddle():
    found = sympatry.end_states(*PRIORITY, starts=200)
    table = found.states
    assert table["species"].tolist() == ["0", "1", "0 + 1"]
    assert table["stability"].tolist() == ["stable", "stable", "unstable"]
    assert table["recovery_rate"].tolist() == pytest.approx([1, 1, -1 / 3])
    assert table["highest_invasion_rate"].tolist()[:2] == [-1, -1]
    # By symmetry, whichever species starts ahead wins.
    ahead = [np.random.default_rng([0, k]).random(2).argmin() for k in range(200)]
    assert table["basin"].tolist() == pytest.approx([1 - np.mean(ahead), np.mean(ahead), 0])
    assert found.abundances["abundance"].tolist() == pytest.approx([1, 0, 0, 1, 1 / 3, 1 / 3])


def test_basins_do_not_depend_on_units():
    A, r = np.array([[1, 3], [1.5, 1]]), np.ones(2)
    plain, scaled = (sympatry.end_states(*x) for x in [(A, r), (A * [1e9, 1e-7] * 50, r * 50)])
    assert 0.5 < shares(plain)["state 2"] < 0.9 and shares(plain) == shares(scaled)


@pytest.mark.parametrize(
    ("A", "r", "outcome"),
    [
        ([[1, 1.8, 0.5], [0.5, 1, 1.8], [1.8, 0.5, 1]], [1, 1, 1], "still changing"),
        ([[1, -2], [-2, 1]], [1, 1], "unbounded growth"),
        ([[1, 2], [2, 1]], [-1, -1], "all die out"),
        ([[1, 0.5], [0.5, 1]], [-1, -1], "all die out"),
    ],
)
def test_starts_that_reach_no_state_are_told_apart(A, r, outcome):
    found = sympatry.end_states(A, r, starts=10)
    assert found.n_stable == 0 and shares(found) == {outcome: 1}


def test_starts_on_a_continuum_reach_no_state():
    assert shares(sympatry.end_states(np.ones((3, 3)), [1, 1, 1], starts=10)) == {
        "another equilibrium": 1
    }


def test_basins_wait_until_they_are_wanted_and_are_then_stored(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(basins, "integrate_glv")
        found = sympatry.end_states(*PRIORITY, starts=20, seed=None)
        assert found.n_stable == 2
    found.save(tmp_path, report=False)
    monkeypatch.delattr(basins, "integrate_glv")
    loaded = sympatry.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.states, found.states)
    assert loaded.findings() == found.findings() and loaded.methods() == found.methods()


def test_a_time_limit_gives_true_states_and_says_that_there_may_be_more():
    A, r = mixed(120)
    found = sympatry.end_states(A, r, 2, time_limit=0.1, starts=2)
    assert not found.complete and not found.summary["complete"][0]
    assert "did not finish" in found.findings()[0] and "stopped early" in found.methods()
    assert found.cautions[0].startswith("Serious: The list is incomplete")


def test_an_unfinished_search_still_finds_the_attractor():
    rng = np.random.default_rng(1)
    A, r = np.eye(150) + rng.normal(0.03, 0.07, (150, 150)), rng.uniform(0.5, 1.5, 150)
    found = sympatry.end_states(A, r, 1, time_limit=0.2, starts=3)
    assert not found.complete and not found.certified and found.n_stable == 1
    x = found.abundances["abundance"].to_numpy()[:150]
    assert (r - A @ x).max() < 1e-12 and np.abs(x * (r - A @ x)).max() < 1e-12


def textbook(n, seed=1):
    A = np.random.default_rng(seed).gamma(5.4, 0.13, (n, n))
    np.fill_diagonal(A, 1)
    return A, np.ones(n)


def island_pool(n=100):
    rng = np.random.default_rng(1)
    linked = np.triu(rng.random((n, n)) < 0.1, 1)
    return np.eye(n) + rng.exponential(2, (n, n)) * (linked | linked.T), np.ones(n)


@pytest.fixture
def _early_looks(monkeypatch):
    monkeypatch.setattr(lookout, "_LOOKS", (0.05, 10))


@pytest.mark.usefixtures("_early_looks")
@pytest.mark.parametrize("community", [textbook(120, 3), island_pool()])
def test_a_hopeless_search_stops_with_its_attractors(community, tmp_path):
    found = sympatry.end_states(*community, 1, starts=10)
    assert not found.complete and found.seconds_needed > 2 * 600
    assert found.n_stable > 0
    assert "another equilibrium" not in shares(found)
    assert "at least" in found.findings()[0] and "stopped early" in found.methods()
    assert found.cautions[0].startswith("Serious: The list is incomplete: the search stopped early")
    offered = [next(iter(remedy.options)) for remedy in remedies_in(found.cautions[0])]
    assert offered == ["time_limit", "checkpoint", "executor", "species"]
    assert sympatry.load(found.save(tmp_path, report=False)).seconds_needed == found.seconds_needed


@pytest.mark.usefixtures("_early_looks")
def test_an_early_stop_lists_the_same_states_on_any_number_of_threads():
    one, two = (sympatry.end_states(*island_pool(), threads, starts=5) for threads in (1, 2))
    assert one.n_stable > 1 and np.array_equal(one.members, two.members)


@pytest.mark.usefixtures("_early_looks")
@pytest.mark.parametrize("in_pieces", [False, True])
def test_an_explicit_limit_is_searched_to_its_end(in_pieces, tmp_path):
    checkpoint = tmp_path if in_pieces else None
    found = sympatry.end_states(*island_pool(), 1, time_limit=0.5, starts=0, checkpoint=checkpoint)
    assert not found.complete and "met its time limit. It needs roughly" in found.cautions[0]


@pytest.mark.usefixtures("_early_looks", "_small_pieces")
@pytest.mark.parametrize("in_pieces", [False, True])
def test_a_search_that_can_finish_gives_its_forecast_and_goes_on(in_pieces, monkeypatch, caplog):
    monkeypatch.setattr(lookout, "_LONG", 0)
    A, r = textbook(34 if in_pieces else 52)
    with ThreadPoolExecutor(1) as pool:
        found = sympatry.end_states(A, r, 1, starts=0, executor=pool if in_pieces else None)
    assert caplog.text.count("needs about") == 1
    assert ("no time limit" if in_pieces else "at 600 s, it stops") in caplog.text
    assert found.complete and found.seconds_needed is None
    assert found.n_saturated == len(search(System(A, r), Limits()).members)


@pytest.mark.parametrize("community", [textbook(45), mixed(45), island_pool(40)])
def test_the_forecast_is_near_the_work_that_is_left(community):
    left = search(System(*community), Limits(nodes=1000)).open
    work = search(System(*community), Limits(), left).nodes
    assert 0.6 < core.forecast(*community, left, 0, 80_000, None) / work < 1.6


def test_a_neutral_invader_makes_a_state_borderline():
    found = sympatry.end_states([[1, 2], [1, 1]], [1, 1], starts=10)
    stability = dict(zip(found.states["species"], found.states["stability"], strict=True))
    assert stability == {"1": "stable", "0": "borderline"} and shares(found) == {"state 1": 1}
    # Here the neutral invader does fade, as the certificate proves.
    assert sympatry.end_states([[1, 0.5], [1, 1]], [1, 1]).n_stable == 1


def yearly_pair(alpha, fecundity, **options):
    alpha = pd.DataFrame(alpha, ["Poa", "Avena"], ["Poa", "Avena"])
    lambda_ = pd.DataFrame({"species": ["Poa", "Avena"], "lambda": fecundity})
    return sympatry.parameters(alpha, lambda_, **options)


def test_a_yearly_map_that_cycles_is_still_changing():
    found = sympatry.end_states(yearly_pair([[0.02, 0.005], [0.006, 0.03]], [50, 80]), starts=10)
    assert found.complete and found.n_stable == 0 and shares(found) == {"still changing": 1}
    assert "flow" not in " ".join(found.findings()) and "Lotka" not in found.methods()


@pytest.mark.parametrize("model", ["ricker", "beverton-holt"])
def test_basins_of_a_yearly_map_are_those_of_that_map(model):
    alpha, fecundity = np.array([[0.02, 0.05], [0.06, 0.03]]), np.array([4, 9])
    g, s = np.array([0.9, 0.2]), np.array([0.3, 0.8])
    traits = pd.DataFrame({"species": ["Poa", "Avena"], "germination": g, "survival": s})
    given = yearly_pair(alpha, fecundity, traits=traits, model=model)
    found = sympatry.end_states(given, starts=50, species=["Poa", "Avena"])
    starts = np.array([1 - np.random.default_rng([0, k]).random(2) for k in range(50)])
    seeds = starts * found.r / alpha.diagonal() / g
    for _ in range(1000):
        crowding = (g * seeds) @ alpha.T
        reduction = np.exp(crowding) if model == "ricker" else 1 + crowding
        seeds *= (1 - g) * s + g * fecundity / reduction
    poa_wins = np.mean(seeds[:, 0] > seeds[:, 1])
    assert 0 < poa_wins < 1
    assert found.states["basin"].tolist() == pytest.approx([poa_wins, 1 - poa_wins, 0])


def test_each_state_says_how_many_unmeasured_alpha_it_rests_on():
    rows = [("a", "a", 0.1), ("b", "b", 0.1), ("a", "b", 0.3), ("b", "a", 0.3), ("c", "c", 0.1)]
    rows += [("a", "c", 0.01), ("b", "c", 0.01), ("c", "a", 0.5)]
    alpha = pd.DataFrame(rows, columns=["focal", "neighbour", "alpha"])
    lambda_ = pd.DataFrame({"species": list("abc"), "lambda": 3})
    found = sympatry.end_states(sympatry.parameters(alpha, lambda_))
    gaps = dict(zip(found.states["species"], found.states["n_unmeasured"], strict=True))
    assert gaps == {"b + c": 1, "a": 0, "a + b": 1}
    assert any("2 of 3, and 1 of the 2 stable" in finding for finding in found.findings())
    stated = sympatry.end_states(sympatry.parameters(alpha, lambda_, zero_gaps=True))
    assert "n_unmeasured" not in stated.states


def test_too_many_states_stop_the_search():
    A = 3 - 2 * np.eye(40)  # every subset is saturated
    found = sympatry.end_states(A, np.ones(40), max_states=50)
    assert not found.complete and found.n_saturated >= 50 and "--max-states" in found.cautions[0]
    assert sympatry.end_states(A[:4, :4], np.ones(4), max_states=15).complete


@pytest.fixture
def _small_pieces(monkeypatch):
    for name, value in {"_PIECES": 6, "_FIRST_NODES": 50, "_PIECE_NODES": 400}.items():
        monkeypatch.setattr(rounds, name, value)


@pytest.mark.usefixtures("_small_pieces")
def test_pieces_give_the_same_states_and_resume(tmp_path, monkeypatch):
    A, r = mixed(36, 5)
    whole = sympatry.end_states(A, r, starts=0)
    with ThreadPoolExecutor(2) as pool:
        shared = sympatry.end_states(A, r, starts=0, executor=pool, checkpoint=tmp_path)
    assert whole.n_saturated > 1 and shared.complete
    pd.testing.assert_frame_equal(shared.abundances, whole.abundances)

    pieces = sorted(tmp_path.glob("round-*/piece-*.npz"))
    assert len(pieces) > 7
    with monkeypatch.context() as patch:
        patch.setattr(rounds, "_piece", lambda *_: pytest.fail("a piece was run again"))
        assert sympatry.end_states(A, r, checkpoint=tmp_path, time_limit=1e-9).complete
    pieces[2].write_bytes(b"torn")
    assert (sympatry.end_states(A, r, 3, checkpoint=tmp_path).members == whole.members).all()
    with pytest.raises(InputError, match="other inputs"):
        sympatry.end_states(A, r + 1, checkpoint=tmp_path)


@pytest.mark.usefixtures("_small_pieces")
def test_a_checkpoint_keeps_what_a_time_limit_cut_short(tmp_path):
    A, r = mixed(32, 5)
    assert not sympatry.end_states(A, r, checkpoint=tmp_path, time_limit=0.003, starts=0).complete
    resumed = sympatry.end_states(A, r, checkpoint=tmp_path)
    assert resumed.complete and (resumed.members == sympatry.end_states(A, r).members).all()


@pytest.mark.usefixtures("_small_pieces")
def test_blocks_keep_their_own_pieces(tmp_path, monkeypatch):
    A = np.kron(np.eye(2), textbook(24, 3)[0])
    A[30, 3] = 0.1
    whole = sympatry.end_states(A, np.ones(48))
    kept = sympatry.end_states(A, np.ones(48), checkpoint=tmp_path)
    assert len(list(tmp_path.glob("block-*"))) == 2
    monkeypatch.setattr(rounds, "_piece", lambda *_: pytest.fail("a piece was run again"))
    resumed = sympatry.end_states(A, np.ones(48), checkpoint=tmp_path)
    assert whole.n_saturated > 1 and resumed.complete
    assert list(whole.subsets()) == list(kept.subsets()) == list(resumed.subsets())


@pytest.mark.usefixtures("_small_pieces")
def test_rounds_that_were_spread_by_careful_steps_are_found_again(tmp_path, monkeypatch):
    A, r = textbook(32, 5)
    with monkeypatch.context() as patch:
        careful = lambda system, limits, paths: search(  # noqa: E731
            system, replace(limits, careful=True), paths
        )
        patch.setattr(rounds, "search", careful)
        stored = sympatry.end_states(A, r, 1, checkpoint=tmp_path)
    assert len(list(tmp_path.glob("round-*"))) > 2
    monkeypatch.setattr(rounds, "_piece", lambda *_: pytest.fail("a piece was run again"))
    assert (sympatry.end_states(A, r, checkpoint=tmp_path).members == stored.members).all()


def drawn_pair(effects):
    rows = [
        (draw, i, j, 1 if i == j else effect, 1)
        for draw, effect in enumerate(effects)
        for i in "ab"
        for j in "ab"
    ]
    return pd.DataFrame(rows, columns=["draw", "focal", "neighbour", "alpha", "growth"])


def test_draws_give_each_state_a_probability():
    found = sympatry.end_states(drawn_pair([0.2, 0.4, 0.6, 1.5]))
    assert found.probabilities[["species", "p_saturated", "p_stable"]].to_numpy().tolist() == [
        ["a + b", 1, 0.75],
        ["a", 0.25, 0.25],
        ["b", 0.25, 0.25],
    ]
    assert found.states["p_stable"].tolist() == [0.75]
    assert found.species["p_stable"].tolist() == [1, 1]
    assert found.findings()[0].startswith("The most probable stable state holds a")
    assert "(probability 0.75). Of 4 draws, 75% have one stable state" in found.findings()[0]


@pytest.mark.parametrize("most", [1, 2])
def test_draws_that_were_not_finished_are_not_counted(most):
    found = sympatry.end_states(drawn_pair([0.2, 0.4, 1.5, 0.1]), max_states=most)
    assert len(found.draws) == 2 and found.cautions[0].startswith("Serious: Only 2 of 4 draws")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [[1, math.nan], [0, 1]]}, "NaN"),
        ({"r": [1, 1, 1]}, "square"),
        ({"r": None}, "growth rates"),
        ({"time_limit": 0}, "time_limit"),
        ({"tolerance": -1}, "tolerance"),
        ({"threads": 0}, "threads"),
        ({"starts": 1.5}, "starts"),
        ({"max_states": 0}, "max_states"),
        ({"species": ["x"]}, "no species"),
        ({"executor": "cluster"}, "executor"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        sympatry.end_states(**{"A": np.eye(2), "r": [1, 1]} | arguments)


@pytest.mark.parametrize(("A", "r"), [(np.empty((0, 0)), []), ([[0]], [0]), ([[1e-300]], [1e300])])
def test_degenerate_communities_can_be_shown_and_saved(A, r, tmp_path):
    found = sympatry.end_states(A, r, time_limit=math.inf, starts=2)
    assert found.complete and found.n_saturated == sympatry.census(A, r).n_saturated
    assert repr(sympatry.load(found.save(tmp_path, report=False))) == repr(found)


def test_the_command_takes_a_matrix_or_a_plot(cases, tmp_path):
    def run(*arguments):
        words = ["states", *map(str, arguments), "--no-report", "--out", str(tmp_path / "out")]
        done = CliRunner().invoke(app, words)
        assert done.exit_code == 0, done.output
        return sympatry.load(tmp_path / "out")

    saddle = [cases / "saddle.csv", "--growth", cases / "saddle_growth.csv"]
    assert list(run(*saddle, "--species", "A,B").subsets("stable")) == [("A",), ("B",)]
    assert pd.read_csv(tmp_path / "out" / "states.csv")["basin"].sum() == pytest.approx(1)

    # A Ricker population this fecund overshoots, though the flow would be stable.
    (tmp_path / "alpha.csv").write_text("focal,neighbour,alpha\na,a,0.1\n")
    (tmp_path / "lambda.csv").write_text("species,lambda\na,20\n")
    yearly = run("--alpha", tmp_path / "alpha.csv", "--lambda", tmp_path / "lambda.csv")
    assert yearly.states["recovery_rate"].tolist() == pytest.approx([2 - math.log(20)])
    assert yearly.n_stable == 0 and "every start" not in " ".join(yearly.findings())


def test_the_figure_has_a_cell_for_each_member_of_each_state(tmp_path):
    found = example(tmp_path)["states"]
    ax = found.plot()
    assert found.n_stable > 1 and len(ax.collections[0].get_paths()) == found.members.sum()
    assert len(ax.get_yticklabels()) == found.members.any(axis=0).sum()
    pyplot.close(ax.figure)


def test_draws_that_disagree_come_before_the_states_of_their_centre():
    names = ["draw", "focal", "neighbour"]
    pairs = pd.MultiIndex.from_product([[1, 2], ["a", "b"], ["a", "b"]], names=names)
    either_wins = pairs.to_frame(index=False).assign(alpha=[1, 1.5, 0, 1, 1, 0, 1.5, 1], growth=1)
    found = sympatry.end_states(either_wins)
    assert list(found.subsets()) == [("a", "b")] and "(probability 0.50)" in found.findings()[0]
    assert "in more than 0% of the draws" in found.cautions[0]


def test_species_that_do_not_limit_themselves_are_named():
    A = pd.DataFrame([[1, 0.5], [0.5, -1]], ["oat", "nettle"], ["oat", "nettle"])
    for analysis in (sympatry.end_states, sympatry.census):
        assert "1 of 2 (nettle)" in analysis(A, pd.Series(1.0, A.index)).cautions[0]


@pytest.mark.usefixtures("_small_pieces")
def test_on_a_dask_cluster(dask_client):
    A = np.random.default_rng(4).gamma(5.4, 0.13, (40, 40))
    np.fill_diagonal(A, 1)
    alone, shared = (
        sympatry.end_states(A, np.ones(40), starts=0, executor=on) for on in (None, dask_client)
    )
    assert shared.complete and shared.n_saturated > 1
    pd.testing.assert_frame_equal(shared.states, alone.states)
