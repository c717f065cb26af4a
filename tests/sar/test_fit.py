import subprocess
import sys

import numpy as np
import pytest

from sympatry import InputError
from sympatry.sar import fit_model

AREA = np.arange(1.0, 10.0)
CLASSIC = pytest.mark.parametrize("model", ["power", "loga"])


@CLASSIC
def test_a_flat_curve_has_no_slope(model):
    fit = fit_model(model, AREA, np.full(9, 3))
    assert fit.flags == ("richness constant",)
    assert fit.parameters == pytest.approx({"c": 3, "z": 0}, abs=1e-14)
    assert np.isnan(fit.r2)


@CLASSIC
def test_an_empty_curve_predicts_zero(model):
    fit = fit_model(model, AREA, np.zeros(9))
    assert fit.flags == ("richness all zero",)
    assert (fit.parameters["c"], fit.rss, fit.predict(20)) == (0, 0, 0)


@CLASSIC
@pytest.mark.parametrize("area", [[], [2], [2, 2, 2]])
def test_a_short_curve_is_flagged(model, area):
    fit = fit_model(model, area, np.arange(len(area)))
    assert fit.flags == ("too few points",)
    assert np.isnan([fit.parameters["c"], fit.parameters["z"], fit.rss, fit.predict(1)]).all()


def test_a_step_is_on_a_bound():
    assert fit_model("power", AREA, AREA > 8).flags == ("on a bound",)


def test_repeated_areas_each_count():
    area, richness = np.array([1, 1, 1, 1, 5, 9, 9]), np.array([1, 4, 2, 2, 9, 7, 12])
    (z, c), (rss,), *_ = np.polyfit(np.log(area), richness, 1, full=True)
    fit = fit_model("loga", area, richness)
    assert fit.parameters == pytest.approx({"c": c, "z": z})
    assert fit.rss == pytest.approx(rss)


@pytest.mark.parametrize(
    ("model", "area", "richness", "cause"),
    [
        ("power", [0, 1, 2], [1, 2, 3], "above 0"),
        ("power", [1, 2, 3], [1, np.nan, 3], r"richness\[1\] is NaN"),
        ("power", [1, 2, 3], [1, 2], "3 areas but 2"),
        ("powr", [1, 2, 3], [1, 2, 3], "one of power"),
    ],
)
def test_bad_input_is_named(model, area, richness, cause):
    with pytest.raises(InputError, match=cause):
        fit_model(model, area, richness)


def test_the_classic_fits_import_only_numpy():
    script = (
        "import sys; from sympatry.sar import fit_model;"
        "fit_model('power', [1, 2, 4], [2, 3, 5]);"
        "sys.exit(bool({'scipy', 'pandas', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
