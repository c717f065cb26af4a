import shutil
import subprocess
import sys
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sympatry
from sympatry import InputError
from sympatry.community import kernel

NAMES = ["rock", "paper", "scissors"]
CYCLE = np.array([[1, 1.5, 0.2], [0.2, 1, 1.5], [1.5, 0.2, 1]])


def test_rock_paper_scissors_live_alone_or_all_together():
    c = sympatry.census(CYCLE, [1, 1, 1], stability=True)
    assert (c.n_feasible, c.n_saturated, c.n_communities, c.largest) == (4, 1, 1, 3)
    assert list(c.subsets("feasible")) == [(0,), (1,), (2,), (0, 1, 2)]
    assert list(c.subsets("saturated")) == [(0, 1, 2)]
    assert c.n_stable == len(list(c.subsets("stable"))) == 4
    assert c.sizes["feasible"].tolist() == [3, 0, 1]
    assert c.species["in_larger_community"].all()
    assert not c.species["in_pair"].any()


@pytest.mark.parametrize("labels", [NAMES, [30, 10, 20], [2, 0, 1]])
def test_species_match_by_name(labels):
    A = pd.DataFrame(CYCLE, labels, labels)
    r = pd.Series([1, 1, -1], labels)
    c = sympatry.census(A.iloc[:, ::-1], r.iloc[[1, 2, 0]])
    plain = sympatry.census(CYCLE, r.to_numpy())
    assert list(c.subsets()) == [tuple(labels[i] for i in subset) for subset in plain.subsets()]


@pytest.mark.parametrize(
    ("A", "r", "feasible", "saturated"),
    [
        (np.empty((0, 0)), [], [], []),
        ([[2]], [1], [(0,)], [(0,)]),
        ([[0]], [1], [], []),
        ([[1, 2], [2, 1]], [1, 1], [(0,), (1,), (0, 1)], [(0,), (1,), (0, 1)]),
        ([[1, 1], [1, 1]], [1, 1], [(0,), (1,)], [(0,), (1,)]),
    ],
)
def test_zero_one_and_two_species(A, r, feasible, saturated, tmp_path):
    c = sympatry.census(A, r)
    assert (list(c.subsets()), list(c.subsets("saturated"))) == (feasible, saturated)
    again = sympatry.load(c.save(tmp_path))
    assert (again.n_feasible, list(again.subsets())) == (len(feasible), feasible)
    assert repr(again) == repr(c)


def test_later_changes_to_the_input_do_not_reach_the_result():
    A = CYCLE.copy()
    c = sympatry.census(A, np.ones(3))
    A[:] = 0
    assert len(list(c.subsets())) == 4


@pytest.mark.parametrize(
    ("A", "r", "message"),
    [
        (np.ones((2, 3)), [1, 1], "2 × 3"),
        (np.eye(2), [1, 1, 1], "3 entries"),
        ([[1, np.nan], [0, 1]], [1, 1], r"A\[0, 1\] is NaN"),
        (np.eye(2), [1, np.inf], r"r\[1\] is inf"),
        ([["a", 1], [1, 1]], [1, 1], "real numbers"),
        (pd.DataFrame(CYCLE, NAMES, NAMES), [1, 1, 1], "match by name"),
        (CYCLE, pd.Series(1.0, NAMES), "match by name"),
        (pd.DataFrame(CYCLE, NAMES, NAMES), pd.Series(1.0, NAMES[:2]), "no growth rate.*scissors"),
        (pd.DataFrame(CYCLE, NAMES, NAMES), pd.Series(1.0, [*NAMES, "x"]), "no row for .x"),
        (pd.DataFrame(CYCLE, NAMES, NAMES), pd.Series(1.0, [*NAMES, "rock"]), "more than once"),
        (
            pd.DataFrame([[1, np.nan], [0, 1]], NAMES[:2], NAMES[:2]),
            pd.Series(1.0, NAMES[:2]),
            "NaN",
        ),
        (np.eye(46), np.ones(46), r"46 species.*would take about.*--checkpoint"),
        (np.eye(70), np.ones(70), r"years.*sympatry states.*--max-size \d.*--species"),
        (np.eye(1200), np.ones(1200), "over"),
    ],
)
def test_bad_input_is_named(A, r, message):
    with pytest.raises(InputError, match=message):
        sympatry.census(A, r, threads=2)


