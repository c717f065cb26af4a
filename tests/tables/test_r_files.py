"""Files that R wrote are read as R reads them."""

import gzip
import tracemalloc
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sympatry import InputError
from sympatry.tables import read_table
from sympatry.tables.formats.r import times

ISLANDS = {"area": "1 2 4 8 16 32", "richness": "3 5 6 9 12 15"}


def columns(source):
    table = read_table(source, what="it")
    return {
        h: " ".join(cell or "NA" for cell in table.labels(h, missing=True)) for h in table.headers
    }


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("descending.rds", {"species": "a b c d e", "b": "5 4 3 2 1"}),
        ("descending_dim.rds", {"V1": "1 2 3", "V2": "4 5 6"}),
        ("deferred_string.rds", {"plot": "1 NA 100000", "dose": "0.3 0.3 0.3"}),
        ("workspace_glm.RData#d", {"island": "a b c d e f", **ISLANDS}),
        ("workspace_glm.RData", {"island": "a b c d e f", **ISLANDS}),
        ("workspace_1000_objects.RData#d", {"island": "a b c d e f", **ISLANDS}),
        ("awkward.RData", ISLANDS),
        ("awkward_ascii.RData#d", ISLANDS),
        ("ftable.rds", {"site": "n s", "a": "1 0", "b": "1 1"}),
        ("ts_biennial.rds", {"year": "2001 2003 2005", "a": "1 2 3", "b": "4 5 6"}),
        ("ts_quarterly.rds", {"time": "2001.25 2001.5 2001.75", "x": "1 2 3"}),
        ("posixlt.rds", {"n": "1 2", "date": "2020-01-01 2021-01-01"}),
        (
            "compact.rds",
            {
                "text": "1e+05 123456.7 1e-04 0.333333333333333 NA 100 Inf",
                "down": "3 2 1 0 -1 -2 -3",
                "sorted": "1 2 3 4 5 6 7",
                "lapse": "1 2 3 4 5 6 7",
            },
        ),
        (
            "ftable_nested.rds",
            {
                "Class": "1st 1st 2nd 2nd 3rd 3rd Crew Crew",
                "Sex": "Male Female Male Female Male Female Male Female",
                "No": "118 4 154 13 422 106 670 3",
                "Yes": "62 141 25 93 88 90 192 20",
            },
        ),
    ],
)
def test_the_reading_is_r_s_own(cases, file, expected):
    assert columns(f"{cases}/r/{file}") == expected


def test_a_descending_richness_is_whole(cases):
    assert columns(cases / "r/descending_sar.rds")["richness"] == "12 11 10 9 8 7 6 5"


def test_a_lapse_of_time_keeps_its_unit(cases):
    assert read_table(cases / "r/compact.rds", what="it").unit("lapse") == "hours"


def test_a_matrix_in_a_column_gives_several(cases):
    found = columns(cases / "r/matrix_columns.rds")
    assert list(found) == ["g", "A.mean", "A.sd", "B.mean", "B.sd"]
    assert (found["A.mean"], found["B.mean"]) == ("1.5 3.5", "5.5 8")


@pytest.mark.parametrize("asked", ["", "#a"])
def test_of_two_objects_with_one_name_the_user_chooses(cases, asked):
    path = cases / "r/same_name_twice.rds"
    with pytest.raises(InputError, match=r'several tables: "a.1", "a.2"') as caught:
        columns(f"{path}{asked}")
    assert columns(str(caught.value).partition("as in ")[2]) == {"v": "1 2"}
    assert columns(f"{path}#a.2") == {"v": "11 12"}


def test_a_long_sequence_costs_no_memory(cases):
    tracemalloc.start()
    try:
        assert columns(cases / "r/awkward.RData") == ISLANDS
        for name in ("long", "long_text"):
            with pytest.raises(InputError, match="1,000,000,000 rows"):
                columns(f"{cases}/r/awkward.RData#{name}")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_short_column_is_never_padded(cases, save):
    data = gzip.decompress((cases / "r/descending.rds").read_bytes())
    five, three = (np.array(n, ">f8").tobytes() for n in (5, 3))
    with pytest.raises(InputError, match='"b" has 3 values in 5 rows'):
        columns(save(data.replace(five, three, 1)))


def test_a_file_cut_anywhere_is_refused(cases, save):
    data = gzip.decompress((cases / "r/matrix_columns.rds").read_bytes())
    for end in range(20, len(data), 7):
        with pytest.raises(InputError, match="cut short"):
            columns(save(data[:end]))


def test_midnight_in_madrid_stays_in_its_year(cases):
    table = read_table(cases / "r/posixct_local_series.rds", what="it")
    assert list(table.labels("date")) == [f"{year}-01-01" for year in range(2009, 2021)]
    assert "without its time zone" in table.cautions[0]


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Pacific/Auckland", "Asia/Kolkata"])
def test_midnight_anywhere_is_its_own_date(zone):
    days = [datetime(2009, 1, 1), datetime(2009, 7, 1), datetime(2010, 1, 1)]
    seconds = np.array([day.replace(tzinfo=ZoneInfo(zone)).timestamp() for day in days])
    assert list(times.from_seconds(seconds, "")[0]) == days
    assert times.from_seconds(seconds, zone)[1] is None


def test_other_times_without_a_zone_are_in_utc():
    moments, doubt = times.from_seconds(np.array([0.0, 3600.0, 7200.0]), "")
    assert [moment.hour for moment in moments] == [0, 1, 2]
    assert "in UTC" in doubt
