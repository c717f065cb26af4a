from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.offsetbox import AnchoredText
from PIL import Image

from sympatry import InputError
from sympatry.results import Result
from sympatry.results.drawing.style import Plate, letter_panels, new_figure, panels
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


def letters(figure):
    return [[mark.txt.get_text() for mark in ax.findobj(AnchoredText)] for ax in figure.axes]


def test_panels_are_lettered_in_reading_order_but_not_keys_or_colour_bars():
    top, bottom, key = panels(new_figure(), 3, 1)
    left, _ = panels(top, 1, 2)
    key.set_axis_off()
    left.figure.colorbar(bottom.imshow([[1, 2]]), ax=bottom)
    letter_panels(left.figure)
    assert letters(left.figure) == [["c"], [], ["a"], ["b"], []]


def test_a_single_panel_has_no_letter():
    assert letters(toy().plot().figure) == [[]]


@pytest.mark.parametrize(("wanted", "given"), [(3, 3.5), (4.5, 5.5), (5.6, 5.5), (6, 7.2), (9, 9)])
def test_a_figure_is_as_wide_as_a_journals_columns(wanted, given):
    assert Plate("name", "caption", print, (wanted, 2)).size == (given, 2)


def test_a_png_has_300_dots_to_the_inch(tmp_path):
    with Image.open(toy().save(tmp_path) / "figures/counts.png") as picture:
        assert (round(picture.info["dpi"][0]), picture.width) == (300, 3.5 * 300)
