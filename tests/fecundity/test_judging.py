"""Which columns count neighbours, in one file or in several."""

import numpy as np
import pandas as pd
import pytest

from sympatry import InputError, fit_fecundity
from sympatry.fecundity.reading.observations import read_observations

QUICK = {"parameters": "homogeneous", "seed": 1}


def plants(n=60, **columns):
    """Simulated, with λ = 100 and every α = 0.1."""
    rng = np.random.default_rng(0)
    poa, avena = rng.poisson(2.5, (2, n))
    seeds = rng.poisson(100 * np.exp(-0.1 * (poa + avena)))
    table = pd.DataFrame({"focal": np.resize(["Poa", "Avena"], n), "seeds": seeds})
    return table.assign(Poa=poa, Avena=avena).assign(**columns)


@pytest.mark.filterwarnings("ignore:Too few plants")
def test_an_identifier_is_no_neighbour(cases):
    fit = fit_fecundity(cases / "identifier_as_neighbour.csv", **QUICK)
    assert set(fit.alpha["neighbour"]) == {"Poa", "Avena"}
    assert sorted(fit.lambda_["lambda"]) == pytest.approx([85, 90], rel=0.15)


@pytest.mark.parametrize(
    "columns",
    [
        {"Probe": np.random.default_rng(1).choice(900, 60, replace=False)},
        {"Topf": 101 + 3 * (np.arange(60) // 2)},
        {"good": lambda t: t["seeds"] * 2 // 3, "bad": lambda t: t["seeds"] - t["good"]},
        {"capsules": lambda t: (t["seeds"] / 7.3).round(1)},
        {
            "pods": np.resize([3, 4, 6, 9, 5], 60),
            "each": lambda t: (t["seeds"] / t["pods"]).round(2),
        },
    ],
    ids=["random", "pots", "sum", "multiple", "product"],
)
def test_what_is_no_count_is_left_out_by_its_values(columns):
    read = read_observations(plants(**columns, Bromus=np.resize([0, 1, 5, 2, 0, 0, 3], 60)))
    assert read.neighbours == ["Avena", "Bromus", "Poa"]
    assert all(f'"{header}" (' in read.cautions[0] for header in columns)


def test_an_abundant_neighbour_is_kept():
    grass = np.random.default_rng(2).poisson(40, 60)
    assert "Bromus" in read_observations(plants(Bromus=grass)).neighbours


def test_each_remedy_gives_what_it_says(attempt, tmp_path):
    path = tmp_path / "plants.csv"
    plants(Probe=np.random.default_rng(1).choice(900, 60, replace=False)).to_csv(path, index=False)
    run = attempt("fecundity", fit_fecundity, path, **QUICK)
    caution = run.caution("as an identifier")
    confirmed = run.follow(caution).result()
    assert not any("Probe" in each for each in confirmed.cautions)
    assert confirmed.lambda_["lambda"].tolist() == pytest.approx([100, 100], rel=0.15)
    assert "Probe" in set(run.follow(caution, 3).result().alpha["neighbour"])


@pytest.mark.parametrize("levels", [[0, 2, 4, 8, 16], [25, 50, 100, 200, 400]])
def test_one_species_among_its_own_kind(levels):
    own, alpha = np.repeat(levels, 12), 1.6 / levels[-1]
    seeds = np.random.default_rng(0).poisson(200 * np.exp(-alpha * own))
    table = pd.DataFrame({"focal": "Poa", "seeds": seeds, "Conspecifics": own})
    fit = fit_fecundity(table.assign(plot=np.arange(60) // 6), **QUICK)
    assert fit.alpha[["focal", "neighbour"]].drop_duplicates().values.tolist() == [["Poa", "Poa"]]
    assert fit.alpha["alpha"].mean() == pytest.approx(alpha, rel=0.15)


def by_species(table, names):
    """A table for each species, in which its own kind is headed Conspecifics."""
    return {
        name: table[table["focal"] == name].rename(columns={name: "Conspecifics"}) for name in names
    }


@pytest.mark.parametrize("file", ["fecundity/caracoles_neighbours.csv", "diverse/wildflowers.csv"])
def test_nine_files_are_read_as_their_rows_together(data, file):
    table = pd.read_csv(data / file)
    names = sorted(set(table["focal"]))[:9]
    apart = read_observations(by_species(table, names))
    whole = read_observations(table[table["focal"].isin(names)])
    assert apart.neighbours == whole.neighbours
    for ours, theirs in zip(apart.focals, whole.focals, strict=True):
        np.testing.assert_array_equal(ours.counts, theirs.counts)
    [caution] = apart.cautions
    assert caution.startswith("All 9 tables: Taken for neighbour species")


def test_a_remedy_for_several_files_names_columns_that_only_some_have(attempt, tmp_path):
    tables = by_species(plants(Bromus=np.resize([0, 1, 5, 2, 0, 0, 3], 60)), ["Poa", "Avena"])
    tables["Poa"] = tables["Poa"].drop(columns="Bromus")
    paths = [tmp_path / f"{name}.csv" for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        table.to_csv(path, index=False)
    run = attempt("fecundity", fit_fecundity, paths, **QUICK)
    caution = run.caution("never a focal one")
    for which, neighbours in enumerate([{"Avena", "Bromus", "Poa"}, {"Avena", "Poa"}]):
        fit = run.follow(caution, which).result()
        assert set(fit.alpha["neighbour"]) == neighbours
        assert not any("never a focal one" in each for each in fit.cautions)


def test_a_covariate_in_runs_is_left_out_for_a_true_reason(attempt, tmp_path):
    salinity = np.random.default_rng(3).uniform(1, 9, 140).round(3)[np.arange(491) * 140 // 491]
    plants(491, EC=salinity).to_csv(tmp_path / "plants.csv", index=False)
    run = attempt("fecundity", fit_fecundity, tmp_path / "plants.csv", **QUICK)
    caution = run.caution('"EC" (it has fractions and no zeros')
    whole = read_observations(plants(491, EC=np.round(100 * salinity)))
    assert '"EC" (it mostly repeats the row above)' in whole.cautions[0]
    assert '"EC" as covariate' in run.follow(caution, 1).result().notes[0]


@pytest.mark.parametrize("many", ["focal", "neighbour"])
def test_too_many_species_are_refused_before_their_counts_are_laid_out(many):
    table = pd.DataFrame({"focal": "a", "neighbour": "b", "count": 1, "seeds": np.arange(8000)})
    table[many] = [f"taxon {i}" for i in range(8000)]
    with pytest.raises(InputError, match=f"8,000 {many} species make more than"):
        read_observations(table)


def test_plant_numbers_and_remarks_on_lost_plants_need_no_caution():
    table = plants(**{"Plant no.": range(1, 61), "Notes": ["eaten"] * 2 + [""] * 58})
    table["seeds"] = table["seeds"].mask(table["Notes"] == "eaten")
    read = read_observations(table)
    assert read.neighbours == ["Avena", "Poa"]
    (caution,) = read.cautions
    assert "no seed count" in caution
