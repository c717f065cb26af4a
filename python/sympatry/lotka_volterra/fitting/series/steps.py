"""The steps from each sample to the next, and the regression of growth on abundance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.fitting.series_table import Series

_MOST_FOLDS, _BLOCKS = 10, 5
_MANY_SPECIES = 20  # past which each fold is dear
# Penalties, for each step fitted and in units of a predictor's mean square.
_STRENGTHS = 2.0 ** np.arange(-17, 6, 2)
_SIDE_STRENGTHS = np.array([1e-9, *4.0 ** np.arange(-5, 2)])
_NEARBY = 2.0 ** np.arange(-1, 1.5, 0.5)
# Of the prior's standard deviation: a coefficient that is known no better than this is not known.
UNDETERMINED = 0.35


@dataclass(frozen=True)
class Steps:
    """A row for each pair of successive samples, in the order of the courses.

    Attributes:
        predictors: 1, minus each abundance at the start, and each driver; 0 where missing.
        rates: The change in log abundance per unit of time; 0 where it is not `known`.
        fold: Which steps are left out together: whole replicates, or blocks of time.
        together: Whether each pair of species was ever found in one replicate.
    """

    predictors: Floats
    rates: Floats
    known: Flags
    lengths: Floats
    fold: NDArray[np.intp]
    together: Flags

    @classmethod
    def of(cls, series: Series) -> Self:
        courses = series.courses
        before = np.concatenate([course.abundance[:-1] for course in courses])
        after = np.concatenate([course.abundance[1:] for course in courses])
        lengths = np.concatenate([np.diff(course.time) for course in courses])
        known = (before > 0) & (after > 0) & ~np.isnan(before).any(axis=1, keepdims=True)
        rates = np.log(np.where(known, after, 1) / np.where(known, before, 1)) / lengths[:, None]
        drivers = np.concatenate([course.drivers[:-1] for course in courses])
        predictors = np.column_stack([np.ones(len(before)), -np.fmax(before, 0), drivers])
        return cls(predictors, rates, known, lengths, _folds(series), _shared(series) > 0)

    @property
    def n(self) -> int:
        return int(self.rates.shape[1])

    @property
    def levels(self) -> Floats:
        """Each driver's level."""
        return self.predictors[:, self.n + 1 :]

    @cached_property
    def sizes(self) -> Floats:
        """Each predictor's root mean square where it is not 0."""
        count = np.count_nonzero(self.predictors, axis=0)
        squares = (self.predictors**2).sum(axis=0)
        return np.asarray(np.sqrt(np.where(count > 0, squares, 1) / np.maximum(count, 1)))

    @cached_property
    def speeds(self) -> Floats:
        """Each species' root mean square rate of change."""
        squares = (self.rates**2).sum(axis=0) / np.maximum(self.known.sum(axis=0), 1)
        return np.asarray(np.maximum(np.sqrt(squares), 1e-6 / np.median(self.lengths)))

    @cached_property
    def prior(self) -> Floats:
        """Standard deviations so wide that they matter only where the data say nothing."""
        speeds = np.maximum(self.speeds, 1 / np.median(self.lengths))
        spread = 3 * speeds[:, None] / self.sizes
        spread[:, 0] *= np.sqrt(self.n + 1)
        return np.asarray(spread)

    def without_interactions(self) -> Flags:
        """The coefficients of a model in which each species feels only itself and the drivers."""
        free = np.ones((self.n, self.predictors.shape[1]), dtype=bool)
        free[:, 1 : self.n + 1] = np.eye(self.n, dtype=bool)
        return free


def _shared(series: Series) -> NDArray[np.intp]:
    """How many replicates hold each pair of species."""
    holds = np.array([(course.abundance > 0).any(axis=0) for course in series.courses])
    return np.asarray(holds.T.astype(np.intp) @ holds)


def by_replicate(series: Series) -> bool:
    """Whether whole replicates can be left out: enough of them must hold every species."""
    return bool(_shared(series).min() >= 3)


