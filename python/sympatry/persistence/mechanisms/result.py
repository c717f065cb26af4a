"""The result of an analysis of mechanisms, and what it says in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from sympatry._wording import JOIN, counted, some
from sympatry.models import model_named
from sympatry.persistence.environments import about_model, about_years
from sympatry.persistence.mechanisms.invasion import INVADES, TERMS, UNDECIDED
from sympatry.persistence.mechanisms.tables import COEXIST, EXCLUSION, PRIORITY, RUNAWAY
from sympatry.results import Result
from sympatry.results.contents import described

TERM_LABELS = {
    "baseline": "Baseline",
    "environment": "Variation in environment",
    "competition": "Relative nonlinearity",
    "interaction": "Interaction of variances",
    "storage": "Storage effect",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Mechanisms(Result):
    """Each species' growth rate when rare, and the mechanisms behind it.

    Each table starts with `plot` if the study has plots. docs/mechanisms.md describes the columns.

    Attributes:
        table: A row for each `invader` and `resident`: the mean log `growth`, its Monte Carlo
            error `se`, the five terms that add up to it, and the `outcome`, which gives the reason
            where there are no numbers.
        pairs: Mutual invasibility of each pair, with its `probability` if there are draws.
        terms: Each term with its own error and posterior band.
    """

    table: pd.DataFrame = field(
        metadata=described(
            "Invasion growth rates, and the five terms that add up to each.", file="mechanisms.csv"
        )
    )
    pairs: pd.DataFrame = field(metadata=described("Whether each of a pair can invade the other."))
    terms: pd.DataFrame = field(metadata=described("Each term, with its error.", report=False))

    title: ClassVar[str] = "Mechanisms of coexistence"
    references: ClassVar[tuple[str, ...]] = (
        "Ellner, Snyder, Adler & Hooker (2019), Ecology Letters.",
    )
    figures: ClassVar[str] = "mechanisms"

    def findings(self) -> list[str]:
        """What was found, in plain sentences."""
        return [*self._verdicts(), *self._among_all(), *self._causes(), about_model(self.settings)]

    def _pair_names(self, pairs: pd.DataFrame) -> "pd.Series[str]":
        return pairs["first"] + JOIN + pairs["second"] + self._where(pairs)

    def _where(self, rows: pd.DataFrame) -> "pd.Series[str] | str":
        several = "plot" in self.pairs and self.pairs["plot"].nunique() > 1
        return " in plot " + rows["plot"].astype(str) if several else ""

    def _over(self) -> str:
        plots = self.pairs["plot"].nunique() if "plot" in self.pairs else 1
        return f", counted in each of {plots} plots" if plots > 1 else ""

    def _verdicts(self) -> Iterator[str]:
        pairs, counts = self.pairs, self.pairs["outcome"].value_counts()
        judged = int(pairs["outcome"].isin([COEXIST, EXCLUSION, PRIORITY, RUNAWAY]).sum())
        over, total = self._over(), counted(len(pairs), "pair")
        if judged:
            names = self._pair_names(pairs[pairs["outcome"] == COEXIST])
            listed = f": {some(names)}" if len(names) else ""
            each = "With the mean parameters, each" if self.settings["draws"] else "Each"
            if (tried := judged + counts.get(UNDECIDED, 0)) < len(pairs):
                total = f"the {counted(tried, 'pair')} that could be judged (of {len(pairs):,})"
            found = f"{each} species can invade the other"
            found += ", and the two stay bounded," * (RUNAWAY in counts)
            yield f"{found} in {len(names):,} of {total}{over}{listed}."
        else:
            yield f"Mutual invasibility could be judged in 0 of {total}{over}."
        if others := [f"{name} ({count:,})" for name, count in counts.items() if name != COEXIST]:
            yield f"The outcomes of the {'other ' * (COEXIST in counts)}pairs: {', '.join(others)}."
        if len(lost := pairs[pairs["outcome"] == EXCLUSION]):
            losers = lost["first"].where(lost["first"] != lost["winner"], lost["second"])
            names = lost["winner"] + " excludes " + losers + self._where(lost)
            yield f"Who wins: {some(names, 4)}."
        if "probability" in pairs and len(chances := pairs["probability"].dropna()):
            likely, unlikely = (chances >= 0.9).sum(), (chances <= 0.1).sum()
            yield (
                f"Over {counted(self.settings['draws'], 'posterior draw')}, the probability of "
                f"coexistence is 0.9 or more for {counted(likely, 'pair')}, 0.1 or less for "
                f"{unlikely:,}, and in between for {len(chances) - likely - unlikely:,}."
            )

    def _among_all(self) -> Iterator[str]:
        over = self._over()
        if self.settings["residents"] == "all":
            able = self.table[self.table["outcome"] == INVADES]
            listed = f": {some(able['invader'] + self._where(able))}" if len(able) else ""
            if known := int(self.table["growth"].notna().sum()):
                yield (
                    f"{len(able):,} of {known:,} species{over} can invade the community that all "
                    f"the others form{listed}."
                )
            if unknown := len(self.table) - known:
                yield (
                    f"Invasion of all the others together could not be judged for {unknown:,} of "
                    f"{len(self.table):,} species{over}."
                )

    def _causes(self) -> Iterator[str]:
        known = self.table[self.table["growth"].notna()]
        sizes = known[list(TERMS)].abs().mean()
        if known.empty:
            return
        if sizes.drop("baseline").max() < 5e-4:
            if sizes["baseline"] >= 5e-4:
                yield "All of the growth is baseline: fluctuations add nothing."
            return
        means = ", ".join(
            f"{TERM_LABELS[str(term)].lower()} {size:.3f}"
            for term, size in sizes.sort_values(ascending=False, kind="stable").items()
        )
        yield f"The terms' mean absolute sizes, in log growth a year: {means}."
        signed = known[known["outcome"] != UNDECIDED]
        invades, rest = signed["outcome"] == INVADES, 3 * signed["se"] + 1e-8
        for what, rows in {
            "succeeds only with fluctuations": signed[invades & (signed["baseline"] <= rest)],
            "succeeds only with the storage effect": signed[
                invades & (signed["growth"] - signed["storage"] <= rest)
            ],
            "fails only with fluctuations": signed[~invades & (signed["baseline"] > rest)],
        }.items():
            if len(rows):
                names = rows["invader"] + " among " + rows["resident"] + self._where(rows)
                who = "With the mean parameters, invasion" if self.settings["draws"] else "Invasion"
                yield f"{who} {what} in {counted(len(rows), 'case')}: {some(names, 4)}."

    def methods(self) -> str:
        """How it was found: a paragraph, with this run's settings, to adapt for a paper."""
        s = self.settings
        among = {"each": "each other species alone", "all": "all the other species together"}
        text = (
            f"We simulated a {model_named(s['model']).label} model of annual plants with a seed "
            f"bank. {about_years(s)} Each species invaded {among[s['residents']]}, at a density "
            f"too low to affect them. After the residents had settled for 1,000 years or more, we "
            f"averaged log growth over {s['years']:,} years in each of {s['runs']:,} runs, whose "
            "scatter gave the Monte Carlo error. The invader's growth, less the residents' mean, "
            "was split into a baseline, the effects of variation in the environment and in "
            "competition, their interaction, and their covariance, the storage effect (Ellner et "
            "al. 2019). A pair was taken to coexist if each growth rate was over three standard "
            "errors above 0, and the two did not grow without bound together."
        )
        if s["missing"] == "mean":
            text += " A species with no λ in a year took its mean parameters from the other years."
        if s["draws"]:
            text += (
                " Point estimates used the mean α and geometric mean λ of "
                f"{counted(s['draws'], 'posterior draw')}. Shorter runs for each draw gave "
                f"{100 * s['interval']:g}% intervals and the probability of coexistence."
            )
        return text
