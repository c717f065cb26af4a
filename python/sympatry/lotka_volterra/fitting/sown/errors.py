"""The errors of readings, which are alike on the scale log(x + offset).

That is an error in proportion to abundance, plus one that does not vanish at 0. A reading of 0 or
less says only that abundance was below the limit of detection.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.fitting.sown.experiment import Kin, SownExperiment

# Errors beyond this many standard deviations count in proportion, not by their squares.
BEND = 2.0
# The mean of e²/(1 + (e/BEND)²), the squared slope of that loss, for a standard normal e.
_NORMAL_SQUARE = 0.6291
# A square that starts this many standard deviations below the limit of detection is close to
# −log Φ, the exact loss of a reading below it.
_MARGIN = 0.6
_OFFSETS = 10 ** np.arange(-5, 0.6, 0.125)
# Of the usual abundance. Beyond it, rare species and extinctions count for next to nothing, which
# is right only if the errors really are the instrument's.
WARY_OFFSET = 0.1
# The standard deviation of a log start of which nothing is known.
VAGUE = 2.0
# Errors as large as the first are the model's, not the instrument's. The fit bends most easily to
# the rarest readings, which then seem more exact than they are, so the second is the least offset.
_MISFIT, _MISFIT_OFFSET = 0.4, 0.015
_LEAST_NOISE = 1e-3
# The readings for which the noise of all species counts, in that of one.
_SHARED = 50


class CellRecords(NamedTuple):
    """The readings as the kernel's loss takes them."""

    targets: Floats
    weights: Floats
    at_most: Flags
    offsets: Floats
    bend: float

    def errors(self, species: NDArray[np.intp], logs: Floats) -> Floats:
        """Each cell's error in standard deviations, whether or not it is below a limit."""
        return self.weights * (np.logaddexp(logs, np.log(self.offsets[species])) - self.targets)


class FirstReadings(NamedTuple):
    """What is known of the starts that must be estimated: a reading, and a vague guess.

    `free` has their places among the starts of all members. The offsets are logarithms.
    """

    free: NDArray[np.intp]
    targets: Floats
    weights: Floats
    offsets: Floats
    guesses: Floats

    def loss(self, logs: Floats) -> tuple[float, Floats]:
        """Half the sum of squared errors, and its gradient."""
        scaled = np.logaddexp(logs, self.offsets)
        errors, strayed = self.weights * (scaled - self.targets), (logs - self.guesses) / VAGUE
        gradient = errors * self.weights * np.exp(logs - scaled) + strayed / VAGUE
        return float(errors @ errors + strayed @ strayed) / 2, gradient

    def doubts(self, logs: Floats) -> Floats:
        """The standard deviations that they leave, near these starts."""
        slopes = self.weights * np.exp(logs - np.logaddexp(logs, self.offsets))
        return np.asarray(1 / np.hypot(slopes, 1 / VAGUE))

    def jittered(self, rng: np.random.Generator) -> Self:
        noise = 1 / np.where(self.weights > 0, self.weights, np.inf)
        targets, guesses = rng.normal(self.targets, noise), rng.normal(self.guesses, VAGUE)
        return self._replace(targets=targets, guesses=guesses)


