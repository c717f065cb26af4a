from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reference.fecundity import quiet_fit
from surveys import Experiment, FieldSurvey
from sympatry import InputError
from sympatry.results.drawing.style import new_figure, plates_of


@pytest.fixture(scope="module")
def fit():
    table = FieldSurvey(species=3, years=2, plots=2, plants=30).simulate(np.random.default_rng(0))
    table.observations.loc[table.observations["focal"] == "s0", "s2"] = 0
    return quiet_fit(table.observations, compare=True)


def test_the_heat_map_has_focal_species_in_rows(fit):
    ax = fit.plot(new_figure(), year=2, plot=1)
    cells = ax.collections[0].get_array()
    table = fit.alpha.query("year == 2 and plot == 1")
    table = table[table["measured"]]
    expected = table.pivot(index="focal", columns="neighbour", values="alpha")
    np.testing.assert_array_equal(cells.filled(np.nan), expected)
    assert cells.mask[0, 2]
    assert len(ax.collections[1].get_offsets()) == len(table.query("lower > 0 or upper < 0"))


def test_the_band_holds_most_plants(fit):
    band, points = fit.plot(new_figure(), which="fit", species="s1").collections
    assert len(points.get_offsets()) == 120
    assert 0.85 < band.get_paths()[0].contains_points(points.get_offsets()).mean() < 0.98


def test_the_comparison_shows_each_difference(fit):
    ricker, beverton_holt, _ = fit.plot(new_figure(), which="comparison").containers
    gap = beverton_holt[0].get_xdata() - ricker[0].get_xdata()
    np.testing.assert_allclose(gap.astype(float), fit.comparison["difference"], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"year": 9, "plot": 1}, "year must be one of 1, 2"),
        ({"year": 1}, "plot must be one of 1, 2"),
        ({"which": "fit", "species": "x"}, "among s0, s1, s2"),
    ],
)
def test_unknown_choices_are_refused(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit.plot(new_figure(), **options)


def test_each_species_effect_on_itself_is_set_against_that_on_others(fit):
    points = fit.plot(new_figure(), which="self_limitation").collections[-1].get_offsets()
    measured = fit.alpha_average[fit.alpha_average["measured"]]
    alpha = measured.pivot(index="focal", columns="neighbour", values="alpha").to_numpy()
    others = np.nanmean(np.where(np.eye(3), np.nan, alpha), axis=0)
    np.testing.assert_allclose(points, np.column_stack([alpha.diagonal(), others]))


def test_treatments_and_gradients_are_drawn():
    table = Experiment(species=2, treatments=2, gradient=True).simulate(np.random.default_rng(0))
    fit = quiet_fit(table.observations, covariates=["rain"], model="beverton-holt")
    cells = fit.plot(new_figure(), treatment=2).collections[0].get_array()
    np.testing.assert_array_equal(cells.ravel(), fit.alpha_average["alpha"][4:])
    points = fit.plot(new_figure(), which="contrasts").collections[-1].get_offsets()
    assert list(points[:, 0]) == list(fit.contrasts.query("term == 'log_lambda'")["difference"])
    lines = fit.plot(new_figure(), which="lambda_gradient", species="s1").lines
    along = fit.lambda_gradient.query("species == 's1'")["lambda"]
    assert [y for line in lines for y in line.get_ydata()] == list(along)


def test_a_wide_heat_map_keeps_its_titles_and_its_colour_bar(fit):
    names = [f"Neighbour species {i}" for i in range(20)]
    wide = pd.concat(
        fit.alpha_average.assign(neighbour=name + fit.alpha_average["neighbour"]) for name in names
    )
    plate = plates_of(replace(fit, alpha_average=wide.sort_values("focal", kind="stable")))[0]
    ax = new_figure(plate.size)
    plate.draw(ax)
    figure = ax.figure
    figure.draw_without_rendering()
    bar = figure.axes[-1]
    assert (bar.bbox.size / figure.dpi > [0.08, 0.9]).all()
    for text in (ax.xaxis.label, ax.yaxis.label, bar.yaxis.label):
        assert figure.bbox.count_contains(text.get_window_extent().get_points()) == 2
