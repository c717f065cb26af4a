"""One community as the user gave it, and the choice of one among several places."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry._wording import counted, some
from sympatry.community.kernel import System
from sympatry.errors import InputError
from sympatry.study.design import ALL, Key, Place
from sympatry.tables import natural_key


@dataclass(frozen=True)
class Labelled:
    """A system with the names of its species, and where it came from.

    Attributes:
        system: A and r; the means, if there are draws. It has `renewal` if it is a seed-bank model.
        species: The names, or the indices if there are none.
        has_growth: Whether r was given. If not, it is 0.
        draws: The system of each posterior draw.
        unknown: Which α were missing and count as 0; None if none can be.
        settings: What a result should record of how it was read, such as its year and plot.
    """

    system: System
    species: tuple[Hashable, ...]
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    has_growth: bool = True
    draws: tuple[System, ...] = ()
    unknown: Flags | None = None
    settings: dict[str, Any] = field(default_factory=dict)


Communities = Mapping[Place, Labelled]


def selected(found: Communities, wanted: Mapping[str, Key | None]) -> dict[Place, Labelled]:
    """The places in the wanted year, plot and treatment. Plots that share parameters are one."""
    places = list(found)
    for role in ("treatment", "year", "plot"):
        if (level := wanted.get(role)) is None:
            continue
        keys = _levels(places, role)
        if keys == [ALL]:
            raise InputError(f"The tables have no {role} column. Leave out {role}= (--{role}).")
        if str(level) not in keys:
            when = f" in {wanted['year']}" if role == "plot" and wanted.get("year") else ""
            raise InputError(
                f"There are no parameters for {role} {level}{when}. Choose one of {some(keys, 12)}."
            )
        places = [place for place in places if str(getattr(place, role)) == str(level)]
    surveys: dict[Place, list[Place]] = {}
    for place in places:
        surveys.setdefault(place._replace(plot=ALL), []).append(place)
    kept: dict[Place, Labelled] = {}
    for survey, plots in surveys.items():
        one = _merged([found[place] for place in plots]) if len(plots) > 1 else None
        kept |= {place: found[place] for place in plots} if one is None else {survey: one}
    return {place: _placed(one, place) for place, one in kept.items()}


def only(found: Communities, *, choosable: bool = True) -> Labelled:
    """The one community there is. `choosable` says whether the caller has year= and the like."""
    for role in ("treatment", "year", "plot"):
        if len(keys := _levels(list(found), role)) > 1:
            how = f"{role}= (--{role})" if choosable else f"--{role}, or give only its rows"
            raise InputError(
                f"The tables hold {counted(len(keys), role)}: {some(keys, 12)}. "
                f"Choose one with {how}."
            )
    return next(iter(found.values()))


def _levels(places: Sequence[Place], role: str) -> list[str]:
    return list(dict.fromkeys(str(getattr(place, role)) for place in places))


def _placed(one: Labelled, place: Place) -> Labelled:
    if "model" not in one.settings and place == Place(ALL, ALL):
        return one
    keys = {role: key for role, key in place._asdict().items() if role != "treatment" or key != ALL}
    means = f", from the means of {counted(len(one.draws), 'draw')}" if one.draws else ""
    note = f"Took α and the growth rates of {place}{means}."
    return replace(one, settings=keys | one.settings, notes=(*one.notes, note))


def _merged(plots: Sequence[Labelled]) -> Labelled | None:
    """All the plots' species together, if plots share species and never differ in a value."""
    names = sorted({name for plot in plots for name in plot.species}, key=natural_key)
    if len(names) == sum(len(plot.species) for plot in plots):
        return None
    n, first = len(names), plots[0]
    # Each system's A, with its r and its renewal as two more columns.
    values = np.full((1 + len(first.draws), n, n + 2), np.nan)
    for plot in plots:
        at = [names.index(name) for name in plot.species]
        cells = np.ix_(range(len(values)), at, [*at, n, n + 1])
        own = np.array([_side_by_side(each, plot.unknown) for each in (plot.system, *plot.draws)])
        if (np.abs(own - values[cells]) > 0).any():
            return None
        values[cells] = np.where(np.isnan(own), values[cells], own)
    seed_bank = first.system.renewal is not None
    system, *draws = (
        System(np.nan_to_num(v[:, :n]), v[:, n].copy(), v[:, n + 1].copy() if seed_bank else None)
        for v in values
    )
    note = f"The {len(plots)} plots share their parameters, so they were taken as one."
    return replace(
        first,
        system=system,
        species=tuple(names),
        draws=tuple(draws),
        unknown=np.isnan(values[0, :, :n]),
        notes=(*first.notes, note),
    )


def _side_by_side(system: System, unknown: Flags | None) -> Floats:
    known = system.A if unknown is None else np.where(unknown, np.nan, system.A)
    renewal = np.zeros(len(system.r)) if system.renewal is None else system.renewal
    return np.column_stack([known, system.r, renewal])
