"""Where the plots lie, and how far seeds move between them."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import some
from sympatry.errors import InputError, Remedy
from sympatry.results import Result
from sympatry.study.design import ALL, WITHIN, Key, joined, read_design
from sympatry.study.records import as_texts, once_each
from sympatry.tables import Source, Table, read_table
from sympatry.tables.accounting import account
from sympatry.tables.names import quoted
from sympatry.tables.roles import best_headers, quantity_key

_Result = TypeVar("_Result", bound=Result)

_SYNONYMS = {
    "x": ("easting", "east", "utmx", "utme", "xcoord", "xcoordinate", "coordx", "xpos", "posx"),
    "y": ("northing", "north", "utmy", "utmn", "ycoord", "ycoordinate", "coordy", "ypos", "posy"),
    "longitude": ("lon", "long", "lng", "decimallongitude", "longitud"),
    "latitude": ("lat", "decimallatitude", "latitud"),
}
_DEGREES = ("°", "º", "deg", "degree", "degrees", "decimal degrees", "dd")
# The WGS 84 ellipsoid: its radius at the equator in metres, and its eccentricity squared.
_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3


@dataclass(frozen=True)
class Coordinates:
    """The positions of a study's plots.

    Attributes:
        positions: Each plot's x and y. Longitude and latitude become three axes in metres.
        unit: That of distances, if the table says.
        origin: The table's name and checksum.
    """

    positions: dict[Key, Floats]
    unit: str | None
    origin: dict[str, str]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    def positions_of(self, plots: Iterable[Key]) -> Floats:
        """Plots × axes. A plot may be named more than once."""
        return np.array([self.positions[plot] for plot in plots])

    def noted_in(self, result: _Result, *, used: bool) -> _Result:
        """The result with this table among its inputs, and with what is to be said of it."""
        cautions = [*result.cautions, *self.cautions]
        if not used:
            cautions.append(
                "The coordinates changed nothing, since no dispersal distance was given. Give one "
                f"with {Remedy(dispersal_distance=...)}."
            )
        return replace(
            result,
            inputs={**result.inputs, "coordinates": self.origin},
            notes=(*result.notes, *self.notes),
            cautions=tuple(cautions),
        )


def checked_distance(
    distance: object, coordinates: object, dispersal: float | None
) -> float | None:
    """A public function's `dispersal_distance`; None for an even spread."""
    if distance is None:
        return None
    if (
        isinstance(distance, bool)
        or not isinstance(distance, numbers.Real)
        or not float(distance) > 0
    ):
        raise InputError(f"dispersal_distance must be a number above 0; got {distance!r}.")
    if not dispersal:
        raise InputError(
            "A dispersal distance needs the share of seeds that disperse. Give it with "
            f"{Remedy(dispersal=...)}."
        )
    if math.isinf(distance):
        return None
    if coordinates is None:
        raise InputError(
            "A dispersal distance needs the positions of the plots. Give a table of plot, x and y "
            f"with {Remedy(coordinates=...)}."
        )
    return float(distance)


def read_coordinates(source: Source, plots: Iterable[Key]) -> Coordinates:
    """Reads the positions of `plots` from a table of plot, x and y, or longitude and latitude.

    Raises:
        InputError: A plot has no position or two, or x and y are evidently in degrees.
    """
    wanted = list(dict.fromkeys(plots))
    if wanted == [ALL]:
        raise InputError(
            "Coordinates were given, but the other tables have no plots, or their plots were "
            "pooled. Add a plot column to them, or leave the coordinates out."
        )
    table = read_table(source, what="the coordinates")
    axes, in_degrees = _axes(table)
    names, keys = _plot_names(table, wanted)
    values = np.column_stack([table.numbers(header, missing=True) for header in axes])
    row_of = _rows(table, names, once_each(table, keys, axes).tolist(), wanted)
    rows = [row_of[str(plot)] for plot in wanted]
    for row, axis in np.argwhere(np.isnan(values[rows])).tolist():
        problem = f"plot {wanted[row]} has no {axes[axis]}"
        raise table.error(rows[row], axes[axis], problem, "Give every plot its position.")

    unit: str | None
    if in_degrees:
        _require_on_earth(table, axes, values, rows)
        positions, unit = _in_metres(values[rows]), "m"
        table.note("Longitude and latitude were turned into distances in metres.")
    else:
        positions, unit = values[rows], _unit_of(table, axes)
        if unit is None:
            _refuse_degrees(table, axes, values[np.isfinite(values).all(axis=1)])
    _caution_if_shared(table, wanted, positions)
    account(table)
    by_plot = dict(zip(wanted, positions, strict=True))
    return Coordinates(by_plot, unit, table.origin, tuple(table.notes), tuple(table.cautions))


def _axes(table: Table) -> tuple[list[str], bool]:
    """The headers of the two axes, and whether they are said to be in degrees."""
    has = {
        role: bool(best_headers(table.headers, role, words)) for role, words in _SYNONYMS.items()
    }
    on_earth = has["longitude"] and has["latitude"]
    if not on_earth and not (has["x"] and has["y"]):
        problem = f"there are no x and y among its columns ({some(table.headers, 12)})"
        remedy = "Head them plot, x and y; or plot, longitude and latitude."
        raise table.error(None, None, problem, remedy)
    roles = ("longitude", "latitude") if on_earth else ("x", "y")
    axes = [table.find(role, synonyms=_SYNONYMS[role]) for role in roles]
    units = [(table.unit(header) or "").lower() for header in axes]
    return axes, on_earth or all(unit in _DEGREES for unit in units)


