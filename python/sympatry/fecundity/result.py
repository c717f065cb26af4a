"""The result of a fecundity fit."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from sympatry._wording import counted
from sympatry.results import Result

MODEL_NAMES = {"ricker": "Ricker", "beverton-holt": "Beverton–Holt"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FecundityFit(Result):
    """λ and α fitted to field observations.

    Tables have `year` and `plot` columns only if the observations had them. `lower` and `upper`
    bound the central posterior interval at `settings["level"]`.

    Attributes:
        diagnostics: For each species: plants, neighbours, the negative binomial's size `phi`,
            `waic` and `converged`; from the sampler also the worst `r_hat`, `ess_bulk` and
            `ess_tail`, and `divergences`.
        alpha: The effect of one neighbour on the focal species; positive is competition. It is
            missing for a pair never seen together. `together` counts the focal plants there that
            had this neighbour.
        lambda_: Seeds of a plant with no neighbours, wherever the species was observed: the
            geometric mean of the posterior.
        alpha_average: α averaged over years and plots.
        spread: The standard deviation of log λ and of each α among years and among plots.
        fitted: Each plant's seeds, and those expected at the estimates.
        comparison: WAIC of the two models for each species, if they were compared.
        alpha_draws: Posterior draws of α, if any were asked for.
        lambda_draws: The draws of λ that go with them.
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
        metadata={"about": "WAIC of each model; a positive difference favours Ricker."},
    )
    alpha_draws: pd.DataFrame | None = field(default=None, metadata={"about": "Draws of α."})
    lambda_draws: pd.DataFrame | None = field(default=None, metadata={"about": "Draws of λ."})

    title: ClassVar[str] = "Fecundity model"
    figures: ClassVar[str] = "fecundity"
    references: ClassVar[tuple[str, ...]] = (
        "García-Callejas, Bartomeus & Godoy 2021, Nature Communications (the model, Eq. 1).",
    )

    def findings(self) -> list[str]:
        """What was found, in plain sentences."""
        settings = self.settings
        how = "Markov chain sampling" if settings["method"] == "bayes" else "the fast approximation"
        among = " and ".join(f"{name}s" for name in sorted(set(self.spread["among"]))[::-1])
        found = [
            f"A {MODEL_NAMES[settings['model']]} model was fitted by {how} to "
            f"{counted(len(self.fitted), 'plant')} of {len(self.diagnostics)} species. "
            + (f"λ and α vary among {among}." if among else "Each has one λ and one set of α.")
        ]
        pairs = self.alpha_average.dropna(subset="alpha")
        if len(pairs):
            found.append(
                f"Of {counted(len(pairs), 'pair')} seen together, the neighbour clearly lowers "
                f"seed set in {(pairs['lower'] > 0).sum()} and raises it in "
                f"{(pairs['upper'] < 0).sum()} (the {100 * settings['level']:g}% interval of the "
                "average α excludes 0)."
            )
        own = pairs[pairs["focal"] == pairs["neighbour"]]
        if len(own):
            found.append(
                f"{(own['alpha'] > 0).sum()} of the {len(own)} species seen beside their own kind "
                f"are estimated to limit themselves, {(own['lower'] > 0).sum()} of them clearly."
            )
        if self.comparison is not None:
            votes = self.comparison["preferred"].value_counts()
            found.append(
                f"By WAIC, Ricker predicts clearly better for {votes.get('ricker', 0)} species and "
                f"Beverton–Holt for {votes.get('beverton-holt', 0)}; for "
                f"{votes.get('neither', 0)} the data cannot tell them apart."
            )
        return found
