"""Which species can live together, in what role, and how that grows with area."""

from sympatry.coexistence.area import coexistence_area
from sympatry.coexistence.subsets import census

__all__ = ["census", "coexistence_area"]
