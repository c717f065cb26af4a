import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sympatry
from sympatry import InputError
from sympatry.cli.sar import _minimum


def run(*arguments):
    command = [sys.executable, "-c", "from sympatry.cli import main; main()", "sar"]
    return subprocess.run([*command, *map(str, arguments)], capture_output=True, check=False)


def test_groups_with_and_without_small_islands(tmp_path):
    area = np.tile(np.logspace(-1, 2, 6), 2)
    names = np.repeat(["<b>$a_b$</b>", "NA"], 6)
    table = pd.DataFrame({"Chain": names, "km2": area, "S": np.round(9 * area**0.3)})
    table.to_csv(tmp_path / "t.csv", sep=";", decimal=",", index=False)
    options = "--group Chain --column area=km2 --model power,loga --min-area NA=0.2 --predict 7"
    done = run(
        tmp_path / "t.csv",
        *options.split(),
        "--family",
        "poisson",
        "--seed",
        1,
        "--out",
        tmp_path / "out",
    )
    assert done.returncode == 0, done.stderr
    models = pd.read_csv(tmp_path / "out" / "models.csv", keep_default_na=False)
    assert list(models)[:8] == ["group", "model", "rss", "r2", "aic", "aicc", "bic", "weight"]
    assert models.groupby("group")["n"].max().to_dict() == {"<b>$a_b$</b>": 6, "NA": 5}
    assert "$a_b$" in (tmp_path / "out" / "figures" / "classic.svg").read_text(encoding="utf-8")
    assert "<b>$a" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    loaded = sympatry.load(tmp_path / "out")
    assert loaded.settings["family"] == "poisson"
    pd.testing.assert_frame_equal(loaded.predict(7), loaded.predictions)


@pytest.mark.parametrize("options", [["x"], ["1", "2"], ["1", "a=2"], ["a=1", "a=2"]])
def test_an_unclear_minimum_area_is_refused(options):
    with pytest.raises(InputError, match="--min-area"):
        _minimum(options)
