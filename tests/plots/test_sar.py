import numpy as np
import pytest

from sympatry import InputError, fit_sar
from sympatry.results.drawing.style import new_figure
from sympatry.sar.example import example


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return example(tmp_path_factory.mktemp("inputs"))["sar"]


def test_the_fits_are_drawn_on_three_pairs_of_axes(result):
    panels = result.plot(new_figure()).figure.axes
    scales = [(ax.get_xscale(), ax.get_yscale()) for ax in panels]
    assert scales == [("linear", "linear"), ("log", "linear"), ("log", "log")]
    assert panels[0].get_xlabel() == "Area (km²)"


def test_one_panel_draws_the_tabulated_curves(result):
    ax = result.plot(new_figure(), panel="log-log")
    drawn = {line.get_label(): line.get_data() for line in ax.lines}
    np.testing.assert_allclose(drawn["Model average"][1], result.curve["average"])
    np.testing.assert_allclose(
        drawn["Power law"][1], result.predict(drawn["Power law"][0])["power"]
    )
    with pytest.raises(InputError, match="panel must be"):
        result.plot(new_figure(), panel="polar")


def test_counts_show_their_residuals_and_the_limits_for_a_new_island(result):
    islands = result.islands
    fit = fit_sar(islands["area"], islands["richness"], family="poisson", models="power", seed=0)
    ax = fit.plot(new_figure(), panel="linear")
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_array_equal(drawn["One new island"], fit.curve["new_low"])
    assert ax.get_ylim()[1] > fit.curve["new_high"].max()
    points = fit.plot(new_figure(), which="residuals").lines[-1].get_ydata()
    np.testing.assert_array_equal(points, fit.islands["quantile_residual"])


def test_the_broken_line_drawn_has_the_tabulated_sum_of_squares(result):
    ax = result.plot(new_figure(), which="breakpoints", panel="log-log")
    x, y = np.log(ax.lines[-1].get_data())
    area, richness = np.log(result.islands[["area", "richness"]].to_numpy().T)
    rss = np.sum((richness - np.interp(area, x, y)) ** 2)
    assert rss == pytest.approx(result.breakpoints["rss"].iloc[-1])
