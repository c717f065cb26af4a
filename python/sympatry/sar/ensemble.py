"""The model average, its bootstrap, and what they predict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.sar.fit import WILD, Fit
from sympatry.sar.inference import akaike_weights, criteria, linearised, noise_floor
from sympatry.sar.model import Model
from sympatry.sar.projection import Classes, curves
from sympatry.sar.search import Search, sum_of_squares

CLASSIC = ("power", "loga")
CURVE_COLUMNS = ("area", "average", "low", "high", "extrapolated")

# A model with less weight than this has no prospect of mattering in a replicate.
_NEGLIGIBLE = 1e-4
_BLOCK = 500


@dataclass(frozen=True)
class Ensemble:
    """One group's fitted curves and their bootstrap replicates, as plain values that can be saved.

    `draws` is indexed by replicate (0 is the fit itself), model and column. The columns are the
    model's weight, then the values that its terms take, for areas in its entry of `units`. A
    model that was not refitted has NaN values in the replicates.
    """

    names: list[str]
    units: list[float]
    smallest: float
    largest: float
    peak: float
    draws: Floats

    def without_replicates(self) -> "Ensemble":
        """The fits alone, which are much cheaper to evaluate."""
        return replace(self, draws=self.draws[:1])

    def _curves(self, models: Mapping[str, Model], name: str, area: Floats) -> Floats:
        i, model = self.names.index(name), models[name]
        values = self.draws[:, i, 1 : 1 + model.n_parameters]
        known = ~np.isnan(values[:, 0])
        richness = np.full((len(values), len(area)), np.nan)
        if known.any():
            richness[known] = curves(model, values[known], area / self.units[i])
        return richness

    def _evaluate(self, models: Mapping[str, Model], area: Floats) -> dict[str, Floats]:
        """Every model's curves, and their average, by replicate and area."""
        each = {name: self._curves(models, name, area) for name in self.names}
        # A curve that explodes beyond the data would swamp the average, however small its weight.
        limit = WILD * self.peak * np.maximum(area / self.largest, 1)
        total, weight = np.zeros((2, len(self.draws), len(area)))
        for i, richness in enumerate(each.values()):
            tame = np.abs(richness) <= limit
            total += np.where(tame, richness, 0) * self.draws[:, i, :1]
            weight += tame * self.draws[:, i, :1]
        return {"average": total / weight, **each}

    def _outside(self, area: Floats) -> Floats:
        return np.asarray((area < self.smallest) | (area > self.largest))

    def predict(self, models: Mapping[str, Model], area: Floats, level: float) -> pd.DataFrame:
        """The average with its band, and each model's own curve, at each area."""
        frames = []
        for block in np.array_split(area, 1 + len(area) * len(self.draws) // 200_000):
            with np.errstate(all="ignore"):
                found = self._evaluate(models, block)
            average = found.pop("average")
            first = block, average[0], *_band(average[1:], level), self._outside(block)
            own = {name: richness[0].copy() for name, richness in found.items()}
            frames.append(pd.DataFrame(dict(zip(CURVE_COLUMNS, first, strict=True)) | own))
        return pd.concat(frames, ignore_index=True)

    def loss(
        self, models: Mapping[str, Model], shares: Floats, area: float | None, level: float
    ) -> pd.DataFrame:
        """The species lost when an island of `area`, or the largest, loses each share of it."""
        areas = (self.largest if area is None else area) * np.r_[1, 1 - shares]
        outside, frames = self._outside(areas), []
        with np.errstate(all="ignore"):
            found = self._evaluate(models, areas)
            for name in ("average", *(name for name in CLASSIC if name in found)):
                richness = np.maximum(found[name], 0)
                lost = richness[:, :1] - richness[:, 1:]
                low, high = _band(lost[1:], level)
                columns = {
                    "model": name,
                    "area": areas[0],
                    "area_lost": shares,
                    "richness": richness[0, 0],
                    "species_lost": lost[0],
                    "low": low,
                    "high": high,
                    "share_lost": lost[0] / richness[0, 0],
                    "extrapolated": np.logical_or(outside[0], outside[1:]),
                }
                frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)


def _band(replicates: Floats, level: float) -> tuple[Floats, Floats]:
    """Percentile limits for each column; NaN where most replicates have no value."""
    if not len(replicates):
        return np.full(replicates.shape[1], np.nan), np.full(replicates.shape[1], np.nan)
    # NaN sorts last. NumPy's nanquantile would loop over the columns in Python.
    ordered, known = np.sort(replicates, axis=0), (~np.isnan(replicates)).sum(axis=0)
    outside = np.maximum(((known + 1) * (1 - level) / 2).astype(int) - 1, 0)
    limits = np.take_along_axis(ordered, np.array([outside, known - 1 - outside]), axis=0)
    limits[:, 2 * known <= len(replicates)] = np.nan
    return limits[0], limits[1]


