"""Public names that load on first use, so that each analysis imports only what it needs."""

from collections.abc import Callable, Collection
from importlib import import_module

# The module of each public name, and of each class of results.
HOMES = {
    "parameters": "study.parameters",
    "Parameters": "study.parameters",
    "census": "community.subsets.analysis",
    "Census": "community.subsets.result",
    "end_states": "community.states.analysis",
    "EndStates": "community.states.result",
    "feasibility_domain": "community.domain.analysis",
    "FeasibilityDomain": "community.domain.result",
    "subset_domains": "community.domain.by_size",
    "SubsetDomains": "community.domain.by_size",
    "invasion_graph": "community.invasion.graph",
    "InvasionGraph": "community.invasion.result",
    "plot_parameters": "community.one_plot",
    "coexistence_area": "coexistence.area",
    "CoexistenceArea": "coexistence.area_result",
    "project": "persistence.projection.analysis",
    "Projection": "persistence.projection.result",
    "coexistence_mechanisms": "persistence.mechanisms.analysis",
    "Mechanisms": "persistence.mechanisms.result",
    "fit_fecundity": "fecundity",
    "FecundityFit": "fecundity.result",
    "fit_time_series": "lotka_volterra.fitting.time_series",
    "fit_endpoints": "lotka_volterra.fitting.endpoints.fit",
    "InteractionFit": "lotka_volterra.fitting.result",
    "integrate_glv": "lotka_volterra.dynamics",
    "Dynamics": "lotka_volterra.dynamics",
    "Forecast": "lotka_volterra.forecast",
    "frequency_dependence": "frequency",
    "FrequencyDependence": "frequency.dependence_result",
    "simulate_immigration": "frequency",
    "Immigration": "frequency.immigration.result",
    "simulate_islands": "islands",
    "IslandAssembly": "islands.result",
    "fit_sar": "sar.analysis",
    "SpeciesArea": "sar.result",
    "load": "results",
}
# The folders that can be reached as attributes of the package.
_PARTS = {home.partition(".")[0] for home in HOMES.values()} | {"tables"}


def lazily(package: str, names: Collection[str]) -> Callable[[str], object]:
    """A module's `__getattr__`, which takes each of its `names` from its home."""

    def find(name: str) -> object:
        if name in names:
            return getattr(import_module(f"sympatry.{HOMES[name]}"), name)
        if package == "sympatry" and name in _PARTS:
            return import_module(f"sympatry.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
