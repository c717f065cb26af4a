import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sympatry
from fits import NAMES, A, R, censuses, harvests, said
from sympatry import InputError
from sympatry.lotka_volterra.fitting.endpoint_table import read_communities
from sympatry.lotka_volterra.fitting.endpoints import equilibria
from sympatry.lotka_volterra.fitting.series_table import read_series

B = A / R[:, None]


def fit(table, **options):
    return sympatry.fit_endpoints(table, 1, **{"check": False, "draws": 20} | options)


def test_exact_data_give_b_and_the_combination_that_was_not_grown():
    found = fit(harvests())
    assert found.matrix.to_numpy() == pytest.approx(B, abs=1e-6)
    assert list(found.growth) == [1, 1, 1]
    trio = found.combinations.query("replicates == 0")
    assert trio["abundance"].to_numpy() == pytest.approx(np.linalg.solve(A, R), rel=1e-4)
    assert set(trio["p_feasible"]) == {1}
    assert len(found.cautions) == 1
    assert "do not determine stability" in found.cautions[0]


def test_pairs_that_coexist_need_not_make_a_feasible_trio():
    matrix = np.array([[1, 0.1, 0.1], [0.1, 1, 0.1], [0.7, 0.7, 1]]) * R[:, None]
    found = fit(harvests(0.03, matrix=matrix))
    assert set(found.combinations.query("size == 3")["p_feasible"]) == {0}


@pytest.mark.parametrize("refitted", [100, 0])
def test_intervals_cover(monkeypatch, refitted):
    monkeypatch.setattr(equilibria, "MOST_REFITTED", refitted)
    tables = [fit(harvests(0.15, s), draws=39).coefficients.query("by != ''") for s in range(20)]
    assert (
        0.82 < np.mean([(t["low"] <= B.ravel()) & (B.ravel() <= t["high"]) for t in tables]) < 0.97
    )


def test_a_pair_never_grown_together_is_undetermined():
    found = fit(harvests(0.1).query("oat == 0 or rye == 0"), draws=100)
    unknown = found.coefficients.query("not determined")
    assert list(unknown["focal"] + unknown["by"]) == ["oatrye", "ryeoat"]
    assert 'the effect of "rye" on "oat"' in found.cautions[0]
    assert 0.2 < found.combinations.query("community == 'oat + rye'")["p_feasible"].iloc[0] < 0.9


def test_only_communities_that_the_others_determine_are_checked():
    assert "could not be checked" in said(fit(harvests(0.1), check=True))
    checks = fit(harvests(sizes=(1, 2, 3)), check=True).checks
    assert checks["n_left_out"][0] == 7
    assert checks["median_error"][0] < 1e-3 < 0.1 < checks["median_error"][1]


def test_too_few_rows_are_cautioned():
    assert "too few rows" in fit(harvests(0.1, copies=1)).cautions[0]


@pytest.mark.parametrize(
    "reshape",
    [
        lambda t: t.assign(pot=range(len(t))).melt("pot", var_name="species").query("value > 0"),
        lambda t: t.replace(0, np.nan),
        lambda t: t.assign(remarks=np.nan),
        lambda t: t.assign(rep=np.arange(len(t)) % 3, richness=(t > 0).sum(axis=1)),
        lambda t: t.assign(treatment=(t > 0).dot(t.columns)),
        lambda t: t.assign(sown=(t > 0).dot(t.columns), all=t.sum(axis=1)),
        lambda t: t.set_axis([f"pot {i}" for i in t.index]),
    ],
    ids=[
        "long",
        "blanks",
        "empty column",
        "design",
        "mixtures as treatments",
        "label and total",
        "row names",
    ],
)
def test_layouts_give_one_result_and_no_caution(reshape):
    table = harvests(0.1)
    found, wanted = fit(reshape(table)), fit(table)
    pd.testing.assert_frame_equal(found.matrix, wanted.matrix)
    assert found.cautions == wanted.cautions


def test_a_dose_is_not_a_species():
    found = fit(pd.concat([harvests(0.1, dose).assign(nitrogen=dose) for dose in (0, 5, 10)]))
    assert list(found.matrix) == NAMES
    assert "treatment=nitrogen" in said(found)


def test_treatments_are_fitted_apart():
    table = pd.concat([harvests().assign(soil="poor"), harvests(matrix=A / 2).assign(soil="rich")])
    assert "treatment=soil" in said(fit(table))
    found = fit(table, columns={"treatment": "soil"})
    assert found.matrix.loc["rich"].to_numpy() == pytest.approx(B / 2, abs=1e-6)


