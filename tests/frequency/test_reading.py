import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sympatry import InputError, frequency_dependence

SPECIES = list("abcde")
SHORTENED = {year: year - 1900 for year in range(1990, 2000)}


def analyse(table, **options):
    return frequency_dependence(table, shuffles=64, seed=1, **options)


def assert_same(table, clean, **options):
    found, expected = analyse(table, **options), analyse(clean)
    assert list(found.species["species"]) == list(expected.species["species"])
    assert found.pattern == expected.pattern
    assert np.isfinite(found.pattern)
    assert_array_equal(found.null, expected.null)
    return found


def total(table):
    return table[SPECIES].sum(axis=1)


def with_third(table, header, values):
    table = table.copy()
    table.insert(2, header, values)
    return table


def long(table, value="count"):
    return table.melt(["year", "site"], var_name="species", value_name=value)


def numbered(table):
    return table.assign(site=table["site"].map({"north": 1, "south": 2}))


FORMS = {
    "rows and columns in any order": lambda t: t.sample(frac=1, random_state=1).iloc[:, ::-1],
    "total last": lambda t: t.assign(Total=total(t)),
    "broken total": lambda t: with_third(
        t, "total", total(t).astype(str).mask(t.index == 1, "#REF!")
    ),
    "empty plot column": lambda t: t.assign(plot=""),
    "stale total": lambda t: t.assign(**{"Total birds": 7}),
    "total under a species-like name": lambda t: t.assign(N=total(t)),
    "rounded total": lambda t: t.assign(z=total(t) + 0.4),
    "subtotals": lambda t: t.assign(total_ab=t["a"] + t["b"], grand_total=total(t)),
    "authors' layout, any headers": lambda t: with_third(numbered(t), "x", total(t)).set_axis(
        ["Species", "v", "w", *SPECIES], axis=1
    ),
    "sites called name": lambda t: with_third(t, "total", total(t)).rename(
        columns={"site": "name"}
    ),
    "numbered sites": lambda t: numbered(t).rename(columns={"site": "Transect"}),
    "numbered sites under an unknown header": lambda t: numbered(t).rename(columns={"site": "x"}),
    "sites under an unknown header": lambda t: t.rename(columns={"site": "Wood"}),
    "site before year": lambda t: with_third(t[["site", "year", *SPECIES]], "total", total(t)),
    "nested sites": lambda t: t.assign(plot=t["site"], site="reserve"),
    "other columns": lambda t: t.assign(notes="windy", effort=3, Latitude=51.2),
    "seasons": lambda t: t.assign(year=[f"{y}/{(y + 1) % 100:02}" for y in t["year"]]),
    "dates": lambda t: t.assign(year=[f"{y}-06-01" for y in t["year"]]).rename(
        columns={"year": "Date"}
    ),
    "yyyymmdd": lambda t: t.assign(year=t["year"] * 10_000 + 603 + t.index),
    "yyyymm": lambda t: t.assign(year=t["year"] * 100 + 6),
    "months": lambda t: t.assign(year=t["year"] + 197_000),
    "ddmmyyyy": lambda t: t.assign(year=t["year"] + 3_060_000),
    "a spreadsheet's day numbers": lambda t: t.assign(year=(t["year"] - 1900) * 365 + 200).rename(
        columns={"year": "Survey date"}
    ),
    "two digits": lambda t: t.assign(year=(t["year"] - 6) % 100),
    "two digits as text": lambda t: t.assign(year=[f"{(y - 6) % 100:02}" for y in t["year"]]),
    "two digits, then four": lambda t: t.assign(year=(t["year"] - 6).replace(SHORTENED)),
    "two-digit seasons": lambda t: t.assign(
        year=[f"{(y - 6) % 100:02}/{(y - 5) % 100:02}" for y in t["year"]]
    ),
    "two-digit dates": lambda t: t.assign(year=[f"3-Jun-{(y - 6) % 100:02}" for y in t["year"]]),
    "an unnamed index of dates": lambda t: t.drop(columns="year").set_axis(
        pd.to_datetime([f"{y}-06-01" for y in t["year"]])
    ),
    "plots within sites": lambda t: t.assign(plot=1),
    "plots within blocks": lambda t: t.assign(plot=1).rename(columns={"site": "shelterBlock"}),
    "a number of plots": lambda t: t.assign(plots=np.where(t["year"] < 2008, 10, 8)),
    "polars": lambda t: pl.DataFrame(t.to_dict("list")),
    "unsurveyed years": lambda t: pd.concat([t, t[["year", "site"]].assign(year=t["year"] + 12)]),
    "long, an unsurveyed year": lambda t: pd.concat(
        [long(t), long(t).head(1).assign(year=2013, count=np.nan)]
    ),
    "indexed by year": lambda t: t.set_index(["site", "year"]),
    "long": long,
    "long without zeros": lambda t: long(t).query("count > 0").sample(frac=1, random_state=1),
    "long, biomass": lambda t: long(t, "biomass"),
    "long, unknown measure": lambda t: long(t, "pairs"),
    "long, site first": lambda t: long(t)[["site", "species", "year", "count"]],
    "long with totals": lambda t: long(t.assign(Total=total(t))),
    "long beside a total": lambda t: t.assign(total=total(t)).melt(
        ["year", "site", "total"], var_name="species", value_name="count"
    ),
    "a column for each year": lambda t: (
        long(t).pivot(index=["site", "species"], columns="year", values="count").reset_index()
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_gives_the_same_result(wide, form):
    assert_same(FORMS[form](wide), wide)


def test_a_first_species_is_taken_neither_for_a_site_nor_a_total(wide):
    one = wide.query("site == 'north'")
    bare = one.drop(columns="site")
    assert_same(bare, one)
    assert_same(with_third(bare, "total", total(one)), one)
    assert_same(bare.assign(total=total(one))[["year", "total", *SPECIES]], one)
    assert_same(bare.assign(N=total(one))[["year", "N", *SPECIES]], one)
    assert_same(bare.set_index("year").rename_axis(None), one)
    assert_same(long(one).drop(columns="site"), one)


def test_names_that_resemble_other_columns_are_species(wide):
    names = ["N", "Sumac", "Totanus", "Tringa totanus", "sp"]
    found = analyse(wide.rename(columns=dict(zip(SPECIES, names, strict=True))))
    assert set(found.species["species"]) == set(names)


def test_a_guessed_total_is_reported_and_can_be_overruled(wide):
    table = wide.assign(f=total(wide))
    assert any('"f" for a total' in caution for caution in analyse(table).cautions)
    assert len(analyse(table, species=[*SPECIES, "f"]).species) == 6


def test_a_column_a_little_above_the_sum_is_kept_with_a_caution(wide):
    table = wide.assign(f=total(wide) * 1.1)
    assert any('"f" is always close' in caution for caution in analyse(table).cautions)
    assert_same(table, wide, columns={"total": "f"})


def test_excluding_a_species_does_not_hide_the_total(wide):
    assert_same(wide.assign(N=total(wide)), wide.drop(columns="d"), exclude="d")
    assert_same(long(wide), wide.drop(columns="d"), exclude="d")
    assert_same(wide, wide.drop(columns="d"), species=list("abce"))


def test_missing_counts_and_gaps_are_reported(wide, tmp_path):
    table = wide.drop(index=5).astype({"c": float})
    path = tmp_path / "counts.txt"
    holes = table.assign(
        c=table["c"].mask(table.index == 2), d=table["d"].mask(table.index == 8, -99)
    )
    holes[::-1].to_csv(path, sep=" ", index=False, na_rep="NA", lineterminator="\r")
    found = assert_same(path, holes.fillna(0).replace(-99, 0))
    assert found.communities["pairs"].item() == 20
    said = " ".join(found.notes + found.cautions)
    assert all(words in said for words in ("Sorted the rows", "1 gap", "2 missing counts"))


def test_two_spellings_of_a_name_get_a_caution(wide):
    assert not any("spell" in caution for caution in analyse(long(wide)).cautions)
    for role, slip in (("site", "North"), ("species", "a.")):
        table = long(wide)
        table.loc[3, role] = slip
        assert any(slip in caution and "spell" in caution for caution in analyse(table).cautions)


def test_a_community_column_splits_the_table(wide):
    for table in (wide, long(wide)):
        both = analyse(table, columns={"community": "site"})
        assert both.pattern["south"] == analyse(wide.query("site == 'south'")).pattern


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="site"), 'year "2001" is already in row.*--column site='),
        (
            lambda t: t.assign(site=[f"n{i}" for i in t.index]).rename(columns={"site": "x"}),
            'already in.*in "x"',
        ),
        (lambda t: long(t).replace({"species": {"b": "a"}}), 'species "a".* already in row'),
        (lambda t: t.drop(columns="year"), "no year column"),
        (lambda t: t.assign(year=[f"03/06/{y % 100:02}" for y in t["year"]]), "either end"),
        (lambda t: t.assign(year=t["year"] + 0.5), "whole number"),
        (lambda t: t.assign(c=t["c"].astype(str).mask(t.index == 3, "many")), 'column "c".*many'),
        (
            lambda t: t.assign(c=t["c"].astype(str).mask(t.index > 3, "present")),
            'column "c".*present',
        ),
        (lambda t: t.assign(c=t["c"].astype(str) + " g"), 'column "c".*not a number'),
        (lambda t: t.assign(c=1e200), 'column "c".*between'),
        (lambda t: t[["year", "site"]], "no column holds the counts"),
    ],
)
def test_faults_are_named(wide, change, message):
    with pytest.raises(InputError, match=message):
        analyse(change(wide))


