"""How much a sown experiment says of each coefficient: the Gauss–Newton matrix of its loss."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.cultures import Sowing, split_slopes

# The slopes that are held at once.
_MOST_SLOPES = 2_000_000
_STEEPEST = 1e4


def _alike(sowing: Sowing) -> Iterator[Flags]:
    """Cultures with as many members and samples as one another, a manageable number at a time."""
    shapes = np.column_stack([sowing.members.sum(axis=1), sowing.counts])
    for size, samples in np.unique(shapes, axis=0):
        alike = np.flatnonzero((shapes == (size, samples)).all(axis=1))
        most = max(_MOST_SLOPES // (samples * size**2 * (size + 2)), 1)
        for first in range(0, len(alike), most):
            yield np.isin(np.arange(len(shapes)), alike[first : first + most])


def _from_the_start(onward: Floats, direct: Floats) -> tuple[Floats, Floats]:
    """Chains the slopes of single intervals, to give those by the start and by the coefficients."""
    both = np.concatenate([np.zeros_like(onward), direct], axis=-1)
    size = onward.shape[-1]
    both[:, 0, :, :size] = onward[:, 0]
    for k in range(1, both.shape[1]):
        both[:, k] += np.clip(onward[:, k] @ both[:, k - 1], -_STEEPEST, _STEEPEST)
    both = np.clip(both, -_STEEPEST, _STEEPEST).reshape(len(both), -1, both.shape[-1])
    return both[..., :size], both[..., size:]


def information(
    sowing: Sowing,
    coefficients: Floats,
    starts: Floats,
    doubts: Floats,
    weights: Floats,
    *,
    coupled: bool,
    ceiling: float,
    threads: int,
) -> tuple[Floats, Floats]:
    """The information on the coefficients, with the starts unknown; and that on each start.

    With J and S the weighted slopes of a culture's samples by the coefficients and by its starts,
    the first is Σ Jᵀ·(I + S·diag(doubts²)·Sᵀ)⁻¹·J.

    Args:
        sowing: The cultures.
        coefficients: Where to take the slopes.
        starts: Log abundances, by culture and species.
        doubts: Their standard deviations before the samples are seen.
        weights: By sample and species: one over the standard deviation of log abundance.
        coupled: Whether to give one whole matrix, or a block for each species' row.
        ceiling: As for the kernel.
        threads: As for the kernel.
    """
    n, width = coefficients.shape
    total = np.zeros((1, n * width, n * width) if coupled else (n, width, width))
    on_starts = np.zeros(starts.shape)
    for kept in _alike(sowing):
        part = sowing.only(kept)
        members = np.nonzero(part.members)[1].reshape(len(part.members), -1)
        count, size = members.shape
        own = sowing.members & kept[:, None]
        found = part.kernel(ceiling, threads).slopes(coefficients, starts[own], 1e-2)
        by_starts, slopes = _from_the_start(*split_slopes(found, count, size))
        weight = weights[kept[sowing.culture]][part.cells].reshape(count, -1, 1)
        by_starts, slopes = by_starts * weight, slopes * weight
        on_starts[own] = (by_starts**2).sum(axis=1).ravel()
        if doubts.any():
            slopes = _less_what_starts_explain(
                slopes, by_starts * doubts[own].reshape(count, 1, -1)
            )
        others = np.tile([0, *range(1 + n, width)], (count, 1))
        columns = np.column_stack([others[:, :1], 1 + members, others[:, 1:]])
        if coupled:
            places = (members[:, :, None] * width + columns[:, None]).reshape(count, -1)
            _add(total, np.zeros(count, dtype=np.intp), places, slopes)
        else:
            by_row = slopes.reshape(count, -1, size, columns.shape[1])
            for i in range(size):
                _add(total, members[:, i], columns, by_row[:, :, i])
    return total, on_starts


def _less_what_starts_explain(slopes: Floats, by_starts: Floats) -> Floats:
    """(I + S·Sᵀ)^−½·J, by the singular values of S."""
    ways, strengths, _ = np.linalg.svd(by_starts, full_matrices=False)
    lost = 1 - 1 / np.sqrt(1 + strengths**2)
    return np.asarray(slopes - ways @ (lost[..., None] * (ways.mT @ slopes)))


def _add(total: Floats, blocks: NDArray[np.intp], places: NDArray[np.intp], slopes: Floats) -> None:
    """Adds each culture's Jᵀ·J to its `places` in its block."""
    side = total.shape[1]
    most = max(_MOST_SLOPES // places.shape[1] ** 2, 1)
    for first in range(0, len(slopes), most):
        some = slice(first, first + most)
        rows = (blocks[some, None] * side + places[some]) * side
        squares = slopes[some].mT @ slopes[some]
        np.add.at(
            total.reshape(-1), (rows[:, :, None] + places[some, None]).ravel(), squares.ravel()
        )
