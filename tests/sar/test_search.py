import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from reference.sar import FORMULAS, brute_force, simulated_table
from sympatry import fit_sar
from sympatry.sar import MODELS, fit_model

EVERY_MODEL = pytest.mark.parametrize("name", MODELS)
SEEDS = st.integers(0, 10_000)


@pytest.mark.parametrize("dataset", ["galapagos", "aegean", "niering"])
def test_no_fit_is_worse_than_r(data, dataset):
    theirs = pd.read_csv(data / "islands" / "r_sars_fits.csv").query("dataset == @dataset")
    theirs = theirs.set_index("model")
    islands = pd.read_csv(data / "islands" / f"{dataset}.csv")
    ours = fit_sar(islands["area"], islands["species"], bootstrap=0).table.set_index("model")
    assert sorted(ours.index) == sorted(theirs.index)
    ratio = ours["rss"][theirs.index] / theirs["rss"]
    assert ratio.max() < 1 + 1e-7
    same, columns = ratio.index[ratio > 1 - 1e-6], ["aic", "aicc", "bic", "r2"]
    assert len(same) >= 15
    np.testing.assert_allclose(ours.loc[same, columns], theirs.loc[same, columns], atol=1e-4)


def known_curve(name, knee, z):
    """Parameters of a curve that bends at `knee`."""
    return {
        "power": {"c": 9, "z": z},
        "loga": {"c": 90, "z": z},
        "linear": {"c": 9, "m": 1 / knee},
        "powerR": {"f": 5, "c": 9 / knee**z, "z": z},
        "epm1": {"c": 9, "z": z, "d": 0.06},
        "epm2": {"c": 9, "z": z, "d": min(knee, 1) / 200},
        "p1": {"c": 9, "z": z, "d": 0.1 / knee},
        "p2": {"c": 9, "z": z, "d": knee},
        "koba": {"c": 9, "z": knee},
        "monod": {"d": 90, "c": knee},
        "negexpo": {"d": 90, "z": 1 / knee},
        "chapman": {"d": 90, "z": 1 / knee, "c": z},
        "weibull3": {"d": 90, "c": knee**-z, "z": z},
        "weibull4": {"d": 90, "c": knee**-z, "z": z, "f": 2},
        "asymp": {"d": 90, "c": 70, "z": np.exp(-1 / knee)},
        "ratio": {"c": 9, "z": 90 / knee, "d": 1 / knee},
        "gompertz": {"d": 90, "z": 1 / knee, "c": z * knee},
        "betap": {"d": 90, "c": knee, "z": z, "f": 2},
        "logistic": {"d": 90, "z": 1 / knee, "c": 4 * z},
        "heleg": {"c": 90 * knee**-z, "f": knee**-z, "z": z},
    }[name]


@EVERY_MODEL
@settings(max_examples=5)
@given(orders=st.floats(3, 7), place=st.floats(0.3, 0.7), z=st.floats(0.2, 0.9))
def test_noiseless_curves_are_recovered(name, orders, place, z):
    area = 0.01 * np.logspace(0, orders, 25)
    truth = known_curve(name, 0.01 * 10 ** (orders * place), z)
    richness = FORMULAS[name](area, **truth)
    fit = fit_model(name, area, richness)
    between = np.sqrt(area[1:] * area[:-1])
    expected = FORMULAS[name](between, **truth)
    np.testing.assert_allclose(fit.predict(between), expected, atol=1e-6 * richness.max())
    assert fit.parameters == pytest.approx(truth, rel=1e-3)


@EVERY_MODEL
@settings(max_examples=2)
@given(seed=SEEDS)
def test_row_order_changes_nothing(name, seed):
    area, richness = simulated_table(seed)
    area[-3:] = area[-1]
    order = np.random.default_rng(seed).permutation(len(area))
    one, other = fit_model(name, area, richness), fit_model(name, area[order], richness[order])
    np.testing.assert_equal((one.rss, one.parameters), (other.rss, other.parameters))


@pytest.mark.parametrize("name", [name for name in MODELS if not name.startswith("epm")])
@settings(max_examples=3)
@example(seed=9892, power=1.0, larger=False)  # weibull4 has a long, curved valley
@given(seed=SEEDS, power=st.floats(1, 9), larger=st.booleans())
def test_the_unit_of_area_changes_nothing(name, seed, power, larger):
    area, richness = simulated_table(seed)
    unit = 10 ** (power if larger else -power)
    one, other = fit_model(name, area, richness), fit_model(name, area * unit, richness)
    # Along a valley to a limit, rounding decides where the search stops.
    assert other.rss == pytest.approx(one.rss, rel=1e-4 if one.flags else 1e-8)


@pytest.mark.parametrize("seed", [0, 2, 9, 30])
def test_brute_force_finds_nothing_better(seed):
    area, richness = simulated_table(seed)
    for name in MODELS:
        theirs, _ = brute_force(name, area, richness, np.random.default_rng(seed), starts=6)
        fit = fit_model(name, area, richness)
        assert fit.rss <= theirs * (1.002 if "on a bound" in fit.flags else 1.0001), name


def test_pooling_many_islands_loses_nothing():
    rng = np.random.default_rng(1)
    area = 10 ** rng.uniform(-3, 4, 1500)
    richness = rng.poisson(80 / (1 + (5 / area) ** 0.5))
    theirs, parameters = brute_force("heleg", area, richness, rng, starts=3, draws=200)
    fit = fit_model("heleg", area, richness)
    assert fit.rss == pytest.approx(theirs, rel=1e-9)
    assert fit.parameters == pytest.approx(parameters, rel=1e-4)
