"""The published tables of García-Callejas, Bartomeus & Godoy (2021), and the exact counts."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

from reference.coexistence_area import seed_map, spectral_radius
from sympatry import coexistence_area
from sympatry.study.parameters import yearly_parameters


@pytest.fixture(scope="module")
def run(data):
    @cache
    def analysis(parameters, **options):
        names = f"alpha_{parameters}", f"lambda_{parameters}", "traits", "abundances"
        files = [data / "caracoles" / f"{name}.csv" for name in names]
        return coexistence_area(*files, plot_area=72.25, **options)

    return analysis


@pytest.fixture(scope="module")
def published(data):
    folder = data / "caracoles" / "published"
    return lambda name: pd.read_csv(folder / f"{name}.csv", sep=";", decimal=",")


@pytest.mark.parametrize("communities", [True, False])
def test_published_roles(run, published, communities):
    theirs = published("roles").rename(columns={"sp": "species"})
    flags = [theirs[flag] for flag in ("pairwise", "indirect", "dominant", "transient")]
    theirs["expected"] = np.select(
        flags, ["pair", "multispecies", "dominant", "transient"], "absent"
    )
    both = run("heterogeneous", published=True, communities=communities).roles.merge(theirs)
    assert (both["role"] == both["expected"]).sum() == len(both) == 855


@pytest.mark.parametrize(
    ("name", "theirs", "ours"),
    [
        ("heterogeneous_curve", "num.sp", "coexisting"),
        ("observed_richness", "richness", "observed"),
    ],
)
def test_published_curves(run, published, name, theirs, ours):
    result, table = run("heterogeneous", published=True, communities=True), published(name)
    both = result.combinations.merge(table.assign(plots=table["plots"].str.replace("_", " + ")))
    assert (both[ours] == both[theirs]).sum() == len(both) == 2555
    listed = table.groupby(["year", "n.plots"])[theirs]
    np.testing.assert_allclose(result.curve[ours], listed.mean(), atol=1e-12)
    np.testing.assert_allclose(result.curve[f"{ours}_sd"], listed.std(ddof=0), atol=1e-9)


def test_published_homogeneous_curve(run, published):
    ours = run("homogeneous", published=True, rule="largest").combinations
    ours = ours.assign(number=ours.groupby(["year", "n_plots"]).cumcount() + 1)
    theirs = published("homogeneous_curve")
    theirs = theirs.rename(columns={"n.plots": "n_plots", "plot.comb": "number"})
    both = ours.merge(theirs)
    assert len(both) == len(theirs) == (ours["coexisting"] > 0).sum() == 2520
    np.testing.assert_allclose(both["coexisting"], both["mean.sp"], atol=1e-11)
    assert (both["coexisting_min"] == both["min.sp"]).all()
    assert (both["coexisting_max"] == both["max.sp"]).all()


@pytest.mark.parametrize("parameters", ["heterogeneous", "homogeneous"])
@pytest.mark.parametrize("as_published", [False, True])
def test_exact_counts(run, data, parameters, as_published):
    exact = pd.read_csv(data / "caracoles" / "exact_counts.csv")
    exact = exact[(exact["parameters"] == parameters) & (exact["published"] == as_published)]
    result = run(parameters, published=as_published, communities=True)
    columns = ["year", "plot", "species", "communities", "largest"]
    ours = result.summary.query("species > 0")[columns]
    assert len(exact) == 41
    assert ours.to_numpy().tolist() == exact[columns].to_numpy().tolist()
    listed = result.communities.groupby(["year", "plot"])["size"].agg(["count", "max"])
    assert listed.to_numpy().tolist() == ours.query("communities > 0").to_numpy()[:, 3:].tolist()


def test_like_for_like_comparison(run, data):
    other = tuple(data / "caracoles" / f"{name}_homogeneous.csv" for name in ("alpha", "lambda"))
    result = run("heterogeneous", compare=other, published=True, communities=False)
    one_plot = result.comparison.query("n_plots == 1")
    assert one_plot["coexisting"].round(2).tolist() == [8.11, 9.44, 6.44, 2.67, 8.00]
    assert one_plot["compared"].round(2).tolist() == [8.00, 10.11, 7.67, 2.67, 9.00]
    assert "both under “any”" in " ".join(result.findings())
    assert "like for like" not in " ".join(result.cautions)


def test_the_user_is_told_what_is_missing(run):
    told = " ".join(run("heterogeneous", published=False, communities=True).cautions)
    assert "No subset is saturated in 35 of the 41" in told
    assert "COSQ, FRPU, MEPO, RAPE" in told
    assert "No species has a λ in 4 plot-years" in told
    assert "fragile" not in told
    said = run("heterogeneous", published=False, communities=True).boundedness
    assert "40 of 41 plot-years with species grow without bound" in said
    assert "do not limit themselves" in said


def test_stability_matches_finite_differences_of_the_seed_bank_map(run, data):
    names = "alpha_heterogeneous", "lambda_heterogeneous", "traits"
    alpha, fecundity, traits = (data / "caracoles" / f"{name}.csv" for name in names)
    study = yearly_parameters(alpha, fecundity, traits).study
    listed = run("heterogeneous", published=False, communities=True).communities
    sites = {study.places[site.place][:2]: site for site in study.sites}
    radii = []
    for row in listed.itertuples():
        site = sites[row.year, row.plot]
        pool = [study.species.index(name) for name in row.species.split(" + ")]
        S = np.searchsorted(site.species, pool)
        A, seeds = np.nan_to_num(site.alpha[np.ix_(S, S)]), site.fecundity[S]
        g, s = (rates[S] for rates in study.seed_rates(site))
        point = np.linalg.solve(A, np.log(seeds * g / (1 - (1 - g) * s))) / g
        step = partial(seed_map, A=A, fecundity=seeds, g=g, s=s, model="ricker")
        radii.append(spectral_radius(step, point))
    assert min(radii) < 1 < max(radii)
    assert listed["stable"].tolist() == [radius < 1 for radius in radii]
