"""The two commands, and their figures."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sympatry
from annuals import BH, tables
from studies import with_draws
from sympatry.cli import app
from sympatry.persistence.example import simulated_tables
from sympatry.results.drawing.style import new_figure


def run(folder, command, *options):
    files = []
    for name, table in simulated_tables().items():
        if name != "abundances" or command == "project":
            table.to_csv(folder / f"{name}.csv", index=False)
            files += [f"--{name}", str(folder / f"{name}.csv")]
    out = ["--out", str(folder / "out"), "--no-report", "--seed", "1"]
    return CliRunner().invoke(app, [command, *files, *options, *out])


def test_mechanisms_takes_weights(tmp_path):
    done = run(tmp_path, "mechanisms", "--weight", "dry=1", "--weight", "wet=3", "--years", "200")
    assert done.exit_code == 0 and "wet (75%)" in done.output
    header = list(pd.read_csv(tmp_path / "out/mechanisms.csv"))
    assert header[:5] == ["invader", "resident", "growth", "se", "baseline"]


def test_project_takes_an_order(tmp_path):
    assert run(tmp_path, "project", "--order", "wet, dry", "--years", "4").exit_code == 0
    found = sympatry.load(tmp_path / "out")
    assert len(found.abundance) == 15 and "order wet, dry" in found.methods()


@pytest.mark.parametrize("weight", ["dry", "dry=often", "0.3"])
def test_a_malformed_weight_is_explained(tmp_path, weight):
    done = run(tmp_path, "mechanisms", "--weight", weight)
    assert done.exit_code == 2 and "NAME=WEIGHT" in done.output


@pytest.fixture(scope="module")
def plots():
    rng = np.random.default_rng(1)
    A = np.eye(4) + rng.uniform(0, 0.9, (2, 4, 4))
    alpha, seeds, traits = tables(A, rng.uniform(9, 20, (2, 4)), by="plot")
    return with_draws(alpha, "alpha", 4), seeds, traits


def test_the_figures_of_mechanisms_show_its_numbers(plots):
    found = sympatry.coexistence_mechanisms(*plots, BH, 1, runs=8, years=100)
    ax = found.plot(new_figure(), plot=2)
    rows = found.table.query("plot == 2 and invader == 'a'")
    np.testing.assert_allclose(ax.lines[0].get_xdata(), rows["growth"])
    np.testing.assert_allclose([bar.get_width() for bar in ax.containers[0]], rows["baseline"])
    marks = [text.get_text() for text in found.plot(new_figure(), which="pairs", plot=2).texts]
    assert marks == [f"{p:.2f}" for p in found.pairs.query("plot == 2")["probability"]]
    with pytest.raises(sympatry.InputError, match="one of 1, 2"):
        found.plot(new_figure(), plot=9)


def test_the_figures_of_a_projection_show_its_numbers(plots):
    found = sympatry.project(*plots, pd.Series(1, index=list("abcd")), model=BH, years=5, seed=1)
    rows = found.abundance.query("plot == 2 and species == 'a'")
    np.testing.assert_allclose(
        found.plot(new_figure(), plot=2).lines[0].get_ydata(), rows["median"]
    )
    cells = found.plot(new_figure(), which="remaining").collections[0].get_array()
    np.testing.assert_allclose(cells.T.ravel(), found.species["remaining"])
