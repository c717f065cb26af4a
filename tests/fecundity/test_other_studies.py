"""Other ways to write down one competition experiment give the same plants and neighbours."""

import numpy as np
import pandas as pd
import pytest

from sympatry.fecundity.reading.observations import read_observations


@pytest.fixture
def plants(cases):
    return pd.read_csv(cases / "background_and_density.csv")


def read(table, **options):
    found = read_observations(table, **options)
    return [(f.treatment, f.seeds.tolist(), f.counts.tolist()) for f in found.focals]


@pytest.mark.parametrize(
    "label",
    [
        lambda t: np.where(t["num_comp"] > 0, "competition", "alone"),
        lambda t: np.where(t["focal"] == t["background"], "intra", "inter"),
        lambda t: t["background"],
        lambda t: t["num_comp"],
        lambda t: np.where(t["num_comp"] > 4, "high", "low"),
    ],
)
def test_treatments_that_only_describe_the_neighbours_are_fitted_together(plants, label):
    twice = pd.concat([plants, plants.assign(seeds=plants["seeds"] + 1)], ignore_index=True)
    labelled = twice.assign(treatment=label)
    assert read(labelled) == read(twice)
    assert "treatment=treatment" in read_observations(labelled).cautions[0]
    kept = read(labelled, columns={"treatment": "treatment"})
    assert len(kept) == 2 * labelled["treatment"].nunique()


def test_conditions_stay_apart_though_one_has_no_neighbours(plants):
    dry = plants[plants["num_comp"] == 0].assign(treatment="dry", seeds=5)
    assert len(read(pd.concat([plants.assign(treatment="wet"), dry], ignore_index=True))) == 4


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda t: t.rename(columns={"background": "treatment"}),
        lambda t: t.replace({"A": 1, "B": 2}),
        lambda t: t.assign(density=4),
    ],
)
def test_the_background_and_its_count_are_found(plants, rewrite):
    assert read(rewrite(plants)) == read(plants)


def test_a_count_of_conspecifics_beside_a_background_is_remarked(plants):
    cautions = read_observations(plants.assign(intra=range(len(plants)))).cautions
    assert any('"intra" was left out' in caution for caution in cautions)


def test_plants_may_be_headed_by_their_species_alone():
    table = pd.DataFrame({"A": [1, 4, 9], "B": [8, 2, 3], "A_seeds": [7, 30, 50], "B_seeds": 20})
    assert read(table) == read(table.rename(columns={"A": "A_plants", "B": "B_plants"}))
