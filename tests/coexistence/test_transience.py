import numpy as np
import pytest

from studies import simulated
from sympatry import coexistence_area
from sympatry.coexistence.roles import ROLES
from sympatry.coexistence.tables.transience import logistic


def test_two_groups_give_the_log_odds_ratio():
    outcome = np.repeat([True, False, True, False], [30, 10, 5, 20])
    fit = logistic(np.repeat([1.0, 2.0], [40, 25]), outcome)
    assert fit["slope"] == pytest.approx(np.log(5 / 20) - np.log(30 / 10), rel=1e-6)
    assert fit["intercept"] + fit["slope"] == pytest.approx(np.log(3), rel=1e-6)
    assert fit["slope_se"] == pytest.approx(np.sqrt(1 / 30 + 1 / 10 + 1 / 5 + 1 / 20), rel=1e-6)


@pytest.mark.parametrize(
    ("x", "outcome", "reason"),
    [
        ([], [], "none are transient"),
        ([1, 2], [1, 1], "none are transient"),
        ([1, 1], [0, 1], "are equal"),
        ([1, 2, 2, 3], [1, 1, 0, 0], "separates"),
    ],
)
def test_no_estimate_is_invented(x, outcome, reason):
    fit = logistic(np.array(x, dtype=float), np.array(outcome, dtype=bool))
    assert reason in fit["status"]
    assert np.isnan(fit["slope"])


def test_the_sample_is_species_years_without_dominants():
    result = coexistence_area(*simulated(2, years=range(25), plots=(1, 2), names="abcd"))
    roles = result.roles.assign(code=result.roles["role"].map(ROLES.index))
    yearly = roles.groupby(["year", "species"]).agg({"code": "min", "abundance": "sum"})
    assert (yearly["code"] == 2).any()
    kept = yearly.query("code != 2 and abundance > 0")
    expected = logistic(np.log(kept["abundance"].to_numpy()), kept["code"].to_numpy() == 3)
    assert expected["status"] == "ok"
    assert result.transience.iloc[0].drop("sample").to_dict() == pytest.approx(expected)
