"""Sown cultures: what was sown, what died, and where a forecast starts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sympatry import InputError
from sympatry.lotka_volterra.fitting.endpoint_table import read_communities
from sympatry.lotka_volterra.fitting.series_table import holds_series, read_series
from sympatry.lotka_volterra.fitting.starts_table import read_starts

POTS = pd.DataFrame({"Ea": [0, 4.5, 3.1, 0], "Pa": [0, 0, 0, 2.2]})
SOWN = [[False, True], [True, True], [True, False], [False, True]]
LONG = POTS.assign(pot=range(4)).melt("pot", var_name="species", value_name="biomass")
FLAGS = np.array([False, True, True, False, True, False, True, True])


@pytest.mark.parametrize(
    "table",
    [
        POTS.assign(sown=["Pa", "Ea", "Ea + Pa", "Pa"]),
        POTS.assign(mixture=["Pa", "Ea", "Pa_Ea", "Pa"]),
        LONG.assign(sown=FLAGS),
        LONG.assign(sown=FLAGS.astype(int)),
    ],
)
def test_what_was_sown_is_known_though_it_died(table):
    read = read_communities(table, None, None)
    assert read.values["all"].tolist() == [[0, 0], [3.1, 0], [4.5, 0], [0, 2.2]]
    assert read.sown["all"].tolist() == SOWN
    assert not read.table.cautions


def test_names_of_mixtures_need_not_list_their_species():
    table = POTS.assign(mixture=list("wxyz"))
    assert read_communities(table, None, None).sown is None
    with pytest.raises(InputError, match="not a list of species"):
        read_communities(table, None, {"sown": "mixture"})


@pytest.mark.parametrize(
    ("name", "species", "cultures"),
    [("gut", 25, 415), ("soil_pairs", 8, 162), ("soil_trios", 8, 299)],
)
def test_real_cultures_are_read_as_they_stand(data, name, species, cultures):
    path = data / f"cultures/{name}.csv"
    found, table = read_series(path, None, None, None)
    assert holds_series(path, None)
    assert (len(found["all"].species), len(found["all"].courses)) == (species, cultures)
    assert (found["all"].drivers, table.cautions) == ([], [])


@pytest.mark.parametrize(
    "layout", [pd.DataFrame.copy, lambda t: t.melt(["flask", "day", "drug"], var_name="species")]
)
def test_a_start_is_the_first_sample_of_its_replicate(layout):
    table = pd.DataFrame(
        {"flask": list("yyx"), "day": [5, 2, 0], "drug": [0, 3, 1], "b": [9, 1, 2]}
    )
    starts = read_starts(layout(table), ["a", "b"], ["drug", "rain"])
    assert (starts.names, starts.times.tolist()) == (["y", "x"], [2, 0])
    assert starts.values.tolist() == [[0, 1], [0, 2]]
    assert_array_equal(starts.levels, [[3, np.nan], [1, np.nan]])


def test_starts_need_no_names_but_only_known_species():
    starts = read_starts(pd.DataFrame({"A": [0.5], "b": [0.5]}), ["a", "b"], [])
    assert (starts.names, starts.values.tolist()) == (["1"], [[0.5, 0.5]])
    with pytest.raises(InputError, match='no species "c"'):
        read_starts(pd.DataFrame({"a": [1], "c": [2]}), ["a", "b"], [])


def test_starts_are_named_by_any_column_of_text_that_tells_them_apart():
    table = pd.DataFrame({"room": ["x", "x"], "Mixture": ["Both", "Rare a"], "a": [2, 0.1]})
    assert read_starts(table, ["a"], []).names == ["Both", "Rare a"]
    assert read_starts(table.assign(Mixture=["Both", None]), ["a"], []).names == ["1", "2"]


@pytest.mark.parametrize(("labels", "is_doubted"), [("aabbcc", False), ("aaaacc", True)])
def test_a_name_for_each_mixture_is_not_offered_as_a_treatment(labels, is_doubted):
    sown = np.repeat([[1, 0], [0, 1], [1, 1]], 6, axis=0)
    table = pd.DataFrame(sown * np.linspace(1, 9, 18)[:, None] ** [1, 2], columns=["Ea", "Pa"])
    table = table.assign(flask=np.repeat(range(6), 3), day=[0, 2, 5] * 6)
    _, read = read_series(table.assign(Mix=np.repeat(list(labels), 3)), None, None, None)
    assert any('"Mix"' in caution for caution in read.cautions) == is_doubted
