"""A total under any name is left out or named, by every reader."""

import numpy as np
import pandas as pd
import pytest

from sympatry import fit_sar, frequency_dependence
from sympatry.lotka_volterra.fitting.endpoint_table import read_communities
from sympatry.lotka_volterra.fitting.series_table import read_series
from sympatry.study.reader import Reader
from sympatry.tables import read_table

SPECIES = ["Wren", "Robin", "Dunnock", "Blackbird"]
COUNTS = pd.DataFrame(
    np.random.default_rng(1).poisson([8, 20, 45, 90], (36, 4)), columns=SPECIES
).assign(year=np.tile(np.arange(2001, 2013), 3), site=np.repeat(["N", "S", "W"], 12))
READERS = {
    "study": lambda table: Reader(None).counts(table, SPECIES).table,
    "frequency": lambda table: frequency_dependence(table, shuffles=2, seed=1),
    "series": lambda table: read_series(table, None, None, None)[1],
    "endpoints": lambda table: read_communities(table.query("year == 2001"), None, None).table,
}


def long(table):
    return table.melt(["year", "site"], var_name="species", value_name="abundance")


def told(read):
    return " ".join(read.cautions)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("layout", [long, pd.DataFrame.copy])
@pytest.mark.parametrize(("name", "how"), [("Yhteensä", "sum"), ("Site mean", "mean")])
def test_a_site_that_sums_up_the_others_is_named(reader, layout, name, how):
    totals = COUNTS.groupby("year")[SPECIES].agg(how).round(1).reset_index().assign(site=name)
    read = READERS[reader]
    assert "sums or means" not in told(read(layout(COUNTS)))
    assert f'"{name}" in the column "site"' in told(read(layout(pd.concat([totals, COUNTS]))))


def test_subtotals_of_each_site_are_named():
    plots = COUNTS.rename(columns={"year": "plot"}).astype({"plot": str})
    sums = plots.groupby("site")[SPECIES].sum().reset_index().assign(plot="alle")
    assert '"alle" in the column "plot"' in told(READERS["study"](pd.concat([plots, sums])))


@pytest.mark.parametrize(
    ("areas", "named"), [([1, 3, 5, 9, 20, 44, 82], True), ([1, 1, 2, 4, 8, 16, 32], False)]
)
def test_an_archipelago_among_its_islands_is_named_but_a_doubled_area_is_not(areas, named):
    islands = {"island": list("ABCDEFG"), "area": areas, "richness": [4, 6, 9, 10, 15, 17, 25]}
    fit = fit_sar(pd.DataFrame(islands), models=["power"], bootstrap=0)
    assert ('"G" in the column "island"' in told(fit)) == named


@pytest.mark.parametrize("reader", ["frequency", "series"])
def test_columns_that_are_computed_from_species_are_named(reader):
    read, small = READERS[reader], COUNTS["Wren"] + COUNTS["Robin"]
    assert '"Small" is the sum of' in told(read(COUNTS.assign(Small=small)))
    assert '"Robin_se" (its name' in told(read(COUNTS.assign(Robin_se=COUNTS["Robin"] // 3)))


def test_a_total_among_the_species_of_a_long_series_is_left_out():
    table = long(COUNTS.assign(Total=COUNTS[SPECIES].sum(axis=1)))
    (series,) = read_series(table, None, None, None)[0].values()
    assert series.species == sorted(SPECIES)


@pytest.mark.parametrize(
    ("foot", "plots"),
    [("Mean,3,4\nSD,2,2\nn,3,3", "A B C"), ("Mean,3,4\nSD,7,1", "A B C Mean SD")],
)
def test_statistics_below_a_table_must_prove_themselves(save, foot, plots):
    table = read_table(save(f"plot,a,b\nA,1,2\nB,3,6\nC,5,4\n{foot}\n"), what="counts")
    assert table.levels("plot") == plots.split()
