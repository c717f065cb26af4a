"""The population models: how neighbours cut a plant's seeds, and the equilibria that follow.

A plant sets λ / F(C) seeds, where its crowding C sums the pressure of each neighbour species. With
germination g and seed survival s, seeds follow N' = (1−g)s·N + g·N·λ / F(C), among x = g·N plants.
To add a model, add a record to `MODELS`.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from sympatry._checks import Floats, one_of
from sympatry.errors import InputError

# Facilitation can take a denominator 1 + C to 0. Below this value its logarithm goes on along its
# tangent, so that a likelihood is finite and smooth for every α.
_LEAST_DENOMINATOR = 0.1


@dataclass(frozen=True)
class Pressure:
    """What N neighbours of one species add to a plant's crowding.

    Attributes:
        name: What the simulation kernel calls it.
        value: Takes α, N, and NumPy or its JAX counterpart.
        slope: The derivative of `value` by α.
    """

    name: str
    value: Callable[[Floats, Floats, ModuleType], Floats]
    slope: Callable[[Floats, Floats], Floats]


def _power(alpha: Floats, counts: Floats, xp: ModuleType) -> Floats:
    pressure: Floats = xp.where(counts > 0, xp.where(counts > 0, counts, 1) ** alpha, 0)
    return pressure


def _power_slope(alpha: Floats, counts: Floats) -> Floats:
    return _power(alpha, counts, np) * np.log(np.where(counts > 0, counts, 1))


LINEAR = Pressure("linear", lambda alpha, counts, _: alpha * counts, lambda _, counts: counts)
POWER = Pressure("power", _power, _power_slope)


@dataclass(frozen=True, kw_only=True)
class PopulationModel:
    """One model, of the family F(C) = (1 + C/b)^b. Its mean, slopes and equilibrium follow from b.

    Attributes:
        name: Its name in options and tables, with hyphens between words.
        label: Its name in sentences.
        pressure: The terms that add up to C.
        shape: b, which is 1 for F = 1 + C, and infinite for F = exp(C).
        priors: The default priors that differ from those in `fecundity/posterior/priors.py`.
    """

    name: str
    label: str
    pressure: Pressure = LINEAR
    shape: float
    priors: Mapping[str, float] = field(default_factory=dict, hash=False)

    @property
    def key(self) -> str:
        """Its name as the settings of a coexistence analysis spell it."""
        return self.name.replace("-", "_")

    @property
    def linear(self) -> bool:
        """Whether its equilibria solve A·x = r."""
        return self.pressure is LINEAR

    @property
    def saturates(self) -> bool:
        """Whether seeds fall as a power of α·N, so that data fix a large α only within a factor."""
        return self.linear and math.isfinite(self.shape)

    def log_reduction(self, crowding: Floats, xp: ModuleType = np) -> Floats:
        """log F(C), made finite for every C; `xp` is NumPy or its JAX counterpart."""
        if math.isinf(self.shape):
            return crowding
        base = 1 + crowding / self.shape
        floored = xp.maximum(base, _LEAST_DENOMINATOR)
        reduction: Floats = self.shape * (xp.log(floored) + (base - floored) / _LEAST_DENOMINATOR)
        return reduction

    def slope(self, crowding: Floats) -> Floats:
        """The derivative of `log_reduction`."""
        return 1 / np.maximum(1 + crowding / self.shape, _LEAST_DENOMINATOR)

    def equilibrium(
        self, fecundity: Floats, germination: Floats, survival: Floats, *, published: bool = False
    ) -> tuple[Floats, Floats]:
        """The r of A·x = r, and weights w that make I − diag(w·x)·A similar to the map's Jacobian.

        The published sign gives the equilibria of a Ricker map whose λ is multiplied by
        ((1 − (1−g)s) / g)². Its Jacobian has the same w, so stability then refers to that map.
        """
        self.require_equilibrium(published=published)
        # Equal to 1 − (1−g)s, without the cancellation when g is tiny and s is near 1.
        renewal = (1 - survival) + germination * survival
        with np.errstate(all="ignore"):
            replacement = renewal / germination
            if math.isinf(self.shape):
                sign = 1 if published else -1
                rates, weights = np.log(fecundity) + sign * np.log(replacement), renewal
            else:
                base = (fecundity / replacement) ** (1 / self.shape)
                rates, weights = self.shape * (base - 1), renewal / base
        if (beyond := ~np.isfinite(rates) | ~np.isfinite(weights)).any():
            i = np.argmax(beyond)
            raise InputError(
                f"λ = {fecundity[i]:g} with germination {germination[i]:g} gives a growth rate "
                "beyond the range of floating point. Correct those values in the λ and traits "
                "tables."
            )
        return rates, weights

    def weights(self, rates: Floats, renewal: Floats) -> Floats:
        """The w of `equilibrium`, from its r and each species' 1 − (1−g)s."""
        return renewal / (1 + rates / self.shape)

    def require_equilibrium(self, *, published: bool = False) -> None:
        """Refuses a census under a model, or a convention, that has no A·x = r."""
        if published and not math.isinf(self.shape):
            raise InputError(
                "The published growth rates are defined for the Ricker model only, and these "
                f"parameters are for {self.label}. Leave out --published (in Python, "
                "published=True)."
            )
        if not self.linear:
            raise InputError(
                f"The {self.label} model has no linear equilibrium, so its subsets cannot be "
                "judged feasible or not. Simulate it, with `sympatry project`, `sympatry "
                "mechanisms` or the rule “persistent”, or fit another model."
            )


MODELS = {
    model.name: model
    for model in (
        PopulationModel(name="ricker", label="Ricker", shape=math.inf),
        PopulationModel(
            name="beverton-holt", label="Beverton–Holt", shape=1, priors={"alpha_sd": 1.5}
        ),
        PopulationModel(
            name="law-watkinson",
            label="Law–Watkinson",
            pressure=POWER,
            shape=1,
            priors={"alpha_mean": 0.5, "alpha_sd": 1.0},
        ),
    )
}
DEFAULT_MODEL = "ricker"


def model_name(spelling: object) -> str:
    """A model's name as `MODELS` would have it, whatever its case and its hyphen."""
    return re.sub(r"[\W_]+", "-", str(spelling).strip().casefold())


def model_named(spelling: object) -> PopulationModel:
    """The record of a model. An unknown name is refused, never taken for another model."""
    return MODELS[one_of(model_name(spelling), "model", MODELS)]
