"""The domain of every subset of a size."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from launch import invoke
from sympatry import InputError, feasibility_domain, subset_domains


@settings(max_examples=15)
@given(seed=st.integers(0, 999), tied=st.booleans(), size=st.integers(1, 3))
def test_each_row_is_the_domain_of_its_subset(seed, tied, size):
    rng = np.random.default_rng(seed)
    A, r = rng.normal(0.4, 0.6, (4, 4)), rng.normal(1, 0.6, 4)
    if tied:
        A, r = A.round(), r.round()
    for row in subset_domains(A, r, size=size).subsets.itertuples():
        one = feasibility_domain(A, r, species=row.species)
        assert row.feasible == one.feasible
        expected = pytest.approx([one.omega, one.centroid_angle], abs=1e-9, nan_ok=True)
        assert [row.omega, row.centroid_angle] == expected


def test_larger_subsets_are_sampled_whatever_else_is_asked():
    A = np.eye(5) + 0.2
    alone, both = (subset_domains(A, size=s, rtol=0.01, seed=1).subsets for s in (4, [2, 4]))
    assert alone["omega"].tolist() == both["omega"][-5:].tolist()
    expected = feasibility_domain(A[:4, :4], seed=1).omega
    assert (np.abs(alone["omega"] - expected) < 5 * alone["omega_error"] + 1e-4 * expected).all()


def test_a_large_pool_costs_only_its_pairs():
    table = subset_domains(np.eye(200), np.ones(200), size=2).subsets
    assert len(table) == table["feasible"].sum() == 19_900
    assert table["omega"].to_numpy() == pytest.approx(0.25)


@pytest.mark.parametrize(("size", "message"), [(5, "75,287,520 subsets"), (101, "from 1 to 100")])
def test_too_much_is_refused(size, message):
    with pytest.raises(InputError, match=message):
        subset_domains(np.eye(100), size=size)


def test_the_published_drought_verdicts_come_from_one_command(data, tmp_path):
    folder = data / "drought"
    parameters = folder / "published_parameters.csv"
    done = invoke(
        *("domain", "--alpha", parameters, "--lambda", parameters, "--model", "beverton-holt"),
        *("--traits", folder / "seed_rates.csv", "--size", "2-6", "--rtol", 0.05, "--seed", 1),
        *("--no-report", "--out", tmp_path),
    )
    assert done.exit_code == 0, done.output
    ours, theirs = (
        pd.read_csv(tmp_path / "subsets.csv"),
        pd.read_csv(folder / "published_structure.csv"),
    )
    ours["set"] = [" ".join(sorted(name[:2] for name in s.split(" + "))) for s in ours["species"]]
    theirs["set"] = [" ".join(sorted(s.split("-"))) for s in theirs["species"]]
    both = theirs.merge(ours, on=["treatment", "set"], validate="many_to_one")
    assert (both["feasible"] == both["outcome"]).sum() == len(both) == 144
    np.testing.assert_allclose(both["centroid_angle"], both["theta"], rtol=1e-6)