def _folds(series: Series) -> NDArray[np.intp]:
    counts = [len(course.time) - 1 for course in series.courses]
    if by_replicate(series):
        folds = _MOST_FOLDS if len(series.species) <= _MANY_SPECIES else _BLOCKS
        return np.repeat(np.arange(len(counts)) % folds, counts)
    # Each replicate's blocks are numbered from a different one, so no stage of growth is lost.
    blocks = [(np.arange(count) * _BLOCKS // count + k) % _BLOCKS for k, count in enumerate(counts)]
    return np.unique(np.concatenate(blocks), return_inverse=True)[1]


@dataclass(frozen=True)
class Penalty:
    """The strength of the ridge on interactions, growth rates and drivers.

    Abundances are taken in the table's one unit, unless `own_units` scales each species by itself.
    """

    interactions: float = 2.0**-17
    growth: float = 1e-9
    drivers: float = 1e-9
    own_units: bool = False


class Ridge:
    """Ridge regressions of every species at once, on any choice of folds."""

    def __init__(self, steps: Steps, free: Flags | None = None) -> None:
        self.steps = steps
        self._scaled = x = steps.predictors / steps.sizes
        free = np.ones(steps.prior.shape, dtype=bool) if free is None else free
        self._folds = [steps.fold == k for k in range(steps.fold.max() + 1)]
        squares = [(x[f].T * steps.known[f].T[:, None]) @ x[f] for f in self._folds]
        self._squares = np.array(squares) * free[:, :, None] * free[:, None]
        self._products = np.array([steps.rates[f].T @ x[f] for f in self._folds]) * free

    def _weights(self, penalty: Penalty) -> Floats:
        steps, own = self.steps, slice(1, self.steps.n + 1)
        weights = np.full(len(steps.sizes), penalty.drivers)
        weights[0], weights[own] = penalty.growth, penalty.interactions
        if not penalty.own_units:
            weights[own] *= np.mean(steps.sizes[own] ** 2) / steps.sizes[own] ** 2
        return np.diag(weights * len(steps.rates))

    def _solve(self, penalty: Penalty, used: Floats) -> Floats:
        """Scaled coefficients for each row of `used`, which has 1 for the folds to fit."""
        squares = np.tensordot(used, self._squares, 1) + self._weights(penalty)
        return np.linalg.solve(squares, np.tensordot(used, self._products, 1)[..., None])[..., 0]

    def fit(self, penalty: Penalty) -> Floats:
        """The coefficients from all the steps."""
        return np.asarray(self._solve(penalty, np.ones(len(self._folds))) / self.steps.sizes)

    def _predict(self, penalty: Penalty, barred: int | None = None) -> Floats:
        """Each step's rates, from the folds other than its own and the `barred` one."""
        used = 1 - np.eye(len(self._folds))
        if barred is not None:
            used[:, barred] = 0
        rates = np.empty_like(self.steps.rates)
        for rows, coefficients in zip(self._folds, self._solve(penalty, used), strict=True):
            rates[rows] = self._scaled[rows] @ coefficients.T
        return rates

    def _losses(self, penalty: Penalty, barred: int | None = None) -> Floats:
        """The squared error in each fold."""
        errors = (self._predict(penalty, barred) - self.steps.rates) * self.steps.known
        losses = np.bincount(self.steps.fold, (errors**2).sum(axis=1))
        return np.asarray(losses if barred is None else np.delete(losses, barred), np.float64)

    def _tuned(self, own_units: bool, barred: int | None = None) -> Penalty:
        penalty = Penalty(own_units=own_units)
        grids = {"interactions": _STRENGTHS, "growth": _SIDE_STRENGTHS}
        if len(self.steps.sizes) > self.steps.n + 1:
            grids["drivers"] = _SIDE_STRENGTHS
        for name, grid in grids.items():
            penalty = self._best_of(penalty, name, grid, barred)
        # Each strength shifts the best of the others, so the final fit tries all again close by.
        for name in [*grids, *grids] if barred is None else ():
            penalty = self._best_of(penalty, name, getattr(penalty, name) * _NEARBY, barred)
        return penalty

    def _best_of(
        self, penalty: Penalty, name: str, strengths: Floats, barred: int | None
    ) -> Penalty:
        changes: list[Any] = [{name: float(strength)} for strength in strengths]
        tried = (replace(penalty, **change) for change in changes)
        return min(tried, key=lambda each: self._losses(each, barred).sum())

    def best_penalty(self) -> Penalty:
        """The penalty that best predicts what is left out. Own units must be clearly better."""
        common, own = self._tuned(own_units=False), self._tuned(own_units=True)
        gains = self._losses(common) - self._losses(own)
        sizes = self.steps.sizes[1 : self.steps.n + 1]
        # Abundances so far apart are not in one unit, or the rarest would be shrunk to nothing.
        unlike = sizes.max() > 300 * sizes.min()
        clear = max(2 * gains.std() / np.sqrt(len(gains)), 0.1 * self._losses(common).mean())
        return own if unlike or gains.mean() > clear else common

    def without_folds(self, own_units: bool) -> list[Floats]:
        """For each fold, the coefficients that the others give, with their own penalties."""
        return [
            self._solve(self._tuned(own_units, barred=k), used) / self.steps.sizes
            for k, used in enumerate(1 - np.eye(len(self._folds)))
        ]


@dataclass(frozen=True)
class Unpenalised:
    """One species' regression under the wide prior alone. `root` times its transpose is the
    covariance of the coefficients, and `noise` the standard deviation of a rate."""

    coefficients: Floats
    root: Floats
    freedom: float
    noise: float

    @classmethod
    def of(cls, steps: Steps, i: int) -> Self:
        rows, prior = steps.known[:, i], steps.prior[i]
        x, y = steps.predictors[rows] * prior, steps.rates[rows, i]
        noise = float(steps.speeds[i])
        values, vectors = np.linalg.eigh(x.T @ x)
        for _ in range(3):
            inverse = (vectors / (np.maximum(values, 0) + noise**2)) @ vectors.T
            gain = x @ inverse
            errors, leverage = y - x @ (y @ gain), (gain * x).sum(axis=1)
            freedom = len(y) - leverage.sum()
            # With no residuals to speak of, all the variation may be noise.
            if freedom > 1.5:
                noise = max(np.sqrt(errors @ errors / freedom), 1e-5 * steps.speeds[i])
        variances = np.full(len(y), noise**2)
        if freedom > 5 and np.ptp(steps.lengths[rows]) > 0.2 * steps.lengths[rows].min():
            # Steps of unequal length are unequally noisy, so each speaks for itself.
            variances = errors**2 / np.maximum(1 - leverage, 0.05)
        spread, axes = np.linalg.eigh((gain.T * variances) @ gain + noise**4 * inverse @ inverse)
        root = prior[:, None] * axes * np.sqrt(np.maximum(spread, 0))
        return cls(prior * (y @ gain), root, max(float(freedom), 2), float(noise))


def student_draws(
    centre: Floats, root: Floats, freedom: float, count: int, rng: np.random.Generator
) -> Floats:
    """Draws from a multivariate t distribution, by rows."""
    widening = np.sqrt(freedom / rng.chisquare(freedom, (count, 1)))
    return np.asarray(centre + rng.standard_normal((count, len(centre))) @ root.T * widening)
