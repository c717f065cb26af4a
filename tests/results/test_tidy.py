from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from sympatry.results.drawing.style import new_figure, panels
from sympatry.results.drawing.tidy import lay_out

LONG = "How strongly each neighbour limits the seeds of each focal species in the wettest plot"


def laid_out(axes):
    FigureCanvasAgg(axes[0].figure)
    lay_out(list(axes))
    axes[0].figure.draw_without_rendering()


def apart(texts):
    boxes = [text.get_window_extent() for text in texts]
    return not any(a.overlaps(b) for a, b in pairwise(boxes))


@pytest.mark.parametrize("side", ["left", "center", "right"])
def test_long_titles_and_labels_wrap_inside_the_figure(side):
    axes = panels(new_figure((5, 3)), 1, 2)
    titles = [ax.set_title(LONG + r" $a + b$", loc=side) for ax in axes]
    others = [axes[0].set_xlabel(LONG), axes[0].set_ylabel(LONG), axes[0].figure.suptitle(LONG)]
    laid_out(axes)
    page = axes[0].figure.bbox
    for text in titles + others:
        assert " ".join(text.get_text().split()).startswith(LONG)
        assert all(page.contains(*corner) for corner in text.get_window_extent().get_points())
    assert apart(titles)
    assert "$a + b$" in titles[0].get_text()


@pytest.mark.parametrize(("n", "angle"), [(2, 0), (8, 45), (40, 90)])
def test_names_turn_and_shrink_but_are_all_kept(n, angle):
    ax = new_figure((4, 3))
    names = [f"Species number {i}" for i in range(n)]
    ax.bar(names, 1)
    laid_out([ax])
    labels = ax.get_xticklabels()
    assert [label.get_text() for label in labels] == names
    assert labels[0].get_rotation() == angle
    assert angle == 45 or apart(labels)


@pytest.mark.parametrize("fixed", [False, True])
def test_numbers_are_thinned(fixed):
    ax = new_figure((2, 2))
    ax.set_xlim(100_000, 900_000)
    ax.locator_params(nbins=12)
    if fixed:
        ax.set_xticks(np.arange(1, 10) * 100_000)
    laid_out([ax])
    labels = ax.get_xticklabels()
    assert len(labels) >= 2
    assert apart(labels)
    assert labels[0].get_rotation() == 0


def test_a_very_long_name_leaves_room_for_the_panel():
    ax = new_figure((5, 3))
    ax.set_yticks([0, 1], [LONG * 2 + " one", LONG * 2 + " two"])
    laid_out([ax])
    assert ax.get_position().width > 0.4
    assert [label.get_text()[-3:] for label in ax.get_yticklabels()] == ["one", "two"]
