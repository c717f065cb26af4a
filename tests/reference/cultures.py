"""The kernel for cultures, the plain way: SciPy's solver, and derivatives by differences."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp


class Culture(NamedTuple):
    members: np.ndarray
    lengths: np.ndarray
    levels: np.ndarray


def step(coefficients, culture, sample, logs):
    """Log abundances at a sample, from those at the one before."""
    n, rows = len(coefficients), coefficients[culture.members]
    growth = rows[:, 0] + rows[:, 1 + n :] @ culture.levels[sample]
    matrix = rows[:, 1 + culture.members]
    span = (0, culture.lengths[sample])
    solution = solve_ivp(
        lambda t, u: growth - matrix @ np.exp(u), span, logs, "DOP853", rtol=1e-11, atol=1e-11
    )
    return solution.y[:, -1]


def predict(coefficients, cultures, starts):
    """Log abundance by culture, sample and member, end to end."""
    cells, used = [], 0
    for culture in cultures:
        logs = starts[used : used + len(culture.members)]
        used += len(logs)
        for sample in range(len(culture.lengths)):
            logs = step(coefficients, culture, sample, logs)
            cells.append(logs)
    return np.concatenate(cells)


def loss(coefficients, cultures, starts, targets, weights, at_most, offsets, bend):
    species = np.concatenate([np.tile(c.members, len(c.lengths)) for c in cultures])
    abundances = np.exp(predict(coefficients, cultures, starts))
    errors = weights * (np.log(abundances + offsets[species]) - targets)
    errors = np.where(at_most, np.maximum(errors, 0), errors)
    return (bend**2 * (np.sqrt(1 + (errors / bend) ** 2) - 1)).sum()


def slope(function, nudge=1e-5):
    """The derivative at 0 of a function of one number."""
    return (function(nudge) - function(-nudge)) / (2 * nudge)
