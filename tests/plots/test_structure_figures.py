import io

import numpy as np
import pandas as pd
import pytest

from sympatry import InputError, feasibility_domain, invasion_graph
from sympatry.results.drawing.style import new_figure, plates_of

NAMES = ["$a_b$", "<b>x</b>", "_\\frac", "Sédum à fleurs"]
A = pd.DataFrame(0.7 * np.eye(4) + np.arange(1, 17).reshape(4, 4) / 50, NAMES, NAMES)
R = pd.Series([1.0, 1.2, 1.4, 1.9], NAMES)


def drawn(result, which=None, **options):
    ax = result.plot(new_figure((6, 4)), which=which, **options)
    ax.figure.savefig(svg := io.StringIO(), format="svg")
    return ax, svg.getvalue()


@pytest.mark.parametrize(
    ("n", "r", "names"),
    [
        (1, R, []),
        (2, R, ["cone", "distances", "niche_fitness"]),
        (3, None, ["triangle", "niches"]),
    ],
)
def test_each_domain_has_the_figures_that_suit_it_and_names_stay_text(n, r, names):
    domain = feasibility_domain(A, r, species=NAMES[:n])
    assert [plate.name for plate in plates_of(domain)] == names
    for name in names:
        assert "$a_b$" in drawn(domain, name)[1]


@pytest.mark.parametrize(("r", "inside"), [([1, 1.2, 1.4], True), ([1, 0.1, 1], False)])
def test_the_triangle_puts_r_inside_the_domain_when_it_is_feasible(r, inside):
    domain = feasibility_domain(A.to_numpy()[:3, :3], r)
    ax, _ = drawn(domain)
    shown = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    point = shown["Growth rates"].get_xydata()[0]
    assert shown["All three feasible"].get_path().contains_point(point) == inside == domain.feasible


def test_the_triangle_says_when_it_is_empty():
    assert "No positive growth rates" in drawn(feasibility_domain(np.zeros((3, 3)), [1, -1, 0]))[1]


def test_the_graph_draws_single_invasions_unless_asked_for_all():
    graph = invasion_graph(A, R, species=NAMES[:3])
    ax, svg = drawn(graph)
    assert len(ax.patches) == 3 * 2**2
    assert "1  $a_b$" in svg
    assert len(drawn(graph, edges="all")[0].patches) == len(graph.edges) == 3**3 - 2**3
    with pytest.raises(InputError, match="single, all"):
        drawn(graph, edges="some")


def test_a_cycle_is_marked():
    graph = invasion_graph([[1, 1.2, 0.5], [0.5, 1, 1.2], [1.2, 0.5, 1]], np.ones(3))
    assert "Cycle" in drawn(graph)[0].get_legend().get_texts()[1].get_text()


def test_a_large_graph_shows_a_route_to_its_named_end_state():
    graph = invasion_graph(np.eye(7), np.ones(7))
    ax, _ = drawn(graph)
    assert [text.get_text() for text in ax.texts] == ["A"]
    assert ax.get_legend().get_texts()[-1].get_text() == "A  0 + 1 + 2 + 3 + 4 + 5 + 6"
    assert len(ax.patches) == 7
    assert len(graph.plot(edges="single").collections[0].get_segments()) == 7 * 2**6


def test_fifteen_pairs_are_all_named():
    A = np.eye(6) + np.random.default_rng(1).uniform(0.1, 0.9, (6, 6))
    ax = feasibility_domain(A, np.ones(6), rtol=0.1).plot(which="niche_fitness")
    assert len({text.get_text() for text in ax.texts}) == 15