def _plot_names(table: Table, wanted: Sequence[Key]) -> tuple[list[str], list[str]]:
    """Each row's plot, with its site or without as the study names it, and the columns of that."""
    design = read_design(table, roles=("plot",))
    if not design.levels:
        if table.row_names is None:
            problem = f"there is no plot column among {some(table.headers, 12)}"
            raise table.error(None, None, problem, "Head the column of the plots' names plot.")
        table.take([table.row_names], "plot")
        return as_texts(table.keys(table.row_names)).tolist(), [table.row_names]
    headers, known = design.columns("plot"), set(map(str, wanted))
    namings = [
        (as_texts(joined(design.levels[depth:], WITHIN)).tolist(), headers[depth:])
        for depth in range(len(headers))
    ]
    return max(namings, key=lambda naming: len(known.intersection(naming[0])))


def _rows(
    table: Table, names: Sequence[str], first: Sequence[bool], wanted: Sequence[Key]
) -> dict[str, int]:
    """The row of each plot. All that are `wanted` must have one."""
    rows = {name: row for row, name in enumerate(names) if first[row]}
    known = set(map(str, wanted))
    strangers = [name for name in rows if name not in known]
    if missing := [plot for plot in wanted if str(plot) not in rows]:
        problem = f"it has no position for these plots of the other tables: {some(missing)}"
        remedy = "Add a row for each."
        if strangers:
            remedy += f" If some are here under another name ({some(strangers)}), spell them alike."
        raise table.error(None, None, problem, remedy)
    if strangers:
        table.caution(
            f"Left out the plots that the other tables lack ({some(strangers)}). No seed lands "
            "there."
        )
    return rows


def _unit_of(table: Table, axes: Sequence[str]) -> str | None:
    across, along = (table.unit(header) for header in axes)
    if across and along and across.lower() != along.lower():
        problem = f"{quoted(axes[0])} and {quoted(axes[1])} are in different units"
        raise table.error(None, None, problem, "Give both in one unit, such as metres.")
    return across or along


def _refuse_degrees(table: Table, axes: Sequence[str], values: Floats) -> None:
    """Degrees are finely divided numbers within a globe's range, huddled far from their origin."""
    if all(quantity_key(header) in ("easting", "northing") for header in axes):
        return
    smaller, larger = np.sort(np.abs(values).max(axis=0))
    extent = np.ptp(values, axis=0).max()
    if smaller > 90 or larger > 180 or extent == 0:
        return
    # Nobody measures a plot's position to a tenth of a millimetre, and no plot is 1 cm wide.
    fine = np.abs(values - values.round(3)).max() > 1e-9
    huddled = extent < min(1, larger / 10) or (fine and extent < min(10, larger / 4))
    if huddled:
        example = ", ".join(f"{value:.8g}" for value in values[0])
        raise table.error(
            None,
            None,
            f"{quoted(axes[0])} and {quoted(axes[1])} look like degrees ({example}), in which a "
            "step east is shorter than a step north",
            "If they are, head them longitude and latitude, and give the dispersal distance in "
            'metres. If not, name their unit, as in "x (m)" and "y (m)".',
        )


def _require_on_earth(table: Table, axes: Sequence[str], values: Floats, rows: list[int]) -> None:
    for axis, most in enumerate((360, 90)):
        for row in rows:
            if abs(values[row, axis]) > most:
                problem = f"{values[row, axis]:g} is not a {('longitude', 'latitude')[axis]}"
                remedy = "Give decimal degrees. Head coordinates on a plane, such as UTM, x and y."
                raise table.error(row, axes[axis], problem, remedy)


def _in_metres(degrees: Floats) -> Floats:
    """Points in space, whose distances are within 0.1% of those on the ground up to 1,000 km."""
    longitude, latitude = np.radians(degrees.T)
    # The ellipsoid's radius of curvature, at right angles to the meridian.
    curvature = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = curvature * np.cos(latitude)
    height = curvature * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    points = np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])
    # To the millimetre, since the last digits of a sine differ between systems.
    return points.round(3)


def _caution_if_shared(table: Table, plots: Sequence[Key], positions: Floats) -> None:
    at: dict[tuple[float, ...], list[Key]] = {}
    for plot, position in zip(plots, positions.tolist(), strict=True):
        at.setdefault(tuple(position), []).append(plot)
    shared = [together for together in at.values() if len(together) > 1]
    if len(at) == 1 and shared:
        problem = "every plot has the same position"
        raise table.error(None, None, problem, "Give each its own, with enough digits.")
    if shared:
        listed = "; ".join(some(together) for together in shared[:5])
        table.caution(
            f"Some plots have the same position ({listed}), and were taken to be 0 apart. If that "
            "is a slip, give each its own."
        )
