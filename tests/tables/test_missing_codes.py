"""Numbers that may stand for a missing value."""

import pandas as pd
import pytest

import sympatry
from sympatry.tables import read_table


@pytest.mark.parametrize(
    ("values", "code"),
    [([3, 9999, 12, None], "9999"), ([0.1, -999, -999], "-999"), ([999, 400], ""), ([999], "")],
)
def test_a_code_far_beyond_its_column_draws_a_caution(values, code):
    table = read_table(pd.DataFrame({"count": values, "name": "a"}), what="the counts")
    table.numbers("count", missing=True)
    assert [f'"count", {code} is far' in text for text in table.cautions] == [True] * bool(code)


def test_the_caution_reaches_a_result():
    series = pd.DataFrame({"year": range(2001, 2009), "a": [4, 6, 9999, 5, 8, 3, 7, 5], "b": 9})
    assert "9999 is far beyond" in " ".join(sympatry.frequency_dependence(series, 19, 1).cautions)
