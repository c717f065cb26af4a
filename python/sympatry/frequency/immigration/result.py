"""The result of `simulate_immigration`, and what it says in words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from sympatry._wording import span
from sympatry.errors import Remedy
from sympatry.frequency.dependence_result import YENNI, FrequencyDependence
from sympatry.results import Result

_SETTING = ["scenario", "immigration", "steps"]
# Beyond this many settings, sentences would only repeat the tables.
_MOST_DESCRIBED = 6
_COUNTING = {"exact": "without error", "poisson": "with Poisson error"}
# What is true in each scenario, as a methods paragraph says it.
_SCENARIOS = {
    "stabilized": "all species had the same negative frequency dependence",
    "randomized": "the strength of frequency dependence was assigned to species at random",
    "asymmetric": "the strength of frequency dependence was a power of a species' frequency",
    "lotka_volterra": "species competed as in the discrete Lotka–Volterra model",
    "custom": "each species had a given strength of frequency dependence",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Immigration(Result):
    """Rates of false alarms, detections and extinctions in simulated communities.

    Attributes:
        rates: For each setting and observer, the share of tests that were positive.
        extinctions: For each setting, the species absent at the last step.
        replicates: The status, pattern and p-value of every replicate, for each observer.
        trajectories: True abundances in each scenario's first replicate, at the first immigration
            rate and length.
        parameters: Each species' parameters in that replicate.
        examples: By scenario, the analysis of that replicate: a community for each observer.
        yours: With `like`, that table's community, persistent, pattern and p; otherwise None.
    """

    rates: pd.DataFrame = field(
        metadata={"about": "The share of tests that were positive, with its 95% interval."}
    )
    extinctions: pd.DataFrame = field(
        metadata={"about": "Species absent at the last step: their mean number, and their share."}
    )
    replicates: pd.DataFrame = field(metadata={"report": False})
    trajectories: pd.DataFrame = field(metadata={"report": False})
    parameters: pd.DataFrame = field(
        metadata={"about": "The parameters of the run that the figures show."}
    )
    examples: dict[str, FrequencyDependence] = field(metadata={"report": False})
    yours: dict[str, Any] | None = None

    title: ClassVar[str] = "Immigration and the shuffle test (simulated)"
    references: ClassVar[tuple[str, ...]] = (YENNI,)
    figures: ClassVar[str] = "immigration"

    def findings(self) -> list[str]:
        """What was found, in plain sentences."""
        by = _SETTING if len(self.extinctions) <= _MOST_DESCRIBED else _SETTING[:1]
        pairs = zip(
            self.rates.groupby(by, sort=False),
            self.extinctions.groupby(by, sort=False),
            strict=True,
        )
        return [*self._worth(), *(self._describe(rates, lost) for (_, rates), (_, lost) in pairs)]

    def methods(self) -> str:
        """How the rates were measured, in a paragraph to adapt for a paper."""
        settings = self.settings
        copied = ", with the mean frequencies of the observed counts" if self.yours else ""
        regressor = "log frequency" if settings["log_frequency"] else "frequency"
        scenarios = ", or in which ".join(_SCENARIOS[name] for name in settings["scenario"])
        shares = " or ".join(f"{m:g}" for m in settings["immigration"])
        errors = _counting(settings["observation"])
        return (
            "Following the immigration appendix of Yenni, Adler & Ernest, we simulated two "
            f"communities of {len(settings['frequencies'])} species{copied}, for "
            f"{span(self.rates['steps'], ',.0f')} steps with demographic (Poisson) noise, in "
            f"which {scenarios}. After each step they exchanged a share of their individuals "
            f"({shares}). We counted the first community {errors}. We regressed growth on "
            f"{regressor}, and tested the pattern against {settings['shuffles']:,} permutations "
            f"of the counts. We ran each combination {settings['replicates']:,} times (seed "
            f"{settings['seed']}), and took the share of tests with p ≤ "
            f"{settings['significance']:g}, with its 95% Clopper–Pearson interval."
        )

    def _describe(self, rates: pd.DataFrame, lost: pd.DataFrame) -> str:
        setting = (
            f"the scenario {rates['scenario'].iloc[0]}, over {span(rates['steps'], ',.0f')} steps "
            f"with {span(100 * rates['immigration'], 'g')}% of individuals exchanged at each"
        )
        if lost["extinct"].isna().all():
            return f"In {setting}, every run exploded."
        extinct = (
            f"on average {span(lost['extinct'], '.1f')} of {len(self.settings['frequencies'])} "
            "species are absent at the end"
        )
        if rates["rate"].isna().all():
            return f"In {setting}, no run could be tested, and {extinct}."
        outcome = "wrongly says that rare species limit themselves more"
        if rates["measure"].iloc[0] == "power":
            outcome = "rightly finds that rare species limit themselves more"
        varied = ", depending on how they are counted" if len(rates) > len(lost) else ""
        return (
            f"In {setting}, the test {outcome} (p ≤ {self.settings['significance']:g}) in "
            f"{span(rates['rate'], '.0%')} of runs{varied}; {extinct}."
        )

    def _worth(self) -> list[str]:
        if self.yours is None or pd.isna(self.yours["p"]):
            return []
        shares = [
            f"{span(rates['as_low_as_yours'], '.0%')} of runs {truth}"
            for measure, truth in (
                ("false_alarm", "with no asymmetry between rare and common species"),
                ("power", "with a real one"),
            )
            if (rates := self.rates[self.rates["measure"] == measure])["rate"].notna().any()
        ]
        found = f"{self.yours['community']} itself has p = {self.yours['p']:.2g}."
        return [
            f"{found} A p-value as low arose in {', and in '.join(shares)}." if shares else found
        ]


def _counting(observations: list[str]) -> str:
    """How the observers count, as a methods paragraph says it."""
    ways = [words for name, words in _COUNTING.items() if name in observations]
    if sizes := [name.partition("=")[2] for name in observations if "=" in name]:
        ways.append(f"with negative binomial error of size {' or '.join(sizes)}")
        if any("f" in size for size in sizes):
            ways[-1] += ", where f was a species' frequency"
    return ", or ".join(ways)


def cautions_on(
    rates: pd.DataFrame,
    extinctions: pd.DataFrame,
    shuffles: int,
    significance: float,
    yours: Mapping[str, Any] | None,
    assumed_size: bool,
) -> list[str]:
    """What the rates leave out, and where the simulation is unlike the user's community."""
    cautions = []
    runs = int(extinctions["replicates"].sum())
    if exploded := int(extinctions["exploded"].sum()):
        cautions.append(
            f"{exploded:,} of {runs:,} runs exploded (past 10¹² individuals of a species), and are "
            "in no rate."
        )
    if died := int(extinctions["died_out"].sum()):
        cautions.append(
            f"{died:,} of {runs:,} runs died out. Their earlier counts were still tested."
        )
    tests = (runs - exploded) * rates["observation"].nunique()
    if untested := tests - int(rates["tested"].sum()):
        cautions.append(
            f"{untested:,} of {tests:,} tests had too few persistent species for a p-value. Rates "
            "are shares of the others."
        )
    if 1 / (shuffles + 1) > significance:
        cautions.append(f"With {shuffles:,} shuffles, p can never be as low as {significance:g}.")
    alarms = rates[(rates["measure"] == "false_alarm") & (rates["low"] > 5 * significance)]
    if len(alarms):
        cautions.append(
            f"In {', '.join(alarms['scenario'].unique())}, false alarms reach "
            f"{alarms['rate'].max():.0%}. A trend, such as growth from a small start, can pass for "
            "asymmetry, and so can counting some species worse than others."
        )
    power = rates.loc[rates["measure"] == "power", "rate"]
    if power.max() < 0.5:
        cautions.append(
            "Power is low. On plain frequency, shuffled counts already have slopes near −1/f, so "
            "even a long series seldom reveals a milder asymmetry: an exponent of 1 or less."
        )
    if assumed_size:
        cautions.append(
            "The table's counts are not whole numbers, so they do not say how many individuals "
            "there are. The scenario's usual number was taken; set it with "
            f"{Remedy(individuals=...)}."
        )
    if yours is not None and rates["persistent"].notna().any():
        ratio = rates["persistent"] / max(1, yours["persistent"])
        if not ratio.between(2 / 3, 3 / 2).any():
            cautions.append(
                f"The simulated tables have {span(rates['persistent'], '.0f')} persistent "
                f"species, and yours has {yours['persistent']}, so the rates are a rough guide."
            )
    return cautions
