"""Roles, errors, DataFrames, matrices and vectors."""

import hashlib

import numpy as np
import pandas as pd
import pytest

from sympatry import InputError
from sympatry.tables import check_roles, read_table
from sympatry.tables.matrix import matrix_in
from sympatry.tables.parameters import growth_in


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("Neighbor", "neighbour"),
        ("SP", "species"),
        ("Site", "plot"),
        ("magnitude", "alpha"),
        ("λ", "lambda"),
        ("germination.rate", "germination"),
        ("Área (km²)", "area"),
        ("area_km2", "area"),
        ("Area..km2.", "area"),
        ("No. of species", "richness"),
    ],
)
def test_usual_headers_are_found_and_reported(read, header, role):
    table = read(f"other,{header}\n1,2\n")
    assert table.find(role) == header
    assert table.rest() == ["other"]
    assert table.notes == [f't.csv: Took "{header}" as {role}.']


@pytest.mark.parametrize("header", ["log(area)", "area (log10)", "area_sd", "Area (SE)"])
def test_a_derived_quantity_is_not_the_quantity(read, header):
    assert read(f"{header},n\n1,2\n").look_for("area") is None


def test_units(read):
    assert read("Area (km²),n\n1,2\n").unit("Area (km²)") == "km²"
    assert read("area,richness\nha,\n1,2\n").unit("area") == "ha"


def test_the_better_header_wins_and_equals_are_refused(read):
    assert read("site,plot\n1,2\n").find("plot") == "plot"
    assert read("species.name,species.code,g\na,b,1\n").find("species") == "species.code"
    table = read("area (ha),area (km2)\n100,1\n")
    with pytest.raises(InputError, match=r'could each be the area.*--column "area=area \(ha'):
        table.find("area")
    assert table.find("area", named="Area (KM2)") == "area (km2)"


def test_a_column_has_one_role(read):
    table = read("species,n\nA,1\n")
    table.find("species")
    assert table.look_for("focal") is None
    with pytest.raises(InputError, match="cannot be both"):
        table.find("focal", named="species")
    with pytest.raises(InputError, match=r'no column "size".*"species", "n"'):
        table.find("area", named="size")
    with pytest.raises(InputError, match="row 1: there is no area column"):
        table.find("area")


def test_roles_are_checked():
    assert check_roles({"Neighbor": "x"}, ["neighbour"]) == {"neighbour": "x"}
    with pytest.raises(InputError, match=r'no column role "yaer".*year, plot'):
        check_roles({"yaer": "x"}, ["year", "plot"])


def test_repeated_and_blank_headers_matter_only_if_used(read):
    table = read("year,A,,A\n2015,1,2,3\n")
    assert table.find("year") == "year"
    with pytest.raises(InputError, match='columns 2 and 4 have the same header, "A"'):
        table.numbers("A")
    with pytest.raises(InputError, match="column 3 holds numbers but has no header"):
        table.rest()


def test_a_column_renamed_by_pandas_for_repeating_is_its_own(read):
    assert read("A,A.1\n1,2\n").rest() == ["A", "A.1"]


def test_years_as_row_names(read):
    table = read('"A" "B"\n"2015" 1 2\n"2016" 3 4\n')
    assert table.keys(table.find("year")).tolist() == [2015, 2016]
    assert read('"A" "B"\n"1" 1 2\n"2" 3 4\n').look_for("year") is None


def test_requirements_name_the_cell(read):
    table = read("Title\nyear;species;g\n2015;A;0,5\n2015;B;1,5\n2015,0;A;2\n")
    with pytest.raises(InputError, match=r'row 4, column "g": big \(found "1,5"; 2 rows.*Mend'):
        table.require(table.numbers("g") <= 1, "g", "big", "Mend it.")
    table.require_unique(["species", "g"])
    with pytest.raises(
        InputError, match=r'row 5: species "A" is already in row 3.*differ in "year"'
    ):
        table.require_unique([table.find("species")])


