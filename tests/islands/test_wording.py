import re

import numpy as np
import pytest

from sympatry import simulate_islands
from sympatry.islands.scenario import LABELS

SMALL = {"n_species": 12, "pools": 3, "seed": 1, "sigma": 8}


def test_a_finding_says_what_halving_the_area_costs_on_the_fitted_curve():
    result = simulate_islands(sweep={"immigration": [0, 0.1, 1]}, area_ratio=0.5, **SMALL)
    for (_, curve), finding in zip(
        result.curve.groupby("immigration"), result.findings(), strict=False
    ):
        power, semi_log = (curve[form].dropna().to_numpy() for form in ("power", "loga"))
        share, number = 1 - power[1] / power[0], semi_log[0] - semi_log[1]
        said = re.findall(r"loses ([\d.]+%?) ", finding)
        assert said
        assert set(said) <= {f"{share:.0%}", f"{number:.1f}"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Interactions were normal (mean −1, SD 0.2), at a connectance of 1."),
        ({"preset": "skew"}, "exponential sizes (rate 0.5 or 0.25)"),
        ({"sweep": {"distribution": ["normal", "lomax"]}}, "SD 0.2) or negative, with Lomax"),
        ({"areas": np.array([10.0, 20]), "time": "equilibrium"}, "integrated to equilibrium"),
        ({"immigration": 0.1, "immigration_form": "linear"}, "λ·exp(−β/A), with λ = 0.1"),
    ],
)
def test_the_methods_give_the_settings_in_words(options, words):
    paragraph = simulate_islands(**options, **SMALL).methods()
    assert words in paragraph
    assert [name for name in LABELS if "_" in name and name in paragraph] == []
