import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from annuals import BH, tables
from reference.causes import mean_over_orders
from sympatry import InputError, coexistence_area
from sympatry.coexistence.curves.closed_form import Occupancy, mean_richness, richness_sd
from sympatry.coexistence.rules import RULES
from sympatry.persistence.neighbours import Orders

LINE = pd.DataFrame({"plot": [1, 2, 3, 4], "x": [0, 10, 30, 40], "y": 0})
# a and b live at one end of the line, and c and d at the other.
ENDS = tables(
    np.eye(4) + 0.1, [[5, 5, np.nan, np.nan]] * 2 + [[np.nan, np.nan, 5, 5]] * 2, by="plot"
)
COUNTS = ENDS[1][["plot", "species"]].assign(abundance=3)


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), plots=st.integers(1, 5))
def test_the_closed_form_is_the_mean_over_every_order(seed, plots):
    rng = np.random.default_rng(seed)
    positions, present = rng.integers(0, 3, (plots, 2)) * 1.0, rng.random((plots, 4)) < 0.4
    share = np.where(rng.random((plots, 4)) < 0.3, rng.random((plots, 4)), present)

    def mean(table, power=1):
        def richness(chosen):
            return (1 - (1 - table[list(chosen)]).prod(axis=0)).sum() ** power

        return mean_over_orders(richness, plots, positions)

    np.testing.assert_allclose(mean_richness(share, positions), mean(share), atol=1e-12)
    spread = richness_sd(Occupancy.certain(present), positions)
    np.testing.assert_allclose(spread**2, mean(present, 2) - mean(present) ** 2, atol=1e-9)

    # The sets that are simulated under dispersal, with their weights, give the same curve.
    orders = Orders.nearest_first(positions)
    for size in range(1, plots + 1):
        sets = orders.nested_sets(size, 100, rng)
        richness = [present[list(chosen)].any(axis=0).sum() for chosen in sets]
        found = np.average(richness, weights=list(sets.values()))
        assert found == pytest.approx(mean(present)[size - 1])


def test_equal_distances_stay_equal_when_a_grid_is_turned_and_moved():
    grid = np.array([(x, y) for x in range(4) for y in range(4)]) * 8.5
    turn = np.array([[np.cos(0.7), np.sin(0.7)], [-np.sin(0.7), np.cos(0.7)]])
    present = np.random.default_rng(1).random((16, 9)) < 0.2
    moved = mean_richness(present, grid @ turn + [730_000, 4_100_000])
    np.testing.assert_allclose(moved, mean_richness(present, grid), atol=1e-12)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_has_a_nested_curve(rule):
    options = {"model": BH, "rule": rule, "coordinates": LINE, "nested": True, "seed": 1}
    found = coexistence_area(*ENDS, COUNTS, nulls=True, replicates=2, **options)
    for name in ("observed", "coexisting"):
        assert found.curve[name].tolist() == [2, 2, 4, 4]
        assert found.curve[f"{name}_combinations"].tolist() == pytest.approx([2, 10 / 3, 4, 4])
        assert not found.curve[f"{name}_sd"].any()
    assert found.role_curve["pair"].tolist() == [2, 2, 4, 4]
    assert found.nulls.query("null == 'shuffle_interspecific'")["null_mean"].tolist() == [
        2,
        2,
        4,
        4,
    ]
    assert "nearest neighbours" in found.methods() and "coordinates" in found.inputs


def test_seeds_that_fall_near_their_plot_keep_what_an_even_spread_loses():
    given = tables(np.full((2, 2), 0.1), [[80, 20]] * 2 + [[20, 40]] * 2, by="plot")
    options = {"model": BH, "rule": "persistent", "dispersal": 1, "coordinates": LINE, "seed": 1}
    even = coexistence_area(*given, nested=True, **options)
    near = coexistence_area(*given, nested=True, dispersal_distance=5, **options)
    assert even.curve["coexisting"].tolist() == [1, 1, 1, 1]
    assert near.curve["coexisting"].tolist() == [1, 1, 2, 2]
    assert "over a typical distance of 5" in " ".join(near.findings())


def test_coordinates_that_are_needed_missing_or_unused():
    with pytest.raises(InputError, match="nested curve needs the positions"):
        coexistence_area(*ENDS, nested=True)
    with pytest.raises(InputError, match="no position for these plots of the other tables: 4"):
        coexistence_area(*ENDS, nested=True, coordinates=LINE[:3])
    unused = coexistence_area(*ENDS, coordinates=LINE)
    assert "coordinates changed nothing" in unused.cautions[-1]
