"""How replicates move from one sample to the next: by the flow, or by the Ricker model.

States are log abundances, in units of each species' greatest. Each class takes every step's length
and its drivers' levels, by replicate and step. `end` gives where each replicate is after one of its
steps. `slopes` gives those of every step's end, by its start and by the flat coefficients.
"""

import numpy as np

from sympatry._checks import Floats
from sympatry._core import glv
from sympatry.lotka_volterra.cultures import Sowing, split_slopes

# No abundance counts for more than e⁸ times its species' greatest.
CEILING = 8.0
_TOLERANCE, _MOST_STEPS = 1e-7, 500


class FlowMoves:
    """Continuous growth, which the kernel integrates."""

    def __init__(self, n: int, lengths: Floats, levels: Floats) -> None:
        def kernel(lengths: Floats, levels: Floats) -> glv.Cultures:
            count = lengths.size
            everyone, once = np.ones((count, n), dtype=bool), np.ones(count, dtype=np.intp)
            sowing = Sowing(everyone, once, lengths.ravel(), levels.reshape(count, -1))
            return sowing.kernel(CEILING, most_steps=_MOST_STEPS)

        self._each = [kernel(lengths[:, k], levels[:, k]) for k in range(lengths.shape[1])]
        self._all = kernel(lengths, levels)

    def end(self, coefficients: Floats, step: int, states: Floats) -> Floats:
        return self._each[step].predict(coefficients, states, _TOLERANCE).logs.reshape(states.shape)

    def slopes(self, coefficients: Floats, states: Floats) -> tuple[Floats, Floats]:
        replicates, steps, n = states.shape
        found = self._all.slopes(coefficients, states, 1e-4)
        onward, direct = split_slopes(found, replicates * steps, n)
        return onward.reshape(*states.shape, n), direct.reshape(*states.shape, -1)


class RickerMoves:
    """The Ricker model, in which log abundance gains Δt·(r − A·x + D·d)."""

    def __init__(self, n: int, lengths: Floats, levels: Floats) -> None:
        self._n, self._lengths, self._levels = n, lengths[..., None], levels

    def end(self, coefficients: Floats, step: int, states: Floats) -> Floats:
        n = self._n
        growth = coefficients[:, 0] + self._levels[:, step] @ coefficients[:, n + 1 :].T
        crowding = np.exp(states) @ coefficients[:, 1 : n + 1].T
        return np.asarray(states + self._lengths[:, step] * (growth - crowding))

    def slopes(self, coefficients: Floats, states: Floats) -> tuple[Floats, Floats]:
        eye, x = np.eye(self._n), np.exp(states)
        onward = eye - coefficients[:, 1 : self._n + 1] * (self._lengths * x)[..., None, :]
        predictors = np.concatenate([np.ones_like(self._lengths), -x, self._levels], axis=-1)
        direct = eye[:, :, None] * (self._lengths * predictors)[..., None, None, :]
        return onward, direct.reshape(*states.shape, -1)
