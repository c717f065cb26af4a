import numpy as np
import pandas as pd
import pytest

from sympatry import InputError, integrate_glv, simulate_islands
from sympatry.results.drawing.style import new_figure, plates_of

SMALL = {"n_species": 12, "pools": 3, "seed": 1}


@pytest.mark.parametrize(
    ("preset", "options", "names"),
    [
        ("strength", {}, ["abundances"]),
        ("immigration", {"sigma": 8}, ["species_area", "abundances"]),
        ("gamma", {"sigma": 8}, ["exponent", "species_area", "abundances"]),
        ("map", {"sigma": 8, "n_areas": 6}, ["map", "species_area", "abundances"]),
        (None, {"start": 0}, ["species_area", "abundances"]),
        (None, {"interaction_mean": 50}, []),
    ],
)
def test_each_kind_of_run_has_its_figures(preset, options, names):
    result = simulate_islands(preset, **SMALL, **options)
    assert [plate.name for plate in plates_of(result)] == names
    if names:
        result.plot(new_figure()).figure.draw_without_rendering()


def test_the_curve_drawn_is_the_one_chosen():
    result = simulate_islands("immigration", sigma=8, **SMALL)
    ax = result.plot(new_figure(), scenarios="immigration 0.01")
    drawn = np.concatenate([line.get_ydata() for line in ax.lines[:2]])
    assert sorted(drawn) == sorted(result.curve.query("immigration == 0.01")["mean"])
    with pytest.raises(InputError, match="scenario column"):
        result.plot(new_figure(), scenarios=["other"])


def test_trajectories_are_drawn():
    result = integrate_glv([1, -1], [[-1, 0], [0, 0]], 0.5, 50, record=np.arange(51))
    ax = result.plot(new_figure())
    assert np.array_equal(ax.lines[1].get_ydata(), result.trajectory[1])
    assert ax.get_ylim()[0] > 1e-8


def test_a_small_cycle_has_a_linear_axis_and_ranks_have_names():
    r = pd.Series([1, -1], ["hare", "lynx"])
    result = integrate_glv(r, [[0, -1], [1, 0]], [1, 1.0001], 0.1, record=[0, 0.1])
    assert result.plot(new_figure()).get_yscale() == "linear"
    ticks = result.plot(new_figure(), which="ranks").get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["lynx", "hare"]


@pytest.mark.parametrize("which", ["species_area", "abundances"])
def test_no_spread_passes_the_size_of_the_pool(which):
    result = simulate_islands(sigma=4, **SMALL)
    assert (result.curve["mean"] + result.curve["sd"] > 12).any()
    panel = result.plot(new_figure(), which=which).figure.axes[1]
    assert max(path.vertices[:, 1].max() for path in panel.collections[0].get_paths()) == 12