def test_a_wide_tolerance_is_priced():
    with pytest.raises(InputError, match="would take about"):
        sympatry.census(np.eye(36), np.ones(36), 1, tolerance=0.01)


def test_an_unknown_kind_is_refused_at_once():
    with pytest.raises(InputError, match="feasible"):
        sympatry.census(CYCLE, np.ones(3)).subsets("viable")


def test_the_command_lists_the_subsets(tmp_path):
    pd.DataFrame(CYCLE, NAMES, NAMES).to_csv(tmp_path / "A.csv")
    (tmp_path / "r.csv").write_text("species,r\nscissors,1\nrock,1\npaper,1\n")
    command = [sys.executable, "-m", "sympatry", "census", "A.csv", "--growth", "r.csv"]
    subprocess.run(
        [*command, "--list", "saturated", "--no-report", "--out", "o"], cwd=tmp_path, check=True
    )
    summary = pd.read_csv(tmp_path / "o" / "summary.csv").iloc[0]
    assert (summary["subsets"], summary["feasible"], summary["saturated"]) == (7, 4, 1)
    listed = pd.read_csv(tmp_path / "o" / "subsets.csv")
    assert listed["species"].tolist() == ["paper + rock + scissors"]


def consumers(scale=1):
    uses = np.random.default_rng(1).random((10, 3))
    return uses @ uses.T / scale, uses.sum(axis=1) / scale


@pytest.mark.parametrize("scale", [1, 10])
@pytest.mark.parametrize("max_size", [None, 8])
def test_three_resources_hold_three_species(scale, max_size):
    exact = sympatry.census(*consumers(scale), max_size=max_size)
    assert exact.largest > 3
    assert exact.n_feasible - exact.n_fragile == 84
    assert {len(subset) > 3 for subset in exact.subsets("fragile")} == {True}
    assert "Without them the largest community has 3 species" in exact.cautions[0]

    firm = sympatry.census(*consumers(scale), tolerance=1e-12, max_size=max_size)
    assert (firm.n_feasible, firm.largest, firm.n_fragile) == (84, 3, 0)
    assert len(list(firm.subsets())) == 84
    # Three consumers use up every resource, which leaves each invader a growth rate of 0.
    assert firm.n_saturated == firm.n_largest
    assert not any("last digits" in caution for caution in firm.cautions)


def test_a_clean_matrix_has_no_caution():
    c = sympatry.census(CYCLE, np.ones(3), stability=True)
    assert (c.n_fragile, c.cautions) == (0, ())


def test_a_tie_of_typed_decimals_is_named_and_a_tolerance_settles_it():
    A, r = [[1, 0], [3, 1]], [0.1, 0.3]
    assert "count of saturated subsets rests" in sympatry.census(A, r).cautions[0]
    assert list(sympatry.census(A, r, tolerance=1e-12).subsets("saturated")) == [(0,)]


