import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import sympatry
from reference.fecundity import quiet_fit
from surveys import FieldSurvey
from sympatry.cli import app
from sympatry.tables import read_table, write_csv

NAMES = ["<b>x</b>", "=1+1", "$a_b$", "../x", "NA", "Sédum à fleurs", "007"]


@pytest.fixture
def observations(tmp_path):
    survey = FieldSurvey(species=len(NAMES), years=1, plots=2)
    names = {f"s{i}": name for i, name in enumerate(NAMES)}
    table = survey.simulate(np.random.default_rng(0)).observations
    write_csv(table.replace({"focal": names}).rename(columns=names), tmp_path / "plants.csv")
    return tmp_path / "plants.csv"


def run(*arguments):
    return CliRunner().invoke(app, ["fecundity", *map(str, arguments)])


def test_the_command_saves_the_fit_and_names_stay_text(observations, tmp_path):
    out = tmp_path / "fit"
    done = run(observations, "--draws", 2, "--prior", "alpha_sd=0.2", "--seed", 1, "--out", out)
    assert done.exit_code == 0, done.output
    saved, fit = sympatry.load(out), quiet_fit(observations, draws=2, priors={"alpha_sd": 0.2})
    for name in ("alpha", "lambda_", "alpha_draws", "lambda_draws", "spread", "diagnostics"):
        assert_frame_equal(getattr(saved, name), getattr(fit, name), check_exact=True)
    for file, header in (("alpha", "neighbour"), ("lambda", "species"), ("alpha_draws", "focal")):
        assert set(read_table(out / f"{file}.csv", what=file).labels(header)) == set(NAMES)
    assert "<b>x</b>" not in (out / "report.html").read_text(encoding="utf-8")
    assert "$a_b$" in (out / "figures" / "alpha.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--prior", "alpha_sd"], "NAME=VALUE"),
        (["--prior", "alpha_sd=1", "--prior", "alpha_sd=2"], "twice"),
        (["--neighbour", "Poa"], 'no column "Poa"'),
        (["--column", "area=plot"], "focal, seeds, plants"),
        (["--at", "rain"], "COVARIATE=VALUES"),
        (["--at", "rain=1"], "not a covariate"),
    ],
)
def test_bad_options_exit_with_2_and_write_nothing(observations, tmp_path, arguments, message):
    done = run(observations, *arguments, "--out", tmp_path / "fit")
    assert done.exit_code == 2
    assert message in done.output
    assert not (tmp_path / "fit").exists()
