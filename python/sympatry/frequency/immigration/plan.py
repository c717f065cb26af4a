"""The user's options, checked and turned into the settings to replicate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from sympatry._checks import Floats, one_of, real_number, whole_number
from sympatry.errors import InputError
from sympatry.frequency.immigration.likeness import Likeness
from sympatry.frequency.immigration.replicates import Sampling, Setting
from sympatry.frequency.immigration.scenarios import (
    FREQUENCIES,
    OBSERVATIONS,
    SCENARIOS,
    CommunityPair,
    ScenarioOptions,
    checked_frequencies,
    observer,
)
from sympatry.study.abundances.samples import MOST_CELLS

# The fields of `ScenarioOptions` as the user gave them; None where they gave none.
Given = Mapping[str, Any]


@dataclass(frozen=True)
class SimulationPlan:
    """What is to be simulated: every combination of scenario, immigration rate and length."""

    own: Likeness | None
    given: Given
    parameters: ScenarioOptions
    scenarios: list[CommunityPair]
    rates: list[float]
    lengths: list[int] | None
    observers: dict[str, Floats | None]

    def settings(self, shuffles: int, seed: int, method: Mapping[str, bool]) -> list[Setting]:
        species = len(self.parameters.frequencies)
        return [
            Setting(model, m, survey, self.observers, shuffles, seed=seed, **method)
            for model in self.scenarios
            for m, survey in product(
                self.rates, _surveys(self.own, self.lengths, model.steps, species)
            )
        ]

    def identity(self) -> dict[str, object]:
        """What the user gave, to know a checkpoint by. None of it is computed."""
        given = {
            name: value if isinstance(value, str) else np.asarray(value, float).ravel().tolist()
            for name, value in self.given.items()
            if value is not None
        }
        return given | {
            "scenario": [scenario.name for scenario in self.scenarios],
            "immigration": self.rates,
            "steps": self.lengths,
            "observation": list(self.observers),
            "like": self.own and self.own.given(),
        }

    def record(self, replicates: int, shuffles: int, significance: float) -> dict[str, Any]:
        """The settings as a result keeps them."""
        parameters = self.parameters
        chosen = {
            key: getattr(parameters, key) for key in ("exponent", "slopes", "growth", "alpha")
        }
        return {
            "scenario": [scenario.name for scenario in self.scenarios],
            "immigration": self.rates,
            "steps": self.lengths,
            "observation": list(self.observers),
            "replicates": replicates,
            "shuffles": shuffles,
            "significance": significance,
            "frequencies": parameters.frequencies.tolist(),
            "individuals": parameters.individuals,
            **{key: np.asarray(x).tolist() for key, x in chosen.items() if x is not None},
            "second_community": parameters.second_community,
        }


def plan_study(
    own: Likeness | None,
    given: Given,
    scenario: object,
    immigration: object,
    steps: object,
    observation: object,
) -> SimulationPlan:
    """The plan for the options of `simulate_immigration`, with their defaults filled in."""
    parameters = _parameters(own, given)
    if scenario is None:
        usual = ["stabilized", "asymmetric"] if own else ["stabilized"]
        scenario = usual if given["slopes"] is None else "custom"
    if immigration is None:
        immigration = 0.1 if own else (0.1, 0.0)
    names = _each(scenario, "scenario", lambda name: one_of(name, "scenario", SCENARIOS))
    rates = _each(immigration, "immigration", _exchange)
    lengths = None if steps is None else _each(steps, "steps", _length)
    models = _each(OBSERVATIONS if observation is None else observation, "observation", str)
    observers = dict(observer(model, parameters.frequencies) for model in models)
    parameters.require_used(names)
    scenarios = [parameters.scenario(name) for name in names]
    return SimulationPlan(own, given, parameters, scenarios, rates, lengths, observers)


def _parameters(own: Likeness | None, given: Given) -> ScenarioOptions:
    frequencies, individuals = given["frequencies"], given["individuals"]
    second = given["second_community"]
    if own is not None:
        frequencies, second = own.frequencies, second or "same"
        individuals = own.individuals if individuals is None else individuals
    f = checked_frequencies(FREQUENCIES if frequencies is None else frequencies)
    if individuals is not None:
        individuals = real_number(individuals, "individuals", at_least=1, at_most=1e10)
    settled: Given = {"frequencies": f, "individuals": individuals, "second_community": second}
    return ScenarioOptions(**{**given, **settled})


def _each(given: Any, name: str, check: Any) -> list[Any]:
    """One value or several, checked and without repeats."""
    one = isinstance(given, str) or not np.iterable(given)
    values = list(dict.fromkeys(map(check, [given] if one else given)))
    if not values:
        raise InputError(f"{name} is empty. Give at least one value.")
    return values


def _exchange(given: object) -> float:
    m = real_number(given, "immigration", at_least=0, at_most=1)
    if 0 < m < 1e-12:
        raise InputError(f"immigration of {m:g} moves nobody. Give 0, or 1e-12 or more.")
    return m


def _length(given: object) -> int:
    return whole_number(given, "steps", at_least=2)


def _surveys(
    own: Likeness | None, lengths: Sequence[int] | None, usual: int, species: int
) -> list[Sampling]:
    copied = None if own is None else Sampling.like(own.series)
    sites = copied.sites if copied else 1
    longest = max(lengths or [copied.steps if copied else usual])
    if (cells := sites * (longest + 1) * species) > MOST_CELLS:
        raise InputError(
            f"{longest:,} steps of {species:,} species at {sites:,} site(s) make {cells:,} counts "
            f"in each replicate, and the limit is {MOST_CELLS:,}. Ask for fewer steps."
        )
    if copied and not lengths:
        return [copied]
    return [Sampling.complete(sites, length) for length in lengths or [usual]]
