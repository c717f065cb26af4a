"""The one reader of abundances and their times, for every analysis."""

from sympatry.study.abundances.plots import counts_in
from sympatry.study.abundances.purpose import Choices, Purpose, as_names
from sympatry.study.abundances.samples import Abundances, Rows, Samples

__all__ = ["Abundances", "Choices", "Purpose", "Rows", "Samples", "as_names", "counts_in"]
