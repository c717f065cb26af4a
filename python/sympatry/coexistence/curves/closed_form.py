"""Richness over sets of k plots, in closed form.

The sets are all combinations (Scheiner's type III-B) or, where the plots' `positions` are given,
each plot with its nearest neighbours (type III-A). A species is missing from a set when it is
missing from each of its plots, so the mean needs only each species' occupancy, and the variance
each pair's.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.persistence.neighbours import Orders

# Tied sets are kept for the exact range only up to this many in a plot.
_KEPT_SETS = 4096
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Ties:
    """Equally good species sets for one plot, of which one is chosen at random.

    Attributes:
        species: Positions, in the species pool, of the plot's own species.
        neither: The share of the sets that hold neither of two of those species.
        sets: One row of flags for each set, or None if there are too many to keep.
    """

    species: NDArray[np.intp]
    neither: Floats
    sets: Flags | None

    @classmethod
    def among(cls, species: NDArray[np.intp], chunks: Iterable[Flags]) -> "Ties":
        """Sums up sets that arrive in chunks of rows."""
        neither = np.zeros((len(species), len(species)))
        kept, count = [], 0
        for chunk in chunks:
            missing = (~chunk).astype(np.float64)
            neither += missing.T @ missing
            count += len(chunk)
            if count <= _KEPT_SETS:
                kept.append(chunk)
        return cls(species, neither / count, np.vstack(kept) if count <= _KEPT_SETS else None)


@dataclass(frozen=True)
class Occupancy:
    """Which species count in which plots.

    Attributes:
        share: Plots × species: 0 or 1, or in a plot with ties the share of sets with the species.
        ties: The tied sets, by row of `share`.
        averaged: Whether the shares are means over runs, whose spread is then not that of a draw.
    """

    share: Floats
    ties: dict[int, Ties]
    averaged: bool = False

    @classmethod
    def certain(cls, present: Flags) -> "Occupancy":
        """An occupancy without ties."""
        return cls(present.astype(np.float64), {})

    def within(self, plots: slice) -> "Occupancy":
        """The occupancy of a run of plots."""
        rows = range(len(self.share))[plots]
        ties = {row - rows.start: tied for row, tied in self.ties.items() if row in rows}
        return Occupancy(self.share[plots], ties, self.averaged)

    def bounded(self) -> "Occupancy":
        """Without the plots whose shares are NaN, which have no richness and never have ties."""
        return replace(self, share=self.share[~np.isnan(self.share).any(axis=1)])


def _missed(occupied: NDArray[np.intp], n_plots: int) -> Floats:
    """The chance that k = 1…P plots miss all of m occupied ones: C(P−m, k) / C(P, k), by m."""
    left = np.arange(n_plots, 0, -1)
    return np.cumprod(np.maximum(left - occupied[:, None], 0) / left, axis=1)


def _mean_products(absent: Floats) -> Floats:
    """For each column, the mean over all sets of k = 1…P rows of the product of its entries."""
    n_plots = len(absent)
    result = np.empty((absent.shape[1], n_plots))
    plain = ((absent == 0) | (absent == 1)).all(axis=0)
    result[plain] = _missed((absent[:, plain] == 0).sum(axis=0), n_plots)
    if not plain.all():
        # Elementary symmetric polynomials, divided by C(p, k) as they grow so that none overflows.
        # The order of plots is immaterial, so sorting reveals the columns that share an answer.
        distinct, back = np.unique(np.sort(absent[:, ~plain], axis=0), axis=1, return_inverse=True)
        means = np.zeros((n_plots + 1, distinct.shape[1]))
        means[0] = 1
        for p, entries in enumerate(distinct, start=1):
            holds_p = np.arange(1, p + 1)[:, None] / p
            means[1 : p + 1] += holds_p * (entries * means[:p] - means[1 : p + 1])
        result[~plain] = means[1:].T[back.ravel()]
    return result


def products_along(absent: Floats, rings: NDArray[np.intp]) -> Floats:
    """The chance that the first k plots of an order all lack a species, for k = 1…P.

    `absent` and the answer are orders × steps × columns, and `rings` is that of `Orders`. Within a
    ring, the chance is the product over the inner rings times the mean over the ring's subsets.
    """
    products = np.asarray(np.cumprod(absent, axis=1), dtype=np.float64)
    order, step = np.nonzero(np.diff(rings, axis=1, prepend=-1))
    sizes = np.diff(order * rings.shape[1] + step, append=rings.size)
    for size in np.unique(sizes[sizes > 1]).tolist():
        rows, first = order[sizes == size], step[sizes == size]
        steps = first + np.arange(size)[:, None]
        within = _mean_products(absent[rows, steps].reshape(size, -1))
        inner = products[rows, first - 1]
        products[rows, steps] = inner * within.T.reshape(size, *inner.shape)
    return products


def _mean_absence(absent: Floats, orders: Orders | None) -> Floats:
    """As `_mean_products`, over the sets that `orders` give if there are any."""
    if orders is None or absent.size == 0:
        return _mean_products(absent)
    total, step = np.zeros(absent.shape), _CELLS_AT_ONCE // absent.size + 1
    for start in range(0, len(absent), step):
        firsts = slice(start, start + step)
        total += products_along(absent[orders.plots[firsts]], orders.rings[firsts]).sum(axis=0)
    return np.asarray(total.T / len(absent))


def _orders(positions: Floats | None) -> Orders | None:
    return None if positions is None else Orders.nearest_first(positions)


def mean_richness(share: Floats | Flags, positions: Floats | None = None) -> Floats:
    """Mean richness of k = 1…P plots, from a plots × species table of occupancy."""
    absent = 1 - share.astype(np.float64)
    richness: Floats = (1 - _mean_absence(absent, _orders(positions))).sum(axis=0)
    return richness


def richness_sd(occupancy: Occupancy, positions: Floats | None = None) -> Floats:
    """The standard deviation of richness over the sets of k plots, and choices of ties."""
    absent, mean = 1 - occupancy.share, partial(_mean_absence, orders=_orders(positions))
    alone = mean(absent)
    own = mean(absent**2) - alone**2 if occupancy.averaged else alone * (1 - alone)
    variance = own.sum(axis=0)
    varying = np.flatnonzero(absent.any(axis=0) & (absent < 1).any(axis=0))
    for place, first in enumerate(varying[:-1]):
        both = absent[:, [first]] * absent
        for plot, ties in occupancy.ties.items():
            for row in np.flatnonzero(ties.species == first):
                both[plot, ties.species] = ties.neither[row]
        others = varying[place + 1 :]
        variance += 2 * (mean(both[:, others]) - alone[first] * alone[others]).sum(axis=0)
    # Covariances that cancel leave rounding error, which a square root would magnify.
    noise = 1e-14 * max(len(varying), 1) ** 2
    return np.sqrt(np.where(variance > noise, variance, 0))


def tie_bounds(share: Floats, positions: Floats | None = None) -> tuple[Floats, Floats]:
    """Bounds on the mean, over combinations, of the least and the greatest richness ties allow.

    The extremes themselves are set-cover problems. The bounds are exact for one plot.
    """
    sizes = np.rint(share.sum(axis=1))
    mean = partial(mean_richness, positions=positions)
    richest_plot = mean(sizes[:, None] > np.arange(sizes.max(initial=0)))
    # The sum of a set's sizes is its richness if no two plots share a species.
    no_overlap = sizes @ (1 - _mean_absence(1 - np.eye(len(share)), _orders(positions)))
    return np.maximum(mean(share == 1), richest_plot), np.minimum(mean(share > 0), no_overlap)
