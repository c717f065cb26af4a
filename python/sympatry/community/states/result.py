"""The end states of one community, as tables and as words."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats, one_of
from sympatry._wording import JOIN
from sympatry.community.kernel import System
from sympatry.community.states import basins, wording
from sympatry.community.states.search import in_census_order
from sympatry.community.states.stability import STABILITIES, STABLE, UNSTABLE
from sympatry.models import model_named
from sympatry.results import Result


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EndStates(Result):
    """The equilibria of one community that no absent species can invade.

    States are numbered from 1: the stable ones first, and then the larger before the smaller.

    Attributes:
        A: The interaction matrix, in the order of `labels`.
        r: The growth rates, in that order.
        renewal: None for Lotka–Volterra dynamics; otherwise stability is that of a yearly map.
        labels: The species' names, or their indices if they have none.
        complete: Whether there are proved to be no other states.
        certified: Whether A was proved diagonally stable, so that there is at most one.
        continuum: The species of a singular subset whose equilibria cannot all be invaded; empty
            if none was met.
        members: States × species: whether the state holds the species.
        probabilities: The share of draws in which each subset is saturated (`p_saturated`), and
            also stable (`p_stable`); None without draws. The states are then those of the point
            estimates.
        draws: How many states, and how many stable ones, each draw has; None likewise.
        seconds_needed: If the list is incomplete, a rough estimate of the seconds on one core that
            the rest of the search needs. Of a reducible matrix, that is for the block in hand.
    """

    A: Floats
    r: Floats
    renewal: Floats | None
    labels: tuple[Hashable, ...]
    complete: bool
    certified: bool
    continuum: tuple[Hashable, ...]
    members: Flags
    # The abundance of each member, and the invasion rate of each other species.
    _values: Floats
    _by_state: dict[str, NDArray[Any]]
    _held: Floats | None = None
    # Whether a first state was proved to be the only one, so that there was no search.
    _alone: bool = False
    # Version 0.2 followed starts of a yearly map under a flow with the same equilibria.
    _by_map: bool = False
    # The outcome of each random start. Following them takes longer than most searches, so this is
    # filled on first use. Saving writes the tables first, and so stores it.
    _reached: list[int] = field(default_factory=list)
    probabilities: pd.DataFrame | None = field(
        default=None,
        metadata={"about": "The share of draws in which each subset is a state, and a stable one."},
    )
    draws: pd.DataFrame | None = field(
        default=None, metadata={"about": "The number of states in each draw.", "report": False}
    )
    seconds_needed: float | None = None

    title: ClassVar[str] = "End states"
    figures: ClassVar[str] = "states"
    references: ClassVar[tuple[str, ...]] = (
        "Takeuchi & Adachi 1980, Journal of Mathematical Biology (end states as a linear "
        "complementarity problem, and diagonal stability).",
    )
    _derived: ClassVar[dict[str, dict[str, Any]]] = {
        "states": {"about": "Each equilibrium that no absent species can invade."},
        "summary": {"about": "How many states there are, and whether the list is complete."},
        "outcomes": {"about": "Where random starts lead."},
        "species": {"about": "How many states, and how many stable ones, hold each species."},
        "abundances": {"about": "In each state, each species' abundance or its invasion rate."},
    }

    @property
    def n_saturated(self) -> int:
        """The number of states."""
        return len(self.members)

    @property
    def n_stable(self) -> int:
        """The number of states that are locally stable. They come first."""
        return int((self._by_state["stability"] == STABLE).sum())

    @property
    def n_fragile(self) -> int:
        """The number of states that rest on the last digits of A and r."""
        return int(self._by_state["fragile"].sum())

    @property
    def states(self) -> pd.DataFrame:
        """One row for each state, with its stability and its basin."""
        reached, own = self._starts(), self._by_state
        hits = np.bincount(reached[reached >= 0], minlength=self.n_saturated)
        highest = np.where(self.members, -np.inf, self._values).max(axis=1, initial=-np.inf)
        columns = {
            "state": np.arange(1, self.n_saturated + 1),
            "size": self.members.sum(axis=1),
            "stable": own["stability"] == STABLE,
            "basin": hits / (len(reached) or np.nan),
            "stability": np.take(STABILITIES, own["stability"]),
            "recovery_rate": own["recovery"],
            "highest_invasion_rate": np.where(self.members.all(axis=1), np.nan, highest),
            "fragile": own["fragile"],
        }
        optional = ("p_saturated", "p_stable", "n_unmeasured")
        columns |= {name: own[name] for name in optional if name in own}
        names = [str(label) for label in self.labels]
        cells = [JOIN.join(compress(names, row)) for row in self.members.tolist()]
        return pd.DataFrame(columns | {"species": pd.Series(cells, dtype=str)})

    @property
    def summary(self) -> pd.DataFrame:
        """One row with every count."""
        row = {"species": len(self.labels), "saturated": self.n_saturated, "stable": self.n_stable}
        flags = {"complete": self.complete, "certified": self.certified}
        flags["continuum"] = bool(self.continuum)
        return pd.DataFrame([row | {"fragile": self.n_fragile} | flags])

    @property
    def outcomes(self) -> pd.DataFrame:
        """Each outcome of the random starts, with its share and that share's standard error."""
        reached = self._starts()
        codes, counts = np.unique(reached, return_counts=True)
        order = np.lexsort([np.abs(codes), codes < 0])
        shares = counts[order] / max(len(reached), 1)
        names = [f"state {c + 1}" if c >= 0 else basins.OTHER_OUTCOMES[~c] for c in codes[order]]
        errors = np.sqrt(shares * (1 - shares) / max(len(reached), 1))
        return pd.DataFrame({"outcome": pd.Series(names, dtype=str), "share": shares, "se": errors})

    @property
    def species(self) -> pd.DataFrame:
        """For each species: its growth rate, and the states and stable states that hold it."""
        columns = {
            "species": list(self.labels),
            "growth": self.r,
            "saturated": self.members.sum(axis=0),
            "stable": self.members[: self.n_stable].sum(axis=0),
        }
        return pd.DataFrame(columns | ({} if self._held is None else {"p_stable": self._held}))

    @property
    def abundances(self) -> pd.DataFrame:
        """A row for each state and species. A member's invasion rate is 0."""
        count, n = self.members.shape
        labels = pd.Series(list(self.labels))
        return pd.DataFrame(
            {
                "state": np.repeat(np.arange(1, count + 1), n),
                "species": labels.take(np.tile(np.arange(n), count)).array,
                "present": self.members.ravel(),
                "abundance": np.where(self.members, self._values, 0).ravel(),
                "invasion_rate": np.where(self.members, 0, self._values).ravel(),
            }
        )

    def subsets(self, kind: str = "saturated") -> Iterator[tuple[Hashable, ...]]:
        """The species of each state.

        Args:
            kind: "saturated" for every state, or "stable" for those that are also locally stable.

        Returns:
            Tuples of labels, in the order that a census lists them.

        Examples:
            >>> import sympatry
            >>> list(sympatry.end_states([[1, 2], [2, 1]], [1, 1]).subsets("stable"))
            [(0,), (1,)]
        """
        counts = {"saturated": self.n_saturated, "stable": self.n_stable}
        rows = self.members[: counts[one_of(kind, "kind", counts)]]
        return (tuple(compress(self.labels, row)) for row in rows[in_census_order(rows)].tolist())

    def _starts(self) -> NDArray[np.int64]:
        """The outcome of each random start: a row of `members`, or one of the other outcomes."""
        if self.certified and self.renewal is None:
            return np.array([0 if self.n_saturated else basins.EXTINCT])
        if not self._reached and self.settings["starts"]:
            self._reached[:] = self._follow_starts()
        return np.array(self._reached, dtype=np.int64)

    def _follow_starts(self) -> list[int]:
        # A borderline state may attract too. They follow the stable ones.
        count = int((self._by_state["stability"] != UNSTABLE).sum())
        reached = basins.outcomes(
            System(self.A, self.r, self.renewal),
            None if self.renewal is None else model_named(self.settings["model"]),
            np.where(self.members, self._values, 0)[:count],
            self._by_state["recovery"][:count],
            self.settings["starts"],
            self.settings["seed"],
        )
        if self.complete and not self.continuum:
            # There is no other equilibrium to stay at, so such a start is only slow to leave.
            return [basins.CHANGING if code == basins.ELSEWHERE else code for code in reached]
        return reached

    def findings(self) -> list[str]:
        return list(wording.findings(self, self._by_state, by_map=self._by_map))

    def methods(self) -> str:
        return " ".join(wording.methods(self, alone=self._alone, by_map=self._by_map))
