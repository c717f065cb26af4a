from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import sympatry
from annuals import BH, one_plot, tables
from reference import persistence as twin
from studies import assert_same_tables, with_draws
from sympatry import InputError
from sympatry.persistence.projection import work
from sympatry.results.cautions import is_grave

A = [[0.1, 0.05], [0.08, 0.1]]
PLANTS = pd.Series({"b": 7, "a": 3})


def project(given, plants=PLANTS, **options):
    return sympatry.project(*given, plants, **{"model": BH, "seed": 1, "runs": 50} | options)


def medians(found, plot="all"):
    rows = found.abundance[found.abundance["plot"] == plot]
    return rows.pivot(index="year", columns="species", values="median")


@pytest.mark.parametrize("model", [BH, "ricker", "law-watkinson"])
def test_a_constant_environment_follows_the_map(model):
    found = project(tables(A, [4, 3], g=[0.6, 0.9]), years=12, model=model)
    land = one_plot(model, A, [4, 3], g=[0.6, 0.9])
    seeds = np.exp(twin.trajectory(land, np.array([[3, 7]]), [0] * 13))[:, 0]
    np.testing.assert_allclose(medians(found), seeds * [0.6, 0.9])
    assert (found.abundance["low"] == found.abundance["high"]).all() and found.settings["runs"] == 1


def test_the_area_scales_the_plants_and_a_wrong_one_is_suspected():
    given = tables(A, [20, 15])
    wide = project(given, PLANTS * 1000, area=1000)
    np.testing.assert_allclose(medians(wide), 1000 * medians(project(given)))
    assert not wide.cautions and "--area" in project(given, PLANTS * 1000).cautions[0]


def test_the_counted_plants_set_seed_in_their_own_year():
    given = tables([[0.1]], [[10], [40]], g=1)
    counts = pd.DataFrame({"year": [1, 2], "species": "a", "abundance": [10, 30]})
    assert medians(project(given, counts))["a"].loc[2:3].tolist() == pytest.approx([30, 300])
    assert medians(project(given, counts, start=1))["a"].loc[1:2].tolist() == pytest.approx(
        [10, 50]
    )
    later = project(given, counts.assign(year=[8, 9]), years=1, interval=0.99).abundance.iloc[-1]
    assert later[["year", "low", "high"]].tolist() == pytest.approx([10, 75, 300])
    ordered = project(given, counts, order=[1, 1, 2], years=3)
    assert medians(ordered)["a"].tolist() == pytest.approx([30, 75, 750 / 8.5, 30000 / 83.5])


def test_a_trough_is_no_extinction_but_an_exclusion_is():
    given = tables(np.full((2, 2), 1.0), [100, 60], g=1)
    found = project(given, pd.Series({"a": 1, "b": 1e-3}), model="ricker", years=4)
    assert found.species["median"].max() < 1e-3
    assert found.species[["remaining", "persists"]].values.tolist() == [[1, 1], [0, 0]]


def test_a_species_on_its_way_out_remains_while_it_has_seeds():
    found = project(tables(np.full((2, 2), 0.1), [20, 19]), years=10)
    assert found.species[["remaining", "persists"]].values.tolist() == [[1, 1], [1, 0]]


def test_with_noise_a_species_can_die_out_by_chance():
    found = project(tables([[0.001]], 2, g=1), pd.Series({"a": 1}), noise=True, runs=4000, years=20)
    # The root of q = exp(2(q − 1)).
    assert found.species["remaining"][0] == pytest.approx(1 - 0.2032, abs=0.02)


@pytest.mark.parametrize(("phi", "chance"), [(None, 0.82), (1, 0.51)])
def test_germination_survival_and_uneven_seeds_are_chances_too(phi, chance):
    # With only Poisson seeds around the map, b remained in every run.
    given = tables([[0.2, 0.1], [0.15, 0.2]], [200, 165], g=0.1, s=0.3)
    found = project(given, pd.Series({"a": 110, "b": 15}), noise=True, phi=phi, runs=6000)
    assert found.species["remaining"].tolist() == pytest.approx([1, chance], abs=0.025)
    assert any("--phi" in caution for caution in found.cautions) == (phi is None)
    assert ("negative binomial" in found.methods()) == (phi is not None)


def test_the_dispersion_is_that_of_the_lambda_table_unless_it_is_given():
    alpha, seeds, traits = tables(A, [20, 15])
    fitted = alpha, seeds.assign(phi=[0.5, 0.5]), traits
    found = project(fitted, noise=True)
    assert found.settings["phi"] == {"a": 0.5, "b": 0.5} and "φ = 0.5" in found.methods()
    assert_same_tables(found, project((alpha, seeds, traits), noise=True, phi=0.5))
    poisson = project((alpha, seeds, traits), noise=True)
    assert_same_tables(poisson, project(fitted, noise=True, phi=np.inf))