@pytest.mark.parametrize("other", ["North", "north.", "ｎｏｒｔｈ", "nórth"])
def test_one_name_typed_in_two_ways_is_pointed_out(read, other):
    table = read(f"site,plot,year\nnorth,A1.11,2015\n{other},A11.1,2015.0\n")
    for role in ("site", "plot", "year"):
        table.keys(table.find(role))
    [caution] = table.cautions
    assert f'"{other}"' in caution
    assert "one site" in caution


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#N/A"])
def test_a_failed_formula_is_not_a_name(read, error):
    with pytest.raises(InputError, match=r'row 3, column "plot".*formula'):
        read(f"n,plot\n1,1\n2,{error}\n").keys("plot")


def test_origin(read):
    digest = hashlib.sha256(b"a,b\n1,2\n").hexdigest()
    assert read("a,b\n1,2\n").origin == {"name": "t.csv", "sha256": digest}


def test_dataframes_of_every_dtype():
    frame = pd.DataFrame(
        {
            "year": [2015.0, 2016.0],
            "species": pd.Categorical(["NA", " Se\u0301dum"]),
            "count": pd.array([1, None], dtype="Int64"),
            "mixed": [1.234, "2.5"],
            "flag": [True, False],
        }
    )
    table = read_table(frame.set_index(["year", "species"]), what="the counts")
    assert table.keys("year").tolist() == [2015, 2016]
    assert list(table.labels("species")) == ["NA", "Sédum"]
    assert table.numbers("mixed").tolist() == [1.234, 2.5]
    with pytest.raises(InputError, match='the counts, row 1, column "count": the value is missing'):
        table.numbers("count")
    with pytest.raises(InputError, match='"TRUE" is not a number'):
        table.numbers("flag")


def test_a_dataframe_is_cited_by_its_index_and_checksum():
    frame = pd.DataFrame({"species": ["A", np.nan], "x": [1.0, np.inf]}, index=[10, 20])
    table = read_table(frame, what="it")
    with pytest.raises(InputError, match=r"row 20.*keep_default_na"):
        table.labels("species")
    with pytest.raises(InputError, match=r"row 20.*not a finite number"):
        table.numbers("x", missing=True)
    assert table.origin == read_table(frame.copy(), what="it").origin
    assert table.origin != read_table(frame.assign(x=[1.0, 2.0]), what="it").origin


@pytest.mark.parametrize(
    ("text", "a", "b"),
    [
        (",A,B\nA,1,2\nB,3,4\n", "A", "B"),
        ("focal,B,A\nA,2,1\nB,4,3\n", "A", "B"),
        ("B,A,\n2,1,A\n4,3,B\n", "A", "B"),
        ("A,B\nA,1,2\nB,3,4\n", "A", "B"),
        ("species,A,B,notes\nA,1,2,x\nB,3,4,y\n", "A", "B"),
        (",POA.ANNUA,bema\nPoa annua,1,2\nBEMA,3,4\n", "Poa annua", "BEMA"),
        (",a,A\nA,2,1\na,4,3\n", "A", "a"),
        ("focal,neighbour,alpha\nAlpha,Alpha,1\nAlpha,B,2\nB,Alpha,3\nB,B,4\n", "Alpha", "B"),
        (",NA,007\nNA,1,2\n007,3,4\n", "NA", "007"),
        ("B,A\n1,2\n3,4\n", "B", "A"),
        ('"","V1","V2"\n"1",1,2\n"2",3,4\n', "V1", "V2"),
        ('"V1" "V2"\n"1" 1 2\n"2" 3 4\n', "V1", "V2"),
        (",A,B\n0,1,2\n1,3,4\n", "A", "B"),
        (",1,2\n1,1,2\n2,3,4\n", "1", "2"),
        ("Interactions\nspecies,1,2\n1,1,2\n2,3,4\n", "1", "2"),
        ('"1" "2"\n"1" 1 2\n"2" 3 4\n', "1", "2"),
        ("Var1,Var2,Freq\nA,A,1\nB,A,3\nA,B,2\nB,B,4\n", "A", "B"),
        (",Poa.annua,X7\nPoa annua,1,2\n7,3,4\n", "Poa annua", "7"),
        ("magnitude,neighbor,focal\n1,A,A\n3,A,B\n4,B,B\n2,B,A\n", "A", "B"),
        (",focal,neighbour,effect\n0,A,A,1\n1,A,B,2\n2,B,A,3\n3,B,B,4\n", "A", "B"),
    ],
)
def test_matrices_match_by_name(read, text, a, b):
    matrix = matrix_in(read(text))
    assert list(matrix.index) == list(matrix.columns) == [a, b]
    assert matrix.to_numpy().tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",A,B\nA,1,2\nC,3,4\n", 'row 3.*no column.*"C".*without a row are "B"'),
        (",A,B,C\nA,1,2,0\nB,3,4,0\n", 'column "C": this column has no row'),
        (",A,B\nA,1,2\nA,3,4\n", "row 3.*already in row 2"),
        (",A,B\nA,1,\nB,3,4\n", 'row 2, column "B": the value is missing'),
        ("A,B\n1,2\n3,4\n5,6\n", "same species down the first column"),
        (",A,B\n2,1,2\n1,3,4\n", "same species down the first column"),
        (",A,B\nx,1,2\ny,3,4\n", "same species down the first column"),
        ("focal,neighbour,alpha\nA,A,1\nA,B,2\nB,B,1\n", 'no row for focal "B" and neighbour "A"'),
        ("year,focal,neighbour,alpha\n1,A,A,1\n2,A,A,2\n", "row 3.*one year"),
    ],
)
def test_faulty_matrices(read, text, message):
    with pytest.raises(InputError, match=message):
        matrix_in(read(text))


