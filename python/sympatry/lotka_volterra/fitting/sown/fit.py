"""The fit to a sown experiment, with its draws, its check and what it has to say."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import counted, some
from sympatry.lotka_volterra.courses import Scatter
from sympatry.lotka_volterra.fitting.estimate import SOWN, UNCONVERGED, CommunityFit, FitRequest
from sympatry.lotka_volterra.fitting.judging import CULTURES, MEAN, UNCHANGED, LeftOut
from sympatry.lotka_volterra.fitting.series_table import Series
from sympatry.lotka_volterra.fitting.sown.experiment import SownExperiment, memberships
from sympatry.lotka_volterra.fitting.sown.search import (
    CEILING,
    SownPosterior,
    best_fit,
    first_guess,
)
from sympatry.results.cautions import grave
from sympatry.tables.names import listed, quoted

_FOLDS = 5
# A fit without a fold starts from the whole fit, and learns its prior anew in this many rounds.
_ROUNDS_A_FOLD = 3
# A coefficient is not determined if its standard deviation passes this share of the growth rates.
_UNDETERMINED = 1.0
# A reading this many standard deviations from its course is named.
_WILD = 6
# Coefficients for each reading, beyond which intervals owe much to the prior.
_CROWDED = 0.3


def _folds(experiment: SownExperiment) -> NDArray[np.intp]:
    """Each culture's fold. Those of one mixture are dealt to different folds."""
    order = np.argsort(experiment.mixture, kind="stable")
    return np.argsort(order) % _FOLDS


def _without_interactions(best: SownPosterior) -> SownPosterior:
    """Its errors are on the same scale, and count for as much."""
    guess = first_guess(best.experiment, False, best.threads)
    if best.prior.plain:
        guess = guess.made_plain()
    errors = replace(best.errors, noise=guess.errors.noise)
    return replace(guess, errors=errors).settled(hold=True)[0]


def _predicted_without(whole: SownPosterior, held: Flags) -> Floats:
    """The cells of some cultures, from their inocula and a fit to the others."""
    point = whole.point._replace(starts=whole.point.starts[~held])
    rest = replace(whole, experiment=whole.experiment.only(~held), point=point)
    point = rest.settled(hold=True, rounds=_ROUNDS_A_FOLD)[0].point
    others = whole.experiment.only(held)
    point = point._replace(starts=others.guesses)
    return np.exp(np.minimum(replace(whole, experiment=others, point=point).logs, CEILING))


def _left_out(series: Series, best: SownPosterior, alone: SownPosterior) -> LeftOut:
    experiment = best.experiment
    folds, species, culture = _folds(experiment), experiment.species, experiment.culture
    offsets = best.errors.offset * experiment.unit[species]
    counted_at_all = ~np.isnan(experiment.readings)
    logs = np.log(np.fmax(experiment.readings, 0) + offsets)
    full, baseline, means = np.zeros((3, len(species)))
    for k in range(folds.max() + 1):
        held, rest = folds[culture] == k, counted_at_all & (folds[culture] != k)
        full[held] = _predicted_without(best, folds == k)
        baseline[held] = _predicted_without(alone, folds == k)
        sums, counts = (np.bincount(species, x, experiment.n) for x in (logs * rest, rest))
        means[held] = (np.exp(sums / np.maximum(counts, 1))[species] - offsets)[held]
    sizes, sample = experiment.sizes[species], np.nonzero(experiment.sowing.cells)[0]
    later = np.concatenate([course.abundance[1:] for course in series.courses])
    table = pd.DataFrame(
        {
            "left_out": folds[culture] + 1,
            "replicate": np.array([course.name for course in series.courses])[culture],
            "time": np.concatenate([course.time[1:] for course in series.courses])[sample],
            "species": np.array(series.species, dtype=object)[species],
            "observed": later[sample, species],
            "predicted": full * sizes,
            "baseline": baseline * sizes,
            "offset": offsets * sizes,
        }
    )
    inocula = np.exp(experiment.guesses)[culture, species]
    rivals = {MEAN: means * sizes, UNCHANGED: inocula * sizes}
    return LeftOut(
        CULTURES,
        table[counted_at_all].reset_index(drop=True),
        {name: values[counted_at_all] for name, values in rivals.items()},
        culture[counted_at_all],
    )


def _notes(series: Series, best: SownPosterior) -> Iterator[str]:
    experiment, errors = best.experiment, best.errors
    starts = "the amounts sown" if experiment.exact else "readings with errors, like the others"
    offset = float(np.median(errors.offset * experiment.unit * experiment.sizes))
    yield (
        f"Each of {counted(len(series.courses), 'culture')} was followed from its first sample. "
        f"Those were taken for {starts}. Readings were compared on the scale log(x + "
        f"{offset:.2g}), where their usual error is {np.median(errors.noise):.2g}."
    )
    if below := int(np.count_nonzero(experiment.readings <= 0)):
        limit = np.median(experiment.limits * experiment.sizes)
        yield (
            f"{counted(below, 'reading')} of 0 or less, for species that were sown, counted as "
            f"evidence of an abundance below the limit of detection, {limit:.2g}."
        )
    if gaps := int(np.count_nonzero(np.isnan(experiment.readings))):
        yield (
            f"{counted(gaps, 'empty cell')} meant not counted, and the rest of those samples was "
            "used. If one means that the species was absent, write 0."
        )
    if not errors.is_apt:
        yield (
            "Cultures of one mixture miss the model in the same way, so they are not independent "
            f"evidence: {errors.redundancy:.1f} readings counted as one."
        )


