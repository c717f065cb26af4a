"""A model scaled to a table, and evaluated for many shapes at once.

Every array has one row for each shape tried, and islands along its last axis. Overflow is expected
far from the optimum, so callers silence NumPy's warnings and treat what is not finite as no fit.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sympatry._checks import Floats
from sympatry.sar.axes import RUNGS, Span
from sympatry.sar.fitting.places import Places
from sympatry.sar.model import Model


def _terms(model: Model, shape: dict[str, Floats], rows: int, at: Places, unit: float) -> Floats:
    """The terms, indexed by coefficient, shape and island."""
    terms = np.empty((len(model.linear), rows, len(at)))
    further = {name: at.covariates[name] for name in model.covariates}
    for term, value in zip(terms, model.terms(at.area / unit, **shape, **further), strict=True):
        term[...] = value
    return terms


def curves(model: Model, values: Floats, at: Places, unit: float) -> Floats:
    """Richness for each row of `values`: the coefficients, then what the model's terms take."""
    columns, split = values.T[..., None], len(model.linear)
    shape = dict(zip(model.search, columns[split:], strict=False))
    richness: Floats = (columns[:split] * _terms(model, shape, len(values), at, unit)).sum(axis=0)
    return richness


@dataclass(frozen=True)
class Form:
    """A model scaled to a range of areas: search coordinates and coefficients name one curve.

    `ladders` has a few values over the range of each covariate, to which axes may be scaled.
    """

    model: Model
    span: Span
    ladders: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def scaled_to(cls, model: Model, places: Places) -> "Form":
        """The model's form on islands whose areas ascend."""
        ladders = {
            name: np.linspace(x.min(), x.max(), RUNGS) for name, x in places.covariates.items()
        }
        return cls(model, Span(places.area[0], places.area[-1]), ladders)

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
        known = dict(self.ladders)
        for i, (name, axis) in enumerate(self.model.search.items()):
            known[name] = axis.value(u[:, i : i + 1], self._scaled, known)
        return {name: known[name] for name in self.model.search}

    def terms(self, u: Floats, at: Places) -> Floats:
        """What each coefficient multiplies, indexed by coefficient, row of `u` and island."""
        return _terms(self.model, self.shape(u), len(u), at, self.unit)

    def values(self, points: Floats) -> Floats:
        """Each row of `points`, with its search coordinates replaced by the values they name."""
        split = len(self.model.linear)
        return np.hstack([points[:, :split], *self.shape(points[:, split:]).values()])

    def curves(self, points: Floats, at: Places) -> Floats:
        """Richness for each row of `points`: coefficients first, then search coordinates."""
        return curves(self.model, self.values(points), at, self.unit)

    def parameters(self, points: Floats) -> dict[str, Floats]:
        """The parameters of the model's formula, in the user's unit, for each row of `points`."""
        names = [*self.model.linear, *self.model.search]
        values = dict(zip(names, self.values(points).T, strict=True))
        if self.model.convert is None:
            return values
        converted = self.model.convert(self.unit, **values)
        return {name: np.asarray(value, dtype=np.float64) for name, value in converted.items()}
