"""What a census found."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from math import ceil, comb, floor
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry._wording import counted
from sympatry.community.kernel import System
from sympatry.community.subsets.scope import Scope
from sympatry.results import Result, intervals

_SUMMARY = ("solvable", "feasible", "communities", "saturated", "stable", "borderline")
_ON_GAPS = ("feasible_on_gaps", "saturated_on_gaps")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Census(Result):
    """The verdicts on every non-empty subset of a community's species, or those up to a size.

    Attributes:
        A: The interaction matrix, in the order of `labels`.
        r: The growth rates, in that order.
        labels: The species' names, or their indices if they have none.
        n_solvable: Subsets whose part of A is not singular.
        n_feasible: Solvable subsets with every abundance above 0.
        n_saturated: Feasible subsets that no other species can invade.
        n_communities: Feasible subsets of two or more, except pairs that do not interact.
        largest: The size of the largest community; 0 if there is none.
        n_largest: How many communities have that size.
        n_stable: Feasible subsets that are locally stable; None unless stability was asked for.
        n_borderline: Feasible subsets too near the edge of stability to tell; None likewise.
        n_saturated_stable: Subsets that are both saturated and stable; None likewise.
        n_fragile: Feasible subsets that rounding errors in A and r could undo. It is 0 with a
            tolerance, which counts none of them as feasible, and None if they were not sought.
        renewal: For annual plants, the rates of the yearly map that decides stability.
        unmeasured: Which entries of A were never measured; None if all were.
        listing: The subsets that the command line lists, if any.
        probabilities: For each subset that is feasible in any posterior draw, the share of draws
            in which it is of each kind. None without draws, or if there are too many subsets.
        draws: The counts in each posterior draw; None without draws.
    """

    A: Floats
    r: Floats
    labels: tuple[Hashable, ...]
    n_solvable: int
    n_feasible: int
    n_saturated: int
    n_communities: int
    largest: int
    n_largest: int
    n_stable: int | None
    n_borderline: int | None
    n_saturated_stable: int | None = None
    n_fragile: int | None = None
    renewal: Floats | None = None
    unmeasured: Flags | None = None
    # Tables are made on request: building them would take longer than a small census.
    _counts: dict[str, list[int]]
    listing: pd.DataFrame | None = field(
        default=None, metadata={"file": "subsets.csv", "about": "One row for each listed subset."}
    )
    probabilities: pd.DataFrame | None = field(
        default=None,
        metadata={"about": "The share of posterior draws in which each subset is of each kind."},
    )
    draws: pd.DataFrame | None = field(
        default=None, metadata={"about": "The counts in each posterior draw.", "report": False}
    )

    title: ClassVar[str] = "Census of subsets"
    figures: ClassVar[str] = "census"
    _stored_as: ClassVar[str] = "coexistence.Census"
    references: ClassVar[tuple[str, ...]] = (
        "García-Callejas, Bartomeus & Godoy 2021, Nature Communications (feasibility of every "
        "subset).",
        "Griffin & Tsatsomeros 2006 (the idea of the walk over subsets).",
    )
    _derived: ClassVar[dict[str, dict[str, Any]]] = {
        "summary": {"about": "How many subsets there are of each kind."},
        "sizes": {"about": "Feasible and saturated subsets, by their number of species."},
        "species": {"about": "How many feasible and saturated subsets hold each species."},
    }

    @property
    def _scope(self) -> Scope:
        return Scope.of(len(self.labels), self.settings)

    @property
    def summary(self) -> pd.DataFrame:
        """One row with every count."""
        row = {"species": len(self.labels), "subsets": self._scope.n_subsets}
        row |= {kind: getattr(self, f"n_{kind}") for kind in _SUMMARY} | {"largest": self.largest}
        row |= {kind: getattr(self, f"n_{kind}") for kind in ("saturated_stable", "fragile")}
        row |= dict(zip(_ON_GAPS, self._counts.get("on_gaps", ()), strict=False))
        return pd.DataFrame([{name: n for name, n in row.items() if n is not None}])

    @property
    def sizes(self) -> pd.DataFrame:
        """The subsets of each size, and how many of them are feasible and saturated."""
        sizes = range(1, self._scope.max_size + 1)
        columns = {"size": sizes, "subsets": [comb(len(self.labels), k) for k in sizes]}
        columns |= {kind: self._counts[f"{kind}_by_size"][1:] for kind in ("feasible", "saturated")}
        return pd.DataFrame(columns, dtype=np.int64)

    @property
    def species(self) -> pd.DataFrame:
        """For each species: its growth rate, and the subsets and communities that hold it."""
        pair, larger = self._counts["coexisting"]
        table = pd.DataFrame(
            {
                "species": list(self.labels),
                "growth": self.r,
                "feasible": self._counts["feasible_with"],
                "saturated": self._counts["saturated_with"],
                "in_pair": [bool(pair >> i & 1) for i in range(len(self.r))],
                "in_larger_community": [bool(larger >> i & 1) for i in range(len(self.r))],
            }
        )
        if self.n_saturated_stable is not None:
            table["saturated_stable"] = self._counts["saturated_stable_with"]
        for kind in ("community", "saturated", "saturated_stable"):
            if self.draws is not None and f"draws_in_{kind}" in self._counts:
                table[f"p_{kind}"] = np.divide(self._counts[f"draws_in_{kind}"], len(self.draws))
        return table

    def subsets(self, kind: str = "feasible") -> Iterator[tuple[Hashable, ...]]:
        """The subsets of one kind. They are found afresh, a chunk at a time.

        Args:
            kind: "feasible", "saturated", "stable", "saturated_stable" (both at once),
                "borderline", "fragile" or "solvable".

        Returns:
            An iterator of tuples of labels.

        Examples:
            >>> import sympatry
            >>> either_wins = sympatry.census([[1, 2], [2, 1]], [1, 1])
            >>> list(either_wins.subsets("saturated_stable"))
            [(0,), (1,)]
        """
        found = self._scope.subsets(System(self.A, self.r, self.renewal), kind)
        return (tuple(self.labels[i] for i in subset) for subset in found)

    def findings(self) -> list[str]:
        if not self.labels:
            return ["There are no species, so there are no subsets."]
        return [
            self._about_subsets(),
            *self._about_gaps(),
            *self._about_draws(),
            *self._about_communities(),
            *self._about_stability(),
        ]

    def _about_subsets(self) -> str:
        scope = self._scope
        which = "" if scope.is_whole else f" of at most {scope.max_size}"
        opening = "At the point estimates, among" if self.draws is not None else "Among"
        return (
            f"{opening} {counted(scope.n, 'species', 'species')} there "
            f"{'is' if scope.n_subsets == 1 else 'are'} {counted(scope.n_subsets, 'subset')}"
            f"{which}. Feasible, with every member above zero at equilibrium: {self.n_feasible:,}. "
            f"Also saturated, so that no other species can invade: {self.n_saturated:,}."
        )

    def _about_gaps(self) -> Iterator[str]:
        if "on_gaps" in self._counts:
            feasible, saturated = self._counts["on_gaps"]
            yield (
                f"Of those, {feasible:,} feasible and {saturated:,} saturated subsets hold an α "
                "that was never measured, so their verdicts are not known from data."
            )
        elif self.unmeasured is not None:
            yield "Some α were never measured. There are too many subsets to count those affected."

    def _about_communities(self) -> Iterator[str]:
        scope, (pair, larger) = self._scope, self._counts["coexisting"]
        if not scope.is_whole and self.largest < scope.max_size:
            yield f"Subsets of more than {scope.max_size} were not judged; some may be feasible."
        if not self.n_communities:
            if scope.max_size > 1 or scope.is_whole:
                among = "" if scope.is_whole else " judged"
                yield f"No subset{among} of two or more interacting species is feasible."
            return
        tied = f" ({self.n_largest:,} are that large)" if self.n_largest > 1 else ""
        if not scope.is_whole and self.largest == scope.max_size:
            yield f"Feasible communities reach the largest size judged, {self.largest}{tied}."
        else:
            among = "" if scope.is_whole else " judged"
            yield f"The largest feasible community{among} has {self.largest} species{tied}."
        found = f"Species in some feasible community: {(pair | larger).bit_count()} of {scope.n}"
        if indirect := (larger & ~pair).bit_count():
            found += f", {indirect} of them only in communities of three or more"
        yield f"{found}."

    def _about_stability(self) -> Iterator[str]:
        if self.n_stable is None:
            if self.n_communities:
                yield "Stability was not tested, and a feasible community may be unstable."
            return
        yield f"Feasible and locally stable: {self.n_stable:,}."
        if self.n_saturated_stable is not None:
            yield (
                "Both saturated and stable, so that no rare invader grows and small disturbances "
                f"die away: {self.n_saturated_stable:,}."
            )

    def _about_draws(self) -> Iterator[str]:
        if self.draws is None:
            return

        def middle(column: "pd.Series[int]") -> str:
            band = intervals.band(column, 0.9)
            low, high = floor(band.low), ceil(band.high)
            return f"{low:,}" if low == high else f"{low:,} to {high:,}"

        found = (
            f"Over {counted(len(self.draws), 'draw')}, the middle 90% of the number of feasible "
            f"subsets is {middle(self.draws['feasible'])}, and of the size of the largest "
            f"community {middle(self.draws['largest'])}."
        )
        if self._scope.is_whole and len(self.labels) > 1:
            whole = self._counts["draws_all_feasible"][0] / len(self.draws)
            found += f" All the species together are feasible in {whole:.0%} of draws."
        yield found

    def methods(self) -> str:
        scope = self._scope
        which = "" if scope.is_whole else f" with at most {scope.max_size} members"
        text = (
            f"Every subset of the {scope.n} species{which} was tested for a feasible equilibrium, "
            "with every abundance positive (García-Callejas, Bartomeus & Godoy 2021), and for "
            "whether any absent species had a positive growth rate there."
        )
        if scope.tolerance:
            text += (
                " A subset was taken to be singular or infeasible, and an invasion rate to be 0, "
                f"if a relative change of {scope.tolerance:g} in each parameter could make it so, "
                "to first order."
            )
        else:
            text += " These verdicts were those of exact arithmetic on the parameters."
        if scope.stability:
            model = "Lotka–Volterra dynamics" if self.renewal is None else "the yearly map"
            text += f" Local stability was that of the Jacobian of {model}."
        if self.draws is not None:
            text += f" Probabilities were shares of {counted(len(self.draws), 'posterior draw')}."
        return text
