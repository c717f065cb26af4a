"""Small inputs that once went wrong, through the commands."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sympatry.cli import app


def run(out, *words):
    done = CliRunner().invoke(app, [*map(str, words), "--no-report", "--out", str(out)])
    assert done.exit_code == 0, done.output
    return out


def test_merged_cells_give_the_results_of_the_table_written_out(cases, tmp_path):
    merged, plain, seeds = cases / "merged_alpha.xlsx", tmp_path / "a.csv", tmp_path / "l.csv"
    pd.read_excel(merged, engine="openpyxl").ffill().to_csv(plain, index=False)
    seeds.write_text("species,lambda\nAster,30\nBromus,40\nCrepis,35\n")
    ours, theirs = (
        pd.read_csv(
            run(tmp_path / a.stem, "coexist", "--alpha", a, "--lambda", seeds) / "roles.csv"
        )
        for a in (merged, plain)
    )
    assert ours.groupby(["year", "plot"]).size().tolist() == [3, 3, 3, 3]
    pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.filterwarnings("ignore::sympatry.SympatryWarning")
def test_a_homogeneous_fit_goes_to_domain_without_a_plot(cases, tmp_path):
    plants = pd.read_csv(cases / "own_species_column.csv")
    pd.concat([plants.assign(plot=p) for p in (1, 2)]).to_csv(tmp_path / "p.csv", index=False)
    options = "--parameters", "homogeneous", "--model", "beverton-holt", "--seed", 1
    fit = run(tmp_path / "fit", "fecundity", tmp_path / "p.csv", *options)
    tables = "--alpha", fit / "alpha.csv", "--lambda", fit / "lambda.csv"
    matrix = pd.read_csv(run(tmp_path / "domain", "domain", *tables) / "matrix.csv")
    fitted = pd.read_csv(fit / "alpha.csv").groupby(["focal", "neighbour"])["alpha"].first()
    np.testing.assert_allclose(matrix.select_dtypes("number").to_numpy().ravel(), fitted)
