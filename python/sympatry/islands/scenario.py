"""The parameters of the island model, and the sets of them that a run goes through."""

import difflib
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np

from sympatry._checks import Floats, one_of, real_number, whole_number
from sympatry.errors import InputError
from sympatry.lotka_volterra import limits

_MOST_SCENARIOS = 2000

_positive = partial(real_number, above=0, at_most=1e15)
_not_negative = partial(real_number, at_least=0, at_most=1e15)
_real = partial(real_number, at_least=-1e15, at_most=1e15)


def _parameter(default: object, check: Callable[[Any, str], object], label: str) -> Any:
    return field(default=default, metadata={"check": check, "label": label})


def _choice(label: str, *choices: str) -> Any:
    return _parameter(choices[0], partial(one_of, choices=choices), label)


@dataclass(frozen=True)
class Scenario:
    """One setting of every parameter; `simulate_islands` describes them."""

    n_species: int = _parameter(100, partial(whole_number, at_least=1), "Species in the pool")
    growth_mean: float = _parameter(1.0, _positive, "Mean growth rate, r")
    growth_sd: float = _parameter(0.2, _not_negative, "Standard deviation of r")
    capacity_mean: float = _parameter(500.0, _positive, "Mean carrying capacity, K")
    capacity_sd: float = _parameter(30.0, _not_negative, "Standard deviation of K")
    distribution: str = _choice("Distribution of B", "normal", "exponential", "lomax")
    interaction_mean: float = _parameter(-1.0, _real, "Mean interaction, B")
    interaction_sd: float = _parameter(0.2, _not_negative, "Standard deviation of B")
    rate: float = _parameter(1.0, _positive, "Rate of the distribution of −B")
    shape: float = _parameter(2.0, partial(real_number, above=1), "Lomax shape")
    connectance: float = _parameter(1.0, partial(real_number, at_least=0, at_most=1), "Connectance")
    sigma: float = _parameter(1.0, _not_negative, "Interaction strength, σ")
    gamma: float = _parameter(0.25, _real, "Exponent of capacity on area, γ")
    immigration: float = _parameter(0.0, _not_negative, "Immigration, λ")
    beta: float = _parameter(1000.0, _not_negative, "Isolation, β")
    immigration_form: str = _choice("Form of immigration", "sqrt", "linear")
    reference_area: float = _parameter(15000.0, _positive, "Reference area, A₀")
    n_areas: int = _parameter(
        15, partial(whole_number, at_least=1, at_most=10_000), "Number of areas"
    )
    area_ratio: float = _parameter(0.85, partial(real_number, above=0, below=1), "Ratio of areas")
    start: float = _parameter(10.0, _not_negative, "Starting abundance")
    time: float = _parameter(1000.0, lambda time, _: limits.checked_time(time), "Time")
    threshold: float = _parameter(1e-5, _positive, "Threshold of presence")

    def ladder(self) -> Floats:
        """The areas, largest first."""
        return self.reference_area * self.area_ratio ** np.arange(self.n_areas, dtype=np.float64)

    def islands(self, areas: Floats) -> Floats:
        """A row for each area: the factor on K, the factor on B, and the immigration rate."""
        with np.errstate(all="ignore"):
            reach = np.sqrt(areas) if self.immigration_form == "sqrt" else areas
            size = (areas / self.reference_area) ** self.gamma
            usable = (areas >= 1e-15) & (size >= 1e-15) & (size <= 1e15)
        if not usable.all():
            raise InputError(
                f"An area of {areas[~usable][0]:g} is out of range: it must be 1e-15 or more, with "
                "(area / reference_area)^gamma from 1e-15 to 1e15. Change the areas or gamma."
            )
        arrivals = self.immigration * np.exp(-self.beta / reach)
        return np.column_stack([size, self.sigma / areas, arrivals])

    def unused(self) -> set[str]:
        """The parameters that the others leave without effect."""
        normal = self.distribution == "normal"
        names = {"rate"} if normal else {"interaction_mean", "interaction_sd"}
        return names if self.distribution == "lomax" else names | {"shape"}


_FIELDS = {parameter.name: parameter.metadata for parameter in fields(Scenario)}
LABELS: dict[str, str] = {name: metadata["label"] for name, metadata in _FIELDS.items()}


def checked(name: str, value: object) -> object:
    """The value of a parameter, if both it and the name are valid."""
    if name not in _FIELDS:
        close = difflib.get_close_matches(str(name), _FIELDS, n=1)
        hint = f"Did you mean {close[0]}? " if close else ""
        raise InputError(f"There is no parameter {name!r}. {hint}They are {', '.join(_FIELDS)}.")
    return _FIELDS[name]["check"](value, name)


def checked_sweep(sweep: Mapping[str, Iterable[object]] | None) -> dict[str, list[object]]:
    """The distinct values of each swept parameter."""
    if not isinstance(sweep, Mapping | None):
        raise InputError('sweep must map parameters to values, such as {"gamma": [0.1, 0.2]}.')
    swept: dict[str, list[object]] = {}
    for name, values in (sweep or {}).items():
        if isinstance(values, Iterable) and not isinstance(values, str):
            swept[name] = list(dict.fromkeys(checked(name, value) for value in values))
        if not swept.get(name):
            raise InputError(f"sweep needs a list of values for {name}; got {values!r}.")
    return swept


def scenarios(
    cases: Iterable[Mapping[str, Any]], fixed: Mapping[str, Any], swept: Mapping[str, list[Any]]
) -> list[Scenario]:
    """Every case with every combination of swept values. The user's values replace a case's."""
    if both := [name for name in swept if name in fixed]:
        raise InputError(f"{both[0]} is both given a value and swept. Keep one of the two.")
    count = math.prod(map(len, swept.values()))
    if count > _MOST_SCENARIOS:
        raise InputError(
            f"The sweep has {count:,} combinations, and the limit is {_MOST_SCENARIOS:,}. "
            "Use fewer values, or split it into runs with the same seed."
        )
    every = (
        Scenario(**{**case, **fixed, **dict(zip(swept, values, strict=True))})
        for case in cases
        for values in itertools.product(*swept.values())
    )
    found = list(dict.fromkeys(every))
    for name in [*fixed, *swept]:
        if all(name in scenario.unused() for scenario in found):
            raise InputError(
                f"{name} has no effect with the {found[0].distribution} distribution. "
                "Leave it out, or choose another distribution."
            )
    return found


def varying(found: list[Scenario]) -> list[str]:
    """The parameters in which the scenarios differ."""
    return [name for name in _FIELDS if len({getattr(one, name) for one in found}) > 1]


def describe(values: Mapping[Any, Any]) -> str:
    """Parameters and their values in a few words, as in `gamma 0.25, rate 0.5`."""
    stated = {k: limits.stated_time(v) if k == "time" else v for k, v in values.items()}
    return ", ".join(f"{k} {v if isinstance(v, str) else f'{v:.15g}'}" for k, v in stated.items())