def _scatter(fitted: Floats, errors: Floats) -> Floats:
    """Each island's relative standard deviation: the likeliest power, 0 to 1, of its mean."""
    mean = np.maximum(fitted / np.abs(fitted).mean(), 0.05)
    scatter: Floats = mean ** np.linspace(0, 1, 11)[:, None]
    deviance = np.log(((errors / scatter) ** 2).mean(axis=1)) + 2 * np.log(scatter).mean(axis=1)
    likeliest: Floats = scatter[deviance.argmin()]
    return likeliest


def _refit(fit: Fit, classes: Classes, target: Floats) -> tuple[Floats, Floats]:
    """The values and sums of squares of a model on each replicate, starting from its own fit."""
    family = fit._family
    u = np.tile(fit._point[len(family.model.linear) :], (len(target), 1))
    if u.size:
        u = Search(family, classes).descend(u, target, 6, tolerance=1e-3)[0]
    points = family.solve(u, classes, target)
    left = target - classes.weight * family.curves(points, classes.area)
    return family.values(points), sum_of_squares(left)


def build_ensemble(
    fits: Sequence[Fit],
    weights: Floats,
    area: Floats,
    richness: Floats,
    *,
    criterion: str,
    replicates: int,
    rng: np.random.Generator,
) -> Ensemble:
    """The fits and their weights, with a residual bootstrap of both; areas must ascend.

    A replicate draws a model by its weight, adds resampled residuals to its curve, refits the
    models and weighs them again. Residuals are rescaled as they move between islands, because
    richness varies more where it is high.
    """
    replicates = replicates if weights.any() else 0
    widest = max(len(fit._point) for fit in fits)
    draws = np.full((1 + replicates, len(fits), 1 + widest), np.nan)
    draws[..., 0] = 0
    draws[0, :, 0] = weights
    for i, fit in enumerate(fits):
        if not np.isnan(fit.rss):
            draws[0, i, 1 : 1 + len(fit._point)] = fit._family.values(fit._point[None])
    if replicates:
        _bootstrap(draws, fits, area, richness, criterion, rng)
    ends = (float(area[0]), float(area[-1])) if len(area) else (np.nan, np.nan)
    names, units = [fit.model for fit in fits], [fit._family.unit for fit in fits]
    return Ensemble(names, units, *ends, float(richness.max(initial=0)), draws)


def _bootstrap(
    draws: Floats,
    fits: Sequence[Fit],
    area: Floats,
    richness: Floats,
    criterion: str,
    rng: np.random.Generator,
) -> None:
    """Fills every replicate of `draws` but the first, which holds the fits."""
    weights, classes = draws[0, :, 0], Classes.distinct(area).coarse()
    rivals = [i for i, weight in enumerate(weights) if weight > _NEGLIGIBLE]
    fitted = np.array([fits[i].predict(area) for i in rivals])
    leverage = np.array([linearised(fits[i], area)[1] for i in rivals])
    # A residual is smaller than its error, the more so the harder its island pulls the curve.
    errors = (richness - fitted) / np.sqrt(np.maximum(1 - leverage, 0.01))
    scatter = np.array([_scatter(*pair) for pair in zip(fitted, errors, strict=True)])
    errors /= scatter
    errors -= errors.mean(axis=1, keepdims=True)
    odds = weights[rivals] / weights[rivals].sum()
    rows = max(1, min(_BLOCK, 2_000_000 // len(area)))
    for start in range(1, len(draws), rows):
        block = draws[start : start + rows]
        source = rng.choice(len(rivals), len(block), p=odds)
        drawn = errors[source[:, None], rng.integers(len(area), size=(len(block), len(area)))]
        data = fitted[source] + scatter[source] * drawn
        target = classes.target(data)
        within = sum_of_squares(data) - sum_of_squares(target)
        scores = np.full(block.shape[:2], np.inf)
        for i, fit in enumerate(fits):
            if i in rivals or (fit.model in CLASSIC and not np.isnan(fit.rss)):
                block[:, i, 1 : 1 + len(fit._point)], rss = _refit(fit, classes, target)
            if i in rivals:
                rss = np.maximum(rss + within, noise_floor(richness))
                scores[:, i] = criteria(rss, len(area), len(fit._point))[criterion]
        block[..., 0] = akaike_weights(scores)
