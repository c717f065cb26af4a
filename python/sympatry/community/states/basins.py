"""Where random starts lead, under Lotka–Volterra dynamics."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.community.kernel import System
from sympatry.community.states.search import Limits
from sympatry.lotka_volterra.dynamics import integrate_glv
from sympatry.lotka_volterra.limits import DIVERGED, LARGEST
from sympatry.runs.progress import hidden, progress

# A start that reaches no stable state has one of these outcomes, numbered −1, −2 and so on.
OTHER_OUTCOMES = ("all die out", "another equilibrium", "still changing", "unbounded growth")
EXTINCT, ELSEWHERE, CHANGING, UNBOUNDED = range(-1, -1 - len(OTHER_OUTCOMES), -1)

# In units of one over the typical growth rate.
_SHORTEST, _LONGEST = 1_000.0, 10_000.0
# A start has reached a state if it ends within this share of the state's greatest abundance.
_NEAR = 0.01
_RTOL = 1e-5


@dataclass(frozen=True)
class Flow:
    """The dynamics, in units of each species' own abundance and of the typical growth rate.

    A yearly map is replaced by the flow with the same equilibria and the same rates near them.
    """

    growth: Floats
    effects: Floats
    units: Floats
    pace: float

    @classmethod
    def of(cls, system: System) -> Self | None:
        """None if the numbers are too unequal for the integrator."""
        A, r = system.A, system.r
        renewal = np.ones(len(r)) if system.renewal is None else system.renewal
        with np.errstate(all="ignore"):
            alone = (r > 0) & (A.diagonal() > 0)
            strongest = np.abs(A).max(axis=0, initial=0)
            others = _typical(r) / np.where(strongest > 0, strongest, _typical(strongest))
            units, pace = np.where(alone, r / A.diagonal(), others), _typical(renewal * r)
            growth, effects = renewal * r / pace, -(renewal / pace)[:, None] * A * units
        within = all(np.abs(part).max(initial=0) <= LARGEST for part in (growth, effects))
        return cls(growth, effects, units, pace) if within and len(r) and units.all() else None

    def end(self, seed: int, number: int, time: float) -> Floats | None:
        """Where one random start is after some time, or None if it grew without bound."""
        start = 1 - np.random.default_rng([seed, number]).random(len(self.growth))
        run = integrate_glv(self.growth, self.effects, start, time, rtol=_RTOL)
        return None if run.status == DIVERGED else np.asarray(run.abundance)

    def rates(self, x: Floats) -> Floats:
        """Each species' growth rate per head."""
        return self.growth + self.effects @ x


def _typical(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0


def outcomes(system: System, stable: Floats, recovery: Floats, starts: int, seed: int) -> list[int]:
    """For each start: the row of `stable` abundances that it reaches, or another outcome.

    The list is empty if the dynamics cannot be followed.
    """
    if (flow := Flow.of(system)) is None:
        return []
    targets = stable / flow.units
    # Long enough for the slowest state to be approached, and its invaders to fade.
    invasion = np.abs(flow.growth + targets @ flow.effects.T)[targets == 0]
    slowest = np.nanmin([np.inf, *recovery / flow.pace, invasion.min(initial=np.inf)])
    time = float(np.clip(20 / max(slowest, 1e-9), _SHORTEST, _LONGEST))
    reached = []
    with progress("Basins", starts) as advance:
        for number in range(starts):
            reached.append(_outcome(flow, targets, flow.end(seed, number, time)))
            advance(1)
    return reached


def _outcome(flow: Flow, targets: Floats, x: Floats | None) -> int:
    if x is None:
        return UNBOUNDED
    if len(targets):
        distances = np.abs(targets - x).max(axis=1) / targets.max(axis=1)
        if distances.min() <= _NEAR:
            return int(distances.argmin())
    if flow.growth.max() <= 0 and x.max() <= _NEAR:
        return EXTINCT
    rates = flow.rates(x)
    if rates.max() <= 1e-4 and np.abs(x * rates).max() <= 1e-6 * x.max():
        return ELSEWHERE
    return UNBOUNDED if x.max() > 1e12 else CHANGING


def survivors(system: System, limits: Limits, starts: int, seed: int) -> Iterator[Flags]:
    """The species that are left from each random start, until the deadline."""

    def check(_units: float = 1) -> None:
        if not limits.seconds():
            raise TimeoutError

    if (flow := Flow.of(system)) is None:
        return
    for number in range(starts):
        try:
            with hidden(check):
                check()
                x = flow.end(seed, number, _SHORTEST)
        except TimeoutError:
            return
        if x is not None:
            yield x > np.abs(flow.rates(x))
