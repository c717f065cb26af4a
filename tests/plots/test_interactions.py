import numpy as np
import pandas as pd
import pytest

import sympatry
from fits import A, censuses, harvests
from sympatry.results.drawing.style import new_figure, plates_of


def test_endpoints_draw_what_was_predicted():
    fit = sympatry.fit_endpoints(harvests(0.05).rename(columns={"oat": "$\\x$"}), 1, draws=20)
    assert [plate.name for plate in plates_of(fit)] == ["matrix", "combinations"]
    ax = fit.plot(new_figure(), which="combinations")
    ax.figure.draw_without_rendering()
    assert [bar.get_width() for bar in ax.patches] == [1]
    fit = sympatry.fit_endpoints(harvests(0.05, sizes=(1, 2, 3)), 1, draws=20)
    drawn = np.concatenate(
        [dots.get_offsets()[:, 0] for dots in fit.plot(new_figure()).collections]
    )
    assert sorted(drawn) == sorted(fit.predictions["observed"])


def test_a_treatment_can_be_chosen():
    parts = [censuses(0.1, matrix=A * k).assign(treatment=k) for k in (1, 2)]
    fit = sympatry.fit_time_series(pd.concat(parts), 1)
    mesh = fit.plot(new_figure(), which="matrix", treatment=2).collections[0]
    assert np.array_equal(mesh.get_array(), fit.matrix.loc[2])
    ax = fit.plot(new_figure(), which="series", treatment=2)
    wanted = fit.predictions.query("treatment == 2 and replicate == '2/1' and species == 'oat'")
    assert list(ax.lines[0].get_ydata()) == list(wanted["predicted"])
    with pytest.raises(sympatry.InputError, match="treatment must be one of 1, 2"):
        fit.plot(new_figure(), treatment=3)
