"""Each layout of the same plants reads as the same plants, and every column is accounted for."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from reference.fecundity import quiet_fit, said
from surveys import FieldSurvey
from sympatry import InputError
from sympatry.fecundity.reading.observations import read_observations as read

BEVERTON_HOLT = {"model": "beverton-holt"}


def contents(data):
    arrays = ("seeds", "plants", "seen", "counts", "place")
    return data.neighbours, [
        (f.label, f.places.to_dict("list"), *(getattr(f, name).tolist() for name in arrays))
        for f in data.focals
    ]


def noted(data, words):
    return any(words in note for note in data.notes)


@pytest.fixture
def long(cases):
    return pd.read_csv(cases / "background_and_density.csv")


@pytest.fixture
def wide(long):
    counts = {name: long["num_comp"] * (long["background"] == name) for name in "AB"}
    return long[["focal", "seeds"]].assign(**counts)


@pytest.mark.parametrize("case", ["own_species_column", "background_and_density"])
def test_the_layouts_of_experiments_give_alpha_within_and_between(cases, wide, case):
    fit = quiet_fit(cases / f"{case}.csv", **BEVERTON_HOLT)
    assert_frame_equal(fit.alpha, quiet_fit(wide, **BEVERTON_HOLT).alpha)
    assert list(fit.alpha["neighbour"]) == ["A", "B", "A", "B"]
    np.testing.assert_allclose(fit.alpha["alpha"], [0.3, 0.1, 0.1, 0.3], atol=0.085)
    assert len(fit.cautions) == 1


def own_column(table, header, blank=0):
    mine = {name: table["focal"] == name for name in "AB"}
    emptied = {name: table[name].mask(mine[name], blank) for name in "AB"}
    return table.assign(**{header: table["A"].where(mine["A"], table["B"])}, **emptied)


@pytest.mark.parametrize(
    ("reshape", "doubted"),
    [
        (lambda t: own_column(t, "n_conspecifics", np.nan), None),
        (lambda t: own_column(t, "mismo"), '"mismo" was taken to count'),
        (lambda t: t.assign(Intra=own_column(t, "x")["x"]), None),
        (lambda t: own_column(t, "intra").eval("inter = A + B"), None),
        (
            lambda t: own_column(t, "intra").eval("inter = A + B").drop(columns=["A", "B"]),
            "to count the other of",
        ),
        (lambda t: t.rename(columns={"A": "n_A", "B": "n_B"}), None),
    ],
)
def test_other_forms_of_columns_for_species(wide, reshape, doubted):
    data = read(reshape(wide))
    assert contents(data) == contents(read(wide))
    assert said(data, doubted) if doubted else not data.cautions


def test_own_counts_that_disagree_or_are_absent(wide):
    with pytest.raises(InputError, match=r'row 2, column "intra".*differs from that in its own'):
        read(wide.assign(intra=2 * own_column(wide, "x")["x"]))
    assert said(read(own_column(wide, "intra").drop(columns="B")), 'Only "intra" counts "B"')
    unnamed = own_column(wide, "p").assign(q=np.arange(32) % 5)
    assert said(read(unnamed), "No species was ever seen beside its own kind")
    named = read(unnamed, columns={"own": "p", "ignore": "q"})
    assert contents(named) == contents(read(wide))


@pytest.mark.parametrize(
    "reshape",
    [
        lambda t: t.rename(columns={"background": "vecino", "num_comp": "cuantos"}),
        lambda t: t.rename(columns={"background": "Competitor", "num_comp": "density"}),
        lambda t: t.assign(background=t["background"].where(t["num_comp"] > 0, "none")),
        lambda t: t.assign(background=t["background"].str.lower().where(t["num_comp"] > 0)),
        lambda t: t.assign(background=t["background"].mask(t["background"] == t["focal"], "intra")),
    ],
)
def test_other_forms_of_a_named_neighbour(long, wide, reshape):
    data = read(reshape(long))
    assert contents(data) == contents(read(wide))
    assert not data.cautions


def test_a_count_needs_its_name_and_a_name_one_count(long):
    with pytest.raises(InputError, match=r"row 2.*does not name them"):
        read(long.assign(background=long["background"].mask(long.index == 2)))
    with pytest.raises(InputError, match=r'"p", "q" could each count.*count=p'):
        read(long.rename(columns={"num_comp": "p"}).eval("q = p * 2"))


@pytest.mark.parametrize("numbered", [True, False])
def test_a_plant_with_a_row_for_each_neighbour_is_one_plant(plants, numbered):
    table = plants.assign(plant=plants.index) if numbered else plants
    melted = table.melt([name for name in table if name not in ("s0", "s1")], var_name="neighbour")
    assert contents(read(melted)) == contents(read(plants))


def test_plants_that_take_several_rows_and_cannot_be_told_apart_are_refused(plants):
    melted = pd.concat([plants] * 2, ignore_index=True).melt(
        ["year", "plot", "focal", "seeds"], var_name="neighbour", ignore_index=False
    )
    with pytest.raises(InputError, match="Add a column that numbers the plants"):
        read(melted.query("value > 0").sort_index(kind="stable").reset_index(drop=True))


def test_two_header_rows_are_joined(cases):
    fit = quiet_fit(cases / "two_row_fecundity.csv")
    names = ["year", "plot", "focal", "seeds", "Aster", "Bromus"]
    plain = pd.read_csv(cases / "two_row_fecundity.csv", skiprows=2, names=names)
    assert_frame_equal(fit.alpha, quiet_fit(plain).alpha)


@pytest.mark.parametrize("outer", ["site", "Block"])
def test_plots_of_different_sites_or_blocks_stay_apart(plants, outer):
    nested = plants.assign(**{outer: plants.pop("year").map({1: "North", 2: "South"})})
    fit = quiet_fit(nested)
    assert list(fit.lambda_["plot"].unique()) == ["North/1", "North/2", "South/1", "South/2"]
    assert set(fit.lambda_["plants"]) == {16}
    assert not fit.cautions


def test_effort_and_weather_are_not_neighbours_and_suspects_come_first(plants):
    rng, n = np.random.default_rng(0), len(plants)
    data = read(
        plants.assign(
            Acer=rng.poisson(1, n),
            doy=rng.integers(100, 200, n),
            mintemp=rng.normal(2, 3, n),
            ntraps=rng.integers(4, 9, n),
            q1=rng.normal(0, 1, n),
            q2=np.arange(n) + 7,
            q3=rng.uniform(3, 9, n),
            q4=np.arange(n) % 2,
        )
    )
    assert data.neighbours == ["Acer", "q3", "q4", "s0", "s1"]
    assert said(data, '"q1" (it has negative values), "q2" (it is a running number)')
    assert said(data, 'one: "q3" (it has fractions among whole counts), "q4" (it has few values')
    assert all(
        noted(data, f'"{name}"') or said(data, name) for name in ("doy", "mintemp", "ntraps")
    )


@settings(max_examples=25)
@given(
    st.from_regex(r"[a-z]{3,9}", fullmatch=True).map("zq{}".format),
    st.sampled_from([("wet", "dry"), (0, 1), (10, 20, 30), (0.5, 1.5), (True, False), (-1, 1)]),
    st.sampled_from(["wide", "named", "pairs"]),
    st.sampled_from(["row", "plot"]),
)
def test_an_unknown_grouping_column_is_used_or_named(header, levels, layout, unit):
    table = FieldSurvey(species=2, years=1, plots=6).simulate(np.random.default_rng(0)).observations
    if layout == "named":
        table = table.assign(background=table.pop("s0").mod(2).map("s{}".format))
        table = table.rename(columns={"s1": "density"})
    if layout == "pairs":
        table = table.assign(a_in=table.pop("s0") + 1, b_in=table.pop("s1") + 1)
        table = table.assign(a_out=table["seeds"], b_out=table["seeds"]).drop(
            columns=["focal", "seeds"]
        )
    group = table.index if unit == "row" else table["plot"]
    table[header] = np.array(levels)[group % len(levels)]
    assert said(read(table), f'"{header}"')
    apart = read(table, columns={"treatment": header})
    assert len(apart.levels["treatment"]) == len(levels)
    assert not said(apart, header)
    assert not said(read(table, columns={"ignore": header}), header)


@pytest.fixture
def pots():
    rng = np.random.default_rng(0)
    sown = rng.choice([0, 5, 40], (30, 2))
    sown[sown.sum(axis=1) == 0] = 10
    seeds = np.where(sown > 0, rng.poisson(30 * sown / (1 + sown.sum(axis=1)[:, None] / 9)), np.nan)
    return pd.DataFrame(np.hstack([sown, seeds]), columns=["A_in", "B_in", "A_out", "B_out"])


@pytest.mark.parametrize(
    ("headers", "columns"),
    [
        (["Aseedin", "Bseedin", "Aseedout", "Bseedout"], None),
        (["sown.A", "sown.B", "seeds.A", "seeds.B"], None),
        (["A plants", "B plants", "A seeds", "B seeds"], None),
        (["A_semis", "B_semis", "A_graines", "B_graines"], {"plants": "semis", "seeds": "graines"}),
    ],
)
def test_other_headers_for_a_pair_of_columns(pots, headers, columns):
    assert contents(read(pots.set_axis(headers, axis=1), columns=columns)) == contents(read(pots))


def test_totals_read_alike_with_a_row_for_each_species(pots):
    rows = pd.concat(
        pots.assign(
            pot=pots.index, species=name, sown=pots[f"{name}_in"], seeds=pots[f"{name}_out"]
        )
        for name in "AB"
    ).reset_index(drop=True)
    expected = contents(read(pots))
    assert contents(read(rows.iloc[:, 4:])) == expected
    counted = rows.drop(columns=["A_out", "B_out", "pot"]).rename(
        columns=lambda h: h.removesuffix("_in")
    )
    assert contents(read(counted)) == expected
    with pytest.raises(InputError, match="pot=HEADER"):
        read(rows.iloc[:, 5:])
    pots.loc[pots["A_in"] == 0, "A_out"] = 3
    assert said(read(pots), "none of its kind was sown")


def saved(folder, tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, sep=";" if "1" in name else ",")
    return [folder / f"{name}.csv" for name in tables]


def test_a_file_for_each_species_or_year_is_one_table(plants, tmp_path):
    expected = contents(read(plants))
    by_species = {name: rows.drop(columns="focal") for name, rows in plants.groupby("focal")}
    data = read(saved(tmp_path, by_species))
    assert contents(data) == expected
    assert not data.cautions
    assert [origin["name"] for origin in data.inputs.values()] == ["s0.csv", "s1.csv"]
    years = {f"plants_{year}": rows.drop(columns="year") for year, rows in plants.groupby("year")}
    paths = saved(tmp_path, years)
    assert said(read(paths), "fitted together across the files")
    assert contents(read(paths, columns={"year": "file"})) == expected


def test_plots_of_different_files_stay_apart(plants):
    sites = {f"site{y}": rows.drop(columns="year") for y, rows in plants.groupby("year")}
    apart = ["site1/1", "site1/2", "site2/1", "site2/2"]
    assert read(sites, columns={"site": "file"}).levels["plot"] == apart
    assert read([rows.assign(site=name) for name, rows in sites.items()]).levels["plot"] == apart
    assert read(sites, columns={"treatment": "file"}).levels["treatment"] == list(sites)


def test_files_that_do_not_match(plants):
    first, second = (rows for _, rows in plants.groupby("year"))
    assert said(read([first, second.drop(columns="s1")]), 'has no counts of "s1"')
    with pytest.raises(InputError, match="same treatment, year"):
        read([first, second.drop(columns="year")])
    with pytest.raises(InputError, match="count twice"):
        read([first, first])


def test_a_column_of_species_beside_the_counts_is_doubted_unless_it_repeats_them(long, wide):
    assert not read(wide.assign(background=long["background"])).cautions
    assert said(read(wide.assign(soil=["A", "B"] * 16)), 'across the column "soil"')
    assert said(read(wide.assign(size=[1, 1, 5, 5][::-1] * 4 + [1, 1, 5, 5] * 4)), '"size"')


def test_totals_of_one_species_alone_or_among_others():
    table = pd.DataFrame({"focal": "a", "sown": [1, 5, 20] * 4, "seeds": range(12)})
    assert read(table).focals[0].counts[:, 0].tolist() == [1, 5, 20] * 4
    assert read(table.assign(grass=[0, 3, 1, 0, 9, 2] * 2)).neighbours == ["grass"]
