"""What a table of coordinates adds to a result."""

from dataclasses import replace
from typing import TypeVar

from sympatry.errors import Remedy
from sympatry.persistence.geometry import Coordinates
from sympatry.results import Result

_Result = TypeVar("_Result", bound=Result)


def with_coordinates(result: _Result, located: Coordinates, *, used: bool) -> _Result:
    """The result with the table's origin, unit, notes and cautions."""
    cautions = [*result.cautions, *located.cautions]
    if not used:
        cautions.append(
            "The coordinates changed nothing, since no option asked for distances. For seeds to "
            f"fall near their plot, use {Remedy(dispersal_distance=...)}."
        )
    return replace(
        result,
        settings={**result.settings, "distance_unit": located.unit},
        inputs={**result.inputs, "coordinates": located.origin},
        notes=(*result.notes, *located.notes),
        cautions=tuple(cautions),
    )
