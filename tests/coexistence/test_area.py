"""Roles, rules and tables of `coexistence_area`."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sympatry
from reference import coexistence_area as twin
from studies import assert_same_tables, one_plot, simulated, with_draws
from sympatry import InputError, coexistence_area
from sympatry.coexistence import assessment
from sympatry.coexistence.roles import ROLES
from sympatry.coexistence.rules import RULES
from sympatry.coexistence.tables import communities
from sympatry.community import kernel


def members(table):
    return [tuple(ord(name) - ord("a") for name in row.split(" + ")) for row in table["species"]]


def random_plot(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 7)
    A = rng.normal(0.3, 0.6, (n, n)) * (rng.random((n, n)) < rng.uniform(0.3, 1))
    return A, rng.normal(1, 0.7, n)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_roles_and_communities_follow_their_definitions(seed):
    A, r = random_plot(seed)
    full, quick = (coexistence_area(*one_plot(A, r), communities=on) for on in (True, False))
    assert full.roles["role"].tolist() == quick.roles["role"].tolist() == list(twin.roles(A, r))
    assert members(full.communities) == sorted(twin.communities(A, r), key=lambda s: (-len(s), s))
    assert quick.communities is None


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_each_rule_counts_whom_it_should(seed):
    A, r = random_plot(seed)
    feasible, found = twin.feasible_sets(A, r)[1], twin.communities(A, r)
    size = max(map(len, found), default=0)
    largest = [s for s in found if len(s) == size] or [()]
    stable = [
        s
        for s, x in feasible.items()
        if (s in found or len(s) == 1)
        and np.abs(np.linalg.eigvals(np.eye(len(s)) - x[:, None] * A[np.ix_(s, s)])).max()
        < 1 - 1e-9
    ]
    saturated = [s for s, x in feasible.items() if (np.delete(r - A[:, s] @ x, s) <= 0).all()]
    expected = {
        "any": [role in ROLES[:3] for role in twin.roles(A, r)],
        "largest": [np.mean([i in s for s in largest]) for i in range(len(r))],
        "stable": [any(i in s for s in stable) for i in range(len(r))],
        "saturated": [any(i in s for s in saturated) for i in range(len(r))],
    }
    for rule, shares in expected.items():
        result = coexistence_area(*one_plot(A, r), rule=rule)
        assert result.roles["coexisting"].tolist() == pytest.approx(np.array(shares, dtype=float))
        assert result.curve["coexisting"].item() == pytest.approx(sum(shares))
    table = result.communities
    assert set(members(table[table["saturated"]])) == set(saturated) & set(found)
    assert set(members(table[table["stable"]])) == set(stable) & set(found)


def test_rock_paper_scissors_needs_all_three():
    A = [[1, 1.4, 0.5], [0.5, 1, 1.4], [1.4, 0.5, 1]]
    assert coexistence_area(*one_plot(A, [1, 1, 1])).roles["role"].tolist() == ["multispecies"] * 3


def test_dominants_count_except_as_published():
    tables = one_plot([[1, 1], [1, 1]], [2, 1])
    default, published = (coexistence_area(*tables, published=p) for p in (False, True))
    assert default.roles["role"].tolist() == ["dominant", "transient"]
    assert (default.curve["coexisting"].item(), published.curve["coexisting"].item()) == (1, 0)
    declining = coexistence_area(*one_plot([[1, 1], [1, 1]], [-1, -2]))
    assert "growth rate is not above 0" in " ".join(declining.cautions)


@pytest.mark.parametrize("rule", RULES)
def test_one_species_and_none(rule):
    alpha, fecundity, traits = one_plot([[1]], [1])
    one = coexistence_area(alpha, fecundity, traits, rule=rule)
    assert one.curve["coexisting"].item() == (rule in ("stable", "saturated", "persistent"))
    assert ("has a λ but no rivals" in " ".join(one.cautions)) == (rule != "persistent")
    blank = fecundity.assign(**{"lambda": np.nan})
    none = coexistence_area(
        alpha, blank, traits, rule=rule, nulls=True, seed_rates=True, replicates=2
    )
    assert none.curve["coexisting"].item() == len(none.communities) == 0
    assert none.roles["role"].tolist() == ["absent"]
    assert "No species has a λ" in repr(none)


def test_roles_over_area_take_the_first_in_any_plot():
    result = coexistence_area(*simulated(3))
    table = result.roles.assign(code=result.roles["role"].map(ROLES.index))
    for row in result.role_curve.itertuples():
        codes = table[table["year"] == row.year].pivot(
            index="plot", columns="species", values="code"
        )
        firsts = [codes.loc[list(c)].min() for c in combinations(codes.index, row.n_plots)]
        for code, role in enumerate(ROLES[:-1]):
            assert getattr(row, role) == pytest.approx(np.mean([(f == code).sum() for f in firsts]))


def test_plot_area_scales_c_but_not_z():
    plots, metres = (coexistence_area(*simulated(), plot_area=area) for area in (None, 25))
    assert (metres.curve["area"] == 25 * plots.curve["n_plots"]).all()
    np.testing.assert_allclose(metres.fits["z"], plots.fits["z"], atol=1e-6)
    np.testing.assert_allclose(metres.fits["c"] * 25 ** metres.fits["z"], plots.fits["c"], 1e-5)


def test_many_plots_are_not_listed_and_their_tie_range_is_flagged():
    result = coexistence_area(*simulated(years=[1], plots=range(40)), rule="largest")
    curve = result.curve
    assert result.combinations is None
    assert not curve["range_exact"].any()
    assert (curve["coexisting_min"] <= curve["coexisting"] + 1e-9).all()
    assert (curve["coexisting"] <= curve["coexisting_max"] + 1e-9).all()
    assert "outer bounds" in " ".join(result.cautions)


def test_more_ties_than_the_census_keeps(monkeypatch):
    def keeping_two(*arguments, **options):
        tallies = kernel.tally(*arguments, **options)
        return [replace(tally, largest_sets=tally.largest_sets[:2]) for tally in tallies]

    monkeypatch.setattr(assessment, "tally", keeping_two)
    # Three blocks of three identical species: a largest community takes one from each.
    tables = one_plot(np.kron(np.eye(3), np.ones((3, 3))), np.ones(9))
    result = coexistence_area(*tables, rule="largest")
    assert result.roles["coexisting"].tolist() == pytest.approx([1 / 3] * 9)


def test_too_many_communities_leave_the_largest(monkeypatch):
    monkeypatch.setattr(communities, "MOST_LISTED", 10)
    result = coexistence_area(*one_plot(np.eye(5) + 0.01, np.ones(5)))
    assert result.communities["species"].tolist() == ["a + b + c + d + e"]
    assert "There are 26 communities" in " ".join(result.cautions)


def test_a_comparison_is_two_analyses():
    alpha, fecundity, traits, _ = simulated()
    other = alpha.assign(alpha=alpha["alpha"].to_numpy()[::-1])
    result = coexistence_area(
        alpha, fecundity, traits, compare=(other, fecundity[1:]), compare_rule="largest"
    )
    alone = coexistence_area(other, fecundity[1:], traits, rule="largest")
    assert result.comparison["compared"].tolist() == alone.curve["coexisting"].tolist()
    assert result.comparison["coexisting"].tolist() == result.curve["coexisting"].tolist()
    assert "not like for like" in result.cautions[0]
    assert "In 1 case" in result.cautions[1]


def test_a_saved_result_comes_back(tmp_path):
    alpha, *rest = simulated(names=["<b>x</b>", "=1+1", "NA", "007", "Sédum à fleurs"])
    result = coexistence_area(
        with_draws(alpha, "alpha", 3),
        *rest,
        compare_rule="largest",
        nulls=True,
        seed_rates=True,
        replicates=2,
    )
    again = sympatry.load(result.save(tmp_path / "out", report=False))
    assert_same_tables(result, again)
    assert again.findings() == result.findings()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "biggest"}, "rule must be one of any"),
        ({"compare_rule": 3}, "compare_rule must be one of"),
        ({"plot_area": 0}, "plot_area must be"),
        ({"replicates": 10**9}, "replicates must be"),
        ({"interval": 95}, "interval must be"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"compare": "ab"}, "compare must be a tuple of two"),
        ({"model": "lotka"}, "model must be one of"),
        ({"model": "Beverton-Holt", "published": True}, "Ricker model only"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        coexistence_area(*one_plot([[1]], [1]), **options)


def test_a_hopeless_census_is_refused():
    with pytest.raises(InputError, match="50 species"):
        coexistence_area(*one_plot(np.eye(50), np.ones(50)), rule="largest")
    many = {"nulls": True, "replicates": 9000, "threads": 1}
    with pytest.raises(InputError, match="Fewer replicates"):
        coexistence_area(*one_plot(np.eye(36), np.ones(36)), rule="largest", **many)
