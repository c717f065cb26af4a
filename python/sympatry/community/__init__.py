"""One interaction matrix: its census, end states, feasibility domain and invasion graph."""

from typing import TYPE_CHECKING

from sympatry._lazy import lazily

__all__ = [
    "Census",
    "EndStates",
    "FeasibilityDomain",
    "InvasionGraph",
    "SubsetDomains",
    "census",
    "end_states",
    "feasibility_domain",
    "invasion_graph",
    "plot_parameters",
    "subset_domains",
]

if TYPE_CHECKING:
    from sympatry.community.domain.analysis import feasibility_domain
    from sympatry.community.domain.by_size import SubsetDomains, subset_domains
    from sympatry.community.domain.result import FeasibilityDomain
    from sympatry.community.invasion.graph import invasion_graph
    from sympatry.community.invasion.result import InvasionGraph
    from sympatry.community.one_plot import plot_parameters
    from sympatry.community.states import EndStates, end_states
    from sympatry.community.subsets import Census, census
else:
    __getattr__ = lazily(__name__, __all__)
