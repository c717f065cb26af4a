"""The kinds of non-linear parameter, and where to look for each.

An axis maps a search coordinate u to a parameter's value. The map is scaled to the areas, so that
a step of 1 in u changes the curve by a similar amount on any table and in any unit. The ends of
an axis's grid are the bounds of the search.
"""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sympatry._checks import Floats

# A power of area may change by e^680 over the data, which is nearly the range of a double.
_STEEPEST = 680.0
RUNGS = 9
_CENTRING = np.eye(RUNGS) - 1 / RUNGS


@dataclass(frozen=True)
class Span:
    """The smallest and the largest area of a table."""

    low: float
    high: float

    @cached_property
    def folds(self) -> float:
        """The natural logarithm of their ratio."""
        return math.log(self.high) - math.log(self.low)

    @cached_property
    def ladder(self) -> Floats:
        """A few areas from the one to the other, evenly spaced in logarithm."""
        return self.low * np.exp(np.arange(RUNGS, dtype=float) * (self.folds / (RUNGS - 1)))


def _symmetric(reach: float, step: float) -> Floats:
    count = math.ceil(reach / step)
    return np.arange(-count, count + 1.0) * (reach / count)


class Axis(ABC):
    """How one non-linear parameter is searched."""

    @abstractmethod
    def grid(self, span: Span, areas: Floats, step: float) -> Floats:
        """Ascending coordinates to try, about `step` apart where the curve changes fastest."""

    @abstractmethod
    def value(self, u: Floats, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        """The parameter at each coordinate in the column `u`, given the parameters before it."""


class _Relative(Axis):
    """An axis scaled to a function of area and of parameters declared earlier."""

    def __init__(self, of: Callable[..., Floats] | None = None) -> None:
        self._of = of
        self._needs = list(inspect.signature(of).parameters)[1:] if of else []

    def _on_ladder(self, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        if self._of is None:
            return span.ladder
        return self._of(span.ladder, *(earlier[name] for name in self._needs))

    def _spread(self, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        # Close to the range, but smooth in the earlier parameters.
        centred = self._on_ladder(span, earlier) @ _CENTRING
        spread: Floats = np.sqrt(np.vecdot(centred, centred))[..., None]
        return spread


class Exponent(_Relative):
    """A power of area, of either sign: z in A^z.

    Args:
        of: What the parameter multiplies in the exponent of e, if not ln A: a function of area
            and, by their names, of any covariates and parameters declared before this one.
    """

    def grid(self, span: Span, areas: Floats, step: float) -> Floats:
        return _symmetric(math.asinh(_STEEPEST), step)

    def value(self, u: Floats, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        return np.sinh(u) / (self._spread(span, earlier) if self._of else span.folds)


class Rate(_Relative):
    """A multiplier of area, of either sign: d in e^(−dA).

    Args:
        of: What the parameter multiplies, if not A; as for `Exponent`.
    """

    def grid(self, span: Span, areas: Floats, step: float) -> Floats:
        grid = _symmetric(math.asinh(_STEEPEST) + span.folds, step)
        if not self._needs:
            return grid
        # What the rate multiplies may itself be a steep power of area.
        far = grid[-1] + np.array([2.0, 5, 9, 14, 20, 30, 45])
        return np.concatenate([-far[::-1], grid, far])

    def value(self, u: Floats, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        return np.sinh(u) / self._spread(span, earlier)


class Scale(_Relative):
    """A positive size that is compared with area: c in 1 + c/A.

    Args:
        of: What the parameter is compared with, if not A; as for `Exponent`. It must be positive
            and monotonic in area.
    """

    def grid(self, span: Span, areas: Floats, step: float) -> Floats:
        beyond = np.array([1.2, 1.6, 2.2, 3.2, 6.6])
        return np.concatenate([-beyond[::-1], _symmetric(0.95, step / 6), beyond])

    def value(self, u: Floats, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        logs = np.log(self._on_ladder(span, earlier))
        first, last = logs[..., :1], logs[..., -1:]
        reach = np.hypot((last - first) / 2, 2.0)
        size: Floats = np.exp(np.clip((first + last) / 2 + reach * np.sinh(u), -695, 695))
        return size


class Location(Axis):
    """A place on the axis of area, which may lie below zero: c in A − c."""

    def grid(self, span: Span, areas: Floats, step: float) -> Floats:
        reach = math.asinh((span.high - span.low) / self._width(span))
        # A steep curve fits only if it rises between the right two islands.
        gaps = (areas[1:] + areas[:-1]) / 2
        gaps = gaps[np.linspace(0, len(gaps) - 1, round(12 / step)).round().astype(int)]
        between = np.arcsinh((gaps - span.low) / self._width(span))
        far = [-reach - 12, -reach - 6, reach + 6, reach + 12]
        return np.unique(np.concatenate([_symmetric(reach + 3, 2 * step), between, far]))

    def value(self, u: Floats, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        return span.low + self._width(span) * np.sinh(u)

    @staticmethod
    def _width(span: Span) -> float:
        return min(span.low, (span.high - span.low) / 4)


class Shape(Axis):
    """A pure number that does not depend on the unit of area: f in (…)^f.

    Args:
        signed: Whether it may be zero or negative.
    """

    def __init__(self, *, signed: bool = False) -> None:
        self._signed = signed

    def grid(self, span: Span, areas: Floats, step: float) -> Floats:
        return np.concatenate([[-25.0, -10.0], _symmetric(6.0, 2 * step), [10.0, 25.0, 200.0]])

    def value(self, u: Floats, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        return np.sinh(u) / 10 if self._signed else np.exp(u)


class Denominator(Axis):
    """d in 1 + dA, over every value that keeps it positive up to the largest area."""

    def grid(self, span: Span, areas: Floats, step: float) -> Floats:
        return span.folds / 2 + _symmetric(span.folds / 2 + 14, step)

    def value(self, u: Floats, span: Span, earlier: Mapping[str, Floats]) -> Floats:
        return np.expm1(u) / span.high
