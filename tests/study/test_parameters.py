"""`sympatry.parameters`, and what a verdict knows of the fit behind it."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sympatry
from launch import invoke
from studies import one_plot, simulated, with_draws
from sympatry import InputError, coexistence_area, feasibility_domain, parameters
from sympatry.community import plot_parameters
from sympatry.results.cautions import is_grave


def apart():
    """Two species whose effects on each other were never measured."""
    alpha, fecundity, traits = one_plot([[1, 0], [0, 1]], [1, 1])
    return alpha[alpha["focal"] == alpha["neighbour"]], fecundity, traits


def test_a_pair_that_was_never_measured_is_unknown():
    for source in ([parameters(*apart())], plot_parameters(*apart())):
        (pair,) = feasibility_domain(*source).pairs.itertuples()
        assert (pair.outcome, pair.unmeasured) == ("unknown", "b on a; a on b")
        assert np.isnan(pair.niche_difference)
        assert sympatry.invasion_graph(*source).verdict == "unknown"


@pytest.mark.parametrize("option", ["zero_gaps", "published"])
def test_gaps_may_be_stated_to_be_zeros(option):
    given = parameters(*apart(), **{option: True})
    assert feasibility_domain(given).pairs["outcome"].tolist() == ["coexistence"]
    area = coexistence_area(given)
    assert "on_gaps" not in area.curve
    assert not any("Never measured" in caution for caution in area.cautions)


def test_a_predicted_alpha_gives_probabilities_but_no_outcome():
    alpha, fecundity, traits = one_plot([[1, 0.9], [0.9, 1]], [1, 1])
    alpha = with_draws(alpha.assign(measured=[True, False, True, True]), "alpha", 30)
    (pair,) = feasibility_domain(parameters(alpha, fecundity, traits)).pairs.itertuples()
    assert (pair.outcome, pair.unmeasured) == ("unknown", "b on a")
    assert 0 < pair.p_coexistence < 1
    zeros = feasibility_domain(parameters(alpha, fecundity, traits, zero_gaps=True))
    assert zeros.matrix.loc["a", "b"] == 0


@pytest.mark.parametrize("max_size", [None, 2])
def test_a_census_counts_the_subsets_that_rest_on_a_gap(max_size):
    alpha, fecundity, traits = one_plot(np.eye(3) + 0.1, [1, 1, 1])
    found = sympatry.census(parameters(alpha.drop(index=1), fecundity, traits), max_size=max_size)
    expected = (1, 0) if max_size else (2, 1)
    assert tuple(found.summary.loc[0, ["feasible_on_gaps", "saturated_on_gaps"]]) == expected
    assert "never measured" in found.findings()[1]


@pytest.mark.parametrize("dispersal", [0, 0.1])
def test_a_curve_says_how_much_of_it_rests_on_gaps(dispersal):
    alpha, fecundity, traits = one_plot(np.eye(3) + 0.1, [1, 1, 1])
    plots = pd.concat([alpha.drop(index=1).assign(plot=1), alpha.assign(plot=2)])
    area = coexistence_area(
        plots, fecundity, traits, rule="persistent", dispersal=dispersal, seed=1
    )
    # a counts on a gap in the first plot. Isolated, the second shows that it counts without.
    np.testing.assert_allclose(area.curve["on_gaps"], [0.5, 1 if dispersal else 0], atol=1e-12)
    assert area.roles["unmeasured"].tolist() == ["b", "", "", "", "", ""]
    assert area.communities.groupby("plot")["n_unmeasured"].sum().tolist() == [2, 0]
    assert any(is_grave(c) and "1 of the 18 α" in c for c in area.cautions)


def test_a_skewed_alpha_has_the_same_centre_from_either_table(data):
    with warnings.catch_warnings(action="ignore"):
        fit = sympatry.fit_fecundity(
            data / "rainfall" / "avena_erodium.csv",
            columns={"ignore": "plot"},
            model="beverton-holt",
            competitive=True,
            draws=200,
            seed=1,
        )
    for treatment in fit.alpha["treatment"].unique():
        sources = [fit], [fit.alpha, fit.lambda_], [fit.alpha_draws, fit.lambda_draws]
        whole, point, drawn = (
            feasibility_domain(parameters(*source).select(treatment=treatment, plot="A"))
            for source in sources
        )
        pd.testing.assert_frame_equal(drawn.matrix, point.matrix)
        pd.testing.assert_frame_equal(whole.pairs, drawn.pairs)
        (pair,) = drawn.pairs.itertuples()
        assert (pair.outcome == "coexistence") == (pair.p_coexistence == pair.probability)


def test_draws_without_a_fit_are_centred_on_their_median():
    alpha, fecundity, traits = one_plot([[1, 0.5], [0.5, 1]], [1, 1])
    skewed = [alpha.assign(draw=k, alpha=[1, v, 0.5, 1]) for k, v in enumerate([0.4, 0.5, 9])]
    found = feasibility_domain(parameters(pd.concat(skewed), fecundity, traits))
    assert found.matrix.loc["a", "b"] == 0.5
    assert found.pairs[["outcome", "probability"]].values.tolist() == [["coexistence", 2 / 3]]


@pytest.mark.parametrize(("model", "stable"), [("ricker", 0), ("beverton-holt", 3)])
def test_one_plot_is_judged_as_the_map_that_it_is(model, stable):
    tables = one_plot([[1, 0.1], [0.1, 1]], [3, 3])
    for source in (plot_parameters(*tables, model=model), [parameters(*tables, model=model)]):
        assert sympatry.census(*source, stability=True).n_stable == stable
        assert sympatry.invasion_graph(*source).nodes["stable"][1:].sum() == stable


def test_one_caracoles_plot_has_as_many_stable_subsets_by_either_route(data):
    files = [
        data / "caracoles" / name
        for name in ("alpha_heterogeneous.csv", "lambda_heterogeneous.csv", "traits.csv")
    ]
    whole = coexistence_area(*files, stability=True).summary.query("species > 0")
    for row in whole.iloc[::8].itertuples():
        A, r = plot_parameters(*files, year=row.year, plot=row.plot)
        assert sympatry.census(A, r, stability=True).n_stable == row.stable


def test_a_selection_is_the_study_of_those_rows():
    alpha, fecundity, traits, counts = simulated()
    year, plots, names = alpha["year"].iloc[0], [1, 2], sorted(set(alpha["focal"]))[:3]

    def rows(table):
        for key, kept in {"year": [year], "plot": plots}.items():
            table = table[table[key].isin(kept)]
        return table[table.filter(["species", "focal", "neighbour"]).isin(names).all(axis=1)]

    part = parameters(alpha, fecundity).select(year=year, plot=plots).select(species=names)
    ours = coexistence_area(part, traits=traits, abundances=counts)
    theirs = coexistence_area(rows(alpha), rows(fecundity), traits, rows(counts))
    pd.testing.assert_frame_equal(ours.roles, theirs.roles)
    assert "3 species, 1 year, 2 plots" in repr(part)
    with pytest.raises(InputError, match="no parameters for plot 3"):
        part.select(plot=3)


def test_seed_rates_may_have_draws():
    alpha, fecundity, traits = one_plot([[1]], [0])
    drawn = pd.concat(
        traits.assign(draw=k, germination=0.5, survival=s)
        for k, s in enumerate([0.4, 0.6, 0.7, 0.8])
    )
    given = parameters(alpha, fecundity.assign(**{"lambda": 1.5}), drawn)
    # The species grows alone where g·λ + (1−g)·s > 1, which needs s > 0.5.
    assert feasibility_domain(given).p_feasible == 0.75
    assert feasibility_domain(parameters(given, draws=2)).p_feasible == 0.5
    assert feasibility_domain(parameters(given, draws=0)).p_feasible is None


def test_a_checkpoint_knows_the_draws_of_seed_rates(tmp_path):
    alpha, fecundity, traits = one_plot([[1]], [1])

    def run(survivals):
        drawn = pd.concat(traits.assign(draw=k, survival=s) for k, s in enumerate(survivals))
        return coexistence_area(alpha, fecundity, drawn, checkpoint=tmp_path)

    run([0.4, 0.5, 0.6])
    with pytest.raises(InputError, match="other inputs"):
        run([0.1, 0.5, 0.9])


def test_the_headline_is_the_posterior_curve_and_its_rise():
    alpha, fecundity, traits = one_plot([[1, 1.5], [0.5, 1]], [1, 1])

    def area(flipped):
        """In so many of 40 draws, a second plot has the other winner."""
        second = [alpha["alpha"][::-1].values if k < flipped else alpha["alpha"] for k in range(40)]
        draws = [alpha.assign(plot=1, draw=k) for k in range(40)]
        draws += [alpha.assign(plot=2, draw=k, alpha=values) for k, values in enumerate(second)]
        return coexistence_area(pd.concat(draws), fecundity, traits, rule="saturated")

    unsure, sure = area(12), area(40)
    rise = unsure.rise.loc[0, ["one_plot", "all_plots", "rise", "low", "high", "probability"]]
    assert rise.tolist() == pytest.approx([1, 1.3, 0.3, 0, 1, 0.3])
    assert "in both plots, 1.3 (1.0 to 2.0)" in unsure.findings()[0]
    assert "cannot tell the curve's rise from none" in unsure.findings()[1]
    assert unsure.roles["p_coexisting"].tolist() == [0, 1, 0.3, 0.7]
    assert sure.findings()[1] == "The curve rises by 1.0 species (1.0 to 1.0)."
    assert "has no band" in " ".join(coexistence_area(alpha, fecundity, traits).findings())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: coexistence_area(parameters([[1]], growth=[1])), "needs each species' seeds"),
        (lambda: parameters(sympatry.census([[1]], [1])), "not a fit"),
        (lambda: parameters(parameters(*apart()), apart()[2]), "has its own λ"),
        (lambda: parameters(parameters(*apart()), negate=True), "already read"),
        (lambda: parameters([[1]], [1]), "give them as growth="),
        (lambda: parameters([[1]], traits=apart()[2]), "does not go with --traits"),
        (lambda: parameters(parameters(*apart(), "ricker"), model="beverton-holt"), "model is"),
    ],
)
def test_what_does_not_go_together_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_folder_that_is_no_fit_is_named(tmp_path):
    done = invoke("coexist", tmp_path, "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert "is not a folder of results" in done.output


def test_tables_are_matched_again_only_if_something_new_is_asked():
    alpha, fecundity, traits = apart()
    given = parameters(alpha, fecundity.assign(model="ricker"), traits)
    again = parameters(given, model="ricker", columns={"abundance": "n"})
    assert again.study is given.study
    assert (again.reader.columns, given.reader.columns) == ({"abundance": "n"}, {})
    assert parameters(given, zero_gaps=True).study.zero_gaps
    halved = parameters(given, traits=traits.assign(germination=0.5))
    assert (halved.study.germination == 0.5).all()


def test_a_missing_fit_is_said_to_be_missing(tmp_path):
    with pytest.raises(InputError, match="no such file or folder"):
        coexistence_area(tmp_path / "fit", traits=tmp_path / "traits.csv")
