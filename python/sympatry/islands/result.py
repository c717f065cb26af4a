"""The result of assembling communities on islands."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from sympatry._wording import counted, some
from sympatry.islands.verdict import NO_FIT, POWER, SEMI_LOG, TIE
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
        few = len(self.verdicts) <= _MOST_DESCRIBED
        found = map(self._finding, self.verdicts.to_dict("records")) if few else self._overview()
        return [*found, self._extent()]

    def methods(self) -> str:
        settings = dict(self.settings)
        pools, rtol, seed = (settings.pop(name) for name in ("pools", "rtol", "seed"))
        stated = "; ".join(
            f"{name} {some(value, 12) if isinstance(value, list) else value}"
            for name, value in settings.items()
            if value is not None
        )
        return (
            f"Communities were assembled from {counted(pools, 'species pool')} on simulated "
            f"islands, with the Lotka–Volterra model of Vikrant & Nilsson Jacobi (2022) ({stated}; "
            f"seed {seed}). The equations were integrated by Radau IIA collocation with a relative "
            f"tolerance of {rtol:g}. The power law and the semi-log were fitted by least squares "
            "to the islands that lost at least one species, and compared by the ratio of their "
            "residual sums of squares"
        ) + (", with 95% intervals from resampling whole pools." if pools > 1 else ".")

    def _extent(self) -> str:
        pools = counted(self.settings["pools"], "species pool")
        if len(self.verdicts) > 1:
            pools += " in each scenario"
        text = f"{len(self.richness):,} simulated islands were assembled, from {pools}."
        if self.equilibria is None or self.equilibria.empty:
            return text
        stable = (self.equilibria["stability"] == limits.STABLE).sum()
        return f"{text} Of them, {stable:,} ended at a stable equilibrium."

    def _overview(self) -> list[str]:
        found = []
        counts = self.verdicts["verdict"].value_counts()
        if counts.get(NO_FIT, 0) < len(self.verdicts):
            found.append(
                f"Of {len(self.verdicts)} scenarios, the power law fits better in "
                f"{counts.get(POWER, 0)} and the semi-log in {counts.get(SEMI_LOG, 0)}; they tie "
                f"in {counts.get(TIE, 0)}."
            )
        means = self.curve.dropna(subset="mean").reset_index(drop=True)
        if len(means):
            most, least = (means.iloc[i] for i in (means["mean"].argmax(), means["mean"].argmin()))
            found.append(
                f"Mean richness runs from {most['mean']:.1f} ({most['scenario']}) to "
                f"{least['mean']:.1f} ({least['scenario']})."
            )
        return found

    def _finding(self, row: dict[Any, Any]) -> str:
        curve = self.curve[self.curve["scenario"] == row["scenario"]].dropna(subset="mean")
        opening = f"With {row['scenario']}, mean" if len(self.verdicts) > 1 else "Mean"
        if curve.empty:
            return f"{opening} richness is undefined: every island diverged."
        text = f"{opening} richness is {curve['mean'].iloc[0]:.1f}"
        if len(curve) > 1:
            text += f" on the largest island and {curve['mean'].iloc[-1]:.1f} on the smallest"
        if row["verdict"] == NO_FIT:
            return text + "."
        outcome = f"The {row['verdict']} fits better"
        if row["verdict"] == TIE:
            outcome = "The power law and the semi-log tie"
        return (
            f"{text}. {outcome}: the power law leaves {_estimate(row, 'ratio', 2)} times the "
            f"semi-log's squared error, with z = {_estimate(row, 'z', 3)}."
        )


def _estimate(row: dict[Any, Any], name: str, places: int) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    interval = "" if math.isnan(low) else f" ({low:.{places}f} to {high:.{places}f})"
    return f"{value:.{places}f}{interval}"
