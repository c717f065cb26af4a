"""Invented tables that once misled, each with its right value, and their remedies followed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sympatry import InputError, fit_time_series, frequency_dependence, project
from sympatry.lotka_volterra.fitting.series_table import holds_series, read_series

R, A = [0.8, 0.6], np.array([[0.004, 0.002], [0.001, 0.003]])
QUICK = {"seed": 1, "check": False, "draws": 20}


def assert_true(fit, pace=1, unit=1):
    """Within about a tenth of the rates, and of the largest effect on each species."""
    assert_allclose(fit.growth, pace * np.array(R), rtol=0.1)
    assert_allclose(fit.matrix / pace / unit, A, atol=4e-4)


def series(source, **columns):
    (found,) = read_series(source, None, None, columns)[0].values()
    return found


@pytest.mark.parametrize(
    ("name", "pace", "unit"),
    [
        ("species_in_rows_times_in_header.csv", 1, 1),
        ("melted_otu_table.csv", 1, 1),
        ("qiime_types_row.tsv", 1, 1),
        ("one_negative_od.csv", 1, 400),
        ("log10_abundances.csv", 1, 1),
        ("each_flask_sampled_once.csv", 1, 1),
        ("true_false_driver.csv", 1, 1),
        ("days_since_start.csv", 1, 1),
        ("elapsed_hours.xlsx", 1 / 3, 1),
        ("date_and_clock_columns.xlsx", 1 / 3, 1),
    ],
)
def test_the_fit_needs_no_option(cases, name, pace, unit):
    assert holds_series(cases / name, None)
    fit = fit_time_series(cases / name, **QUICK)
    assert_true(fit, pace, unit)
    assert list(fit.growth.index) in (["Colpidium", "Tetrahymena"], ["ASV1", "ASV2"])
    assert not [caution for caution in fit.cautions if name in caution]


def long(table, **names):
    return table.melt(["flask", "day"], **{"var_name": "species"} | names)


def across(table, form):
    rows = long(table.assign(day=table["day"].map(form.format)))
    return rows.pivot(index=["flask", "species"], columns="day", values="value").reset_index()


@pytest.mark.parametrize(
    ("change", "doubted"),
    [
        (lambda t: across(t, "X{}"), None),
        (lambda t: across(t, "Day {}"), None),
        (lambda t: across(t, "OD_t{}"), None),
        (lambda t: t.rename(columns={"day": "SamplingDay"}), None),
        (lambda t: long(t, var_name="Strain", value_name="Abundance"), "species=Strain"),
        (lambda t: t.assign(barcode=50_000 + t.index * 7919 % 1000), "identify each row"),
        (lambda t: pd.concat([t, t[:8].assign(flask="Blank", a=0.1, b=0.1)]), "subtracting"),
        (lambda t: t.assign(light=np.where(t["day"] < 6, "dim", "bright")), "1 and 0"),
    ],
)
def test_other_forms_of_one_table(cases, change, doubted):
    table = pd.read_csv(cases / "days_since_start.csv").set_axis(["flask", "day", "a", "b"], axis=1)
    found, read = read_series(change(table), None, None, None)
    for course, expected in zip(found["all"].courses, series(table).courses, strict=True):
        assert_allclose(course.time, expected.time)
        assert_allclose(course.abundance, expected.abundance)
    assert [doubted in caution for caution in read.cautions] == ([True] if doubted else [])


def test_true_and_false_drive_growth_as_1_and_0_do(cases):
    fit = fit_time_series(cases / "true_false_driver.csv", **QUICK)
    effects = fit.coefficients.query("by == 'vancomycin'")["estimate"]
    assert_allclose(effects, [-0.90, -0.11], atol=0.04)


def test_a_blank_is_no_species_and_can_be_subtracted(attempt, cases):
    run = attempt("interactions", fit_time_series, cases / "blank_column.csv", **QUICK)
    caution = run.caution("may need subtracting")
    assert caution.startswith("Serious")
    fit = run.follow(caution).result()
    assert_true(fit, unit=400)
    assert not [caution for caution in fit.cautions if "blank" in caution]


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.rename(columns={"blank": "Leerwert"}),
        lambda t: t.rename(columns={"blank": "OD_blank"}).assign(OD_blank=0.088),
        lambda t: t.melt(["flask", "day"], var_name="species", value_name="od"),
    ],
)
def test_other_blanks_are_no_species(cases, change):
    found, table = read_series(change(pd.read_csv(cases / "blank_column.csv")), None, None, None)
    assert found["all"].species == ["Colpidium", "Tetrahymena"]
    assert "may need subtracting" in table.cautions[0]


@pytest.mark.parametrize(
    ("header", "logarithm"),
    [("log10_{}", np.log10), ("{} (ln)", np.log), ("Log2({} + 1)", lambda x: np.log2(x + 1))],
)
def test_logarithms_to_a_stated_base_are_undone(cases, header, logarithm):
    table = pd.read_csv(cases / "days_since_start.csv").set_axis(["flask", "day", "a", "b"], axis=1)
    table[["a", "b"]] /= 50
    logs = table[["flask", "day"]].assign(**{header.format(h): logarithm(table[h]) for h in "ab"})
    assert_allclose(series(logs).courses[1].abundance, series(table).courses[1].abundance)
    with pytest.raises(InputError, match="to what base"):
        series(logs.set_axis(["flask", "day", "log a", "log b"], axis=1))


def test_shares_at_several_ranks_are_refused(cases):
    with pytest.raises(InputError, match="relative abundances") as refusal:
        fit_time_series(cases / "all_ranks_relative.csv")
    table = pd.read_csv(cases / "all_ranks_relative.csv").assign(cells=lambda t: 200 + t.index**2)
    genera = refusal.value.remedies[1].options["species"]
    found, read = read_series(table, genera, None, {"total": "cells"})
    expected = table[found["all"].species].mul(table["cells"] / 100, axis=0)
    assert_allclose(np.vstack([course.abundance for course in found["all"].courses]), expected)
    assert (len(genera), read.cautions) == (3, [])


def test_shares_are_multiplied_by_their_totals(attempt, cases, tmp_path):
    table = pd.read_csv(cases / "days_since_start.csv")
    counts = table.iloc[:, 2:].copy()
    table.iloc[:, 2:] = 100 * counts.div(counts.sum(axis=1), axis=0)
    table.assign(cells=counts.sum(axis=1)).to_csv(tmp_path / "shares.csv", index=False)
    run = attempt("interactions", fit_time_series, tmp_path / "shares.csv", **QUICK)
    assert_true(run.follow(run.refusal()).result())


def test_choosing_some_species_does_not_hide_that_they_are_shares(cases):
    table = pd.read_csv(cases / "all_ranks_relative.csv").filter(regex="^subject|^day|g__")
    cautions = read_series(table, table.columns[2:4], None, None)[1].cautions
    assert "relative abundances" in cautions[0]


def test_monocultures_under_one_name_are_three_series(cases):
    path = cases / "monocultures_as_one_treatment.csv"
    names = [course.name for course in series(path).courses]
    assert names == ["Mixture", "Monoculture/Colpidium", "Monoculture/Tetrahymena"]
    assert_true(fit_time_series(path, **QUICK))


def test_flasks_that_were_sown_unlike_are_not_averaged(cases):
    table = pd.read_csv(cases / "each_flask_sampled_once.csv")
    table.loc[::3, "Colpidium"] = 0
    with pytest.raises(InputError, match="sampled once"):
        series(table)
    assert len(series(table.assign(mix=table.index % 3 > 0), replicate="mix").courses) == 2


def test_too_many_species_are_refused_before_they_are_spread_out():
    taxa = np.arange(60_000) % 20_000
    table = pd.DataFrame({"day": np.arange(60_000) // 7, "species": taxa.astype(str), "count": 1.0})
    table["species"] = "t" + table["species"]
    with pytest.raises(InputError, match="20,000 species") as refusal:
        fit_time_series(table)
    chosen = refusal.value.remedies[0].options["species"]
    assert len(read_series(table, chosen, None, None)[0]["all"].species) == 8


def test_an_unknown_header_for_time_is_asked_about(attempt, cases, tmp_path):
    text = (cases / "days_since_start.csv").read_text()
    (tmp_path / "tag.csv").write_text(text.replace("days-since-experiment-start", "Tag"))
    run = attempt("interactions", fit_time_series, tmp_path / "tag.csv", **QUICK)
    assert_true(run.follow(run.refusal()).result())


@pytest.mark.parametrize("form", [lambda n: n, lambda n: n / 100])
def test_months_written_as_numbers_are_dates(cases, form):
    table, dated = pd.read_csv(cases / "year_month.csv"), cases / "year_month_as_dates.csv"
    table["date"] = form(table["date"])
    assert list(series(table).courses[0].time) == list(series(dated).courses[0].time)
    assert list(series(table).courses[0].time[:4]) == [0, 31, 61, 92]
    assert frequency_dependence(table, shuffles=0).communities["pairs"].item() == 36


@pytest.mark.parametrize("header", ["day", "doy", "Julian day"])
def test_a_day_beside_a_year_is_the_day_of_that_year(cases, header):
    table = pd.read_csv(cases / "year_and_day.csv").rename(columns={"day": header})
    assert list(series(table).courses[0].time) == list(range(0, 81, 9))


def test_half_converted_dates_show_one_that_is_text(cases):
    with pytest.raises(InputError, match=r'"13/03/2023" is text.*day and month may be swapped'):
        fit_time_series(cases / "half_converted_dates.xlsx")
    table = pd.read_excel(cases / "half_converted_dates.xlsx", engine="calamine")
    table["date"] = [f"2023-03-{day:02}" for day in range(1, 16, 2)] * 2
    assert_true(fit_time_series(table, **QUICK))


def test_two_digit_years_run_on(cases):
    fit = fit_time_series(cases / "two_digit_years.csv", **QUICK)
    assert_allclose(fit.growth, [0.06, 0.08], rtol=0.1)


@pytest.fixture
def projected(attempt, cases):
    def run(counts):
        tables = {"alpha": cases / "pair_alpha.csv", "lambda_": cases / "pair_lambda.csv"}
        options = {key: str(path) for key, path in tables.items()} | {"model": "ricker", "years": 1}
        return attempt("project", project, abundances=str(counts), **options)

    return run


def plants(projection):
    return projection.species.set_index("species")["start"].to_dict()


def test_a_species_that_was_not_counted_is_named(projected, cases):
    run = projected(cases / "project_uncounted_species.csv")
    caution = run.caution('"Avena"')
    assert caution.startswith("Serious: Not counted in 2021")
    assert plants(run.follow(caution).result()) == {"Poa": 20, "Avena": 10}


def test_a_projection_starts_from_the_latest_visit(projected, cases):
    assert plants(projected(cases / "project_repeat_visits.csv").result()) == {
        "Poa": 18,
        "Avena": 9,
    }


@pytest.mark.parametrize(
    "text",
    [
        "date,Poa,Avena|15/05/2021,18,9|20/03/2021,20,10",
        "year,month,Poa,Avena|2020,Jun,1,1|2021,May,18,9|2021,Mar,20,10",
        "year,visit,species,count|2021,1,Poa,20|2021,1,Avena,3|2021,2,Poa,18|2021,2,Avena,9",
        "date,subplot,Poa,Avena|2021-03-01,a,7,7|2021-05-01,a,10,4|2021-05-02,b,8,5",
        "date,species,count|2021-03-01,Poa,18|2021-05-01,Avena,9",
        "species,2021-03-01,2021-05-01|Poa,20,18|Avena,10,9",
        "date,Poa,Avena|2019-05-01,1,1|2021-05-01,18,9|2020-05-01,2,2",
        "year,Poa,Avena|98,1,1|99,2,2|00,18,9",
    ],
)
def test_other_forms_of_the_latest_count(cases, tmp_path, text):
    (counts := tmp_path / "counts.csv").write_text(text.replace("|", "\n"))
    tables = cases / "pair_alpha.csv", cases / "pair_lambda.csv"
    assert plants(project(*tables, None, counts, model="ricker", years=1)) == {
        "Poa": 18,
        "Avena": 9,
    }
