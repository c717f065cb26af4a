"""The one summary of draws: their centre, an interval, and the probability of a statement.

Draws lie along the first axis. A draw that is NaN at a point, as when it grew without bound, is
left out there, and a point with no draws left has NaN for a summary.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sympatry._checks import Floats


class Band(NamedTuple):
    """The median of draws, and the ends of their central interval."""

    centre: Floats
    low: Floats
    high: Floats


def band(draws: ArrayLike, interval: float, *, few: bool = False) -> Band:
    """The median of `draws`, and the central interval that holds the share `interval` of them.

    With `few`, the interval is the slightly wider one that holds that share of future draws.
    """
    tail = (1 - interval) / 2
    return Band(*quantiles(draws, [0.5, tail, 1 - tail], few=few))


def centre(draws: ArrayLike) -> Floats:
    """The point estimate from draws: their median, which a skewed tail does not drag."""
    return np.asarray(quantiles(draws, [0.5])[0])


def quantiles(draws: ArrayLike, shares: Sequence[float], *, few: bool = False) -> Floats:
    """A row for each share: NumPy's "linear" quantile, or with `few` its "weibull" one."""
    values = np.asarray(draws, dtype=float)
    if len(values) == 0:
        return np.full((len(shares), *values.shape[1:]), np.nan)
    # Sorting is vectorised, and puts NaN last. NumPy's nanquantile loops over points in Python.
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()
    last = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True) - 1
    wanted = np.asarray(shares)
    position = (last + 2) * wanted - 1 if few else last * wanted
    position = np.clip(position, 0, np.maximum(last, 0))
    below = np.take_along_axis(ordered, np.floor(position).astype(int), axis=-1)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=-1)
    with np.errstate(invalid="ignore"):
        between = below + position % 1 * (above - below)
    # Next to an infinite draw there is nothing to interpolate.
    between = np.where(np.isinf(above), above, between)
    between = np.where(np.isinf(below), below, between)
    return np.moveaxis(between, -1, 0)


def average(draws: ArrayLike) -> Floats:
    """The mean of `draws`. Of true and false, that is the probability of true."""
    values = np.asarray(draws, dtype=float)
    known = np.count_nonzero(~np.isnan(values), axis=0)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / known)


def most_probable(verdicts: ArrayLike) -> tuple[NDArray[Any], Floats]:
    """The commonest verdict at each point, and its probability. Ties go to the first in order."""
    drawn = np.asarray(verdicts)
    kinds = np.unique(drawn)
    if kinds.size == 0:
        return np.empty(drawn.shape[1:], drawn.dtype), np.empty(drawn.shape[1:])
    probabilities = np.array([average(drawn == kind) for kind in kinds])
    return kinds[probabilities.argmax(axis=0)], probabilities.max(axis=0)
