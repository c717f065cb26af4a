"""Growth rates and stability, against the seed-bank map itself."""

from functools import partial

import numpy as np
import pytest

from reference.coexistence_area import seed_map, spectral_radius
from studies import one_plot
from sympatry import coexistence_area


@pytest.mark.parametrize(
    ("model", "published"), [("ricker", False), ("ricker", True), ("beverton_holt", False)]
)
def test_verdicts_match_finite_differences_and_iteration(model, published):
    verdicts = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        A = rng.normal(0.4, 0.5, (5, 5)) + 0.3 * np.eye(5)
        g, s = rng.uniform(0.3, 1, 5), rng.uniform(0, 0.9, 5)
        alpha, fecundity, traits = one_plot(A, rng.uniform(1.5, 3.5, 5))
        result = coexistence_area(
            alpha,
            fecundity.assign(model=model),
            traits.assign(germination=g, survival=s),
            published=published,
        )
        r, seeds = result.roles["growth_rate"].to_numpy(), fecundity["lambda"].to_numpy()
        if published:
            seeds = seeds * ((1 - (1 - g) * s) / g) ** 2
            assert "Stability refers to the model" in " ".join(result.cautions)
        for community in result.communities.itertuples():
            S = ["abcde".index(name) for name in community.species.split(" + ")]
            block = A[np.ix_(S, S)]
            step = partial(seed_map, A=block, fecundity=seeds[S], g=g[S], s=s[S], model=model)
            point = np.linalg.solve(block, r[S]) / g[S]
            np.testing.assert_allclose(step(point), point, rtol=1e-9)
            radius = spectral_radius(step, point)
            assert community.stable == (radius < 1)
            assert community.stable == _returns(step, point, rng, radius)
            verdicts.append(community.stable)
    assert min(sum(verdicts), len(verdicts) - sum(verdicts)) >= 10


def _returns(step, point, rng, radius):
    """Whether a small disturbance dies away, given ample time to die or to grow."""
    seeds = point * (1 + 1e-6 * rng.standard_normal(len(point)))
    for _ in range(200 + int(20 / abs(np.log(radius)))):
        seeds = step(seeds)
        if np.abs(seeds / point - 1).max() > 1e-2:
            return False
    return np.abs(seeds / point - 1).max() < 1e-9


def test_a_seed_bank_steadies_a_population_that_would_cycle():
    alpha, fecundity, traits = one_plot([[1]], [2.5])
    banked = traits.assign(germination=0.5, survival=0.9)
    counted = [
        coexistence_area(alpha, fecundity, rates, rule="stable").curve["coexisting"].item()
        for rates in (traits, banked)
    ]
    assert counted == [0, 1]


def test_borderline_stability_is_flagged():
    # Without a seed bank the Jacobian of one Ricker population is 1 − r.
    result = coexistence_area(*one_plot([[1]], [2]), rule="stable")
    assert result.summary[["borderline", "stable"]].to_numpy().tolist() == [[1, 0]]
    assert "borderline" in " ".join(result.cautions)
