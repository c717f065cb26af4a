"""What every result shares: its display, its folder, and the way back from that folder."""

from sympatry.results.base import Result
from sympatry.results.storage import load

__all__ = ["Result", "load"]