@pytest.mark.parametrize(
    "text",
    [
        "species,r\nA,1\nB,2\n",
        "whatever,who\n1,A\n2,B\n",
        '"","x"\n"A",1\n"B",2\n',
        '"x"\n"A" 1\n"B" 2\n',
        ",0\nA,1\nB,2\n",
        "A,B\n1,2\n",
        "species,K,growth\nA,5,1\nB,5,2\n",
    ],
)
def test_vectors(read, text):
    assert growth_in(read(text)).to_dict() == {"A": 1, "B": 2}


def test_a_matrix_without_row_names(cases):
    path = cases / "r_no_rownames_matrix.csv"
    table = read_table(path, what="α")
    assert (matrix_in(table).loc["Herb", "Grass"], table.cautions) == (0.84, [])
    table = read_table(pd.read_csv(path).iloc[:, ::-1], what="α")
    matrix_in(table)
    assert "may not be in the order of the header" in table.cautions[0]


def test_one_species_and_series(read):
    assert growth_in(read("species,r\nA,1\n")).to_dict() == {"A": 1}
    assert growth_in(read_table(pd.DataFrame({"growth": [1.5]}), what="r")).to_dict() == {"0": 1.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,1\nB,2\n", "seems to be data"),
        ("r\n1\n2\n", "no species column"),
        ("species,a,b\nA,1,2\nB,1,2\n", "no growth column"),
    ],
)
def test_faulty_vectors(read, text, message):
    with pytest.raises(InputError, match=message):
        growth_in(read(text))


@pytest.mark.parametrize("header", ["lambda", "λ", "Seed set", "abundance"])
def test_a_column_of_another_role_is_taken_only_on_purpose(read, header):
    table = read(f"species,{header}\nA,100\nB,200\n")
    with pytest.raises(InputError, match=f'--column "growth={header}"'):
        growth_in(table)
    table.claim({"growth": header})
    assert list(growth_in(table)) == [100, 200]


def test_a_vague_header_means_no_other_role(read):
    assert list(growth_in(read("species,estimate\nA,1\nB,2\n"))) == [1, 2]
    assert matrix_in(read("focal,neighbour,a\nA,A,3\n")).loc["A", "A"] == 3


def test_a_folder_is_refused_once(tmp_path):
    with pytest.raises(InputError, match="this is a folder") as refused:
        read_table(tmp_path, what="r")
    assert "cannot be opened" not in str(refused.value)


@pytest.mark.parametrize("header", ["a,b,", "a,,b"])
def test_row_numbers_may_stand_anywhere(tmp_path, header):
    rows = [header.replace("a", "5").replace("b", "7").split(",") for _ in range(20)]
    lines = [",".join(cell or str(20 - i) for cell in row) for i, row in enumerate(rows)]
    (tmp_path / "t.csv").write_text("\n".join([header, *lines]))
    assert read_table(tmp_path / "t.csv", what="it").rest() == ["a", "b"]
