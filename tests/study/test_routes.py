"""One fit gives the same verdicts and serious cautions by every route, to every analysis."""

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import sympatry
from launch import invoke
from sympatry.results.cautions import grave, is_grave

WARNING = grave("A made-up warning.")
NAMES = ["a", "b", "c"]
TRAITS = pd.DataFrame({"species": NAMES, "germination": [0.4, 0.6, 0.9], "survival": 0.5})
COUNTS = pd.DataFrame({"species": NAMES, "abundance": [3, 5, 2]})

# Each command's function, its options on both routes, and the tables that hold its verdicts.
YEARLY = {
    "coexist": (sympatry.coexistence_area, {"rule": "persistent", "seed": 1}, ["curve", "roles"]),
    "mechanisms": (sympatry.coexistence_mechanisms, {"seed": 1}, ["pairs"]),
    "project": (sympatry.project, {"seed": 1, "years": 5, "runs": 24}, ["species"]),
}
MATRIX = {
    "census": (sympatry.census, {"stability": True}, ["summary", "probabilities"]),
    "states": (sympatry.end_states, {"starts": 0}, ["states", "probabilities"]),
    "domain": (sympatry.feasibility_domain, {"seed": 1}, ["pairs", "summary"]),
    "invasion": (sympatry.invasion_graph, {}, ["nodes", "probabilities"]),
}


def fecundity_fit(seed, model, pooling, gap):
    """A fit to simulated plants. With `gap`, c never grows beside a."""
    rng = np.random.default_rng(seed)
    A = rng.uniform(0.02, 0.1, (3, 3)) + 0.05 * np.eye(3)
    focal, counts = np.arange(150) % 3, rng.poisson(2, (150, 3))
    if gap:
        counts[focal == 0, 2] = 0
    seeds = rng.poisson(rng.gamma(4, 12 / 4 * np.exp(-(A[focal] * counts).sum(axis=1))))
    plants = pd.DataFrame(counts, columns=NAMES).assign(focal=np.take(NAMES, focal), seeds=seeds)
    with warnings.catch_warnings(action="ignore"):
        return sympatry.fit_fecundity(
            plants, model=model, competitive=True, pooling=pooling, draws=12, seed=seed
        )


def by_command(command, words, options, folder):
    for name, value in options.items():
        words = [*words, f"--{name}"] if value is True else [*words, f"--{name}", value]
    out = Path(tempfile.mkdtemp(dir=folder))
    done = invoke(command, *words, "--no-report", "--out", out)
    assert done.exit_code == 0, done.output
    return sympatry.load(out)


def assert_alike(results, tables):
    first = results["object"]
    serious = list(filter(is_grave, first.cautions))
    assert grave("The fit warned: A made-up warning.") in serious
    for route, result in results.items():
        assert list(filter(is_grave, result.cautions)) == serious, route
        for table in tables:
            ours, theirs = getattr(result, table), getattr(first, table)
            pd.testing.assert_frame_equal(ours, theirs, obj=f"{table} by {route}", rtol=1e-9)


@settings(max_examples=4, phases=[Phase.generate])
@given(
    seed=st.integers(0, 999),
    model=st.sampled_from(["ricker", "beverton-holt"]),
    pooling=st.sampled_from(["shared", "none"]),
    gap=st.booleans(),
)
def test_a_fit_of_fecundity(seed, model, pooling, gap, tmp_path_factory):
    work = tmp_path_factory.mktemp("routes")
    fit = replace(fecundity_fit(seed, model, pooling, gap), cautions=(WARNING,))
    folder = fit.save(work / "fit", report=False)
    TRAITS.to_csv(traits := work / "traits.csv", index=False)
    COUNTS.to_csv(counts := work / "counts.csv", index=False)
    files = folder / "alpha_draws.csv", folder / "lambda_draws.csv"
    sources = {
        "object": [fit],
        "folder": [folder],
        "frames": [fit.alpha_draws, fit.lambda_draws],
        "files": files,
    }
    for command, (analysis, options, tables) in (YEARLY | MATRIX).items():
        options = options | {"abundances": counts} if command == "project" else options
        results = {"parameters": analysis(sympatry.parameters(fit, traits=TRAITS), **options)}
        for route, source in sources.items():
            if command in YEARLY:
                results[route] = analysis(*source, traits=TRAITS, **options)
            else:
                results[route] = analysis(sympatry.parameters(*source, traits=TRAITS), **options)
        flags = options | {"traits": traits}
        results["command"] = by_command(command, [folder], flags, work)
        named = ["--alpha", files[0], "--lambda", files[1]]
        results["command with files"] = by_command(command, named, flags, work)
        assert_alike(results, tables)


@settings(max_examples=3, phases=[Phase.generate])
@given(seed=st.integers(0, 999), gap=st.booleans())
def test_a_fit_of_interactions(seed, gap, tmp_path_factory):
    work, rng = tmp_path_factory.mktemp("routes"), np.random.default_rng(seed)
    A = np.eye(3) + rng.uniform(0, 0.4, (3, 3))
    rows = []
    for members in [[0], [1], [2], [0, 1], [1, 2], [0, 1] if gap else [0, 2]] * 3:
        final = np.linalg.solve(A[np.ix_(members, members)], np.ones(len(members)))
        rows.append(dict(zip(np.take(NAMES, members), final * rng.lognormal(0, 0.1), strict=True)))
    with warnings.catch_warnings(action="ignore"):
        fit = sympatry.fit_endpoints(pd.DataFrame(rows).fillna(0) * 50, draws=20, seed=seed)
    fit = replace(fit, cautions=(WARNING,))
    folder = fit.save(work / "fit", report=False)
    sources = {"object": fit, "folder": folder, "frame": fit.draws, "file": folder / "draws.csv"}
    for command, (analysis, options, tables) in MATRIX.items():
        results = {route: analysis(source, **options) for route, source in sources.items()}
        results["command"] = by_command(command, [folder], options, work)
        assert_alike(results, tables)
    for matrix in [(fit.matrix, fit.growth), (folder / "matrix.csv", folder / "growth.csv")]:
        assert ("unknown" in set(sympatry.feasibility_domain(*matrix).pairs["outcome"])) == gap


@pytest.mark.parametrize("analysis", [sympatry.census, sympatry.coexistence_area])
def test_a_fit_or_its_point_estimates_need_no_option_to_bring_their_cautions(analysis):
    fit = replace(fecundity_fit(1, "ricker", "shared", gap=False), cautions=(WARNING,))
    for source in (fit, sympatry.parameters(fit.alpha, fit.lambda_)):
        assert grave("The fit warned: A made-up warning.") in analysis(source).cautions
