import inspect
import json
import subprocess
import sys

import pandas as pd
import pytest

from launch import invoke
from sympatry import simulate_islands
from sympatry.cli.islands import IslandOptions
from sympatry.islands.example import example
from sympatry.islands.scenario import LABELS


def test_every_parameter_is_an_option_and_is_documented():
    assert set(LABELS) <= set(inspect.signature(IslandOptions).parameters)
    assert all(f" {name}=" in simulate_islands.__doc__ for name in LABELS)


def test_the_command_writes_what_python_finds(tmp_path):
    options = (
        "--preset skew --n-species 20 --pools 2 --sweep n-areas=4,5 --time equilibrium --seed 1"
    )
    run = [sys.executable, "-m", "sympatry", "islands", *options.split(), "--out", tmp_path / "out"]
    subprocess.run(run, check=True, capture_output=True)
    wanted = simulate_islands(
        "skew", n_species=20, pools=2, sweep={"n_areas": [4, 5]}, time="equilibrium", seed=1
    )
    table = pd.read_csv(tmp_path / "out" / "richness.csv")
    assert list(table.columns[:4]) == ["replicate", "area", "richness", "status"]
    assert list(table["richness"]) == list(wanted.richness["richness"])
    assert json.loads((tmp_path / "out" / "run.json").read_text())["settings"]["seed"] == 1
    assert (tmp_path / "out" / "models.csv").exists()
    assert (tmp_path / "out" / "figures" / "species_area.png").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--sweep", "gamma"], "NAME=VALUES"),
        (["--sweep", "gamma=0.1,high"], "gamma must be"),
        (["--time", "long"], "time must be"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, message):
    done = invoke("islands", *options, "--out", str(tmp_path / "out"))
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_the_demos_files_work_as_templates(tmp_path):
    assert list(example(tmp_path)["islands"].verdicts["verdict"]) == ["semi-log", "power law"]
    found = simulate_islands(
        traits=tmp_path / "simulated_pool_traits.csv",
        interactions=tmp_path / "simulated_pool_interactions.csv",
    )
    assert found.verdicts["z"].item() > 0
