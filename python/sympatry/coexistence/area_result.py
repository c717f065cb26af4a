"""The result of a coexistence–area analysis, and what it says in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from sympatry._wording import counted, span
from sympatry.coexistence.roles import ABSENT, ROLES
from sympatry.results import Result
from sympatry.results.contents import described
from sympatry.study.design import ALL, Place

_RULES = {
    "any": "is in any community there, or is dominant",
    "largest": "is in the largest community there",
    "stable": "is in a stable community there, or is stable alone",
    "saturated": "is in a feasible set that no other species can invade",
}
_NULLS = {"shuffle_all": "all α", "shuffle_interspecific": "interspecific α"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CoexistenceArea(Result):
    """Which species can coexist where, and how their number grows with area.

    Tables that the run did not call for are None. docs/coexistence.md and docs/uncertainty.md
    describe the columns.

    Attributes:
        curve: Observed and coexisting richness, for each year and number of plots.
        fits: The power law of each curve.
        summary: Each plot-year's numbers of species, communities and other subsets.
        roles: Each species' role in each plot-year.
        role_curve: The mean number of species in each role, against area.
        communities: Each community.
        combinations: The richness of each combination of plots, for up to 12 plots.
        transience: The logistic regression of being transient on log abundance.
        comparison: The coexistence curves of two parameter sets.
        role_probabilities: The share of posterior draws that give each role.
        null_tests: The curve's mean height against each null model.
        nulls: Each point of the curve against each null model.
        seed_rates: The curve with germination and seed survival shifted.
    """

    curve: pd.DataFrame = field(
        metadata=described("Mean richness over all combinations of n_plots plots, with its spread.")
    )
    fits: pd.DataFrame = field(metadata=described("Power laws, richness = c·area^z."))
    summary: pd.DataFrame = field(
        metadata=described("Numbers of species and of subsets in each plot and year.")
    )
    roles: pd.DataFrame = field(metadata=described("Each species' role in each plot and year."))
    role_curve: pd.DataFrame = field(
        metadata=described("Mean number of species in each role, against area.")
    )
    communities: pd.DataFrame | None = field(
        default=None, metadata=described("Feasible sets of two or more species.")
    )
    combinations: pd.DataFrame | None = field(
        default=None, metadata=described("Richness of each combination of plots.", report=False)
    )
    transience: pd.DataFrame | None = field(
        default=None,
        metadata=described("Logistic regression of being transient on log total yearly abundance."),
    )
    comparison: pd.DataFrame | None = field(
        default=None, metadata=described("Coexisting richness under two sets of parameters.")
    )
    role_probabilities: pd.DataFrame | None = field(
        default=None, metadata=described("Share of posterior draws that give each role.")
    )
    null_tests: pd.DataFrame | None = field(
        default=None, metadata=described("The curve's mean height against curves from shuffled α.")
    )
    nulls: pd.DataFrame | None = field(
        default=None, metadata=described("Each point of the curve against curves from shuffled α.")
    )
    seed_rates: pd.DataFrame | None = field(
        default=None, metadata=described("The curve with germination and seed survival shifted.")
    )

    title: ClassVar[str] = "Coexistence and area"
    references: ClassVar[tuple[str, ...]] = (
        "García-Callejas, Bartomeus & Godoy (2021), Nature Communications.",
    )
    figures: ClassVar[str] = "coexistence"

    def findings(self) -> list[str]:
        """What was found, in plain sentences."""
        return [*self._curves(), *self._roles(), *self._uncertainty()]

    def _curves(self) -> Iterator[str]:
        years = self.curve.groupby("year", sort=False)
        one, every = years.head(1), years.tail(1)
        averaged = f", on average over {len(one)} years" if len(one) > 1 else ""

        def richness(rows: pd.DataFrame) -> str:
            seen = rows["observed"].mean()
            observed = "" if pd.isna(seen) else f" ({seen:.1f} observed)"
            return f"{rows['coexisting'].mean():.1f} species{observed}"

        sizes = every["n_plots"]
        whole = f", and {richness(every)} in all {span(sizes, 'd')} plots"
        yield (
            f"{richness(one)} can coexist in one plot{whole if sizes.max() > 1 else ''}{averaged}."
        )
        rule = self.settings["rule"]
        meaning = _RULES[rule]
        if self.settings["published"]:
            meaning = meaning.removesuffix(", or is dominant") + ", by the published growth rates"
        yield f"Under the rule “{rule}”, a species counts in a plot when it {meaning}."
        fits = self.fits[self.fits["z"].notna()]
        if slopes := [
            f"{span(z)} for {name} richness"
            for name in ("coexisting", "observed")
            if len(z := fits["z"][fits["curve"] == name])
        ]:
            yield f"The power law's exponent z is {' and '.join(slopes)}."
        if self.comparison is not None:
            yield self._compared(self.comparison)

    def _compared(self, table: pd.DataFrame) -> str:
        ours, theirs = table["coexisting"].mean(), table["compared"].mean()
        first, second = self.settings["labels"]
        rule, other = table["rule"].iloc[0], table["compared_rule"].iloc[0]
        rules = f"both under “{rule}”" if rule == other else f"under “{rule}” and “{other}”"
        gain = f", a difference of {ours / theirs - 1:+.1%}".replace("-", "−") if theirs else ""
        return (
            f"Averaged over the curves, {ours:.1f} species coexist with {first} and {theirs:.1f} "
            f"with {second} ({rules}){gain}."
        )

    def _roles(self) -> Iterator[str]:
        if "communities" in self.summary:
            total = self.summary["communities"].sum()
            text = (
                f"The census found {counted(total, 'community', 'communities')} in "
                f"{counted(len(self.summary), Place(self.summary['year'].iloc[0], ALL).noun)}"
            )
            if total:
                text += f"; the largest has {self.summary['largest'].max()} species"
            if total and "stable" in self.summary:
                text += f". Locally stable: {self.summary['stable_communities'].sum():,}"
            yield text + "."
        counts = self.roles["role"].value_counts()
        if held := [f"{counts[role]:,} {role}" for role in ROLES[:ABSENT] if role in counts]:
            yield f"Roles, over all species, plots and years: {', '.join(held)}."
        if self.transience is not None and self.transience["status"].iloc[0] == "ok":
            yield self._transients(self.transience.iloc[0], self.transience.iloc[1])

    @staticmethod
    def _transients(observed: "pd.Series[Any]", modelled: "pd.Series[Any]") -> str:
        def slope(fit: "pd.Series[Any]") -> str:
            if fit["status"] != "ok":
                return "undefined"
            return f"{_signed(fit['slope'])} (p = {fit['p_two_sided']:.2g})"

        text = (
            f"The slope of the log odds of being transient on log abundance is {slope(observed)}."
        )
        if unfitted := observed["n_transient"] - modelled["n_transient"]:
            text += (
                f" But {unfitted:,} of those {observed['n_transient']:,} transients have no λ that "
                f"year, and without them it is {slope(modelled)}."
            )
        return text

    def _uncertainty(self) -> Iterator[str]:
        if self.role_probabilities is not None:
            width = (self.curve["posterior_high"] - self.curve["posterior_low"]).mean()
            modelled = self.role_probabilities[self.roles["growth_rate"].notna()]
            sure = (modelled[list(ROLES)].max(axis=1) >= 0.9).sum()
            yield (
                f"Over {counted(self.settings['draws'], 'posterior draw')}, the curve's "
                f"{100 * self.settings['interval']:g}% band is {width:.1f} species wide on "
                f"average, and {sure:,} of {len(modelled):,} roles are the same in 90% of draws "
                "or more."
            )
        if self.null_tests is not None:
            for _, test in self.null_tests[self.null_tests["year"] == ALL].iterrows():
                effect = test["effect_size"]
                yield (
                    f"With {_NULLS[test['null']]} shuffled, the curve's mean height is "
                    f"{test['null_mean']:.1f} species, against the real {test['coexisting']:.1f} "
                    f"(effect size {'undefined' if pd.isna(effect) else _signed(effect)}, "
                    f"two-sided p = {test['p_two_sided']:.2g})."
                )
        if self.seed_rates is not None:
            change = self.seed_rates["change"].abs()
            yield (
                "Shifting germination or seed survival by up to one standard deviation moves the "
                f"curve by {change.mean():.2f} species on average, and at most {change.max():.2f}."
            )


def _signed(value: float) -> str:
    return f"{value:+z.2f}".replace("-", "−")
