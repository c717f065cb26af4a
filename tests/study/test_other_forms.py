"""Other forms of α, λ, r and abundances give the clean result, or name the column in doubt."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from studies import as_system
from sympatry import InputError, parameters
from sympatry.community.species_set import communities
from sympatry.islands.own import read_own
from sympatry.study.parameters import yearly_parameters

A = [[0.1, 0.02], [0.03, 0.2]]
SQUARE, TURNED = "Poa,Rye|Poa,.1,.02|Rye,.03,.2", "Poa,Rye|Poa,.1,.03|Rye,.02,.2"
PAIRS = "Poa,Poa,.1|Poa,Rye,.02|Rye,Poa,.03|Rye,Rye,.2"
SEEDS, RATES = "species,lambda|Poa,20|Rye,30", "species,g,s|Poa,.5,.1|Rye,.6,.2"


@pytest.fixture
def file(tmp_path):
    def save(text):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return path

    return save


@pytest.fixture
def load(file):
    def read(alpha=f",{SQUARE}", seeds=SEEDS, traits=RATES, counts=None, **columns):
        given = file(alpha), file(seeds)
        return yearly_parameters(
            *given, file(traits), abundances=counts and file(counts), columns=columns
        )

    return read


@pytest.fixture(params=["study", "matrix", "islands"])
def matrix(request, file, load):
    """Gives the matrix that a reader finds in a text, and its cautions of the table."""

    def read(text, **columns):
        if request.param == "study":
            inputs = load(text, **columns)
            return inputs.study.sites[0].alpha.tolist(), told(inputs)
        if request.param == "matrix":
            one = as_system(file(text), None, columns)
            return one.system.A.tolist(), told(one)
        own = read_own(None, file(text), None, columns, negate=True)
        return (-own.interactions).tolist(), told(own)

    return read


def told(read):
    return " ".join(caution for caution in read.cautions if "same λ" not in caution)


@pytest.mark.parametrize(
    "text",
    [
        f"neighbour,{TURNED}",
        f"Competitor,{TURNED}",
        f",Focal species,|Neighbour,{TURNED}",
        f"focal/neighbour,{SQUARE}",
        f",Neighbours,|,{SQUARE}",
        f"Var1,Var2,Freq|{PAIRS}",
    ],
)
def test_the_header_says_which_way_a_matrix_lies(matrix, text):
    assert matrix(text) == (A, "")


@pytest.mark.parametrize(
    ("start", "header"),
    [
        ("resident", "resident"),
        ("neighbour \\ focal", "neighbour \\ focal"),
        (",Focal species,|", "(row names)"),
    ],
)
def test_a_square_that_may_be_transposed_is_settled_by_an_option(matrix, start, header):
    assert f"neighbour={header}" in matrix(f"{start},{TURNED}")[1]
    assert matrix(f"{start},{TURNED}", neighbour=header) == (A, "")
    assert matrix(f"{start},{SQUARE}", focal=header) == (A, "")


def test_the_names_of_axes_say_which_way_an_array_lies():
    turned = xr.DataArray(np.transpose(A), {"neighbour": ["a", "b"], "focal": ["a", "b"]})
    for given in (turned, turned.to_pandas()):
        assert as_system(given, None).system.A.tolist() == A


def test_transposed_blocks_keep_their_growth_rates(file):
    text = "trt,neighbour,Poa,Rye,r|w,Poa,.1,.03,1|w,Rye,.02,.2,2|d,Poa,1,0,3|d,Rye,0,1,4"
    wet = list(communities(parameters(file(text)), None).values())[1].system
    assert (wet.A.tolist(), wet.r.tolist()) == (A, [1, 2])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"alpha": ",Poa,Rye|Poa,,.02|Rye,.03,"}, "none limits itself"),
        ({"alpha": ",Poa,Rye|Poa,.1,|Rye,.03,.2"}, "only one direction"),
        ({"alpha": f"focal,neighbour,alpha (x 1000)|{PAIRS}"}, "alpha=alpha (x 1000)"),
        ({"traits": "species,germination (%),s|Poa,.5,.1|Rye,1,.2"}, "germination=germination"),
        ({"seeds": "species,term,estimate|Poa,(Intercept),2|Rye,(Intercept),3"}, "lambda=estimate"),
        ({"seeds": "species,parameter,value|Poa,log_lambda,2|Rye,log_lambda,3"}, "lambda=value"),
        ({"seeds": "species,location,lambda|Poa,Spain,20|Rye,Italy,30"}, "ignore=location"),
        (
            {
                "alpha": "water,focal,Poa,Rye|wet,Poa,.1,.02|wet,Rye,.03,.2",
                "seeds": "water,species,lambda|dry,Poa,20|dry,Rye,30",
            },
            "ignore=water",
        ),
        ({"counts": "anno,plot,Poa,Rye|2015,1,1,0|2015,2,0,2|2016,3,3,0|2016,4,0,4"}, "year=anno"),
        ({"counts": "site,quadrat,Poa,Rye|N,1,1,0|N,2,0,2|S,1,3,0|S,2,0,4"}, "plot=quadrat"),
        ({"counts": "subplot,species,count|1,Poa,1|2,Poa,2"}, "plot=subplot"),
        (
            {"counts": "site,line,plot,Poa,Rye|N,a,1,1,0|N,b,1,0,2|S,a,1,3,0|S,b,1,0,4"},
            "block=line",
        ),
        ({"counts": "plot,plot_id,Poa,Rye|1,N1,1,0|1,S1,0,2|2,N2,1,1|2,S2,1,1"}, "plot=plot_id"),
        ({"counts": "plot,time,Poa,Rye|1,09:30,1,0|2,10:15,0,2"}, "ignore=time"),
        ({"counts": "plot,N,species,cover|1,0,Poa,1|1,0,Rye,2|2,50,Poa,3"}, 'Took "N" as the'),
        ({"counts": "species,N,S,E,W|Poa,1,0,5,1|Rye,0,2,6,1"}, 'Took "N" as the'),
        ({"counts": ",wet,,dry,|species,P1,P2,P3,P4|Poa,1,0,1,1|Rye,0,2,3,3"}, '"wet", "dry"'),
    ],
)
def test_what_is_in_doubt_is_named(load, tables, words):
    assert words in told(load(**tables))


def test_doses_beside_the_species_are_no_species(load):
    rows = "|".join(f"{i},{50 * (i % 2)},{i % 3},{i * i % 7}" for i in range(1, 9))
    assert "treatment=N" in told(load(counts=f"plot,N,Poa,Rye|{rows}"))


def test_the_option_that_a_caution_gives_makes_quadrats_plots(load):
    inputs = load(counts="site,quadrat,Poa,Rye|N,1,1,0|N,2,0,2|S,1,3,0|S,2,0,4", plot="quadrat")
    assert (inputs.study.abundance.tolist(), told(inputs)) == ([[1, 0], [0, 2], [3, 0], [0, 4]], "")


def test_years_along_the_header_may_have_a_total(load):
    study = load(counts="plot,species,2015,2016,Total|1,Poa,1,3,4|1,Rye,0,2,2").study
    assert {p.year: n.tolist() for p, n in zip(study.places, study.abundance, strict=True)} == {
        2015: [1, 0],
        2016: [3, 2],
    }


def test_the_alpha_table_may_name_the_model(load):
    alpha = "model,focal,Poa,Rye|beverton-holt,Poa,.1,.02|beverton-holt,Rye,.03,.2"
    assert load(alpha).study.model == "beverton_holt"
    with pytest.raises(InputError, match="Take both tables from one fit"):
        load(alpha, "species,lambda,model|Poa,20,ricker|Rye,30,ricker")


@pytest.mark.parametrize(
    ("growth", "words"),
    [
        ("species,K|Poa,100|Rye,300", "growth=K"),
        ("species,N0|Poa,10|Rye,3", "growth=N0"),
        (",Poa,Rye|K,30,40", 'The one row, "K"'),
        ("species,treatment,r|Poa,wet,1|Rye,dry,3", "ignore=treatment"),
    ],
)
def test_growth_rates_that_may_be_something_else(file, growth, words):
    assert words in told(as_system(file(f",{SQUARE}"), file(growth)))


@pytest.mark.parametrize("header", ["se", "log_r", "rSD"])
def test_an_error_or_a_logarithm_is_no_growth_rate(header):
    square = pd.DataFrame(A, ["a", "b"], ["a", "b"])
    with pytest.raises(InputError, match="growth=HEADER"):
        as_system(square, pd.DataFrame({"species": ["a", "b"], header: [1, 2]}))


@pytest.mark.parametrize(
    ("counts", "option"),
    [
        ("anno,plot,Poa,Rye|2015,1,1,0|2015,2,2,0|2016,1,3,0|2016,2,4,0", {"year": "anno"}),
        ("site,line,plot,Poa,Rye|N,a,1,1,0|N,b,1,2,0|S,a,1,3,0|S,b,1,4,0", {"block": "line"}),
        ("plot,plot_id,Poa,Rye|1,N1,1,0|2,N2,2,0|1,S1,3,0|2,S2,4,0", {"plot": "plot_id"}),
    ],
)
def test_the_options_that_cautions_give_keep_rows_apart(load, counts, option):
    assert load(counts=counts, **option).study.abundance[:, 0].tolist() == [1, 2, 3, 4]


def test_missing_alphas_are_counted(load):
    assert any("no value for 1 of the α" in n for n in load(",Poa,Rye|Poa,,1|Rye,1,2").notes)
