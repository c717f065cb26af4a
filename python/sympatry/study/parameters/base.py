"""What parameters of every kind share: their coefficients by place, and the choice among those."""

import re
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, Self, TypeAlias

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry._wording import JOIN, counted, some
from sympatry.errors import InputError
from sympatry.study.design import ALL, Key, Place, levels_of
from sympatry.tables.names import listed, quoted, split_names, tidy

Levels: TypeAlias = Key | Iterable[Key] | None

KEYS = ("treatment", "year", "plot")


@dataclass(frozen=True, eq=False)
class Coefficients:
    """One place's A·x = r. Along the first axis lie the point estimate and then any draws.

    Attributes:
        species: The names, or the indices if there are none.
        A: The effect of each neighbour (last axis) on each focal species. A missing α is 0.
        r: The growth rates, if there are any.
        renewal: For a yearly map, the weights of its Jacobian; None for a flow.
        unmeasured: Which α were never measured, and are missing or predicted; None if none.
    """

    species: tuple[Hashable, ...]
    A: Floats
    r: Floats | None
    renewal: Floats | None = None
    unmeasured: Flags | None = None

    def first(self, layers: int) -> "Coefficients":
        """The point estimate and the first draws, so many in all."""
        r, renewal = (each if each is None else each[:layers] for each in (self.r, self.renewal))
        return replace(self, A=self.A[:layers], r=r, renewal=renewal)

    def among(self, kept: Sequence[int]) -> "Coefficients":
        """The part that concerns the species at these positions."""
        rows, columns = np.ix_(kept, kept)
        return Coefficients(
            tuple(self.species[i] for i in kept),
            np.ascontiguousarray(self.A[:, rows, columns]),
            None if self.r is None else self.r.take(kept, axis=1),
            None if self.renewal is None else self.renewal.take(kept, axis=1),
            None if self.unmeasured is None else self.unmeasured[rows, columns],
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Parameters(ABC):
    """All that a verdict depends on. Make one with `sympatry.parameters`.

    It holds the coefficients of each place, the model, any seed rates and draws, and which pairs
    were never measured.

    Attributes:
        settings: What a result records of how they were read.
        inputs: The name and SHA-256 checksum of each table.
        notes: How the tables were read.
        cautions: What to be careful of in them, and what the fit warned of.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @abstractmethod
    def by_place(self) -> Mapping[Place, Coefficients]:
        """The equilibrium problem of each place that has species.

        Returns:
            For each year, plot and treatment, its `species`, `A` and `r`.

        Examples:
            >>> import sympatry
            >>> (one,) = sympatry.parameters([[2]], growth=[1]).by_place().values()
            >>> one.A[0].tolist()
            [[2.0]]
        """

    def select(
        self,
        *,
        year: Levels = None,
        plot: Levels = None,
        treatment: Levels = None,
        species: Iterable[Hashable] | None = None,
    ) -> Self:
        """A part of these parameters, with its draws and cautions.

        Args:
            year: The year to keep, or several. By default, all.
            plot: The plot to keep, or several.
            treatment: The treatment to keep, or several.
            species: The species to keep.

        Returns:
            The parameters of those places and species.

        Raises:
            InputError: There is no such year, plot, treatment or species.

        Examples:
            >>> import sympatry
            >>> both = sympatry.parameters([[1, 0.5], [0.4, 1]], growth=[1, 1])
            >>> sympatry.census(both.select(species=[0])).n_feasible
            1
        """
        places, names = self._extent()
        wanted: dict[str, set[str]] = {}
        for key, given in zip(KEYS, (treatment, year, plot), strict=True):
            if given is not None:
                wanted[key] = _chosen_levels(places, key, given, wanted)
                places = [place for place in places if str(getattr(place, key)) in wanted[key]]
        if species is not None:
            wanted["species"] = {str(names[i]) for i in positions(species, names)}
        return self._within(wanted) if wanted else self

    @abstractmethod
    def _extent(self) -> tuple[Sequence[Place], Sequence[Hashable]]:
        """Its places and its species."""

    @abstractmethod
    def _within(self, wanted: Mapping[str, set[str]]) -> Self:
        """The part whose keys and species have the wanted names."""

    def __repr__(self) -> str:
        places, species = self._extent()
        parts = [self.settings.get("model", "Lotka–Volterra"), f"{len(species):,} species"]
        for key in KEYS:
            if (levels := levels_of(places, key)) != [ALL]:
                parts.append(counted(len(levels), key))
        if self.settings.get("draws"):
            parts.append(counted(self.settings["draws"], "draw"))
        return "\n".join([f"Parameters: {', '.join(parts)}", *self.cautions])


def _chosen_levels(
    places: Sequence[Place], key: str, given: Levels, earlier: Mapping[str, set[str]]
) -> set[str]:
    known = levels_of(places, key)
    if known == [ALL]:
        raise InputError(f"The tables have no {key} column. Leave out {key}= (--{key}).")
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    chosen = [str(level) for level in several] or ["[]"]
    for level in chosen:
        if level not in known:
            when = f" in {some(sorted(earlier['year']))}" if "year" in earlier else ""
            raise InputError(
                f"There are no parameters for {key} {level}{when}. Choose one of {some(known, 12)}."
            )
    return set(chosen)


def positions(wanted: Iterable[Hashable], known: Sequence[Hashable]) -> list[int]:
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
    if not found:
        raise InputError("The set is empty. Give at least one species.")
    return found


def sentences(cautions: Iterable[str]) -> tuple[str, ...]:
    """Each caution once, with a capital where it opens with the name of a DataFrame."""
    return tuple(dict.fromkeys(re.sub("^the ", "The ", caution) for caution in cautions))