def test_seeds_land_by_their_distance():
    given = tables([[0.1]], [[20]] * 3, g=1, by="plot")
    counts = pd.DataFrame({"plot": [1], "species": "a", "abundance": [10]})
    where = pd.DataFrame({"plot": [3, 1, 2], "x": [30, 0, 10], "y": 0})
    found = project(given, counts, dispersal=0.2, coordinates=where, dispersal_distance=10)
    reach = np.exp([0, -1, -3])
    expected = [80, 0, 0] + 20 * reach / reach.sum()
    assert [medians(found, plot)["a"][1] for plot in (1, 2, 3)] == pytest.approx(expected)
    assert "ℓ = 10" in found.methods() and "coordinates" in found.inputs
    assert "changed nothing" in project(given, counts, coordinates=where).cautions[-1]


def test_what_rests_on_an_unmeasured_alpha_is_said():
    alpha, seeds, traits = tables(A, [20, 15])
    gapped = alpha.drop(index=2), seeds, traits
    found = project(gapped)
    assert found.species["unmeasured"].tolist() == ["", "a"]
    (caution,) = (each for each in found.cautions if "a on b" in each)
    assert is_grave(caution) and "2.0 species that are expected to remain, 1.0 meet" in caution
    # The gap is of no account if they are zeros, or if a is not there.
    zeros = sympatry.parameters(*gapped, BH, zero_gaps=True)
    assert "unmeasured" not in sympatry.project(zeros, abundances=PLANTS).species
    assert "unmeasured" not in project(gapped, pd.Series({"b": 7})).species


def test_each_draw_has_its_own_seed_rates():
    alpha, seeds, traits = tables([[0.1]], 20, s=0)
    draws = pd.concat(traits.assign(draw=k, germination=g) for k, g in enumerate([0.2, 0.5, 0.8]))
    found = project((alpha, seeds, draws), pd.Series({"a": 10}), years=1, interval=0.999)
    assert found.abundance["low"].tolist() == pytest.approx([10, 20], rel=0.01)
    assert found.abundance["high"].tolist() == pytest.approx([10, 80], rel=0.01)


@pytest.mark.parametrize("options", [{}, {"dispersal": 0.1}, {"noise": True}])
def test_pieces_resume_from_a_checkpoint_and_run_on_an_executor(tmp_path, monkeypatch, options):
    alpha, seeds, traits = tables(A, [[20, 15], [9, 30]])
    given = with_draws(alpha, "alpha", 3), seeds, traits
    counts = pd.DataFrame({"plot": ["x", "y"], "a": [10, 1], "b": [1, 2]})
    whole = project(given, counts, years=9, **options)
    monkeypatch.setattr(work, "_VALUES_IN_PIECE", 300)
    kept = {"years": 9, "checkpoint": tmp_path, **options}
    with ThreadPoolExecutor(2) as executor:
        shared = project(given, counts, executor=executor, **kept)
    assert_same_tables(whole, shared)

    pieces, made, simulate = sorted(tmp_path.glob("piece-*")), [], work.simulate
    pieces[4].unlink()
    monkeypatch.setattr(work, "simulate", lambda *a, **k: made.append(1) or simulate(*a, **k))
    assert_same_tables(shared, project(given, counts, seed=None, **kept))
    assert len(pieces) == 9 and len(made) == 1
    with pytest.raises(InputError, match="other inputs"):
        project(given, counts.assign(a=[10, 2]), **kept)


def test_many_abundances_are_kept_to_seven_digits(monkeypatch):
    given = tables(A, [[20, 15], [9, 30]])
    exact = project(given).abundance
    monkeypatch.setattr(work, "_MOST_DOUBLES", 0)
    pd.testing.assert_frame_equal(project(given).abundance, exact, rtol=1e-6)


def test_a_flow_is_forecast_and_refuses_the_options_of_annual_plants():
    matrix = pd.DataFrame(np.eye(2) / 10, ["a", "b"], ["a", "b"])
    flow = sympatry.parameters(matrix, growth=pd.Series({"a": 1, "b": 2}))
    found = sympatry.project(flow, abundances=PLANTS, time=0.5)
    # Two logistic curves, to 10 from 3 and to 20 from 7.
    expected = [10 / (1 + 7 / 3 * np.exp(-0.5)), 20 / (1 + 13 / 7 * np.exp(-1))]
    assert found.species.sort_values("species")["predicted"].tolist() == pytest.approx(
        expected, rel=1e-4
    )
    assert sympatry.project(flow, abundances=PLANTS, years=3).settings["time"] == 3
    with pytest.raises(InputError, match="Leave out --dispersal, --noise"):
        sympatry.project(flow, abundances=PLANTS, noise=True, dispersal=0.1)


