"""The result of a fecundity fit."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd
from numpy.typing import NDArray

from sympatry.fecundity import handover, predict, wording
from sympatry.results.contents import described
from sympatry.study.fits import Handover, ParameterFit
from sympatry.tables import Source


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FecundityFit(ParameterFit):
    """λ and α fitted to field observations.

    Tables have `treatment`, `year` and `plot` columns only if the observations had them. `lower`
    and `upper` bound the central posterior interval at `settings["level"]`.

    Attributes:
        diagnostics: For each species: plants, neighbours, the negative binomial's size `phi`,
            `waic` and `converged`; from the sampler also the worst `r_hat`, `ess_bulk` and
            `ess_tail`, and `divergences`.
        alpha: The effect of one neighbour on the focal species; positive is competition. `together`
            counts the focal plants there that had this neighbour, and `measured` says whether any
            plant of the treatment did. If none did, α is a prediction, or without pooling missing.
        lambda_: Seeds of a plant with no neighbours, wherever the species was observed.
        alpha_average: α averaged over years and plots.
        spread: The standard deviation of log λ and of each α among years and among plots.
        fitted: Each plant's seeds, and those expected at the estimates.
        comparison: WAIC of each model for each species, if they were compared.
        alpha_draws: Posterior draws of α, if any were asked for.
        lambda_draws: The draws of λ that go with them.
        contrasts: With treatments: log λ and each α under `treatment`, less that under `reference`.
        constraint: For a competitive fit: each species' WAIC with and without the constraint, and
            how many of its α are clearly `negative` without it.
        slopes: With covariates: the change in log λ and each α for one standard deviation of each.
        gradient: The covariates' values at each point of the gradient, which `treatment` names.
        alpha_gradient: α at each of those points, averaged over years and plots.
        lambda_gradient: λ there.
        alpha_gradient_draws: Posterior draws of α there, if any were asked for.
        lambda_gradient_draws: The draws of λ that go with them.
        heterogeneity: For a pooled fit: the `probability` that the levels of each `grouping` differ
            at all, and `probability_alpha` that they differ in α.
        left_out: If models were compared: how well plants that were left out are predicted with an
            α for each pair, one for each focal species, or none.
        posterior: Joint draws that every fit keeps for later analyses: "alpha" as [draw, row of
            `alpha`], and "lambda" as [draw, row of `lambda_`].
    """

    diagnostics: pd.DataFrame = field(
        metadata={"about": "Each species' sample, dispersion (phi) and quality of fit."}
    )
    alpha: pd.DataFrame = field(
        metadata={"about": "The effect of one neighbour on a focal plant; positive is competition."}
    )
    lambda_: pd.DataFrame = field(metadata={"about": "Seeds of a plant with no neighbours."})
    alpha_average: pd.DataFrame = field(metadata={"about": "α averaged over years and plots."})
    spread: pd.DataFrame = field(
        metadata={"about": "Standard deviations of log λ and α among years and among plots."}
    )
    fitted: pd.DataFrame = field(metadata={"about": "Each plant's observed and expected seeds."})
    comparison: pd.DataFrame | None = field(
        default=None,
        metadata={"about": "WAIC of each model; lower is better."},
    )
    alpha_draws: pd.DataFrame | None = field(default=None, metadata={"about": "Draws of α."})
    lambda_draws: pd.DataFrame | None = field(default=None, metadata={"about": "Draws of λ."})
    contrasts: pd.DataFrame | None = field(
        default=None, metadata=described("Log λ and α under each treatment, less the reference's.")
    )
    constraint: pd.DataFrame | None = field(
        default=None, metadata=described("What it costs in WAIC that no α may be negative.")
    )
    slopes: pd.DataFrame | None = field(
        default=None, metadata=described("Change for one standard deviation of each covariate.")
    )
    gradient: pd.DataFrame | None = field(
        default=None, metadata=described("The covariates at each point of the gradient.")
    )
    alpha_gradient: pd.DataFrame | None = field(
        default=None, metadata=described("α at each point of the gradient.")
    )
    lambda_gradient: pd.DataFrame | None = field(
        default=None, metadata=described("λ at each point of the gradient.")
    )
    alpha_gradient_draws: pd.DataFrame | None = field(
        default=None, metadata=described("Draws of α along the gradient.")
    )
    lambda_gradient_draws: pd.DataFrame | None = field(
        default=None, metadata=described("Draws of λ along the gradient.")
    )
    heterogeneity: pd.DataFrame | None = field(
        default=None, metadata=described("The probability that plots, and years, differ at all.")
    )
    left_out: pd.DataFrame | None = field(
        default=None,
        metadata=described("How well left-out plants are predicted; higher is better."),
    )
    posterior: dict[str, NDArray[Any]] | None = field(default=None, metadata={"report": False})

    title: ClassVar[str] = "Fecundity model"
    figures: ClassVar[str] = "fecundity"
    references: ClassVar[tuple[str, ...]] = (
        "García-Callejas, Bartomeus & Godoy 2021, Nature Communications (the model, Eq. 1).",
        "Watanabe 2010, Journal of Machine Learning Research (WAIC).",
    )

    def findings(self) -> list[str]:
        """What was found, in plain sentences."""
        return wording.findings(self.settings, self._tables())

    def methods(self) -> str:
        """A paragraph on how the fit was made, to adapt for a paper."""
        return wording.methods(self.settings, self._tables())

    def predict(self, plants: Source) -> pd.DataFrame:
        """The seeds to expect of other plants.

        In a year or plot where a species was not observed, its interval includes the variation
        among years or plots.

        Args:
            plants: A file or DataFrame laid out like the observations. It needs no seeds, year or
                plot, and a neighbour that has no column counts as absent.

        Returns:
            A row for each plant, in order: its `expected` seeds, and the interval from `low` to
            `high` that holds its actual seeds with probability `settings["level"]`. Where `seeds`
            are given, `log_density` is the log of their predictive probability.

        Raises:
            InputError: The table is wrong, or has a species or treatment that was not fitted.

        Examples:
            >>> import pandas as pd
            >>> from sympatry import fit_fecundity
            >>> seeds = [104, 95, 83, 80, 70, 64, 56, 53] * 2
            >>> plants = pd.DataFrame({"focal": "Poa", "seeds": seeds, "Poa": [*range(8)] * 2})
            >>> others = pd.DataFrame({"focal": "Poa", "Poa": [0, 4]})
            >>> fit_fecundity(plants).predict(others)["expected"].round(-1).tolist()
            [100.0, 70.0]
        """
        return predict.predict(plants, self.settings, self._tables(), self.posterior)

    def handover(self) -> Handover:
        """What `sympatry.parameters` takes from this fit.

        Returns:
            Its α and λ, with the draws that were asked for, or else those that it kept.

        Examples:
            >>> import pandas as pd
            >>> from sympatry import fit_fecundity
            >>> seeds = [104, 95, 83, 80, 70, 64, 56, 53] * 2
            >>> plants = pd.DataFrame({"focal": "Poa", "seeds": seeds, "Poa": [*range(8)] * 2})
            >>> fit_fecundity(plants).handover().effect_draws.shape
            (200, 1)
        """
        return handover.handover(self._tables(), self.posterior)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: each for name, each in vars(self).items() if isinstance(each, pd.DataFrame)}
