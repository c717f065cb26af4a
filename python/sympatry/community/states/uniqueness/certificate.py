"""Diagonal stability, which settles a community of any size without a search.

If D·A + Aᵀ·D is positive definite for a positive diagonal D, exactly one subset is saturated, the
empty one included, and Lotka–Volterra dynamics reach it from every positive start (Takeuchi &
Adachi 1980). D and the subset are guessed here, in floating point. The kernel proves both.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.linalg import LinAlgError

from sympatry._checks import Flags, Floats
from sympatry._core import states as core
from sympatry.community.kernel import System
from sympatry.community.states.search import Limits, Searched, equilibria, only_one
from sympatry.community.states.uniqueness.overlap import overlapping_state
from sympatry.community.states.uniqueness.pivoting import corrected, followed, guessed
from sympatry.runs.progress import progress

# Past this, one Newton step would keep Ctrl-C waiting for more than a second.
_MOST_OPTIMISED = 1500
_MOST_STEPS = 60


def certified_state(system: System, limits: Limits) -> Searched | None:
    """The one state, if it is found in time and proved to be the only one."""
    with progress("Certificate", None) as advance, np.errstate(all="ignore"):
        try:
            for left, right in _scalings(system.A, limits):
                if core.certifies(system.A, system.r, left, right, limits.threads, advance):
                    return _only_state(system, left, right, limits)
        except (LinAlgError, TimeoutError):
            pass
    return overlapping_state(system, limits)


def _scalings(A: Floats, limits: Limits) -> Iterator[tuple[Floats, Floats]]:
    """Weights of rows and of columns that may make A + Aᵀ positive definite, cheapest first."""
    if not len(A) or not (A.diagonal() > 0).all():
        return
    unit = A.diagonal() ** -0.5
    B = unit[:, None] * A * unit
    if np.count_nonzero(B * B.T >= 1) > len(A):  # some pair is unstable
        return
    balance = _balance(B)
    yield unit * balance, unit / balance
    if _definite(B + B.T) is not None:
        yield unit, unit
    if len(A) <= _MOST_OPTIMISED:
        for weights in _improved(balance[:, None] * B / balance, limits):
            yield unit * balance * weights**0.5, unit / balance / weights**0.5


def _balance(B: Floats) -> Floats:
    """Scales that make each species' effects on others about as large as theirs on it."""
    squares = B * B
    np.fill_diagonal(squares, 0)
    weights = np.ones(len(B))
    for _ in range(40):
        # The constant holds still a species that has effects one way only.
        given, taken = (weights @ squares) / weights, weights * (squares @ (1 / weights))
        change = ((given + 1e-4) / (taken + 1e-4)) ** 0.25
        weights *= change
        if not np.abs(change - 1).max() > 0.003:
            break
    return np.sqrt(weights)


def _definite(M: Floats) -> float | None:
    """The logarithm of the determinant, if M seems positive definite."""
    try:
        return float(2 * np.log(np.linalg.cholesky(M).diagonal()).sum())
    except LinAlgError:
        return None


def _improved(B: Floats, limits: Limits) -> Iterator[Floats]:
    """Raises the least eigenvalue of D·B + Bᵀ·D by a barrier method; gives each D that passes 0.

    The unknowns are the diagonal of D, whose sum is held, and last a bound t on that eigenvalue.
    """
    n = len(B)

    def slack(point: Floats) -> Floats:
        scaled = point[:n, None] * B
        return np.asarray(scaled + scaled.T - point[n] * np.eye(n))

    least = np.linalg.eigvalsh(B + B.T)[0]
    point, pull = np.append(np.ones(n), least - 0.1 * abs(least) - 1e-3), 0.0
    for _ in range(_MOST_STEPS):
        W = np.asarray(np.linalg.inv(slack(point)), dtype=np.float64)
        BW = B @ W
        # For any D, the least eigenvalue is at most Σ dᵢ·2(BW)ᵢᵢ / trace(W).
        if not BW.diagonal().max() > 1e-12 * W.trace() or not limits.seconds():
            return
        pull = pull or W.trace()
        step, gain = _newton(B, W, BW, pull)
        start = _definite(slack(point)) or 0.0
        for length in 0.5 ** np.arange(30):
            end = _definite(slack(point + length * step))
            if end is not None and end + pull * length * step[n] > start + 0.01 * length * gain:
                break
        else:
            return
        point = point + length * step
        pull *= 5 if gain < 4 else 1
        if _definite(slack(np.append(point[:n], 0))) is not None:
            yield point[:n]


def _newton(B: Floats, W: Floats, BW: Floats, pull: float) -> tuple[Floats, float]:
    """The step that raises pull·t + log det(slack), and its gain; W is slack⁻¹."""
    n = len(B)
    curvature = np.zeros((n + 2, n + 2))
    curvature[:n, :n] = 2 * (BW * BW.T + W * (BW @ B.T))
    curvature[n, :n] = curvature[:n, n] = -2 * (BW * W).sum(axis=1)
    curvature[n, n] = (W * W).sum()
    curvature[n + 1, :n] = curvature[:n, n + 1] = 1
    slope = np.append(2 * BW.diagonal(), [pull - W.trace(), 0])
    step = np.asarray(np.linalg.solve(curvature, slope), dtype=np.float64)
    return step[: n + 1], float(slope @ step)


def _only_state(system: System, left: Floats, right: Floats, limits: Limits) -> Searched | None:
    B, r = left[:, None] * system.A * right, left * system.r
    ways: list[Callable[[Flags], Flags]] = [
        lambda start: guessed(B, r, start, limits),
        lambda _: followed(B, r, limits),
        lambda start: corrected(system, start, replace(limits, tolerance=0)),
    ]
    row = r[None] > 0
    for way in ways:
        row = way(row[0])[None]
        if (judged := equilibria(system, row, limits)).saturated(row, 0)[0]:
            break
    else:
        return None
    return only_one(row, judged, limits, certified=True)
