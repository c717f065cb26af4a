import pandas as pd
import pytest
from typer.testing import CliRunner

import sympatry
from fits import A, censuses, harvests
from sympatry.cli import app


def run(*arguments, code=0):
    done = CliRunner().invoke(app, [*map(str, arguments), "--no-report"], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done.output


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("microbiome/series.csv", "regression"),
        ("endpoints/native_plants.csv", "endpoints"),
        ("endpoints/algae.csv", "endpoints"),
    ],
)
def test_two_commands_go_from_a_real_table_to_a_verdict(data, tmp_path, name, method):
    fit, out = tmp_path / "fit", tmp_path / "census"
    run("interactions", data / name, "--seed", 1, "--draws", 20, "--no-check", "--out", fit)
    run("census", fit / "matrix.csv", "--growth", fit / "growth.csv", "--out", out)
    found = sympatry.load(fit)
    assert found.settings["methods"] == [method]
    assert sympatry.load(out).n_feasible == sympatry.census(found.matrix, found.growth).n_feasible


def test_draws_and_treatments_are_read_as_they_are(tmp_path):
    crowded = A * [[1, 1, 1], [5, 1, 1], [1, 1, 1]]
    parts = [
        censuses(0.02).assign(treatment="open"),
        censuses(0.02, matrix=crowded).assign(treatment="shade"),
    ]
    pd.concat(parts).to_csv(tmp_path / "series.csv", index=False)
    fit = tmp_path / "fit"
    run("interactions", tmp_path / "series.csv", "--seed", 1, "--draws", 20, "--out", fit)
    assert sympatry.load(fit).matrix.loc["open"].shape == (3, 3)
    for files in ([fit / "draws.csv"], [fit / "matrix.csv", "--growth", fit / "growth.csv"]):
        for treatment, whole in (("open", True), ("shade", False)):
            out = tmp_path / f"{treatment}{len(files)}"
            run("census", *files, "--treatment", treatment, "--out", out)
            assert (("oat", "pea", "rye") in set(sympatry.load(out).subsets("feasible"))) == whole


def test_options_of_the_other_kind_are_refused(tmp_path):
    harvests().to_csv(path := tmp_path / "ends.csv", index=False)
    out = ("--out", tmp_path / "out")
    assert "for time series" in run(
        "interactions", path, "--endpoints", "--driver", "x", *out, code=2
    )
    assert "no time column" in run("interactions", path, "--time-series", *out, code=2)
