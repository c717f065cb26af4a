"""The coefficients and the noise under which the filter best predicts each sample."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.fitting.series.kalman import Filter, FilterSetting, KalmanGains, Pass
from sympatry.lotka_volterra.fitting.series.steps import Steps, Unpenalised, student_draws
from sympatry.lotka_volterra.fitting.series_table import Series

# The shares of a usual step's noise that may lie in the samples, upwards and downwards of a first.
FIRST_SHARE = 0.9
FINE = (0.98, 1.0), (0.75, 0.5, 0.25, 0.0)
COARSE = (1.0,), (0.5, 0.0)
_HOPELESS = 5  # a loss of log likelihood after which the search goes no further
_LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class AtShare:
    """The best coefficients at one `share` of the noise in the samples.

    `likelihood` is at its maximum, and `evidence` is integrated over the coefficients. Both are
    logarithms, less a constant. `errors` are those of the samples, in standard deviations.
    """

    coefficients: Floats
    noise: Floats
    share: float
    root: Floats
    freedom: float
    likelihood: float
    evidence: float
    gains: KalmanGains
    errors: Floats
    converged: bool


class Trajectories:
    """The fit to some series. Without `interacting`, a species feels only itself and drivers."""

    def __init__(self, series: Series, setting: FilterSetting, interacting: bool = True) -> None:
        self.steps, self.filter = Steps.of(series), Filter(series, setting)
        self.free: Flags = self.steps.without_interactions() | interacting

    def _solve(self, start: Floats, gains: KalmanGains) -> tuple[Floats, Pass, Floats, bool]:
        """The best coefficients, their predictions, the Jacobian, and whether they converged."""
        from scipy.optimize import least_squares

        prior, seen, runs = self.steps.prior[self.free], self.filter.seen, dict[bytes, Pass]()

        def spelt(scaled: Floats) -> tuple[Floats, Pass]:
            coefficients = np.zeros_like(start)
            coefficients[self.free] = scaled * prior
            if scaled.tobytes() not in runs:
                runs[scaled.tobytes()] = self.filter.run(coefficients, gains.correction)
            return coefficients, runs[scaled.tobytes()]

        def residuals(scaled: Floats) -> Floats:
            return np.concatenate([gains.whitened(spelt(scaled)[1].errors)[seen], scaled])

        def jacobian(scaled: Floats) -> Floats:
            slopes = gains.whitening @ self.filter.derivatives(*spelt(scaled), gains, self.free)
            return np.vstack([-slopes[seen] * prior, np.eye(len(prior))])

        # A tenth of a unit of χ² is close enough.
        close = min(0.1 / max(seen.sum(), 1), 1e-3)
        first = start[self.free] / prior
        best = least_squares(residuals, first, jacobian, ftol=close, xtol=1e-6, max_nfev=25)
        return *spelt(best.x), np.asarray(best.jac), bool(best.success)

    def _fit(self, start: Floats, noise: Floats, share: float, correction: Floats) -> AtShare:
        """Alternates between the coefficients and the noise, with the gains that follow from it."""
        coefficients, run = start, self.filter.run(start, correction)
        counts = self.filter.seen.sum(axis=(0, 1))
        spare = np.maximum(counts - self.free.sum(axis=1), 1)
        for turn in range(5):
            gains = self.filter.gains(coefficients, run, noise, share)
            before = coefficients
            coefficients, run, jacobian, converged = self._solve(coefficients, gains)
            errors = gains.whitened(run.errors)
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
        misfit = counts.sum() * np.log(squares.sum() / counts.sum()) + gains.log_determinant
        likelihood = -misfit / 2 - self.filter.stretch
        size = ((coefficients / self.steps.prior) ** 2).sum()
        evidence = likelihood - (np.log(values).sum() + size) / 2
        freedom = max(float(spare.mean() + 4 * (self.steps.n > 1)), 2)
        judged = freedom, likelihood, evidence
        return AtShare(coefficients, noise, share, root, *judged, gains, errors / change, converged)

    def at(self, share: float) -> AtShare:
        """The best fit at one share: from the regression, or from species growing alone."""
        steps, own = self.steps, np.arange(self.steps.n)
        lines = [Unpenalised.of(steps, i) for i in range(steps.n)]
        alone = np.zeros(steps.prior.shape)
        alone[:, 0], alone[own, own + 1] = steps.speeds, steps.speeds / steps.sizes[own + 1]
        noise = np.array([line.noise for line in lines]) * np.median(steps.lengths)
        regressed = np.array([line.coefficients for line in lines])
        starts = [regressed] if self.free.all() else []
        if not (starts and self.filter.setting.stepped):
            starts.append(alone)
        noise = np.maximum(noise, _LEAST_NOISE)
        tried = (self._fit(start, noise, share, self.filter.trusting) for start in starts)
        return max(tried, key=lambda fit: fit.evidence)

    def near(self, fit: AtShare, share: float) -> AtShare:
        """The best fit at one share, starting from another."""
        return self._fit(fit.coefficients, fit.noise, share, fit.gains.correction)

    def search(self, first: AtShare, ways: tuple[tuple[float, ...], ...]) -> "NoiseShares":
        """Fits at each share of the noise, outwards from the first while the evidence holds up."""
        fits = [first]
        for shares in ways:
            last = first
            for share in shares:
                if last.evidence < max(fit.evidence for fit in fits) - _HOPELESS:
                    break
                fits.append(last := self.near(last, share))
        return NoiseShares.of(fits)


@dataclass(frozen=True)
class NoiseShares:
    """The fits at several shares of the noise, weighted by their evidence, the best first."""

    fits: list[AtShare]
    weights: Floats

    @classmethod
    def of(cls, fits: list[AtShare]) -> Self:
        fits = sorted(fits, key=lambda fit: -fit.evidence)
        weights = np.exp([fit.evidence - fits[0].evidence for fit in fits])
        return cls(fits, weights / weights.sum())

    def mean(self) -> AtShare:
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
