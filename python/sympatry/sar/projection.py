"""Variable projection: a model's linear coefficients solved exactly, for many shapes at once.

Every array has one row for each shape tried, and areas along its last axis. Overflow is expected
far from the optimum, so callers silence NumPy's warnings and treat what is not finite as no fit.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.sar.axes import Span
from sympatry.sar.model import Model

# A term that adds less than this to those before it is rounding error.
_COLLINEAR = 1e-9
_MOST_CLASSES = 128


def _terms(model: Model, shape: dict[str, Floats], rows: int, area: Floats) -> Floats:
    """The terms, indexed by coefficient, shape and area."""
    terms = np.empty((len(model.linear), rows, len(area)))
    for term, value in zip(terms, model.terms(area, **shape), strict=True):
        term[...] = value
    return terms


def curves(model: Model, values: Floats, area: Floats) -> Floats:
    """Richness for each row of `values`: the coefficients, then what the model's terms take."""
    columns, split = values.T[..., None], len(model.linear)
    shape = dict(zip(model.search, columns[split:], strict=False))
    richness: Floats = (columns[:split] * _terms(model, shape, len(values), area)).sum(axis=0)
    return richness


@dataclass(frozen=True)
class Classes:
    """Islands pooled by area. Least squares on the weighted class means is least squares on all."""

    area: Floats
    starts: NDArray[np.intp]
    weight: Floats

    @classmethod
    def distinct(cls, area: Floats) -> "Classes":
        """One class for each different value among the ascending areas."""
        new = np.ones(len(area) + 1, dtype=bool)
        new[1:-1] = area[1:] != area[:-1]
        edges = new.nonzero()[0]
        return cls(area[edges[:-1]], edges[:-1], np.sqrt(edges[1:] - edges[:-1]))

    def coarse(self) -> "Classes":
        """Near areas pooled too, if there are very many, each class at its geometric mean."""
        if len(self.area) <= _MOST_CLASSES:
            return self
        logs, count = np.log(self.area), self.weight**2
        # Narrow in both rank and logarithm, so that sparse tails keep their islands apart.
        place = (logs - logs[0]) / (logs[-1] - logs[0]) + np.linspace(0, 1, len(logs))
        first = np.unique(np.floor(place * _MOST_CLASSES / 2), return_index=True)[1]
        total = np.add.reduceat(count, first)
        middle = np.exp(np.add.reduceat(count * logs, first) / total)
        return Classes(middle, self.starts[first], np.sqrt(total))

    def target(self, richness: Floats) -> Floats:
        """The weighted class means of each row of richness."""
        return np.add.reduceat(richness, self.starts, axis=-1) / self.weight


@dataclass(frozen=True)
class Family:
    """A model scaled to a range of areas: search coordinates and coefficients name one curve."""

    model: Model
    span: Span

    @cached_property
    def unit(self) -> float:
        return math.sqrt(self.span.low) * math.sqrt(self.span.high) if self.model.convert else 1.0

    @cached_property
    def _scaled(self) -> Span:
        return Span(self.span.low / self.unit, self.span.high / self.unit)

    def grids(self, area: Floats) -> list[Floats]:
        """The coordinates to try on each axis; coarser, the more axes there are."""
        axes = self.model.search.values()
        step = (0.125, 0.4, 0.75)[len(axes) - 1]
        return [axis.grid(self._scaled, area / self.unit, step) for axis in axes]

    def shape(self, u: Floats) -> dict[str, Floats]:
        """The non-linear parameters, as columns."""
        values: dict[str, Floats] = {}
        for i, (name, axis) in enumerate(self.model.search.items()):
            values[name] = axis.value(u[:, i : i + 1], self._scaled, values)
        return values

    def values(self, points: Floats) -> Floats:
        """Each row of `points`, with its search coordinates replaced by the values they name."""
        split = len(self.model.linear)
        return np.hstack([points[:, :split], *self.shape(points[:, split:]).values()])

    def curves(self, points: Floats, area: Floats) -> Floats:
        """Richness for each row of `points`: coefficients first, then search coordinates."""
        return curves(self.model, self.values(points), area / self.unit)

    def parameters(self, points: Floats) -> dict[str, Floats]:
        """The parameters of the model's formula, in the user's unit, for each row of `points`."""
        names = [*self.model.linear, *self.model.search]
        values = dict(zip(names, self.values(points).T, strict=True))
        if self.model.convert is None:
            return values
        converted = self.model.convert(self.unit, **values)
        return {name: np.asarray(value, dtype=np.float64) for name, value in converted.items()}

    def basis(self, u: Floats, classes: Classes) -> tuple[Floats, Floats]:
        """The weighted terms as Q·R, by Gram–Schmidt; R is indexed by row, column and shape."""
        q = _terms(self.model, self.shape(u), len(u), classes.area / self.unit)
        q *= classes.weight
        r = np.zeros((len(q), len(q), len(u)))
        for j, term in enumerate(q):
            size = whole = np.sqrt(np.vecdot(term, term))
            for i in range(j):
                r[i, j] = np.vecdot(q[i], term)
                term -= r[i, j, :, None] * q[i]
                size = np.sqrt(np.vecdot(term, term))
            # Squares below 1e-300 have lost digits, and the term would not be of unit length.
            usable = (size > _COLLINEAR * whole) & (size > 1e-150)
            r[j, j] = np.where(usable, size, np.inf)
            term /= r[j, j, :, None]
        return q, r

    def residuals(self, u: Floats, classes: Classes, target: Floats) -> Floats:
        """What is left of the target (one row, or one for each shape) by the best coefficients."""
        for term in self.basis(u, classes)[0]:
            target = target - np.vecdot(term, target)[:, None] * term
        return target

    def solve(self, u: Floats, classes: Classes, target: Floats) -> Floats:
        """The rows of `u`, each with its best coefficients put in front."""
        q, r = self.basis(u, classes)
        b = np.empty((len(q), len(u)))
        for j, term in enumerate(q):
            b[j] = np.vecdot(term, target)
            target = target - b[j, :, None] * term
        for j in reversed(range(len(q))):
            b[j] /= r[j, j]
            b[:j] -= r[:j, j] * b[j]
        return np.concatenate([b.T, u], axis=1)
