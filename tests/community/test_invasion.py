import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag
from scipy.optimize import linprog

import sympatry
from reference import invasion as twin
from sympatry import InputError, invasion_graph
from sympatry.community.invasion.permanence import _runaway_set


def rock_paper_scissors(strong, weak):
    return np.array([[1, strong, weak], [weak, 1, strong], [strong, weak, 1]])


@st.composite
def systems(draw):
    n = draw(st.integers(1, 5))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kind = draw(st.sampled_from(["tied", "signed", "tournament"]))
    if kind == "tied":
        return rng.choice([0, 0, 1, 1, -1, 0.1, 0.2, 0.3], (n, n)), rng.choice(
            [0, 1, 1, -1, 0.3], n
        )
    if kind == "signed":
        return rng.normal(0.3, 1, (n, n)), rng.normal(1, 1, n)
    wins = np.triu(rng.choice([-1, 1], (n, n)), 1)
    return 1 + (wins - wins.T) * rng.uniform(0.1, 0.9, (n, n)), np.ones(n)


def sets(graph):
    return [frozenset(np.flatnonzero(row).tolist()) for row in graph.members]


@settings(max_examples=120)
@given(systems(), st.sampled_from([1, 2]))
def test_the_graph_equals_its_rational_twin(system, threads):
    graph = invasion_graph(*system, threads=threads)
    rates = twin.invasion_rates(*system)
    expected = twin.edges(rates)
    nodes = sets(graph)
    assert nodes == list(rates)
    assert list(graph.nodes["saturated"]) == [max(rates[S]) <= 0 for S in nodes]
    found = [(nodes[edge.source], nodes[edge.target]) for edge in graph.edges.itertuples()]
    assert Counter(found) == Counter(expected)
    cyclic = {S for S, cycle in zip(nodes, graph.nodes["cycle"], strict=True) if cycle}
    assert cyclic == twin.on_cycles(expected)
    assert graph.acyclic == (not cyclic)
    for _, walk in graph.cycles.groupby("cycle")["node"]:
        steps = [nodes[node] for node in walk]
        assert set(itertools.pairwise([*steps, steps[0]])) <= expected


@pytest.mark.parametrize(("strong", "weak"), [(1.2, 0.5), (1.8, 0.5)])
def test_rock_paper_scissors_is_cyclic_and_undecided(strong, weak):
    # The first is permanent and the second is not (May & Leonard 1975), yet their graphs are equal.
    graph = invasion_graph(rock_paper_scissors(strong, weak), np.ones(3))
    assert not graph.acyclic
    assert list(graph.cycles["species"]) == ["0", "1", "2"]
    assert graph.verdict == "undecided"
    assert "cycle" in graph.reason


def test_rock_paper_scissors_gives_three_multispecies_roles():
    names = ["rock", "paper", "scissors"]
    alpha = pd.DataFrame(
        [
            (names[i], names[j], value)
            for (i, j), value in np.ndenumerate(rock_paper_scissors(1.2, 0.5))
        ],
        columns=["focal", "neighbour", "alpha"],
    )
    fecundity = pd.DataFrame({"species": names, "lambda": 10.0})
    traits = pd.DataFrame({"species": names, "germination": 0.8, "survival": 0.3})
    roles = sympatry.coexistence_area(alpha, fecundity, traits).roles
    assert list(roles["role"]) == ["multispecies"] * 3
    A, r = sympatry.coexistence.plot_parameters(alpha, fecundity, traits)
    assert not invasion_graph(A, r).acyclic


@pytest.mark.parametrize(
    ("A", "r", "verdict", "reason"),
    [
        ([[1]], [1], "permanent", "bounded"),
        ([[1]], [-1], "not permanent", "No species can grow"),
        ([[-1]], [1], "not permanent", "there is none"),
        ([[0]], [1], "not permanent", "singular"),
        ([[1, 0.5], [0.5, 1]], [1, 1], "permanent", "bounded"),
        ([[1, 2], [2, 1]], [1, 1], "not permanent", "declines when rare"),
        # Neutral species: a continuum of equilibria.
        ([[1, 1], [1, 1]], [1, 1], "not permanent", "continuum"),
        # Mutualists, within and beyond what self-limitation can hold.
        ([[1, -0.5], [-0.5, 1]], [1, 1], "permanent", "bounded"),
        ([[1, -2], [-2, 1]], [1, 1], "not permanent", "there is none"),
        # A predator needs no self-limitation, but prey with none cycle neutrally for ever.
        ([[1, 1], [-0.5, 0]], [1, -0.1], "permanent", "bounded"),
        ([[0, 1], [-0.5, 0]], [1, -0.1], "undecided", "no self-limitation in 0"),
        # The two species at either end are one and the same when the middle one is absent.
        ([[1, 1, 1], [0.5, 2, -0.5], [1, 1, 1]], [1, 1, 1], "not permanent", "singular"),
    ],
)
def test_verdicts_on_textbook_systems(A, r, verdict, reason):
    graph = invasion_graph(A, r)
    assert graph.verdict == verdict
    assert reason in graph.reason


