"""The forms that the four tables may take, and the faults that are refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from studies import assert_same_tables, one_plot, simulated, with_draws
from sympatry import InputError, coexistence_area

ALPHA, LAMBDA, TRAITS, COUNTS = TABLES = simulated()
PLACE = ["year", "plot"]


@pytest.fixture(scope="module")
def clean():
    return coexistence_area(*TABLES)


def wide(table, index, columns, values):
    return table.pivot(index=index, columns=columns, values=values).reset_index()


def test_order_of_rows_and_columns_is_immaterial(clean):
    mixed = [table.sample(frac=1, random_state=1).iloc[:, ::-1] for table in TABLES]
    assert_same_tables(clean, coexistence_area(*mixed))


def test_square_blocks_and_wide_counts(clean):
    alpha = wide(ALPHA, [*PLACE, "focal"], "neighbour", "alpha")
    counts = wide(COUNTS, PLACE, "species", "abundance")
    assert_same_tables(clean, coexistence_area(alpha, LAMBDA, TRAITS, counts))


@pytest.mark.parametrize("names", [["alpha", "beta", "focal2"], ["i", "j", "k"], ["1", "2", "3"]])
def test_a_square_file_has_focal_species_in_rows(tmp_path, names):
    A = [[1, 0.2, 3], [0.4, 1, 0.1], [0, -0.3, 1]]
    long, *rest = one_plot(A, [1, 1.2, 0.9], names)
    pd.DataFrame(A, names, names).iloc[:, ::-1].to_csv(tmp_path / "square.csv")
    assert_same_tables(
        coexistence_area(long, *rest), coexistence_area(tmp_path / "square.csv", *rest)
    )


def test_lambda_may_be_a_series(clean):
    series = LAMBDA.set_index([*PLACE, "species"])["lambda"]
    assert_same_tables(clean, coexistence_area(ALPHA, series, TRAITS, COUNTS))
    two = coexistence_area(
        one_plot(np.eye(2) + 0.1, [1, 1])[0], pd.Series({"b": 9, "a": 8}), TRAITS
    )
    assert two.roles["role"].tolist() == ["pair", "pair"]


def test_subplots_are_added_up(clean):
    halves = pd.concat([COUNTS.assign(subplot=s, abundance=COUNTS["abundance"] / 2) for s in "AB"])
    assert_same_tables(clean, coexistence_area(ALPHA, LAMBDA, TRAITS, halves))


def test_the_user_names_columns(clean):
    tables = [table.rename(columns={"plot": "Feld", "species": "Art"}) for table in TABLES]
    tables[2] = tables[2].rename(columns={"Art": "Kürzel"}).assign(Art="long name")
    columns = {"plot": "Feld", "species": "Art", "traits.species": "Kürzel"}
    assert_same_tables(clean, coexistence_area(*tables, columns=columns))
    with pytest.raises(InputError, match='No table has a column "Jahr"'):
        coexistence_area(*TABLES, columns={"year": "Jahr"})
    with pytest.raises(InputError, match="no column role"):
        coexistence_area(*TABLES, columns={"island": "plot"})


@pytest.mark.parametrize(("key", "level"), [("year", 2002), ("plot", 2)])
def test_without_a_year_or_plot_column(clean, key, level):
    alpha, fecundity = (t[t[key] == level].drop(columns=key) for t in (ALPHA, LAMBDA))
    roles = coexistence_area(alpha, fecundity, TRAITS).roles.dropna(subset="growth_rate")
    expected = clean.roles[clean.roles[key] == level].dropna(subset="growth_rate")
    assert set(roles[key]) == {"all"}
    assert roles["growth_rate"].tolist() == expected["growth_rate"].tolist()
    assert (roles["coexisting"].to_numpy() == expected["coexisting"]).all()


def test_yearly_parameters_apply_where_species_were_counted():
    alpha = ALPHA.query("plot == 1").drop(columns="plot")
    fecundity = LAMBDA.groupby(["year", "species"], as_index=False)["lambda"].mean()
    result = coexistence_area(alpha, fecundity, TRAITS, COUNTS)
    spelt_out = (
        alpha.merge(pd.DataFrame({"plot": [1, 2, 3]}), how="cross"),
        fecundity.merge(COUNTS).drop(columns="abundance"),
    )
    assert_same_tables(result, coexistence_area(*spelt_out, TRAITS, COUNTS))
    assert "has no plot column" in " ".join(result.cautions)
    compared = coexistence_area(ALPHA, LAMBDA, TRAITS, compare=(alpha, fecundity)).comparison
    assert compared["compared"].tolist() == result.curve["coexisting"].tolist()


def test_a_plot_without_data_counts_as_area_unless_skipped():
    fecundity = LAMBDA.query("not (year == 2001 and plot == 3)")
    counted, skipped = (
        coexistence_area(ALPHA, fecundity, TRAITS, skip_unlisted=skip) for skip in (False, True)
    )
    assert (len(counted.curve), len(skipped.curve)) == (6, 5)
    assert counted.curve["coexisting"][0] == pytest.approx(skipped.curve["coexisting"][0] * 2 / 3)
    assert "plot 3 in 2001" in " ".join(counted.cautions)


def test_years_without_counts_have_no_observed_curve():
    counts = COUNTS.assign(year=COUNTS["year"].replace(2002, 1999))
    result = coexistence_area(ALPHA, LAMBDA, TRAITS, counts)
    assert result.curve["observed"].isna().tolist() == [False] * 3 + [True] * 3
    assert "no rows for 2002" in " ".join(result.cautions)
    assert "Left out years 1999" in " ".join(result.notes)


def test_misspelt_species_are_reported():
    told = " ".join(coexistence_area(ALPHA.replace("a", "A."), LAMBDA, TRAITS).cautions)
    assert "but no λ in the λ table: A." in told
    assert "check their spelling: a." in told


def test_a_plot_typed_in_two_ways_is_reported():
    tables = simulated(plots=["North", "north"])
    assert "differ only in case" in " ".join(coexistence_area(*tables).cautions)


def changed(table, column, value):
    table = table.astype({column: object})
    table.loc[1, column] = value
    return table


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({0: pd.concat([ALPHA, ALPHA[:1]])}, "α table, row .* is already in row"),
        ({0: changed(ALPHA, "alpha", "big")}, 'α table, row 1, column "alpha"'),
        ({0: ALPHA.assign(plot="P" + ALPHA["plot"].astype(str))}, "plot names .* match none"),
        ({0: ALPHA.assign(focal=ALPHA["focal"].str.upper())}, "focal names .* match none"),
        ({0: with_draws(ALPHA, "alpha", 2)[1:]}, "in some draws but not in others"),
        ({0: with_draws(ALPHA, "alpha", 2), 1: with_draws(LAMBDA, "lambda", 3)}, "same draws"),
        (
            {1: pd.concat([LAMBDA, LAMBDA[:1].assign(**{"lambda": 3})])},
            "λ table, row .* is already in row",
        ),
        ({1: changed(LAMBDA, "lambda", 0)}, "row 1.*λ must be above 0"),
        ({1: LAMBDA.assign(model="logistic")}, "model is unknown"),
        ({1: changed(LAMBDA.assign(model="Ricker"), "model", "beverton-holt")}, "say ricker"),
        ({2: changed(TRAITS, "germination", 1e-320)}, "beyond the range"),
        ({2: TRAITS[1:]}, 'no traits for "a"'),
        ({2: changed(TRAITS, "germination", 0)}, "germination must be above 0"),
        ({2: changed(TRAITS, "survival", 40)}, "survival must be at least 0 and at most 1"),
        ({2: changed(TRAITS, "survival", np.nan)}, "survival must be"),
        ({3: COUNTS.assign(abundance=-1)}, "cannot be negative"),
        ({3: COUNTS.drop(columns="plot")}, "no plot column, but the parameters have 3"),
        ({3: COUNTS.assign(species=COUNTS["species"].str.upper())}, "species names .* match none"),
    ],
)
def test_faults_are_named(faults, message):
    with pytest.raises(InputError, match=message):
        coexistence_area(*(faults.get(i, table) for i, table in enumerate(TABLES)))


@pytest.mark.parametrize(("positive", "doubted"), [(0, True), (1, True), (4, False), (16, False)])
def test_negative_alphas_suggest_a_reversed_sign(positive, doubted):
    A = (0.1 + np.eye(4)).ravel() * np.where(np.arange(16) < positive, 1, -1)
    found = coexistence_area(*one_plot(A, [1, 1.1, 1.2, 1.3]))
    assert any("sign may be reversed" in caution for caution in found.cautions) == doubted


def test_no_stable_community_is_not_called_most():
    found = coexistence_area(*one_plot([[1, 2], [2, 1]], [1, 1]))
    assert any(c.startswith("No community is locally stable (1 found)") for c in found.cautions)


def test_a_flat_curve_has_no_negative_zero(clean):
    flat = replace(clean, fits=clean.fits.assign(z=-1e-17))
    assert any("z is 0.00 for the species that the rule" in finding for finding in flat.findings())
