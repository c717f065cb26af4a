"""An extended Kalman filter, for errors both in the samples and in the community's course.

Each sample is predicted from the best estimate of the state at the one before. If all the noise is
in the samples, that is one trajectory through a replicate with its start estimated. If none is,
each step starts from its own sample. Readings are compared on the scale log(x + offset).
"""

from dataclasses import dataclass

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.cultures import ABSENT
from sympatry.lotka_volterra.fitting.series.moves import CEILING, FlowMoves, RickerMoves
from sympatry.lotka_volterra.fitting.series_table import Series

_DEEPEST, _STEEPEST = 30, 1e6
# The greatest standard deviation of a first reading's log abundance.
_VAGUEST = 1.5


@dataclass(frozen=True)
class FilterSetting:
    """What is fixed while coefficients are fitted.

    Attributes:
        stepped: Whether each step is a generation of the Ricker model.
        offsets: For each species, the abundance below which errors stop shrinking with it.
        nominal: Whether the first samples are amounts that were sown, and so have no error.
    """

    stepped: bool
    offsets: Floats
    nominal: bool


@dataclass(frozen=True)
class Pass:
    """By replicate and sample: log abundance as predicted, its error, and then as corrected."""

    predicted: Floats
    errors: Floats
    states: Floats


@dataclass(frozen=True)
class KalmanGains:
    """How a sample's errors correct the state, and how they are made independent and alike."""

    correction: Floats
    whitening: Floats
    log_determinant: float

    def whitened(self, errors: Floats) -> Floats:
        return _times(self.whitening, errors)


