import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sympatry
from sympatry import InputError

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
        (np.eye(70), np.ones(70), r"years.*leave species out"),
        (np.eye(1200), np.ones(1200), "over"),
    ],
)
def test_bad_input_is_named(A, r, message):
    with pytest.raises(InputError, match=message):
        sympatry.census(A, r, threads=2)


def test_an_unknown_kind_is_refused_at_once():
    with pytest.raises(InputError, match="feasible"):
        sympatry.census(CYCLE, np.ones(3)).subsets("viable")


def test_the_command_lists_the_subsets(tmp_path):
    pd.DataFrame(CYCLE, NAMES, NAMES).to_csv(tmp_path / "A.csv")
    (tmp_path / "r.csv").write_text("species,r\nscissors,1\nrock,1\npaper,1\n")
    command = [sys.executable, "-m", "sympatry", "census", "A.csv", "--growth", "r.csv"]
    subprocess.run([*command, "--list", "saturated", "--out", "o"], cwd=tmp_path, check=True)
    summary = pd.read_csv(tmp_path / "o" / "summary.csv").iloc[0]
    assert (summary["subsets"], summary["feasible"], summary["saturated"]) == (7, 4, 1)
    listed = pd.read_csv(tmp_path / "o" / "subsets.csv")
    assert listed["species"].tolist() == ["paper + rock + scissors"]
