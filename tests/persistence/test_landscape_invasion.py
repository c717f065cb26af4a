from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from annuals import BH, tables
from reference import mechanisms as twin
from reference.persistence import log_arrivals, trajectory
from studies import assert_same_tables, with_draws
from sympatry import InputError, coexistence_mechanisms
from sympatry.models import MODELS
from sympatry.persistence.kernel import Climate, Schedule
from sympatry.persistence.landscape import Landscape
from sympatry.persistence.mechanisms import work
from sympatry.persistence.mechanisms.arena import Arena
from sympatry.persistence.mechanisms.invasion import Trials, invade
from sympatry.persistence.mechanisms.terms import ALL_TERMS, SPATIAL_TERMS, TERMS, own_terms

seeds = st.integers(0, 10**6)
QUICK = {"runs": 8, "years": 200}
MIRROR = tables(np.full((2, 2), 0.1), [[80, 20], [20, 80]], g=1, s=0, by="plot")


def random_land(seed, model, environments, plots, species=2):
    rng, shape = np.random.default_rng(seed), (environments, plots, species)
    return Landscape(
        MODELS[model],
        rng.uniform(0.1, 0.5, (*shape, species)),
        rng.uniform(4, 7, shape),
        rng.uniform(0.3, 0.9, shape),
        rng.uniform(0.1, 0.9, shape),
        rng.uniform(0, 30, (plots, 2)),
    )


def as_tables(land):
    environments, plots, species = land.fecundity.shape
    names, keys = list("abcdefgh"[:species]), [range(1, environments + 1), range(1, plots + 1)]
    pairs = pd.MultiIndex.from_product([*keys, names, names])
    alpha = pairs.to_frame(False, ["year", "plot", "focal", "neighbour"])
    each = pd.MultiIndex.from_product([*keys, names]).to_frame(False, ["year", "plot", "species"])
    return (
        alpha.assign(alpha=land.alpha.ravel()),
        each.assign(**{"lambda": land.fecundity.ravel()}),
        each.assign(germination=land.germination.ravel(), survival=land.survival.ravel()),
    )


def moves(land, dispersal, distance):
    staying = np.eye(len(land.positions))
    kernel = np.exp(log_arrivals(land, np.where(staying, 0, -np.inf), distance))
    return (1 - dispersal) * staying + dispersal * kernel


@pytest.mark.parametrize("case", ["mirror_isolated", "mirror", "mirror_mixed", "line", "years"])
def test_the_reference_cases(data, case):
    rows = pd.read_csv(data / "space/mechanisms_cases.csv").query("case == @case")
    expected = pd.read_csv(data / "space/mechanisms_reference.csv").query("case == @case")
    keys, first = ["treatment", "plot", "species"], rows.iloc[0]
    alpha = rows.melt(keys, ["alpha_A", "alpha_B"], "neighbour", "alpha")
    alpha["neighbour"] = alpha["neighbour"].str[-1]
    found = coexistence_mechanisms(
        alpha.rename(columns={"species": "focal"}),
        rows[[*keys, "lambda"]],
        rows[[*keys, "germination", "survival"]],
        first["model"],
        1,
        order=first["order"].split(),
        dispersal=first["dispersal"],
        coordinates=rows[["plot", "x", "y"]].drop_duplicates(),
        dispersal_distance=first["distance"],
        **QUICK,
    )
    expected = expected.drop(columns="case").reset_index(drop=True)
    pd.testing.assert_frame_equal(found.table[expected.columns], expected, atol=1e-8, rtol=0)
    assert not found.cautions and "plot" not in found.table


@settings(max_examples=15)
@given(
    seed=seeds,
    model=st.sampled_from(sorted(MODELS)),
    plots=st.sampled_from([1, 2, 3]),
    dispersal=st.sampled_from([0, 0.2, 1]),
)
def test_the_terms_are_those_of_the_twin(seed, model, plots, dispersal):
    land, order = random_land(seed, model, 3, plots), [0, 2, 1, 2]
    arena = Arena(land, Climate([0.25, 0.25, 0.5], order), dispersal)
    found = invade(arena, Trials.in_pairs(2), Schedule(runs=2, seed=1, tested=16, watched=4), 1)
    settling = 16 if plots > 1 else 0
    years = (order * 9)[: 20 + settling]
    path = trajectory(land, land.highest_starts() * [0, 1], years, dispersal)[16:]
    D = moves(land, dispersal, None)
    invader, resident = (twin.terms(land, path, years[16:], i, D, settling) for i in (0, 1))
    expected = invader - resident
    np.testing.assert_allclose(found.estimate[1], [expected.sum(), *expected], atol=1e-9)


