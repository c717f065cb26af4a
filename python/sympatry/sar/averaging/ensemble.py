"""The model average and its replicates, and what they predict."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.results import intervals
from sympatry.sar.averaging.bootstrap import CLASSIC
from sympatry.sar.covariates import typical
from sympatry.sar.families import FAMILIES
from sympatry.sar.fitting.estimate import WILD
from sympatry.sar.fitting.form import curves
from sympatry.sar.fitting.places import Places
from sympatry.sar.model import Model

CURVE_COLUMNS = ("area", "average", "low", "high", "extrapolated")
NEW_ISLAND_COLUMNS = ("new_low", "new_high")

_MOST_CELLS = 200_000


@dataclass(frozen=True)
class Ensemble:
    """One group's fitted curves and their bootstrap replicates, as plain values that can be saved.

    `draws` is indexed by replicate (0 is the fit itself), model and column. The columns are the
    model's weight, then the values that its terms take, for areas in its entry of `units`. A
    model that was not refitted has NaN values in the replicates. `dispersion` is the scatter that
    each replicate drew, and `trends` gives each covariate's typical value at an area.
    """

    names: list[str]
    units: list[float]
    smallest: float
    largest: float
    peak: float
    draws: Floats
    family: str = "normal"
    dispersion: Floats = field(default_factory=lambda: np.empty(0))
    trends: dict[str, list[float]] = field(default_factory=dict)

    def places(self, area: Floats, given: Mapping[str, Floats] | None = None) -> Places:
        """Supposed islands, with the typical value of each covariate that is not given."""
        return Places(area, typical(area, self.trends) | dict(given or {}))

    def fitted(self, models: Mapping[str, Model], at: Places) -> Floats:
        """The average alone, which is much cheaper than its band."""
        average = replace(self, draws=self.draws[:1])._evaluate(models, at)["average"]
        return np.asarray(average[0])

    def _curves(self, model: Model, i: int, at: Places) -> Floats:
        values = self.draws[:, i, 1 : 1 + model.n_parameters]
        known = ~np.isnan(values[:, 0])
        richness = np.full((len(values), len(at)), np.nan)
        if known.any():
            richness[known] = curves(model, values[known], at, self.units[i])
        return richness

    def _evaluate(self, models: Mapping[str, Model], at: Places) -> dict[str, Floats]:
        """Every model's curves and their average, by replicate and place; none is below 0."""
        # A curve that explodes beyond the data would swamp the average, however small its weight.
        limit = WILD * self.peak * np.maximum(at.area / self.largest, 1)
        total, weight = np.zeros((2, len(self.draws), len(at)))
        each = {}
        with np.errstate(all="ignore"):
            for i, name in enumerate(self.names):
                richness = self._curves(models[name], i, at)
                tame = np.abs(richness) <= limit
                total += np.where(tame, richness, 0) * self.draws[:, i, :1]
                weight += tame * self.draws[:, i, :1]
                each[name] = np.maximum(richness, 0)
            return {"average": np.maximum(total / weight, 0), **each}

    def _outside(self, at: Places) -> Floats:
        outside = (at.area < self.smallest) | (at.area > self.largest)
        for name, (_, _, low, high) in self.trends.items():
            outside |= (at.covariates[name] < low) | (at.covariates[name] > high)
        return np.asarray(outside)

    def _new_island(self, average: Floats, level: float) -> dict[str, Floats]:
        """The limits for the richness of one more island, if the family gives them."""
        quantiles = FAMILIES[self.family].new_island
        if quantiles is None:
            return {}
        tails = np.array([1 - level, 1 + level]) / 2
        with np.errstate(all="ignore"):
            limits = quantiles(average[0], average[1:], self.dispersion, tails)
        low, high = _band(average, level)
        # One island is never surer than the mean of many, and has no limits where that has none.
        wide = np.minimum(limits[0], low), np.maximum(limits[1], high)
        return dict(zip(NEW_ISLAND_COLUMNS, wide, strict=True))

    def predict(self, models: Mapping[str, Model], at: Places, level: float) -> pd.DataFrame:
        """The average with its band, and each model's own curve, at each place."""
        frames, blocks = [], 1 + len(at) * len(self.draws) // _MOST_CELLS
        for rows in np.array_split(np.arange(len(at)), blocks):
            block = at.take(rows)
            found = self._evaluate(models, block)
            average = found.pop("average")
            first = block.area, average[0], *_band(average, level), self._outside(block)
            columns = dict(zip(CURVE_COLUMNS, first, strict=True))
            columns |= self._new_island(average, level) | dict(block.covariates)
            frames.append(pd.DataFrame(columns | {name: s[0].copy() for name, s in found.items()}))
        return pd.concat(frames, ignore_index=True)

    def loss(
        self, models: Mapping[str, Model], shares: Floats, area: float | None, level: float
    ) -> pd.DataFrame:
        """The species lost when an island of `area`, or the largest, loses each share of it."""
        at = self.places((self.largest if area is None else area) * np.r_[1, 1 - shares])
        outside, found, frames = self._outside(at), self._evaluate(models, at), []
        for name in ("average", *(name for name in CLASSIC if name in found)):
            richness = found[name]
            with np.errstate(all="ignore"):
                lost = richness[:, :1] - richness[:, 1:]
                share = lost[0] / richness[0, 0]
            low, high = _band(lost, level)
            columns = {
                "model": name,
                "area": at.area[0],
                "area_lost": shares,
                "richness": richness[0, 0],
                "species_lost": lost[0],
                "low": low,
                "high": high,
                "share_lost": share,
                "extrapolated": np.logical_or(outside[0], outside[1:]),
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)


def _band(values: Floats, level: float) -> tuple[Floats, Floats]:
    """Percentile limits of the rows after the first, which is the estimate, and lies within them.

    They are NaN where most replicates have no value.
    """
    estimate, replicates = values[0], values[1:]
    _, low, high = intervals.band(replicates, level, few=True)
    unknown = 2 * np.isnan(replicates).sum(axis=0) >= len(replicates)
    low, high = np.where(unknown, np.nan, [low, high])
    return np.minimum(low, estimate), np.maximum(high, estimate)
