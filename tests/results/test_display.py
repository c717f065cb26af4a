from html import escape

import numpy as np
import pandas as pd
import pytest

from sympatry.results.display import Excerpt, cell
from toy import AWKWARD, toy


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.123456, "0.1235"),
        (9999.7, "10000"),
        (-123456.7, "-123457"),
        (2e-12, "2e-12"),
        (2015, "2015"),
        (np.inf, "inf"),
        (np.nan, "–"),
        (None, "–"),
        ("NA", "NA"),
        (np.True_, "yes"),
    ],
)
def test_cells(value, text):
    assert cell(value) == text


def test_text_and_html_say_the_same():
    result = toy(AWKWARD, cautions=("Few <plots>.",))
    for words in ["A toy", "The first is <b>x</b>.", "Few <plots>.", ".counts (9 rows)", "Seed: 1"]:
        assert words in repr(result)
        assert escape(words) in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_names_cannot_drive_the_terminal():
    assert "\x1b" not in repr(toy(["\x1b[2Jx"]))


def test_many_cautions_are_cut():
    text = repr(toy(cautions=tuple(f"Caution {i}." for i in range(30))))
    assert "22 more are in .cautions" in text
    assert "Caution 8." not in text


def test_a_wide_table_is_cut_to_the_line():
    lines = Excerpt.of(pd.DataFrame(np.full((50, 40), 0.12345)), rows=3).lines()
    assert len(lines) == 4
    assert all(len(line) <= 88 and line.endswith("…") for line in lines)
