"""Yearly dynamics: who persists, projections, and the mechanisms of coexistence."""

from typing import TYPE_CHECKING

from sympatry._lazy import lazily

__all__ = ["Mechanisms", "Projection", "coexistence_mechanisms", "project"]

if TYPE_CHECKING:
    from sympatry.persistence.mechanisms.analysis import coexistence_mechanisms
    from sympatry.persistence.mechanisms.result import Mechanisms
    from sympatry.persistence.projection.analysis import project
    from sympatry.persistence.projection.result import Projection
else:
    __getattr__ = lazily(__name__, __all__)
