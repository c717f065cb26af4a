"""Fecundity models: λ and α from counts of seeds and neighbours."""

from sympatry.fecundity.fit import fit_fecundity
from sympatry.fecundity.result import FecundityFit

__all__ = ["FecundityFit", "fit_fecundity"]
