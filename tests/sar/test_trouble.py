"""The ordinary trouble of island tables."""

import numpy as np
import pandas as pd
import pytest

from sympatry import InputError, fit_sar
from sympatry.results.drawing.style import new_figure, plates_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
AREA = np.logspace(-1, 3, 16)


def analysed(area, richness, caution, **options):
    result = fit_sar(area, richness, seed=0, bootstrap=100, **options)
    assert caution in " ".join(result.cautions)
    assert "nan" not in " ".join(result.findings())
    for plate in plates_of(result):
        result.plot(new_figure(), which=plate.name)
    return result


@pytest.mark.parametrize(("value", "flag"), [(0, "richness all zero"), (7, "richness constant")])
def test_richness_that_does_not_vary(value, flag):
    result = analysed(AREA, np.full(16, value), f"Richness is {value} on every island")
    assert set(result.table["flags"]) == {flag}
    assert result.table["weight"].isna().all()
    np.testing.assert_allclose(result.curve[["power", "loga"]], value)


def test_zeros_leave_only_the_log_log_fits():
    richness = np.floor(1.5 * AREA**0.4)
    result = analysed(AREA, richness, "Islands with no species (3)", models=["power", "loga"])
    assert list(result.lines["n"]) == [16, 13]
    assert set(result.table["n"]) == {16}


def test_an_area_of_zero(tmp_path):
    with pytest.raises(InputError, match=r"area\[1\] is 0"):
        fit_sar([1, 0, 3], [1, 2, 3])
    (path := tmp_path / "t.csv").write_text("area,species\n1,2\n0,3\n5,4\n")
    with pytest.raises(InputError, match=r"row 3, column .area.: an area must be above 0"):
        fit_sar(path)


def test_repeated_areas():
    result = analysed(
        np.repeat([1, 10, 100], 4), [2, 3, 3, 4, 6, 7, 5, 8, 15, 12, 14, 17], "3 sizes"
    )
    table = result.table.set_index("model")
    assert set(table["flags"][["weibull4", "betap"]]) == {"too few points"}
    assert table["rss"]["powerR"] == pytest.approx(2 + 5 + 13)
    with pytest.raises(InputError, match="two different areas"):
        fit_sar([4, 4, 4], [1, 2, 3])


def test_three_islands():
    result = analysed([1, 10, 100], [5, 10, 20], "No model can be ranked or averaged on 3 islands")
    assert result.table["flags"].str.contains("too few points").all()
    assert result.classic["power_z"].item() == pytest.approx(np.log10(2))
    assert result.predict(1000)["power"].item() == pytest.approx(40)


def test_only_one_model_passes_the_checks():
    area = np.logspace(-1, 3, 60)
    richness = 20 + 5 * np.log(area) + np.random.default_rng(1).normal(0, 1, 60)
    result = analysed(area, richness, "Only loga passes", models=["loga", "linear"], screen=True)
    assert list(result.table["weight"]) == [1, 0]


def test_no_model_passes_the_checks():
    richness = 10 * AREA**0.2
    richness[7] = 200
    result = analysed(AREA, richness, "No model passes", models=["loga", "power"], screen=True)
    assert (result.table["weight"] > 0.3).all()


def test_a_falling_curve():
    result = analysed(AREA, np.round(80 * AREA**-0.25), "Richness falls with area")
    assert result.classic["power_z"].item() == pytest.approx(-0.25, abs=0.005)
    assert result.curve["average"].is_monotonic_decreasing


def test_a_column_of_island_names():
    names = ["NA", "007", "=1+1", *"abcdefghijklm"]
    frame = pd.DataFrame({"Island": names, "Species": np.arange(16) + 3, "Area (ha)": AREA})
    result = fit_sar(frame, models="power", bootstrap=0)
    assert list(result.islands["island"]) == names
    assert result.unit == "ha"
    with pytest.raises(InputError, match="area must be an array of real numbers"):
        fit_sar(frame["Island"], frame["Species"])


def test_a_filter_that_empties_one_group():
    group = ["small"] * 6 + ["$large$"] * 10
    options = {"group": group, "min_area": 3, "models": ["power", "monod"]}
    result = analysed(AREA, np.arange(16) + 3, "small: There are fewer than two", **options)
    assert set(result.curve["group"]) == {"$large$"}


def test_a_group_typed_in_two_ways_is_pointed_out():
    frame = pd.DataFrame({"chain": ["North", "north"] * 8, "area": AREA, "richness": range(16)})
    caution = fit_sar(frame, group="chain", models="loga", bootstrap=0).cautions[0]
    assert "North" in caution
    assert "north" in caution


def test_screening_says_what_it_left_out():
    area = np.logspace(-1, 3, 60)
    richness = 20 + 5 * np.log(area) + np.random.default_rng(1).normal(0, 1, 60)
    models = ["loga", "linear", "powerR"]
    result = analysed(area, richness, "no weight to the 1 of 3 usable", models=models, screen=True)
    assert "once screened" in result.findings()[0]
