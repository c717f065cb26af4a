"""What kept invasions from having a number, with the remedy for each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sympatry._wording import JOIN, counted, some
from sympatry.persistence.landscape import Landscape
from sympatry.persistence.mechanisms import invasion
from sympatry.persistence.mechanisms.invasion import Invasions, Trials
from sympatry.persistence.mechanisms.tables import RUNAWAY
from sympatry.persistence.unbounded import REMEDY, Unbounded, causes, find_unbounded
from sympatry.results.cautions import grave
from sympatry.study.design import ALL, Key

# Each outcome without a number: the column that names who is at fault, and what to say.
_REASONS = {
    invasion.FEEBLE: (
        "resident",
        "the resident cannot persist even alone, so there is nothing to invade ({}). It coexists "
        "with no species unless it is facilitated. Check its λ and seed rates, or give its good "
        "years more weight.",
    ),
    invasion.FACILITATED: (
        "invader",
        "the resident facilitates the invader so much that 1 + C reaches 0, where the model has no "
        "meaning ({}). " + REMEDY,
    ),
    invasion.UNSETTLED: (
        "invader",
        "the residents never settle into one community, as in a rock–paper–scissors cycle (without "
        "{}). Invade each resident alone instead.",
    ),
}


class Troubles:
    """Collects the troubles of each plot, and words them once."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._gaps: dict[str, None] = {}
        self._unknown: list[str] = []
        self._unbounded: list[Unbounded] = []

    def note(
        self, plot: Key, names: Sequence[str], land: Landscape, trials: Trials, found: Invasions
    ) -> None:
        """Takes one plot's landscape, before its gaps were filled, and its invasions."""
        self._gaps |= dict.fromkeys(names[i] for i in np.flatnonzero(land.gaps[0]).tolist())
        self._unbounded += find_unbounded(land, names, trials.groups(land), found.runs)
        both = land.modelled[..., None] & land.modelled[..., None, :]
        unknown = np.asarray((np.isnan(land.alpha) & both).any(axis=(0, 1)))
        used = unknown[trials.invader] & found.residents & ~np.isnan(found.estimate[:, :1])
        where = "" if plot == ALL else f" in plot {plot}"
        self._unknown += [
            f"{names[j]} on {names[trials.invader[k]]}{where}" for k, j in np.argwhere(used)
        ]

    def cautions(self, table: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[str]:
        """The sentences, gravest first."""
        counts = table["outcome"].value_counts()

        def lacking(outcome: str, why: str) -> str:
            text = f"For {counts[outcome]:,} of {counted(len(table), 'invasion')}, {why}"
            return grave(text) if 2 * table["growth"].isna().sum() > len(table) else text

        if invasion.UNBOUNDED in counts:
            why = f"the residents grow without bound{causes(self._unbounded)} {REMEDY}"
            yield lacking(invasion.UNBOUNDED, why)
        if invasion.MISSING in counts:
            yield lacking(
                invasion.MISSING,
                f"a species has no λ in some years or treatments ({some(self._gaps)}). Choose "
                "those that it has with --weight (in Python, weights=), or give it its mean "
                'parameters there with --missing mean (in Python, missing="mean").',
            )
        elif self._gaps:
            yield (
                f"Where {some(self._gaps)} had no λ, the means of the other years were used. That "
                "hides some of the variation, and so some of any storage effect."
            )
        for outcome, (column, why) in _REASONS.items():
            if outcome in counts:
                names = table.loc[table["outcome"] == outcome, column].unique()
                yield lacking(outcome, why.format(some(names)))
        yield from self._doubts(table, pairs)

    def _doubts(self, table: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[str]:
        if len(runaway := pairs[pairs["outcome"] == RUNAWAY]):
            names = some((runaway["first"] + JOIN + runaway["second"]).unique(), 4)
            yield (
                f"In {counted(len(runaway), 'pair')} ({names}) each species can invade the other, "
                f"but together they grow without bound, which is not coexistence. {REMEDY}"
            )
        if self._unknown:
            yield (
                f"The effect of the resident on the invader is unknown in some years, in "
                f"{counted(len(self._unknown), 'case')} ({some(self._unknown, 4)}). It was taken "
                "as none, which favours invasion."
            )
        if "draws" in pairs:
            judged = pairs.loc[pairs["outcome"] != invasion.MISSING, "draws"]
            if short := int((judged < 0.9 * self._settings["draws"]).sum()):
                yield (
                    f"For {counted(short, 'pair')}, over a tenth of the draws are unbounded. The "
                    f"probability is that among the other draws. {REMEDY}"
                )
        if "share_of_starts" in table and (split := table["share_of_starts"] < 1).any():
            yield (
                f"Without {some(table.loc[split, 'invader'].unique())}, the residents end in "
                "different communities from different starts. The commonest was invaded."
            )
        if noisy := int(((table["outcome"] == invasion.UNDECIDED) & (table["se"] > 0.005)).sum()):
            yield (
                f"For {counted(noisy, 'invasion')}, the Monte Carlo error is too large to tell the "
                "sign of growth. Raise --years (in Python, years=)."
            )
