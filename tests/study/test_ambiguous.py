"""Tables of parameters that could be read in two ways draw a caution, whose remedy works."""

import pandas as pd
import pytest

import sympatry
from sympatry.errors import remedies_in

RATES = pd.Series({"Poa": 1.0, "Avena": 1.0})


def test_lambda_with_a_column_for_each_species(cases):
    options = {"seed": 1, "runs": 8, "years": 400}
    wide = cases / "lambda_along_header.csv"
    long = pd.read_csv(wide).melt("year", var_name="species", value_name="lambda")
    by_year = long.pivot(index="species", columns="year", values="lambda").add_prefix("X")
    found, *others = (
        sympatry.coexistence_mechanisms(cases / "pair_alpha.csv", table, **options).table
        for table in (
            wide,
            long,
            pd.read_csv(wide).assign(remark="fine"),
            by_year.rename_axis(columns=None).reset_index(),
        )
    )
    growth = found.set_index("invader")["growth"]
    assert growth[["Avena", "Poa"]].tolist() == pytest.approx([1.463, 1.043], abs=0.02)
    for other in others:
        pd.testing.assert_frame_equal(found, other)


def test_growth_rates_with_a_column_for_each_species(cases):
    rates = pd.DataFrame({"year": [2020, 2021], "Poa": [5, 3], "Avena": [6, 7]})
    places = sympatry.parameters(cases / "pair_alpha.csv", growth=rates).by_place()
    assert [one.r.tolist() for one in places.values()] == [[[6, 5]], [[7, 3]]]


def test_a_frame_whose_index_is_called_resident(cases):
    frame = pd.read_csv(cases / "dataframe_index_resident.csv", index_col=0)

    def effect_on_poa(**options):
        given = sympatry.parameters(frame, growth=RATES, **options)
        [one] = given.by_place().values()
        return one.A[0, one.species.index("Poa"), one.species.index("Avena")], given.cautions

    effect, [caution] = effect_on_poa()
    assert effect == 1.5
    assert caution in sympatry.census(frame, RATES).cautions
    followed = [effect_on_poa(**remedy.options) for remedy in remedies_in(caution)]
    assert followed == [(1.5, ()), (0.2, ())]
    assert sympatry.census(frame.rename_axis("species"), RATES).cautions == ()


def test_rows_without_names(cases):
    alpha, fecundity = cases / "unnamed_rows_alpha.csv", cases / "unnamed_rows_lambda.csv"
    words = 'no names, and were taken to be in the order of the header ("Avena", "Poa")'
    assert any(words in caution for caution in sympatry.parameters(alpha, fecundity).cautions)
    assert any(words in caution for caution in sympatry.census(alpha, RATES).cautions)
    named = pd.read_csv(alpha).assign(focal=["Poa", "Avena"])
    assert sympatry.census(named, RATES).cautions == ()


def test_a_second_alpha_beside_the_first(attempt, cases):
    def census(matrix, growth, **options):
        return sympatry.census(matrix, growth, **options)

    path = cases / "alpha_dry_beside_alpha.csv"
    run = attempt("census", census, path, growth=str(cases / "pair_growth.csv"), stability=True)
    caution = run.caution('and not "alpha_dry"')
    usual, dry = (run.follow(caution, which).result() for which in (0, 1))
    assert (usual.n_stable, dry.n_stable) == (3, 2)
    assert usual.cautions == dry.cautions == ()
    yearly = sympatry.parameters(path, cases / "pair_lambda.csv")
    assert any('and not "alpha_dry"' in caution for caution in yearly.cautions)


def test_a_second_lambda_or_seed_rate(cases):
    fecundity = pd.read_csv(cases / "pair_lambda.csv").assign(lambdaWet=[9, 2])
    traits = pd.DataFrame({"species": ["Poa", "Avena"], "g": 0.5, "s": 0.2, "g_dry": 0.1})
    cautions = " ".join(sympatry.parameters(cases / "pair_alpha.csv", fecundity, traits).cautions)
    assert 'and not "lambdaWet"' in cautions
    assert 'and not "g_dry"' in cautions


def test_the_limits_of_an_interval_are_no_rivals(data):
    path = data / "drought/published_parameters.csv"
    given = sympatry.parameters(path, path, data / "drought/seed_rates.csv")
    assert not any("other conditions" in caution for caution in given.cautions)
