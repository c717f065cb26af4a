"""The earlier names of these types."""

from sympatry.study.parameters import Given as Matrix
from sympatry.study.parameters import Vector

__all__ = ["Matrix", "Vector"]
