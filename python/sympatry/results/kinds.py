"""The names under which result classes are stored.

A stored name is `<science>.<Class>`, and says nothing of the module, which is free to move. A class
that is renamed keeps its old name by setting `_stored_as`; tests/results pins every name.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeGuard

if TYPE_CHECKING:
    from sympatry.results.base import Result

# The module of sympatry that defines each. Loading a folder imports no other.
MODULES = {
    "coexistence.Census": "community.subsets.result",
    "coexistence.CoexistenceArea": "coexistence.area_result",
    "coexistence.FeasibilityDomain": "community.domain.result",
    "coexistence.InvasionGraph": "community.invasion.result",
    "community.EndStates": "community.states.result",
    "community.SubsetDomains": "community.domain.by_size",
    "fecundity.FecundityFit": "fecundity.result",
    "frequency.FrequencyDependence": "frequency.dependence_result",
    "frequency.Immigration": "frequency.immigration.result",
    "islands.Dynamics": "lotka_volterra.dynamics",
    "islands.IslandAssembly": "islands.result",
    "lotka_volterra.Forecast": "lotka_volterra.forecast",
    "lotka_volterra.InteractionFit": "lotka_volterra.fitting.result",
    "persistence.Mechanisms": "persistence.mechanisms.result",
    "persistence.Projection": "persistence.projection.result",
    "sar.SpeciesArea": "sar.result",
}


@dataclass(frozen=True)
class Kind:
    """A class of results: its stored name, and the metadata of the tables that it derives."""

    name: str
    derived: Mapping[str, Mapping[str, Any]]


_kinds: dict[type, Kind] = {}
_classes: dict[str, type["Result"]] = {}


def register(
    cls: type["Result"], stored_as: str | None, derived: Mapping[str, Mapping[str, Any]]
) -> None:
    """Makes a class storable and loadable."""
    science = cls.__module__.removeprefix("sympatry.").partition(".")[0]
    _kinds[cls] = Kind(stored_as or f"{science}.{cls.__name__}", derived)
    _classes[_kinds[cls].name] = cls


def kind_of(cls: type["Result"]) -> Kind:
    """What was registered for a class."""
    return _kinds[cls]


def name_of(cls: type["Result"]) -> str:
    """The name under which a class is stored."""
    return _kinds[cls].name


def is_result(value: object) -> TypeGuard["Result"]:
    """Whether a value is a result."""
    return type(value) in _kinds


def find(name: str) -> type["Result"] | None:
    """The class stored under a name, if there is one."""
    if name in MODULES:
        import_module(f"sympatry.{MODULES[name]}")
    return _classes.get(name)
