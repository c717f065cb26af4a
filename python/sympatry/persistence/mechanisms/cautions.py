"""What kept invasions from having a number, with the remedy for each."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sympatry._wording import JOIN, counted, some
from sympatry.errors import Remedy
from sympatry.persistence.kernel import Endings, Fate
from sympatry.persistence.landscape import Landscape
from sympatry.persistence.mechanisms import invasion
from sympatry.persistence.mechanisms.arena import Arena
from sympatry.persistence.mechanisms.invasion import Invasions, Trials
from sympatry.persistence.mechanisms.pairs import RUNAWAY
from sympatry.persistence.unbounded import REMEDY, Unbounded, causes, find_unbounded
from sympatry.results.cautions import grave
from sympatry.study.cautions import FILL_GAPS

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
    """Collects the troubles of each venue, and words them once."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._gaps: dict[str, None] = {}
        self._confined: list[str] = []
        self._unbounded: list[Unbounded] = []

    def note(
        self, names: Sequence[str], land: Landscape, arena: Arena, trials: Trials, found: Invasions
    ) -> None:
        """Takes a venue's landscape before its gaps were filled, its arena and its invasions."""
        self._gaps |= dict.fromkeys(compress(names, np.asarray(land.gaps.any(axis=0))))
        everywhere = land.modelled.any(axis=0).all(axis=0)
        self._confined += compress(names, ~np.asarray(everywhere))
        escaped, pole, year = np.moveaxis(found.escapes, 2, 0)
        sown = (trials.sown & ~arena.missing)[:, None] * np.uint8(Fate.UNDECIDED)
        runs = Endings(escaped, pole > 0, year, sown)
        self._unbounded += find_unbounded(land, names, arena.groups(trials.sown), runs)

    def cautions(self, table: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[str]:
        """The sentences, gravest first."""
        counts = table["outcome"].value_counts()

        def lacking(outcome: str, why: str) -> str:
            text = f"For {counts[outcome]:,} of {counted(len(table), 'invasion')}, {why}"
            return grave(text) if 2 * table["growth"].isna().sum() > len(table) else text

        yield from _about_unknown(pairs)
        if invasion.UNBOUNDED in counts:
            how = causes(self._unbounded) if self._unbounded else " in most draws."
            why = f"the residents grow without bound{how} {REMEDY}"
            yield lacking(invasion.UNBOUNDED, why)
        if invasion.MISSING in counts:
            yield lacking(
                invasion.MISSING,
                f"a species has no λ in some years or treatments ({some(self._gaps)}). Choose "
                f"those that it has with {Remedy(weights=...)}, or give it its mean parameters "
                f"there with {Remedy(missing='mean')}.",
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
                f"In {counted(len(runaway), 'pair')} ({names}) each species is bounded alone, "
                f"but together they grow without bound, which is not coexistence. {REMEDY}"
            )
        if self._confined:
            yield (
                f"Some plots have no λ for {counted(len(self._confined), 'species', 'species')} "
                f"({some(self._confined)}). Seeds that germinate there were taken to set none. If "
                "a species was merely not found there, that overstates how much the plots differ, "
                "and so the spatial terms."
            )
        if "draws" in pairs:
            judged = pairs.loc[
                ~pairs["outcome"].isin([invasion.MISSING, invasion.UNKNOWN]), "draws"
            ]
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
                f"sign of growth. Try {Remedy(years=10 * self._settings['years'])}."
            )


def _about_unknown(pairs: pd.DataFrame) -> Iterator[str]:
    unknown = pairs[pairs["outcome"] == invasion.UNKNOWN]
    if unknown.empty:
        return
    text = (
        f"The outcome of {len(unknown):,} of {counted(len(pairs), 'pair')} is unknown, since an α "
        f"was never measured ({some(unknown['unmeasured'].unique(), 3)}). "
    )
    if "probability" in unknown and unknown["probability"].notna().all():
        text += "Their growth rates and probabilities rest on the fit's prediction of it."
    else:
        text += f"Their growth rates take a missing α as 0, which favours invasion. {FILL_GAPS}"
    yield grave(text) if 2 * len(unknown) > len(pairs) else text
