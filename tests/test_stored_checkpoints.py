"""Checkpoints that an earlier version wrote, from simulated inputs, still resume."""

import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import sympatry
from sympatry import _checkpoint, _pieces

STORED = Path(__file__).parent / "checkpoints"

RUNS = {
    "census": lambda: partial(
        sympatry.census, [[1, 0.5, 0.25], [2, 1, 0], [0.5, 0.5, 1]], [1, 1.5, 1]
    ),
    "islands": lambda: partial(
        sympatry.simulate_islands, sweep={"gamma": [0.25, 0.5]}, n_species=5, pools=2, seed=1
    ),
}
TABLES = {"census": "species", "islands": "richness"}


@pytest.mark.parametrize("name", RUNS)
def test_a_later_version_resumes_without_computing_again(name, tmp_path, monkeypatch):
    analysis = RUNS[name]()
    expected = getattr(analysis(), TABLES[name])
    monkeypatch.setattr(_checkpoint, "__version__", "99.0")
    monkeypatch.setattr(_pieces._Task, "__call__", lambda _: pytest.fail("computed again"))
    resumed = analysis(checkpoint=shutil.copytree(STORED / name, tmp_path / name))
    pd.testing.assert_frame_equal(getattr(resumed, TABLES[name]), expected)
