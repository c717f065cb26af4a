"""The census of one community: a verdict on every subset of its species."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from math import comb
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry._wording import JOIN, counted
from sympatry.community import kernel
from sympatry.community.labelled import Matrix, Vector, as_system
from sympatry.errors import InputError
from sympatry.results import Result
from sympatry.runs.pieces import Executor


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Census(Result):
    """The verdicts on every non-empty subset of one community's species.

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
        listing: The subsets that the command line lists, if any.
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
    # Tables are made on request: building them would take longer than a small census.
    _counts: dict[str, list[int]]
    listing: pd.DataFrame | None = field(
        default=None, metadata={"file": "subsets.csv", "about": "One row for each listed subset."}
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
    def summary(self) -> pd.DataFrame:
        """One row with every count."""
        kinds = ["solvable", "feasible", "communities", "saturated", "stable", "borderline"]
        row = {"species": len(self.labels), "subsets": 2 ** len(self.labels) - 1}
        row |= {kind: getattr(self, f"n_{kind}") for kind in kinds} | {"largest": self.largest}
        return pd.DataFrame([{name: n for name, n in row.items() if n is not None}])

    @property
    def sizes(self) -> pd.DataFrame:
        """The subsets of each size, and how many of them are feasible and saturated."""
        n = len(self.labels)
        columns = {"size": range(1, n + 1), "subsets": [comb(n, k) for k in range(1, n + 1)]}
        columns |= {kind: self._counts[f"{kind}_by_size"][1:] for kind in ("feasible", "saturated")}
        return pd.DataFrame(columns, dtype=np.int64)

    @property
    def species(self) -> pd.DataFrame:
        """For each species: its growth rate, the subsets that hold it, and how it can coexist."""
        pair, larger = self._counts["coexisting"]
        return pd.DataFrame(
            {
                "species": list(self.labels),
                "growth": self.r,
                "feasible": self._counts["feasible_with"],
                "saturated": self._counts["saturated_with"],
                "in_pair": [bool(pair >> i & 1) for i in range(len(self.r))],
                "in_larger_community": [bool(larger >> i & 1) for i in range(len(self.r))],
            }
        )

    def subsets(self, kind: str = "feasible") -> Iterator[tuple[Hashable, ...]]:
        """The subsets of one kind, as tuples of labels. They are found afresh, a chunk at a time.

        Args:
            kind: "feasible", "saturated", "stable", "borderline" or "solvable".
        """
        chunks = kernel.list_subsets(kernel.System(self.A, self.r), kind, self.settings["threads"])
        return (
            tuple(label for i, label in enumerate(self.labels) if mask >> i & 1)
            for chunk in chunks
            for mask in chunk.tolist()
        )

    def findings(self) -> list[str]:
        n = len(self.labels)
        if n == 0:
            return ["There are no species, so there are no subsets."]
        found = [
            f"{n} species make{'s' * (n == 1)} {counted(2**n - 1, 'subset')}. Feasible, with every "
            f"member above zero at equilibrium: {self.n_feasible:,}. Also saturated, so that no "
            f"other species can invade: {self.n_saturated:,}."
        ]
        pair, larger = self._counts["coexisting"]
        if self.n_communities:
            tied = f" ({self.n_largest:,} are that large)" if self.n_largest > 1 else ""
            found.append(f"The largest community has {self.largest} species{tied}.")
            found.append(
                f"{(pair | larger).bit_count()} of the {n} species are in some community, "
                f"{(larger & ~pair).bit_count()} of them only in communities of three or more."
            )
        else:
            found.append("No two or more interacting species can live together.")
        if self.n_stable is not None:
            found.append(f"Feasible and locally stable: {self.n_stable:,}.")
        return found


def _cautions(system: kernel.System, tally: kernel.Tally) -> Iterator[str]:
    n = len(system.r)
    if singular := 2**n - 1 - tally.n_solvable:
        yield (
            f"Singular subsets, which have no single equilibrium and count as not feasible: "
            f"{singular:,} of {2**n - 1:,}. Zeros in the matrix, or identical species, cause this."
        )
    if unlimited := int((system.A.diagonal() <= 0).sum()):
        yield (
            f"Species that do not limit themselves (A[i, i] ≤ 0): {unlimited} of {n}. They can "
            "grow without bound, so there may be no saturated subset. Positive entries of A must "
            "mean competition."
        )
    if tally.n_borderline:
        yield (
            f"Feasible subsets too near the edge of stability to tell: {tally.n_borderline:,}. "
            "They are not counted as stable."
        )


def census(
    A: Matrix,
    r: Vector,
    threads: int | None = None,
    *,
    stability: bool = False,
    columns: Mapping[str, str] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Census:
    """Judges every non-empty subset S of a community's species.

    S is *solvable* if `A[S,S]` is not singular, *feasible* if every entry of `x = A[S,S]⁻¹ r[S]`
    is above 0, and *saturated* if also `r[j] − A[j,S]·x ≤ 0` for every other species j. These
    verdicts are those of exact arithmetic on the numbers given.

    Args:
        A: `A[i, j]` is the effect of species j on species i; positive is competition. An array,
            a DataFrame with the species on both axes, or a file with a square or long table.
        r: The growth rates: an array if A is one, or else a Series or a file, matched by name.
        threads: By default, every core. It changes no result.
        stability: Whether to count the feasible subsets where every eigenvalue of
            `−diag(x)·A[S,S]` has a negative real part. This is far slower.
        columns: Your headers for the roles focal, neighbour, alpha, species and growth.
        executor: A `concurrent.futures` executor or Dask client to run on.
        checkpoint: A folder in which to keep finished work, and from which to resume.

    Raises:
        InputError: The input is wrong, or the census would take too long.
    """
    if r is None:
        raise InputError("A census needs growth rates, r.")
    labelled = as_system(A, r, columns)
    system = labelled.system
    distributed = executor is not None or checkpoint is not None
    kernel.refuse_if_too_large(
        [len(system.r)], stability=stability, threads=threads, distributed=distributed
    )
    [tally] = kernel.tally(
        [system], stability=stability, threads=threads, executor=executor, checkpoint=checkpoint
    )
    vectors = ("feasible_by_size", "saturated_by_size", "feasible_with", "saturated_with")
    return Census(
        A=system.A,
        r=system.r,
        labels=labelled.species,
        n_solvable=tally.n_solvable,
        n_feasible=tally.n_feasible,
        n_saturated=tally.n_saturated,
        n_communities=tally.n_communities,
        largest=tally.largest,
        n_largest=tally.n_largest,
        n_stable=tally.n_stable if stability else None,
        n_borderline=tally.n_borderline if stability else None,
        _counts={name: getattr(tally, name).tolist() for name in vectors}
        | {"coexisting": [tally.pair, tally.multispecies]},
        settings={"stability": bool(stability), "threads": threads and int(threads)},
        inputs=labelled.inputs,
        notes=labelled.notes,
        cautions=tuple(_cautions(system, tally)),
    )


def with_listing(result: Census, kind: str, most: int) -> Census:
    """The census with a table of the first `most` subsets of one kind."""
    sets: Iterable[tuple[Hashable, ...]] = islice(result.subsets(kind), most + 1)
    rows = [(kind, len(members), JOIN.join(map(str, members))) for members in sets]
    cautions = result.cautions
    if len(rows) > most:
        cautions += (f"subsets.csv lists only the first {most:,} {kind} subsets.",)
    table = pd.DataFrame(rows[:most], columns=["kind", "size", "species"])
    table = table.sort_values("size", ascending=False, kind="stable", ignore_index=True)
    return replace(result, listing=table, cautions=cautions)
