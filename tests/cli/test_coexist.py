import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from studies import simulated
from sympatry import coexistence_area, load
from sympatry.cli import app


@pytest.fixture
def files(tmp_path):
    paths = {name: tmp_path / f"{name}.csv" for name in ("alpha", "lambda", "traits", "abundances")}
    for path, table in zip(paths.values(), simulated(years=[2001]), strict=True):
        table.to_csv(path, index=False)
    return paths


def run(files, out, *options):
    tables = [f"--{name}={path}" for name, path in files.items()]
    return CliRunner().invoke(app, ["coexist", *tables, f"--out={out}", *options])


def test_three_tables_are_enough_and_a_failed_run_leaves_the_results(files, tmp_path):
    del files["abundances"]
    out = tmp_path / "out"
    done = run(files, out)
    assert done.exit_code == 0, done.output
    assert "species are in a feasible set or dominant" in done.output
    for name, first in {
        "curve": ["year", "n_plots", "area", "observed", "coexisting"],
        "roles": ["year", "plot", "species", "role"],
        "communities": ["year", "plot", "size", "species"],
    }.items():
        assert list(pd.read_csv(out / f"{name}.csv"))[: len(first)] == first
    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    assert {"run.json", "report.html", "curves.png"} <= {path.name for path in before}
    assert json.loads(before[out / "run.json"])["settings"]["rule"] == "any"

    for wrong in (["--rule=best"], [f"--compare-alpha={files['alpha']}"]):
        failed = run(files, out, *wrong)
        assert (failed.exit_code, failed.output[:6]) == (2, "Error:")
    assert before == {path: path.read_bytes() for path in out.rglob("*.*")}


def test_options_reach_the_analysis(files, tmp_path):
    options = (
        "--rule largest --published --model ricker --plot-area 4 --area-unit ha --skip-unlisted "
        "--no-communities --stability --compare-rule any --labels old new --nulls --seed-rates "
        "--replicates 3 --interval 0.5 --column plot=plot --seed 5 --threads 1"
    )
    other = [f"--compare-{name}={files[name]}" for name in ("alpha", "lambda")]
    done = run(files, tmp_path / "out", *options.split(), *other)
    assert done.exit_code == 0, done.output
    expected = coexistence_area(
        *files.values(),
        rule="largest",
        published=True,
        plot_area=4,
        area_unit="ha",
        skip_unlisted=True,
        communities=False,
        stability=True,
        compare=(files["alpha"], files["lambda"]),
        compare_rule="any",
        labels=("old", "new"),
        nulls=True,
        seed_rates=True,
        replicates=3,
        interval=0.5,
        columns={"plot": "plot"},
        seed=5,
    )
    saved = load(tmp_path / "out")
    assert (saved.settings, saved.inputs) == (expected.settings, expected.inputs)
    pd.testing.assert_frame_equal(saved.nulls, expected.nulls)


def test_causes_along_a_line_of_plots_at_several_dispersals(files, tmp_path):
    plots = pd.read_csv(files["lambda"])["plot"].unique()
    files["coordinates"] = tmp_path / "where.csv"
    where = pd.DataFrame({"plot": plots, "x": range(len(plots)), "y": 0})
    where.to_csv(files["coordinates"], index=False)
    options = ["--rule=persistent", "--causes", "--nested", "--dispersal-distance=2", "--no-report"]
    done = run(files, tmp_path / "out", *options, "--dispersal=0.1,0")
    assert done.exit_code == 0, done.output
    found = load(tmp_path / "out")
    assert found.dispersal_curves["dispersal"].unique().tolist() == [0, 0.1]
    assert found.causes["cause"].nunique() == 5 and found.settings["nested"]
    decimal_comma = run(files, tmp_path / "out", *options, "--dispersal=0,1")
    assert decimal_comma.exit_code == 2 and "write 0.1 for one share" in decimal_comma.output
