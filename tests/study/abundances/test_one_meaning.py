"""One set of abundances, in any layout and any spelling of time, is the same to every command."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sympatry import InputError, coexistence_area, frequency_dependence, project
from sympatry.frequency import reading
from sympatry.lotka_volterra.fitting.series_table import holds_series, read_series
from sympatry.study.reader import Reader

SPECIES, PLOTS, YEARS = ["Avena", "Bromus", "Poa"], ["north", "south"], np.arange(1997, 2003)
JUNE = pd.to_datetime([f"{year}-06-15" for year in YEARS])
ALPHA = pd.DataFrame(0.001 + 0.01 * np.eye(3), SPECIES, SPECIES)
SEEDS = pd.Series([5.0, 6, 7], SPECIES)

# The columns of each spelling, as formats of a date.
YEARLY = [
    {"year": "%Y"},
    {"Yr": "%y"},
    {"season": "%Y/{next}"},
    {"year": "%Y", "doy": "%j"},
    {"year": "%Y", "month": "%b", "day": "%d"},
]
DATED = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y 00:00", "%d %b %Y", "%d-%b-%y", "%B %d, %Y"]
SPELLINGS = [*YEARLY, *({"date": form} for form in DATED)]


def clean(seed=0):
    """Simulated counts by plot, year and species."""
    return np.random.default_rng(seed).negative_binomial(3, [0.3, 0.1, 0.05], (2, 6, 3)) * 1.0


def wide(counts, spelling=YEARLY[0]):
    times = {
        header: [day.strftime(form).format(next=f"{(day.year + 1) % 100:02}") for day in JUNE] * 2
        for header, form in spelling.items()
    }
    values = dict(zip(SPECIES, counts.reshape(-1, 3).T, strict=True))
    return pd.DataFrame({"plot": np.repeat(PLOTS, 6)} | times | values)


def long(table):
    return table.melt(table.columns.drop(SPECIES), var_name="species", value_name="abundance")


def across(table):
    time = table.columns[1]
    return (
        long(table).pivot(index=["plot", "species"], columns=time, values="abundance").reset_index()
    )


LAYOUTS = {
    "wide": lambda table: table,
    "long": long,
    "long without zeros": lambda table: long(table).query("abundance != 0"),
    "across": across,
}


def by_frequency(source):
    read = reading.read_series(source, reading.choices_of(None, None, None), "counts")
    return read.communities[0].in_order().counts.reshape(2, 6, 3), read.cautions


def by_interactions(source):
    assert holds_series(source, None)
    found, table = read_series(source, None, None, None)
    return np.array([course.abundance for course in found["all"].courses]), table.cautions


def by_coexist(source):
    read = Reader(None).counts(source, SPECIES, latest=True)
    counts = read.rows.set_index(["plot", "time", "species"])["value"].unstack(fill_value=0)
    return counts.to_numpy().reshape(2, 6, 3), read.table.cautions


@settings(max_examples=20)
@given(
    st.integers(0, 99), st.sampled_from(list(LAYOUTS)), st.sampled_from(SPELLINGS), st.booleans()
)
def test_every_command_gets_the_same_numbers(seed, layout, spelling, shuffled):
    if layout == "across" and spelling not in (YEARLY[0], YEARLY[2], {"date": DATED[0]}):
        spelling = {"date": "%d-%b-%y"}
    counts = clean(seed)
    table = LAYOUTS[layout](wide(counts, spelling))
    if shuffled:
        table = table.sample(frac=1, random_state=seed).iloc[:, ::-1]
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "counts.csv"), index=False)
        assert_array_equal(by_interactions(path)[0], counts)
        found = read_series(path, None, None, None)[0]["all"]
        days = {"day": 1, "year": 365.25}[found.unit] * np.diff(found.courses[0].time)
        assert_allclose(days, np.diff(JUNE) / pd.Timedelta(days=1), atol=1)

        expected = frequency_dependence(wide(counts), shuffles=0).species.drop(columns="community")
        species = frequency_dependence(path, shuffles=0).species
        pd.testing.assert_frame_equal(species.drop(columns="community"), expected)

        assert_array_equal(by_coexist(path)[0], counts)
        observed = coexistence_area(ALPHA, SEEDS, abundances=path).summary["observed"]
        assert sorted(observed) == sorted((counts > 0).sum(axis=2).ravel())
        start = project(ALPHA, SEEDS, None, path, model="ricker", years=1, runs=1).species
        assert list(start.sort_values(["plot", "species"])["start"]) == list(counts[:, -1].ravel())


READERS = pytest.mark.parametrize("read", [by_frequency, by_interactions, by_coexist])
EACH_LAYOUT = pytest.mark.parametrize("layout", ["wide", "long", "across"])


@READERS
@EACH_LAYOUT
@pytest.mark.parametrize(("code", "doubted"), [(-99, False), (-3, True)])
def test_a_negative_code_is_a_missing_count(read, layout, code, doubted):
    counts = clean()
    counts[1, 2, 1] = code
    found, cautions = read(LAYOUTS[layout](wide(counts)))
    assert_array_equal(found, np.where(counts < 0, np.nan, counts))
    assert any('"-3" for a missing value' in caution for caution in cautions) == doubted


@READERS
@EACH_LAYOUT
def test_a_reading_just_below_0_is_not_missing(read, layout):
    readings = clean() / 97
    readings[1, 2, 1] = -0.002
    found, cautions = read(LAYOUTS[layout](wide(readings)))
    assert_array_equal(np.maximum(found, 0), np.maximum(readings, 0))
    assert not cautions


@READERS
@EACH_LAYOUT
def test_a_row_pasted_twice_counts_once(read, layout):
    table = LAYOUTS[layout](wide(clean()))
    found, cautions = read(pd.concat([table, table[3:4]], ignore_index=True))
    assert_array_equal(found, clean())
    assert "alike in every column" in cautions[0]


def times_of(**columns):
    count = len(next(iter(columns.values())))
    table = pd.DataFrame(columns).assign(Poa=np.arange(count) ** 2 + 0.5)
    found = read_series(table, ["Poa"], [], None)[0]["all"]
    return list(found.courses[0].time), found.unit


@pytest.mark.parametrize(
    ("columns", "times", "unit"),
    [
        ({"date": ["2 Mar 2021", "9 Mar 2021", "2 Apr 2021"]}, [0, 7, 31], "day"),
        ({"date": ["02-Mar-21", "09-Mar-21", "02-Apr-21"]}, [0, 7, 31], "day"),
        ({"date": ["28/02/21", "13/03/21", "02/04/21"]}, [0, 13, 33], "day"),
        ({"date": ["1-Jun-69", "1-Jun-70", "1-Jun-98"]}, [0, 365, 10592], "day"),
        ({"date": ["2021-08", "2021-12", "2022-01"]}, [0, 122, 153], "day"),
        ({"date": ["Nov-21", "Dec-21", "Jan-22"]}, [0, 30, 61], "day"),
        ({"date": ["August 2021", "Sept 2021", "Jan 2022"]}, [0, 31, 153], "day"),
        ({"month": ["Jun", "Jul", "Aug"]}, [0, 30, 61], "day"),
        ({"year": [2021, 2021, 2022], "month": ["Aug", "Dec", "Jan"]}, [0, 122, 153], "day"),
        ({"year": [2021, 2021, 2022], "date": ["2 Dec", "30 Dec", "6 Jan"]}, [0, 28, 35], "day"),
        ({"year": [2021, 2021, 2022], "week": [50, 52, 2]}, [0, 14, 29], "day"),
        ({"year": [2021, 2021, 2022], "day": [0, 200, 400]}, [0, 200, 400], "day"),
        ({"month": [5, 5, 6], "day": [20, 30, 4]}, [0, 10, 15], "day"),
        ({"date": [2021364, 2021365, 2022001]}, [0, 1, 2], "day"),
        (
            {"date": ["12/03/2021 00:00", "13/03/2021 00:00", "13/03/2021 12:00"]},
            [0, 1, 1.5],
            "day",
        ),
        ({"date": ["2021-03-27T12:00+01:00", "2021-03-28T13:00+02:00"]}, [0, 1], "day"),
        ({"day": [0, 0, 1], "time": ["9:00", "9:30 PM", "09:00"]}, [9, 21.5, 33], "hour"),
        ({"day": [0, 0, 1, 1], "hour": [0, 12, 0, 12]}, [0, 12, 24, 36], "hour"),
        ({"time": ["0:00", "12:30", "36:00"]}, [0, 12.5, 36], "hour"),
        ({"time": pd.to_timedelta([0, 6, 48], unit="h")}, [0, 6, 48], "hour"),
        ({"time": ["Day 0", "Day 2", "day 10"]}, [0, 2, 10], "day"),
        ({"timepoint": ["T-1", "T-2", "T-10"]}, [1, 2, 10], ""),
        ({"Time (min)": [0, 30, 90]}, [0, 30, 90], "minute"),
        ({"year": ["1999/00", "2000/01", "2001/02"]}, [1999, 2000, 2001], "year"),
        ({"year": [2021.25, 2021.5, 2022.0]}, [2021.25, 2021.5, 2022], "year"),
        ({"week": [202151, 202152, 202201]}, [0, 7, 14], "day"),
        ({"date": [202112311200, 202201010000, 202201020000]}, [0, 0.5, 1.5], "day"),
        ({"yr": [99, 99, 0], "mo": [12, 12, 1], "day": [24, 31, 7]}, [0, 7, 14], "day"),
        ({"generation": [0, 5, 70]}, [0, 5, 70], "generation"),
    ],
)
def test_spellings_of_time(columns, times, unit):
    assert times_of(**columns) == (pytest.approx(times), unit)


@pytest.mark.parametrize(
    ("cells", "question"),
    [
        (["01/02/2021", "03/02/2021", "05/02/2021"], "day or the month could come first"),
        (["13/02/2021", "02/14/2021", "15/02/2021"], '"02/14/2021" is not a time'),
        (["2021-02-27", "2021-02-30", "2021-03-02"], '"2021-02-30" is not a time'),
        (["Nov", "Dec", "Jan"], "give no year"),
        (["2 Mar 2021", "9 Mar", "2 Apr 2021"], "give no year"),
        (["Mon", "Tue", "Wed"], "is not a time"),
        ([2021.9, 2021.1, 2021.11], "January or October"),
    ],
)
def test_a_time_in_doubt_is_a_question(cells, question):
    with pytest.raises(InputError, match=question):
        times_of(date=cells)


@pytest.mark.parametrize(
    ("header", "cells"), [("month", [10, 11, 12, 1, 2]), ("date", [2110, 2111, 2112, 2201, 2202])]
)
def test_numbers_that_jump_at_new_year_are_doubted(header, cells):
    table = pd.DataFrame({header: cells, "Poa": [1.5, 4, 9, 16, 20]})
    assert read_series(table, None, None, None)[1].cautions[0].startswith("Serious")


def test_the_report_is_told_what_was_read(cases):
    read = read_series(cases / "elapsed_hours.xlsx", None, None, None)[1].origin["read"]
    assert read["roles"].split("\t") == ["replicate", "time, in hours", "species", "species"]
    assert read["first_rows"][5].split("\t") == ["1", "30:00:00 → 30", "162.6", "97"]
