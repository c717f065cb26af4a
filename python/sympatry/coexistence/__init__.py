"""Which species can live together, in what role, and how that grows with area."""

from sympatry.coexistence.area import coexistence_area
from sympatry.coexistence.domain import feasibility_domain
from sympatry.coexistence.invasion import invasion_graph
from sympatry.coexistence.one_plot import plot_parameters
from sympatry.coexistence.subsets import census

__all__ = ["census", "coexistence_area", "feasibility_domain", "invasion_graph", "plot_parameters"]
