"""Checkpoints that a release wrote, from simulated inputs, still resume.

To store one for a new kind: `PYTHONPATH=tests python tests/promises/test_stored_checkpoints.py`.
"""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sympatry
from studies import one_plot, with_draws
from sympatry.runs import checkpoint as _checkpoint
from sympatry.runs import pieces as _pieces

# Format 1 has the kinds of the first release. A new kind is stored in the last folder.
FOLDERS = [Path(__file__).parent / name for name in ("checkpoints", "checkpoints-format2")]
STORED = [path for folder in FOLDERS for path in sorted(folder.glob("[!.]*"))]

A = [[1, 0.5, 0.25], [2, 1, 0], [0.5, 0.5, 1]]


def study():
    """Two plots whose λ are powers of two, so that every processor finds the same logarithms."""
    alpha, fecundity, traits = one_plot(A, np.zeros(3))
    return (
        pd.concat([alpha.assign(plot=1), alpha.assign(plot=2, alpha=np.ravel(A)[::-1])]),
        pd.concat([fecundity.assign(plot=p, **{"lambda": [4, 8 * p, 4]}) for p in (1, 2)]),
        traits.assign(germination=0.5),
    )


def with_posterior():
    alpha, fecundity, traits = study()
    return with_draws(alpha, "alpha", 3).round(3), fecundity, traits


def with_gaps_and_draws():
    """Draws of both α and λ, and one α that was never measured."""
    alpha, fecundity, traits = study()
    alpha = alpha.reset_index(drop=True).drop(index=2)
    lambdas = [fecundity.assign(draw=k, **{"lambda": fecundity["lambda"] * k}) for k in (1, 2)]
    return with_draws(alpha, "alpha", 2).round(3), pd.concat(lambdas), traits


def series():
    counts = np.random.default_rng(1).poisson([2, 5, 9], (15, 3)) + 1
    return pd.DataFrame(counts, columns=list("abc")).assign(year=range(2001, 2016))


# Each analysis, and the tables that its pieces make.
RUNS = {
    "census": (lambda: partial(sympatry.census, A, [1, 1.5, 1]), ["species"]),
    "census-stability": (
        lambda: partial(sympatry.census, A, [1, 1.5, 1], stability=True),
        ["species", "sizes"],
    ),
    "census-sized": (
        lambda: partial(sympatry.census, A, [1, 1.5, 1], max_size=2, tolerance=1e-9),
        ["species", "sizes"],
    ),
    "states": (
        lambda: partial(sympatry.end_states, 2 - np.eye(3), [1, 1.5, 1], starts=0),
        ["states"],
    ),
    "coexist-persistent": (
        lambda: partial(
            sympatry.coexistence_area,
            *study(),
            rule="persistent",
            dispersal=0.125,
            nulls=True,
            replicates=2,
            seed=1,
        ),
        ["roles", "nulls"],
    ),
    "coexist": (
        lambda: partial(
            sympatry.coexistence_area,
            *study(),
            compare_rule="stable",
            nulls=True,
            seed_rates=True,
            replicates=2,
            seed=1,
        ),
        ["roles", "summary", "comparison", "nulls", "seed_rates"],
    ),
    "coexist-posterior": (
        lambda: partial(sympatry.coexistence_area, *with_posterior(), rule="largest"),
        ["curve", "role_probabilities"],
    ),
    "coexist-posterior-gaps": (
        lambda: partial(sympatry.coexistence_area, *with_gaps_and_draws(), seed=1),
        ["curve", "role_probabilities"],
    ),
    "coexist-posterior-persistent": (
        lambda: partial(sympatry.coexistence_area, *with_posterior(), rule="persistent", seed=1),
        ["curve", "role_probabilities"],
    ),
    "frequency": (lambda: partial(sympatry.frequency_dependence, series(), 19, 1), ["communities"]),
    "immigration": (
        lambda: partial(
            sympatry.simulate_immigration,
            "stabilized",
            immigration=0.1,
            steps=12,
            observation=1,
            replicates=2,
            shuffles=39,
            seed=1,
        ),
        ["rates"],
    ),
    "islands": (
        lambda: partial(
            sympatry.simulate_islands, sweep={"gamma": [0.25, 0.5]}, n_species=5, pools=2, seed=1
        ),
        ["richness"],
    ),
}


def test_every_kind_is_stored():
    assert {path.name for path in STORED if path.parent == FOLDERS[-1]} == set(RUNS)


@pytest.mark.parametrize("stored", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_later_version_resumes_without_computing_again(stored, tmp_path, monkeypatch):
    prepare, tables = RUNS[stored.name]
    expected = prepare()()
    monkeypatch.setattr(_checkpoint, "__version__", "99.0")
    monkeypatch.setattr(_pieces._Task, "__call__", lambda _: pytest.fail("computed again"))
    resumed = prepare()(checkpoint=shutil.copytree(stored, tmp_path / stored.name))
    for table in tables:
        pd.testing.assert_frame_equal(getattr(resumed, table), getattr(expected, table), obj=table)


@pytest.mark.parametrize("name", RUNS)
def test_a_new_checkpoint_resumes_where_the_last_bit_of_a_logarithm_differs(
    name, tmp_path, monkeypatch
):
    analysis = partial(RUNS[name][0](), checkpoint=tmp_path)
    analysis()
    # As on another processor, where NumPy takes another vector path.
    for function in (np.log, np.log1p, np.exp, np.expm1):

        def nudged(*arguments, exact=function, **options):
            return exact(*arguments, **options) * (1 + 2**-52)

        monkeypatch.setattr(np, function.__name__, nudged)
    monkeypatch.setattr(_pieces._Task, "__call__", lambda _: pytest.fail("computed again"))
    analysis()


if __name__ == "__main__":
    for name, (prepare, _) in RUNS.items():
        if not (FOLDERS[-1] / name).exists():
            prepare()(checkpoint=FOLDERS[-1] / name)
