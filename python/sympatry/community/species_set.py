"""One community out of `Parameters`, and its species' names in messages and tables."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import JOIN, counted, some
from sympatry.community.kernel import System
from sympatry.errors import InputError
from sympatry.study.cautions import about_unmeasured
from sympatry.study.design import ALL, Place, levels_of
from sympatry.study.parameters import Given, Parameters, Vector, parameters
from sympatry.study.parameters.base import KEYS, Coefficients, positions
from sympatry.tables import natural_key


@dataclass(frozen=True)
class SpeciesSet:
    """Some species of one place, with their A and r, and what a result should record of those.

    Attributes:
        system: The point estimates. It has `renewal` if the model is a yearly map.
        has_growth: Whether r was given. If not, it is 0.
        species: The names, or the indices if there are none.
        draws: The system of each posterior draw.
        unmeasured: Which α were never measured; None if all were.
    """

    system: System
    has_growth: bool
    species: list[Hashable]
    draws: tuple[System, ...]
    unmeasured: Flags | None
    settings: dict[str, Any]
    inputs: dict[str, dict[str, Any]]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    @property
    def A(self) -> Floats:
        """The interaction matrix."""
        return self.system.A

    @property
    def r(self) -> Floats | None:
        """The growth rates, if there are any."""
        return self.system.r if self.has_growth else None

    def require_growth(self, analysis: str) -> None:
        """Refuses an analysis, such as "A census", that was given no growth rates."""
        if not self.has_growth:
            raise InputError(
                f"{analysis} needs growth rates, r. Give them with --growth, or in a column "
                "headed growth beside the matrix."
            )

    def names(self, flags: Iterable[object]) -> list[Hashable]:
        """The species whose flag is set."""
        return list(compress(self.species, flags))

    def joined(self, mask: int) -> str:
        """The species of a bit mask, as one cell of a table."""
        return JOIN.join(str(name) for i, name in enumerate(self.species) if mask >> i & 1)

    def braced(self, mask: int) -> str:
        """The species of a bit mask, as part of a sentence."""
        return f"{{{self.joined(mask)}}}" if mask else "the empty community"


def gaps_within(members: Flags, unmeasured: Flags) -> NDArray[np.int64]:
    """How many α were never measured within each set, which is a row of flags."""
    reaching = members.astype(np.float32) @ unmeasured.astype(np.float32)
    return np.asarray((reaching * members).sum(axis=1), dtype=np.int64)


def gaps_among(members: NDArray[np.integer[Any]], unmeasured: Flags) -> NDArray[np.int64]:
    """The same for sets of one size, each a row of its species' positions."""
    return np.asarray(unmeasured[members[:, :, None], members[:, None]].sum(axis=(1, 2)))


def gaps_in(
    sets: Sequence[Sequence[Hashable]], species: Sequence[Hashable], unmeasured: Flags
) -> list[int]:
    """The same for sets that are given by their members' names."""
    partners = {
        name: set(compress(species, row)) for name, row in zip(species, unmeasured, strict=True)
    }
    return [sum(len(partners[name].intersection(members)) for name in members) for members in sets]


def choose(
    A: Given,
    r: "Vector | None",
    species: Iterable[Hashable] | None,
    columns: Mapping[str, str] | None,
    *,
    negate: bool = False,
    empty: bool = False,
) -> SpeciesSet:
    """The one community of A and r, with only `species`, in that order; all if that is None.

    `empty` allows a matrix without species.
    """
    found = communities(parameters(A, growth=r, negate=negate, columns=columns), species)
    if len(found) > 1:
        key = next(key for key in KEYS if len(levels_of(found, key)) > 1)
        levels = levels_of(found, key)
        raise InputError(
            f"The tables hold {counted(len(levels), key)}: {some(levels, 12)}. Choose one with "
            f"--{key} (in Python, sympatry.parameters(...).select({key}=...))."
        )
    (chosen,) = found.values()
    if not (chosen.species or empty):
        raise InputError("The set is empty. Give at least one species.")
    return chosen


