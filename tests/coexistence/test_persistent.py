"""The rule "persistent", and what every rule says of growth without bound."""

import numpy as np
import pandas as pd
import pytest

from studies import assert_same_tables, one_plot, with_draws
from sympatry import InputError, coexistence_area
from sympatry.coexistence.wording.findings import about_nulls

BOTH, EITHER, RUNAWAY = [[1, 0.5], [0.5, 1]], [[1, 2], [2, 1]], [[-1, 0], [0, 1]]


def plots(*matrices, rates=None):
    each = [
        one_plot(A, r) for A, r in zip(matrices, rates or [[1, 1]] * len(matrices), strict=True)
    ]
    alpha, fecundity = (
        pd.concat([tables[k].assign(plot=p) for p, tables in enumerate(each, 1)]) for k in (0, 1)
    )
    return alpha, fecundity, each[0][2]


def persistent(*tables, **options):
    return coexistence_area(*tables, rule="persistent", seed=1, **options)


def test_a_priority_effect_pair_is_feasible_but_counts_as_one():
    feasible = coexistence_area(*one_plot(EITHER, [1, 1]))
    assert feasible.findings()[0] == "In one plot, 2.0 species are in a feasible set or dominant."
    assert "No community is locally stable" in " ".join(feasible.cautions)
    assert "can coexist" not in repr(feasible)
    curve = persistent(*one_plot(EITHER, [1, 1])).curve
    assert (curve["feasible"].item(), curve["coexisting"].item()) == (2, pytest.approx(1))


def test_an_unbounded_plot_is_left_out_and_never_counted_as_0():
    result = persistent(*plots(BOTH, RUNAWAY, BOTH))
    np.testing.assert_allclose(result.curve["coexisting"], [2, 2, np.nan])
    np.testing.assert_allclose(result.curve["unbounded"], [1 / 3, 2 / 3, 1])
    np.testing.assert_allclose(result.summary["coexisting"], [2, np.nan, 2])
    assert result.unbounded[["plot", "species"]].to_numpy().tolist() == [[2, "a"]]
    assert result.combinations["coexisting"].notna().sum() == 3


def test_a_study_that_is_unbounded_throughout_says_so():
    tables = one_plot(RUNAWAY, [1, 1])
    result = persistent(with_draws(tables[0], "alpha", 2), *tables[1:], nulls=True, replicates=2)
    assert "no persistent richness" in result.findings()[0]
    assert "nan" not in " ".join(result.findings())
    assert "100% unbounded" in result.plot().get_title()


@pytest.mark.parametrize("rule", ["any", "largest", "stable", "saturated"])
def test_every_rule_says_how_many_plots_are_unbounded(rule):
    findings = coexistence_area(*plots(BOTH, RUNAWAY), rule=rule).findings()
    assert any("1 of 2 plots with species grows without bound" in text for text in findings)
    assert any(text.startswith("No power law was fitted") for text in findings)


def test_two_plots_get_no_power_law():
    fits = coexistence_area(*plots(BOTH, EITHER)).fits
    assert (fits["z"].isna().all(), fits["flags"].tolist()) == (True, ["too few points"])


def test_dispersal_can_undo_what_separate_plots_keep():
    """Each species wins one plot. Well mixed, the first one's larger lead decides both."""
    tables = plots(*[np.ones((2, 2))] * 2, rates=[[1.5, 0.5], [1, 1.05]])
    richness = [persistent(*tables, dispersal=d).curve["coexisting"].tolist() for d in (0, 1e-3, 1)]
    assert richness == [[1, 2], [1, 2], [1, 1]]
    assert persistent(*tables, dispersal=1).combinations["coexisting"].tolist() == [1, 1, 1]


def test_dispersal_needs_a_rule_that_simulates():
    with pytest.raises(InputError, match="--rule persistent"):
        coexistence_area(*plots(BOTH, BOTH), dispersal=0.1)


def test_bands_and_nulls_are_the_same_on_any_threads_and_resume(tmp_path):
    alpha, *rest = plots(BOTH, EITHER, [[1, 0.9], [0.9, 1]])
    tables, options = (with_draws(alpha, "alpha", 6), *rest), {"nulls": True, "replicates": 4}
    result = persistent(*tables, dispersal=0.1, threads=1, checkpoint=tmp_path, **options)
    assert_same_tables(result, persistent(*tables, dispersal=0.1, threads=2, **options))
    each = [
        persistent(draw, *rest, dispersal=0.1).curve["coexisting"]
        for _, draw in tables[0].groupby("draw")
    ]
    np.testing.assert_allclose(result.curve["posterior_mean"], np.mean(each, axis=0))
    assert result.null_tests["p_two_sided"].between(0, 1).all()
    with pytest.raises(InputError, match="other settings"):
        persistent(*tables, dispersal=0.2, checkpoint=tmp_path, **options)


