"""Inputs that were once misread without a word, and state that once leaked."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from sympatry import InputError, fit_sar
from sympatry.sar import MODELS, Exponent, Model, fit_model

AREA = np.logspace(-1, 3, 12)
RICHNESS = np.random.default_rng(3).poisson(12 * AREA**0.28)
NAMES = list("abcdefghijkl")
QUICK = {"models": "loga", "bootstrap": 0}


def test_threads_silence_no_later_warning():
    def fit(seed):
        return fit_sar(AREA, RICHNESS, models=["power", "loga", "linear"], bootstrap=0)

    fit(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(fit, range(24)))
        warnings.warn("heard", stacklevel=1)
    assert [str(warning.message) for warning in caught] == ["heard"]


def test_fits_pickle():
    own = Model("own", "c·A^z", linear=["c"], search={"z": Exponent()}, terms=lambda A, z: [A**z])
    for model in ("power", "heleg", own):
        fit = fit_model(model, AREA, RICHNESS)
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(7), fit.predict(7))
    assert pickle.loads(pickle.dumps(MODELS["power"])) is MODELS["power"]
    whole = fit_sar(AREA, RICHNESS, models=[own, "loga"], family="poisson")
    assert_frame_equal(pickle.loads(pickle.dumps(whole)).predict(7), whole.predict(7))


def test_no_prediction_or_band_is_below_zero(cases):
    fit = fit_sar(cases / "few_islands.csv", predict=0.1, seed=1)
    assert fit.predictions[["average", "low", "loga"]].to_numpy().tolist() == [[0, 0, 0]]
    for table in (fit.predictions, fit.curve, fit.predict([1e-6, 1e9])):
        assert not (table < 0).any(axis=None)
    assert any("shown as 0" in caution for caution in fit.cautions)
    assert fit_model("loga", fit.islands["area"], fit.islands["richness"]).predict(0.1) == 0


def test_masked_is_missing():
    mask = np.arange(12) == 4
    with pytest.raises(InputError, match=r"richness\[4\] is masked"):
        fit_sar(AREA, np.ma.array(RICHNESS, mask=mask))
    with pytest.raises(InputError, match=r"area\[4\] is masked"):
        fit_model("power", np.ma.array(AREA, mask=mask), RICHNESS)
    with pytest.raises(InputError, match="none missing"):
        fit_sar(AREA, RICHNESS, group=np.ma.array(["a"] * 12, mask=mask))


@pytest.mark.parametrize("kind", ["pandas", "xarray"])
def test_labelled_arrays_match_by_name(kind):
    def labelled(values):
        if kind == "pandas":
            return pd.Series(values, NAMES)
        return pytest.importorskip(kind).DataArray(values, {"island": NAMES})

    area, richness, group = labelled(AREA), labelled(RICHNESS)[::-1], np.repeat(["x", "y"], 6)
    fit = fit_sar(area, richness, group=labelled(group)[::-1], **QUICK)
    assert_frame_equal(fit.table, fit_sar(AREA, RICHNESS, group=group, **QUICK).table)
    assert list(fit.islands["island"]) == NAMES
    assert fit_model("power", area, richness).rss == fit_model("power", AREA, RICHNESS).rss
    with pytest.raises(InputError, match="'a' is in only one"):
        fit_sar(area[:-1], richness[:-1])


def test_names_saved_on_an_old_mac(cases):
    fit = fit_sar(cases / "mac_roman.csv", **QUICK)
    assert list(fit.islands["island"][:2]) == ["Española", "Pinzón"]


HEADERS = st.sampled_from(["archipelago", "Taxon", "treatment", "year", "site"]) | st.from_regex(
    r"x[a-z]{3,8}", fullmatch=True
)


@settings(max_examples=12, deadline=None)
@given(
    header=HEADERS,
    labels=st.sampled_from([["N", "S"], [1, 2, 3], [0.5, 1.5], list(range(2001, 2016))]),
    same_islands=st.booleans(),
    place=st.integers(0, 2),
)
def test_a_column_that_groups_islands_is_used_or_named(header, labels, same_islands, place):
    groups = np.repeat(labels, 4)
    area = np.resize(AREA[::3], len(groups)) * (1 if same_islands else 1 + np.arange(len(groups)))
    table = pd.DataFrame({"area": area, "richness": np.arange(len(groups)) + 3})
    table.insert(place, header, groups)

    def about(fit):
        return [caution for caution in fit.cautions if "fitted together" in caution]

    (caution,) = about(fit_sar(table, **QUICK))
    assert f'"group={header}"' in caution or f'--group "{header}"' in caution
    assert not about(fit_sar(table, columns={"ignore": header}, **QUICK))
    apart = fit_sar(table[:8], columns={"group": header}, **QUICK)
    assert (list(apart.table["n"]), about(apart)) == ([4, 4], [])


def test_groups_of_two_columns():
    table = pd.DataFrame({"area": AREA, "richness": RICHNESS, "taxon": ["ants", "bees"] * 6})
    table["chain"] = np.repeat(["N", "S"], 6)
    assert '"taxon"' in fit_sar(table, group="chain", **QUICK).cautions[0]
    for options in (
        {"group": ["chain", "taxon"]},
        {"group": "chain,taxon"},
        {"group": "chain", "columns": {"group": "taxon"}},
    ):
        groups = fit_sar(table, **options, **QUICK).table["group"]
        assert list(groups) == ["N / ants", "N / bees", "S / ants", "S / bees"]


def test_a_measurement_needs_only_a_note():
    table = pd.DataFrame({"name": NAMES, "area": AREA, "richness": RICHNESS, "height": AREA**0.4})
    fit = fit_sar(table, **QUICK)
    assert not any("height" in caution for caution in fit.cautions)
    assert any('Left out the column "height"' in note for note in fit.notes)
