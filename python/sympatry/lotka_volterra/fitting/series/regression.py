"""The fit by ridge regression of each step's growth on abundance."""

from collections.abc import Iterator

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.errors import Remedy
from sympatry.lotka_volterra.courses import Scatter
from sympatry.lotka_volterra.fitting.estimate import REGRESSION, CommunityFit, FitRequest
from sympatry.lotka_volterra.fitting.series.held_out import Predicted, left_out
from sympatry.lotka_volterra.fitting.series.steps import (
    UNDETERMINED,
    Ridge,
    Steps,
    Unpenalised,
    student_draws,
)
from sympatry.lotka_volterra.fitting.series_table import Series


def _cautions(series: Series, steps: Steps, stepped: bool) -> Iterator[str]:
    values = [(course.abundance[:-1], course.abundance[1:]) for course in series.courses]
    before, after = (np.concatenate(side) for side in zip(*values, strict=True))
    lost, fitted = int(((before > 0) & (after <= 0)).sum()), steps.known.sum()
    if lost > 0.03 * fitted:
        yield (
            f"A species fell to 0 in {counted(lost, 'step')}, against {fitted:,} that were "
            "fitted. A 0 has no logarithm, so the steepest declines are left out, and the growth "
            "of rare species is overstated."
        )
    if stepped:
        yield (
            "With so many species, the fit could not allow for errors in the counts. Such "
            "errors make species seem to limit themselves, and so to coexist, more than they do, "
            f"and the intervals do not show it. Choose fewer with {Remedy(species=...)}."
        )
    else:
        yield (
            "Each step was fitted as one generation of the Ricker model. If growth is continuous, "
            "that is biased when samples are noisy or far apart, and the intervals do not allow "
            f"for it. Try {Remedy(method='trajectories')}."
        )


def regression(series: Series, request: FitRequest) -> CommunityFit:
    """Penalties are chosen by leaving out folds, and the check chooses them afresh."""
    steps = Steps.of(series)
    ridge, alone = Ridge(steps), Ridge(steps, steps.without_interactions())
    penalty = ridge.best_penalty()
    # A penalty narrows intervals by assumption, so they come from the regression without it.
    lines = [Unpenalised.of(steps, i) for i in range(steps.n)]
    count = request.count(steps.n, 400)
    draws = [student_draws(f.coefficients, f.root, f.freedom, count, request.rng) for f in lines]
    spread = np.array([np.linalg.norm(line.root, axis=1) for line in lines])
    step, none = float(np.median(steps.lengths)), np.zeros(steps.n)
    units = "each species on its own scale" if penalty.own_units else "abundances in their one unit"
    found = CommunityFit(
        kind=REGRESSION,
        species=series.species,
        drivers=series.drivers,
        coefficients=ridge.fit(penalty),
        draws=np.stack(draws, axis=1),
        undetermined=spread > UNDETERMINED * steps.prior,
        together=steps.together,
        scatter=Scatter(none, none, step * np.array([line.noise for line in lines]), step),
        generation=step if series.yearly else None,
        alone=lambda: alone.fit(alone.best_penalty()),
        notes=[
            f"Growth over each step was regressed on the abundances at its start, with {units} and "
            f"a penalty on the interactions of {penalty.interactions:.2g} of their mean square."
        ],
        cautions=list(_cautions(series, steps, series.yearly)),
    )
    if not request.check:
        return found

    def predicted(coefficients: Floats) -> Predicted:
        changes = steps.predictors @ coefficients.T * steps.lengths[:, None]
        before = -steps.predictors[:, 1 : steps.n + 1]
        return Predicted(coefficients, before * np.exp(np.clip(changes, -300, 300)))

    # Alone, a species has no use for the others' units.
    pairs = zip(ridge.without_folds(penalty.own_units), alone.without_folds(True), strict=True)
    fits = [(predicted(full), predicted(baseline)) for full, baseline in pairs]
    return left_out(found, series, steps.fold, fits)
