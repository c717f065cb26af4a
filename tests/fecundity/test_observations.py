import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from reference.fecundity import quiet_fit, said, unpooled_fit
from sympatry import InputError


def test_order_case_and_dialect_change_nothing(plants, tmp_path):
    messy = plants.sample(frac=1, random_state=0).iloc[:, ::-1]
    messy = messy.rename(columns={"focal": "Species", "plot": "SITE", "s0": "S0", "seeds": "Seed"})
    messy.to_csv(tmp_path / "plants.csv", sep=";", index=False, encoding="utf-16")
    clean, read = quiet_fit(plants, draws=2), quiet_fit(tmp_path / "plants.csv", draws=2)
    for name in ("alpha", "lambda_draws", "fitted"):
        assert_frame_equal(getattr(read, name), getattr(clean, name), check_exact=True)


def test_other_columns_are_not_taken_for_neighbours(plants):
    wide = plants.assign(
        subplot=3, fruits=plants["seeds"] // 4, remarks="dry", s9=1, all=plants.eval("s0 + s1 + 1")
    )
    fit = quiet_fit(wide)
    assert fit.settings["neighbours"] == ["s0", "s1", "s9"]
    assert said(fit, 'never a focal one: "s9"')
    assert all(
        f'"{name}"' in " ".join(fit.notes) for name in ("subplot", "fruits", "remarks", "all")
    )


def test_the_user_can_name_the_columns(plants):
    odd = plants.rename(columns={"seeds": "crop", "plot": "bed"}).assign(salinity=0.3)
    fit = quiet_fit(odd, columns={"seeds": "crop", "plot": "bed"}, neighbours=["s1", "s0"])
    assert_frame_equal(fit.alpha, quiet_fit(plants).alpha)
    assert fit.cautions == ()
    with pytest.raises(InputError, match='no column "s7"'):
        quiet_fit(plants, neighbours=["s7"])


def test_bad_seed_counts_are_reported_and_the_rest_is_fitted(plants):
    spoilt = plants.astype({"seeds": float})
    spoilt.loc[[0, 1, 2], "seeds"] = -999, np.nan, plants["seeds"][2] + 0.3
    spoilt.loc[1, "s0"] = np.nan
    fit = quiet_fit(spoilt)
    assert_frame_equal(fit.alpha, quiet_fit(plants.drop([0, 1])).alpha)
    assert said(fit, '1 plant has a negative seed count ("s0"; in row 0)')
    assert said(fit, "no seed count")
    assert said(fit, "not a whole number")


def test_a_species_without_seed_counts_does_not_lose_the_others(plants):
    fit = quiet_fit(plants.assign(seeds=plants["seeds"].where(plants["focal"] == "s1", -1)))
    assert said(fit, 'Not fitted, for want of seed counts: "s0"')
    assert set(fit.lambda_["species"]) == {"s1"}


def test_thin_data_get_cautions(plants):
    rare = plants.head(5).assign(focal="rare", seeds=0)
    fit = unpooled_fit(pd.concat([plants, rare]).assign(rare=0))
    assert said(fit, "every α well: rare (5)")
    assert said(fit, "No plant set any seed in rare")
    assert said(fit, "Never seen beside any focal plant, so given no α: rare")
    others = fit.lambda_.query("species != 'rare'").reset_index(drop=True)
    assert_frame_equal(others, unpooled_fit(plants).lambda_)
    assert said(unpooled_fit(plants.assign(seeds=86)), "exactly the same seed count")
    assert said(unpooled_fit(plants.rename(columns={"s1": "sl"})), 'is named after "s1"')


def test_blanks_are_zeros_only_where_zero_is_never_written(plants):
    blank = plants.replace({"s0": {0: np.nan}, "s1": {0: np.nan}})
    fit = quiet_fit(blank)
    assert_frame_equal(fit.alpha, quiet_fit(plants).alpha)
    assert said(fit, "read as 0")
    blank.loc[0, "s1"] = 0
    with pytest.raises(InputError, match=r'column "s0".*missing.*Write 0'):
        quiet_fit(blank)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(s0=-1), 'column "s0".*from 0 to a million'),
        (lambda t: t.assign(s0=["two", *t["s0"][1:]]), 'row 0, column "s0"'),
        (lambda t: t.assign(seeds=1e12), "10⁹ seeds"),
        (lambda t: t.assign(seeds=-1), "no plant has a seed count"),
        (lambda t: t.assign(S0=1), 'both count "s0"'),
        (lambda t: t.drop(columns="seeds"), "no seeds column"),
        (lambda t: t.drop(columns=["s0", "s1"]), "no columns of neighbour counts"),
        (lambda t: t.iloc[:, :4].assign(neighbour="s0"), "no column seems to count the neighbour"),
    ],
)
def test_bad_tables_are_refused(plants, spoil, message):
    with pytest.raises(InputError, match=message):
        quiet_fit(spoil(plants))


def test_a_name_typed_in_two_ways_is_pointed_out(plants):
    plants.loc[0, "focal"] = "S0"
    fit = quiet_fit(plants.assign(plot=plants["plot"].map({1: "1-11", 2: "11-1"})))
    assert said(fit, '"S0", "s0" differ only in case')
    assert not said(fit, "one plot")


def test_commas_separate_neighbours(plants):
    fit = quiet_fit(plants.assign(**{"x,y": 1, "z": 2}), neighbours=["s1, s0", "x,y"])
    assert fit.settings["neighbours"] == ["s0", "s1", "x,y"]


def test_every_doubtful_neighbour_is_named(plants):
    extra = {f"weed{i}": (plants.index + i) % 3 for i in range(15)}
    (caution,) = (c for c in quiet_fit(plants.assign(**extra)).cautions if "never a focal" in c)
    assert all(f'"{name}"' in caution for name in extra)
