"""Results that a release wrote, from simulated inputs, still open whole and can be used.

Each archive in `results/` is one release's, and is never changed. To pin a release, install it
and run `PYTHONPATH=tests python tests/promises/test_stored_results.py NAME`.
"""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import commands
import fits
import sympatry
from long_jobs import competitors, plot_tables
from studies import simulated, with_draws
from sympatry.results import kinds
from sympatry.results.drawing.style import new_figure, plates_of, styled
from toy import assert_same

ARCHIVES = Path(__file__).parent / "results"


def names_in(archive):
    with zipfile.ZipFile(archive) as file:
        return sorted({name.partition("/")[0] for name in file.namelist()})


STORED = [f"{path.stem}/{name}" for path in ARCHIVES.glob("*.zip") for name in names_in(path)]
each_stored = pytest.mark.parametrize("stored", sorted(STORED))


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for archive in ARCHIVES.glob("*.zip"):
        with zipfile.ZipFile(archive) as file:
            file.extractall(folder / archive.stem)
    return folder


def cells(path):
    return pd.read_csv(path, dtype=str, na_filter=False, encoding="utf-8-sig")


def test_the_last_release_has_a_result_of_every_kind_that_it_wrote(unpacked):
    manifests = (unpacked / "0.2.0").glob("*/run.json")
    stored = {json.loads(path.read_bytes())["analysis"] for path in manifests}
    pinned = json.loads((ARCHIVES.parent / "released/0.2.0.json").read_bytes())["names"]
    suffix = ".findings"
    kinds_offered = {name.removesuffix(suffix) for name in pinned if name.endswith(suffix)}
    assert stored == {name for name in kinds_offered if not name.startswith("sympatry.")}


@each_stored
def test_it_opens_whole_and_saves_again(stored, unpacked, tmp_path):
    before = unpacked / stored
    manifest = json.loads((before / "run.json").read_bytes())
    result = sympatry.load(before)
    assert kinds.name_of(type(result)) == manifest["analysis"]
    assert list(result.cautions) == manifest["cautions"]
    after = result.save(tmp_path, report=False)
    assert_same(sympatry.load(after), result)
    for name in manifest["files"]:
        if name.endswith(".npy"):
            assert_same(np.load(after / name), np.load(before / name))
        elif name.endswith(".csv"):
            table = cells(before / name)
            pd.testing.assert_frame_equal(cells(after / name)[table.columns], table, obj=name)


@each_stored
def test_it_gives_its_findings_methods_and_figures(stored, unpacked):
    result = sympatry.load(unpacked / stored)
    assert result.findings()
    assert result.methods()
    assert result.title in repr(result)
    assert result._repr_html_()
    assert plates_of(result)
    for plate in plates_of(result):
        ax = new_figure(plate.size)
        figure = ax.figure
        with styled():
            plate.draw(ax)
        assert any(panel.has_data() for panel in figure.axes), plate.name


