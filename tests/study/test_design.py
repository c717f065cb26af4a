"""Nested plots and treatments are part of the design, and no column is dropped unremarked."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from studies import assert_same_tables, one_plot, simulated
from sympatry import InputError, coexistence_area

ALPHA, LAMBDA, TRAITS, COUNTS = TABLES = simulated(plots=(1, 2, 3, 4))
SITES = {1: "North", 2: "North", 3: "South", 4: "South"}


@pytest.fixture
def abc(cases):
    tables = cases / "abc_alpha.csv", cases / "abc_traits.csv", cases / "abc_traits.csv"
    return lambda counts, **options: coexistence_area(*tables, counts, **options)


def nested(table, outer="site"):
    return table.assign(**{outer: table["plot"].map(SITES)}, plot=2 - table["plot"] % 2)


def told(result):
    return " ".join(result.cautions)


@pytest.mark.parametrize("outer", ["site", "Block", "shelterBlock", "locality"])
def test_plots_of_different_sites_stay_apart(abc, cases, outer):
    result = abc(pd.read_csv(cases / "nested_plots.csv").rename(columns={"site": outer}))
    np.testing.assert_allclose(result.curve["observed"], [1, 11 / 6, 2.5, 3])
    assert result.summary["plot"].tolist() == ["North/1", "North/2", "South/1", "South/2"]


def test_nesting_changes_only_the_names_of_plots():
    plain = coexistence_area(*TABLES)
    pd.testing.assert_frame_equal(
        coexistence_area(nested(ALPHA), nested(LAMBDA), TRAITS, nested(COUNTS)).curve, plain.curve
    )
    sited = COUNTS.assign(site=COUNTS["plot"].map(SITES))
    assert_same_tables(plain, coexistence_area(ALPHA, LAMBDA, TRAITS, sited))


def test_a_table_with_only_some_plots_names_them_as_the_others_do():
    counts = nested(COUNTS[COUNTS["plot"].isin([1, 4])])
    summary = coexistence_area(nested(ALPHA), nested(LAMBDA), TRAITS, counts).summary
    assert set(summary["plot"][summary["observed"] > 0]) == {"North/1", "South/2"}


def test_the_parameters_of_a_site_hold_in_each_of_its_plots():
    alpha = nested(ALPHA[ALPHA["plot"].isin([1, 3])]).drop(columns="plot")
    spelt_out = alpha.merge(pd.DataFrame({"plot": [1, 2]}), how="cross")
    rest = nested(LAMBDA), TRAITS, nested(COUNTS)
    assert_same_tables(coexistence_area(alpha, *rest), coexistence_area(spelt_out, *rest))


def test_a_plot_that_could_be_in_either_site_is_refused():
    with pytest.raises(InputError, match="need their site or block column in every table"):
        coexistence_area(ALPHA[ALPHA["plot"] < 3], nested(LAMBDA), TRAITS)


@pytest.mark.parametrize("header", ["", "releve", "Aufnahme"])
def test_a_column_that_names_the_rows_of_a_wide_table_is_the_plot(abc, cases, tmp_path, header):
    text = (cases / "plots_as_row_names.csv").read_text().replace('""', f'"{header}"', 1)
    (tmp_path / "counts.csv").write_text(text)
    assert abc(tmp_path / "counts.csv").curve["observed"].tolist() == pytest.approx([1, 2, 3])


def test_a_wide_table_names_the_species_that_the_model_lacks(abc, cases):
    wide = pd.read_csv(cases / "wide_abundances.csv")
    long = wide.melt("plot", var_name="species", value_name="abundance")
    assert abc(wide).cautions == abc(long).cautions
    assert "does not list: Avena, Vulpia" in told(abc(cases / "wide_abundances.csv"))


def treated(**levels):
    """Each table with the rows of every level; `levels` maps each to its four tables."""
    return [
        pd.concat([tables[k].assign(treatment=level) for level, tables in levels.items()])
        for k in range(4)
    ]


@pytest.mark.parametrize("rule", ["any", "largest"])
def test_each_treatment_is_analysed_as_if_alone(rule):
    levels = {"dry": simulated(1, plots=(1, 2, 3)), "wet": simulated(2, plots=(3, 4, 5, 6))}
    both = coexistence_area(*treated(**levels), rule=rule, nulls=True, replicates=2, seed=1)
    for level, tables in levels.items():
        alone = coexistence_area(*tables, rule=rule, nulls=True, replicates=2, seed=1)
        for name, table in vars(alone).items():
            # Unbounded growth is found from random starts, and each place has its own.
            if isinstance(table, pd.DataFrame) and name != "unbounded":
                own = getattr(both, name).query(f"treatment == {level!r}").drop(columns="treatment")
                random = table.filter(regex="^(null_|effect|p_)").columns if "null" in name else []
                pd.testing.assert_frame_equal(
                    own.drop(columns=random).reset_index(drop=True), table.drop(columns=random)
                )
    assert [finding[:14] for finding in both.findings()[:2]] == ["Treatment dry:", "Treatment wet:"]


def test_counts_need_no_treatment_when_each_plot_has_one():
    watering = {1: "dry", 2: "dry", 3: "wet", 4: "wet"}
    alpha, fecundity = (t.assign(trt=t["plot"].map(watering)) for t in (ALPHA, LAMBDA))
    summary = coexistence_area(alpha, fecundity, TRAITS, COUNTS).summary
    assert (summary["treatment"] == summary["plot"].map(watering)).all()
    assert summary["observed"].sum() == len(COUNTS)


def test_two_treatment_columns_are_crossed(abc):
    counts = pd.DataFrame({"water": list("wwdd"), "N": list("hlhl"), "plot": 1, "a": 1})
    curve = abc(counts, columns={"treatment": ["water", "N"]}).curve
    assert curve["treatment"].tolist() == ["d + h", "d + l", "w + h", "w + l"]


def test_a_rate_that_one_year_lacks_is_named():
    traits = pd.concat([TRAITS.assign(year=2001), TRAITS[1:].assign(year=2002)])
    with pytest.raises(InputError, match=r'no traits for "a" in plot \d in 2002'):
        coexistence_area(ALPHA, LAMBDA, traits)


def test_subplots_and_days_need_only_a_note():
    parts = [COUNTS.assign(subplot=s, day=d, abundance=1) for s in "AB" for d in (3, 9)]
    result = coexistence_area(ALPHA, LAMBDA, TRAITS, pd.concat(parts))
    assert result.cautions == coexistence_area(*TABLES).cautions
    assert 'added up across "subplot", "day"' in " ".join(result.notes)


@settings(max_examples=30)
@given(
    table=st.integers(0, 4),
    header=st.from_regex(r"[qxz][a-z]{4,7}", fullmatch=True),
    levels=st.sampled_from([("wet", "dry"), (1, 2), (0.5, 2.5), (True, False)]),
    by_plot=st.booleans(),
    first=st.booleans(),
)
def test_an_unknown_grouping_column_is_used_or_named(table, header, levels, by_plot, first):
    wide = COUNTS.pivot(index=["year", "plot"], columns="species", values="abundance").reset_index()
    tables, k = [*TABLES[:3], wide if table == 4 else COUNTS], min(table, 3)
    own = tables[k]
    if by_plot and "plot" in own:
        own = own.assign(**{header: np.where(own["plot"] < 3, *levels)})
    else:
        values = [name for name in ("lambda", "germination") if name in own]
        other = own.assign(**{name: own[name] / 2 for name in values})
        own = pd.concat([own.assign(**{header: levels[0]}), other.assign(**{header: levels[1]})])
    tables[k] = own[[header, *own.columns[:-1]]] if first else own
    try:
        said = told(coexistence_area(*tables, communities=False))
    except InputError as error:
        said = str(error)
    # Numbers beside the species of a wide table could be one more species, and are named as that.
    assert (header if table == 4 and by_plot else f"treatment={header}") in said


def test_a_column_left_out_by_name_draws_no_caution():
    counts = pd.concat([COUNTS.assign(observer=name) for name in ("X", "Y")])
    assert '"observer"' in told(coexistence_area(ALPHA, LAMBDA, TRAITS, counts))
    result = coexistence_area(ALPHA, LAMBDA, TRAITS, counts, columns={"ignore": "observer"})
    assert "observer" not in told(result)
    assert 'Left out "observer", as asked' in " ".join(result.notes)


def test_one_table_may_hold_alpha_and_lambda(cases):
    both = cases / "alpha_with_lambda.csv"
    result = coexistence_area(both, both)
    assert result.roles["growth_rate"].tolist() == pytest.approx(np.log([400, 300]))
    assert "No seed rates were given" in told(result)


def test_seed_rates_beside_lambda_are_used(cases):
    alpha, both = cases / "abc_alpha.csv", cases / "abc_traits.csv"
    assert_same_tables(coexistence_area(alpha, both), coexistence_area(alpha, both, both))


def test_an_error_cell_is_refused(cases):
    with pytest.raises(InputError, match="#DIV/0!"):
        coexistence_area(cases / "error_cell.xlsx", cases / "abc_traits.csv")


def test_negating_restores_a_reversed_sign():
    alpha, *rest = one_plot([[1, 0.5], [0.5, 1]], [1, 1])
    reversed_ = alpha.assign(alpha=-alpha["alpha"])
    assert "--negate" in told(coexistence_area(reversed_, *rest))
    assert_same_tables(
        coexistence_area(alpha, *rest), coexistence_area(reversed_, *rest, negate=True)
    )
