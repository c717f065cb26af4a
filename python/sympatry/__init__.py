"""How many species can live together in an area, and why?

Names load on first use, so that the command line starts without NumPy, SciPy or pandas.
"""

from typing import TYPE_CHECKING

from sympatry._lazy import lazily
from sympatry.errors import InputError, SympatryWarning

__version__ = "0.3.0"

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
    __getattr__ = lazily(__name__, __all__)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
