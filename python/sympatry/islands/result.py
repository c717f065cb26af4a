"""The result of assembling communities on islands."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from sympatry._wording import counted
from sympatry.islands import wording
from sympatry.lotka_volterra import limits
from sympatry.results import Result

_MOST_DESCRIBED = 8


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IslandAssembly(Result):
    """Richness on simulated islands, and the species–area law that it follows.

    Every table has a `scenario` column, and a column for each parameter that varies.

    Attributes:
        verdicts: For each scenario, the better form, the power law's exponent z, and the ratio of
            its residual sum of squares to the semi-log's, with 95% intervals over pools.
        models: Both fits to each scenario's islands.
        curve: Mean richness at each area, how many islands were fitted, and the fitted values.
        richness: Every island's richness and status, and when its run ended.
        abundances: Every species' final abundance on the islands of the first pool.
        equilibria: The stability of every island whose status is "equilibrium".
    """

    verdicts: pd.DataFrame = field(
        metadata={"about": "The better form; a ratio below 1 favours the power law."}
    )
    models: pd.DataFrame = field(
        metadata={"about": "The power law (c·A^z) and the semi-log (loga: c + z·ln A)."}
    )
    curve: pd.DataFrame = field(metadata={"about": "Mean richness over pools, and both fits."})
    richness: pd.DataFrame = field(metadata={"about": "Every simulated island."})
    abundances: pd.DataFrame = field(
        metadata={"about": "Final abundances in the first pool.", "report": False}
    )
    equilibria: pd.DataFrame | None = field(
        default=None, metadata={"about": "The stability of each island at equilibrium."}
    )

    title: ClassVar[str] = "Simulated island assembly"
    references: ClassVar[tuple[str, ...]] = ("Vikrant & Nilsson Jacobi (2022)",)
    figures: ClassVar[str] = "islands"

    def findings(self) -> list[str]:
        if len(self.verdicts) > _MOST_DESCRIBED:
            return [*wording.overview(self.verdicts, self.curve), self._extent()]
        rows, named = self.verdicts.to_dict("records"), len(self.verdicts) > 1
        found = [wording.finding(row, self.curve, self.models, named=named) for row in rows]
        return [*found, self._extent()]

    def methods(self) -> str:
        return wording.methods(self.settings)

    def _extent(self) -> str:
        pools = counted(self.settings["pools"], "species pool")
        if len(self.verdicts) > 1:
            pools += " in each scenario"
        text = f"{len(self.richness):,} simulated islands were assembled, from {pools}."
        if self.equilibria is None or self.equilibria.empty:
            return text
        stable = (self.equilibria["stability"] == limits.STABLE).sum()
        return f"{text} Of them, {stable:,} ended at a stable equilibrium."
