"""Which species are in feasible or persistent sets, in what role, and how that grows with area."""

from typing import TYPE_CHECKING

from sympatry._lazy import lazily

__all__ = [
    "CoexistenceArea",
    "census",
    "coexistence_area",
    "feasibility_domain",
    "invasion_graph",
    "plot_parameters",
]

if TYPE_CHECKING:
    from sympatry.coexistence.area import coexistence_area
    from sympatry.coexistence.area_result import CoexistenceArea
    from sympatry.community.domain.analysis import feasibility_domain
    from sympatry.community.invasion.graph import invasion_graph
    from sympatry.community.one_plot import plot_parameters
    from sympatry.community.subsets import census
else:
    __getattr__ = lazily(__name__, __all__)