def _plants():
    """Two species in two plots and two years. Neither ever grew beside the third."""
    rng, n = np.random.default_rng(1), 96
    table = pd.DataFrame(rng.poisson(1.5, (n, 3)), columns=list("abc"))
    table = table.assign(focal=np.resize(list("abc"), n), salt=rng.uniform(0, 9, n).round(1))
    table.loc[table["focal"] == "a", "c"] = 0
    mean = 60 * np.exp(-0.15 * table[list("abc")].sum(axis=1))
    places = {"plot": np.resize([1, 2], n), "year": np.repeat([2001, 2002], n // 2)}
    return table.assign(seeds=rng.negative_binomial(5, 5 / (5 + mean)), **places)


def _results():
    """Each result to store, by its folder's name."""
    names = list("abc")
    A, r = competitors(3)
    A, r = pd.DataFrame(A, names, names), pd.Series(r, names)
    alpha, fecundity, traits, counts = simulated(plots=(1, 2), names="abc")
    study = alpha, fecundity, traits
    posterior = with_draws(alpha, "alpha", 4), with_draws(fecundity, "lambda", 4), traits
    whole = plot_tables(3, 2)
    years = [table.rename(columns={"plot": "year"}) for table in whole]
    drawn_years = with_draws(years[0], "alpha", 3), *years[1:]
    long = whole[0].query("plot == 0").drop(columns="plot")
    drawn_matrix = with_draws(long, "alpha", 4), pd.Series([1, 0.9, 0.8], ["s0", "s1", "s2"])
    start = pd.Series({"s0": 3, "s1": 5, "s2": 4})
    plants, series = _plants(), fits.censuses(0.1).round()
    plain = plants.drop(columns="salt")
    pooled = plants.drop(columns=["plot", "year"])
    areas, richness = 2.0 ** np.arange(9), [3, 5, 6, 9, 10, 15, 17, 25, 28]
    quick = {"runs": 8, "years": 100, "seed": 1}
    area, fit = sympatry.coexistence_area, sympatry.fit_fecundity
    return {
        "fecundity": fit(plain, seed=1),
        "fecundity-draws": fit(plain, draws=8, seed=1),
        "fecundity-compared": fit(
            plain, parameters="homogeneous", model="beverton-holt", compare=True, seed=1
        ),
        "fecundity-covariate": fit(pooled, covariates=["salt"], draws=4, seed=1),
        "interactions-regression": sympatry.fit_time_series(series, 1, draws=20),
        "interactions-driver": sympatry.fit_time_series(
            fits.censuses(0.1, rain=0.2), 1, drivers=["rain"], draws=20, check=False
        ),
        "interactions-trajectories": sympatry.fit_time_series(fits.cultures(0.05), 1, draws=20),
        "interactions-endpoints": sympatry.fit_endpoints(fits.harvests(0.05), 1, draws=20),
        "coexist": area(*study, counts, seed=1),
        "coexist-published": area(*study, counts, published=True, seed=1),
        "coexist-posterior": area(*posterior, counts, seed=1),
        "coexist-nulls": area(
            *study, compare_rule="largest", nulls=True, seed_rates=True, replicates=3, seed=1
        ),
        "coexist-persistent": area(*whole, rule="persistent", dispersal=0.1, seed=1),
        "coexist-persistent-posterior": area(*posterior, rule="persistent", seed=1),
        "mechanisms": sympatry.coexistence_mechanisms(*years, **quick),
        "mechanisms-plots": sympatry.coexistence_mechanisms(*study, residents="all", **quick),
        "mechanisms-posterior": sympatry.coexistence_mechanisms(*drawn_years, **quick),
        "project": sympatry.project(*whole, start, years=4, dispersal=0.1, seed=1),
        "project-noise": sympatry.project(*drawn_years, start, years=4, noise=True, runs=9, seed=1),
        "census": sympatry.census(A, r, stability=True),
        "census-sized": sympatry.census(A, r, max_size=2),
        "census-posterior": sympatry.census(*drawn_matrix, stability=True),
        "states": sympatry.end_states(2 - np.eye(3), [1, 1.5, 1], seed=1),
        "states-posterior": sympatry.end_states(*drawn_matrix, seed=1),
        "domain": sympatry.feasibility_domain(A, r, seed=1),
        "domain-posterior": sympatry.feasibility_domain(*drawn_matrix, seed=1),
        "domain-subsets": sympatry.subset_domains(A, r, size=2),
        "invasion": sympatry.invasion_graph(A, r),
        "invasion-posterior": sympatry.invasion_graph(*drawn_matrix),
        "frequency": sympatry.frequency_dependence(series, 19, 1),
        "immigration": sympatry.simulate_immigration(
            "stabilized",
            immigration=0.1,
            steps=12,
            observation=1,
            replicates=2,
            shuffles=39,
            seed=1,
        ),
        "dynamics": sympatry.integrate_glv(r, -A, [1, 1, 1], 5, record=[1, 2]),
        "islands": sympatry.simulate_islands(
            sweep={"gamma": [0.25, 0.5, 0.75]}, n_species=5, pools=2, seed=1
        ),
        "sar": sympatry.fit_sar(areas, richness, models=["power", "loga"], bootstrap=20, seed=1),
    }


def _store(archive, scratch):
    folder = scratch / "results"
    for name, result in _results().items():
        result.save(folder / name, report=False)
    tables = commands.simulated_tables(list("abc"))
    for name in ("fecundity", "interactions", "census", "states"):
        commands.run(name, tables, scratch / name).rename(folder / f"{name}-command")
    with zipfile.ZipFile(archive, "x", zipfile.ZIP_DEFLATED) as file:
        for path in sorted(folder.rglob("*.*")):
            file.write(path, path.relative_to(folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _store(ARCHIVES / f"{sys.argv[1]}.zip", Path(scratch))