@pytest.mark.parametrize("form", [lambda table: table, long])
@pytest.mark.parametrize("header", ["Observer hours", "MeanTemp", "soil_pH", "doy", "ntraps"])
def test_covariates_are_left_out_by_name(wide, form, header):
    found = assert_same(form(wide.assign(**{header: 4 + wide.index % 3})), wide)
    assert f'"{header}"' in " ".join(found.notes + found.cautions)


@pytest.mark.parametrize("form", [lambda table: table, long])
def test_covariates_are_known_by_their_values(wide, form):
    table = form(wide.assign(x=wide.index + 1, y=np.repeat([490, 392, 490], [7, 5, 12])))
    found = assert_same(table, wide)
    assert (
        '"x" (it is a running number), "y" (it mostly repeats the row above)' in found.cautions[0]
    )
    assert len(analyse(table, species=[*SPECIES, "x"]).species) == 6


@pytest.mark.parametrize("form", [lambda table: table, long])
def test_suspects_are_kept_and_named_first(wide, form):
    table = form(wide.assign(**{"Snow depth at hut": wide["c"].to_numpy()[::-1]}))
    found = analyse(table)
    assert all(f'"{name}"' in found.findings()[-1] for name in [*SPECIES, "Snow depth at hut"])
    assert 'covariate: "Snow depth at hut"' in found.cautions[0]
    assert not any("covariate" in c for c in analyse(table, exclude="Snow depth at hut").cautions)


@pytest.mark.parametrize("form", [lambda table: table, long])
def test_commas_separate_names_unless_they_are_part_of_one(wide, form):
    assert_same(form(wide.assign(x=3, y=5)), wide, exclude=["x, y"])
    assert_same(form(wide.assign(x=3)), wide, species=["a,b,c", "d,e"])
    assert_same(form(wide.assign(**{"a,b": 3})), wide, exclude=["a,b"])


def test_a_serious_caution_of_a_table_stays_serious():
    counts = pd.DataFrame(np.random.default_rng(1).poisson([9, 30], (12, 2)), columns=["a", "b"])
    table = counts.assign(year=range(2001, 2013), blank=0.5)
    batch = frequency_dependence({"wood": table, "moor": table}, shuffles=0)
    (caution,) = (text for text in batch.community("moor").cautions if "blank" in text)
    assert caution.startswith('Serious: moor: Left out "blank"')
