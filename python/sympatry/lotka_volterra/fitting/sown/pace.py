"""Coefficients relative to each species' pace, which is how the prior and the search hold them.

Multiplying a species' whole row by one factor changes how fast it moves, but not where cultures
end, so late samples say little of that factor. Under a prior on A itself, every entry of the row
would seem to be separate evidence of it. So a row is (u, B), with

    r = c·sinh u,    pace = c·cosh u = √(r² + c²),    A = pace·B,

and likewise for drivers. Well above c, u is log r and B is A/r; yet r may be 0 or negative.
"""

import numpy as np

from sympatry._checks import Floats

# c, in the experiment's units, in which the faster species grow at a rate of 1 or more.
_SLOWEST = 0.5
# No trial step of a search takes u further from 0, so that rates stay finite.
_FURTHEST = 8.0


def relative_growth(growth: float) -> float:
    """The u of a growth rate."""
    return float(np.arcsinh(growth / _SLOWEST))


def _growth_and_pace(relative: Floats) -> tuple[Floats, Floats]:
    u = np.clip(relative[:, 0], -_FURTHEST, _FURTHEST)
    return _SLOWEST * np.sinh(u), _SLOWEST * np.cosh(u)


def absolute(relative: Floats) -> Floats:
    """Rows of r and A, from rows of u and B."""
    growth, pace = _growth_and_pace(relative)
    return np.column_stack([growth, pace[:, None] * relative[:, 1:]])


def by_relative(slopes: Floats, relative: Floats) -> Floats:
    """Slopes by r and A, which lie along the last two axes, as slopes by u and B."""
    growth, pace = _growth_and_pace(relative)
    # ∂/∂B = pace·∂/∂A, and ∂/∂u = pace·∂/∂r + r·Σ B·∂/∂A, since dr/du = pace and d(pace)/du = r.
    chained = slopes * pace[:, None]
    chained[..., 0] += growth * np.einsum("...ij,ij->...i", slopes[..., 1:], relative[:, 1:])
    return chained


def relative_information(information: Floats, relative: Floats) -> Floats:
    """Information on r and A, in blocks along the diagonal, as information on u and B."""
    blocks, size = information.shape[:2]
    # With J the slopes of (r, A) by (u, B), this is Jᵀ·information·J, one side in each pass.
    for _ in range(2):
        lines = information.transpose(1, 0, 2).reshape(size, *relative.shape)
        information = by_relative(lines, relative).reshape(size, blocks, size).transpose(1, 2, 0)
    return np.ascontiguousarray(information)
