"""What fits without some steps predict for them: one step ahead, and through whole stretches."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.lotka_volterra.courses import Forecaster
from sympatry.lotka_volterra.cultures import Sowing
from sympatry.lotka_volterra.fitting.estimate import CommunityFit
from sympatry.lotka_volterra.fitting.judging import MEAN, SERIES, STEPS, UNCHANGED, LeftOut
from sympatry.lotka_volterra.fitting.series.steps import Steps, by_replicate
from sympatry.lotka_volterra.fitting.series_table import Series


class Predicted(NamedTuple):
    """Coefficients that were fitted without a fold, and the end that they predict for each step."""

    coefficients: Floats
    ends: Floats


def left_out(
    found: CommunityFit,
    series: Series,
    folds: NDArray[np.intp],
    fits: Sequence[tuple[Predicted, Predicted]],
) -> CommunityFit:
    """Adds the check. `fits` has, for each fold, the fit with interactions and that without."""
    steps, courses = Steps.of(series), series.courses
    course = np.repeat(np.arange(len(courses)), [len(each.time) - 1 for each in courses])
    before = np.concatenate([each.abundance[:-1] for each in courses])
    after = np.concatenate([each.abundance[1:] for each in courses])
    offsets = found.scatter.offsets
    # A stretch is a run of steps of one replicate that were left out together.
    opens = (np.diff(course, prepend=-1) != 0) | (np.diff(folds, prepend=-1) != 0)
    stretch, starts = np.cumsum(opens) - 1, np.fmax(before[opens], 0)
    sowing = Sowing(starts > 0, np.bincount(stretch), steps.lengths, steps.levels)

    stepwise, whole = np.zeros((2, 2, *after.shape))
    means = np.zeros(after.shape)
    logs = np.log(np.where(steps.known, after, 1))
    for k, pair in enumerate(fits):
        held, rest = folds == k, steps.known & (folds != k)[:, None]
        means[held] = np.exp((logs * rest).sum(axis=0) / np.maximum(rest.sum(axis=0), 1))
        for model, fit in enumerate(pair):
            stepwise[model, held] = fit.ends[held]
            forecaster = Forecaster(fit.coefficients[None], found.generation)
            ends = forecaster.estimate(sowing.only(held[opens]), starts[held[opens]])
            whole[model, sowing.cells & held[:, None]] = ends

    def table(row: NDArray[np.intp], i: NDArray[np.intp], predicted: Floats) -> pd.DataFrame:
        full, baseline = np.clip(predicted[:, row, i], 1e-130, 1e130)
        return pd.DataFrame(
            {
                "left_out": folds[row] + 1,
                "replicate": np.array([each.name for each in courses])[course[row]],
                "time": np.concatenate([each.time[1:] for each in courses])[row],
                "species": np.array(series.species, dtype=object)[i],
                "observed": after[row, i],
                "predicted": full,
                "baseline": baseline,
                "offset": offsets[i],
            }
        )

    row, i = np.nonzero(steps.known)
    rivals = {MEAN: means[row, i], UNCHANGED: before[row, i]}
    spans = [LeftOut(STEPS, table(row, i, stepwise), rivals, row)]
    row, i = np.nonzero(
        steps.known & sowing.cells & ~np.isnan(before[opens]).any(axis=1)[stretch, None]
    )
    if len(row):
        rivals = {MEAN: means[row, i], UNCHANGED: starts[stretch[row], i]}
        spans.append(LeftOut(SERIES, table(row, i, whole), rivals, stretch[row]))
    held_out = "whole replicates" if by_replicate(series) else "blocks of time"
    notes = [*found.notes, f"The check left out {held_out} in turn."]
    return replace(found, left_out=spans, notes=notes)