ENDS, SERIES = harvests(0.1).assign(pot=range(18)), censuses(0.1)
TABLES = [
    (ENDS, lambda table: read_communities(table, None, None).table),
    (ENDS.melt("pot", var_name="species"), lambda table: read_communities(table, None, None).table),
    (SERIES, lambda table: read_series(table, None, None, None)[-1]),
    (
        SERIES.melt(["plot", "year"], var_name="species"),
        lambda t: read_series(t, None, None, None)[-1],
    ),
]


@settings(max_examples=30)
@given(
    st.sampled_from(TABLES),
    st.text("bfjqxz", min_size=3, max_size=8),
    st.sampled_from([("wet", "dry"), (1, 2), (15.5, 20, 25)]),
    st.booleans(),
)
def test_an_unknown_grouping_column_draws_a_caution(case, header, levels, same_plots):
    table, read = case
    unit = "pot" if "pot" in table else "plot"
    parts = [
        table.assign(**{header: at, unit: table[unit] + 100 * k * (not same_plots)})
        for k, at in enumerate(levels)
    ]
    cautions = read(pd.concat(parts, ignore_index=True)).cautions
    assert any(f"treatment={header}" in caution for caution in cautions)


TABLE = harvests(0.1)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE[:2], "too few rows"),
        (TABLE * 0, "too few rows"),
        (TABLE.div(TABLE.sum(axis=1), axis=0), "relative abundances"),
        (
            pd.DataFrame(np.eye(21) * np.arange(2, 23), columns=[f"s{i}" for i in range(21)]),
            "limit",
        ),
    ],
)
def test_bad_input_is_refused_by_name(table, message):
    with pytest.raises(InputError, match=message):
        fit(table)


def test_a_missing_value_is_not_an_absence():
    table = TABLE.copy()
    table.loc[7, NAMES[1]] = np.nan
    found = fit(table)
    assert "Left out 1 community with an empty cell" in said(found)
    pd.testing.assert_frame_equal(found.matrix, fit(TABLE.drop(7)).matrix)


# The error, and the communities wrongly called infeasible, of an untuned fit on the log scale.
@pytest.mark.parametrize(
    ("name", "error", "wrong", "count"), [("native_plants", 0.13, 0, 14), ("algae", 0.41, 5, 16)]
)
def test_real_communities_are_predicted_when_left_out(data, name, error, wrong, count):
    checks = fit(data / f"endpoints/{name}.csv", check=True).checks
    assert checks["median_error"][0] <= error < checks["median_error"][1]
    assert checks["n_left_out"][0] == count
    assert checks["n_infeasible"][0] <= wrong


def wiped_out(noise=0.05):
    """Oat drove rye out wherever the two were sown."""
    table = harvests(noise)
    table["sown"] = (table > 0).dot(table.columns + "+").str.rstrip("+")
    lost = table["sown"] == "oat+rye"
    table.loc[lost, ["oat", "rye"]] = np.column_stack([[98, 101, 103], np.zeros(3)])
    return table


def test_an_extinction_counts_as_evidence_if_the_table_says_who_was_sown():
    def chance(found):
        return found.combinations.query("community == 'oat + rye'")["p_feasible"].iloc[0]

    knowing, unknowing = (fit(t, draws=100) for t in (wiped_out(), wiped_out()[NAMES]))
    assert chance(knowing) < 0.3 < 0.55 < chance(unknowing)
    assert knowing.matrix.loc["rye", "oat"] > knowing.matrix.loc["oat", "oat"]
    assert knowing.coefficients["measured"].all()
    assert "1 extinction counted as evidence" in said(knowing)


def test_an_extinction_that_other_communities_rule_out_is_named():
    table = harvests(0.02, sizes=(1, 2, 3))
    table["sown"] = (table > 0).dot(table.columns + "+").str.rstrip("+")
    table.loc[table["sown"] == "oat+rye", ["oat", "rye"]] = [100, 0]
    found = fit(table)
    assert 'rule out: "rye" beside "oat"' in said(found)
    assert found.matrix.to_numpy() == pytest.approx(B, abs=0.002)


def test_communities_that_were_not_fitted_are_scored():
    found = fit(harvests(), test=harvests(sizes=(2, 3)))
    rows = found.test_predictions
    assert rows["predicted"].to_numpy() == pytest.approx(rows["observed"], rel=1e-3)
    assert found.test_scores["bray_curtis"][0] < 1e-3 < 0.03 < found.test_scores["bray_curtis"][1]
