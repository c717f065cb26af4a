import numpy as np
import pandas as pd
import pytest

from sympatry.tables import read_table
from sympatry.tables.counts import judge_values

RNG = np.random.default_rng(1)
COUNTS = pd.DataFrame(RNG.negative_binomial(3, 3 / np.array([5, 9, 20, 60, 200]), (24, 5)))
COUNTS.columns = SPECIES = list("abcde")
PLACES = np.repeat(["north", "south"], 12)


def judged(header, values):
    table = read_table(COUNTS.assign(**{header: values}), what="it")
    return judge_values({name: table.numbers(name) for name in table.headers}, PLACES)


@pytest.mark.parametrize(
    "header", ["ntraps", "nplots", "doy", "mintemp", "MeanTemp", "soil_pH", "No. of visits"]
)
def test_headers_that_mean_something_else(header):
    found = judged(header, COUNTS["c"])
    assert (found.species, found.named, found.suspects) == (SPECIES, [header], {})


@pytest.mark.parametrize(
    "values",
    [
        np.arange(24) + 101,
        np.tile(np.arange(12), 2),
        np.repeat([490, 392], [17, 7]),
        np.repeat([51.75, 52.2], 12),
        np.repeat([-1.25, -0.5], 12),
        RNG.normal(2, 4, 24).round(),
    ],
    ids=["running", "running by site", "effort", "latitude", "longitude", "frost"],
)
def test_values_that_no_species_has(values):
    found = judged("x", values)
    assert (found.species, list(found.unlike)) == (SPECIES, ["x"])
    assert '"x"' in found.cautions("--keep", "--drop")[0]


@pytest.mark.parametrize(
    "values",
    [RNG.integers(140, 180, 24), RNG.normal(14, 4, 24).round(1), np.repeat([10, 8], [17, 7])],
    ids=["day of year", "temperature", "plots"],
)
def test_doubtful_values_are_suspects_until_the_header_agrees(values):
    assert list(judged("x", values).suspects) == ["x"]
    assert list(judged("x_effort_b", values).unlike) == ["x_effort_b"]


@pytest.mark.parametrize("header", ["Rain frog", "NOPH", "Nettle", "Minnow"])
def test_species_are_kept(header):
    assert header in judged(header, np.where(np.arange(24) == 3, -99, COUNTS["c"])).species
