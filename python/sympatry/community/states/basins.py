"""Where random starts lead, under Lotka–Volterra dynamics or a yearly map."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.community.kernel import System
from sympatry.community.states.search import Limits
from sympatry.lotka_volterra.dynamics import integrate_glv
from sympatry.lotka_volterra.limits import DIVERGED, LARGEST
from sympatry.models import PopulationModel
from sympatry.persistence.kernel import Group, Schedule, simulate
from sympatry.persistence.landscape import Landscape
from sympatry.runs.progress import hidden, progress

# A start that reaches no stable state has one of these outcomes, numbered −1, −2 and so on.
OTHER_OUTCOMES = ("all die out", "another equilibrium", "still changing", "unbounded growth")
EXTINCT, ELSEWHERE, CHANGING, UNBOUNDED = range(-1, -1 - len(OTHER_OUTCOMES), -1)

# In units of one over the typical growth rate.
_SHORTEST, _LONGEST = 1_000.0, 10_000.0
_FEWEST_YEARS, _MOST_YEARS = 1_000, 100_000
# The map's kernel takes no larger λ.
_MOST_SEEDS = 1e30
# A start has reached a state if it ends within this share of the state's greatest abundance.
_NEAR = 0.01
_RTOL = 1e-5
# In a search for attractors, this many starts are followed for up to so many legs.
_PATIENT_STARTS, _MOST_LEGS = 25, 12
# The abundance at which a lost species is put back between legs.
_REINTRODUCED = 1e-6


@dataclass(frozen=True)
class Flow:
    """The dynamics, in units of each species' own abundance and of the typical growth rate.

    For a yearly map, this is the flow with the same equilibria and the same rates near them.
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

    def end(self, start: Floats, time: float) -> Floats | None:
        """Where a start is after some time, or None if it grew without bound."""
        run = integrate_glv(self.growth, self.effects, start, time, rtol=_RTOL)
        return None if run.status == DIVERGED else np.asarray(run.abundance)

    def rates(self, x: Floats) -> Floats:
        """Each species' growth rate per head."""
        return self.growth + self.effects @ x

    def is_at_rest(self, x: Floats) -> bool:
        """Whether nothing changes there, and nobody can invade."""
        rates = self.rates(x)
        return bool(rates.max() <= 1e-4 and np.abs(x * rates).max() <= 1e-6 * x.max())


@dataclass(frozen=True)
class YearlyMap:
    """x′ = x·(1 − ρ + ρ·F(r) / F(A·x)), in the units of a flow, where F(C) = (1 + C/b)^b.

    The share ρ of the seed bank that is renewed each year acts as a germination rate would, if no
    seed died. The system's `renewal` is ρ / (1 + r/b).
    """

    land: Landscape
    pace: float

    @classmethod
    def of(cls, system: System, model: PopulationModel, flow: Flow) -> Self | None:
        """None if the numbers are too large for the kernel."""
        base = 1 + system.r / model.shape
        with np.errstate(all="ignore"):
            fecundity = np.exp(system.r) if math.isinf(model.shape) else base**model.shape
            alpha = system.A * flow.units
        if not max(fecundity.max(), np.abs(alpha).max()) <= _MOST_SEEDS:
            return None
        renewed = np.minimum(np.asarray(system.renewal) * base, 1)
        # One environment and one plot.
        parts = (part[None, None] for part in (alpha, fecundity, renewed, np.ones(len(renewed))))
        return cls(Landscape(model, *parts), flow.pace)

    def end(self, start: Floats, time: float) -> Floats | None:
        """As for a flow, whose units of time it takes."""
        years = int(np.clip(time / self.pace, _FEWEST_YEARS, _MOST_YEARS))
        schedule = Schedule(runs=1, seed=0, recorded=[years])
        seeds = simulate(self.land, start[None], [Group([0], 0)], schedule).seeds.ravel()
        return None if np.isnan(seeds).any() else seeds * self.land.germination.ravel()


def _start(seed: int, number: int, n: int) -> Floats:
    return 1 - np.random.default_rng([seed, number]).random(n)


def _typical(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0


def outcomes(
    system: System,
    model: PopulationModel | None,
    stable: Floats,
    recovery: Floats,
    starts: int,
    seed: int,
) -> list[int]:
    """For each start: the row of `stable` abundances that it reaches, or another outcome.

    `model` is that of a yearly map. The list is empty if the dynamics cannot be followed.
    """
    if (flow := Flow.of(system)) is None:
        return []
    if (dynamics := flow if model is None else YearlyMap.of(system, model, flow)) is None:
        return []
    targets = stable / flow.units
    # Long enough for the slowest state to be approached, and its invaders to fade.
    invasion = np.abs(flow.growth + targets @ flow.effects.T)[targets == 0]
    slowest = np.nanmin([np.inf, *recovery / flow.pace, invasion.min(initial=np.inf)])
    time = float(np.clip(20 / max(slowest, 1e-9), _SHORTEST, _LONGEST))
    reached = []
    with progress("Basins", starts) as advance:
        for number in range(starts):
            end = dynamics.end(_start(seed, number, len(system.r)), time)
            reached.append(_outcome(flow, targets, end))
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
    if flow.is_at_rest(x):
        return ELSEWHERE
    return UNBOUNDED if x.max() > 1e12 else CHANGING


def survivors(system: System, limits: Limits, starts: int, seed: int) -> Iterator[Flags]:
    """The species that are left from each random start, until the deadline.

    Among strong competitors, species sink so low that they take ever longer to return, and the
    community wanders for ages. Putting them back, leg after leg, lets it find a state far sooner.
    """

    if (flow := Flow.of(system)) is None:
        return
    for number in range(starts):
        start = _start(seed, number, len(system.r))
        for _ in range(_MOST_LEGS if number < _PATIENT_STARTS else 1):
            try:
                with hidden(limits.check):
                    limits.check()
                    x = flow.end(start, _SHORTEST)
            except TimeoutError:
                return
            if x is None:
                break
            yield x > np.abs(flow.rates(x))
            if flow.is_at_rest(x):
                break
            start = np.maximum(x, _REINTRODUCED)
