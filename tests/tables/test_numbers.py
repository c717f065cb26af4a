import numpy as np
import pandas as pd
import pytest

from sympatry import InputError
from sympatry.tables import read_table


def column(cells, separator, beside="1"):
    rows = [f'"{cell}"{separator}"{beside}"\n' for cell in cells]
    return f"x{separator}y\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "separator", "beside", "expected"),
    [
        (["1,234", "0,5"], ";", "1", [1.234, 0.5]),
        (["1,234", "12"], ";", "0,5", [1.234, 12]),
        (["1,234", "2500"], "\t", "1", [1.234, 2500]),
        (["1,234", "5,678"], ";", "1", [1.234, 5.678]),
        (["1.234", "12"], ",", "1", [1.234, 12]),
        (["1.234", "12"], ";", "0.5", [1.234, 12]),
        (["1,234", "12"], ",", "0.5", [1234, 12]),
        (["1.234", "12"], ";", "0,5", [1234, 12]),
        (["1,234", "1,234,567"], ",", "1", [1234, 1234567]),
        (["1,234.5", "2"], ",", "1", [1234.5, 2]),
        (["1.234,5", "2.000"], ";", "1", [1234.5, 2000]),
        (["1\u202f234,5", "1\u00a0000"], ";", "1", [1234.5, 1000]),
        (["1'234.5", "1’000"], ";", "1", [1234.5, 1000]),
        (["−0,5", "–1,5E−3", "+2", ",5"], ";", "1", [-0.5, -0.0015, 2, 0.5]),
        (["１２．５", "5."], ",", "1", [12.5, 5]),
        (["38%", "0.7 %", "0"], ",", "1", [0.38, 0.007, 0]),
    ],
)
def test_evidence_in_the_file_settles_the_marks(read, cells, separator, beside, expected):
    assert read(column(cells, separator, beside)).numbers("x").tolist() == expected


@pytest.mark.parametrize(
    ("cells", "separator", "beside"),
    [
        (["12", "1,234"], ",", "1"),
        (["12", "1,234"], "\t", "1"),
        (["12", "1,234"], ";", "1"),
        (["12", "1.234"], ";", "1"),
        (["12", "1.234"], "\t", "1"),
        (["12", "1,234"], ";", "37.0512"),
        (["12", "1.234"], ",", "1,2"),
        (["2500", "1,234"], ",", "0.5"),
    ],
)
def test_a_mark_without_evidence_is_refused(read, cells, separator, beside):
    with pytest.raises(
        InputError, match=r'row 3, column "x": .* could be 1234 or the decimal 1.234'
    ):
        read(column(cells, separator, beside)).numbers("x")


@pytest.mark.parametrize(
    "cell",
    [
        *("2,5", "1_000", "10²", "1 2", "1,23,4", "0x10", "<0.1", "5 ha", "-", "1e", "1\x002"),
        *("(3)", "3-", "inf", "1e999", "#DIV/0!", "TRUE", "38%", "1.2.3", "02-Mar", "1-2"),
    ],
)
def test_what_is_not_a_number_is_refused(read, cell):
    with pytest.raises(InputError, match=r'row [23], column "x"'):
        read(column(["1.5", cell, "2.5"], ",")).numbers("x", missing=True)


@pytest.mark.parametrize(
    ("cells", "separator"), [(["0,5", "1.125"], ";"), (["0.5", "1,125"], "\t")]
)
def test_a_slip_of_the_mark_among_small_numbers_is_not_a_thousand(read, cells, separator):
    with pytest.raises(InputError, match=r"row 3.*one decimal mark"):
        read(column([*cells, "2"], separator)).numbers("x")


def test_thousands_are_noted(read):
    table = read(column(["1,234", "12"], ",", "0.5"))
    table.numbers("x")
    assert '"1,234" was read as 1234' in table.notes[0]


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "NaN", "#N/A", "NULL", "."])
def test_missing_values_only_where_allowed(read, cell):
    table = read(column(["1", cell, "2"], ","))
    np.testing.assert_array_equal(table.numbers("x", missing=True), [1, np.nan, 2])
    with pytest.raises(InputError, match="row 3"):
        table.numbers("x")


def test_rounding_is_correct_at_the_hard_cases(read):
    cells = ["9007199254740993", "9007199254740993,0000001", "2,2250738585072011e-308", "4,9e-324"]
    expected = [2.0**53, 2.0**53 + 2, float.fromhex("0x0.fffffffffffffp-1022"), 2.0**-1074]
    assert read(column(cells, ";")).numbers("x").tolist() == expected


def test_real_decimal_commas_agree_with_pandas(data):
    path = data / "caracoles" / "alpha_homogeneous.csv"
    expected = pd.read_csv(path, sep=";", dtype=str)
    table = read_table(path, what="α")
    values = table.numbers(table.find("alpha"), missing=True)
    np.testing.assert_array_equal(values, expected["magnitude"].str.replace(",", ".").map(float))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2015", "2016.0", "2.017e+03"], [2015, 2016, 2017]),
        (["2015,0", "2016,00"], [2015, 2016]),
        (["007", "7"], ["007", "7"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["1E1", "2E1"], ["1E1", "2E1"]),
        (["1", "NA", "B"], ["1", "NA", "B"]),
        (["12345678901234567890", "1"], ["12345678901234567890", "1"]),
    ],
)
def test_keys_are_integers_only_if_nothing_is_lost(read, cells, expected):
    assert read(column(cells, ";")).keys("x").tolist() == expected


def test_a_missing_year_is_not_a_year_called_na(read):
    with pytest.raises(InputError, match="row 3"):
        read("year,n\n2015,1\nNA,2\n").keys("year")
