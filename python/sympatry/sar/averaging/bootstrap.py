"""The parametric bootstrap behind every band."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from sympatry._checks import Floats
from sympatry.sar.families import Family
from sympatry.sar.fitting.estimate import FittedCurve
from sympatry.sar.fitting.objectives import objective
from sympatry.sar.fitting.places import Classes, Places
from sympatry.sar.fitting.search import Search

CLASSIC = ("power", "loga")

_MOST_CELLS = 2_000_000


def _refit(fit: FittedCurve, classes: Classes, surveys: Floats) -> Floats:
    """The values of a model on each survey, found from its own fit and with its own noise."""
    goal = objective(fit.form, classes, fit.noise)
    target = classes.target(fit.noise.response(surveys))
    u = np.tile(fit.point[len(fit.model.linear) :], (len(target), 1))
    if u.size:
        u = Search(goal).descend(u, target, 6, tolerance=1e-3)[0]
    return fit.form.values(goal.solve(u, target))


def _replicates(
    fit: FittedCurve, family: Family, places: Places, richness: Floats, count: int, rng: Generator
) -> tuple[Floats, Floats]:
    """A model's values on `count` surveys simulated from it, and the dispersion of each."""
    classes = Classes.distinct(places.only(fit.model.covariates)).coarse()
    rows, values, dispersions = max(1, _MOST_CELLS // fit.n), [], []
    for start in range(0, count, rows):
        surveys, dispersion = family.simulate(fit, places, richness, min(rows, count - start), rng)
        values.append(_refit(fit, classes, surveys))
        dispersions.append(dispersion)
    return np.concatenate(values), np.concatenate(dispersions)


def bootstrap(
    fits: Sequence[FittedCurve],
    weights: Floats,
    family: Family,
    places: Places,
    richness: Floats,
    *,
    replicates: int,
    rng: Generator,
) -> tuple[Floats, Floats]:
    """The `draws` and `dispersion` of an `Ensemble`; areas must ascend.

    The replicates are shared among the models by weight. Each simulates a survey from its model
    and refits that model alone, so they spread both within models and between them. To average
    the models again in each replicate would shrink the spread between them, which is real doubt.
    """
    replicates = replicates if weights.any() else 0
    draws = np.full((1 + replicates, len(fits), 1 + max(len(fit.point) for fit in fits)), np.nan)
    draws[..., 0], draws[0, :, 0] = 0, weights
    marks = (np.arange(replicates) + 0.5) / max(replicates, 1) * weights.sum()
    owner, dispersion = np.searchsorted(np.cumsum(weights), marks), np.zeros(replicates)
    for i, fit in enumerate(fits):
        if not fit.found:
            continue
        values, own = draws[:, i, 1 : 1 + len(fit.point)], owner == i
        values[0] = fit.form.values(fit.point[None])
        # The classic forms have intervals of their own, so they need every replicate.
        classic = fit.model.name in CLASSIC and np.isfinite(fit.r2) and fit.freedom > 0
        rows = np.flatnonzero(own | classic)
        if len(rows):
            values[1 + rows], drawn = _replicates(fit, family, places, richness, len(rows), rng)
            draws[1:, i, 0], dispersion[own] = own, drawn[own[rows]]
    return draws, dispersion
