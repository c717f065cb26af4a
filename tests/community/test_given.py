"""The forms that one community may take, and the probabilities that its draws give."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sympatry
from launch import invoke
from studies import as_system, one_plot, with_draws
from sympatry import InputError, census, feasibility_domain, invasion_graph
from sympatry.community import plot_parameters

A = [[1, 0.5], [0.4, 1]]


def long(matrix, names="AB", **columns):
    return one_plot(matrix, np.zeros(len(names)), names)[0].assign(**columns)


def test_one_file_gives_a_and_r(cases):
    path = cases / "matrix_with_growth.csv"
    for read in (as_system(path, None), as_system(path, path)):
        assert (read.system.A.tolist(), read.system.r.tolist()) == (A, [1, 0.9])
    assert as_system(long(A, r=[1, 1, 0.9, 0.9]), None).system.r.tolist() == [1, 0.9]
    with pytest.raises(InputError, match="with another r"):
        as_system(long(A, r=[1, 2, 0.9, 0.9]), None)


@pytest.mark.parametrize("names", [["r", "K"], ["plot", "growth"], ["year", "draw"]])
def test_a_species_may_be_called_like_a_column(tmp_path, names):
    pd.DataFrame(A, names, names).to_csv(tmp_path / "A.csv")
    read = as_system(tmp_path / "A.csv", None)
    assert (set(read.species), read.has_growth) == (set(names), False)


def test_a_matrix_without_row_names_is_in_the_order_of_its_header(cases, tmp_path):
    expected = pd.read_csv(cases / "r_no_rownames_matrix.csv")
    read = as_system(cases / "r_no_rownames_matrix.csv", None)
    assert (list(read.species), read.system.A.tolist()) == (
        list(expected),
        expected.values.tolist(),
    )
    (tmp_path / "A.csv").write_text('"","V1","V2"\n"1",1,0.5\n"2",0.4,1\n')
    (tmp_path / "r.csv").write_text('"","x"\n"1",1\n"2",0.9\n')
    read = as_system(tmp_path / "A.csv", tmp_path / "r.csv")
    assert (read.system.A.tolist(), read.system.r.tolist()) == (A, [1, 0.9])


def test_a_masked_entry_is_missing():
    with pytest.raises(InputError, match=r"A\[0, 1\] is masked"):
        census(np.ma.masked_equal(A, 0.5), [1, 1])
    with pytest.raises(InputError, match=r"r\[1\] is masked"):
        census(A, np.ma.masked_array([1, 1], [False, True]))


def test_xarrays_match_by_name():
    matrix = xr.DataArray(A, {"focal": ["a", "b"], "neighbour": ["a", "b"]})
    read = as_system(matrix.sel(neighbour=["b", "a"]), xr.DataArray([3, 1], {"sp": ["b", "a"]}))
    assert (read.system.A.tolist(), read.system.r.tolist()) == (A, [1, 3])
    with pytest.raises(InputError, match="species match by name"):
        as_system(matrix, [1, 3])


@pytest.mark.parametrize("command", ["census", "states", "domain", "invasion"])
def test_every_command_suggests_the_sign_and_can_reverse_it(cases, tmp_path, command):
    (growth := tmp_path / "r.csv").write_text("species,growth\nA,1\nB,1\n")
    words = [command, cases / "negative_is_competition.csv", "--growth", growth, "--no-report"]
    assert "--negate" in invoke(*words, "--out", tmp_path / "as-is").output
    done = invoke(*words, "--negate", "--out", tmp_path / "out")
    assert (done.exit_code, "sign may be reversed" in done.output) == (0, False)
    assert ("is permanent" in done.output) == (command == "invasion")


def test_self_facilitation_throughout_suggests_the_sign_too():
    assert "--negate" in invasion_graph([[-1, 0.2], [0.3, -1]], [1, 1]).cautions[0]


def test_a_saddle_is_no_end_state(cases):
    graph = invasion_graph(cases / "saddle.csv", cases / "saddle_growth.csv")
    ends = graph.nodes.query("saturated").set_index("species")["stable"]
    assert ends[["A", "B", "A + B"]].tolist() == [True, True, False]
    assert graph.reason.endswith("declines when rare: {B}, {A}.")


def test_plots_that_share_parameters_need_no_choice():
    alpha, fecundity, traits = one_plot(np.eye(3) + 0.1, [1, 2, 3])
    plots = {1: ["a", "b"], 2: ["a", "b", "c"], 3: ["b", "c"]}
    seeds = pd.concat(
        fecundity[fecundity["species"].isin(s)].assign(plot=p) for p, s in plots.items()
    )
    shared, expected = (
        plot_parameters(alpha, seeds, traits),
        plot_parameters(alpha, fecundity, traits),
    )
    assert shared[0].equals(expected[0])
    assert shared[1].equals(expected[1])


def test_a_matrix_for_each_treatment(tmp_path):
    both = pd.concat(
        [long(A, treat="wet", growth=1), long([[1, 2], [2, 1]], treat="dry", growth=1)]
    )
    with pytest.raises(InputError, match="2 treatments: dry, wet"):
        invasion_graph(both)
    both.to_csv(tmp_path / "A.csv", index=False)
    done = invoke(
        "invasion",
        tmp_path / "A.csv",
        "--treatment",
        "wet",
        "--out",
        tmp_path / "out",
        "--no-report",
    )
    assert "is permanent" in done.output
    assert sympatry.load(tmp_path / "out").settings["treatment"] == "wet"


@given(header=st.from_regex(r"[qxz][a-z]{4,7}", fullmatch=True), form=st.integers(0, 2))
def test_an_unknown_grouping_column_is_named(header, form):
    square = pd.DataFrame(A, columns=list("AB")).assign(species=list("AB"))
    tables = [
        square if form == 1 else long(A),
        pd.DataFrame({"species": list("AB"), "growth": 1.0}),
    ]
    own = tables[form // 2]
    other = own.assign(**{name: own[name] * 2 for name in own.select_dtypes(float)})
    tables[form // 2] = pd.concat([own.assign(**{header: "x"}), other.assign(**{header: "y"})])
    with pytest.raises(InputError, match=f"treatment={header}"):
        as_system(*tables)


@pytest.fixture
def doubtful_pair():
    """Coexists in 42 draws of 100. In the others, and with the mean α, the first wins."""
    draws = [long([[1, 0.5], [0.9 if d < 42 else 1.5, 1]], draw=d, growth=1) for d in range(100)]
    return pd.concat(draws)


def test_a_pair_gets_a_probability_not_the_verdict_of_the_mean(doubtful_pair):
    found = feasibility_domain(doubtful_pair)
    (pair,) = found.pairs.itertuples()
    assert (pair.outcome, pair.p_coexistence, pair.p_first_wins) == ("first wins", 0.42, 0.58)
    assert pair.probability == 0.58
    assert (found.p_feasible, found.feasible) == (0.42, False)
    assert "42%" in found.findings()[0]
    assert "wins" not in " ".join(found.findings())


def test_permanence_gets_a_probability(doubtful_pair):
    graph = invasion_graph(doubtful_pair)
    assert graph.probabilities["probability"].tolist() == [0.42, 0.58, 0]
    assert graph.nodes.set_index("species")["p_saturated_stable"].to_dict() == {
        "": 0,
        "A": 0.58,
        "B": 0,
    }
    assert "permanent in 42%" in graph.findings()[0]


def test_draws_of_a_study_carry_through():
    alpha, fecundity, traits = one_plot([[1, 0.9], [0.9, 1]], [1, 1])
    alpha = with_draws(alpha, "alpha", 30)
    each = [plot_parameters(rows, fecundity, traits) for _, rows in alpha.groupby("draw")]
    expected = np.mean([feasibility_domain(*draw).feasible for draw in each])
    assert 0 < expected < 1
    drawn = plot_parameters(alpha, fecundity, traits, draws=True)
    assert feasibility_domain(*drawn).p_feasible == expected


def test_a_pair_that_one_draw_lacks_is_named(doubtful_pair):
    with pytest.raises(InputError, match=r'focal "B", neighbour "B" .* such as 99'):
        feasibility_domain(doubtful_pair[:-1])
