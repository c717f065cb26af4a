"""What a result says of where its parameters came from."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

import sympatry
from studies import one_plot
from sympatry.results.cautions import grave


@pytest.fixture(scope="module")
def fit():
    grown = pd.DataFrame({"a": [10, 11, 0, 0, 7, 8], "b": [0, 0, 20, 21, 15, 14]})
    return sympatry.fit_endpoints(grown, seed=1)


@pytest.mark.parametrize("file", ["matrix.csv", "draws.csv"])
def test_a_fits_serious_cautions_go_with_its_files(fit, file, tmp_path):
    folder = tmp_path / "fit"
    replace(fit, cautions=(grave("Too few rows."), "A lesser one.")).save(folder, report=False)

    def said(path):
        return sympatry.end_states(path, folder / "growth.csv").cautions

    serious, endpoints = said(folder / file)
    assert serious == grave("The fit warned: Too few rows.")
    assert endpoints.startswith("Endpoints do not determine stability")
    assert not said(shutil.copy(folder / file, tmp_path))
    with (folder / file).open("a") as edited:
        edited.write("\n")
    assert not said(folder / file)


def test_yearly_tables_bring_their_fits_cautions_without_its_being_loaded(tmp_path, monkeypatch):
    seeds = [104, 95, 83, 80, 70, 64, 56, 53] * 2
    plants = pd.DataFrame({"focal": "Poa", "seeds": seeds, "Poa": [*range(8)] * 2})
    fitted = replace(sympatry.fit_fecundity(plants), cautions=(grave("Too few rows."),))
    folder = fitted.save(tmp_path / "fit", report=False)
    monkeypatch.delattr("sympatry.study.fits.load")
    given = sympatry.parameters(folder / "alpha.csv", folder / "lambda.csv")
    assert given.cautions[0] == grave("The fit warned: Too few rows.")


def test_an_assumed_model_is_a_caution_wherever_it_is_run():
    alpha, fecundity, traits = one_plot([[1, 0.5], [0.5, 1]], [1, 1])
    counts = pd.DataFrame({"species": ["a", "b"], "abundance": 3})
    runs = [
        lambda *tables, **model: sympatry.coexistence_mechanisms(*tables, **model),
        lambda *tables, **model: sympatry.project(*tables, counts, **model),
        lambda *tables, **model: sympatry.coexistence_area(*tables, rule="persistent", **model),
    ]
    for run in runs:
        assert "taken as Ricker's" in " ".join(run(alpha, fecundity, traits).cautions)
        assert "Ricker" not in " ".join(run(alpha, fecundity, traits, model="ricker").cautions)
        named = fecundity.assign(model="ricker")
        assert "Ricker" not in " ".join(run(alpha, named, traits).cautions)
    assert "taken as Ricker's" in sympatry.coexistence_area(alpha, fecundity, traits).notes[-1]
