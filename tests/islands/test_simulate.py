import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sympatry
from reference import glv as twin
from sympatry import InputError, simulate_islands
from sympatry.islands.assembly import draw_pool
from sympatry.islands.own import Own
from sympatry.islands.presets import PRESETS
from sympatry.islands.scenario import Scenario

SMALL = {"n_species": 12, "sigma": 6, "pools": 40, "seed": 5}
TABLES = ("verdicts", "models", "curve", "richness", "abundances")


def assert_same(one, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


@pytest.mark.parametrize(("form", "beta"), [("sqrt", 300), ("linear", 20000)])
def test_the_model_is_the_stated_equation(form, beta):
    given = {
        "n_species": 15,
        "sigma": 4,
        "gamma": 0.4,
        "immigration": 0.5,
        "beta": beta,
        "time": 40,
    }
    areas = [9000.0, 800.0]
    found = simulate_islands(areas=areas, immigration_form=form, pools=1, seed=3, **given)
    r, K, B, x0 = draw_pool(Scenario(**given), Own(), 3, 0)
    for area in areas:
        M = twin.island(r, K, 4 * B, area, reference_area=15000, gamma=0.4)
        m = 0.5 * math.exp(-beta / (math.sqrt(area) if form == "sqrt" else area))
        abundance = found.abundances.query(f"area == {area}")["abundance"].to_numpy()
        assert abundance == pytest.approx(twin.lsoda(r, M, x0, 40, m), rel=1e-5)


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ({}, stats.norm(1, 0.2)),
        ({"distribution": "exponential", "rate": 0.25}, stats.expon(scale=4)),
        ({"distribution": "lomax", "rate": 0.5}, stats.lomax(2, scale=2)),
        ({"distribution": "lomax", "rate": 0.5, "shape": 4}, stats.lomax(4, scale=6)),
    ],
)
def test_pools_follow_their_distributions(given, law):
    r, K, B, _ = draw_pool(Scenario(n_species=300, connectance=0.1, **given), Own(), 1, 0)
    linked = B != 0
    assert (linked == linked.T).all()
    assert linked.mean() == pytest.approx(0.1, abs=0.005)
    assert abs(np.corrcoef(B[linked], B.T[linked])[0, 1]) < 0.05
    for values, wanted in ((-B[linked], law), (r, stats.norm(1, 0.2)), (K, stats.norm(500, 30))):
        assert stats.kstest(values, wanted.cdf).pvalue > 0.001


def test_drawn_rates_and_capacities_are_positive():
    r, K, _, _ = draw_pool(Scenario(growth_sd=5, capacity_sd=5000), Own(), 1, 0)
    assert min(r.min(), K.min()) > 0


# Mean richness on the largest and smallest island, z and the ratio, from LSODA on 8 to 25 pools.
# bench/glv.py makes the comparison at 50 pools.
@pytest.mark.parametrize(
    ("preset", "wanted"),
    [
        ("no-immigration", [(100, 28, 0.21, 2.2), (89, 45, 0.28, 1.3)]),
        ("immigration", [(100, 45, 0.42, 0.7), (99, 45, 0.33, 1.0)]),
        ("skew", [(100, 51, 0.30, 1.65), (100, 42, 0.42, 0.6)]),
    ],
)
def test_presets_reproduce_the_reference_values(preset, wanted):
    found = simulate_islands(preset, pools=16, seed=2)
    curves = found.curve.groupby("scenario", sort=False)["mean"]
    largest, smallest, z, ratio = np.transpose(wanted)
    assert curves.first().to_numpy() == pytest.approx(largest, abs=2.5)
    assert curves.last().to_numpy() == pytest.approx(smallest, abs=3)
    assert found.verdicts["z"].to_numpy() == pytest.approx(z, abs=0.04)
    assert found.verdicts["ratio"].to_numpy() == pytest.approx(ratio, rel=0.3)


def test_z_falls_with_gamma_and_richness_with_strength():
    z = simulate_islands("gamma", pools=5, seed=2).verdicts["z"].to_numpy()
    assert z == pytest.approx([0.45, 0.39, 0.33, 0.27, 0.20], abs=0.04)
    richness = simulate_islands("strength", pools=2, seed=2).curve["mean"].to_numpy()
    assert richness[0] > 99
    assert (np.diff(richness[12::6]) < 0).all()


def test_threads_executors_and_checkpoints_change_nothing(tmp_path):
    options = SMALL | {"sweep": {"immigration": [0, 0.1]}}
    wanted = simulate_islands(threads=1, **options)
    assert_same(simulate_islands(threads=2, checkpoint=tmp_path, **options), wanted)
    pieces = sorted(tmp_path.glob("piece-*"))
    assert len(pieces) == 6
    pieces[2].unlink()

    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, task):
            self.submitted += 1
            return super().submit(task)

    with Counting(2) as executor:
        resumed = simulate_islands(
            executor=executor, checkpoint=tmp_path, **options | {"seed": None}
        )
    assert executor.submitted == 1
    assert_same(resumed, wanted)
    with pytest.raises(InputError, match="other settings"):
        simulate_islands(checkpoint=tmp_path, gamma=0.3, **options)


def test_a_dask_cluster_gives_the_same_answer():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        assert_same(simulate_islands(executor=client, **SMALL), simulate_islands(**SMALL))


