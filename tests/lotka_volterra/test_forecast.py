from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sympatry
from fits import NAMES, A, R, censuses, cultures, sown
from reference import glv as twin
from sympatry import InputError
from sympatry.lotka_volterra.forecast import forecast
from sympatry.results.drawing.style import new_figure

START = {"oat": 5.0, "pea": 1.0, "rye": 20.0}


def fit_to_pairs(noise, seed=0):
    return sympatry.fit_time_series(sown(noise, seed, sizes=(1, 2)), 1, check=False, draws=100)


@pytest.fixture(scope="module")
def studies():
    return [fit_to_pairs(0.1, seed) for seed in range(8)]


@pytest.fixture(scope="module")
def fitted(studies):
    return studies[0]


def test_a_mixture_that_was_not_grown_is_predicted():
    fitted = fit_to_pairs(noise=0.02)
    found = fitted.predict(START, [0, 3, 30])
    assert list(found) == ["replicate", "time", "species", "predicted", "low", "high"]
    wanted = np.exp(twin.log_abundances(R, -A, list(START.values()), [0, 3, 30])).ravel()
    assert found["predicted"].to_numpy() == pytest.approx(wanted, rel=0.1)
    assert (found["low"][:3] == found["high"][:3]).all()


def test_bands_are_narrower_without_the_scatter_of_readings(studies):
    def width(scatter):
        bands = pd.concat(fit.predict(START, [3, 30], scatter=scatter) for fit in studies)
        return (bands["high"] - bands["low"]).sum()

    assert width(scatter=False) < 0.8 * width(scatter=True)


def test_bands_hold_the_readings_of_new_cultures(studies):
    shares = []
    for seed, fitted in enumerate(studies, 100):
        new = sown(0.1, seed, copies=20)
        found = fitted.predict(new.rename(columns={"flask": "replicate"}), [5, 20])
        observed = new.query("day > 0")[NAMES].to_numpy().ravel()
        inside = (found["low"] <= observed) & (observed <= found["high"])
        shares.append(inside[observed > 0].mean())
        assert (found["high"][observed == 0] == 0).all()
    assert 0.85 < np.mean(shares) < 0.95


def test_a_saved_fit_predicts_the_same(fitted, tmp_path):
    loaded = sympatry.load(fitted.save(tmp_path, report=False))
    pd.testing.assert_frame_equal(loaded.predict(START, 4), fitted.predict(START, 4))


def test_a_fit_stored_by_a_release_predicts():
    stored = sympatry.load(
        Path(__file__).parents[1] / "results/format1/lotka_volterra.InteractionFit"
    )
    name = stored.growth.index[0]
    found = stored.predict({name: 1}, 500)["predicted"][0]
    assert found == pytest.approx(stored.growth[name] / stored.matrix.loc[name, name], rel=1e-4)


def test_yearly_censuses_go_on_by_generations():
    fit = sympatry.fit_time_series(censuses(), 1, check=False)
    x = np.array(list(START.values()))
    for _ in range(3):
        x = x * np.exp(R - A @ x)
    found = fit.predict(pd.DataFrame([START | {"year": 2020}]), 2023)
    assert found["predicted"].to_numpy() == pytest.approx(x, rel=1e-3)
    with pytest.raises(InputError, match="whole number"):
        fit.predict(START, 1.5)
    with pytest.raises(InputError, match="before 2020"):
        fit.predict(pd.DataFrame([START | {"year": 2020}]), 3)


def test_process_noise_widens_a_band_as_it_should():
    """About rest, u ← (1 − r)·u + noise has the variance noise²/(1 − (1 − r)²)."""
    alone = np.diag(A.diagonal())
    fit = sympatry.fit_time_series(censuses(0.1, years=60, matrix=alone), 1, check=False)
    end = fit.predict({"rye": 70, "oat": 100, "pea": 87}, 20).iloc[2]
    wanted = 2 * 1.645 * 0.1 / np.sqrt(1 - 0.5**2)
    assert np.log(end["high"] / end["low"]) == pytest.approx(wanted, rel=0.2)


def test_each_treatment_is_predicted_by_its_own_fit():
    parts = [cultures(matrix=A * k).assign(treatment=name) for k, name in ((1, "wet"), (2, "dry"))]
    fit = sympatry.fit_time_series(pd.concat(parts), 1, check=False, draws=20)
    ends = fit.predict({"oat": 1}, 100).query("species == 'oat'").set_index("treatment")
    assert ends["predicted"].to_dict() == pytest.approx({"wet": 100, "dry": 50}, rel=1e-3)


def test_faulty_starts_and_times_are_refused(fitted):
    with pytest.raises(InputError, match='no species "weed"'):
        fitted.predict(pd.DataFrame({"oat": [1.5, 2.5], "weed": [0.3, 2.2]}), 1)
    with pytest.raises(InputError, match="times"):
        fitted.predict(START, [1, np.nan])


def flow(matrix, growth):
    names = NAMES[: len(growth)]
    return sympatry.parameters(pd.DataFrame(matrix, names, names), growth=pd.Series(growth, names))


def test_the_chance_of_surviving_is_the_share_of_draws():
    """Pea is excluded where oat's effect on it passes 1, as it does in three draws of ten."""
    effects = np.tile([1.0, 0.2, 0.5, 1.0], (10, 1))
    effects[:3, 2] = 1.5
    keys = pd.MultiIndex.from_product(
        [range(10), NAMES[:2], NAMES[:2]], names=["draw", "focal", "neighbour"]
    )
    draws = keys.to_frame(index=False).assign(alpha=effects.ravel(), growth=1.0)
    found = forecast(sympatry.parameters(draws), {"oat": 0.1, "pea": 0.1}, time=100)
    assert list(found.species["probability"]) == [1, 0.7]
    assert "1.7 of the 2 species" in found.findings()[0]
    assert found.findings()[-1].endswith('"pea" in "1" (70%).')
    ax = found.plot(new_figure(), which="survival")
    assert [bar.get_width() for bar in ax.patches] == [0.7, 1]


def test_stiff_and_runaway_cultures_are_followed_or_named():
    stiff = forecast(flow([[1e5, 0], [0.5, 1]], [1e5, 1]), {"oat": 0.1, "pea": 0.1}, time=1e4)
    assert stiff.species["predicted"].to_numpy() == pytest.approx([1, 0.5], rel=1e-5)
    wild = forecast(flow([[1, -2], [-2, 1]], [1, 1]), {"oat": 0.1, "pea": 0.1}, time=50)
    assert np.isinf(wild.species["predicted"]).all()
    assert "without bound" in wild.cautions[0]
    wild.plot(new_figure()).figure.draw_without_rendering()
