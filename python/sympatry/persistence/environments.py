"""The years and treatments that a plot can meet, and how often or in what order it meets them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import real_number
from sympatry._wording import counted, some
from sympatry.errors import InputError
from sympatry.models import model_named
from sympatry.persistence.kernel import YEARS, Climate
from sympatry.study.design import ALL, Key
from sympatry.study.parameters import YearlyParameters
from sympatry.study.study import Study


class Environment(NamedTuple):
    """A year, a treatment, or a treatment in one year."""

    treatment: Key
    year: Key

    def __str__(self) -> str:
        return " ".join(str(key) for key in self if key != ALL) or ALL

    def answers_to(self, name: str) -> bool:
        """Whether `name` is its treatment, its year, or both."""
        return name in {str(self), *(str(key) for key in self if key != ALL)}


@dataclass(frozen=True)
class Block:
    """Plots that have the same environments. `places` is environments × plots."""

    plots: tuple[Key, ...]
    environments: tuple[Environment, ...]
    places: NDArray[np.intp]
    climate: Climate

    @property
    def first_test(self) -> int:
        """The years before persistence is tested: each block of the test holds a whole order."""
        return max(YEARS, 32 * len(self.climate.order))


@dataclass(frozen=True)
class Years:
    """How the user wants the years chosen: by `weights`, in an `order`, or all alike."""

    weights: dict[str, float] | None
    order: list[str] | None

    @classmethod
    def checked(cls, weights: Mapping[Any, float] | None, order: Iterable[Key] | None) -> "Years":
        """From the arguments of a public function."""
        if weights is not None and order is not None:
            raise InputError("Give either weights or an order of the environments, not both.")
        if order is not None:
            listed = isinstance(order, Iterable) and not isinstance(order, str | Mapping | set)
            if not listed or not (names := [str(name) for name in order]):
                raise InputError(f"order must be a list of years or treatments; got {order!r}.")
            return cls(None, names)
        if weights is None:
            return cls(None, None)
        if not isinstance(weights, Mapping | pd.Series):
            raise InputError(
                f"weights must name each year or treatment, as in {{'dry': 0.3, 'wet': 0.7}}; "
                f"got {weights!r}."
            )
        shares = {
            str(name): real_number(weight, f"The weight of {name}", at_least=0)
            for name, weight in weights.items()
        }
        if not any(shares.values()):
            raise InputError("At least one weight must be above 0.")
        return cls(shares, None)

    def blocks(self, study: Study, plots: Sequence[Key] | None = None) -> list[Block]:
        """The study's plots, or those given, grouped by their environments."""
        fitted = {_environment(study, site.place) for site in study.sites}
        if not fitted:
            raise InputError("No species has a λ, so there is nothing to run. Check the λ table.")
        for name in self.weights or self.order or ():
            if not any(each.answers_to(name) for each in fitted):
                known = some(sorted(map(str, fitted)), 12)
                raise InputError(f"There is no year or treatment {name!r}. Choose from {known}.")
        places: dict[Key, dict[Environment, int]] = {}
        for at, place in enumerate(study.places):
            if (each := _environment(study, at)) in fitted and self._wanted(each):
                places.setdefault(place.plot, {})[each] = at
        alike: dict[tuple[Environment, ...], list[Key]] = {}
        for plot in places if plots is None else filter(places.__contains__, plots):
            alike.setdefault(tuple(places[plot]), []).append(plot)
        if not alike:
            raise InputError("None of these plots has parameters in the environments chosen.")
        return [
            Block(
                tuple(members),
                environments,
                np.array([[places[plot][each] for plot in members] for each in environments]),
                self._climate(environments, members[0]),
            )
            for environments, members in alike.items()
        ]

    def _wanted(self, environment: Environment) -> bool:
        names = self.order or [name for name, weight in (self.weights or {}).items() if weight]
        return not names or any(map(environment.answers_to, names))

    def _climate(self, environments: Sequence[Environment], plot: Key) -> Climate:
        weights = np.full(len(environments), 0.0 if self.weights or self.order else 1.0)
        matches = {
            name: [e for e, each in enumerate(environments) if each.answers_to(name)]
            for name in self.weights or self.order or ()
        }
        for name, weight in (self.weights or {}).items():
            weights[matches[name]] += weight / max(len(matches[name]), 1)
        for name in self.order or ():
            if len(matches[name]) != 1:
                where = "the study" if plot == ALL else f"plot {plot}"
                raise InputError(
                    f"In the order, {name!r} names {counted(len(matches[name]), 'environment')} of "
                    f"{where}, and must name one. Choose from {some(environments, 12)}."
                )
            weights[matches[name]] += 1
        order = [matches[name][0] for name in self.order or ()]
        return Climate((weights / weights.sum()).tolist(), order)


def _environment(study: Study, place: int) -> Environment:
    return Environment(study.places[place].treatment, study.places[place].year)


def recorded(inputs: YearlyParameters, blocks: Sequence[Block]) -> dict[str, object]:
    """The settings that say what was run: the environments have shares if the plots agree."""
    first = blocks[0]
    weights = [round(weight, 12) for weight in first.climate.weights]
    return {
        "model": inputs.study.model,
        "negate": inputs.tables.conventions.negate,
        "zero_gaps": inputs.study.zero_gaps,
        "draws": len(inputs.draws),
        "environments": list(dict.fromkeys(str(e) for block in blocks for e in block.environments)),
        "weights": weights if len(blocks) == 1 else None,
        "constant": all(len(block.environments) == 1 for block in blocks),
    }


def about_model(settings: Mapping[str, Any]) -> str:
    """A finding that names the model, which a table of parameters may not have done."""
    return f"The model was {model_named(settings['model']).label}. {about_years(settings)}"


def about_years(settings: Mapping[str, Any]) -> str:
    """How the years were chosen, in a sentence or two, from a result's settings."""
    pooling = " The parameters of an environment were the mean α and geometric mean λ of its plots."
    return _sequence(settings) + (pooling if settings["pool_plots"] else "")


def _sequence(settings: Mapping[str, Any]) -> str:
    names, weights = settings["environments"], settings["weights"]
    if settings["constant"]:
        several = f"Each plot stayed in its one environment ({some(names, 12)})."
        return several if len(names) > 1 else "The environment was constant."
    if settings["order"]:
        return f"The environments followed the order {some(settings['order'], 12)}, repeatedly."
    drawn = "Each year was drawn independently from the environments"
    if weights is None:
        return f"{drawn} that its plot has, among {some(names, 12)}."
    if len(set(weights)) == 1:
        return f"{drawn} {some(names, 12)}, with equal chances."
    shares = (f"{name} ({share:.0%})" for name, share in zip(names, weights, strict=True))
    return f"{drawn} {some(shares, 12)}."
