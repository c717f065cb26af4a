"""Headers of several rows, and headers that are missing."""

import io

import pandas as pd
import pytest

from sympatry import InputError
from sympatry.tables import read_table

BODY = "1981,North,20,40,7\n1982,North,16,34,9\n1983,North,23,41,8\n"
CLEAN = pd.read_csv(io.StringIO("year,site,Wren,Robin,Tit\n" + BODY))
LONG = CLEAN.melt(["year", "site"], var_name="species", value_name="count")


def assert_clean(table, clean=CLEAN):
    assert sorted(table.headers) == sorted(map(str, clean))
    for header, values in clean.items():
        assert table.keys(str(header)).tolist() == values.tolist()
    assert not table.cautions


@pytest.mark.parametrize(
    "header",
    [
        "year,site,Species,,\n,,Wren,Robin,Tit",
        "year,site,Species\n,,Wren,Robin,Tit",
        "year,site,,Birds,\n,,Wren,Robin,Tit",
        "year,site,,,\n,,Wren,Robin,Tit",
        "year,site,Birds,Birds,Birds\n,,Wren,Robin,Tit",
        "year,site,Count,Count,Count\nyear,site,Wren,Robin,Tit",
        "year,site,Wrens,Thrushes,Tits\n,,Wren,Robin,Tit",
        "year,site,Wren,Robin,Tit\n,,pairs,pairs,pairs",
        "year,site,Wren,Others,\n,,,Robin,Tit",
        ",,Wren,Robin,Tit\nyear,site,,,",
        "year,,Species,,\n,site,Wren,Robin,Tit",
        "Birds of the wood\n\nyear,site,Count,,\n,,Small,Large,\n,,Wren,Robin,Tit",
        ",,count,count,count\nspecies,,Wren,Robin,Tit\nyear,site,,,",
        ",,count,count,count\nspecies,,Wren,Robin,Tit\n\nyear,site,,,",
        "species,,Wren,Robin,Tit\nyear,site,,,",
        ",,Wren,Robin,Tit\n,,sum,sum,sum\nyear,site,,,",
        "Sum of count,,Column Labels,,\nyear,site,Wren,Robin,Tit",
    ],
)
def test_the_rows_of_a_header_are_joined(read, header):
    for separator in ",;\t":
        assert_clean(read(f"{header}\n{BODY}".replace(",", separator)))


@pytest.mark.parametrize("index", [["year", "site"], ["site", "year"], ["year"]])
@pytest.mark.parametrize("way", ["frame", "csv", "xlsx"])
def test_pivot_tables(tmp_path, index, way):
    pivot = LONG.pivot(index=index, columns="species", values=["count"])
    if way != "frame":
        (pivot.to_csv if way == "csv" else pivot.to_excel)(pivot := tmp_path / f"t.{way}")
    assert_clean(read_table(pivot, what="it"), CLEAN[[*index, "Wren", "Robin", "Tit"]])


def test_a_pivot_table_of_years(read):
    pivot = LONG.pivot(index="species", columns="year", values=["count"])
    clean = pivot["count"].reset_index()
    assert_clean(read(pivot.to_csv()), clean)
    assert_clean(read(clean.to_csv(index=False).replace("species,", "species,Year,,\n,")), clean)


def test_a_frame_read_with_two_header_rows(cases):
    path = cases / "two_row_header.csv"
    expected = ["year", "site", "Wren", "Robin", "Dunnock", "Blackbird"]
    assert read_table(pd.read_csv(path, header=[0, 1]), what="it").headers == expected
    assert read_table(path, what="it").headers == expected


def test_the_case_of_two_rows_over_neighbours(cases):
    table = read_table(cases / "two_row_fecundity.csv", what="it")
    assert table.headers == ["year", "plot", "focal", "seeds", "Aster", "Bromus"]
    assert (table.line(0), table.numbers("Aster")[0]) == (3, 4)


def test_a_wrapped_header(read):
    table = read("Island,Area,Number of\nname,(km2),species\nA,1,2\nB,3,4\n")
    assert [table.find("area"), table.find("richness")] == ["Area (km2)", "Number of species"]


def test_repeated_names_take_their_group_with_a_caution(read):
    table = read("year,Wet,,Dry,\n,A,B,A,B\n2001,1,2,3,4\n2002,5,6,7,8\n")
    assert table.headers == ["year", "Wet A", "Wet B", "Dry A", "Dry B"]
    assert "give them as a column" in table.cautions[0]


@pytest.mark.parametrize("above", ["", "Table 1,,\n"])
def test_a_first_row_without_values_is_not_a_header(read, above):
    table = read(above + ",A,B\na,,\nb,1,2\nc,3,4\n")
    assert list(table.labels(table.find("species"))) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        BODY.replace(",", " "),
        BODY.replace("20,", "NA,"),
        "Bird counts\n" + BODY,
        "Islay,0.56,12\nJura,1.4,18\nArran,3.1,15\n",
        "Islay,12,30\nJura,14,38\nArran,31,45\n",
        "1981-06-03,20,40\n1982-06-03,16,34\n",
        "a,a,1\na,b,2\nb,a,3\nb,b,4\n",
        "North,1981,Wren,20\nSouth,1981,Wren,16\n",
    ],
)
def test_a_missing_header_is_named(read, text):
    with pytest.raises(InputError, match=r"row \d: the header is missing"):
        read(text)


def test_a_frame_read_without_its_header(cases):
    with pytest.raises(InputError, match="header is missing"):
        read_table(pd.read_csv(cases / "no_header.csv"), what="it")


@pytest.mark.parametrize(
    "header",
    [
        "bird,1990,1995,2005",
        "wood,1,2,3",
        "wood,11,12,13",
        "wood,4010,205,3110",
        "site,12,30,7",
        ",12,30,7",
    ],
)
def test_numbers_may_head_columns(read, header):
    assert len(read(f"{header}\nA,10,20,5\nB,14,35,9\n")) == 2


@pytest.mark.parametrize("first", ["#SampleID", "sample-id"])
def test_a_row_of_types_is_no_header(read, first):
    table = read(
        f"{first}\tflask\tday\tPoa\tAvena\n#q2:types\tcategorical\tnumeric\tnumeric\tnumeric\n"
        "F1D0\t1\t0\t38.5\t3.0\nF1D2\t1\t2\t108.9\t8.5\n"
    )
    assert table.headers == [first.lstrip("#"), "flask", "day", "Poa", "Avena"]
    assert table.numbers("Poa").tolist() == [38.5, 108.9]


@pytest.mark.parametrize("separator", [", ", "; ", ",  ", " | "])
def test_spaces_that_pad_the_separator_below_a_header_of_years(read, separator):
    rows = ["plot,species,2011,2012,2013", "north,Avena,14,12,9", "north,Poa,150,190,202"]
    table = read("\n".join(rows).replace(",", separator))
    assert table.headers == rows[0].split(",")
    assert list(table.labels("species")) == ["Avena", "Poa"]
