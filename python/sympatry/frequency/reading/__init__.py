"""From a table of counts through time to the series of its communities."""

from sympatry.frequency.reading.choices import Choices, choices_of
from sympatry.frequency.reading.reader import MOST_CELLS, Reading, name_of, read_series

__all__ = ["MOST_CELLS", "Choices", "Reading", "choices_of", "name_of", "read_series"]
