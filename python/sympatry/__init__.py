"""How many species can live together in an area, and why?

Names load on first use, so that the command line starts without NumPy, SciPy or pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sympatry.errors import InputError, SympatryWarning

__version__ = "0.2.0"

_HOMES = {
    "census": "coexistence",
    "subset_domains": "community",
    "end_states": "community.states",
    "project": "persistence",
    "coexistence_mechanisms": "persistence",
    "fit_time_series": "lotka_volterra",
    "fit_endpoints": "lotka_volterra",
    "coexistence_area": "coexistence",
    "feasibility_domain": "coexistence",
    "invasion_graph": "coexistence",
    "fit_fecundity": "fecundity",
    "frequency_dependence": "frequency",
    "simulate_immigration": "frequency",
    "integrate_glv": "islands",
    "simulate_islands": "islands",
    "fit_sar": "sar",
    "load": "results",
}

__all__ = [
    "InputError",
    "SympatryWarning",
    "census",
    "coexistence_area",
    "feasibility_domain",
    "fit_fecundity",
    "fit_sar",
    "frequency_dependence",
    "integrate_glv",
    "invasion_graph",
    "load",
    "simulate_immigration",
    "simulate_islands",
]

if TYPE_CHECKING:
    from sympatry.coexistence import census, coexistence_area, feasibility_domain, invasion_graph
    from sympatry.fecundity import fit_fecundity
    from sympatry.frequency import frequency_dependence, simulate_immigration
    from sympatry.islands import integrate_glv, simulate_islands
    from sympatry.results import load
    from sympatry.sar import fit_sar
else:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(f"sympatry.{_HOMES[name]}"), name)
        if name in _HOMES.values():
            return import_module(f"sympatry.{name}")
        raise AttributeError(f"module 'sympatry' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
