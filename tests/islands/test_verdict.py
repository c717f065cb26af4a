import numpy as np
import pytest

from sympatry.islands.verdict import compare, refit
from sympatry.sar import fit_model

AREA = 15000 * 0.85 ** np.arange(15)
POWER = 3 * AREA**0.35
SEMI_LOG = fit_model("loga", AREA, POWER).predict(AREA)


def pools(curve, count, seed):
    """Each pool is richer or poorer throughout, and each island varies about that."""
    rng = np.random.default_rng(seed)
    return curve + rng.normal(0, 2, (count, 1)) + rng.normal(0, 1.5, (count, len(AREA)))


@pytest.mark.parametrize(("curve", "wanted"), [(POWER, "power law"), (SEMI_LOG, "semi-log")])
@pytest.mark.parametrize("noise", [True, False])
def test_the_true_form_wins(curve, wanted, noise):
    richness = pools(curve, 30, 1) if noise else curve[None]
    assert compare(AREA, richness, 1000, 1).verdict["verdict"] == wanted


@pytest.mark.parametrize("count", [4, 30])
def test_a_tie_is_called_a_tie_and_intervals_cover(count):
    between = (POWER + SEMI_LOG) / 2
    z = fit_model("power", AREA, between).parameters["z"]
    found = [compare(AREA, pools(between, count, seed), 1000, seed).verdict for seed in range(60)]
    assert sum(one["verdict"] == "tie" for one in found) >= 52
    assert 52 <= sum(one["z_low"] < z < one["z_high"] for one in found) < 60


def test_resamples_are_fitted_as_the_general_fitter_would():
    richness = pools(POWER, 6, 2)
    richness[richness > 80] = np.nan
    copies = np.array([[1, 1, 1, 1, 1, 1], [3, 0, 0, 2, 1, 0], [0, 0, 6, 0, 0, 0]])
    for row, z, ratio in zip(copies, *refit(AREA, richness, copies * 1.0, 0.33), strict=True):
        sample = np.repeat(richness, row, axis=0)
        kept = ~np.isnan(sample)
        area = np.broadcast_to(AREA, sample.shape)[kept]
        power, semi_log = (fit_model(model, area, sample[kept]) for model in ("power", "loga"))
        assert (z, ratio) == pytest.approx((power.parameters["z"], power.rss / semi_log.rss), 1e-5)


def test_islands_that_keep_the_whole_pool_are_left_out():
    found = compare(AREA, np.minimum(POWER, 70)[None], 70, 1)
    assert found.verdict["n_fitted"] == (POWER < 70).sum()
    assert found.verdict["z"] == pytest.approx(0.35)
