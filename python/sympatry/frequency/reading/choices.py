"""What the user said about the columns and species of the tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sympatry.tables import check_roles
from sympatry.tables.names import tidy

ROLES = ("year", "site", "block", "plot", "treatment", "total", "species", "count", "community")


@dataclass(frozen=True)
class Choices:
    """Headers by role, the only species to keep if not None, and those to leave out."""

    columns: Mapping[str, str]
    species: Sequence[str] | None
    exclude: Sequence[str]

    def settings(self) -> dict[str, Any]:
        """Those that were given, for the record of a run."""
        return {name: value for name, value in asdict(self).items() if value}


def choices_of(
    columns: Mapping[str, str] | None, species: Iterable[str] | None, exclude: Iterable[str] | None
) -> Choices:
    """The user's options, checked."""

    def names(given: Iterable[str]) -> list[str]:
        one = isinstance(given, str) or not isinstance(given, Iterable)
        return [tidy(str(name)) for name in ([given] if one else given)]

    return Choices(
        check_roles(columns, ROLES),
        None if species is None else names(species),
        [] if exclude is None else names(exclude),
    )
