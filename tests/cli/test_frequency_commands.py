import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import sympatry
from sympatry.cli import app
from sympatry.tables import read_table, write_csv

NAMES = ["<b>x</b>", "=1+1", "$a_b$", "../x", "NA", "Sédum à fleurs", "007"]


@pytest.fixture
def counts(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.poisson(np.geomspace(3, 90, 7), (15, 7)), columns=NAMES)
    write_csv(table.assign(year=range(1990, 2005)), tmp_path / "$wood$.csv")
    return tmp_path / "$wood$.csv"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_frequency_writes_its_tables_and_names_stay_text(counts, tmp_path):
    out = tmp_path / "out"
    done = run("frequency", counts, "--shuffles", 99, "--seed", 1, "--log-frequency", "--out", out)
    assert done.exit_code == 0, done.output
    expected = sympatry.frequency_dependence(counts, shuffles=99, seed=1, log_frequency=True)
    assert_frame_equal(sympatry.load(out).species, expected.species, check_exact=True)
    table = pd.read_csv(out / "communities.csv")
    assert list(table)[:6] == ["community", "persistent", "pattern", "null_mean", "p", "q"]
    assert set(read_table(out / "species.csv", what="species").labels("species")) == set(NAMES)
    assert "<b>x</b>" not in (out / "report.html").read_text(encoding="utf-8")
    assert "$a_b$" in (out / "figures" / "abundances.svg").read_text(encoding="utf-8")


def test_immigration_takes_lists(tmp_path):
    options = "--frequencies 1,2,7 --slopes -9,-4,-1 --immigration 0.2 --steps 6,9 --observation 2"
    done = run("immigration", *options.split(), "--replicates", 5, "--seed", 1, "--out", tmp_path)
    assert done.exit_code == 0, done.output
    expected = sympatry.simulate_immigration(
        frequencies=[0.1, 0.2, 0.7],
        slopes=[-9, -4, -1],
        immigration=0.2,
        steps=[6, 9],
        observation="k=2",
        replicates=5,
        seed=1,
    )
    assert_frame_equal(sympatry.load(tmp_path).replicates, expected.replicates)
    assert (tmp_path / "figures" / "rates_by_length.png").is_file()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["frequency", "nowhere.csv"], "no such file"),
        (["immigration", "--steps", "ten"], "--steps takes numbers"),
        (["immigration", "--scenario", "neutral"], "scenario must be one of"),
    ],
)
def test_bad_input_exits_with_2(arguments, message, tmp_path):
    done = run(*arguments, "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert message in done.output
    assert not (tmp_path / "out").exists()
