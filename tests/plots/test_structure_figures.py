import io

import numpy as np
import pandas as pd
import pytest

from sympatry import InputError, feasibility_domain, invasion_graph
from sympatry.plots.labels import distinct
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
    assert sorted(text.get_text() for text in ax.texts) == [*(f"+{i}" for i in range(7)), "A"]
    assert ax.child_axes[0].collections[0].get_offsets().tolist() == [[0, i] for i in range(7)]
    assert len(ax.patches) == 7
    assert len(graph.plot(edges="single").collections[0].get_segments()) == 7 * 2**6


def test_fifteen_pairs_are_all_named():
    A = np.eye(6) + np.random.default_rng(1).uniform(0.1, 0.9, (6, 6))
    ax = feasibility_domain(A, np.ones(6), rtol=0.1).plot(which="niche_fitness")
    assert len({text.get_text() for text in ax.texts}) == 15


def test_long_names_of_an_end_state_are_whole_and_inside_the_figure():
    names = [f"undefined_genus_{i}_of_Enterobacteriaceae" for i in range(7)]
    graph = invasion_graph(pd.DataFrame(np.eye(7), names, names), pd.Series(1.0, names))
    ax = graph.plot(new_figure(plates_of(graph)[0].size))
    ax.figure.draw_without_rendering()
    labels = ax.child_axes[0].get_yticklabels()
    assert [label.get_text().split()[1] for label in labels] == names
    assert max(label.get_window_extent().x1 for label in labels) <= ax.figure.bbox.x1


def test_a_large_graph_without_an_end_state_marks_where_assembly_stops():
    # The last species always invades, and then grows without bound.
    ax = invasion_graph(np.diag([1.0] * 6 + [-1.0]), np.ones(7)).plot(new_figure())
    assert "leads to no node" in ax.get_legend().get_texts()[-1].get_text()
    assert ax.child_axes[0].collections[0].get_offsets()[:, 1].tolist() == list(range(6))


def test_of_many_pairs_the_isolated_are_named():
    A = np.eye(9) + np.random.default_rng(1).uniform(0.1, 0.2, (9, 9))
    A[7, 8] = A[8, 7] = 2
    ax = feasibility_domain(A, np.ones(9), rtol=0.3).plot(new_figure(), which="niche_fitness")
    assert len(ax.texts) == 12 and ax.texts[0].get_text() == "7/8"


def test_names_that_differ_only_in_the_middle_stay_distinct():
    names = [f"{'a' * 30}{k}{'z' * 30}" for k in range(2)]
    assert len(set(distinct(names))) == 2 and len(distinct(names[:1])[0]) == 44
