from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib import pyplot

from sympatry import InputError
from sympatry.results import Result
from sympatry.results.drawing.style import new_figure, panels
from toy import AWKWARD, toy


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_drawing_and_saving_change_no_global_state(tmp_path):
    open_figures = pyplot.get_fignums()
    before = matplotlib.rcParams.copy()
    toy().save(tmp_path)
    assert pyplot.get_fignums() == open_figures
    toy().plot()
    assert matplotlib.rcParams == before


def test_saved_figures_do_not_depend_on_the_users_style(tmp_path):
    toy().save(tmp_path / "a")
    with pyplot.style.context("dark_background"):
        toy().save(tmp_path / "b")
    for name in ["figures/counts.png", "figures/counts.svg"]:
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_names_are_drawn_as_they_are(tmp_path):
    toy([*AWKWARD, r"$\frac$", "bell\x07"]).save(tmp_path)
    texts = ElementTree.parse(tmp_path / "figures/counts.svg").getroot().itertext()
    assert {*AWKWARD, r"$\frac$", "bell"} <= {text.strip("\u200b ") for text in texts}


def test_plot_draws_on_the_given_axes_with_options():
    ax = new_figure()
    assert toy().plot(ax, which="counts", marker="s") is ax
    assert [line.get_marker() for line in ax.lines] == ["s", "s"]


def test_plot_names_the_figures_that_there_are():
    with pytest.raises(InputError, match="one of counts; got 'x'"):
        toy().plot(which="x")
    with pytest.raises(InputError, match="nothing to draw"):
        Result().plot()


def test_panels_stay_in_the_space_of_the_axes_they_replace():
    figure, (left, right) = pyplot.subplots(1, 2)
    made = panels(right, 2, 2, count=3, sharex=True)
    assert figure.axes == [left, *made]
    assert all(panel.get_position().x0 > left.get_position().x1 for panel in made)
    labelled = [panel.xaxis.get_major_ticks()[0].label1.get_visible() for panel in made]
    assert labelled == [False, True, True]
