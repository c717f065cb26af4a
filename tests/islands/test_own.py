import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sympatry import InputError, simulate_islands
from sympatry.islands.own import read_own

NAMES = list("abcd")
B = pd.DataFrame(-np.arange(1.0, 17).reshape(4, 4) * (1 - np.eye(4)), NAMES, NAMES)
TRAITS = pd.DataFrame({"species": NAMES, "growth": [1, 2, 1, 3], "capacity": [10, 20, 30, 40]})
TABLES = [
    ("traits", TRAITS),
    ("traits", TRAITS.drop(columns="species")),
    ("interactions", B.rename_axis("species").reset_index()),
    ("interactions", B.stack().rename_axis(["focal", "neighbour"]).reset_index(name="interaction")),
    ("areas", pd.DataFrame({"area": [1, 20, 300, 4000]})),
]


def read(columns=None, **given):
    return read_own(*map(given.get, ("traits", "interactions", "areas")), columns)


@given(
    st.sampled_from(TABLES),
    st.text("bfjqxz", min_size=3, max_size=8),
    st.sampled_from([("wet", "dry"), (1, 2)]),
    st.booleans(),
)
def test_an_unknown_grouping_column_is_named(case, header, levels, repeated):
    role, table = case
    if repeated:
        table = pd.concat([table.assign(**{header: at}) for at in levels], ignore_index=True)
    else:
        table = table.assign(**{header: np.resize(levels, len(table))})
    try:
        own = read(**{role: table})
        said = " ".join(own.notes + own.cautions)
    except InputError as error:
        said = str(error)
    assert f'"{header}"' in said


def test_nameless_traits_of_two_sites_draw_a_caution_until_the_column_is_left_out():
    traits = TRAITS.drop(columns="species").assign(lake=["x", "x", "y", "y"])
    assert "ignore=lake" in read(traits=traits).cautions[0]
    assert not read({"ignore": "lake"}, traits=traits, interactions=B.to_numpy()).cautions
    with pytest.raises(InputError, match='column "pond"'):
        read({"ignore": "pond"}, traits=traits)


def test_a_reversed_sign_is_pointed_out_and_can_be_undone():
    options = {"traits": TRAITS, "areas": [50, 500], "time": 20, "seed": 1}
    assert "--negate" in simulate_islands(interactions=-B, **options).cautions[0]
    assert (
        "without --negate" in simulate_islands(interactions=B, negate=True, **options).cautions[0]
    )
    wanted = simulate_islands(interactions=B, **options)
    found = simulate_islands(interactions=-B, negate=True, **options)
    pd.testing.assert_frame_equal(found.abundances, wanted.abundances)
    assert not any("sign" in caution for caution in found.cautions + wanted.cautions)
    assert not read(interactions=-B - np.eye(4)).cautions, "mutualists that limit themselves"


def test_masked_values_are_missing_but_for_the_diagonal():
    assert (read(interactions=np.ma.masked_equal(B.to_numpy(), 0)).interactions == B).all(axis=None)
    with pytest.raises(InputError, match=r"interactions\[0, 1\] is masked"):
        read(interactions=np.ma.masked_equal(B.to_numpy(), -2))
    with pytest.raises(InputError, match=r"areas\[1\] is masked"):
        read(areas=np.ma.array([1, 2], mask=[0, 1]))


def test_xarrays_are_matched_by_name():
    xarray = pytest.importorskip("xarray")
    shuffled = xarray.DataArray(B.iloc[::-1, [2, 0, 3, 1]], dims=["focal", "neighbour"])
    assert (read(traits=TRAITS, interactions=shuffled).interactions == B).all(axis=None)


def test_every_island_at_equilibrium_has_its_stability():
    alike = {"growth_sd": 0, "capacity_mean": 1, "capacity_sd": 0, "reference_area": 1, "seed": 1}
    found = simulate_islands(
        interactions=-np.ones((3, 3)), areas=[1], pools=2, sweep={"sigma": [0.5, 1]}, **alike
    )
    assert set(found.richness["status"]) == {"equilibrium"}
    assert list(found.equilibria["stability"]) == ["stable"] * 2 + ["neutral"] * 2
    assert "2 of 4 islands are at a neutral equilibrium" in found.cautions[0]


def test_a_checkpoint_survives_a_default_that_is_spelt_out(tmp_path):
    options = {"n_species": 3, "n_areas": 2, "pools": 1, "seed": 1, "checkpoint": tmp_path}
    wanted = simulate_islands(**options).richness
    pd.testing.assert_frame_equal(simulate_islands(gamma=0.25, **options).richness, wanted)
