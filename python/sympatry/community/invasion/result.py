"""An invasion graph, and what it says in plain words."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._wording import counted, some
from sympatry.results import Result


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InvasionGraph(Result):
    """The communities that a set of species can form, and the invasions that link them.

    Attributes:
        verdict: "permanent", "not permanent" or "undecided", for the whole set; with draws,
            the most probable of those. It is "unknown" if an α was never measured.
        reason: Why, in plain words.
        species: The species analysed.
        nodes: The empty community (`node` 0) and each feasible subset, smallest first: its `size`
            and `species`, the absent species whose invasion rate is above 0 (`invaders`) or exactly
            0 (`neutral`), whether it is `saturated` (has no invaders), and the `cycle` whose group
            of mutually reachable nodes it belongs to (0 for none), and whether it is locally
            `stable` among its own species. With draws, `p_feasible` and `p_saturated_stable` are
            the shares in which it is feasible, and also saturated and stable.
        edges: The `source` and `target` node of each edge, and the species `gained` and `lost`.
        cycles: One cycle through each such group: `cycle`, `step`, `node`, `species`.
        members: Nodes × species: whether the node holds the species.
        probabilities: The share of posterior draws that give each verdict; None without draws.
            The graph is then that of the point estimates.
        probability: That of `verdict`, with draws.
    """

    verdict: str
    reason: str
    species: tuple[Hashable, ...]
    nodes: pd.DataFrame = field(
        metadata={"about": "The empty community and each feasible subset, with its invaders."}
    )
    edges: pd.DataFrame = field(
        metadata={"about": "The changes of community that the invasion rates allow."}
    )
    cycles: pd.DataFrame = field(
        metadata={"about": "One cycle through each group of nodes that can all reach one another."}
    )
    members: NDArray[np.bool_]
    probabilities: pd.DataFrame | None = field(
        default=None, metadata={"about": "The share of posterior draws that give each verdict."}
    )
    probability: float | None = None

    title: ClassVar[str] = "Invasion graph"
    figures: ClassVar[str] = "invasion"
    _stored_as: ClassVar[str] = "coexistence.InvasionGraph"
    references: ClassVar[tuple[str, ...]] = (
        "Hofbauer & Schreiber (2022), Journal of Mathematical Biology: permanence via invasion "
        "graphs.",
        "Hofbauer & Sigmund (1998), Evolutionary Games and Population Dynamics: conditions for "
        "bounded growth, and those that permanence needs.",
    )

    @property
    def acyclic(self) -> bool:
        """Whether the graph has no cycle."""
        return self.cycles.empty

    def findings(self) -> list[str]:
        """The verdict, the size of the graph, a cycle, and where assembly can end."""
        subject = f"the set of {len(self.species)} species"
        if self.verdict in ("undecided", "unknown"):
            headline = f"Whether {subject} is permanent is {self.verdict}."
        else:
            headline = f"{subject.capitalize()} is {self.verdict}."
        if self.probabilities is not None:
            shares = self.probabilities.itertuples(index=False)
            chances = ", ".join(f"{verdict} in {share:.0%}" for verdict, share in shares)
            over = f"Over {counted(self.settings['draws'], 'draw')}, {subject} is {chances}."
            headline = f"{headline} {over}" if self.verdict == "unknown" else over
        found = [
            f"{headline} {self.reason}",
            f"The graph has {counted(len(self.nodes), 'node')}, counting the empty community, and "
            f"{counted(len(self.edges), 'edge')}. It is {'a' if self.acyclic else ''}cyclic.",
        ]
        if not self.acyclic:
            steps = [f"{{{names}}}" for names in self.cycles["species"][self.cycles["cycle"] == 1]]
            found.append(f"One cycle is {' → '.join([*steps, steps[0]])}.")
        return [found[0], *self._ends(), *found[1:]]

    def _ends(self) -> list[str]:
        closed = self.nodes[self.nodes["saturated"]].iloc[::-1]
        if closed.empty:
            return ["Every community can be invaded, so assembly ends at no equilibrium."]

        def named(rows: pd.DataFrame, most: int) -> str:
            return some([f"{{{s}}}" if s else "the empty community" for s in rows["species"]], most)

        if "stable" not in closed:
            return [f"No absent species can invade {named(closed, 3)}. Stability was not judged."]
        found = []
        if len(stable := closed[closed["stable"]]):
            found.append(f"Locally stable, with no species able to invade: {named(stable, 4)}.")
        if len(level := stable[stable["neutral"].fillna("") != ""]):
            found.append(
                f"In {named(level, 3)}, an absent species has an invasion rate of exactly 0, so it "
                "may not be driven out again."
            )
        if len(unstable := closed[~closed["stable"]]):
            found.append(
                "Closed to invasion but not locally stable, so assembly does not end there: "
                f"{named(unstable, 3)}."
            )
        return found

    def methods(self) -> str:
        """A paragraph to adapt for a paper."""
        text = (
            f"We built the invasion graph of {len(self.species)} species under Lotka–Volterra "
            "dynamics (Hofbauer & Schreiber 2022), from the exact signs of the invasion rates at "
            "every feasible subset. The set was called permanent if growth was provably bounded, "
            "the graph had no cycle, and every smaller community could be invaded."
        )
        if self.probabilities is not None:
            text += f" Probabilities are shares of {self.settings['draws']:,} posterior draws."
        return text
