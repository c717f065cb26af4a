"""Which species can live together, in what role, and how that grows with area."""

from sympatry.coexistence.area import coexistence_area
from sympatry.community.domain.analysis import feasibility_domain
from sympatry.community.invasion import invasion_graph
from sympatry.community.one_plot import plot_parameters
from sympatry.community.subsets import census

__all__ = ["census", "coexistence_area", "feasibility_domain", "invasion_graph", "plot_parameters"]
