"""Files that R itself saved, with tests/cases/r/make.R."""

import numpy as np
import pandas as pd
import pytest

from studies import as_system
from sympatry.study.parameters import yearly_parameters
from sympatry.tables import read_table

SPECIES = ("Carex", "Poa annua", "Sédum")
A = [[1.2, 0.3, 0.5], [0.15, 1, 0.4], [0.25, 0.2, 1.1]]
R = [0.8, 1, 0.9]
RATES = pd.DataFrame({"species": SPECIES, "g": 0.5, "s": 0.5})
MATRICES = [
    *("matrix.rds", "tibble.rds", "transposed_table.rds", "list.rds#alpha", "workspace.RData#A"),
    *("long.csv", "rewritten.csv", "matrix.txt"),
]


@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("vector", ["vector.rds", "list.rds#r", "workspace.RData#r"])
def test_matrices_and_vectors(cases, matrix, vector):
    files = cases / "r" / matrix, cases / "r" / vector
    read, inputs = as_system(*files), yearly_parameters(*files, RATES)
    assert (tuple(read.species), read.system.A.tolist(), read.system.r.tolist()) == (SPECIES, A, R)
    assert (inputs.study.sites[0].alpha.tolist(), inputs.study.sites[0].fecundity.tolist()) == (
        A,
        R,
    )
    assert read.cautions == inputs.cautions == ()


def test_growth_rates_under_names_that_r_rewrote(cases):
    assert as_system(cases / "r/matrix.rds", cases / "r/one_row.csv").system.r.tolist() == R


def test_tables_of_counts(cases):
    parameters = cases / "r/matrix.rds", cases / "r/vector.rds"
    counted = yearly_parameters(
        *parameters, RATES, abundances=cases / "r/counts.rds"
    ).study.abundance
    np.testing.assert_array_equal(counted, [[0, 1, 1], [1, 2, 0], [1, 0, 0]])
    told = yearly_parameters(*parameters, RATES, abundances=cases / "r/margins.rds").cautions
    assert any('"Sum" in the column "plot"' in caution for caution in told)


def test_dates_times_and_factors(cases):
    table = read_table(cases / "r/types.rds", what="the types")
    assert {header: list(table.labels(header, missing=True)) for header in table.headers} == {
        "date": ["2001-06-03", ""],
        "time": ["2001-12-31 23:30:00", ""],
        "year": ["2002", "2001"],
        "n": ["", "100000"],
    }
