"""The result of an analysis of mechanisms, and what it says in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from sympatry._wording import JOIN, counted, percent, some
from sympatry.models import model_named
from sympatry.persistence.environments import about_model, about_years
from sympatry.persistence.mechanisms.invasion import FAILS, INVADES, UNDECIDED, UNKNOWN
from sympatry.persistence.mechanisms.pairs import COEXIST, EXCLUSION, PRIORITY, RUNAWAY, TOGETHER
from sympatry.persistence.mechanisms.terms import ALL_TERMS, SPATIAL_TERMS
from sympatry.results import Result
from sympatry.results.contents import described

# A term smaller than this prints as 0.
_NEGLIGIBLE = 5e-4
_IN_WORDS = {
    "baseline": "the baseline",
    "environment": "variation in the environment",
    "competition": "variation in competition (relative nonlinearity)",
    "interaction": "the interaction of variances",
    "storage": "the storage effect",
    "spatial_storage": "the spatial storage effect",
    "joint_storage": "the joint storage effect of years and plots",
    "fitness_density": "gathering in good plots (fitness–density covariance)",
}
_JUDGED = (COEXIST, EXCLUSION, PRIORITY, TOGETHER, RUNAWAY)


def with_growth(table: pd.DataFrame) -> pd.DataFrame:
    """The invasions whose growth rate is known."""
    return table[table["growth"].notna() & (table["outcome"] != UNKNOWN)]


def terms_of(table: pd.DataFrame) -> list[str]:
    """The terms that a table of invasions has."""
    return [term for term in ALL_TERMS if term in table]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Mechanisms(Result):
    """Each species' growth rate when rare, and the mechanisms behind it.

    Each table starts with `plot` if plots were analysed one by one. docs/mechanisms.md describes
    the columns.

    Attributes:
        table: A row for each `invader` and `resident`: the mean log `growth`, its Monte Carlo
            error `se`, the terms that add up to it, and the `outcome`, which gives the reason where
            there are no numbers.
        pairs: Mutual invasibility of each pair, with its `probability` if there are draws.
        terms: Each term with its own error and posterior band.
    """

    table: pd.DataFrame = field(
        metadata=described(
            "Invasion growth rates, and the terms that add up to each.", file="mechanisms.csv"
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
        return [
            *self._verdicts(),
            *self._other_verdicts(),
            *self._among_all(),
            *self._sizes(),
            *self._needs(),
            about_model(self.settings),
        ]

    def _is_landscape(self) -> bool:
        return self.settings.get("dispersal") is not None

    def _pair_names(self, pairs: pd.DataFrame) -> "pd.Series[str]":
        return pairs["first"] + JOIN + pairs["second"] + self._where(pairs)

    def _where(self, rows: pd.DataFrame) -> "pd.Series[str] | str":
        several = "plot" in self.pairs and self.pairs["plot"].nunique() > 1
        return " in plot " + rows["plot"].astype(str) if several else ""

    def _over(self) -> str:
        if self._is_landscape():
            return f" in a landscape of {counted(self.settings['plots'], 'plot')}"
        plots = self.pairs["plot"].nunique() if "plot" in self.pairs else 1
        return f", counted in each of {plots} plots" if plots > 1 else ""

    def _chance(self, rows: pd.DataFrame) -> "pd.Series[str] | str":
        if "outcome_probability" not in rows or rows.empty:
            return ""
        return rows["outcome_probability"].map(" (probability {:.2f})".format)

    def _surest_first(self) -> pd.DataFrame:
        if "outcome_probability" not in self.pairs:
            return self.pairs
        return self.pairs.sort_values("outcome_probability", ascending=False, kind="stable")

    def _verdicts(self) -> Iterator[str]:
        pairs, counts = self._surest_first(), self.pairs["outcome"].value_counts()
        judged = int(pairs["outcome"].isin(_JUDGED).sum())
        over, total = self._over(), counted(len(pairs), "pair")
        if judged:
            coexisting = pairs[pairs["outcome"] == COEXIST]
            names = self._pair_names(coexisting) + self._chance(coexisting)
            listed = f": {some(names)}" if len(names) else ""
            if (tried := judged + counts.get(UNDECIDED, 0)) < len(pairs):
                total = f"the {counted(tried, 'pair')} that could be judged (of {len(pairs):,})"
            found = f"{self._opening()} species can invade the other"
            if RUNAWAY in counts:
                found += ", and the two stay bounded,"
            yield f"{found} in {len(names):,} of {total}{over}{listed}."
        else:
            yield f"Mutual invasibility could be judged in 0 of {total}{over}."
        if others := [f"{name} ({count:,})" for name, count in counts.items() if name != COEXIST]:
            which = "other pairs" if COEXIST in counts else "pairs"
            yield f"The outcomes of the {which}: {', '.join(others)}."

    def _opening(self) -> str:
        if "outcome_probability" in self.pairs:
            return "The most probable outcome is that each"
        return "With the mean parameters, each" if self.settings["draws"] else "Each"

    def _other_verdicts(self) -> Iterator[str]:
        pairs = self._surest_first()
        if len(lost := pairs[pairs["outcome"] == EXCLUSION]):
            losers = lost["first"].where(lost["first"] != lost["winner"], lost["second"])
            names = lost["winner"] + " excludes " + losers + self._where(lost) + self._chance(lost)
            yield f"Who wins: {some(names, 4)}."
        if len(kept := pairs[pairs["outcome"] == TOGETHER]):
            first_fails = kept["first_growth"] < kept["second_growth"]
            rare = kept["first"].where(first_fails, kept["second"])
            common = kept["second"].where(first_fails, kept["first"])
            names = rare + " cannot invade " + common + self._where(kept) + self._chance(kept)
            yield (
                f"In {counted(len(kept), 'pair')}, a species cannot recover once it is rare, yet "
                f"the two persist from some starts at which both are common: {some(names, 4)}."
            )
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
            if known := len(with_growth(self.table)):
                yield (
                    f"{len(able):,} of {known:,} species{over} can invade the community that all "
                    f"the others form{listed}."
                )
            if unknown := len(self.table) - known:
                yield (
                    f"Invasion of all the others together could not be judged for {unknown:,} of "
                    f"{len(self.table):,} species{over}."
                )

    def _sizes(self) -> Iterator[str]:
        known = with_growth(self.table)
        if known.empty:
            return
        sizes = known[terms_of(known)].abs().mean()
        if sizes.drop("baseline").max() < _NEGLIGIBLE:
            if sizes["baseline"] >= _NEGLIGIBLE:
                spatial = " and differences between plots" if self._is_landscape() else ""
                yield f"All of the growth is baseline: fluctuations{spatial} add nothing."
            return
        largest_first = sizes[sizes >= _NEGLIGIBLE].sort_values(ascending=False, kind="stable")
        means = ", ".join(
            f"{_IN_WORDS[str(term)]} {size:.3f}" for term, size in largest_first.items()
        )
        yield (
            "On average, each mechanism moves a rare species' log growth, up or down, by this "
            f"much a year (0.1 is about 10%): {means}."
        )

    def _needs(self) -> Iterator[str]:
        """The invasions whose sign, at the point estimate, turns on one mechanism."""
        known = with_growth(self.table)
        margin = 3 * known["se"] + 1e-8
        invades = (known["outcome"] == INVADES) & (known["growth"] > margin)
        fails = (known["outcome"] == FAILS) & (known["growth"] < -margin)
        cases = {}
        if "without_fluctuations" in known:
            calm = known["without_fluctuations"]
            cases["succeeds only with fluctuations"] = invades & calm.isin([FAILS, UNDECIDED])
            cases["fails only with fluctuations"] = fails & (calm == INVADES)
        storage = known["growth"] - known["storage"] <= margin
        cases["succeeds only with the storage effect"] = invades & storage
        if self._is_landscape():
            rest = known["growth"] - known[list(SPATIAL_TERMS)].sum(axis=1)
            cases["succeeds only with the three spatial terms"] = invades & (rest <= margin)
        who = "With the central parameters, invasion" if self.settings["draws"] else "Invasion"
        for what, flags in cases.items():
            if len(rows := known[flags]):
                names = rows["invader"] + " among " + rows["resident"] + self._where(rows)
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
            "al. 2019). "
        )
        if self._is_landscape():
            text += self._landscape_methods()
        text += (
            "A pair was taken to coexist if each species could invade the other, and the two did "
            "not grow without bound together."
        )
        if "unmeasured" in self.pairs:
            text += " Where one could not invade, the two were also run together."
        if s["missing"] == "mean":
            text += " A species with no λ in a year took its mean parameters from the other years."
        if not s["draws"]:
            return f"{text} A growth rate had a sign if it was over three standard errors from 0."
        text += (
            f" Shorter runs for each of {counted(s['draws'], 'posterior draw')} gave "
            f"{percent(s['interval'])} intervals and the probability of coexistence."
        )
        if "outcome_probability" in self.pairs:
            return (
                f"{text} Growth rates were those of the posterior medians, and each outcome was "
                "the most probable one."
            )
        return f"{text} Point estimates used the draws' mean α and geometric mean λ."

    def _landscape_methods(self) -> str:
        s, spread = self.settings, "evenly over them"
        share = percent(s["dispersal"])
        if s["dispersal_distance"] is not None:
            spread = f"over them by an exponential kernel of scale {s['dispersal_distance']:g}"
        return (
            f"The {counted(s['plots'], 'plot')} formed one landscape, and {share} of "
            f"new seeds dispersed {spread}. The invader's distribution among plots settled for "
            "1,000 years or more. Covariance between environment and competition was split into "
            "that among years, among plots and their joint part, and the invader's concentration "
            "in favourable plots gave the fitness–density covariance (Chesson 2000). "
        )