def test_law_watkinson_is_simulated_but_has_no_census():
    tables = one_plot([[1, 0.3], [0.3, 1]], [3, 3])
    result = persistent(*tables, model="law-watkinson")
    assert (result.curve["coexisting"].item(), set(result.roles["role"])) == (2, {"undecided"})
    with pytest.raises(InputError, match="Law–Watkinson model has no linear equilibrium"):
        coexistence_area(*tables, model="law-watkinson")


def test_roles_that_rest_on_rounding_draw_a_caution_and_a_tolerance_removes_them():
    C = np.random.default_rng(1).random((10, 3))
    tables = one_plot(C @ C.T, C.sum(axis=1))
    exact, tolerant = (coexistence_area(*tables, rule="largest", tolerance=t) for t in (0, 1e-12))
    assert "Who counts rests on fragile subsets" in " ".join(exact.cautions)
    assert exact.summary["largest"].item() > 3
    assert tolerant.summary[["feasible", "largest"]].to_numpy().tolist() == [[84, 3]]
    assert tolerant.communities["size"].max() == 3
    assert "fragile" not in " ".join(tolerant.cautions)


@pytest.mark.parametrize("dispersal", [0, 0.01])
def test_plots_without_species_do_not_give_an_unbounded_year_a_richness_of_0(dispersal):
    alpha, fecundity, traits = plots(RUNAWAY, RUNAWAY, BOTH)
    fecundity.loc[fecundity["plot"] == 3, "lambda"] = np.nan
    result = persistent(alpha, fecundity, traits, dispersal=dispersal)
    assert result.curve[["coexisting", "coexisting_sd"]].isna().all(axis=None)
    assert "no persistent richness" in result.findings()[0]


def test_the_few_plots_that_stay_bounded_give_no_headline_and_no_power_law():
    result = persistent(*plots(*[BOTH] * 3, *[RUNAWAY] * 4))
    assert "4 of 7 plots with species grow without bound" in result.findings()[0]
    assert result.findings()[1].startswith("In one plot that stays bounded, 2.0 species persist")
    assert result.fits["flags"].tolist() == ["most plots are unbounded"]


def test_options_that_can_change_nothing_are_named():
    tables = one_plot(BOTH, [1, 1])
    result = persistent(*tables, dispersal=0.1, published=True, seed_rates=True, replicates=1)
    for words in ("Dispersal changes nothing", "apply only to the roles", "test nothing"):
        assert words in " ".join(result.cautions)
    with pytest.raises(InputError, match="no census for --stability"):
        persistent(*tables, model="law-watkinson", stability=True)


def test_two_rules_on_one_set_are_named_by_their_rules():
    result = coexistence_area(*one_plot(EITHER, [1, 1]), compare_rule="persistent", seed=1)
    assert "2.0 species count under “any” and 1.0 under “persistent”" in " ".join(result.findings())
    assert "the rule alone" in result.cautions[0] and "20 starts" in result.methods()


# "c" has the lowest growth rate, so it is transient, yet it excludes the pair "a" and "b".
USURPED = [[1, 0.5, 3], [0.5, 1, 3], [0.1, 0.1, 1]], [1, 1, 0.8]


def test_a_caution_says_when_those_who_count_would_be_displaced():
    tables = one_plot(*USURPED)
    [caution] = coexistence_area(*tables).cautions
    assert "In 2 of 2 cases" in caution and "c can be safe from invasion" in caution
    assert not coexistence_area(*tables, rule="saturated").cautions
    assert not coexistence_area(*one_plot([[1, 0.5], [0.5, 1]], [1, 1])).cautions


def test_those_who_persist_are_named_and_marked_whatever_their_role():
    result = coexistence_area(*one_plot(*USURPED), rule="persistent", seed=1)
    assert result.roles["role"].tolist() == ["pair", "pair", "transient"]
    assert "These persist from most starts: c." in result.findings()
    [dots] = result.plot(which="role_map").lines
    assert dots.get_xydata().tolist() == [[0.5, 2.5]]


def test_a_p_value_that_can_go_no_lower_says_so():
    tests = pd.DataFrame({"null": "shuffle_all", "year": "all", "p_two_sided": [2 / 21, 4 / 21]})
    least, other = about_nulls(tests.assign(null_mean=6, coexisting=5, effect_size=-3), 20)
    assert "the least that 20 replicates can give" in least and "least" not in other
