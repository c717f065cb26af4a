"""Fitting whole trajectories, with errors both in the samples and in the community's course.

Each sample is predicted by integrating from the best estimate of the state at the one before, which
an extended Kalman filter supplies. If all the noise is in the samples, that is one trajectory
through a replicate with its start estimated. If none is, each step starts from its own sample.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry._core import glv
from sympatry.lotka_volterra.fitting.series_table import Series
from sympatry.lotka_volterra.fitting.steps import Steps, Unpenalised, student_draws

# The shares of a usual step's noise that may lie in the samples; the search starts in the middle.
_SHARES, _FIRST = (0.0, 0.25, 0.5, 0.75, 0.9, 0.98, 1.0), 4
_HOPELESS = 5  # a loss of log likelihood after which the search goes no further
_MIDPOINTS = (np.arange(8) + 0.5) / 8  # of a step, for the derivatives of its end
_LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class _Pass:
    """Predicted log abundance by replicate and sample, and the abundances within each step."""

    predicted: Floats
    paths: Floats


@dataclass(frozen=True)
class _Gains:
    """How a sample's errors correct the state, and how they are made independent and alike."""

    correction: Floats
    whitening: Floats
    log_determinant: float


@dataclass(frozen=True)
class Fitted:
    """The best coefficients at one `share` of the noise in the samples.

    `likelihood` is at its maximum, and `evidence` is integrated over the coefficients. Both are
    logarithms, less a constant.
    """

    coefficients: Floats
    noise: Floats
    share: float
    root: Floats
    freedom: float
    likelihood: float
    evidence: float
    gains: _Gains


