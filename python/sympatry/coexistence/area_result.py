"""The result of a coexistence–area analysis, and what it says in plain words."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from sympatry.coexistence.wording import findings as said
from sympatry.coexistence.wording.methods import methods_of
from sympatry.results import Result
from sympatry.results.contents import described


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CoexistenceArea(Result):
    """Which species count under a rule in each plot, and how their number grows with area.

    Tables that the run did not call for are None. docs/coexistence.md and docs/uncertainty.md
    describe the columns.

    Attributes:
        curve: Observed and counted (`coexisting`) richness, for each year and number of plots, at
            the point estimates. With draws, go by `posterior_mean` and its band.
        fits: The power law of each curve.
        summary: Each plot-year's numbers of species, communities and other subsets.
        roles: Each species' role in each plot-year; with draws, the most probable one.
        role_curve: The mean number of species in each role, against area.
        communities: Each community.
        combinations: The richness of each combination of plots, for up to 12 plots.
        transience: The logistic regression of being transient on log abundance.
        comparison: The coexistence curves of two parameter sets.
        role_probabilities: The share of posterior draws that give each role.
        null_tests: The curve's mean height against each null model.
        nulls: Each point of the curve against each null model.
        seed_rates: The curve with germination and seed survival shifted.
        unbounded: Each plot-year in which the model grows without bound, and why.
        boundedness: A sentence on how many do.
        rise: With draws, the ends of the posterior curve and its rise, each with its band.
        causes: What the species pool, λ, α, priority and dispersal each add to the richness of one
            plot: a `gain` for each year, number of plots and `cause`, with `low` and `high`.
        dispersal_curves: The curve at each of several dispersals.
    """

    # The first table that a result has is the one that it shows.
    rise: pd.DataFrame | None = field(
        default=None,
        metadata=described("Posterior richness in one plot and in all, and the rise, with bands."),
    )
    curve: pd.DataFrame = field(
        metadata=described("Mean richness over the sets of n_plots plots, with its spread.")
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
    unbounded: pd.DataFrame | None = field(
        default=None, metadata=described("Plots in which the model grows without bound, and why.")
    )
    boundedness: str = ""
    causes: pd.DataFrame | None = field(
        default=None, metadata=described("The species that each cause adds to those of one plot.")
    )
    dispersal_curves: pd.DataFrame | None = field(
        default=None, metadata=described("The curve at each share of seeds that disperse.")
    )

    title: ClassVar[str] = "Coexistence and area"
    references: ClassVar[tuple[str, ...]] = (
        "García-Callejas, Bartomeus & Godoy (2021), Nature Communications.",
    )
    figures: ClassVar[str] = "coexistence"

    def findings(self) -> list[str]:
        """What was found, in plain sentences."""
        if self.rise is None:
            found = [*said.about_richness(self.curve, self.settings)]
        else:
            found = [*said.about_posterior(self.rise, self.curve, self.settings)]
        found += said.about_treatments(self.curve)
        if self.causes is not None:
            found += said.about_rise(self.causes, self.settings)
        if self.dispersal_curves is not None:
            found += said.about_dispersals(self.dispersal_curves)
        found += said.about_nesting(self.curve)
        found += [*said.about_survivors(self.roles, self.settings), said.about_rule(self.settings)]
        if self.boundedness:
            found.insert(0 if self._mostly_unbounded() else len(found), self.boundedness)
        if self.comparison is not None:
            found += said.about_comparison(self.comparison, self.settings)
        if self.role_probabilities is None:
            found.append(said.NO_BAND)
        else:
            modelled = self.role_probabilities[self.roles["growth_rate"].notna()]
            found.append(said.about_draws(self.curve, modelled, self.settings))
        if self.null_tests is not None:
            found += said.about_nulls(self.null_tests, self.settings["replicates"])
        found += [
            *said.about_fits(self.fits),
            *said.about_communities(self.summary, self.communities),
        ]
        found += said.about_roles(self.roles)
        if self.transience is not None:
            found += said.about_transients(self.transience)
        if self.seed_rates is not None:
            found += said.about_seed_rates(self.seed_rates)
        return found

    def _mostly_unbounded(self) -> bool:
        """Whether the curve leaves out most of the plots with species, but has some."""
        richness = self.summary.loc[self.summary["species"] > 0, "coexisting"]
        return bool(0.5 < richness.isna().mean() < 1)

    def methods(self) -> str:
        """A paragraph to adapt for a paper."""
        n_species = self.roles["species"].nunique()
        return methods_of(self.settings, n_species)
