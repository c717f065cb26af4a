"""Treatments, nested plots, and columns that group the rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import sympatry
from sympatry import InputError, frequency_dependence, simulate_immigration

LAYOUTS = {
    "wide": lambda table: table,
    "long": lambda table: table.melt(
        [header for header in table if len(header) > 1], var_name="species", value_name="count"
    ),
    "years": lambda table: (
        (long := LAYOUTS["long"](table))
        .pivot(index=list(long.columns.drop(["year", "count"])), columns="year", values="count")
        .reset_index()
    ),
}


def analyse(table, **options):
    return frequency_dependence(table, shuffles=64, seed=1, **options)


def like(table, **options):
    small = {"observation": "exact", "replicates": 2, "shuffles": 20, "seed": 1}
    return simulate_immigration("stabilized", like=table, **small, **options)


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("effort_columns", -2.058),
        ("two_row_header", -0.6016),
        ("pandas_pivot", -0.6016),
        ("yyyymmdd", -0.6016),
    ],
)
def test_the_cases(cases, name, pattern):
    result = analyse(cases / f"{name}.csv")
    assert float(f"{result.pattern:.4g}") == pattern
    assert like(cases / f"{name}.csv").yours["pattern"] == result.pattern


def test_the_case_without_a_header(cases):
    with pytest.raises(InputError, match="row 1: the header is missing"):
        analyse(cases / "no_header.csv")


def test_unsurveyed_years_are_as_if_deleted(cases):
    path = cases / "unsurveyed_years.csv"
    found, deleted = (frequency_dependence(t, seed=1) for t in (path, pd.read_csv(path).dropna()))
    assert_array_equal(found.null, deleted.null)
    assert 0.0005 < found.p_value < 0.005
    assert 0.03 < frequency_dependence(path, seed=1, published=True).p_value < 0.06
    assert like(path).rates.equals(like(pd.read_csv(path).dropna()).rates)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("site", [1, None], ids=["shared sites", "own sites"])
def test_each_treatment_is_a_community(wide, layout, site, tmp_path):
    table = wide.assign(treatment=wide["site"].map({"north": "wet", "south": "dry"}))
    result = analyse(LAYOUTS[layout](table.assign(site=site or table["site"])))
    assert list(result.communities["treatment"]) == ["dry", "wet"]
    assert list(result.pattern) == [analyse(wide.tail(12)).pattern, analyse(wide.head(12)).pattern]
    wet = sympatry.load(result.save(tmp_path / "out", report=False)).community("community / wet")
    assert set(wet.species["treatment"]) == set(wet.observations["treatment"]) == {"wet"}


@pytest.mark.parametrize("option", [{"exclude": "treatment"}, {"columns": {"site": "treatment"}}])
def test_treatments_are_pooled_on_request(wide, option):
    result = analyse(wide.assign(treatment=wide["site"]), **option)
    assert (result.pattern, result.cautions) == (analyse(wide).pattern, analyse(wide).cautions)


def test_one_treatment_is_one_community(wide):
    assert "treatment" not in analyse(wide).communities
    result = analyse(wide.assign(treatment="control"))
    assert result.communities["treatment"].item() == "control"
    assert result.pattern == analyse(wide).pattern


@pytest.mark.parametrize("outer", ["site", "block"])
@pytest.mark.parametrize("chosen", [{}, {"plot": "plot"}])
def test_plots_of_different_sites_stay_apart(wide, outer, chosen):
    first = wide.rename(columns={"site": outer}).assign(plot=1)
    second = first.assign(plot=2, c=first["c"].to_numpy()[::-1])
    result = analyse(pd.concat([first, second]), columns=chosen)
    assert set(result.observations["site"]) == {"north/1", "north/2", "south/1", "south/2"}
    assert result.communities["pairs"].item() == 44


def test_like_says_that_it_pools_treatments(wide):
    result = like(wide.rename(columns={"site": "treatment"}))
    assert 'treatments of "treatment" were taken as sites' in result.cautions[0]
    assert result.rates.equals(like(wide).rates)


def test_like_copies_a_chosen_treatment(wide):
    table = wide.rename(columns={"site": "treatment"})
    expected = like(wide.tail(12)).rates.assign(treatment="south")
    assert like(table, treatment="south").rates.equals(expected)
    with pytest.raises(InputError, match=r'no treatment "east". It has "north", "south"'):
        like(table, treatment="east")


def test_a_row_of_zeros_among_large_totals_is_doubted(cases):
    result = analyse(pd.read_csv(cases / "unsurveyed_years.csv").fillna(0))
    assert "Nothing was found in" in result.cautions[0]


@settings(max_examples=25)
@given(
    header=st.from_regex(r"[qxz][aeiou][qxz][aeiou]{1,3}", fullmatch=True),
    levels=st.sampled_from([["wet", "dry"], [1, 2], [0.5, 1.5], [True, False]]),
    groups=st.sampled_from(["sites", "periods", "copies"]),
    layout=st.sampled_from(list(LAYOUTS)),
    run=st.sampled_from([analyse, like]),
)
def test_an_unknown_grouping_column_is_named(wide, header, levels, groups, layout, run):
    if groups == "copies":
        table = pd.concat([wide.assign(**{header: level}) for level in levels])
    else:
        second = wide["site"] == "south" if groups == "sites" else wide["year"] > 2006
        table = wide.assign(**{header: np.array(levels)[second.astype(int)]})
    table = LAYOUTS[layout](table)
    try:
        said = " ".join(run(table).cautions)
    except InputError as error:
        said = str(error)
    assert f'"{header}"' in said
    assert analyse(table, columns={"treatment": header}).communities["treatment"].nunique() == 2


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("option", [{"columns": {"ignore": "soil"}}, {"exclude": "soil"}])
def test_a_column_left_out_by_name_draws_no_caution(wide, layout, option):
    table = wide.assign(soil=np.where(wide["site"] == "north", "clay", "sand"))
    result = analyse(LAYOUTS[layout](table), **option)
    assert result.cautions == analyse(wide).cautions
    assert any('"soil", as asked' in note for note in result.notes)


def test_the_real_tables_draw_no_caution_about_their_columns(data):
    result = frequency_dependence(sorted((data / "timeseries").rglob("*.txt")), shuffles=0)
    assert len(result.communities) == 54
    known = ("missing count", "persistent species", "differ only in case")
    assert [c for c in result.cautions if not any(words in c for words in known)] == []
