"""The simulated communities and observers of the immigration appendix, and the user's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array, one_of, real_number
from sympatry.errors import InputError

SCENARIOS = ("stabilized", "randomized", "asymmetric", "lotka_volterra", "custom")
FREQUENCIES = (0.001, 0.01, 0.02, 0.04, 0.08, 0.09, 0.149, 0.16, 0.18, 0.27)
OBSERVATIONS = ("exact", "k=1", "k=10f", "k=0.1/f")
# The sampler's range. Beyond it counts are all zero, or Poisson, for any practical purpose.
_SIZES = (1e-9, 1e9)


@dataclass(frozen=True)
class CommunityPair:
    """Two communities. The arrays have a row for each; the first is the one observed."""

    name: str
    start: Floats
    growth: Floats
    slope: Floats
    alpha: tuple[float, float] | None
    shuffled: bool
    steps: int

    @property
    def asymmetric(self) -> bool:
        """Whether rare species truly limit themselves more, so that a low p-value is right."""
        growth, slope = self.growth[0], self.slope[0]
        persistent = (growth > 0) & (growth <= -slope)
        if self.shuffled or persistent.sum() < 2:
            return False
        strength = np.log(-slope[persistent])
        return bool(np.cov(np.log(growth[persistent]) - strength, strength)[0, 1] < -1e-12)


@dataclass(frozen=True)
class ScenarioOptions:
    """What the user set. None leaves a parameter to the scenario."""

    frequencies: Floats
    individuals: float | None
    exponent: float | None
    slopes: ArrayLike | None
    growth: ArrayLike | None
    alpha: ArrayLike | None
    second_community: str | None

    def require_used(self, names: Sequence[str]) -> None:
        """Refuses a parameter that none of the scenarios has."""
        owners = {
            "exponent": ["asymmetric"],
            "slopes": ["custom"],
            "growth": ["custom", "lotka_volterra"],
            "alpha": ["lotka_volterra"],
        }
        for option, scenarios in owners.items():
            if getattr(self, option) is not None and not set(scenarios) & set(names):
                raise InputError(
                    f"{option} belongs to the scenario {' or '.join(scenarios)}. Choose that "
                    f"scenario, or leave {option} out."
                )

    def _each(self, values: ArrayLike, name: str) -> Floats:
        array = finite_array(values, name).ravel()
        if len(array) not in (1, len(self.frequencies)):
            raise InputError(
                f"{name} has {len(array)} values for {len(self.frequencies)} species. Give one "
                "value, or one for each of the frequencies."
            )
        return np.broadcast_to(array, self.frequencies.shape)

    def scenario(self, name: str) -> CommunityPair:
        f = self.frequencies
        if name == "lotka_volterra":
            return self._lotka_volterra()
        if name == "stabilized":
            slope = np.full(len(f), -1.0)
        elif name == "randomized":
            slope = np.linspace(-1.9, -1.0, len(f))
        elif name == "asymmetric":
            exponent = 0.5 if self.exponent is None else self.exponent
            slope = -(f ** -real_number(exponent, "exponent", at_least=-5, at_most=5))
        elif self.slopes is None:
            raise InputError("The scenario custom needs slopes: one, or one for each species.")
        else:
            slope = self._each(self.slopes, "slopes")
        growth = -slope * f
        if name == "custom" and self.growth is not None:
            growth = self._each(self.growth, "growth")
        return self._pair(name, f * (self.individuals or 1000), growth, slope, None, 20)

    def _lotka_volterra(self) -> CommunityPair:
        alpha = finite_array((0.002, 0.001) if self.alpha is None else self.alpha, "alpha")
        if alpha.shape != (2,):
            raise InputError("alpha must be two numbers: within a species, and between species.")
        growth = self._each(1.5 if self.growth is None else self.growth, "growth")
        n = len(growth)
        start = np.full(n, self.individuals / n if self.individuals else 2.0)
        within, between = map(float, alpha)
        return self._pair("lotka_volterra", start, growth, np.zeros(n), (within, between), 200)

    def _pair(
        self,
        name: str,
        start: Floats,
        growth: Floats,
        slope: Floats,
        alpha: tuple[float, float] | None,
        steps: int,
    ) -> CommunityPair:
        second = self.second_community or ("reversed" if name == "stabilized" else "same")
        partner = np.arange(len(start))
        if one_of(second, "second_community", ("same", "reversed")) == "reversed":
            # The rarest species takes the part of the commonest, whatever order they were given in.
            by_rank = np.argsort(self.frequencies, kind="stable")
            partner[by_rank] = by_rank[::-1]
        start, growth, slope = (np.array([x, x[partner]]) for x in (start, growth, slope))
        return CommunityPair(name, start, growth, slope, alpha, name == "randomized", steps)


def checked_frequencies(values: ArrayLike) -> Floats:
    """The values as shares of their sum."""
    f = finite_array(values, "frequencies", ndim=1)
    if len(f) < 2 or (f <= 0).any() or f.min() < 1e-15 * f.max() or f.max() > 1e100:
        raise InputError(
            "frequencies must be two or more positive numbers, one for each species and within a "
            "factor of 1e15 of each other."
        )
    return np.asarray(f / f.sum())


def observer(given: object, frequencies: Floats) -> tuple[str, Floats | None]:
    """The name of an observation model, and each species' negative-binomial size under it."""
    text = str(given).lower().replace(" ", "")
    if text == "exact":
        return text, None
    if text == "poisson":
        return text, np.full(len(frequencies), np.inf)
    match = re.fullmatch(r"(?:k=)?(\d*\.?\d+(?:e[+-]?\d{1,2})?)(f|/f)?", text)
    if match is None or float(match[1]) == 0:
        raise InputError(
            "observation must be exact, poisson, or a negative-binomial size such as k=1, k=10f or "
            f"k=0.1/f; got {given!r}."
        )
    power = {None: 0, "f": 1, "/f": -1}[match[2]]
    sizes = np.clip(float(match[1]) * frequencies**power, *_SIZES)
    return f"k={float(match[1]):g}{match[2] or ''}", sizes
