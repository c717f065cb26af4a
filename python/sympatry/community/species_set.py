"""The species that the user picked from a matrix, and their names in messages and tables."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import compress
from typing import Any

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import JOIN
from sympatry.community.kernel import System
from sympatry.community.labelled import Matrix, Vector, as_system
from sympatry.errors import InputError
from sympatry.tables.names import listed, quoted, split_names, tidy


@dataclass(frozen=True)
class SpeciesSet:
    """Some species, with their part of A and of r, and what a result should record of those.

    The fields are those of `Labelled`.
    """

    system: System
    has_growth: bool
    species: list[Hashable]
    draws: tuple[System, ...]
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


def _positions(wanted: Iterable[Hashable], known: tuple[Hashable, ...]) -> list[int]:
    """Where each wanted species is. Text that is not itself a name may list several, by commas."""
    if not isinstance(wanted, Iterable):
        raise InputError(f"species must be a list of names; got {wanted!r}.")
    places = {tidy(str(name)): i for i, name in enumerate(known)}
    found = []
    # JOIN separates the names in the tables of communities, so a cell can be pasted.
    for name in split_names([wanted] if isinstance(wanted, str) else wanted, places, also=JOIN):
        if name not in places:
            folded = {key.casefold(): key for key in places}
            close = get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
            hint = f" Did you mean {quoted(folded[close[0]])}?" if close else ""
            raise InputError(
                f"There is no species {quoted(name)} here.{hint} Choose from {listed(known, 24)}."
            )
        if places[name] in found:
            raise InputError(f"species names {quoted(name)} twice. Name each species once.")
        found.append(places[name])
    return found


def choose(
    A: Matrix,
    r: "Vector | None",
    species: Iterable[Hashable] | None,
    columns: Mapping[str, str] | None,
    *,
    negate: bool = False,
    empty: bool = False,
) -> SpeciesSet:
    """Reads and checks A and r, and keeps `species`, in the order given; all if that is None.

    `empty` allows a matrix without species.
    """
    read = as_system(A, r, columns, negate=negate)
    kept = list(range(len(read.species))) if species is None else _positions(species, read.species)
    if not kept and not (empty and species is None):
        raise InputError("The set is empty. Give at least one species.")
    names = [read.species[i] for i in kept]

    def part(system: System) -> System:
        if species is None:
            return system
        renewal = None if system.renewal is None else system.renewal[kept]
        return System(system.A[np.ix_(kept, kept)], system.r[kept], renewal)

    cautions = read.cautions
    if read.unknown is not None and (unknown := int(read.unknown[np.ix_(kept, kept)].sum())):
        cautions += (f"{unknown} of these {len(kept) ** 2} α are unknown, and count as 0.",)
    drawn = {"draws": len(read.draws)} if read.draws else {}
    chosen = None if species is None else [str(name) for name in names]
    return SpeciesSet(
        system=part(read.system),
        has_growth=read.has_growth,
        species=names,
        draws=tuple(map(part, read.draws)),
        settings={"species": chosen} | read.settings | drawn,
        inputs=read.inputs,
        notes=read.notes,
        cautions=cautions,
    )