@pytest.mark.parametrize(
    "options", [{"tolerance": -1}, {"tolerance": np.nan}, {"tolerance": 1}, {"max_size": 0}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        sympatry.census(CYCLE, np.ones(3), **options)


def test_of_a_priority_effects_three_saturated_subsets_two_are_stable():
    c = sympatry.census([[1, 2], [2, 1]], [1, 1], stability=True)
    assert (c.n_saturated, c.n_saturated_stable) == (3, 2)
    assert list(c.subsets("saturated_stable")) == [(0,), (1,)]
    assert c.species["saturated_stable"].tolist() == [1, 1]


def test_small_subsets_of_a_large_pool(tmp_path):
    """Only the last three species limit each other less than themselves."""
    A = np.full((70, 70), 2.0) - np.eye(70)
    A[-3:, -3:] = 0.5 + 0.5 * np.eye(3)
    c = sympatry.census(A, np.ones(70), max_size=3, stability=True)
    assert c.sizes["subsets"].tolist() == [comb(70, k) for k in (1, 2, 3)]
    assert c.n_saturated_stable == 67 + 1
    assert c.species["in_larger_community"].all()
    again = sympatry.load(c.save(tmp_path, report=False))
    assert repr(again) == repr(c)
    assert list(again.subsets("saturated_stable"))[-1] == (67, 68, 69)
    with pytest.raises(InputError, match=r"subsets of at most 12 .*--max-size 6"):
        sympatry.census(A, np.ones(70), 1, max_size=12)


def test_species_that_are_left_out_do_not_invade():
    A = pd.DataFrame(-CYCLE, NAMES, NAMES)
    c = sympatry.census(A, pd.Series(1.0, NAMES), species=["paper", "rock"], negate=True)
    assert (c.labels, list(c.subsets("saturated"))) == (("paper", "rock"), [("paper",)])


@pytest.mark.parametrize("max_size", [None, 1])
def test_draws_give_probabilities(max_size, tmp_path):
    """The pair coexists in two draws of five, a wins in two, and either wins in one."""
    effects = [(0.5, 0.5), (0.6, 0.4), (0.5, 1.5), (0.5, 2), (2, 2)]
    rows = [
        (draw, focal, neighbour, alpha, 1.0)
        for draw, (on_a, on_b) in enumerate(effects)
        for focal, neighbour, alpha in zip("aabb", "abab", [1, on_a, on_b, 1], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["draw", "focal", "neighbour", "alpha", "growth"])
    c = sympatry.census(table, stability=True, max_size=max_size)
    c = sympatry.load(c.save(tmp_path, report=False))
    chances = c.probabilities.set_index("species")
    assert chances["p_saturated_stable"][["a", "b"]].tolist() == [0.6, 0.2]
    if max_size is None:
        assert chances.loc["a + b"].tolist() == [2, 0.6, 0.6, 0.4, 0.4]
        assert c.species["p_saturated_stable"].tolist() == [1, 0.6]
        assert c.draws["saturated"].tolist() == [1, 1, 1, 1, 3]
        assert "feasible in 60% of draws" in c.findings()[1]


def test_what_an_old_checkpoint_lacks_is_unknown_if_costly_to_find(tmp_path, monkeypatch):
    stored = Path(__file__).parents[1] / "promises" / "checkpoints" / "census-stability"
    monkeypatch.setattr(kernel, "_MOST_COMPLETED", 0)
    A, r = [[1, 0.5, 0.25], [2, 1, 0], [0.5, 0.5, 1]], [1, 1.5, 1]
    c = sympatry.census(A, r, stability=True, checkpoint=shutil.copytree(stored, tmp_path / "c"))
    assert c.n_stable == sympatry.census(A, r, stability=True).n_stable
    assert (c.n_fragile, c.n_saturated_stable) == (None, None)
    assert "did not look for fragile subsets" in c.cautions[0]
    with pytest.raises(InputError, match="other settings"):
        sympatry.census(A, r, stability=True, tolerance=1e-9, checkpoint=tmp_path / "c")


def test_a_census_does_not_load_scipy():
    code = "import sympatry, sys; sympatry.census([[1]], [1]); sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_command_takes_one_file_or_the_tables_of_coexist(cases, tmp_path):
    def summary(*arguments):
        command = [sys.executable, "-m", "sympatry", "census", *map(str, arguments)]
        subprocess.run([*command, "--no-report", "--out", "o"], cwd=tmp_path, check=True)
        return sympatry.load(tmp_path / "o")

    c = summary(cases / "matrix_with_growth.csv", "--max-size", 1, "--tolerance", 1e-9)
    assert (len(c.sizes), c.settings["tolerance"]) == (1, 1e-9)
    traits = cases / "abc_traits.csv"
    tables = ["--alpha", cases / "abc_alpha.csv", "--lambda", traits, "--traits", traits]
    c = summary(*tables, "--species", "a,b", "--list", "saturated-stable")
    assert c.renewal is not None
    assert c.listing["species"].tolist() == ["a + b"]
