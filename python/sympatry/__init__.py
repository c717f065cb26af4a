"""How many species can live together in an area, and why?

Names load on first use, so that the command line starts without NumPy, SciPy or pandas.
"""

from typing import TYPE_CHECKING

from sympatry._lazy import lazily
from sympatry.errors import InputError, SympatryWarning

__version__ = "0.3.0"

_HOMES = {
    "parameters": "study.parameters",
    "Parameters": "study.parameters",
    "census": "community",
    "end_states": "community.states",
    "feasibility_domain": "community",
    "subset_domains": "community",
    "invasion_graph": "community",
    "coexistence_area": "coexistence",
    "project": "persistence",
    "coexistence_mechanisms": "persistence",
    "fit_fecundity": "fecundity",
    "fit_time_series": "lotka_volterra",
    "fit_endpoints": "lotka_volterra",
    "integrate_glv": "lotka_volterra",
    "frequency_dependence": "frequency",
    "simulate_immigration": "frequency",
    "simulate_islands": "islands",
    "fit_sar": "sar",
    "load": "results",
    "Census": "community",
    "EndStates": "community.states",
    "FeasibilityDomain": "community",
    "SubsetDomains": "community",
    "InvasionGraph": "community",
    "CoexistenceArea": "coexistence",
    "Projection": "persistence",
    "Mechanisms": "persistence",
    "FecundityFit": "fecundity",
    "InteractionFit": "lotka_volterra",
    "Dynamics": "lotka_volterra",
    "FrequencyDependence": "frequency",
    "Immigration": "frequency",
    "IslandAssembly": "islands",
    "SpeciesArea": "sar",
}

__all__ = [
    "Census",
    "CoexistenceArea",
    "Dynamics",
    "EndStates",
    "FeasibilityDomain",
    "FecundityFit",
    "FrequencyDependence",
    "Immigration",
    "InputError",
    "InteractionFit",
    "InvasionGraph",
    "IslandAssembly",
    "Mechanisms",
    "Parameters",
    "Projection",
    "SpeciesArea",
    "SubsetDomains",
    "SympatryWarning",
    "census",
    "coexistence_area",
    "coexistence_mechanisms",
    "end_states",
    "feasibility_domain",
    "fit_endpoints",
    "fit_fecundity",
    "fit_sar",
    "fit_time_series",
    "frequency_dependence",
    "integrate_glv",
    "invasion_graph",
    "load",
    "parameters",
    "project",
    "simulate_immigration",
    "simulate_islands",
    "subset_domains",
]

if TYPE_CHECKING:
    from sympatry.coexistence import CoexistenceArea, coexistence_area
    from sympatry.community import (
        Census,
        FeasibilityDomain,
        InvasionGraph,
        SubsetDomains,
        census,
        feasibility_domain,
        invasion_graph,
        subset_domains,
    )
    from sympatry.community.states import EndStates, end_states
    from sympatry.fecundity import FecundityFit, fit_fecundity
    from sympatry.frequency import (
        FrequencyDependence,
        Immigration,
        frequency_dependence,
        simulate_immigration,
    )
    from sympatry.islands import IslandAssembly, simulate_islands
    from sympatry.lotka_volterra import (
        Dynamics,
        InteractionFit,
        fit_endpoints,
        fit_time_series,
        integrate_glv,
    )
    from sympatry.persistence import Mechanisms, Projection, coexistence_mechanisms, project
    from sympatry.results import load
    from sympatry.sar import SpeciesArea, fit_sar
    from sympatry.study.parameters import Parameters, parameters
else:
    _PACKAGES = {home: home for home in [*_HOMES.values(), "tables"] if "." not in home}
    __getattr__ = lazily(__name__, _HOMES | _PACKAGES)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
