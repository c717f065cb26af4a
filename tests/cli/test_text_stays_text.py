"""Awkward names come through every command's tables, figures and report unchanged."""

import csv
from xml.etree import ElementTree

import pytest

from commands import run, simulated_tables
from sympatry import load
from sympatry.tables import read_table

NAMES = ["<b>x</b>", "=1+1", "$a_b$", "../x", "NA", "Sédum à fleurs"]
# The table and column that list the names, and whether a figure shows them all.
LISTED = {
    "coexist": ("roles", "species", True),
    "census": ("species", "species", True),
    "domain": ("species", "species", True),
    "invasion": ("edges", "gained", False),
    "fecundity": ("alpha", "neighbour", True),
    "frequency": ("species", "species", True),
    "sar": ("islands", "island", False),
}


@pytest.mark.parametrize("command", LISTED)
def test_names_stay_text(command, tmp_path):
    table, column, drawn = LISTED[command]
    out = run(command, simulated_tables(NAMES), tmp_path / "run", report=True)

    written = read_table(out / f"{table}.csv", what="the output").labels(column)
    assert set(NAMES) <= set(written)
    assert list(getattr(load(out), table)[column]) == list(written)
    for path in out.rglob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            assert not [c for row in csv.reader(file) for c in row if c.startswith(("=", "+", "@"))]

    report = (out / "report.html").read_text(encoding="utf-8")
    assert "<b>x" not in report
    assert "&lt;b&gt;x&lt;/b&gt;" in report

    # Mathtext would split $a_b$ into glyphs, and unescaped markup would become an element.
    figures = [ElementTree.parse(path).getroot() for path in out.rglob("*.svg")]
    assert figures
    labels = "\n".join(text for figure in figures for text in figure.itertext())
    assert not drawn or [name for name in NAMES if name not in labels] == []

    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert all(path == out or path.suffix == ".csv" for path in out.parent.iterdir())