class Filter:
    """The replicates side by side, padded to one length. A reading of exactly 0 is no record."""

    def __init__(self, series: Series, setting: FilterSetting) -> None:
        courses, self.setting, self.n = series.courses, setting, len(series.species)
        counts = np.array([len(course.time) for course in courses])
        self.real = np.arange(counts.max() - 1) < counts[:, None] - 1
        values = np.zeros((len(counts), counts.max(), self.n))
        for own, course in zip(values, courses, strict=True):
            own[: len(course.time)] = np.nan_to_num(course.abundance)
        # A species is there from its first reading above 0 to its last record.
        recorded = (values != 0) & ((values > 0).cumsum(axis=1) > 0)
        so_far = recorded.cumsum(axis=1)
        self.present = (so_far > 0) & (so_far - recorded < so_far[:, -1:])
        self.entering, self.seen = recorded & (so_far == 1), recorded & (so_far > 1)

        self.sizes = np.where(recorded.any(axis=(0, 1)), values.max(axis=(0, 1)), 1)
        values, offsets = np.where(recorded, values / self.sizes, 1), setting.offsets / self.sizes
        self._offsets = np.log(offsets, out=np.full(self.n, -np.inf), where=offsets > 0)
        self._readings = np.log(values + offsets)
        self._firsts = np.log(np.where(self.entering, values, 1))
        self._lowest = np.log(np.abs(values)).min(axis=(0, 1)) - _DEEPEST
        # What turns a density of the readings on their scale into one of their logarithms.
        self.stretch = float((self._readings - np.log(np.abs(values)))[self.seen].sum())

        lengths = np.concatenate([np.diff(course.time) for course in courses])
        self.step, self._lengths = float(np.median(lengths)), self._padded(lengths)
        levels = self._padded(np.concatenate([course.drivers[:-1] for course in courses]))
        self._moves = (RickerMoves if setting.stepped else FlowMoves)(self.n, self._lengths, levels)
        self._units = np.concatenate([[1], self.sizes, np.ones(len(series.drivers))])

    def _padded(self, values: Floats) -> Floats:
        padded = np.zeros(self.real.shape + values.shape[1:])
        padded[self.real] = values
        return padded

    @property
    def trusting(self) -> Floats:
        """The correction that takes every reading at its word."""
        return np.asarray(np.eye(self.n) * self.seen[..., None])

    def _response(self, logs: Floats) -> Floats:
        """The slope of log(x + offset) by log x."""
        return np.asarray(np.exp(logs - np.logaddexp(logs, self._offsets)))

    def run(self, coefficients: Floats, correction: Floats) -> Pass:
        predicted, errors, states = np.zeros((3, *self.seen.shape))
        scaled, last = coefficients * self._units, self.real.shape[1]
        for k in range(last + 1):
            expected = np.logaddexp(predicted[:, k], self._offsets)
            errors[:, k] = (self._readings[:, k] - expected) * self.seen[:, k]
            state = np.minimum(predicted[:, k] + _times(correction[:, k], errors[:, k]), CEILING)
            state = np.where(self.entering[:, k], self._firsts[:, k], state)
            states[:, k] = np.where(self.present[:, k], state, ABSENT)
            if k < last:
                ends = self._moves.end(scaled, k, states[:, k])
                predicted[:, k + 1] = np.minimum(np.maximum(ends, self._lowest), CEILING)
        return Pass(predicted, errors, states)

    def _slopes(self, coefficients: Floats, run: Pass) -> tuple[Floats, Floats]:
        onward, direct = self._moves.slopes(coefficients * self._units, run.states[:, :-1])
        direct = direct * np.tile(self._units, self.n)
        return np.clip(onward, -_STEEPEST, _STEEPEST), direct

    def derivatives(
        self, coefficients: Floats, run: Pass, gains: KalmanGains, free: Flags
    ) -> Floats:
        """Of the expected readings by the `free` coefficients, with the gains held as they are."""
        onward, direct = self._slopes(coefficients, run)
        direct = direct[..., free.ravel()]
        response = self._response(run.predicted) * self.seen
        kept = np.eye(self.n) - gains.correction * response[..., None, :]
        carried = onward @ (kept * (self.present & ~self.entering)[..., None])[:, :-1]
        found = np.zeros((*self.seen.shape, direct.shape[-1]))
        for k in range(direct.shape[1]):
            found[:, k + 1] = carried[:, k] @ found[:, k] + direct[:, k]
        # Only a trial that runs away comes near this.
        return np.asarray(np.clip(np.nan_to_num(found), -1e100, 1e100) * response[..., None])

    def _drift(self, onward: Floats, direct: Floats, variances: Floats) -> Floats:
        """The covariance that chance adds in each step: ∫ Φ(t)·Q·Φ(t)ᵀ dt.

        Φ(t) carries a nudge at time t to the step's end. Its mean over the step is the slope by r,
        over Δt. In a flow it also runs from the slope by the start to I, here in a straight line.
        """
        lengths = np.maximum(self._lengths, 1e-300)[..., None, None]
        mean = np.clip(direct[..., :: len(self._units)] / lengths, -_STEEPEST, _STEEPEST)
        drift = (mean * variances) @ mean.mT
        if not self.setting.stepped:
            change = np.eye(self.n) - onward
            drift += (change * variances) @ change.mT / 12
        return np.asarray(drift * lengths / self.step)

    def gains(self, coefficients: Floats, run: Pass, noise: Floats, share: float) -> KalmanGains:
        """For errors of standard deviation `noise`, of whose variance the samples hold `share`."""
        onward, direct = self._slopes(coefficients, run)
        drift = self._drift(onward, direct, (1 - share) * noise**2)
        eye, sampling = np.eye(self.n), (share + 1e-9) * noise**2
        response = self._response(run.predicted) * self.seen
        fresh = (
            np.minimum(sampling / self._response(self._firsts) ** 2, _VAGUEST**2) * self.entering
        )
        if self.setting.nominal:
            fresh[:, 0] = 0
        staying, unseen = self.present & ~self.entering, np.where(self.seen, sampling, 1)
        correction, spread = np.zeros((2, *self.seen.shape, self.n))
        doubt = np.zeros_like(spread[:, 0])
        for k in range(self.seen.shape[1]):
            slope = response[:, k, None]
            cross = doubt * slope
            spread[:, k] = cross * slope.mT * (1 + 1e-12 * eye) + eye * unseen[:, k, None]
            correction[:, k] = gain = np.linalg.solve(spread[:, k], cross.mT).mT
            if k < onward.shape[1]:
                kept, moving = eye - gain * slope, staying[:, k, None]
                doubt = kept @ doubt @ kept.mT + (gain * sampling) @ gain.mT
                doubt = doubt * moving * moving.mT + eye * fresh[:, k, None]
                doubt = onward[:, k] @ doubt @ onward[:, k].mT + drift[:, k]
                moving = self.present[:, k, None]
                doubt *= moving * moving.mT
        values, vectors = np.linalg.eigh(spread)
        values = np.maximum(values, 1e-12 * sampling.min())
        whitening = (vectors / np.sqrt(values[..., None, :])) @ vectors.mT
        return KalmanGains(correction, whitening, float(np.log(values).sum()))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
