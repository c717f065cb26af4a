import numpy as np
import pytest

from reference.fecundity import quiet_fit
from sympatry import InputError
from sympatry.fecundity.simulate import Survey
from sympatry.results.drawing.style import new_figure


@pytest.fixture(scope="module")
def fit():
    table = Survey(species=3, years=2, plots=2, plants=30).simulate(np.random.default_rng(0))
    table.observations.loc[table.observations["focal"] == "s0", "s2"] = 0
    return quiet_fit(table.observations, compare=True)


def test_the_heat_map_has_focal_species_in_rows(fit):
    ax = fit.plot(new_figure(), year=2, plot=1)
    cells = ax.collections[0].get_array()
    table = fit.alpha.query("year == 2 and plot == 1")
    expected = table.pivot(index="focal", columns="neighbour", values="alpha")
    np.testing.assert_array_equal(cells.filled(np.nan), expected)
    assert cells.mask[0, 2]
    assert len(ax.collections[1].get_offsets()) == len(table.query("lower > 0 or upper < 0"))


def test_the_band_holds_most_plants(fit):
    band, points = fit.plot(new_figure(), which="fit", species="s1").collections
    assert len(points.get_offsets()) == 120
    assert 0.85 < band.get_paths()[0].contains_points(points.get_offsets()).mean() < 0.98


def test_the_comparison_shows_each_difference(fit):
    points = fit.plot(new_figure(), which="comparison").collections[-1]
    np.testing.assert_array_equal(points.get_offsets()[:, 0], fit.comparison["difference"])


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
