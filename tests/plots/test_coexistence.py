import numpy as np
import pandas as pd
import pytest

from studies import one_plot, simulated, with_draws
from sympatry import InputError, coexistence_area
from sympatry.coexistence.roles import ROLES
from sympatry.results.drawing.style import new_figure, plates_of

EVERYTHING = {"compare_rule": "largest", "nulls": True, "seed_rates": True, "replicates": 2}


@pytest.fixture(scope="module")
def result():
    alpha, *rest = simulated(names=["$a_b$", "$^$", "_x", "<b>x</b>"], plots=["$^$", "b", "c"])
    labels = ("_first", "$^$")
    return coexistence_area(with_draws(alpha, "alpha", 2), *rest, labels=labels, **EVERYTHING)


def test_curves_show_the_table(result):
    ax = result.plot(new_figure(), years=2002)
    rows = result.curve.query("year == 2002")
    for line, column in zip(ax.lines, ("observed", "posterior_mean"), strict=True):
        np.testing.assert_array_equal(line.get_xydata(), rows[["area", column]])
    with pytest.raises(InputError, match="years must be among 2001, 2002"):
        result.plot(new_figure(), years=[1066])


def test_the_role_map_puts_each_role_beside_its_name(result):
    ax = result.plot(new_figure(), which="role_map", years=[2001])
    names = [t.get_text().replace("\\$", "$").lstrip("\u200b") for t in ax.get_yticklabels()]
    roles = result.roles.query("year == 2001").groupby("species")["role"].agg(list)
    drawn = ax.collections[0].get_array()
    assert [[ROLES[code] for code in row] for row in drawn] == roles[names].tolist()


def test_every_figure_draws_odd_names_and_a_single_plot(result):
    single = coexistence_area(*one_plot([[1, 0.5], [0.5, 1]], [1, 1]), **EVERYTHING)
    for analysis in (result, single):
        figures = plates_of(analysis)
        names = ["curves", "roles", "role_map", "bands", "comparison", "seed_rates"]
        assert [plate.name for plate in figures] == names
        for plate in figures:
            ax = analysis.plot(new_figure(plate.size), which=plate.name)
            ax.figure.draw_without_rendering()
            assert ax.has_data()


@pytest.mark.parametrize(("published", "more"), [(False, ", or dominant"), (True, "")])
def test_the_legend_says_whether_dominant_species_count(published, more):
    area = coexistence_area(*one_plot([[1, 0.5], [0.5, 1]], [1, 1]), published=published)
    assert area.plot(new_figure()).lines[-1].get_label() == f"In a feasible set{more}"
    assert "shaded" not in plates_of(area)[0].caption


def test_means_that_leave_out_unbounded_plots_are_marked():
    calm, wild = (one_plot([[own, 0], [0, 1]], [1, 1]) for own in (1, -1))
    alpha, seeds = (pd.concat([calm[k].assign(plot=1), wild[k].assign(plot=2)]) for k in (0, 1))
    ax = coexistence_area(alpha, seeds, calm[2], rule="persistent", seed=1).plot(new_figure())
    assert ax.get_title().endswith("50% unbounded")
    assert ax.lines[-1].get_label() == "Some left out"
    assert ax.lines[-1].get_xydata().tolist() == [[1, 2]]


def test_a_long_title_without_spaces_breaks_at_its_joints():
    name = "Monks.Wood.National.Nature.Reserve.Compartment_seventeen"
    tables = [table.assign(treatment=name) for table in one_plot([[1]], [1])[:2]]
    title = coexistence_area(*tables).plot(new_figure((3, 3))).get_title()
    assert "\n" in title and name in title.replace("\n", "")
