"""A model and a rule are each added as one record, as docs/architecture.md shows."""

import numpy as np
import pandas as pd
import pytest

import sympatry
from launch import invoke
from studies import one_plot
from sympatry.coexistence.rules import RULES, Rule
from sympatry.models import MODELS, PopulationModel

HASSELL = PopulationModel(name="hassell", label="Hassell", shape=2)
PAIRED = Rule(
    name="paired",
    meaning="is in a community of two",
    shown="are in a feasible pair",
    label="In a pair",
    count=lambda found: found.known.pair,
)
A, SEEDS = np.array([[0.3, 0.1], [0.1, 0.2]]), np.array([100.0, 64.0])


@pytest.fixture(autouse=True)
def _records(monkeypatch):
    monkeypatch.setitem(MODELS, HASSELL.name, HASSELL)
    monkeypatch.setitem(RULES, PAIRED.name, PAIRED)


def test_a_toy_model_and_rule_run_from_field_sheet_to_report(tmp_path):
    rng = np.random.default_rng(1)
    focal, counts = np.arange(2000) % 2, rng.poisson(rng.uniform(0, 9, (2000, 2)))
    means = SEEDS[focal] / (1 + (A[focal] * counts).sum(axis=1) / 2) ** 2
    plants = pd.DataFrame(counts, columns=["a", "b"])
    plants.assign(focal=np.array(["a", "b"])[focal], seeds=rng.poisson(means)).to_csv(
        tmp_path / "p.csv", index=False
    )
    fit, out = tmp_path / "fit", tmp_path / "out"
    assert (
        invoke(
            "fecundity", tmp_path / "p.csv", "--model", "hassell", "--no-report", "--out", fit
        ).exit_code
        == 0
    )
    np.testing.assert_allclose(sympatry.load(fit).alpha["alpha"], A.ravel(), rtol=0.1)

    tables = "--alpha", fit / "alpha.csv", "--lambda", fit / "lambda.csv"
    done = invoke(
        "coexist", *tables, "--rule", "paired", "--nulls", "--replicates", 3, "--out", out
    )
    assert "2.0 species are in a feasible pair" in done.output
    np.testing.assert_allclose(sympatry.load(out).roles["growth_rate"], [18, 14], rtol=0.05)
    assert "Hassell" in (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize("seeds", [(100, 64), (100, 4)])
def test_the_toy_model_is_simulated_as_its_equilibrium_says(seeds):
    tables = one_plot(A, np.log(seeds))
    persistent, saturated = (
        sympatry.coexistence_area(*tables, model="hassell", rule=rule, seed=1).roles["coexisting"]
        for rule in ("persistent", "saturated")
    )
    assert persistent.tolist() == saturated.tolist() == [1, seeds[1] > 4]


@pytest.mark.parametrize(
    "analysis", ["fit_fecundity", "coexistence_area", "coexistence_mechanisms"]
)
def test_an_unknown_model_is_taken_for_no_other(analysis):
    tables = one_plot(A, np.log(SEEDS))[: 1 if analysis == "fit_fecundity" else 3]
    with pytest.raises(sympatry.InputError, match="must be one of ricker, beverton-holt"):
        getattr(sympatry, analysis)(*tables, model="logistic")


@pytest.mark.parametrize(
    "command",
    ["fecundity", "coexist", "mechanisms", "project", "census", "states", "domain", "invasion"],
)
def test_the_help_names_every_record(command):
    shown = invoke(command, "--help").output
    assert "hassell" in shown
    assert ("paired" in shown) == (command == "coexist")