def _cautions(series: Series, best: SownPosterior) -> Iterator[str]:
    experiment, species = best.experiment, series.species
    if best.unfinished:
        yield grave(
            f"{counted(best.unfinished, 'culture')} changed too fast, for their length, to be "
            "followed to the end. Leave out samples from long after the cultures had settled."
        )
    _, unrecorded = memberships(series)
    inocula = experiment.guesses[experiment.sowing.members]
    # Where the inocula are within the noise, a first reading of 0 is no surprise.
    is_clear = experiment.exact or np.exp(np.median(inocula)) > best.errors.offset
    if unrecorded.any() and is_clear:
        places = (
            f"{quoted(species[i])} in {quoted(series.courses[c].name)}"
            for c, i in np.argwhere(unrecorded)
        )
        yield (
            f"These were found later, though not at the start: {some(places)}. Each was taken as "
            "there from the start, in an unknown amount. If it was added later, begin a new "
            "replicate at that time."
        )
    later = np.concatenate([course.abundance[1:] for course in series.courses])
    if strays := int(np.count_nonzero((later > 0) & ~experiment.sowing.cells)):
        yield f"Passed over {counted(strays, 'small reading')} of species that were not sown there."
    wild = np.flatnonzero(np.abs(best.misfits) * best.errors.redundancy**0.5 > _WILD)
    if len(wild):
        times = np.concatenate([course.time[1:] for course in series.courses])
        times = times[np.nonzero(experiment.sowing.cells)[0]]
        named = (
            f"{quoted(species[experiment.species[k]])} at time {times[k]:g} in "
            f"{quoted(series.courses[experiment.culture[k]].name)}"
            for k in wild[np.argsort(-np.abs(best.misfits[wild]))]
        )
        yield (
            f"{counted(len(wild), 'reading')} lay far from the fitted course, and counted for "
            f"little: {some(named, 3)}."
        )
    if experiment.sowing.counts.max() == 1 and np.ptp(experiment.sowing.lengths) == 0:
        yield (
            "Every culture was sampled once, after the same time. That shows where cultures go "
            "much better than how fast, so growth rates, and verdicts on stability, are poorly "
            "known. Where many species die out, 90% intervals cover only about 80%. A few early "
            "samples of each species alone would settle them."
        )
    if best.curvature.fixed.sum() > _CROWDED * np.count_nonzero(experiment.readings > 0):
        yield (
            "There are only about three readings, or fewer, for each coefficient that they fix. "
            "The intervals then lean on what the species have in common, and are too narrow for an "
            "effect that is unlike the rest."
        )
    scant = np.bincount(experiment.species, ~np.isnan(experiment.readings), experiment.n) < 4
    if scant.any():
        yield grave(
            f"There are too few rows for {listed([species[i] for i in np.flatnonzero(scant)], 6)}, "
            "whose coefficients are mostly those of the average species."
        )


def sown(series: Series, request: FitRequest) -> CommunityFit:
    """Follows each culture from its inoculum, with all the noise in the samples."""
    experiment = SownExperiment.of(series)
    n, members = experiment.n, experiment.sowing.members
    count = request.count(n, 200 if n <= 16 else 100)
    best, converged = best_fit(experiment, request.threads)
    scaled = best.point.coefficients.reshape(n, -1)
    draws = np.array([best.draw(request.rng) for _ in range(count)]).reshape(count, n, -1)
    undetermined = draws.std(axis=0) > _UNDETERMINED * np.sqrt(np.mean(scaled[:, 0] ** 2))
    together = members.T @ members
    undetermined[:, 1 : n + 1] |= ~together
    driven = (experiment.sowing.levels != 0).T @ experiment.sowing.cells
    undetermined[:, n + 1 :] |= ~driven.T

    offsets = best.errors.offset * experiment.unit * experiment.sizes
    notes, cautions = list(_notes(series, best)), list(_cautions(series, best))
    left_out = []
    if request.check and len(members) > 1:
        left_out = [_left_out(series, best, _without_interactions(best))]
        notes.append("The check left out whole cultures in turn.")

    def alone() -> Floats:
        coefficients = _without_interactions(best).point.coefficients.reshape(n, -1)
        return np.asarray(coefficients * experiment.conversion)

    return CommunityFit(
        kind=SOWN,
        species=series.species,
        drivers=series.drivers,
        coefficients=scaled * experiment.conversion,
        draws=draws * experiment.conversion,
        undetermined=undetermined,
        together=together,
        scatter=Scatter(best.errors.noise, offsets, np.zeros(n), 1.0),
        alone=alone,
        left_out=left_out,
        notes=notes,
        cautions=cautions if converged else [UNCONVERGED, *cautions],
    )
