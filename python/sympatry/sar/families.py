"""The families: what each assumes of the scatter of richness about its curve."""

from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from sympatry._checks import Flags, Floats, one_of
from sympatry.errors import Remedy
from sympatry.sar import simulation
from sympatry.sar.fitting.noise import Counts, LogNormal, Noise


@dataclass(frozen=True)
class Family:
    """One way of fitting every model.

    Attributes:
        name: The value of the option `family`.
        method: Completes "The models were fitted by …".
        noise: The likelihood.
        simulate: Gives new surveys for the bootstrap.
        simulated: Completes "Each replicate added … to the curve".
        new_island: Gives quantiles of a new island's richness, if the family can.
        admits: Which values of richness it can fit.
        needs: Completes "richness must be …", of a value that it cannot.
        checked: What its residuals are called.
    """

    name: str
    method: str
    noise: Noise
    simulate: Callable[..., tuple[Floats, Floats]]
    simulated: str
    new_island: Callable[[Floats, Floats, Floats, Floats], Floats] | None = None
    admits: Callable[[Floats], Flags] = np.isfinite
    needs: str = "finite"
    checked: str = "Residuals"

    @property
    def refusal(self) -> tuple[str, str]:
        """The problem with a value of richness that it does not admit, and the remedy."""
        problem = f"richness must be {self.needs} under the {self.name} family"
        return problem, f"Correct it, or fit by least squares with {Remedy(family='normal')}."


def _is_count(richness: Floats) -> Flags:
    return np.asarray((richness == np.round(richness)) & (richness >= 0))


# Beyond this the negative binomial's likelihood is lost in rounding.
_MOST_SPECIES = 1e9
_QUANTILE = "Randomised quantile residuals (Dunn & Smyth 1996)"

NORMAL = Family(
    "normal",
    "least squares on untransformed richness",
    Noise(),
    simulation.uneven,
    "scatter whose variance was a power of the mean, with the power and the scale drawn from "
    "their restricted likelihood,",
)
_OTHERS = (
    Family(
        "poisson",
        "maximum likelihood with Poisson errors",
        Counts(),
        simulation.poisson,
        "scatter with the Poisson's variance",
        simulation.new_count,
        _is_count,
        "a whole number of species",
        _QUANTILE,
    ),
    Family(
        "negative_binomial",
        "maximum likelihood with negative-binomial errors, each model with its own size",
        Counts(10.0, free=True),
        simulation.negative_binomial,
        "scatter with the negative binomial's variance, the size drawn from its adjusted profile "
        "likelihood (Cox & Reid 1987),",
        simulation.new_count,
        lambda richness: _is_count(richness) & (richness <= _MOST_SPECIES),
        "a whole number of species, and at most 10⁹,",
        _QUANTILE,
    ),
    Family(
        "lognormal",
        "least squares on the natural logarithm of richness",
        LogNormal(),
        simulation.log_normal,
        "log-normal scatter, with the variance drawn from its restricted likelihood,",
        simulation.new_log_normal,
        lambda richness: richness > 0,
        "above 0",
    ),
)

FAMILIES = MappingProxyType({family.name: family for family in (NORMAL, *_OTHERS)})


def as_family(name: object) -> Family:
    """The family of that name, in any case, and with a hyphen or space for the underscore."""
    if isinstance(name, str):
        name = name.lower().replace("-", "_").replace(" ", "_")
    return FAMILIES[one_of(name, "family", FAMILIES)]
