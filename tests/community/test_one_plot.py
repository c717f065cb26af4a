import math

import pandas as pd
import pytest

from sympatry import InputError, census, feasibility_domain, invasion_graph
from sympatry.coexistence import plot_parameters
from sympatry.study.parameters import yearly_parameters

ALPHA = pd.DataFrame(
    [(plot, i, j, plot * (1 if i == j else 0.25)) for plot in (1, 2) for i in "ab" for j in "ab"],
    columns=["plot", "focal", "neighbour", "alpha"],
)
LAMBDA = pd.DataFrame({"plot": [1, 1, 2, 2], "species": list("abab"), "lambda": [9, 8, 7, 6]})
TRAITS = pd.DataFrame({"species": ["a", "b"], "germination": [0.5, 1], "survival": [0.5, 0.5]})


def test_one_plot_has_its_own_matrix_and_rates():
    A, r = plot_parameters(ALPHA, LAMBDA, TRAITS, plot=2)
    assert A.to_numpy().tolist() == [[2, 0.5], [0.5, 2]]
    assert r.to_dict() == pytest.approx({"a": math.log(7 / 1.5), "b": math.log(6)})
    _, published = plot_parameters(ALPHA, LAMBDA, TRAITS, plot="2", published=True)
    assert published["a"] == pytest.approx(math.log(7 * 1.5))


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ({}, "2 plots: 1, 2. Choose one"),
        ({"plot": 3}, "plot 3. Choose one of 1, 2"),
        ({"plot": 1, "year": 2020}, "no year column"),
    ],
)
def test_the_choice_must_pick_one_plot(place, message):
    with pytest.raises(InputError, match=message):
        plot_parameters(ALPHA, LAMBDA, TRAITS, **place)


def test_a_misspelt_species_is_named_but_other_empty_plots_are_not():
    alpha = ALPHA.replace({"neighbour": {"b": "bee"}})
    lambda_ = LAMBDA.assign(**{"lambda": [9, 8, None, None]})
    cautions = invasion_graph(yearly_parameters(alpha, lambda_, TRAITS)).cautions
    assert cautions[0].endswith("but no λ in the λ table: bee.")
    assert "2 of these 4 α (b on a, b on b). They count as 0" in cautions[1]
    assert not any("count as area" in caution for caution in cautions)


@pytest.mark.parametrize(("year", "plot"), [(2015, 3), (2016, 1), (2018, 1)])
def test_on_caracoles_the_census_the_graph_and_the_domain_agree(data, year, plot):
    tables = ["alpha_heterogeneous.csv", "lambda_heterogeneous.csv", "traits.csv"]
    A, r = plot_parameters(*(data / "caracoles" / name for name in tables), year=year, plot=plot)
    counts = pd.read_csv(data / "caracoles" / "exact_counts.csv").query(
        f"parameters == 'heterogeneous' and not published and year == {year} and plot == {plot}"
    )
    found, graph = census(A, r), invasion_graph(A, r)
    assert found.n_communities == counts["communities"].item()
    assert len(graph.nodes) == found.n_feasible + 1
    assert graph.nodes["saturated"].sum() == found.n_saturated
    domain = feasibility_domain(A, r, species=graph.nodes["species"].iloc[-1], seed=1, rtol=0.02)
    assert domain.feasible
    assert domain.omega > 0
