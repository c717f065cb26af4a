"""The census of one community: a verdict on every subset of its species."""

from sympatry.community.subsets.analysis import census
from sympatry.community.subsets.result import Census

__all__ = ["Census", "census"]