def test_draws_widen_the_band():
    alpha, seeds, traits = tables([[1]], 20, g=1)
    draws = pd.concat(seeds.assign(draw=k, **{"lambda": 10.0 + k}) for k in range(11))
    found = project((alpha, draws, traits), pd.Series({"a": 1}), interval=0.8)
    assert found.species[["low", "median", "high"]].iloc[0].tolist() == pytest.approx([10, 14, 18])


def test_seeds_reach_an_empty_plot_only_by_dispersal():
    given = tables([[0.1]], [[20], [20]], g=1, by="plot")
    counts = pd.DataFrame({"plot": [1], "species": "a", "abundance": [10]})
    assert project(given, counts).species["plot"].tolist() == [1]
    joined = project(given, counts, dispersal=0.2)
    assert [medians(joined, plot)["a"][1] for plot in (1, 2)] == pytest.approx([90, 10])


def test_parameters_without_plots_hold_in_each_counted_plot():
    counts = pd.DataFrame({"plot": ["x", "y"], "a": [10, 0], "b": [1, 2]})
    found = project(tables(A, [20, 15]), counts).species
    assert found["outcome"].tolist() == ["projected", "projected", "absent", "projected"]
    assert found["remaining"][2] == 0


def test_an_unbounded_model_has_no_numbers_from_then_on():
    found = project(tables([[0.1, 0], [0, -0.01]], 20), model="ricker")
    assert (
        set(found.species["outcome"]) == {"unbounded"} and found.species["remaining"].isna().all()
    )
    rows = found.abundance
    assert (rows["median"].isna() == (rows["unbounded"] == 1)).all() and rows["median"].count() >= 4
    assert "b does not limit itself" in found.cautions[0] and "--competitive" in found.cautions[0]
    assert "without bound" in found.findings()[0]


def test_growth_that_is_unbounded_only_later_is_reported_too():
    found = project(tables([[0]], 1.2, g=1), pd.Series({"a": 1}), years=5)
    assert found.species["median"][0] == pytest.approx(1.2**5)
    assert "100% of the runs grow without bound" in found.cautions[0]


def test_a_species_without_a_lambda_is_named():
    given = tables(np.eye(2), [[9, 9], [9, np.nan]], g=1)
    filled, sterile = (project(given, missing=how) for how in ("mean", "sterile"))
    assert filled.species["outcome"].tolist() == ["projected", "missing from some years"]
    assert filled.species["remaining"].tolist() == [1, 1] and "sterile" in filled.cautions[0]
    assert sterile.species["remaining"].tolist() == [1, 0]
    never = project(given, pd.Series({"a": 1, "b": 1, "z": 4}), weights={2: 1})
    assert never.species["outcome"].tolist() == ["projected", "has no λ"]
    assert "(b, z)" in never.cautions[0]


def test_a_long_projection_is_reported_in_few_steps():
    found = project(tables(A, [20, 15]), years=1_000_000)
    assert len(found.abundance) == 2 * 201 and found.abundance["year"].max() == 1_000_000


def test_threads_row_order_and_sign_change_nothing(tmp_path):
    alpha, seeds, traits = tables(A, [[20, 15], [9, 30]])
    alpha = with_draws(alpha, "alpha", 3)
    found = project((alpha, seeds, traits), noise=True, threads=1)
    negated = alpha.assign(alpha=-alpha["alpha"])[::-1]
    again = project((negated, seeds, traits), PLANTS[::-1], noise=True, negate=True, threads=3)
    assert_same_tables(found, again)
    assert_same_tables(found, sympatry.load(found.save(tmp_path / "out", report=False)))


@pytest.mark.parametrize(
    ("plants", "options", "message"),
    [
        (PLANTS, {"years": 10**12}, "hours of processor time"),
        (PLANTS, {"runs": 10**7}, "GB"),
        (PLANTS, {"runs": 10**4, "years": 10**9}, "hours of processor time.*--checkpoint"),
        (PLANTS, {"time": 2.5}, "--years"),
        (PLANTS, {"phi": 1}, "--noise"),
        (PLANTS, {"dispersal": 0.1, "dispersal_distance": 5}, "--coordinates"),
        (PLANTS, {"dispersal": 2}, "dispersal"),
        (PLANTS, {"start": 1990}, "no counts for 1990"),
        (PLANTS * 0, {}, "nothing to project"),
        (-PLANTS, {}, "negative"),
        (pd.Series({"x": 1}), {}, "match none"),
        (pd.DataFrame({"treatment": ["w", "d"], "a": [1, 2]}), {}, "--start"),
    ],
)
def test_bad_input_is_refused(plants, options, message):
    with pytest.raises(InputError, match=message):
        project(tables(A, [[20, 15], [9, 30]]), plants, **options)


def test_growth_without_bound_after_the_last_year_is_no_verdict_of_0():
    found = project(tables([[0, 0], [0, 0.1]], [2, 4]), years=5)
    assert found.species["persists"].isna().all() and (found.species["unbounded_later"] == 1).all()
    assert "no verdict on the long run" in " ".join(found.findings())
