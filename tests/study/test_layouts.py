"""Other people's layouts of a study's tables give the right places, or say what was pooled."""

import io

import numpy as np
import pandas as pd
import pytest

from studies import as_system
from sympatry import InputError, coexistence_area
from sympatry.study.parameters import yearly_parameters


def frame(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")))


def crossed(table, **levels):
    for header, values in levels.items():
        table = table.merge(pd.DataFrame({header: values}), how="cross")
    return table


@pytest.fixture
def alpha(cases):
    return pd.read_csv(cases / "abc_alpha.csv")


@pytest.fixture
def load(cases, alpha):
    traits = cases / "abc_traits.csv"
    return lambda counts, alpha=alpha: yearly_parameters(alpha, traits, traits, abundances=counts)


def pooling(inputs):
    return " ".join(caution for caution in inputs.cautions if "across" in caution)


@pytest.mark.parametrize("header", ["region", "Standort", "rep"])
@pytest.mark.parametrize("levels", [("North", "South"), (1, 2)])
def test_merged_plots_are_remarked_though_no_species_is_repeated(load, cases, header, levels):
    counts = pd.read_csv(cases / "nested_plots.csv").rename(columns={"site": header})
    counts[header] = np.repeat(levels, 2)
    assert f"site={header}" in pooling(load(counts))


def test_what_describes_a_species_or_its_amount_draws_no_caution(load):
    rows = "1,a,Poa,1,1,|1,b,Fab,1,2,eaten|2,a,Poa,1,2,|2,c,Fab,1,1,|2,b,Fab,1,1,"
    assert not pooling(load(frame(f"plot,species,family,abundance,cover,notes|{rows}")))


@pytest.mark.parametrize(
    "text",
    [
        "releve,a,b,c|1,4,0,0|2,0,3,0|3,0,0,2",
        "id,a,b,c|x,4,0,0|y,0,3,0|z,0,0,2",
        "a,b,c|4,0,0|0,3,0|0,0,2",
        "species,P1,P2,P3,Total|a,4,0,0,4|b,0,3,0,3|c,0,0,2,2",
    ],
)
def test_three_plots_without_a_plot_column_are_three(load, text):
    inputs = load(frame(text))
    np.testing.assert_array_equal(inputs.study.abundance, np.diag([4, 3, 2]))
    assert any("taken" in caution for caution in inputs.cautions)


def test_unnamed_rows_are_never_matched_to_plots_by_position(load, alpha):
    with pytest.raises(InputError, match="match none"):
        load(frame("a,b,c|4,0,0|0,3,0"), crossed(alpha, plot=[1, 2]))


def test_unnamed_rows_of_several_years_are_added_with_a_caution(load):
    inputs = load(frame("year,a,b,c|2001,4,0,0|2001,0,3,0|2002,0,0,2"))
    assert any("added up as one plot" in caution for caution in inputs.cautions)


@pytest.mark.parametrize(
    ("dates", "remarked"),
    [
        (("2019-05-01", "2020-05-01"), True),
        (("21/05/2019", "03/05/2020"), True),
        ((20190501, 20200501), True),
        (("2019-12-01", "2020-03-01"), False),
    ],
)
def test_dates_of_several_years_are_no_parts_of_a_season(load, dates, remarked):
    counts = crossed(frame("plot,a,b,c|1,1,0,2"), date=dates)
    inputs = load(counts)
    assert ("several years" in " ".join(inputs.cautions)) == remarked
    assert inputs.study.abundance.tolist() == ([[1, 0, 2]] * 2 if remarked else [[2, 0, 4]])


@pytest.mark.parametrize("header", ["block", "Block_ID"])
def test_the_parameters_of_a_block_go_to_its_plots_not_to_the_plot_of_its_number(
    load, alpha, header
):
    by_block = crossed(alpha, **{header: [1, 2]}).assign(alpha=lambda t: t["alpha"] * t[header])
    counts = frame("site,block,plot,a,b,c|N,2,1,1,1,1|N,1,2,1,1,1|N,1,3,1,1,1")
    assert [site.alpha[0, 0] for site in load(counts, by_block).study.sites] == [0.2, 0.1, 0.1]
    with pytest.raises(InputError, match="same names in several sites"):
        load(counts.assign(site=["N", "N", "S"]), by_block)


def test_merged_cells_give_the_study_that_is_written_out(cases):
    whole = pd.read_excel(cases / "merged_alpha.xlsx", engine="calamine").ffill()
    seeds = pd.Series({"Aster": 30.0, "Bromus": 40.0, "Crepis": 35.0})
    merged, plain = (coexistence_area(a, seeds) for a in (cases / "merged_alpha.xlsx", whole))
    assert len(merged.summary) == 4
    pd.testing.assert_frame_equal(merged.summary, plain.summary)


def test_the_iterations_of_each_chain_are_draws(alpha):
    assert len(as_system(crossed(alpha, chain=[1, 2], iteration=[1, 2, 3]), None).draws) == 6


def test_carrying_capacities_are_not_dropped_unremarked():
    table = frame("species,a,b,r,K|a,1,.5,1,100|b,.5,1,2,30")
    assert "growth=K" in as_system(table, None).cautions[0]
    assert (
        "growth=K"
        in as_system(table[["species", "a", "b"]], table[["species", "r", "K"]]).cautions[0]
    )
    followed = as_system(table, None, {"growth": "K", "ignore": "r"})
    assert (followed.system.r.tolist(), followed.cautions) == ([100, 30], ())


@pytest.mark.parametrize("more", [{}, {"releve": [1, 2, 3, 4]}])
def test_rows_are_not_added_up_by_site_unremarked(load, more):
    inputs = load(frame("site,a,b,c|N,1,0,0|N,0,1,0|S,0,0,1|S,1,0,0").assign(**more))
    assert sum("added up" in caution for caution in inputs.cautions) == 1
    assert not any("releve" in caution for caution in inputs.curve_cautions)
