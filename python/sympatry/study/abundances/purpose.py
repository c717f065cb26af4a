"""What an analysis asks of a table of abundances, and what its user chose."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sympatry.tables.names import tidy


@dataclass(frozen=True)
class Purpose:
    """All that may differ between analyses. What a cell or a header means does not.

    Attributes:
        time: The role that the analysis gives to time; None if it has no use for time.
        unit: Its role for a column that tells series apart.
        amount: Its role for the abundances of a long table.
        censuses: Whether it counts time in whole steps, such as years.
        limits: The least and greatest abundance above 0 that its arithmetic can take.
        noise: Whether it can use a reading slightly below 0, which is otherwise 0.
        most_species: How many it can hold.
    """

    time: str | None = "time"
    unit: str = "replicate"
    amount: str = "abundance"
    censuses: bool = False
    limits: tuple[float, float] = (1e-100, 1e50)
    noise: bool = False
    most_species: float = math.inf


@dataclass(frozen=True)
class Choices:
    """Headers by role, the only species to keep if not None, and those to leave out."""

    columns: Mapping[str, str]
    species: Sequence[str] | None = None
    exclude: Sequence[str] = ()

    def settings(self) -> dict[str, Any]:
        """Those that were given, for the record of a run."""
        return {name: value for name, value in asdict(self).items() if value}


def as_names(given: Iterable[str] | None) -> list[str]:
    """An option that may be one name, several, or none."""
    if given is None:
        return []
    one = isinstance(given, str) or not isinstance(given, Iterable)
    return [tidy(str(name)) for name in ([given] if one else given)]