@settings(max_examples=15)
@given(seed=seeds, model=st.sampled_from(sorted(MODELS)), dispersal=st.floats(0.01, 1))
def test_the_terms_add_up_to_the_growth_of_a_truly_rare_species(seed, model, dispersal):
    land, order = random_land(seed, model, 2, 3), [0, 0, 1]
    land = replace(land, fecundity=land.fecundity * 0.6 + 1)
    arena = Arena(land, Climate([2 / 3, 1 / 3], order), dispersal, 10)
    schedule = Schedule(runs=2, seed=1, tested=3000, watched=6)
    terms = invade(arena, Trials.in_pairs(2), schedule, 1).estimate[1, 1:]

    # The leading eigenvalue of three years' matrices, among the resident's seeds in those years.
    recorded = Schedule(runs=1, seed=1, recorded=range(6000, 6003))
    path = arena.run(arena.groups(np.array([[False, True]])), recorded, 1).seeds[0, 0, :, :, 1]
    product = np.eye(3)
    for e, resident in zip(order, path, strict=True):
        plants, effect = land.germination[e, :, 1] * resident, land.alpha[e, :, 0, 1]
        C = effect * plants if land.model.linear else plants**effect
        F = np.exp(C) if model == "ricker" else 1 + C
        g, s = land.germination[e, :, 0], land.survival[e, :, 0]
        year = np.diag((1 - g) * s) + moves(land, dispersal, 10) * (g * land.fecundity[e, :, 0] / F)
        product = year @ product
    assert terms.sum() == pytest.approx(np.log(np.linalg.eigvals(product).real.max()) / 3, abs=1e-7)


@settings(max_examples=5)
@given(seed=seeds, dispersal=st.floats(0, 1))
def test_one_plot_gives_the_five_terms(seed, dispersal):
    given = as_tables(random_land(seed, "ricker", 2, 1))
    alone = coexistence_mechanisms(*given, "ricker", seed, **QUICK).table
    landscape = coexistence_mechanisms(*given, "ricker", seed, dispersal=dispersal, **QUICK).table
    pd.testing.assert_frame_equal(landscape[["growth", *TERMS]], alone[["growth", *TERMS]])
    assert not landscape[list(SPATIAL_TERMS)].to_numpy().any() and SPATIAL_TERMS[0] not in alone


@settings(max_examples=12)
@given(
    seed=seeds,
    plots=st.sampled_from([2, 5, 11]),
    dispersal=st.sampled_from([0, 1e-4, 0.1, 1]),
    distance=st.sampled_from([None, 3, 20]),
)
def test_growth_is_the_log_of_the_leading_eigenvalue(seed, plots, dispersal, distance):
    land = random_land(seed, BH, 1, plots)
    where = pd.DataFrame(land.positions, columns=["x (m)", "y (m)"]).assign(
        plot=range(1, plots + 1)
    )
    options = {"dispersal": dispersal, "coordinates": where, "dispersal_distance": distance}
    found = coexistence_mechanisms(*as_tables(land), BH, seed, **options, **QUICK).table
    D, g, alpha = moves(land, dispersal, distance), land.germination[0], land.alpha[0]
    bank, seeds = (1 - g) * land.survival[0], g * land.fecundity[0]
    resident = np.ones(plots)
    for _ in range(2000):
        made = seeds[:, 1] * resident / (1 + alpha[:, 1, 1] * g[:, 1] * resident)
        resident = bank[:, 1] * resident + D @ made
    year = np.diag(bank[:, 0]) + D * (seeds[:, 0] / (1 + alpha[:, 0, 1] * g[:, 1] * resident))
    expected = np.log(np.linalg.eigvals(year).real.max())
    assert found["growth"][0] == pytest.approx(expected, abs=1e-5)
    assert found.loc[0, list(ALL_TERMS)].sum() == pytest.approx(found["growth"][0])