@dataclass(frozen=True)
class ReadingErrors:
    """How readings stray from their course.

    Attributes:
        offset: In the experiment's common unit.
        noise: Each species' standard deviation.
        redundancy: How many readings are worth one that is independent of the others.
        serial: The correlation of errors from one sample of a culture to the next.
        most_offset: The greatest offset that may be learned.
    """

    offset: float
    noise: Floats
    redundancy: float = 1.0
    serial: float = 0.0
    most_offset: float = WARY_OFFSET

    @property
    def is_apt(self) -> bool:
        """Whether the errors seem to be those of the readings, rather than of the model."""
        return self.redundancy < 1.5

    def widening(self, experiment: SownExperiment) -> Floats:
        """For each cell, how much the serial correlation ρ widens the error of a mean."""
        # It fades with distance, so it adds up to no more than 2ρ/(1 − ρ).
        others = np.minimum(experiment.kin.in_culture - 1, 2 / (1 - self.serial))
        return np.asarray(np.sqrt(1 + self.serial * others / self.redundancy))

    def records(self, experiment: SownExperiment) -> CellRecords:
        species, readings = experiment.species, experiment.readings
        offsets, noise = self.offset * experiment.unit, self.noise[species]
        levels = np.where(readings > 0, readings, experiment.limits[species])
        below = readings <= 0
        targets = np.log(levels + offsets[species]) - _MARGIN * noise * below
        worth = self.redundancy**-0.5
        weights = np.where(np.isnan(readings), 0, worth / noise)
        return CellRecords(targets, weights, below, offsets, BEND * worth)

    def firsts(self, experiment: SownExperiment) -> FirstReadings:
        members = experiment.sowing.members
        species, inocula = np.nonzero(members)[1], experiment.inocula[members]
        offsets = self.offset * experiment.unit[species]
        free = np.flatnonzero(~(inocula > 0) | (not experiment.exact))
        weights = np.where(np.isnan(inocula) | experiment.exact, 0, 1 / self.noise[species])
        targets = np.log(np.fmax(inocula, 0) + offsets)
        guesses = experiment.guesses[members]
        return FirstReadings(free, *(x[free] for x in (targets, weights, np.log(offsets), guesses)))

    def learned(self, experiment: SownExperiment, logs: Floats, spent: Floats, hold: bool) -> Self:
        """The errors that best explain the misfit of `logs`.

        `spent` is the count of values, for each species, that were fitted to its readings. With
        `hold`, the offset stays as it is.
        """
        found = experiment.readings > 0
        counts = np.bincount(experiment.species[found], minlength=experiment.n)
        # Fitting shrinks errors by the root of the share of the readings that are spare.
        spare = np.maximum(counts - spent, counts / 20)
        widening = np.sqrt(counts / np.maximum(spare, 1e-9))[experiment.species[found]]
        offset = self.offset if hold else self._best_offset(experiment, logs, widening)
        errors = _misfits(experiment, logs, offset)[found] * widening
        overall = _robust_deviation(errors)
        noise = np.full(experiment.n, overall)
        for _ in range(10):
            squares = _bent_squares(errors, noise[experiment.species[found]])
            sums = np.bincount(experiment.species[found], squares, experiment.n)
            means = sums / np.maximum(counts, 1)
            noise = np.sqrt((spare * means + _SHARED * overall**2) / (spare + _SHARED))
        return replace(self, offset=offset, noise=np.maximum(noise, _LEAST_NOISE))

    def with_misfit(self, experiment: SownExperiment, logs: Floats) -> Self:
        """With what the errors of `logs` show of the model's misfit.

        Errors that the cultures of a mixture share are the model's, and the part of them that the
        mixture's own coefficients absorb leaves no trace. More samples of that mixture do not
        average it out, so readings count for less, by the design effect of Kish (1965).
        """
        standard = _misfits(experiment, logs, self.offset) / self.noise[experiment.species]
        standard[~(experiment.readings > 0)] = np.nan
        serial, shared = _correlations(experiment.kin, standard)
        others = np.median(experiment.kin.in_mixture - experiment.kin.in_culture)
        offset = self.offset
        if np.median(self.noise) > _MISFIT:
            offset = max(offset, _MISFIT_OFFSET)
        return replace(self, offset=offset, redundancy=float(1 + shared * others), serial=serial)

    def _best_offset(self, experiment: SownExperiment, logs: Floats, widening: Floats) -> float:
        """By maximum likelihood of the readings themselves, as for a Box–Cox transformation."""
        from scipy.special import log_ndtr

        readings, species = experiment.readings, experiment.species
        found, below = readings > 0, readings <= 0

        def cost(offset: float) -> float:
            errors = _misfits(experiment, logs, offset)
            noise = _robust_deviation(errors[found] * widening)
            losses = BEND * np.hypot(BEND, errors[found] * widening / noise) / 0.9
            stretch = noise * (readings + offset * experiment.unit[species])[found]
            unseen = -log_ndtr(-np.minimum(errors[below] / noise, 2 * BEND))
            return float(losses.sum() + np.log(stretch).sum() + unseen.sum())

        nearby = np.abs(np.log(_OFFSETS / self.offset)) < np.log(12)
        nearby &= 1.01 * self.most_offset >= _OFFSETS
        return float(min(_OFFSETS[nearby], key=cost))


def _misfits(experiment: SownExperiment, logs: Floats, offset: float) -> Floats:
    """Each prediction less its reading, or less the limit of detection, on the scale of errors."""
    offsets = offset * experiment.unit[experiment.species]
    readings = experiment.readings
    levels = np.where(readings > 0, readings, experiment.limits[experiment.species])
    return np.asarray(np.logaddexp(logs, np.log(offsets)) - np.log(levels + offsets))


def _correlations(kin: Kin, standard: Floats) -> tuple[float, float]:
    """The serial and the shared covariance of errors, as shares of the variance of all."""
    found = ~np.isnan(standard)
    errors = np.nan_to_num(standard / np.hypot(1, standard / BEND))
    errors /= max(np.sqrt(np.mean(errors[found] ** 2)), 1e-9)
    successive = np.count_nonzero(found[kin.earlier] & found[kin.later])
    serial = _clear_mean(float(errors[kin.earlier] @ errors[kin.later]), int(successive))
    counts, sums, squares = (np.bincount(kin.parallel, x) for x in (found, errors, errors**2))
    shared = _clear_mean((sums**2 - squares).sum() / 2, float(counts @ (counts - 1)) / 2)
    return serial, shared


def _clear_mean(products: float, pairs: float) -> float:
    """The mean product of pairs of standard errors, less what chance could give."""
    if pairs == 0:
        return 0.0
    return float(np.clip(products / pairs - 2 / np.sqrt(pairs), 0, 0.9))


def _bent_squares(errors: Floats, noise: Floats | float) -> Floats:
    """Squares that wild errors cannot swell, with the mean of the variance for normal ones."""
    return np.asarray(errors**2 / (1 + (errors / (BEND * noise)) ** 2) / _NORMAL_SQUARE)


def _robust_deviation(errors: Floats) -> float:
    """Huber's (1964) second proposal for a standard deviation."""
    noise = max(1.48 * float(np.median(np.abs(errors))), _LEAST_NOISE)
    for _ in range(6):
        noise = max(float(np.sqrt(_bent_squares(errors, noise).mean())), _LEAST_NOISE)
    return noise