def simulate(A, r, start, time):
    """Log abundances over time; stops if one passes e^25."""

    def escape(_, y):
        return y.max() - 25

    escape.terminal = True
    run = solve_ivp(
        lambda _, y: r - A @ np.exp(np.minimum(y, 40)),
        (0, time),
        np.log(start),
        method="LSODA",
        events=escape,
        rtol=1e-6,
    )
    return run.t, run.y


def test_an_acyclic_invadable_graph_is_not_called_permanent_when_growth_explodes():
    # Self-facilitating prey. Both smaller nodes can be invaded, and both species are feasible.
    A, r = np.array([[-0.5, 1], [-1, 0.1]]), np.array([1.0, -1.0])
    graph = invasion_graph(A, r)
    assert graph.acyclic
    assert list(graph.nodes["saturated"]) == [False] * (len(graph.nodes) - 1) + [True]
    assert graph.verdict == "undecided"
    assert "bounded growth" in graph.reason
    assert np.abs(simulate(A, r, [1, 1], 200)[1]).max() > 20


def test_a_continuum_in_a_singular_subset_leaves_the_verdict_open():
    A = [[1, 1, 0, 0.5], [1, 1, 0.5, 0], [0.5, 0.25, 1, 0.5], [0, 0.5, 0.5, 1]]
    graph = invasion_graph(A, np.ones(4))
    assert graph.verdict == "undecided"
    assert "{0 + 1} has a continuum" in graph.reason


def test_a_node_that_nothing_invades_settles_even_a_cyclic_graph():
    A = block_diag(rock_paper_scissors(1.2, 0.5), 1)
    graph = invasion_graph(A, [1, 1, 1, -1])
    assert not graph.acyclic
    assert graph.verdict == "not permanent"


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.integers(2, 4))
def test_runaway_sets_are_those_that_linear_programming_finds(seed, n):
    A = np.random.default_rng(seed).choice([-2.0, -1, -1, 0, 1, 2], (n, n))
    np.fill_diagonal(A, 2)

    def runs_away(S):
        block = A[np.ix_(S, S)]
        return linprog(np.zeros(len(S)), block, np.zeros(len(S)), bounds=(1, None)).success

    if mask := _runaway_set(A, 1):
        assert runs_away([i for i in range(n) if mask >> i & 1])
    else:
        subsets = (S for k in range(n) for S in itertools.combinations(range(n), k + 1))
        assert not any(map(runs_away, subsets))


def test_verdicts_agree_with_simulation():
    rng = np.random.default_rng(11)
    seen = Counter()
    for _ in range(36):
        n = rng.integers(2, 6)
        A, r = rng.normal(0.25, 0.45, (n, n)), rng.uniform(0.6, 1.4, n)
        np.fill_diagonal(A, 1)
        graph = invasion_graph(A, r)
        seen[graph.verdict] += 1
        fates = []
        for members in graph.members[:-1] if graph.verdict == "permanent" else graph.members:
            # Each run starts beside a node, with every other species rare.
            start = np.full(n, 1e-8)
            start[members] = np.linalg.solve(A[members][:, members], r[members])
            times, logs = simulate(A, r, start, 20_000)
            fates.append(times[-1] == 20_000 and logs[:, times > 10_000].min() > -12)
        if graph.verdict != "undecided":
            assert all(fates) == (graph.verdict == "permanent")
    assert min(seen["permanent"], seen["not permanent"]) >= 8


def test_independent_species_give_every_subset_and_every_inclusion():
    graph = invasion_graph(np.eye(8), np.ones(8))
    assert (len(graph.nodes), len(graph.edges), graph.verdict) == (2**8, 3**8 - 2**8, "permanent")


@pytest.mark.parametrize(
    ("n", "message"), [(13, "4,096 nodes"), (24, "4,096 nodes"), (25, "24 sp")]
)
def test_too_large_a_graph_is_refused(n, message):
    with pytest.raises(InputError, match=message):
        invasion_graph(np.eye(n), np.ones(n))


def test_growth_rates_are_needed():
    with pytest.raises(InputError, match="needs growth rates"):
        invasion_graph(np.eye(2), None)


@pytest.mark.parametrize("A", [rock_paper_scissors(1.2, 0.5), np.eye(3), np.zeros((3, 3))])
def test_a_saved_graph_reloads(tmp_path, A):
    names = ["NA", "=1+1", "007"]
    graph = invasion_graph(pd.DataFrame(A, names, names), pd.Series(1.0, names))
    again = sympatry.load(graph.save(tmp_path / "out", report=False))
    for table in ("nodes", "edges", "cycles"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(graph, table))
    assert (again.species, repr(again)) == (graph.species, repr(graph))


def test_an_end_state_with_a_neutral_invader_is_not_called_safe():
    said = " ".join(invasion_graph([[1, 1], [1, 1]], [1, 1]).findings())
    assert "In {1}, {0}, an absent species has an invasion rate of exactly 0" in said