def test_a_pool_is_the_same_in_any_sweep_and_among_any_number_of_others():
    alone = simulate_islands(gamma=0.5, **SMALL | {"pools": 3}).richness
    swept = simulate_islands(sweep={"gamma": [0.1, 0.5]}, **SMALL).richness
    assert list(swept.query("gamma == 0.5 and replicate <= 3")["richness"]) == list(
        alone["richness"]
    )


def test_given_values_replace_a_presets():
    found = simulate_islands("map", rate=1, sweep={"immigration": [0, 2]}, n_areas=2, **SMALL)
    assert list(found.verdicts["scenario"]) == ["immigration 0", "immigration 2"]
    assert (found.settings["rate"], found.settings["connectance"]) == (1, 0.1)


def test_running_to_equilibrium_loses_more_species(tmp_path):
    found = simulate_islands(sweep={"time": [100, "equilibrium"]}, n_areas=10, **SMALL)
    early, late = (part for _, part in found.richness.groupby("time"))
    assert set(late["status"]) == {"equilibrium"}
    assert "changing" in set(early["status"])
    assert late["richness"].sum() < early["richness"].sum()
    assert_same(sympatry.load(found.save(tmp_path / "out", report=False)), found)


def test_diverged_islands_are_counted_and_not_fitted():
    found = simulate_islands(interaction_mean=0, interaction_sd=1, **SMALL | {"sigma": 2})
    table = found.richness
    diverged = table["status"] == "diverged"
    assert 0 < diverged.sum() == found.verdicts["n_diverged"].item() < len(table)
    assert table["richness"].isna().equals(diverged)
    assert (table["ended"][diverged] < 1000).all()
    assert found.models["n"][0] == (table["richness"] < 12).sum()
    assert found.cautions[0].startswith(f"{diverged.sum()} of 600 islands diverged")


@pytest.mark.parametrize(
    "given",
    [{"sigma": 0}, {"interaction_mean": 50}, {"n_species": 1}, {"start": 0}, {"n_areas": 2}],
)
def test_runs_with_nothing_to_fit_say_so(tmp_path, given):
    found = simulate_islands(**SMALL | {"pools": 2} | given)
    assert found.verdicts["verdict"].item() == "no fit"
    assert any("No curve was fitted" in caution for caution in found.cautions)
    assert_same(sympatry.load(found.save(tmp_path / "out", report=False)), found)


def own_pool():
    names = ["<b>x</b>", "=1+1", "NA", "007", "Sédum à fleurs"]
    traits = pd.DataFrame({"species": names, "r": [1, 2, 1, 3, 1], "K": [10, 20, 30, 40, 50]})
    B = pd.DataFrame(-np.random.default_rng(0).exponential(3, (5, 5)).round(2), names, names)
    return traits, B


def test_own_files_are_matched_by_name(tmp_path):
    traits, B = own_pool()
    traits[::-1].to_csv(tmp_path / "traits.csv", sep=";", index=False)
    B.mask(np.eye(5, dtype=bool)).iloc[:, ::-1].to_csv(tmp_path / "B.csv")
    (tmp_path / "areas.csv").write_text("Island,Area (ha)\na,100\nb,400\nc,100\n")
    files = {"traits": "traits.csv", "interactions": "B.csv", "areas": "areas.csv"}
    found = simulate_islands(time="equilibrium", **{k: tmp_path / v for k, v in files.items()})
    r, K = traits["r"].to_numpy(float), traits["K"].to_numpy(float)
    for area, part in found.abundances.groupby("area"):
        M = twin.island(r, K, B.to_numpy(), area, reference_area=15000)
        (wanted,) = twin.saturated_equilibria(r, M)
        assert part.set_index("species")["abundance"][B.index].to_numpy() == pytest.approx(wanted)
    assert list(found.richness["area"]) == [400, 100]
    assert set(found.inputs) == set(files)


TRAITS, B = own_pool()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"areas": [5, -1]}, r"areas\[1\] is -1"),
        ({"areas": [5, math.nan]}, r"areas\[1\] is NaN"),
        ({"areas": pd.DataFrame({"area": [3, 0]})}, "an area must be above 0"),
        ({"reference_area": -5}, "reference_area must be"),
        ({"capacity_mean": 0}, "capacity_mean must be"),
        ({"traits": TRAITS.assign(K=[1, 1, 0, 1, 1])}, "K must be above 0"),
        ({"traits": TRAITS[:4], "interactions": B}, "differ in the species .Sédum"),
        ({"traits": TRAITS, "interactions": np.zeros((4, 4))}, "traits for 5 species"),
        ({"interactions": np.zeros((4, 3))}, "square"),
        ({"interactions": B.mask(np.eye(5, k=1, dtype=bool))}, "is missing"),
        ({"interactions": B, "connectance": 0.5}, "connectance has no effect"),
        ({"rate": 2}, "rate has no effect with the normal"),
        ({"gama": 2}, "Did you mean gamma"),
        ({"gamma": math.nan}, "gamma must be"),
        ({"gamma": 500}, "out of range"),
        ({"gamma": 1, "sweep": {"gamma": [1, 2]}}, "both given a value and swept"),
        ({"sweep": {"gamma": 1}}, "list of values for gamma"),
        ({"preset": "fig9"}, ", ".join(PRESETS)),
        ({"pools": 0}, "pools must be"),
        ({"n_species": 10**6}, "limit is 5,000"),
        ({"pools": 10**9}, "rows"),
        ({"n_species": 5000, "pools": 50000, "threads": 1}, "hours"),
    ],
)
def test_bad_input_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=message):
        simulate_islands(**given)