def test_an_invader_is_given_time_to_gather_in_a_barely_better_plot():
    given = tables(np.full((2, 2), 0.1), [[50, 50], [50.05, 50]], g=1, s=0, by="plot")
    found = coexistence_mechanisms(*given, BH, 1, dispersal=0, **QUICK)
    assert found.table["growth"][0] == pytest.approx(np.log(1.001), abs=1e-7)


@pytest.mark.parametrize("model", sorted(MODELS))
def test_condensing_a_lone_resident_s_years_changes_no_term(model):
    land = random_land(4, model, 4, 1, species=9)
    land = replace(land, fecundity=land.fecundity**2)
    schedule = Schedule(runs=2, seed=1, tested=100, watched=3000)
    # A second resident that crowds nothing makes the kernel score every year.
    land.alpha[..., 8] = np.nan
    land.alpha[..., 8, 8] = 0.3
    arena = Arena(land, Climate([0.25] * 4))
    sown = np.array([np.arange(9) == 0, np.isin(np.arange(9), [0, 8])])
    terms = own_terms(arena, arena.run(arena.groups(sown), schedule, 1).averages)
    np.testing.assert_allclose(terms[0, :, :8], terms[1, :, :8], atol=1e-7)
    assert np.abs(terms[0, :, :8, 4]).max() > 1e-3


def test_every_vector_path_gives_the_same_bits(monkeypatch, simd):
    arena = Arena(random_land(1, "ricker", 2, 9, species=5), Climate([0.4, 0.6]), 0.2, 8)
    schedule = Schedule(runs=2, seed=1, tested=32, watched=20)
    here = arena.run(arena.groups(~np.eye(5, dtype=bool)), schedule, 1).averages
    monkeypatch.setenv("SYMPATRY_SIMD", "plain")
    plain = arena.run(arena.groups(~np.eye(5, dtype=bool)), schedule, 2).averages
    np.testing.assert_array_equal(here, plain)


def test_a_plot_without_a_species_is_one_where_it_sets_no_seed():
    alpha = tables(np.full((2, 2), 0.1), [[50, 50]] * 2, by="plot")[0]
    absent, barren = (
        coexistence_mechanisms(
            alpha, *tables(np.eye(2), [[80, 40], [x, 40]], by="plot")[1:], BH, 1, dispersal=0.2
        )
        for x in (np.nan, 1e-12)
    )
    numbers = ["growth", *ALL_TERMS]
    np.testing.assert_allclose(absent.table[numbers].iloc[0], barren.table[numbers].iloc[0], 1e-6)
    assert "taken to set none" in " ".join(absent.cautions)


def test_plots_under_different_treatments_are_refused_with_a_remedy_that_works():
    given = [table.assign(treatment=table["plot"].map({1: "wet", 2: "dry"})) for table in MIRROR]
    with pytest.raises(InputError, match="plot 2 has dry") as refusal:
        coexistence_mechanisms(*given, BH, 1, dispersal=0.2)
    options = refusal.value.remedies[0].options
    found = coexistence_mechanisms(*given, BH, 1, dispersal=0.2, **options, **QUICK)
    assert found.table["growth"].tolist() == pytest.approx([1.011916464] * 2)


@pytest.mark.parametrize("draws", [0, 3])
def test_a_checkpoint_and_an_executor_change_nothing_and_save_all(tmp_path, monkeypatch, draws):
    alpha = with_draws(MIRROR[0], "alpha", draws) if draws else MIRROR[0]

    def run(seed=None, dispersal=0.2, **options):
        return coexistence_mechanisms(
            alpha, *MIRROR[1:], BH, seed, dispersal=dispersal, **QUICK, **options
        )

    with ThreadPoolExecutor(2) as pool:
        first = run(checkpoint=tmp_path, executor=pool)
    with monkeypatch.context() as smaller:
        smaller.setattr(work, "_CELLS_IN_A_PIECE", 1)
        assert_same_tables(first, run(first.settings["seed"]))
    monkeypatch.delattr(Arena, "run")
    assert_same_tables(first, run(checkpoint=tmp_path))
    with pytest.raises(InputError, match="other settings"):
        run(dispersal=0.3, checkpoint=tmp_path)
