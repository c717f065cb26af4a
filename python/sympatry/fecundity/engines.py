"""The ways to reach a posterior: species by species, or all of a treatment's species together."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from sympatry._checks import real_number, whole_number
from sympatry.errors import InputError
from sympatry.fecundity.estimates import Rows
from sympatry.fecundity.pooling.chains import Effort, run_chains, usual_effort, work_of
from sympatry.fecundity.pooling.draws import PooledPosterior
from sympatry.fecundity.pooling.layout import lay_out
from sympatry.fecundity.posterior.design import Posterior, SpeciesDesign
from sympatry.fecundity.posterior.guide import PaddedShape
from sympatry.fecundity.posterior.mixture import fit_fast
from sympatry.fecundity.reading.observations import Focal, Observations
from sympatry.fecundity.specification import Specification
from sympatry.runs.progress import Advance

_MOST_SAMPLED = 200_000_000  # numbers in the chains of one fit
_RIVAL_SHARE = 0.6  # of the fast method's effort, for a fit that only gives a WAIC
_MOST_RETRIED = 0.5  # the `work_of` a model whose short chains are run again if they do not settle


@dataclass(frozen=True)
class BatchFit:
    """The posterior of each species that was fitted together, and any rows of `heterogeneity`."""

    posteriors: Iterable[Posterior]
    heterogeneity: Rows | None = None


@dataclass(frozen=True)
class ChainSettings:
    """The user's settings for the bayes method."""

    chains: int
    iterations: int
    acceptance: float

    @classmethod
    def checked(cls, chains: int, iterations: int, acceptance: float) -> "ChainSettings":
        """Refuses any that are out of range."""
        return cls(
            whole_number(chains, "chains", at_least=2, at_most=64),
            whole_number(iterations, "iterations", at_least=100),
            real_number(acceptance, "acceptance", at_least=0.5, below=1),
        )

    def effort(self) -> Effort:
        """As the compiled sampler takes them."""
        warmup = self.iterations // 2
        return Effort(
            chains=self.chains,
            warmup=warmup,
            draws=self.iterations - warmup,
            acceptance=self.acceptance,
            most_steps=256,
            thorough=True,
        )

    def refuse_if_unfit(self, designs: list[SpeciesDesign], draws: int) -> None:
        """Refuses chains that are too short for the draws, or too long for the memory."""
        run = f"{self.chains} chains of {self.iterations:,} iterations"
        if draws > (kept := self.chains * (self.iterations - self.iterations // 2)):
            raise InputError(
                f"{run} give {kept:,} draws after warm-up, not {draws:,}. Ask for fewer draws, or "
                "more iterations."
            )
        size = int(np.max([design.shape for design in designs], axis=0).prod())
        if (numbers := self.chains * self.iterations * size) > _MOST_SAMPLED:
            raise InputError(
                f"{run} would hold {8e-9 * numbers:,.1f} GB for each species; the limit is "
                f"{8e-9 * _MOST_SAMPLED:.1f} GB. Use fewer iterations."
            )


def engine_for(
    specification: Specification,
    data: Observations,
    settings: ChainSettings | None,
    *,
    draws: int,
    threads: int,
) -> "Apart | Together":
    """The engine of the fast method, or given `settings`, of the bayes method."""
    if settings is None:
        return Together(data.neighbours, threads) if specification.pooled else Apart(_laplace)
    designs = [specification.design(focal) for focal in data.focals]
    settings.refuse_if_unfit(designs, draws)
    if specification.pooled:
        return Together(data.neighbours, threads, settings)
    from sympatry.fecundity.posterior.bayes import Sampler

    sampler = Sampler(PaddedShape.holding(designs), **asdict(settings), threads=threads)
    return Apart(sampler.fit)


def _laplace(
    design: SpeciesDesign, draws: int, rng: np.random.Generator, advance: Advance
) -> Posterior:
    posterior = fit_fast(design, draws, rng)
    advance(1)
    return posterior


@dataclass(frozen=True)
class Apart:
    """Fits each species by itself."""

    fit_one: Callable[[SpeciesDesign, int, np.random.Generator, Advance], Posterior]

    def batches(self, data: Observations) -> list[list[Focal]]:
        """The species that are fitted together: one in each batch."""
        return [[focal] for focal in data.focals]

    def fit(
        self,
        specification: Specification,
        batch: list[Focal],
        draws: int | None,
        rng: np.random.Generator,
        advance: Advance,
    ) -> BatchFit:
        """Fits a batch with so many draws, or with None as a rival. `advance` is given 1 in all."""
        designs = map(specification.design, batch)
        return BatchFit([self.fit_one(design, draws or 0, rng, advance) for design in designs])


@dataclass(frozen=True)
class Together:
    """Fits all the species of each treatment as one model.

    Without `settings` the chains are short, and the same in every run: a seed only picks draws.
    """

    neighbours: list[str]
    threads: int
    settings: ChainSettings | None = None

    def batches(self, data: Observations) -> list[list[Focal]]:
        """The species of each treatment."""
        return data.by_treatment()

    def fit(
        self,
        specification: Specification,
        batch: list[Focal],
        draws: int | None,
        rng: np.random.Generator,
        advance: Advance,
    ) -> BatchFit:
        """As for `Apart`."""
        layout = lay_out(specification, batch, self.neighbours)
        if self.settings:
            effort, seed = self.settings.effort(), int(rng.integers(2**63))
        else:
            effort = usual_effort(layout.model, _RIVAL_SHARE if draws is None else 1)
            needed = math.ceil((draws or 0) / effort.chains)
            effort, seed = replace(effort, draws=max(effort.draws, needed)), 0
        run = partial(run_chains, layout.model, seed=seed, threads=self.threads)
        found = PooledPosterior(layout, run(effort, advance=advance))
        if not (self.settings or found.converged) and work_of(layout.model) < _MOST_RETRIED:
            # A slow direction is crossed sooner by long trajectories than by many short ones.
            longer = replace(effort, duration=3 * effort.duration, most_steps=3 * effort.most_steps)
            found = PooledPosterior(layout, run(longer, advance=lambda _: advance(0)))
        chosen = rng.choice(len(found.chains.phi), draws or 0, replace=False)
        return BatchFit(
            posteriors=found.of_each_species(chosen),
            heterogeneity={**batch[0].treatment, **found.heterogeneity()},
        )