def communities(given: Parameters, species: Iterable[Hashable] | None) -> dict[Place, SpeciesSet]:
    """The community of each place. Plots that share their parameters are one."""
    wanted = (
        list(species) if isinstance(species, Iterable) and not isinstance(species, str) else species
    )
    surveys: dict[Place, dict[Place, Coefficients]] = {}
    for place, one in given.by_place().items():
        surveys.setdefault(Place(place.year, ALL, place.treatment), {})[place] = one
    found = {}
    for survey, plots in surveys.items():
        if len(plots) > 1 and (merged := _merged(list(plots.values()))):
            note = f"The {len(plots)} plots share their parameters, so they were taken as one."
            found[survey] = _species_set(given, survey, merged, wanted, [note])
        else:
            found |= {at: _species_set(given, at, one, wanted, []) for at, one in plots.items()}
    return found


def _species_set(
    given: Parameters,
    place: Place,
    one: Coefficients,
    species: Iterable[Hashable] | None,
    notes: list[str],
) -> SpeciesSet:
    settings: dict[str, Any] = {"species": None}
    if species is not None:
        one = one.among(positions(species, one.species))
        settings["species"] = [str(name) for name in one.species]
    if "published" in given.settings or place != Place(ALL, ALL):
        settings |= {"year": place.year, "plot": place.plot}
        settings |= {} if place.treatment == ALL else {"treatment": place.treatment}
        notes = [*notes, f"Took α and the growth rates of {place}."]
    rates = np.zeros(one.A.shape[:2]) if one.r is None else one.r
    system, *draws = (
        System(one.A[layer], rates[layer], None if one.renewal is None else one.renewal[layer])
        for layer in range(len(one.A))
    )
    unmeasured, cautions = None, given.cautions
    if one.unmeasured is not None and one.unmeasured.any() and "zero_gaps" not in given.settings:
        unmeasured = one.unmeasured
        missing = unmeasured & ~one.A.any(axis=0)
        cautions += tuple(about_unmeasured(unmeasured, missing, one.species))
    return SpeciesSet(
        system=system,
        has_growth=one.r is not None,
        species=list(one.species),
        draws=tuple(draws),
        unmeasured=unmeasured,
        settings=settings | given.settings,
        inputs=given.inputs,
        notes=(*given.notes, *notes),
        cautions=cautions,
    )


def _merged(plots: Sequence[Coefficients]) -> Coefficients | None:
    """All the plots' species together, if plots share species and never differ in a value."""
    names = sorted({name for plot in plots for name in plot.species}, key=natural_key)
    if len(names) == sum(len(plot.species) for plot in plots):
        return None
    n, first = len(names), plots[0]
    # Each layer's A, with its r and its renewal as two more columns.
    values = np.full((len(first.A), n, n + 2), np.nan)
    unmeasured = np.ones((n, n), dtype=bool)
    for plot in plots:
        at = [names.index(name) for name in plot.species]
        cells = np.ix_(range(len(values)), at, [*at, n, n + 1])
        gaps = np.zeros(plot.A.shape[1:], bool) if plot.unmeasured is None else plot.unmeasured
        known = np.where(gaps & ~plot.A.any(axis=0), np.nan, plot.A)
        rates = [np.zeros(known.shape[:2]) if x is None else x for x in (plot.r, plot.renewal)]
        own = np.dstack([known, *rates])
        if (np.abs(own - values[cells]) > 0).any():
            return None
        values[cells] = np.where(np.isnan(own), values[cells], own)
        unmeasured[np.ix_(at, at)] &= gaps
    return Coefficients(
        tuple(names),
        np.nan_to_num(values[..., :n]),
        None if first.r is None else values[..., n].copy(),
        None if first.renewal is None else values[..., n + 1].copy(),
        unmeasured,
    )