class Trajectories:
    """The replicates side by side, padded to one length. Only `free` coefficients are fitted."""

    def __init__(self, series: Series, steps: Steps, free: Flags | None = None) -> None:
        self.steps, self.n = steps, steps.n
        self.free = np.ones(steps.prior.shape, dtype=bool) if free is None else free
        counts = np.array([len(course.time) for course in series.courses])
        self.real = np.arange(counts.max() - 1) < counts[:, None] - 1
        self.logs = np.full((len(counts), counts.max(), self.n), np.nan)
        for logs, course in zip(self.logs, series.courses, strict=True):
            np.log(course.abundance, out=logs[: len(course.time)], where=course.abundance > 0)
        self.lengths = self._padded(steps.lengths)
        self.drivers = self._padded(steps.predictors[:, self.n + 1 :])
        # A species is there from its first record to its last. A 0 in between is a missed record.
        recorded = ~np.isnan(self.logs)
        so_far = recorded.cumsum(axis=1)
        self.present = (so_far > 0) & (so_far - recorded < so_far[:, -1:])
        self.entering, self.seen = recorded & (so_far == 1), recorded & (so_far > 1)
        self.bounds = np.nanmin(self.logs, (0, 1)) - 30, np.nanmax(self.logs, (0, 1)) + 8

    def _padded(self, values: Floats) -> Floats:
        padded = np.zeros(self.real.shape + values.shape[1:])
        padded[self.real] = values
        return padded

    def _errors(self, predicted: Floats, at: int | slice = slice(None)) -> Floats:
        errors = self.logs[:, at] - predicted
        return np.where(np.isnan(errors), 0, errors)

    def _run(self, coefficients: Floats, correction: Floats) -> _Pass:
        n, (low, high) = self.n, self.bounds
        matrix, none = np.ascontiguousarray(-coefficients[:, 1 : n + 1]), np.zeros(n)
        growth = coefficients[:, 0] + self.drivers @ coefficients[:, n + 1 :].T
        times = self.lengths[..., None] * _MIDPOINTS
        predicted = np.zeros_like(self.logs)
        paths, ends = (
            np.zeros((*times.shape[:2], len(_MIDPOINTS) * n)),
            np.zeros_like(self.logs[:, 0]),
        )
        for k in range(times.shape[1]):
            state = predicted[:, k] + _times(correction[:, k], self._errors(predicted[:, k], k))
            starts = np.exp(np.minimum(state, high)) * self.present[:, k]
            for c in np.flatnonzero(self.real[:, k]):
                run = glv.integrate(
                    *(growth[c, k], matrix, starts[c], none, self.lengths[c, k]),
                    *(1e-6, 0.0, times[c, k], False, None),
                )
                paths[c, k], ends[c] = run.trajectory, run.abundance
            predicted[:, k + 1] = np.minimum(np.log(np.maximum(ends, np.exp(low))), high)
        # fmin also replaces the NaN that follow a runaway.
        return _Pass(predicted, np.fmin(paths.reshape(*times.shape, n), np.exp(high)))

    def _carried(self, coefficients: Floats, paths: Floats) -> tuple[Floats, Floats]:
        """What a nudge to log abundance does to a step's end, from its start and each midpoint."""
        eye, h = np.eye(self.n), self.lengths[..., None, None, None] / len(_MIDPOINTS)
        halves = np.linalg.inv(eye + h / 2 * coefficients[:, 1 : self.n + 1] * paths[..., None, :])
        whole, within = np.broadcast_to(eye, halves[:, :, 0].shape), np.empty_like(halves)
        for s in reversed(range(len(_MIDPOINTS))):
            within[:, :, s] = whole @ halves[:, :, s]
            whole = 2 * within[:, :, s] - whole
        return np.clip(whole, -1e6, 1e6), np.clip(within, -1e6, 1e6)

    def _derivatives(self, coefficients: Floats, run: _Pass, gains: _Gains) -> Floats:
        """Of the predictions by the free coefficients, with the gains held as they are."""
        whole, within = self._carried(coefficients, run.paths)
        drivers = np.repeat(self.drivers[:, :, None], len(_MIDPOINTS), axis=2)
        predictors = np.concatenate([np.ones_like(run.paths[..., :1]), -run.paths, drivers], -1)
        predictors *= self.lengths[..., None, None] / len(_MIDPOINTS)
        direct = np.moveaxis(within, 2, -1) @ predictors[:, :, None]
        direct, onward = direct[..., self.free], whole - whole @ gains.correction[:, :-1]
        found = np.zeros((*self.logs.shape, self.free.sum()))
        for k in range(direct.shape[1]):
            found[:, k + 1] = onward[:, k] @ found[:, k] + direct[:, k]
        return found

    def _gains(self, coefficients: Floats, run: _Pass, noise: Floats, share: float) -> _Gains:
        whole, within = self._carried(coefficients, run.paths)
        span = self.lengths / np.median(self.steps.lengths) / len(_MIDPOINTS)
        drift = ((within * noise**2) @ within.mT).sum(axis=2) * (1 - share) * span[..., None, None]
        eye, sampling = np.eye(self.n), (share + 1e-9) * noise**2
        correction, spread = np.zeros((2, *self.logs.shape, self.n))
        doubt = np.zeros_like(spread[:, 0])
        for k in range(self.logs.shape[1]):
            seen = self.seen[:, k, None]
            cross = doubt * seen
            spread[:, k] = cross * seen.mT + eye * np.where(seen, sampling + 1e-12 * doubt, 1)
            gain = np.linalg.solve(spread[:, k], cross.mT).mT
            correction[:, k] = gain = np.where(self.entering[:, k, :, None], eye, gain)
            if k < whole.shape[1]:
                doubt = (eye - gain) @ doubt @ (eye - gain).mT + (gain * sampling) @ gain.mT
                moving = self.present[:, k, None]
                doubt = (whole[:, k] @ doubt @ whole[:, k].mT + drift[:, k]) * moving * moving.mT
        values, vectors = np.linalg.eigh(spread)
        values = np.maximum(values, 1e-12 * sampling.min())
        whitening = (vectors / np.sqrt(values[..., None, :])) @ vectors.mT
        return _Gains(correction, whitening, float(np.log(values).sum()))

    def _solve(self, start: Floats, gains: _Gains, used: Flags) -> tuple[Floats, _Pass, Floats]:
        """The best coefficients for the `used` records, their predictions, and the Jacobian."""
        from scipy.optimize import least_squares

        prior, runs = self.steps.prior[self.free], dict[bytes, _Pass]()

        def spelt(scaled: Floats) -> tuple[Floats, _Pass]:
            coefficients = np.zeros_like(start)
            coefficients[self.free] = scaled * prior
            if scaled.tobytes() not in runs:
                runs[scaled.tobytes()] = self._run(coefficients, gains.correction)
            return coefficients, runs[scaled.tobytes()]

        def residuals(scaled: Floats) -> Floats:
            errors = self._errors(spelt(scaled)[1].predicted) * self.seen
            return np.concatenate([_times(gains.whitening, errors)[used], scaled])

        def jacobian(scaled: Floats) -> Floats:
            slopes = gains.whitening @ (
                self._derivatives(*spelt(scaled), gains) * self.seen[..., None]
            )
            return np.vstack([-slopes[used] * prior, np.eye(len(prior))])

        # A tenth of a unit of χ² is close enough.
        close = min(0.1 / max(used.sum(), 1), 1e-3)
        first = start[self.free] / prior
        best = least_squares(residuals, first, jacobian, ftol=close, xtol=1e-6, max_nfev=25)
        return *spelt(best.x), np.asarray(best.jac)

    def _fit(self, start: Floats, noise: Floats, share: float, correction: Floats) -> Fitted:
        """Alternates between the coefficients and the noise, with the gains that follow from it."""
        coefficients, run = start, self._run(start, correction)
        counts = self.seen.sum(axis=(0, 1))
        spare = np.maximum(counts - self.free.sum(axis=1), 1)
        for turn in range(5):
            gains = self._gains(coefficients, run, noise, share)
            before = coefficients
            coefficients, run, jacobian = self._solve(coefficients, gains, self.seen)
            errors = _times(gains.whitening, self._errors(run.predicted) * self.seen)
            squares = np.maximum((errors**2).sum(axis=(0, 1)), spare * (_LEAST_NOISE / noise) ** 2)
            scale = squares.sum() / spare.sum()
            # A species with few records takes its noise partly from the others.
            change = np.sqrt((squares + 4 * scale) / (spare + 4))
            noise = noise * change
            moved = jacobian @ ((coefficients - before) / self.steps.prior)[self.free]
            if np.abs(np.log(change)).max() < 0.15 and (turn > 0 or moved @ moved < 2):
                break
        data = jacobian[: counts.sum()]
        values, vectors = np.linalg.eigh(data.T @ data / scale)
        values = np.maximum(values, 0) + 1
        root = self.steps.prior[self.free][:, None] * vectors / np.sqrt(values)
        likelihood = (
            -(counts.sum() * np.log(squares.sum() / counts.sum()) + gains.log_determinant) / 2
        )
        size = ((coefficients / self.steps.prior) ** 2).sum()
        evidence = likelihood - (np.log(values).sum() + size) / 2
        freedom = max(float(spare.mean() + 4 * (self.n > 1)), 2)
        return Fitted(coefficients, noise, share, root, freedom, likelihood, evidence, gains)

    def _starts(self) -> tuple[list[Floats], Floats]:
        """The regression on steps, and species that grow alone; and the noise about the first."""
        steps, own = self.steps, np.arange(self.n)
        lines = [Unpenalised.of(steps, i) for i in range(self.n)]
        alone = np.zeros(steps.prior.shape)
        alone[:, 0], alone[own, own + 1] = steps.speeds, steps.speeds / steps.sizes[own + 1]
        noise = np.array([line.noise for line in lines]) * np.median(steps.lengths)
        regressed = np.array([line.coefficients for line in lines])
        starts = [regressed, alone] if self.free.all() else [alone]
        return starts, np.maximum(noise, _LEAST_NOISE)

    def at(self, share: float) -> Fitted:
        """The best fit with a given share of the noise in the samples."""
        starts, noise = self._starts()
        trusting = np.eye(self.n) * (self.seen | self.entering)[..., None]
        tried = (self._fit(start, noise, share, trusting) for start in starts)
        return max(tried, key=lambda fit: fit.evidence)

    def search(self) -> "Mixture":
        """Fits at each share of the noise, outwards from the middle while the evidence holds up."""
        fits = [self.at(_SHARES[_FIRST])]
        for shares in (_SHARES[_FIRST + 1 :], _SHARES[_FIRST - 1 :: -1]):
            last = fits[0]
            for share in shares:
                if last.evidence < max(fit.evidence for fit in fits) - _HOPELESS:
                    break
                last = self._fit(last.coefficients, last.noise, share, last.gains.correction)
                fits.append(last)
        return Mixture.of(fits)

    def left_out(self, fit: Fitted) -> Floats:
        """Each step's end in log abundance, predicted with coefficients fitted without its fold."""
        folds = np.full(self.logs.shape[:2], -1)
        folds[:, 1:][self.real] = self.steps.fold
        predicted = np.zeros_like(self.logs)
        for k in range(folds.max() + 1):
            run = self._solve(fit.coefficients, fit.gains, self.seen & (folds != k)[..., None])[1]
            predicted[folds == k] = run.predicted[folds == k]
        return np.asarray(predicted[:, 1:][self.real])


@dataclass(frozen=True)
class Mixture:
    """The fits at several shares of the noise, weighted by their evidence, the best first."""

    fits: list[Fitted]
    weights: Floats

    @classmethod
    def of(cls, fits: list[Fitted]) -> Self:
        fits = sorted(fits, key=lambda fit: -fit.evidence)
        weights = np.exp([fit.evidence - fits[0].evidence for fit in fits])
        return cls(fits, weights / weights.sum())

    def mean(self) -> Fitted:
        """The best fit, with the weighted mean of the coefficients."""
        mean = np.tensordot(self.weights, [fit.coefficients for fit in self.fits], 1)
        return replace(self.fits[0], coefficients=mean)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of all the coefficients, which allow for the doubt about where the noise lies."""
        parts = [
            student_draws(fit.coefficients.ravel(), fit.root, fit.freedom, share, rng)
            for fit, share in zip(self.fits, rng.multinomial(count, self.weights), strict=True)
        ]
        return rng.permutation(np.concatenate(parts)).reshape(
            count, *self.fits[0].coefficients.shape
        )


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
